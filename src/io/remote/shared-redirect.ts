// The target of a file's redirect, which its later requests go straight to. That saves a round trip for each range, and
// stays with one object should the redirect change.

export interface RedirectTarget {
  readonly url: URL;
  /** Whether the redirects left the original URL's origin. Such a target gets none of the caller's headers. */
  readonly isCrossOrigin: boolean;
}

interface KnownTarget extends RedirectTarget {
  /** The range whose request was redirected there. */
  readonly range: string | undefined;
  /** Whether it has also served another range. */
  isProven: boolean;
}

/** One request's use of the shared target. */
export interface SharedTarget extends RedirectTarget {
  /** `next` is where the target itself redirected to, if it did. */
  succeeded(next: RedirectTarget | undefined): void;
  /** `isRefusal` is false for a failure that may pass by itself, such as a time-out. */
  failed(isRefusal: boolean): void;
  /** To be called whatever the outcome. */
  end(): void;
}

/** Origins whose targets have proved bound. Their other files start in doubt, and so get few refusals. */
const bindingOrigins = new Set<string>();
const MOST_BINDING_ORIGINS = 100;

/**
 * A target may be bound to the one request that asked for it, such as by a signature over its range. A refusal does not
 * show whether it is bound or has expired. So the next target is in doubt: one request tries it, while the others ask at
 * the original URL. If that one is refused too, no target is shared any more.
 */
export class SharedRedirect {
  #target?: KnownTarget | undefined;
  #state: "trusted" | "in doubt" | "bound";
  #isOnTrial = false;

  constructor(private readonly origin: string) {
    this.#state = bindingOrigins.has(origin) ? "in doubt" : "trusted";
  }

  /** Notes where the request for a range was redirected to. */
  remember({ url, isCrossOrigin }: RedirectTarget, range: string | undefined): void {
    if (this.#state !== "bound") this.#target ??= { url, isCrossOrigin, range, isProven: false };
  }

  /** Where to ask for a range, if not at the original URL. */
  use(range: string | undefined): SharedTarget | undefined {
    const target = this.#target;
    const isTrial = this.#state === "in doubt";
    if (!target || (isTrial && this.#isOnTrial)) return undefined;
    if (isTrial) this.#isOnTrial = true;
    const forget = (): void => {
      if (this.#target === target) this.#target = undefined;
    };
    return {
      url: target.url,
      isCrossOrigin: target.isCrossOrigin,
      succeeded: (next: RedirectTarget | undefined): void => {
        if (next) {
          forget();
          // Once a chain has left the origin, no later request gets the headers back.
          this.remember({ url: next.url, isCrossOrigin: next.isCrossOrigin || target.isCrossOrigin }, range);
          return;
        }
        if (range === target.range) return;
        target.isProven = true;
        if (!isTrial) return;
        this.#state = "trusted";
        bindingOrigins.delete(this.origin);
      },
      failed: (isRefusal: boolean): void => {
        const isFirstFailure = this.#target === target;
        forget();
        if (!isRefusal || target.isProven || !isFirstFailure) return;
        this.#state = isTrial ? "bound" : "in doubt";
        if (!isTrial) return;
        if (bindingOrigins.size >= MOST_BINDING_ORIGINS) bindingOrigins.clear();
        bindingOrigins.add(this.origin);
      },
      end: (): void => {
        if (isTrial) this.#isOnTrial = false;
      },
    };
  }
}
