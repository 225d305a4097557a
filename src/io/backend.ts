// Chooses the back end that reads a local file.

import { oneOf } from "../base/arguments.ts";
import { builtin } from "../base/builtins.ts";
import type { Backend } from "../base/stats.ts";
import { warn } from "../base/warnings.ts";
import { Backend as BACKENDS, type Status } from "../native/abi.ts";
import type { OpenFileInfo } from "./file.ts";

export const checkBackend = oneOf<Backend>(BACKENDS);

export function defaultBackend(): Backend {
  for (const variable of ["BUNQUET_BACKEND", "JJ_READER_BACKEND"]) {
    const name = process.env[variable];
    if (name) return checkBackend(name, variable);
  }
  return "pread";
}

/** The back end as `stats` names it. Only a local file has one to choose. */
export function backendOf({ sourceBytes, remote }: OpenFileInfo, chosen: Backend): Backend | "memory" | "remote" {
  return sourceBytes ? "memory" : remote ? "remote" : chosen;
}

const warned = new Set<Backend>();

export function warnIfRefused(backend: Backend, { fallbackErrno }: Status): void {
  if (fallbackErrno === 0 || warned.has(backend)) return;
  warned.add(backend);
  const message = `the system refused the ${backend} back end (${builtin("util").getSystemErrorName(-fallbackErrno)}), so reads fall back to pread`;
  warn("BUNQUET_BACKEND_FALLBACK", message);
}
