// The only file that knows Bun from Node.
import { createRequire } from "node:module";
import { oneOf } from "../arguments.ts";
import { ParquetError } from "../errors.ts";
import { VERSION } from "./abi.ts";

/** The exports of zig-src/exports.zig. Each returns a u32 or nothing. */
const SIGNATURES = {
  bq_init: { args: ["u32"], returns: "u32" },
  bq_address: { args: ["ptr", "ptr"], returns: "void" },
  bq_doorbell: { args: ["ptr"], returns: "u32" },
  bq_job_create: { args: ["u32", "ptr", "u32"], returns: "u32" },
  bq_job_run: { args: ["u32", "u32"], returns: "u32" },
  bq_job_start: { args: ["u32", "u32"], returns: "u32" },
  bq_job_supply: { args: ["u32", "ptr", "u32"], returns: "void" },
  bq_job_feed: { args: ["u32", "ptr", "u32"], returns: "void" },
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
  const require = createRequire(import.meta.url);
  let symbols: Library;
  try {
    const path = require.resolve("#library");
    symbols = process.versions.bun
      ? require("bun:ffi").dlopen(path, SIGNATURES).symbols
      : loadWithKoffi(require("koffi"), path);
  } catch (error) {
    const cause = (error as Error).message.split("\n")[0];
    throw new ParquetError(
      "UNSUPPORTED",
      `cannot load bunquet's native library (${cause}); run \`npm run build\` in its folder, on Linux`,
    );
  }
  if (symbols.bq_init(TIERS.indexOf(tier)) !== VERSION) {
    throw new ParquetError(
      "UNSUPPORTED",
      "bunquet's native library comes from another build; run `npm run build` in its folder",
    );
  }
  return symbols;
}

function loadWithKoffi(koffi: typeof import("koffi"), path: string): Library {
  const types = { u32: "uint32_t", ptr: "void *", void: "void" };
  const handle = koffi.load(path);
  const functions = Object.entries(SIGNATURES).map(([name, { args, returns }]) => [
    name,
    handle.func(
      name,
      types[returns],
      args.map((type) => types[type]),
    ),
  ]);
  return Object.fromEntries(functions);
}
