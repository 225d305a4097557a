// Parquet's `message … { }` text as a Schema. Files hold annotations that do not suit their types, and such a schema
// must parse too, so types are checked only where the schema is used.
import { expected } from "../../base/arguments.ts";
import { suggestion } from "../../base/suggest.ts";
import { EDGE_ALGORITHMS, geospatialText } from "../../format/geospatial.ts";
import { parseGeospatial } from "../../format/geospatial-parameters.ts";
import { type Field, Schema } from "../../format/public-schema.ts";
import { LogicalType, PhysicalType, Repetition } from "../../native/abi.ts";
import { Tokenizer } from "./tokenizer.ts";

/** The same limit as `max_depth` in zig-src/format/schema.zig. */
const DEEPEST_GROUP = 400;

const REPETITIONS = new Map(Repetition.map((repetition) => [repetition.toUpperCase(), repetition]));

const TYPES = new Map<string, Field["physicalType"]>([
  ...PhysicalType.filter((type) => type !== "GROUP").map((type) => [type, type] as const),
  ["BINARY", "BYTE_ARRAY"],
  ["GROUP", null],
]);

/** Each name of an annotation, and what we print for it. The older ones are parquet.thrift's ConvertedType. */
const ANNOTATIONS = new Map<string, string | null>([
  ...LogicalType.map((name) => [name, name] as const),
  ...[8, 16, 32, 64].flatMap((bits) => [
    [`INT_${bits}`, `INT(${bits},true)`] as const,
    [`UINT_${bits}`, `INT(${bits},false)`] as const,
  ]),
  ...["TIME", "TIMESTAMP"].flatMap((kind) =>
    ["MILLIS", "MICROS"].map((unit) => [`${kind}_${unit}`, `${kind}(${unit},true)`] as const),
  ),
  ["UTF8", "STRING"],
  ["INTEGER", "INT"],
  ["NULL", "UNKNOWN"],
  ["NONE", null],
]);

const UNITS = new Map(
  ["MILLI", "MICRO", "NANO"].flatMap((unit) => [`${unit}S`, `${unit}SECONDS`].map((name) => [name, `${unit}S`])),
);

interface Parameter {
  /** The names that other tools print before `=`, in lower case. */
  readonly labels: readonly string[];
  readonly read: (tokenizer: Tokenizer) => string | number | null;
  readonly defaultValue?: number;
}

const BOOLEANS = new Map(["true", "false"].map((text) => [text.toUpperCase(), text]));
const readBoolean = (tokenizer: Tokenizer): string => choose(tokenizer, BOOLEANS, "true or false");

const TIME_PARAMETERS: readonly Parameter[] = [
  { labels: ["unit", "timeunit"], read: (tokenizer) => choose(tokenizer, UNITS, "MILLIS, MICROS or NANOS") },
  { labels: ["isadjustedtoutc"], read: readBoolean },
];

const PARAMETERS = new Map<string | null, readonly Parameter[]>([
  ["TIME", TIME_PARAMETERS],
  ["TIMESTAMP", TIME_PARAMETERS],
  [
    "INT",
    [
      { labels: ["bitwidth"], read: (tokenizer) => tokenizer.integer("a bit width") },
      { labels: ["issigned"], read: readBoolean },
    ],
  ],
  [
    "DECIMAL",
    [
      { labels: ["precision"], read: (tokenizer) => tokenizer.integer("a precision") },
      { labels: ["scale"], read: (tokenizer) => tokenizer.integer("a scale"), defaultValue: 0 },
    ],
  ],
]);

const LABEL = /(\w{1,40}) {0,8}=/y;
// Arrow's C++ library prints these. It does not quote names, so a name extends up to whatever can follow one.
const PYTHON_HEADING = /<pyarrow[^>\n]{0,100}>/y;
const ARROW_ROOT = /(?:required|repeated) group field_id=-?\d{1,10} /y;
const ARROW_FIELD_ID = /field_id=(-?\d{1,10}) /y;
const ARROW_FLAG = /(?:is_from_converted_type|force_set_converted_type)=(?:true|false)/y;
const ARROW_NAME_END = new RegExp(`[;\\r\\n]| ?\\{| \\((?:${[...ANNOTATIONS.keys()].join("|")})[()]`, "gi");
const RUST_FIELD_ID = /\[(-?\d{1,10})\]/y;

function choose<T>(tokenizer: Tokenizer, choices: ReadonlyMap<string, T>, what: string): T {
  const word = tokenizer.word();
  if (choices.has(word)) return choices.get(word) as T;
  throw tokenizer.expected(what, word && word.length < 40 ? suggestion(word, [...choices.keys()]) : "");
}

