// The target of a file's redirect, which its later requests go straight to. That saves a round trip for each range, and
// stays with one object should the redirect change.
//
// A target may be bound to the one request that asked for it, such as by a signature over its range. A refusal does not
// show whether it is bound or has expired. So the next target is in doubt: one request tries it, while the others ask at
// the original URL. If that trial is refused too, the file shares no target any more.
import { WaitQueue } from "./semaphore.ts";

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

/** Origins whose targets have proved bound. Their other files start in doubt, and so get few refusals. */
const bindingOrigins = new Set<string>();
const MOST_BINDING_ORIGINS = 100;

/** What a file's requests know together. Only `Route` uses its fields. */
export class SharedRedirect {
  target?: KnownTarget | undefined;
  state: "trusted" | "in doubt" | "bound";
  /** The request that is trying a target which is in doubt. */
  trial?: Route | undefined;
  /** The request whose refusal raised the doubt, until it has a new target or has ended. */
  renewer?: Route | undefined;
  /** Another refused request waits here, to be the trial of that target. */
  readonly awaitingRenewal = new WaitQueue<void>();

  constructor(readonly origin: string) {
    this.state = bindingOrigins.has(origin) ? "in doubt" : "trusted";
  }
}

/** Where the tries of one request start. */
export class Route {
  #range: string | undefined;
  #target?: KnownTarget | undefined;
  /** Once a shared target has failed, the request stays with the original URL, which gives it a target of its own. */
  #mayShare = true;

  constructor(private readonly shared: SharedRedirect) {}

  /** Begins a try. Gives where to ask, if not at the original URL. */
  start(range: string | undefined): RedirectTarget | undefined {
    const { shared } = this;
    let target = this.#mayShare ? shared.target : undefined;
    if (target && shared.state === "in doubt" && range !== target.range) {
      shared.trial ??= this;
      if (shared.trial !== this) target = undefined;
    }
    [this.#range, this.#target] = [range, target];
    return target;
  }

  /** Notes where redirects led the try to a successful reply. */
  redirected({ url, isCrossOrigin }: RedirectTarget): void {
    const { shared } = this;
    this.#forget();
    // Once a chain has left the origin, no later request gets the headers back.
    const hasLeft = isCrossOrigin || this.#target?.isCrossOrigin === true;
    if (shared.state !== "bound")
      shared.target ??= { url, isCrossOrigin: hasLeft, range: this.#range, isProven: false };
    this.#endRenewal();
  }

  succeeded(): void {
    const { shared } = this;
    if (!this.#target || this.#target !== shared.target || this.#range === this.#target.range) return;
    this.#target.isProven = true;
    shared.state = "trusted";
    bindingOrigins.delete(shared.origin);
  }

  /**
   * After a failure at the shared target. `isRefusal` is false for one that may pass by itself, such as a time-out.
   * Resolves when the request is to be repeated.
   */
  async failed(isRefusal: boolean, signal: AbortSignal): Promise<void> {
    const { shared } = this;
    const isTrial = shared.trial === this;
    const isSuspect = this.#forget() && isRefusal && !this.#target?.isProven;
    this.#mayShare = false;
    if (isSuspect && isTrial) {
      shared.state = "bound";
      if (bindingOrigins.size >= MOST_BINDING_ORIGINS) bindingOrigins.clear();
      bindingOrigins.add(shared.origin);
    } else if (isSuspect) [shared.state, shared.renewer] = ["in doubt", this];
    else if (!isTrial && shared.renewer && shared.awaitingRenewal.length === 0) {
      await shared.awaitingRenewal.wait(signal);
      this.#mayShare = true;
    }
  }

  endTry(): void {
    if (this.shared.trial === this) this.shared.trial = undefined;
  }

  end(): void {
    if (this.shared.renewer === this) this.#endRenewal();
  }

  /** Returns whether this try's target was still the shared one. */
  #forget(): boolean {
    const isCurrent = this.#target !== undefined && this.shared.target === this.#target;
    if (isCurrent) this.shared.target = undefined;
    return isCurrent;
  }

  #endRenewal(): void {
    this.shared.renewer = undefined;
    if (this.shared.awaitingRenewal.length > 0) this.shared.awaitingRenewal.serve();
  }
}
