// How much a file may ask of the process.

import { checkOptions, checkPositive, expected } from "../base/arguments.ts";
import { ParquetError } from "../base/errors.ts";
import { DEEPEST_SCHEMA } from "../native/abi.ts";
import { library } from "../native/library.ts";
import type { Footer } from "./footer.ts";

/** Each is a count of 1 or more. All but `nestingDepth` may be `Infinity`. */
export interface Limits {
  /** In bytes. Default 1 GiB. */
  footerSize?: number;
  /** The bytes to which one page may expand. Default 1.5 GiB. */
  pageSize?: number;
  /** The leaves of a file's schema. Default 1,000,000. */
  columns?: number;
  /** The levels of a file's schema, a top-level column being 1. Default 399, which is also the most. */
  nestingDepth?: number;
  /**
   * The bytes of one table, batch, matrix or array of rows. Default: 4 GiB, or 20,000 times the size of the files if
   * that is more, but no more than the machine's memory.
   */
  decodedSize?: number;
  /** The bytes of a Response or a stream, which is held in memory. Default 2 GiB. */
  streamSize?: number;
}

export type ResolvedLimits = Required<Omit<Limits, "decodedSize">> & Limits;

const DEFAULTS: ResolvedLimits = {
  footerSize: 1 << 30,
  pageSize: 3 * 2 ** 29,
  columns: 1e6,
  streamSize: 2 ** 31,
  nestingDepth: DEEPEST_SCHEMA - 1,
};

function checkLimit(value: unknown, name: string): number {
  return value === Infinity ? Number.MAX_SAFE_INTEGER : checkPositive(value, name);
}

const CHECKS = {
  footerSize: checkLimit,
  pageSize: checkLimit,
  columns: checkLimit,
  nestingDepth(value: unknown, name: string): number {
    const depth = checkLimit(value, name);
    if (depth > DEFAULTS.nestingDepth)
      throw expected(name, `at most ${DEFAULTS.nestingDepth}, which is what the stack holds`, value);
    return depth;
  },
  decodedSize: checkLimit,
  streamSize: checkLimit,
};

export function checkLimits(value: unknown, name: string): Limits {
  return checkOptions(value, CHECKS, name);
}

export function resolveLimits(kept: Limits | undefined, given: Limits | undefined): ResolvedLimits {
  return kept || given ? { ...DEFAULTS, ...kept, ...given } : DEFAULTS;
}

function exceeded(what: string, name: keyof Limits, limit: number, file?: string, advice = ""): ParquetError {
  const message = `${what}, and \`limits.${name}\` is ${limit}; ${advice}raise that if the file is sound`;
  return new ParquetError("LIMIT_EXCEEDED", message, { file });
}

export function checkSchemaSize(footer: Footer, { columns, nestingDepth }: ResolvedLimits, file?: string): void {
  if (footer.leaves.length > columns)
    throw exceeded(`the file has ${footer.leaves.length} columns`, "columns", columns, file);
  if (nestingDepth === DEFAULTS.nestingDepth) return;
  const depths = new Uint16Array(footer.nodeCount);
  for (let node = 1; node < footer.nodeCount; node++) {
    depths[node] = depths[footer.node(node).parent] + 1;
    if (depths[node] > nestingDepth)
      throw exceeded("the schema is nested more deeply", "nestingDepth", nestingDepth, file);
  }
}

const LEAST_DECODED = 4 * 2 ** 30;
/** DuckDB stores a column of one value in about a ten-thousandth of its size. */
const MOST_EXPANSION = 20_000;

let memory: number | undefined;

/** In bytes: the machine's memory, or the container's where that is less. */
export function machineMemory(): number {
  memory ??= Math.min(library().bq_memory() * 2 ** 20, process.constrainedMemory?.() || Infinity);
  return memory;
}

/** What is left of `decodedSize` for one result. */
export class MemoryReservation {
  readonly limit: number;
  #spent = 0;

  constructor(
    { decodedSize }: Limits,
    fileSize: number,
    private readonly file: string | undefined,
  ) {
    this.limit = decodedSize ?? Math.min(machineMemory(), Math.max(LEAST_DECODED, MOST_EXPANSION * fileSize));
  }

  get left(): number {
    return this.limit - this.#spent;
  }

  /** Call it before allocating the bytes. Throws if they exceed the limit. */
  spend(bytes: number): void {
    this.#spent += bytes;
    if (this.#spent <= this.limit) return;
    throw exceeded(
      `the result needs at least ${this.#spent} bytes`,
      "decodedSize",
      this.limit,
      this.file,
      "read it in parts with readBatches, or ",
    );
  }
}
