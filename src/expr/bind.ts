// Binds a filter to one file's columns, which gives a Condition. Each `not` is pushed down to the tests, so that a
// condition is simply true or not, and SQL's unknown needs no value of its own.

import { type ErrorPlace, ParquetError } from "../base/errors.ts";
import type { Footer, NamedFooter } from "../format/footer.ts";
import { childTowards, type LogicalField, logicalFieldOf } from "../format/logical-field.ts";
import { findNode, findWithin } from "../format/names.ts";
import { readableType } from "../table/projection.ts";
import type { Annotate, Expression, Predicate, UserFunction } from "./expression.ts";
import { intersection, union } from "./key-sets.ts";
import { type KeyPredicate, type KeyTest, testFor } from "./key-tests.ts";
import { BYTES, domainOf } from "./keys.ts";
import { warnOfInexactValues, warnOfNullAndNan } from "./slips.ts";
import { textKindOf, withTextRead } from "./typed-text.ts";

/** A condition on one field, which is true or not for each of its slots. */
export type Atom = { readonly logicalField: LogicalField } & (
  | { readonly kind: "test"; readonly test: KeyTest }
  | { readonly kind: "null"; readonly wanted: boolean }
  | {
      readonly kind: "udf";
      readonly predicate: UserFunction;
      readonly wanted: boolean;
      readonly wantsText: boolean;
      readonly annotate?: Annotate | undefined;
    }
);

export type Condition =
  | Atom
  | { readonly kind: "and" | "or"; readonly parts: readonly Condition[] }
  /** `every` holds for an empty list, and neither for a null one. */
  | { readonly kind: "some" | "every"; readonly logicalField: LogicalField; readonly inner: Condition };

export const ALWAYS: Condition = { kind: "and", parts: [] };
export const NEVER: Condition = { kind: "or", parts: [] };

export function atomsOf(condition: Condition): Atom[] {
  if ("parts" in condition) return condition.parts.flatMap(atomsOf);
  return "inner" in condition ? atomsOf(condition.inner) : [condition];
}

export function isList(logicalField: LogicalField): boolean {
  return logicalField.kind === "list" || logicalField.kind === "map";
}

/** The fields from a node's top-level field down to the node's own. */
export function fieldsOnPath(footer: Footer, node: number): LogicalField[] {
  const logicalFields = [logicalFieldOf(footer, footer.topLevelOf(node))];
  for (let logicalField = logicalFields[0]; logicalField.node < node; logicalFields.push(logicalField)) {
    logicalField = childTowards(logicalField, node);
  }
  return logicalFields;
}

/** The condition that holds where the filter evaluates to `wanted`. Inside a `some`, paths start from `element`. */
export function bind(filter: Expression, info: NamedFooter, wanted = true, element?: LogicalField): Condition {
  switch (filter.kind) {
    case "constant":
      return filter.truth === wanted ? ALWAYS : NEVER;
    case "not":
      return bind(filter.part, info, !wanted, element);
    case "and":
    case "or":
      return combine(
        (filter.kind === "and") === wanted ? "and" : "or",
        filter.parts.map((part) => bind(part, info, wanted, element)),
      );
  }
  const { footer, name: file } = info;
  const { path } = filter;
  const node = element ? findWithin(footer, element, path, file) : findNode(footer, path, file);
  const all = fieldsOnPath(footer, node);
  // The element of a repeated field outside a LIST shares the list's node.
  if (element?.node === node && all[all.length - 1].id !== element.id) all.push(element);
  const logicalFields = all.slice(element ? all.findIndex(({ id }) => id === element.id) : 0);
  const place = { file, column: footer.path(node) };
  let inner: Condition;
  if (filter.kind === "some") {
    const list = logicalFields[logicalFields.length - 1];
    if (!isList(list)) throw new ParquetError("TYPE_MISMATCH", "`some` needs a list or a map", place);
    inner = bind(filter.where, info, wanted, list.children[0]);
  } else {
    // A map's entry is never null. Nor could that be read: one leaf of a map comes as a list, without the entry struct.
    if (filter.operator === "is null" && all.at(-2)?.kind === "map") {
      logicalFields.pop();
      return throughLists(logicalFields, filter.isInverted === wanted ? ALWAYS : NEVER, wanted);
    }
    while (filter.operator !== "is null" && logicalFields.at(-1)?.kind === "list")
      logicalFields.push(logicalFields.at(-1)?.children[0] as LogicalField);
    const logicalField = logicalFields.pop() as LogicalField;
    inner = bindPredicate(filter, info, wanted, logicalField, logicalFields.at(-1)?.kind === "list", place);
  }
  return throughLists(logicalFields, inner, wanted);
}

