// A file may store a column that has the name of a partition key in its path. This finds out whether the two agree.

import type { Constant } from "../../expr/constants.ts";
import type { Expression, Predicate } from "../../expr/expression.ts";
import { domainOf } from "../../expr/keys.ts";
import type { Footer } from "../../format/footer.ts";
import { familyOf, type LeafType, leafType } from "../../format/leaf-type.ts";
import { type FilterValue, floatOfKey } from "../../format/literals.ts";
import { foldCase } from "../../format/names.ts";
import type { Steps } from "../../native/job.ts";
import { type CreateRowFilter, RowSelector } from "../../scan/row-selector.ts";
import type { TaskContext } from "../../scan/task.ts";

const columnsByName = new WeakMap<Footer, Map<string, number>>();

/** The node of the top-level column that has a key's name. */
export function storedColumn(footer: Footer, key: string, ignoreCase: boolean | undefined): number | undefined {
  const columns = columnsByName.get(footer) ?? new Map(footer.children(0).map((node) => [footer.name(node), node]));
  columnsByName.set(footer, columns);
  if (columns.has(key) || !ignoreCase) return columns.get(key);
  return [...columns].find(([name]) => foldCase(name) === foldCase(key))?.[1];
}

/** What a folder's text means in a column's type. Undefined where it means nothing. */
function valueIn(type: LeafType, text: string): FilterValue | undefined {
  if (type.kind === "boolean") return text.toLowerCase();
  if (familyOf(type) !== "number" || !type.dtype.startsWith("float")) return text;
  // Writers print a float with the fewest digits that identify it, so the text is not exact.
  const value = floatOfKey(text);
  return value !== undefined && type.dtype === "float32" ? Math.fround(value) : value;
}

/**
 * Filters that together find the rows whose stored value is not the path's. Undefined where no row can have the path's
 * value. They are not joined by `or`, because statistics usually answer the comparison only if it stands alone.
 */
function differences(footer: Footer, node: number, { text }: Constant): Predicate[] | undefined {
  const leaf = footer.node(node);
  const type = leaf.physicalType === "GROUP" || leaf.maxRepetitionLevel > 0 ? undefined : leafType(leaf);
  if (!type) return undefined;
  const column = { kind: "predicate", path: footer.leavesBefore(node) } as const;
  const isNull: Predicate = { ...column, operator: "is null", isInverted: false };
  if (text === null) return [{ ...isNull, isInverted: true }];
  const value = valueIn(type, text);
  if (Number.isNaN(value))
    return [{ ...column, operator: "where", value: (stored) => !Number.isNaN(stored), isInverted: false }, isNull];
  if (value === undefined || !domainOf(leaf, type).rangeOf(value)) return undefined;
  return [{ ...column, operator: "=", value, isInverted: true }, isNull];
}

/** Whether some row of an open file stores another value in the column `node` than its path gives. */
export function* contradictsPath(
  node: number,
  inPath: Constant,
  contextWith: (filter: Expression | undefined) => TaskContext,
  createRowFilter: CreateRowFilter,
): Steps<boolean> {
  const { footer } = contextWith(undefined).opened.file.info;
  for (const filter of differences(footer, node, inPath) ?? [undefined]) {
    const found = yield* new RowSelector(contextWith(filter), createRowFilter).next(1);
    if (found.rows > 0) return true;
  }
  return false;
}
