// `codegen`: a TypeScript module for a schema, and a test of it.

import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { dirname, isAbsolute, relative } from "node:path";
import { generateModule, generateTest } from "../api/schema/generate.ts";
import { parseSchema } from "../api/schema/parse.ts";
import { ParquetError } from "../base/errors.ts";
import { withSlashes } from "../base/paths.ts";
import type { Schema } from "../format/public-schema.ts";
import { fileError } from "../write/destination.ts";
import { schemaOf } from "./describe.ts";
import { escapeLines } from "./escape.ts";
import { UsageError } from "./failure.ts";
import { guardReplacing, refuseOverwriting, save } from "./saving.ts";
import { type Access, accessOf, type Location, labelOf, locate, type RemoteFlags, statOf } from "./sources.ts";
import { isTerminal, print, STDOUT } from "./streams.ts";

export interface CodegenFlags extends RemoteFlags {
  name?: string;
  output?: string;
  test?: string;
  force?: boolean;
}

const LONGEST_TEXT = 64 << 20;

/** UTF-8, or UTF-16 as PowerShell's `>` saves it. Without a byte-order mark, the first letter's zero byte shows that. */
function decoded(bytes: Buffer, location: Location): string | undefined {
  const start = bytes.toString("latin1", 0, 2);
  const isBigEndian = /^(\xfe\xff|\0[\s!-~])/.test(start);
  if ((isBigEndian || /^(\xff\xfe|[\s!-~]\0)/.test(start)) && bytes.length % 2 === 0)
    return (isBigEndian ? bytes.swap16() : bytes).toString("utf16le").replace(/^\ufeff/, "");
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  if (bytes.includes(0)) return undefined;
  // Its code page is not known, and a guess would misspell the columns' names.
  throw new Error(`${labelOf(location)}: this is not Parquet, nor text in UTF-8 or UTF-16; save a schema as UTF-8`);
}

/** Undefined for anything but a local file of text. */
function textOf(location: Location): string | undefined {
  const stats = statOf(location);
  if (!stats?.isFile() || stats.size > LONGEST_TEXT) return undefined;
  const bytes = Buffer.alloc(stats.size);
  try {
    const descriptor = typeof location === "number" ? location : openSync(location, "r");
    readSync(descriptor, bytes, 0, Math.min(4, bytes.length), 0);
    const isParquet = /^PAR[1E]/.test(bytes.toString("latin1", 0, 4));
    if (!isParquet) readSync(descriptor, bytes, 0, bytes.length, 0);
    if (descriptor !== location) closeSync(descriptor);
    if (isParquet) return undefined;
  } catch (error) {
    throw fileError("read the file", error, labelOf(location));
  }
  return decoded(bytes, location);
}

function parsed(text: string, location: Location): Schema {
  try {
    return parseSchema(text);
  } catch (error) {
    // The parser says INVALID_ARGUMENT, but this is a bad file and must not exit as wrong usage.
    throw error instanceof ParquetError ? new Error(`${labelOf(location)}: ${error.message}`) : error;
  }
}

/** Of a Parquet source, or of a file of message text. */
export async function schemaIn(location: Location, access: Access): Promise<Schema> {
  const text = textOf(location);
  return text === undefined ? schemaOf([location], access) : parsed(text, location);
}

export async function codegen(source: string, flags: CodegenFlags): Promise<void> {
  const { name, output = "-", test } = flags;
  if (test !== undefined && (output === "-" || test === "-" || relative(test, output) === ""))
    throw new UsageError("the test imports the module, so --test and --output must each name a file of its own");
  const access = accessOf(flags);
  const location = await locate(source);
  const schema = await schemaIn(location, access);
  const module = generateModule(schema, { name });
  if (output === "-") return print(isTerminal(STDOUT) ? escapeLines(module) : module);
  const files = new Map([[output, module]]);
  if (test !== undefined) {
    const path = withSlashes(relative(dirname(test), output));
    if (isAbsolute(path)) throw new UsageError("the test imports the module, so both must be on one drive");
    files.set(test, generateTest(schema, { name, modulePath: path.startsWith("../") ? path : `./${path}` }));
  }
  for (const path of files.keys()) refuseOverwriting(location, path);
  // Every question comes first, so that a no leaves both files as they were.
  const reports = new Map<string, (() => Promise<void>) | undefined>();
  for (const [path, content] of files) reports.set(path, await guardReplacing(path, flags, content));
  for (const [path, content] of files) {
    await save(path, content);
    await reports.get(path)?.();
  }
}
