import { type Checked, checkBoolean, checkCount, checkOptions, checkPositive, expected } from "../../base/arguments.ts";
import { invalid, show } from "../../base/errors.ts";
import { MATRIX_CHECKS } from "../read-into.ts";

export interface Shuffle {
  readonly seed: bigint;
  readonly windowSize: number;
}

const WINDOW_SIZE = 64 << 20;

function checkSeed(value: unknown, name: string): bigint {
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  if (typeof value === "bigint" && value >= -(2n ** 63n) && value < 2n ** 64n) return value;
  throw expected(name, "a safe integer, or a bigint of at most 64 bits", value);
}

function checkShuffle(value: unknown, name: string): Shuffle | undefined {
  if (value === false) return undefined;
  if (value === true) return { seed: crypto.getRandomValues(new BigUint64Array(1))[0], windowSize: WINDOW_SIZE };
  if (typeof value !== "object")
    throw expected(name, "true, false or an object with a seed, such as `{ seed: 1 }`", value);
  const { seed, windowSize = WINDOW_SIZE } = checkOptions(value, { seed: checkSeed, windowSize: checkPositive }, name);
  return { seed: checkSeed(seed, "`shuffle.seed`"), windowSize };
}

// These three options are about a target that the caller supplies, and `loadBatches` has none.
const { targetColumns, targetRows, validity, ...SHARED_CHECKS } = MATRIX_CHECKS;

const { columns, dtype, order, nulls, cast } = MATRIX_CHECKS;
const OUTPUT_CHECKS = { columns, dtype, order, nulls, cast };

/** An output's own options replace those of the call. */
export type CheckedOutputOptions = Checked<typeof SHARED_CHECKS>;
type OwnOptions = Checked<typeof OUTPUT_CHECKS> & { columns: (string | number)[] };

function checkOutputs(value: unknown, name: string): Map<string, OwnOptions> {
  const isObject = typeof value === "object" && value !== null && !(Symbol.iterator in value);
  const entries = isObject ? Object.entries(value) : [];
  if (entries.length === 0)
    throw expected(name, 'an object such as `{ x: { columns: ["a", "b"] }, y: { columns: ["label"] } }`', value);
  return new Map(
    entries.map(([key, given]) => {
      const own = checkOptions(given, OUTPUT_CHECKS, `the output ${show(key)}`);
      if (!own.columns?.length) throw invalid(`the output ${show(key)} needs \`columns\`, with at least one column`);
      return [key, { ...own, columns: own.columns }];
    }),
  );
}

const LOAD_CHECKS = {
  outputs: checkOutputs,
  batchSize: checkPositive,
  shuffle: checkShuffle,
  dropLast: checkBoolean,
  prefetchDepth: checkCount,
  ...SHARED_CHECKS,
};

export type LoadOptions = Checked<typeof LOAD_CHECKS> & { batchSize: number; prefetchDepth: number };

/** With `outputs`, the result's `columns` are those of all the outputs, end to end. */
export function checkLoadOptions(given: unknown): LoadOptions {
  const options = checkOptions(given, LOAD_CHECKS, "loadBatches");
  if (options.outputs) {
    if (options.columns) throw invalid("with `outputs`, each output names its own `columns`; leave out the other");
    options.columns = [...options.outputs.values()].flatMap((output) => output.columns);
  }
  return { prefetchDepth: 2, ...options, batchSize: checkPositive(options.batchSize, "`batchSize`") };
}
