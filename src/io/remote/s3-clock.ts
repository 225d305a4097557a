// A signature holds the time, and a store refuses one that is some minutes off: 15 at Amazon. So where this machine's
// clock is wrong, requests are signed with the time that the store's refusal gave.
import type { HttpResponse } from "./http-messages.ts";
import { textOf } from "./s3-xml.ts";

/** Stores give their time in whole seconds, and a reply takes a while to arrive. */
const PRECISION_MILLIS = 5000;
/** A refusal that does not blame the clock is put down to it only beyond this. */
const SUSPECT_MILLIS = 4 * 60_000;

/** How far each store's clock is ahead of this machine's. */
const offsets = new Map<string, number>();
/** The stores that have refused a request for its time, and so would say if that were the cause again. */
const storesThatBlame = new Set<string>();

/** The store's clock as it was known when one request was signed. */
export class SigningTime {
  readonly #offset: number;
  readonly millis: number;

  constructor(private readonly store: string) {
    this.#offset = offsets.get(store) ?? 0;
    this.millis = Date.now() + this.#offset;
  }

  /** Learns from the refusal of the request, and returns whether a new signature may fare better. */
  correct({ status, headers }: HttpResponse, code: string | undefined, text: string): boolean {
    if (status !== 400 && status !== 401 && status !== 403) return false;
    // The body comes first, since `Date` may be a proxy's.
    const time = timeIn(textOf(text, "ServerTime")) ?? timeIn(headers.get("date"));
    const isBlamed = code === "RequestTimeTooSkewed";
    if (isBlamed) storesThatBlame.add(this.store);
    // Other refusals count too: the reply to HEAD has no body and so no code, and some stores give another code.
    else if (code !== undefined && storesThatBlame.has(this.store)) return false;
    if (time !== undefined && Math.abs(time - this.millis) > (isBlamed ? PRECISION_MILLIS : SUSPECT_MILLIS)) {
      offsets.set(this.store, time - Date.now());
      return true;
    }
    if (!isBlamed || this.#offset === 0) return false;
    // The correction itself is wrong: it came from a proxy's clock, or this machine's has been set since.
    offsets.delete(this.store);
    return true;
  }
}

/** Undefined for anything that a signature, with its year of four digits, cannot hold. */
function timeIn(text: string | null | undefined): number | undefined {
  const millis = Date.parse(text ?? "");
  return millis >= 0 && millis < Date.UTC(9999) ? millis : undefined;
}
