// A TypeScript module for one schema, and a fast-check test of it. Names from a schema enter code only through `literal`.

import { checkOptions, checkText } from "../../base/arguments.ts";
import { isVoid } from "../../dataset/schema/widen.ts";
import { checkSchema, type FieldPlan } from "../../format/field-plan.ts";
import { isGeospatial } from "../../format/geospatial.ts";
import { type LeafType, leafType } from "../../format/leaf-type.ts";
import { Schema } from "../../format/public-schema.ts";
import type { LeafModel } from "../../format/row-types.ts";
import { MILLIS_PER_DAY } from "../../format/scalars.ts";

/** A string literal. Whatever could hide, end a line or reorder the text in an editor is escaped. */
function literal(text: string): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (found) => found.split("").map(escapeUnit).join(""));
}

/** Written plainly, `__proto__` would set an object's prototype. */
function propertyName(name: string): string {
  if (name === "__proto__") return `[${literal(name)}]`;
  return /^[A-Za-z_]\w*$/.test(name) ? name : literal(name);
}

function braced(lines: readonly string[], indent: string): string {
  return `{\n${lines.map((line) => `${indent}  ${line}\n`).join("")}${indent}}`;
}

function typeOfLeaf({ type }: FieldPlan): LeafType {
  return leafType(type) as LeafType;
}

/** Names that generated code already uses, so the row type must not have them. `Parse` would give `parseSchema`. */
const TAKEN = new Set([
  ..."Array AsyncGenerator AsyncIterable Buffer Date Iterable Map Promise Uint8Array URL WritableStream".split(" "),
  ..."Destination InputOf Parse ReadOptions StoredAs TableOf VariantGroup WriteOptions".split(" "),
]);

/** Derives the names from `given`, or else from the message's name unless that is a writer's default. */
function namesFor(given: string | undefined, message: string): { row: string; schema: string } {
  const words = (given ?? (/(schema|^root)$/i.test(message) ? "" : message)).match(/[A-Za-z\d]+/g) ?? [];
  const joined = words.map((word) => word[0].toUpperCase() + word.slice(1)).join("");
  const row = !/^[A-Z]/.test(joined) ? `Row${joined}` : TAKEN.has(joined) ? `${joined}Row` : joined;
  return { row, schema: `${row[0].toLowerCase()}${row.slice(1)}Schema` };
}

const VALUES: Record<LeafModel, string> = {
  boolean: "boolean",
  number: "number",
  int64: "bigint",
  string: "string",
  uuid: "string",
  binary: "Uint8Array",
  decimal: "string",
  date: "Date",
  timestamp: "Date",
  int96: "Date",
};

function modelOf({ kind }: LeafType): LeafModel {
  return kind === "float16" ? "number" : kind;
}

/** The argument of a leaf's `StoredAs`, if its model has one. */
function storedAsOf(field: FieldPlan): string | undefined {
  const type = typeOfLeaf(field);
  if (isGeospatial(field.type)) return "geometry";
  if (field.type.logicalType === "INTERVAL") return "interval";
  if (type.kind === "float16") return type.kind;
  return type.kind === "number" || type.kind === "int64" ? type.dtype : undefined;
}

function hasVariants({ type, children }: FieldPlan): boolean {
  return type.logicalType === "VARIANT" || children.some(hasVariants);
}

function hasStoredAs(field: FieldPlan): boolean {
  if (field.kind !== "leaf") return field.children.some(hasStoredAs);
  return !isVoid(field.type) && storedAsOf(field) !== undefined;
}

function valueText(field: FieldPlan): string {
  return VALUES[modelOf(typeOfLeaf(field))];
}

function modelText(field: FieldPlan): string {
  const [model, storedAs] = [literal(modelOf(typeOfLeaf(field))), storedAsOf(field)];
  return storedAs ? `(${model} & StoredAs<${literal(storedAs)}>)` : model;
}

