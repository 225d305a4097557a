// Loads the native library and declares its symbols.
import { openLibrary } from "#host";
import { oneOf } from "../base/arguments.ts";
import { absolute } from "../base/paths.ts";
import { VERSION } from "./abi.ts";
import { cannotOpen, mismatched, notFound } from "./load-errors.ts";
import { findLibrary } from "./locate.ts";

/** The exports of zig-src/exports.zig. Each returns a u32 or nothing. */
const SIGNATURES = {
  bq_init: { args: ["u32"], returns: "u32" },
  bq_address: { args: ["ptr", "ptr"], returns: "void" },
  bq_lend: { args: ["u32", "ptr"], returns: "u32" },
  bq_lent: { args: [], returns: "u32" },
  bq_discard: { args: ["ptr", "u32"], returns: "void" },
  bq_memory: { args: [], returns: "u32" },
  bq_is_first_thread: { args: [], returns: "u32" },
  bq_wake_pipe: { args: ["ptr"], returns: "u32" },
  bq_job_create: { args: ["u32", "ptr", "u32"], returns: "u32" },
  bq_job_create_error: { args: ["ptr", "ptr", "u32"], returns: "u32" },
  bq_job_run: { args: ["u32", "u32"], returns: "u32" },
  bq_job_start: { args: ["u32", "u32"], returns: "u32" },
  bq_job_wait: { args: ["u32", "u32"], returns: "void" },
  bq_job_provide_buffers: { args: ["u32", "ptr", "u32"], returns: "void" },
  bq_job_push_bytes: { args: ["u32", "ptr", "u32"], returns: "void" },
  bq_job_cancel: { args: ["u32"], returns: "void" },
  bq_job_status: { args: ["u32", "ptr"], returns: "u32" },
  bq_job_output: { args: ["u32", "u32", "ptr", "u32"], returns: "u32" },
  bq_release: { args: ["u32"], returns: "void" },
} as const;

type Arguments<Types> = { -readonly [I in keyof Types]: Types[I] extends "ptr" ? ArrayBufferView : number };
type Library = {
  [Name in keyof typeof SIGNATURES]: (...args: Arguments<(typeof SIGNATURES)[Name]["args"]>) => number;
};

/** In the order of `Tier` in zig-src/kernels/table.zig. */
const TIERS = ["baseline", "avx2", "avx512"] as const;

let loaded: Library | undefined;

/** Loads the native library on first use. */
export function library(): Library {
  loaded ??= load();
  return loaded;
}

function load(): Library {
  const tier = oneOf(TIERS)(process.env.BUNQUET_SIMD || "avx512", "BUNQUET_SIMD");
  const override = process.env.BUNQUET_LIBRARY;
  // Given a bare name, the system would search its own folders.
  return loadFrom(override ? absolute(override) : findLibrary(), tier);
}

function loadFrom(path: string | undefined, tier: (typeof TIERS)[number]): Library {
  if (path === undefined) throw notFound();
  let symbols: Library;
  try {
    symbols = openLibrary(path, SIGNATURES) as Library;
  } catch (error) {
    throw cannotOpen(path, error as Error);
  }
  if (symbols.bq_init(TIERS.indexOf(tier)) !== VERSION) throw mismatched(path, "it comes from another build");
  return symbols;
}
