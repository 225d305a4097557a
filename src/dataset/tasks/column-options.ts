// `categories` and `pad`, the options that make numbers of single columns: checking them, and finding their columns.

import { type Check, checkOptions, checkPositive, checkText, expected, listOf } from "../../base/arguments.ts";
import { invalid, ParquetError, show } from "../../base/errors.ts";
import { logicalTypeText } from "../../format/public-schema.ts";
import { MOST_CATEGORIES } from "../../native/abi.ts";
import { concatStrings } from "../../native/request.ts";
import type { CheckedCategories, Padding } from "../../scan/checked-options.ts";
import { leafNodeOf } from "../../scan/numeric-leaves.ts";
import { isStored, type MergedField, pathOf } from "../schema/merge.ts";
import type { MergedSchema } from "../schema/merged-schema.ts";
import { isVoid } from "../schema/widen.ts";

function byColumn<T>(check: Check<T>, example: string): Check<Map<string, T>> {
  return (value, name) => {
    if (typeof value !== "object" || value === null || Symbol.iterator in value)
      throw expected(name, `an object such as \`${example}\``, value);
    const given = Object.entries(value).filter(([, entry]) => entry !== undefined);
    return new Map(given.map(([column, entry]) => [column, check(entry, `${name}[${show(column)}]`)]));
  };
}

function checkCategoryList(value: unknown, name: string): CheckedCategories {
  const names = listOf(checkText)(value, name);
  if (names.length > MOST_CATEGORIES) throw invalid(`${name} has more than ${MOST_CATEGORIES} values`);
  const positions = new Map<string, number>();
  for (const text of names) {
    if (positions.has(text)) throw invalid(`${name} has ${show(text)} twice; a value can have only one position`);
    // UTF-8 would turn half a surrogate pair into U+FFFD, which is another value.
    if (/\p{Surrogate}/u.test(text)) throw expected(`${name}[${positions.size}]`, "well-formed text", text);
    positions.set(text, positions.size);
  }
  return { positions, encoded: concatStrings(names.map((text) => Buffer.from(text))) };
}

function checkPadValue(value: unknown, name: string): number | bigint {
  if (typeof value === "number" || typeof value === "bigint") return value;
  throw expected(name, "a number or a bigint", value);
}

function checkPadding(given: unknown, name: string): Padding {
  const { length, value = 0 } = checkOptions(given, { length: checkPositive, value: checkPadValue }, name);
  return { length: checkPositive(length, `the \`length\` of ${name}`), value };
}

export const checkCategories = byColumn(checkCategoryList, '{ label: ["cat", "dog"] }');
export const checkPad = byColumn(checkPadding, "{ tokens: { length: 128, value: 0 } }");

/** An option's entries by the nodes of their leaves. Each must name a column, which need not be selected. */
export function byLeafNode<T>(
  schema: MergedSchema,
  entries: ReadonlyMap<string, T> | undefined,
  option: string,
): Map<number, T> {
  const found = new Map<number, T>();
  for (const [name, entry] of entries ?? []) {
    const field = schema.find(name);
    // No file has this column, and it is not selected.
    if (field.node === 0) continue;
    const node = leafNodeOf(schema.info.footer, field.node);
    const place = { file: schema.info.name, column: name };
    if (schema.fields[node].kind !== "leaf")
      throw new ParquetError("TYPE_MISMATCH", `\`${option}\` names a group of columns; name one of them`, place);
    if (found.has(node)) throw invalid(`\`${option}\` names this column twice`, place);
    found.set(node, entry);
  }
  return found;
}

/** A partition key is matched by its text in the path, whichever type that looks like. */
export function refuseUnlessText({ info }: MergedSchema, field: MergedField): void {
  const node = info.footer.node(field.node);
  const isText = node.physicalType === "BYTE_ARRAY" && node.number === "not_a_number";
  if (isText || isVoid(node) || (field.isKey && !field.fileFields.some(isStored))) return;
  throw new ParquetError(
    "TYPE_MISMATCH",
    `\`categories\` is for text, and this is a ${logicalTypeText(node) ?? node.physicalType} column; leave it out of \`categories\``,
    { file: info.name, column: pathOf(field) },
  );
}

export function refuseUnlessList({ info }: MergedSchema, field: MergedField): void {
  const node = info.footer.node(field.node);
  const depth = node.maxRepetitionLevel;
  if (depth === 1 || (depth === 0 && isVoid(node))) return;
  throw new ParquetError(
    "TYPE_MISMATCH",
    `\`pad\` is for lists of values, and this column ${depth === 0 ? "is no list" : "has lists of lists"}; leave it out of \`pad\``,
    { file: info.name, column: pathOf(field) },
  );
}

export function positionOf(
  { positions }: CheckedCategories,
  text: string,
  file: string | undefined,
  column: string,
): number {
  const position = positions.get(text);
  if (position !== undefined) return position;
  throw new ParquetError(
    "TYPE_MISMATCH",
    `the value ${show(text)} is not among the column's \`categories\`; add it, or leave its rows out with \`filter\``,
    { file, column },
  );
}
