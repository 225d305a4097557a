// The runtime's own modules, each loaded on first use. On Bun most of them take a millisecond or two to load, which is
// longer than a small read.
import { createRequire } from "node:module";

interface Builtins {
  "bun:ffi": typeof import("bun:ffi");
  crypto: typeof import("node:crypto");
  diagnostics_channel: typeof import("node:diagnostics_channel");
  events: typeof import("node:events");
  fs: typeof import("node:fs");
  http: typeof import("node:http");
  net: typeof import("node:net");
  os: typeof import("node:os");
  path: typeof import("node:path");
  stream: typeof import("node:stream");
  timers: typeof import("node:timers");
  tls: typeof import("node:tls");
  url: typeof import("node:url");
  util: typeof import("node:util");
  v8: typeof import("node:v8");
  worker_threads: typeof import("node:worker_threads");
  zlib: typeof import("node:zlib");
}

const loaded: Partial<Builtins> = {};

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  loaded[name] ??= createRequire(import.meta.url)(name.includes(":") ? name : `node:${name}`);
  return loaded[name] as Builtins[Name];
}
