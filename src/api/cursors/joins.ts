// `join`, `leftJoin` and `union`.
import { checkCount, checkOptions, checkText, expected, listOf } from "../../base/arguments.ts";
import { invalid, ParquetError } from "../../base/errors.ts";
import { checkFilter, type UserFunction } from "../../expr/expression.ts";
import { type Group, GroupCursor } from "./group-cursor.ts";
import { type Driver, driverOf, ScanIterator, SyncScanIterator } from "./iterator.ts";

export interface JoinOptions {
  /** Which groups to yield. It must answer at once. */
  predicate?: (group: Group) => unknown;
  /** In an outer join, its groups come whole under this name. By default their values join the outer group's own. */
  as?: string;
}

type Async = ScanIterator<unknown>;
type Sync = SyncScanIterator<unknown>;
type Input = Async | Sync;

/** Nested joins call each other recursively, so their depth must fit the stack. */
const DEEPEST = 200;

const CHECKS = {
  predicate(value: unknown, name: string): UserFunction {
    if (typeof value !== "function") throw expected(name, "a function of the group", value);
    // Checked like a filter's function, so that it is refused if it returns a promise.
    return (checkFilter(["", "where", value], name) as { value: UserFunction }).value;
  },
  as: checkText,
};

const checkInputs = listOf((value, name): Input => {
  if (!driverOf(value)) throw expected(name, "an iterator from scanColumn, join, leftJoin or union", value);
  return value as Input;
});

function checkSome(value: unknown, name: string): Input[] {
  const inputs = checkInputs(value, name);
  if (inputs.length === 0) throw invalid(`${name} must hold at least one iterator`);
  return inputs;
}

function combine(
  owner: string,
  level: number,
  required: readonly Input[],
  optional: readonly Input[],
  given: JoinOptions | undefined,
): Input {
  const options = checkOptions(given, CHECKS, owner);
  const inputs = [...required, ...optional];
  const isSync = inputs[0] instanceof SyncScanIterator;
  if (inputs.some((input) => input instanceof SyncScanIterator !== isSync))
    throw invalid(`the inputs of ${owner} must all come from scanColumn, or all from scanColumnSync`);
  if (new Set(inputs).size < inputs.length) throw invalid(`${owner} was given one iterator twice; scan again`);
  const drivers = inputs.map((input) => driverOf(input) as Driver<unknown>);
  if (!drivers.every((driver) => driver.check()))
    throw new ParquetError("CLOSED", `an input of ${owner} has come to its end; scan again`);
  const cursors = drivers.map(({ cursor }) => cursor);
  const cursor = new GroupCursor({
    owner,
    level,
    required: cursors.slice(0, required.length),
    optional: cursors.slice(required.length),
    ...options,
  });
  if (cursor.joinDepth > DEEPEST)
    throw new ParquetError("LIMIT_EXCEEDED", `joins are nested more than ${DEEPEST} deep; give one more inputs`);
  for (const driver of drivers) driver.transferToJoin();
  return isSync ? new SyncScanIterator(cursor) : new ScanIterator(cursor);
}

/**
 * Yields the groups at `level` in which every input has a result. Level 0 is the row. It takes the inputs over, and
 * closes them.
 *
 * @example
 * import { join, scanColumn } from "bunquet/pages";
 *
 * const low = scanColumn("features.parquet", "x", { predicate: ["<", 30] });
 * const zero = scanColumn("features.parquet", "y", { predicate: ["=", 0] });
 * for await (const { rowNumber, values } of join(0, [low, zero])) console.log(rowNumber, values);
 */
export function join(level: number, inputs: readonly Async[], options?: JoinOptions): ScanIterator<Group>;
/**
 * Yields the groups at `level` in which every input has a result. Level 0 is the row. It blocks as its inputs do, and
 * closes them.
 *
 * @example
 * import { join, scanColumnSync } from "bunquet/pages";
 *
 * const low = scanColumnSync("features.parquet", "x", { predicate: ["<", 30] });
 * const zero = scanColumnSync("features.parquet", "y", { predicate: ["=", 0] });
 * for (const { rowNumber, values } of join(0, [low, zero])) console.log(rowNumber, values);
 */
export function join(level: number, inputs: readonly Sync[], options?: JoinOptions): SyncScanIterator<Group>;
export function join(level: number, inputs: readonly Input[], options?: JoinOptions): Input {
  return combine("join", checkCount(level, "level"), checkSome(inputs, "inputs"), [], options);
}

/**
 * Yields the groups at `level` in which every required input has a result, with whatever the optional inputs have
 * there. Level 0 is the row. It takes the inputs over, and closes them.
 *
 * @example
 * import { leftJoin, scanColumn } from "bunquet/pages";
 *
 * const low = scanColumn("features.parquet", "x", { predicate: ["<", 1] });
 * const positive = scanColumn("features.parquet", "z", { predicate: [">", 0] });
 * for await (const { rowNumber, values } of leftJoin(0, [low], [positive])) console.log(rowNumber, values);
 */
export function leftJoin(
  level: number,
  required: readonly Async[],
  optional: readonly Async[],
  options?: JoinOptions,
): ScanIterator<Group>;
/**
 * Yields the groups at `level` in which every required input has a result, with whatever the optional inputs have
 * there. Level 0 is the row. It blocks as its inputs do, and closes them.
 *
 * @example
 * import { leftJoin, scanColumnSync } from "bunquet/pages";
 *
 * const low = scanColumnSync("features.parquet", "x", { predicate: ["<", 1] });
 * const positive = scanColumnSync("features.parquet", "z", { predicate: [">", 0] });
 * for (const { rowNumber, values } of leftJoin(0, [low], [positive])) console.log(rowNumber, values);
 */
export function leftJoin(
  level: number,
  required: readonly Sync[],
  optional: readonly Sync[],
  options?: JoinOptions,
): SyncScanIterator<Group>;
export function leftJoin(
  level: number,
  required: readonly Input[],
  optional: readonly Input[],
  options?: JoinOptions,
): Input {
  checkCount(level, "level");
  return combine("leftJoin", level, checkSome(required, "required"), checkInputs(optional, "optional"), options);
}

/**
 * Yields the groups at `level` in which any input has a result. Level 0 is the row. It takes the inputs over, and
 * closes them.
 *
 * @example
 * import { scanColumn, union } from "bunquet/pages";
 *
 * const low = scanColumn("features.parquet", "x", { predicate: ["<", 1] });
 * const zero = scanColumn("features.parquet", "y", { predicate: ["=", 0] });
 * for await (const { rowNumber, values } of union(0, [low, zero])) console.log(rowNumber, values);
 */
export function union(level: number, inputs: readonly Async[], options?: JoinOptions): ScanIterator<Group>;
/**
 * Yields the groups at `level` in which any input has a result. Level 0 is the row. It blocks as its inputs do, and
 * closes them.
 *
 * @example
 * import { scanColumnSync, union } from "bunquet/pages";
 *
 * const low = scanColumnSync("features.parquet", "x", { predicate: ["<", 1] });
 * const zero = scanColumnSync("features.parquet", "y", { predicate: ["=", 0] });
 * for (const { rowNumber, values } of union(0, [low, zero])) console.log(rowNumber, values);
 */
export function union(level: number, inputs: readonly Sync[], options?: JoinOptions): SyncScanIterator<Group>;
export function union(level: number, inputs: readonly Input[], options?: JoinOptions): Input {
  return combine("union", checkCount(level, "level"), [], checkSome(inputs, "inputs"), options);
}
