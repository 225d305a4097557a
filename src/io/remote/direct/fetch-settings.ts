// Finds out whether a program has set up the runtime's `fetch` in a way that a direct connection would ignore.
import { builtin } from "../../../base/builtins.ts";
import { isOfThisRealm } from "../../../base/realms.ts";

/** Bun's `fetch` obeys these. */
const BUN_VARIABLES = [
  ...["http_proxy", "https_proxy", "all_proxy"].flatMap((name) => [name, name.toUpperCase()]),
  "BUN_CONFIG_MAX_HTTP_REQUESTS",
  "BUN_CONFIG_VERBOSE_FETCH",
  "BUN_FEATURE_FLAG_EXPERIMENTAL_HTTP2_CLIENT",
  "BUN_FEATURE_FLAG_EXPERIMENTAL_HTTP3_CLIENT",
];
const BUN_FLAGS = /^--(user-agent|experimental-http\d-fetch)\b/;

let seesEveryVariable: boolean | undefined;

/** A needless true only costs speed and memory. */
export function isFetchConfigured(): boolean {
  if (!process.versions.bun) return hasCustomDispatcher() || isFetchTraced();
  seesEveryVariable ??= Bun.isMainThread || hasInheritedVariables();
  return (
    !seesEveryVariable ||
    // A program may have replaced `process.env`, and `fetch` would not notice.
    BUN_VARIABLES.some((name) => Bun.env[name] || process.env[name]) ||
    process.execArgv.some((flag) => BUN_FLAGS.test(flag))
  );
}

/**
 * A worker may be given other variables than its parent has, and Bun's `fetch` then still uses the parent's proxy. So
 * this checks that the worker has all those with which the process began. Only Linux lists them. A worker that
 * has them all, and no proxy, was deliberately given none.
 */
function hasInheritedVariables(): boolean {
  try {
    const names = builtin("fs")
      .readFileSync("/proc/self/environ", "utf8")
      .match(/(?<=^|\0)[^=\0]+/g);
    return names?.every((name) => name in process.env) ?? false;
  } catch {
    return false;
  }
}

/**
 * Whether undici's global dispatcher, which `fetch` obeys, is more than an agent without options. A proxy, a mock or
 * other certificates are set that way. Any doubt gives true.
 */
function hasCustomDispatcher(): boolean {
  // In another realm, such as Jest's, the dispatcher is on a global object that we cannot see.
  if (!isOfThisRealm(fetch)) return true;
  const dispatchers = Object.getOwnPropertySymbols(globalThis)
    .filter(({ description }) => description?.startsWith("undici.globalDispatcher."))
    .map((key) => Reflect.get(globalThis, key));
  // undici 8 sets its dispatcher twice: as it is, and wrapped for older versions.
  const isCopy = (each: object | undefined): boolean =>
    dispatchers.length > 1 && each?.constructor?.name === "Dispatcher1Wrapper";
  return dispatchers.some((each) => !isCopy(each) && !isPlainAgent(each));
}

function isPlainAgent(dispatcher: { dispatch?: unknown } | undefined): boolean {
  if (dispatcher?.constructor?.name !== "Agent") return false;
  const fields = new Map(
    Object.getOwnPropertySymbols(dispatcher).map((key) => [key.description, Reflect.get(dispatcher, key)]),
  );
  const options = fields.get("options");
  return (
    // Interceptors replace `dispatch`.
    dispatcher.dispatch === Object.getPrototypeOf(dispatcher).dispatch &&
    fields.get("factory")?.name === "defaultFactory" &&
    options !== undefined &&
    Object.values(options).every((value) => value === undefined || value === Infinity)
  );
}

/** Tracing libraries, such as OpenTelemetry's, follow the requests of `fetch` on this channel and add headers to them. */
function isFetchTraced(): boolean {
  return builtin("diagnostics_channel").hasSubscribers("undici:request:create");
}