/** Lifts a condition on nested values to the first of these fields, with a `some` or `every` for each list between. */
function throughLists(logicalFields: readonly LogicalField[], condition: Condition, wanted: boolean): Condition {
  let inner = condition;
  for (const logicalField of logicalFields.filter(isList).reverse()) {
    if (!wanted || inner !== NEVER) inner = { kind: wanted ? "some" : "every", logicalField, inner };
  }
  return inner;
}

function bindPredicate(
  predicate: Predicate,
  info: NamedFooter,
  wanted: boolean,
  logicalField: LogicalField,
  isElement: boolean,
  place: ErrorPlace,
): Condition {
  const { operator } = predicate;
  if (operator === "is null") {
    const wantsNulls = wanted !== predicate.isInverted;
    // A required leaf has no levels to read, so testing it would allocate a bit for each row that the file merely
    // claims.
    if (logicalField.kind === "leaf" && logicalField.definition === 0) return wantsNulls ? NEVER : ALWAYS;
    return { kind: "null", logicalField, wanted: wantsNulls };
  }
  if (operator === "where")
    return {
      kind: "udf",
      logicalField,
      predicate: predicate.value,
      wanted,
      wantsText: false,
      annotate: predicate.annotate,
    };
  if (logicalField.kind !== "leaf") {
    const example = info.footer.leafPath(info.footer.leavesBefore(logicalField.node));
    throw new ParquetError(
      "TYPE_MISMATCH",
      `a ${logicalField.kind} cannot be compared; name one of its fields, such as "${example}"`,
      place,
    );
  }
  const type = readableType(info, logicalField.node);
  const domain = domainOf(info.footer.node(logicalField.node), type);
  if (operator === "matches") {
    if (domain.width > 0)
      throw new ParquetError("TYPE_MISMATCH", '"matches" needs a column of strings or binary', place);
    return { kind: "udf", logicalField, predicate: predicate.value, wanted, wantsText: true };
  }
  // On a list whose elements are not text, `contains` can only mean that an element equals the value.
  const asked =
    operator === "contains" && isElement && domain !== BYTES ? { ...predicate, operator: "=" as const } : predicate;
  const column = String(place.column);
  const typed = withTextRead(asked as KeyPredicate, textKindOf(type), column);
  const test = testFor(typed, domain, wanted, place);
  if (predicate.path === "") warnOfNullAndNan(predicate, column);
  if (!predicate.isReviewed) warnOfInexactValues(typed, domain, type, column);
  return testCondition(logicalField, test);
}

function testCondition(logicalField: LogicalField, test: KeyTest): Condition {
  return test.kind === "ranges" && test.keys.length === 0 ? NEVER : { kind: "test", logicalField, test };
}

/** Later parts are evaluated only on the rows that earlier ones left undecided, so the cheap ones come first. */
function costOf(condition: Condition): number {
  if ("parts" in condition) return condition.parts.reduce((most, part) => Math.max(most, costOf(part)), 0);
  if ("inner" in condition) return Math.max(3, costOf(condition.inner));
  if (condition.kind === "test") return condition.test.domain.width > 0 ? 1 : 2;
  return condition.kind === "udf" ? 4 : 1;
}

/** Simplifies an `and` or `or`, and merges the ranges on one leaf into one test, so that the leaf is read once. */
function combine(kind: "and" | "or", given: readonly Condition[]): Condition {
  const parts: Condition[] = [];
  const ranges = new Map<number, Extract<Atom, { kind: "test" }>[]>();
  for (const part of given.flatMap((each) => (each.kind === kind ? each.parts : [each]))) {
    if (part.kind !== "test" || part.test.kind !== "ranges") parts.push(part);
    else if (!ranges.get(part.logicalField.id)?.push(part)) ranges.set(part.logicalField.id, [part]);
  }
  for (const [first, ...others] of ranges.values()) {
    const sets = [first, ...others].map(({ test }) => test.keys);
    const merge = (): KeyTest => ({
      ...first.test,
      keys: kind === "or" ? union(sets) : intersection(sets, first.test.domain.least),
    });
    const merged = others.length === 0 ? first : testCondition(first.logicalField, merge());
    if (merged !== NEVER || kind === "and") parts.push(merged);
  }
  const [neutral, decisive] = kind === "and" ? [ALWAYS, NEVER] : [NEVER, ALWAYS];
  if (parts.includes(decisive)) return decisive;
  if (parts.length <= 1) return parts[0] ?? neutral;
  const costs = new Map(parts.map((part) => [part, costOf(part)]));
  return { kind, parts: parts.sort((a, b) => (costs.get(a) as number) - (costs.get(b) as number)) };
}