/** Nested types are written in place, so no column's name has to become an identifier. */
function typeText(field: FieldPlan, leafText: (leaf: FieldPlan) => string, indent = ""): string {
  const { kind, children, nullable } = field;
  const inner = (child: FieldPlan, at = indent): string => typeText(child, leafText, at);
  if (isVoid(field.type)) return "null";
  let text: string;
  if (kind === "list") text = children[0].nullable ? `(${inner(children[0])})[]` : `${inner(children[0])}[]`;
  else if (kind === "map") text = `Map<${children[0].children.map((child) => inner(child)).join(", ")}>`;
  else if (kind === "struct")
    text = braced(
      children.map((child) => `${propertyName(child.name)}: ${inner(child, `${indent}  `)};`),
      indent,
    );
  else text = leafText(field);
  if (leafText === modelText && field.type.logicalType === "VARIANT") text = `(${text} & VariantGroup)`;
  return nullable ? `${text} | null` : text;
}

/**
 * Generates a TypeScript module with the row types, the schema, and functions that read and write such rows.
 *
 * @example
 * import { writeFileSync } from "node:fs";
 * import { readMetadata } from "bunquet";
 * import { generateModule } from "bunquet/schema";
 *
 * const { schema } = await readMetadata("features.parquet");
 * writeFileSync("sample.ts", generateModule(schema, { name: "Sample" }));
 */
export function generateModule(schema: Schema, options?: { name?: string }): string {
  const { name } = checkOptions(options, { name: checkText }, "generateModule");
  const root = checkSchema(schema, "the schema");
  const { row, schema: constant } = namesFor(name, root.name);
  const lines = new Schema(root.name, schema.fields).toString().split("\n");
  const model = typeText(root, modelText);
  // An import that is not used would be an error under `noUnusedLocals`.
  const storedAs = hasStoredAs(root) ? "type StoredAs, " : "";
  return `// Generated by bunquet.
import * as bunquet from "bunquet";
import { type InputOf, parseSchema, ${storedAs}type TableOf${hasVariants(root) ? ", type VariantGroup" : ""} } from "bunquet/schema";

/** A row as it is read. */
export interface ${row} ${typeText(root, valueText)}

export const ${constant} = parseSchema(
  [
${lines.map((line) => `    ${literal(line)},\n`).join("")}  ].join("\\n"),
) as bunquet.Schema<${model}>;

/** A row as it can be written. Optional fields may be left out. */
export type ${row}Input = InputOf<typeof ${constant}>;

/** For the options that change the rows, give \`${constant}\` to bunquet's own readers. */
type ReadOptions<Options> = Options & {
  [Name in "schema" | "columns" | keyof bunquet.ValueOptions]?: never;
};
type WriteOptions = bunquet.WriteOptions & { schema?: never };
type Destination = string | URL | WritableStream<Uint8Array>;

export function read${row}(source: bunquet.Source, options?: ReadOptions<bunquet.ReadTableOptions>): Promise<${row}[]> {
  return bunquet.readRows(source, { ...options, schema: ${constant} });
}

export function read${row}Batches(
  source: bunquet.Source,
  options?: ReadOptions<bunquet.ReadBatchesOptions>,
): AsyncGenerator<TableOf<typeof ${constant}, Pick<bunquet.ReadBatchesOptions, "dictionaries">>, void, undefined> {
  return bunquet.readBatches(source, { ...options, schema: ${constant} });
}

export function write${row}(
  destination: Destination,
  rows: Iterable<${row}Input> | AsyncIterable<${row}Input>,
  options?: WriteOptions,
): Promise<bunquet.WriteStats> {
  return bunquet.write(destination, rows, { ...options, schema: ${constant} });
}

/** With \`await using\`, give \`{ onDispose: "abort" }\` and call \`close()\`, so that a block that throws leaves no partial file. */
export function create${row}Writer(destination: Destination, options?: WriteOptions): bunquet.Writer<${row}Input> {
  return bunquet.createWriter(destination, { ...options, schema: ${constant} });
}
`;
}

/** Within the years 1677 to 2262, which 64-bit nanoseconds reach. */
const FARTHEST_MILLIS = 9e12;
const FARTHEST_DAY = 100_000;

const DECIMALS = `
function decimals(precision: number, scale: number): fc.Arbitrary<string> {
  const greatest = 10n ** BigInt(precision) - 1n;
  return fc.bigInt({ min: -greatest, max: greatest }).map((unscaled) => {
    const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
    const text = scale === 0 ? digits : \`\${digits.slice(0, -scale)}.\${digits.slice(-scale)}\`;
    return unscaled < 0n ? \`-\${text}\` : text;
  });
}
`;

