// `convert`: CSV, TSV, JSON Lines or several Parquet files into one Parquet file.
// Text is read twice, first for its types and then for its values, so that no value comes too late to widen a column.
import { createWriter } from "../../api/write.ts";
import { ParquetError, show } from "../../base/errors.ts";
import { checkSchema, type FieldPlan } from "../../format/field-plan.ts";
import type { Schema } from "../../format/public-schema.ts";
import type { Writer } from "../../write/writer.ts";
import { UsageError } from "../failure.ts";
import { checkOutput, writeOutput } from "../output-guards.ts";
import { withProgress } from "../progress.ts";
import { optionsFor, type RewriteFlags, rewriteAll } from "../rewrite.ts";
import { refuseOverwriting } from "../saving.ts";
import { accessOf, locateAll, statOf } from "../sources.ts";
import { resolveNames } from "../typed-names.ts";
import { type Batch, errorAt, type TextFlags } from "./batch.ts";
import type { TextFile } from "./decoding.ts";
import { expanded } from "./folders.ts";
import { givenSchema, overridden } from "./given-schema.ts";
import { batchesOf, textFilesAt } from "./inputs.ts";
import { TextSchema } from "./text-schema.ts";
import { type Convert, converterFor } from "./values.ts";

export interface ConvertFlags extends RewriteFlags, TextFlags {
  output: string;
}

type Read = (file: TextFile) => AsyncIterable<Batch>;

/** One pass over the files, with its progress. */
function pass(
  files: readonly TextFile[],
  flags: TextFlags,
  unit: string,
  signal: AbortSignal | undefined,
  work: (read: Read) => Promise<void>,
): Promise<void> {
  const total = files.reduce((sum, { location }) => sum + (statOf(location)?.size ?? 0), 0);
  let done = 0;
  return withProgress(unit, true, (advance) => {
    const onRead = (bytes: number): void => {
      done += bytes;
      advance?.(done, total);
    };
    return work((file) => batchesOf(file, flags, onRead, signal));
  });
}

function convertColumn(batch: Batch, name: string, convert: Convert, file: TextFile): unknown[] {
  const given = batch.columns.get(name);
  const values = new Array<unknown>(batch.length).fill(null);
  let row = 0;
  try {
    for (; given && row < given.length; row++) if (given[row] !== null) values[row] = convert(given[row]);
  } catch (error) {
    throw errorAt(file.name, batch.lineOf(row), `column ${show(name)}: ${(error as Error).message}`);
  }
  return values;
}

async function writeFile(
  writer: Writer,
  file: TextFile,
  batches: AsyncIterable<Batch>,
  convertersFor: (isJson: boolean) => [string, Convert][],
): Promise<void> {
  let converters: [string, Convert][] | undefined;
  for await (const batch of batches) {
    converters ??= convertersFor(!batch.delimiter);
    const columns = converters.map(([name, convert]) => [name, convertColumn(batch, name, convert, file)]);
    const firstRow = writer.stats.rows + writer.buffered;
    try {
      await writer.addAll(Object.fromEntries(columns));
    } catch (error) {
      if (!(error instanceof ParquetError) || error.row === undefined) throw error;
      throw errorAt(file.name, batch.lineOf(error.row - firstRow), error.message.replace(`, row ${error.row}:`, ":"));
    }
  }
}

async function convertText(files: readonly TextFile[], given: Schema | undefined, flags: ConvertFlags): Promise<void> {
  await writeOutput(flags.output, flags, false, async (to, signal) => {
    const seen = new TextSchema(flags);
    await pass(files, flags, "bytes checked", signal, async (read) => {
      for (const [index, file] of files.entries()) await seen.addFile(file, index, read(file));
    });
    const schema = seen.settle(given);
    const fields: readonly FieldPlan[] = checkSchema(schema, "--schema").children;
    const [bloomFilters, partitionBy] = [flags.bloomFilters, flags.partitionBy].map(
      (names) => names && resolveNames(names, (name) => seen.columns.has(name)),
    );
    const writer = createWriter(to, {
      ...optionsFor(undefined, { ...flags, bloomFilters, partitionBy }),
      existing: flags.existing,
      schema,
      signal,
      s3: accessOf(flags).s3,
    });
    try {
      await pass(files, flags, "bytes converted", signal, async (read) => {
        for (const [index, file] of files.entries()) {
          await writeFile(writer, file, read(file), (isJson) =>
            fields.map((field) => [field.name, converterFor(field, seen.columns.get(field.name), index, isJson)]),
          );
        }
      });
      await writer.close();
    } finally {
      await writer.abort();
    }
  });
}

export async function convert(inputs: string[], flags: ConvertFlags): Promise<void> {
  await checkOutput(flags.output, flags);
  const given = flags.schema === undefined ? undefined : await givenSchema(flags.schema, accessOf(flags));
  const locations = (await locateAll(inputs)).flatMap((location) => expanded(location, flags));
  const texts: (TextFile[] | undefined)[] = [];
  for (const location of locations) texts.push(await textFilesAt(location, flags, accessOf(flags)));
  if (texts.every((files) => files !== undefined)) {
    if (flags.tableVersion !== undefined) throw new UsageError("--table-version is for a Delta table, not for text");
    if (flags.partitionTimeZone !== undefined)
      throw new UsageError("--partition-time-zone is for a Delta table, not for text");
    // A remote file has by now been copied, so only its argument shows that it is the output.
    for (const location of [...locations, ...texts.flat().map((file) => file.location)])
      refuseOverwriting(location, flags.output);
    return convertText(texts.flat(), given, flags);
  }
  if (texts.some((files) => files !== undefined)) {
    const [parquet, text] = [texts.indexOf(undefined), texts.findIndex(Boolean)].map((index) => index + 1);
    throw new UsageError(`input ${text} is text, and input ${parquet} is Parquet or missing; convert the text first`);
  }
  await rewriteAll(
    locations,
    flags.output,
    flags,
    given && (({ fields }) => overridden(fields, given, flags.missingColumns === "null")),
  );
}