function parseParameters(tokenizer: Tokenizer, kind: string, parameters: readonly Parameter[]): string {
  const values = new Map<Parameter, string | number | null>();
  tokenizer.expect("(", `"(" and the parameters of ${kind}`);
  do {
    if (tokenizer.match(ARROW_FLAG)) continue;
    const label = tokenizer.match(LABEL)?.[1].toLowerCase();
    const parameter = parameters.find((each) => !values.has(each) && (!label || each.labels.includes(label)));
    if (!parameter)
      throw tokenizer.error(`${kind} takes ${parameters.map(({ labels }) => labels[0]).join(" and ")}, once each`);
    values.set(parameter, parameter.read(tokenizer));
  } while (tokenizer.accept(","));
  tokenizer.expect(")");
  const missing = parameters.find((each) => !values.has(each) && each.defaultValue === undefined);
  if (missing) throw tokenizer.error(`${kind} also needs its ${missing.labels[0]}`);
  return `${kind}(${parameters.map((each) => values.get(each) ?? each.defaultValue).join()})`;
}

function parseAnnotation(tokenizer: Tokenizer): string | null {
  let text = choose(tokenizer, ANNOTATIONS, "an annotation, such as STRING");
  const parameters = PARAMETERS.get(text);
  if (parameters) text = parseParameters(tokenizer, text as string, parameters);
  // A Schema does not keep a variant's version.
  else if (text === "VARIANT" && tokenizer.accept("(")) tokenizer.upToClosingBracket();
  else if (text?.startsWith("GEO") && tokenizer.accept("(")) {
    const geospatial = parseGeospatial(text, tokenizer.upToClosingBracket());
    if (!geospatial)
      throw tokenizer.error(`expected a reference system, and for GEOGRAPHY one of ${EDGE_ALGORITHMS.join(", ")}`);
    text = geospatialText(text, geospatial);
  }
  tokenizer.expect(")");
  return text;
}

function printedId(tokenizer: Tokenizer, match: readonly string[] | undefined): number | null {
  const id = Number(match?.[1] ?? -1);
  if ((id | 0) !== id) throw tokenizer.error("a field id must be a 32-bit integer");
  return id === -1 ? null : id;
}

function parseField(tokenizer: Tokenizer, depth: number): Field {
  const repetition = choose(
    tokenizer,
    REPETITIONS,
    `required, optional${depth > 0 ? ', repeated or "}"' : " or repeated"}`,
  );
  const isString = tokenizer.match(/string\b/iy) !== undefined;
  const physicalType = isString ? "BYTE_ARRAY" : choose(tokenizer, TYPES, "a type, such as int32, binary or group");
  let typeLength: number | null = null;
  if (physicalType === "FIXED_LEN_BYTE_ARRAY") {
    tokenizer.expect("(", '"(" and a length');
    typeLength = tokenizer.integer("a length", 0, 2 ** 32 - 1);
    tokenizer.expect(")");
  }
  const arrowId = tokenizer.match(ARROW_FIELD_ID, true);
  const name = arrowId ? tokenizer.upTo(ARROW_NAME_END) : tokenizer.name();
  let fieldId = printedId(tokenizer, arrowId ?? tokenizer.match(RUST_FIELD_ID));
  const logicalType = tokenizer.accept("(") ? parseAnnotation(tokenizer) : isString ? "STRING" : null;
  if (fieldId === null && tokenizer.accept("=")) fieldId = tokenizer.integer("a field id");
  if (physicalType !== null && !tokenizer.accept(";"))
    throw tokenizer.expected('";"', " A name with spaces or punctuation needs double quotes.");
  const children = physicalType === null ? parseGroup(tokenizer, depth + 1) : [];
  return { name, repetition, physicalType, logicalType, typeLength, fieldId, metadata: new Map(), children };
}

function parseGroup(tokenizer: Tokenizer, depth: number): Field[] {
  tokenizer.expect("{");
  if (depth > DEEPEST_GROUP + 1) throw tokenizer.error(`groups are nested more than ${DEEPEST_GROUP} levels deep`);
  const fields: Field[] = [];
  while (!tokenizer.accept("}")) fields.push(parseField(tokenizer, depth));
  tokenizer.accept(";");
  return fields;
}

/**
 * Parses a schema from the text that `Schema.toString` or another Parquet tool prints. The `message` around the fields
 * may be left out.
 *
 * @example
 * import { write } from "bunquet";
 * import { parseSchema } from "bunquet/schema";
 *
 * const schema = parseSchema("message pet { required binary name (STRING); optional int32 age; }");
 * await write("pets.parquet", [{ name: "Rex", age: 3 }], { schema });
 */
export function parseSchema(text: string): Schema {
  if (typeof text !== "string") throw expected("the schema's text", "a string", text);
  const tokenizer = new Tokenizer(text);
  tokenizer.match(PYTHON_HEADING);
  const isArrow = tokenizer.match(ARROW_ROOT) !== undefined;
  if (isArrow || tokenizer.match(/message\b/iy)) {
    const schema = new Schema(isArrow ? tokenizer.upTo(ARROW_NAME_END) : tokenizer.name(), parseGroup(tokenizer, 1));
    if (!tokenizer.isAtEnd) throw tokenizer.expected("the end of the text");
    return schema;
  }
  if (!tokenizer.match(/(?=required|optional|repeated)/iy)) throw tokenizer.expected('"message"');
  const fields: Field[] = [];
  while (!tokenizer.isAtEnd) fields.push(parseField(tokenizer, 0));
  return new Schema("schema", fields);
}