function integers(min: number | bigint, max: number | bigint, isBig = false): string {
  return isBig ? `fc.bigInt({ min: ${min}n, max: ${max}n })` : `fc.integer({ min: ${min}, max: ${max} })`;
}

/** Only values that come back as they went in. */
function leafArbitrary(field: FieldPlan, definitions: Set<string>): string {
  const { kind, dtype, width, perMilli, bufferKind } = typeOfLeaf(field);
  switch (kind) {
    case "boolean":
    case "uuid":
      return `fc.${kind}()`;
    case "string":
      return field.type.logicalType === "JSON" ? "fc.json()" : 'fc.string({ unit: "binary" })';
    case "binary":
      return `fc.uint8Array(${bufferKind === "stored" ? `{ minLength: ${width}, maxLength: ${width} }` : ""})`;
    case "float16":
      return `${integers(-2048, 2048)}.map((steps) => steps / 16)`;
    case "date":
      return `${integers(-FARTHEST_DAY, FARTHEST_DAY)}.map((days) => new Date(days * ${MILLIS_PER_DAY}))`;
    case "timestamp":
    case "int96":
      return `${integers(-FARTHEST_MILLIS, FARTHEST_MILLIS)}.map((millis) => new Date(millis))`;
    case "decimal":
      definitions.add(DECIMALS);
      return `decimals(${field.type.precision}, ${field.type.scale})`;
    default: {
      if (dtype.startsWith("float")) return width === 4 ? "fc.float()" : "fc.double()";
      if (perMilli > 0) return integers(0, perMilli * MILLIS_PER_DAY - 1, width === 8);
      const count = 2n ** BigInt(8 * width);
      const least = dtype.startsWith("u") ? 0n : -count / 2n;
      return integers(least, least + count - 1n, width === 8);
    }
  }
}

function arbitrary(field: FieldPlan, definitions: Set<string>, indent = ""): string {
  const { kind, children, nullable } = field;
  const inner = (child: FieldPlan, at = indent): string => arbitrary(child, definitions, at);
  if (isVoid(field.type)) return "fc.constant(null)";
  let text: string;
  if (kind === "leaf") text = leafArbitrary(field, definitions);
  else if (kind === "list") text = `fc.array(${inner(children[0])}, { maxLength: 3 })`;
  else if (kind === "map") {
    const entry = children[0].children.map((child) => inner(child)).join(", ");
    const distinct = "{ maxLength: 3, selector: ([key]) => fc.stringify(key) }";
    text = `fc.uniqueArray(fc.tuple(${entry}), ${distinct}).map((entries) => new Map(entries))`;
  } else {
    const lines = children.map((child) => `${propertyName(child.name)}: ${inner(child, `${indent}  `)},`);
    text = `fc.record(${braced(lines, indent)}, { noNullPrototype: true })`;
  }
  return nullable ? `fc.option(${text})` : text;
}

/**
 * Generates a `node:test` file that writes random rows through a generated module, and reads them back. `name` is that
 * given to `generateModule`, and `modulePath` imports its output.
 *
 * @example
 * import { writeFileSync } from "node:fs";
 * import { readMetadata } from "bunquet";
 * import { generateTest } from "bunquet/schema";
 *
 * const { schema } = await readMetadata("features.parquet");
 * writeFileSync("sample.test.ts", generateTest(schema, { name: "Sample", modulePath: "./sample.js" }));
 */
export function generateTest(schema: Schema, options: { name?: string; modulePath: string }): string {
  const { name, modulePath } = checkOptions(options, { name: checkText, modulePath: checkText }, "generateTest");
  const path = checkText(modulePath, "`modulePath`");
  const root = checkSchema(schema, "the schema");
  const { row } = namesFor(name, root.name);
  const definitions = new Set<string>();
  const rows = arbitrary(root, definitions);
  return `// Generated by bunquet.
import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { type ${row}, read${row}, write${row} } from ${literal(path)};
${[...definitions].join("")}
const anyRow: fc.Arbitrary<${row}> = ${rows};

test("${row}: what is written is read back", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(anyRow), async (rows) => {
      const parts: Uint8Array[] = [];
      await write${row}(new WritableStream({ write: (part) => void parts.push(new Uint8Array(part)) }), rows);
      assert.deepStrictEqual(await read${row}(Buffer.concat(parts)), rows);
    }),
  );
});
`;
}
