// The first pass over the text files, which settles the schema.
import { defineSchema } from "../../api/schema/builder.ts";
import { show } from "../../base/errors.ts";
import { warn } from "../../base/warnings.ts";
import type { Schema } from "../../format/public-schema.ts";
import { type Batch, GUESSED, type TextFlags } from "./batch.ts";
import { looksLikeValue } from "./csv-layout.ts";
import type { TextFile } from "./decoding.ts";
import { overridden } from "./given-schema.ts";
import { Inference } from "./inference.ts";

/** Text after so many rows of numbers or dates is probably a slip, and is pointed out. */
const LATE_ROW = 20;
const MOST_COLUMNS = 100_000;

/** Such as $12.50, 12,5 %, 3 kg, (7.25) or 7.25-. */
const AMOUNT =
  /^\s*(?:[-+(]?\p{Sc} ?-?\d[\d.,]*\)?|[-+]?\d[\d.,' \xa0]*(?:[\p{Sc}%-]|\s\p{L}{1,3})|\(\d[\d.,]*\))\s*$/u;

/** Such as 2024-02-30, or 2,5 among numbers with a point. Digits alone are a code such as 01234, and rightly text. */
function isMisfit(value: unknown): boolean {
  return typeof value === "string" && looksLikeValue(value) && /[.,:/-]/.test(value);
}

/** Where at least half the cells are numbers, the first that is not plainly one, such as a label or $5. Else -1. */
function strayText(cells: readonly (string | null)[]): number {
  const filled = cells.filter((cell) => cell !== null);
  const isMostlyNumbers =
    2 * filled.filter((cell) => looksLikeValue(cell) || AMOUNT.test(cell)).length >= filled.length;
  return isMostlyNumbers ? cells.findIndex((cell) => cell && (!looksLikeValue(cell) || AMOUNT.test(cell))) : -1;
}

export class TextSchema {
  readonly columns = new Map<string, Inference>();
  readonly #unnamed = new Set<string>();
  /** The names in each CSV file's header. */
  readonly #headers = new Map<TextFile, string[]>();
  readonly #lateText = new Map<string, string>();
  #rows = 0;

  constructor(private readonly flags: TextFlags & { missingColumns?: "error" | "null" }) {}

  #addColumn(name: string, batch: Batch, file: TextFile): void {
    const column = this.columns.get(name) ?? new Inference(this.flags);
    this.columns.set(name, column);
    const values = batch.columns.get(name) as readonly unknown[];
    const wasText = column.isText;
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      if (value === null) continue;
      const wasTyped = !column.isText && !column.isEmpty;
      if (batch.delimiter) column.addCell(value as string);
      else column.addJson(value);
      if (wasTyped && column.isText && (this.#rows + row >= LATE_ROW || isMisfit(value)))
        this.#lateText.set(name, `${file.name} has ${show(value)} on line ${batch.lineOf(row)}`);
    }
    if (wasText || !column.isText || !batch.delimiter || this.#lateText.has(name)) return;
    const stray = strayText(values as (string | null)[]);
    if (stray >= 0) this.#lateText.set(name, `${file.name} has ${show(values[stray])} on line ${batch.lineOf(stray)}`);
  }

  async addFile(file: TextFile, index: number, batches: AsyncIterable<Batch>): Promise<void> {
    let last: Batch | undefined;
    for await (const batch of batches) {
      for (const name of batch.columns.keys()) this.#addColumn(name, batch, file);
      if (this.columns.size > MOST_COLUMNS)
        throw new Error(`${file.name}: there are more than ${MOST_COLUMNS} columns`);
      this.#rows += batch.length;
      last = batch;
    }
    for (const name of last?.unnamed ?? []) this.#unnamed.add(name);
    if (last?.delimiter) this.#headers.set(file, [...last.columns.keys()]);
    const proven = new Set([...this.columns.values()].map((column) => column.provenMark));
    for (const column of this.columns.values()) column.endFile(index, last?.delimiter, proven);
  }

  #refuseMissing(names: readonly string[]): void {
    for (const [file, header] of this.#headers) {
      const has = new Set(header);
      const missing = names.find((name) => !has.has(name));
      if (missing !== undefined)
        throw new Error(`${file.name} lacks the column ${show(missing)}; --missing-columns null fills it with nulls`);
    }
  }

  settle(given: Schema | undefined): Schema {
    const kept = [...this.columns].filter(([name, column]) => !(column.isEmpty && this.#unnamed.has(name)));
    if (kept.length === 0 && given) return given;
    if (kept.length === 0) throw new Error("the input is empty, so its columns are not known; give --schema");
    const allowsMissing = this.flags.missingColumns === "null";
    if (!allowsMissing) this.#refuseMissing(kept.map(([name]) => name));
    const declared = new Set(given?.fields.map(({ name }) => name));
    const fields = kept.map(([name, column]) => {
      const note = (path: string, message: string): void => {
        if (!declared.has(name)) warn(GUESSED, `column ${show(path)} ${message}`);
      };
      const late = this.#lateText.get(name);
      if (late) note(name, `is text, because ${late}; --null or --schema decides otherwise`);
      return [name, column.type(name, note)] as const;
    });
    const inferred = defineSchema(fields);
    return given ? overridden(inferred.fields, given, allowsMissing) : inferred;
  }
}
