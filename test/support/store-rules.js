// The rules by which real stores refuse requests. Each gives an `intercept` for `withWritableBucket`.
import { errorResponse } from "./server.js";

const keyOf = ({ url }) => decodeURIComponent(url.pathname.split("/").slice(2).join("/"));

/** The first rule that refuses a request answers it. */
export function allOf(...rules) {
  return (...args) => rules.reduce((reply, rule) => reply ?? rule(...args), undefined);
}

/** A store that wants the bucket in the name of the host. It moves it into the path, where the mock looks for it. */
export function virtualOnly(domain) {
  return (_, request) => {
    const { host } = request.headers;
    if (!host.endsWith(`.${domain}`)) return errorResponse(403, "SecondLevelDomainForbidden");
    request.url = new URL(`${request.url.origin}/${host.slice(0, -domain.length - 1)}${request.target}`);
  };
}

/** Credentials that may use and list only what lies under `prefix`. To them a missing object is denied. */
export function scopedTo(prefix, objects, denial = errorResponse(403, "AccessDenied")) {
  return (step, request) => {
    const listed = request.url.searchParams.get("prefix");
    if (!(listed ?? keyOf(request)).startsWith(prefix)) return denial;
    if (listed === null && (step === "get" || step === "head") && !objects[keyOf(request)]) return denial;
  };
}

export function archived(key) {
  return (step, request) =>
    step === "get" && keyOf(request) === key ? errorResponse(403, "InvalidObjectState") : undefined;
}

/** How a store may word its refusal of a signature's time. */
export const CLOCK_REFUSALS = {
  "as a wrong signature": (now) => errorResponse(403, "SignatureDoesNotMatch", { date: now.toUTCString() }),
  "with its time in Date": (now) => errorResponse(403, "RequestTimeTooSkewed", { date: now.toUTCString() }),
  "with no body": (now) => ({ status: 403, headers: { date: now.toUTCString() } }),
  "with its time in the body": (now) => ({
    status: 403,
    headers: { date: new Date().toUTCString() },
    body: `<Error><Code>RequestTimeTooSkewed</Code><ServerTime>${now.toISOString()}</ServerTime></Error>`,
  }),
};

/** A store whose clock is `clock.ahead` milliseconds ahead of this machine's. It counts `clock.refusals`. */
export function checksTime(clock, refuse = CLOCK_REFUSALS["with its time in Date"]) {
  return (_, { headers }) => {
    const now = new Date(Date.now() + clock.ahead);
    const signed = Date.parse(headers["x-amz-date"].replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
    if (Math.abs(signed - now) <= 15 * 60_000) return undefined;
    clock.refusals = (clock.refusals ?? 0) + 1;
    return refuse(now);
  };
}
