// `--schema`: the columns whose types the user gives.
import { defineSchema, type FieldType, t } from "../../api/schema/builder.ts";
import { parseSchema } from "../../api/schema/parse.ts";
import { show } from "../../base/errors.ts";
import { suggestion } from "../../base/suggest.ts";
import { type Field, Schema } from "../../format/public-schema.ts";
import { schemaIn } from "../codegen.ts";
import { UsageError } from "../failure.ts";
import { type Access, locate, statOf } from "../sources.ts";

const SYNONYMS: Record<string, string> = {
  text: "string",
  varchar: "string",
  bool: "boolean",
  int: "int64",
  integer: "int64",
  bigint: "int64",
  float: "float64",
  double: "float64",
};

function typeNamed(text: string): FieldType {
  const name = text.toLowerCase().replaceAll(" ", "");
  const [, precision, scale = 0] = /^decimal\((\d+)(?:,(\d+))?\)$/.exec(name) ?? [];
  if (precision) return t.decimal(Number(precision), Number(scale));
  const [, kind, unit = "us"] = /^(time|timestamp|timestamptz)(?:[[(](ms|us|ns)[\])])?$/.exec(name) ?? [];
  if (kind) return t[kind === "time" ? "time" : "timestamp"](unit as "us", { utc: kind === "timestamptz" });
  const plain = Object.hasOwn(SYNONYMS, name) ? SYNONYMS[name] : name;
  if (/^(u?int(8|16|32|64)|float(16|32|64)|string|boolean|date|uuid|json|binary)$/.test(plain))
    return t[plain as "string"]();
  throw new UsageError(
    `--schema: ${show(text)} is no type; try string, int64, float64, decimal(9,2), date or timestamp`,
  );
}

/** From a file of message text, a Parquet file, message text itself, or `name:type,name:type`. */
export async function givenSchema(argument: string, access: Access): Promise<Schema> {
  if (statOf(argument) || /^(https?|s3):\/\//.test(argument)) return schemaIn(await locate(argument), access);
  if (/[;{]/.test(argument)) return parseSchema(argument);
  const fields = argument.split(/,(?!\s*\d+\s*\))/).map((pair) => {
    const [, name, type] = /^(.+)[:=]([^:=\\/]+)$/.exec(pair) ?? [];
    if (!name) throw new UsageError(`--schema: ${show(pair)} is neither a file nor of the form name:type`);
    return [name.trim(), typeNamed(type).optional()] as const;
  });
  return defineSchema(fields);
}

/** The fields, with those that were given in place of their namesakes. */
export function overridden(fields: readonly Field[], given: Schema, allowsMissing: boolean): Schema {
  const names = fields.map(({ name }) => name);
  const missing = given.fields.filter(({ name }) => !names.includes(name));
  if (missing.length > 0 && !allowsMissing) {
    const { name } = missing[0];
    const advice = `--missing-columns null fills it with nulls.${suggestion(name, names)}`;
    throw new UsageError(`--schema names the column ${show(name)}, which the input lacks; ${advice}`);
  }
  const byName = new Map(given.fields.map((field) => [field.name, field]));
  return new Schema(given.name, [...fields.map((field) => byName.get(field.name) ?? field), ...missing]);
}
