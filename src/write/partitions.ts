// Spreads rows over Hive's `key=value` folders, with a file in each.
import { mkdirSync, rmdirSync } from "node:fs";
import { dirname } from "node:path";
import { inFlight } from "../dataset/flight.ts";
import { NULL_TEXT } from "../dataset/partitions.ts";
import { viewOf } from "../dtype.ts";
import { invalid, ParquetError } from "../errors.ts";
import type { Steps } from "../native/job.ts";
import { Turns } from "../read/turns.ts";
import type { PathSource } from "../source/source.ts";
import { sample, suggestion } from "../suggest.ts";
import type { ColumnData } from "../table/data.ts";
import { type LeafType, leafType } from "../table/leaf-type.ts";
import { MILLIS_PER_DAY, toDate } from "../table/scalars.ts";
import { ROW_BLOCK, valuesOf } from "../table/values.ts";
import { Misfit, RowBuilder, type Vector } from "./builders.ts";
import { FileDestination, fileFault, syncFolder } from "./destination.ts";
import { FileSink, GROUP_BYTES, type Sink, type WriteStats } from "./file-sink.ts";
import { Layout } from "./layout.ts";
import type { CheckedWriteOptions } from "./options.ts";
import type { FieldPlan } from "./plan.ts";

const FILE_NAME = "part-0.parquet";
/** What file systems allow. */
const LONGEST_NAME = 255;
/** Single rows are spread once there are this many, or their bytes reach the second. */
const STAGED_ROWS = 16 << 10;
const STAGED_BYTES = 8 << 20;

/** Nothing is left that a file system or a reader gives a meaning to. */
function escaped(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*~]|^[_.]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** As readers of Hive folders parse them. */
function textOf(value: unknown, { kind, dtype }: LeafType): string {
  if (value instanceof Date)
    return kind === "date"
      ? value.toISOString().split("T")[0]
      : value
          .toISOString()
          .replace("T", " ")
          .replace(/(\.000)?Z$/, "");
  if (dtype === "float32" && typeof value === "number") {
    for (let digits = 1; digits < 9; digits++)
      if (Math.fround(Number(value.toPrecision(digits))) === value) return String(Number(value.toPrecision(digits)));
  }
  return String(value);
}

class Key {
  readonly #type: LeafType;

  constructor(
    readonly field: FieldPlan,
    readonly position: number,
  ) {
    const type = field.kind === "leaf" ? leafType(field.type) : undefined;
    // A folder's name could not hold the whole of a finer timestamp.
    if (!type || type.kind === "binary" || (type.text.startsWith("timestamp") && type.perMilli > 1)) {
      throw invalid(
        `a column of the type ${type?.text ?? field.kind} cannot be in \`partitionBy\`; use text, numbers, booleans or dates`,
        { column: field.path },
      );
    }
    if (field.name === "") throw invalid("a column with no name cannot be in `partitionBy`");
    this.#type = type;
  }

  folderOf(value: unknown): string {
    const folder = `${escaped(this.field.name)}=${value === null ? NULL_TEXT : escaped(textOf(value, this.#type))}`;
    if (folder.length <= LONGEST_NAME) return folder;
    throw new Misfit(
      "LIMIT_EXCEEDED",
      `the value makes a folder's name of ${folder.length} bytes, and ${LONGEST_NAME} are allowed`,
      this.field.path,
    );
  }

  /** Text can be too long, and a stored date can lie beyond the range of a Date. */
  get mayRefuse(): boolean {
    return ["string", "date", "timestamp"].includes(this.#type.kind);
  }

  /** Of a value that fits the column. */
  check(value: unknown): void {
    if (typeof value === "string" && 9 * (value.length + this.field.name.length) >= LONGEST_NAME) this.folderOf(value);
    const millis =
      this.#type.kind === "string" || !this.mayRefuse
        ? 0
        : Number(value) * (this.#type.kind === "date" && typeof value !== "object" ? MILLIS_PER_DAY : 1);
    if (!toDate(millis))
      throw new Misfit(
        "TYPE_MISMATCH",
        "the value lies beyond the range of a Date, so it cannot name a folder",
        this.field.path,
      );
  }

  /** The folder of each row from `start` to `end`. */
  folders({ children }: Vector, start: number, end: number, firstRow = 0): string[] {
    const known = new Map<unknown, string>();
    return valuesOf(this.#columnOf(children[this.position], start, end, firstRow), 0, end - start).map((value, i) => {
      const id = value instanceof Date ? value.getTime() : value;
      try {
        if (!known.has(id)) known.set(id, this.folderOf(value));
      } catch (error) {
        throw error instanceof Misfit ? error.at(firstRow + start + i) : error;
      }
      return known.get(id) as string;
    });
  }

  /** A copy of some slots, in the form that reading gives. */
  #columnOf(vector: Vector, start: number, end: number, firstRow: number): ColumnData {
    const { field } = this;
    const type = this.#type;
    const copy = new RowBuilder(field);
    copy.copy(vector, start, end);
    const { validity, offsets, values } = copy.vector();
    return {
      shape: { kind: "leaf", name: field.name, node: 0, id: 0, nullable: true, definition: 0, children: [] },
      node: field.type,
      type,
      length: end - start,
      nullCount: 0,
      validity,
      offsets,
      values: viewOf(type.dtype, (values as Uint8Array).buffer),
      children: [],
      options: {},
      locate: (slot) => ({ column: field.path, row: firstRow + start + slot }),
    };
  }
}

export class PartitionSink implements Sink {
  readonly builder: RowBuilder;
  readonly checks: Map<FieldPlan, (value: unknown) => void>;
  readonly #keys: Key[];
  readonly #layout: Layout;
  readonly #files = new Map<string, FileSink>();
  /** Those that we made, outer ones first. */
  readonly #folders: string[] = [];
  #interruption?: { reason: unknown };

  constructor(
    plan: FieldPlan,
    private readonly root: PathSource,
    options: CheckedWriteOptions,
    isSync: boolean,
    private readonly stats: WriteStats,
  ) {
    const names = plan.children.map(({ name }) => name);
    this.#keys = (options.partitionBy as string[]).map((column, i, all) => {
      if (all.indexOf(column) < i) throw invalid("`partitionBy` names it twice", { column });
      if (names.includes(column)) return new Key(plan.children[names.indexOf(column)], names.indexOf(column));
      const hint = suggestion(column, names) || ` The data has ${sample(names)}.`;
      throw new ParquetError("COLUMN_NOT_FOUND", `\`partitionBy\` names no top-level column.${hint}`, { column });
    });
    if (this.#keys.length === names.length)
      throw invalid("`partitionBy` names every column, which leaves the files none");
    this.#layout = new Layout({ ...plan, children: this.#withoutKeys(plan.children) }, plan, options, isSync);
    this.checks = new Map(this.#keys.map((key) => [key.field, (value) => key.check(value)]));
    this.builder = new RowBuilder(plan, this.checks);
  }

  #withoutKeys<T>(children: readonly T[]): T[] {
    return children.filter((_, i) => !this.#keys.some(({ position }) => position === i));
  }

  get isFull(): boolean {
    return this.builder.length >= STAGED_ROWS || this.builder.bytes >= STAGED_BYTES;
  }

  *spill(): Steps<void> {
    yield* this.#spread(this.builder.vector(), this.builder.length);
    this.builder.clear();
  }

  check(vector: Vector, rows: number, firstRow: number): void {
    for (const key of this.#keys) {
      for (let start = 0; key.mayRefuse && start < rows; start += ROW_BLOCK)
        key.folders(vector, start, Math.min(rows, start + ROW_BLOCK), firstRow);
    }
  }

  *append(vector: Vector, rows: number): Steps<void> {
    yield* this.spill();
    yield* this.#spread(vector, rows);
  }

  *#spread(vector: Vector, rows: number): Steps<void> {
    const stored = { ...vector, children: this.#withoutKeys(vector.children) };
    const turns = new Turns(this.#layout.isSync, this.#layout.options.signal);
    for (let first = 0; first < rows; first += STAGED_ROWS) {
      const count = Math.min(rows - first, STAGED_ROWS);
      const paths = this.#keys
        .map((key) => key.folders(vector, first, first + count))
        .reduce((outer, inner) => outer.map((path, i) => `${path}/${inner[i]}`));
      for (let start = 0; start < count; ) {
        const file = this.#fileFor(paths[start]);
        const limit = Math.min(count, start + Math.min(file.rowsLeft, 1024));
        let end = start + 1;
        while (end < limit && paths[end] === paths[start]) end++;
        file.builder.copy(stored, first + start, first + end);
        start = end;
        if (file.isFull) yield* file.rest();
      }
      yield* this.#keepToBudget();
      yield* turns.take();
    }
  }

  /** All the files share one row group's worth of memory. The fullest go first. */
  *#keepToBudget(): Steps<void> {
    const files = [...this.#files.values()];
    let bytes = files.reduce((sum, { builder }) => sum + builder.bytes, 0);
    if (bytes <= 2 * GROUP_BYTES) return;
    for (const file of files.sort((a, b) => b.builder.bytes - a.builder.bytes)) {
      if (bytes <= GROUP_BYTES) return;
      bytes -= file.builder.bytes;
      yield* file.rest();
    }
  }

  #fileFor(folder: string): FileSink {
    if (this.#interruption) throw this.#interruption.reason;
    const known = this.#files.get(folder);
    if (known) return known;
    const within = (root: string): string => `${root.replace(/\/+$/, "")}/${folder}/${FILE_NAME}`;
    const place: PathSource = { kind: "path", path: within(this.root.path), name: within(this.root.name) };
    this.#makeFolder(dirname(place.path));
    const file = new FileSink(this.#layout, new FileDestination(place, this.#layout.isSync), this.stats);
    this.#files.set(folder, file);
    return file;
  }

  #makeFolder(path: string): void {
    try {
      mkdirSync(path);
      this.#folders.push(path);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EEXIST") return;
      if (code !== "ENOENT" || path === dirname(path)) throw fileFault("make a folder", error, this.root.name);
      this.#makeFolder(dirname(path));
      mkdirSync(path);
      this.#folders.push(path);
    }
  }

  *#forEachFile(work: (file: FileSink) => Steps<void>): Steps<void> {
    const { isSync, options } = this.#layout;
    yield* inFlight([...this.#files.values()], { isSync, signal: options.signal }, work);
  }

  *flush(): Steps<void> {
    yield* this.spill();
    yield* this.#forEachFile((file) => file.rest());
  }

  /** No file takes its name before all are complete. */
  *close(): Steps<void> {
    yield* this.spill();
    this.#makeFolder(this.root.path);
    yield* this.#forEachFile((file) => file.finish());
    yield* this.#forEachFile((file) => file.commit());
    for (const parent of new Set(this.#folders.map((folder) => dirname(folder))))
      yield* syncFolder(parent, this.#layout.isSync);
  }

  interrupt(reason: unknown): void {
    this.#interruption ??= { reason };
    for (const file of this.#files.values()) file.interrupt(reason);
  }

  *discard(): Steps<void> {
    for (const file of this.#files.values()) yield* file.discard();
    for (const folder of this.#folders.splice(0).reverse()) {
      try {
        rmdirSync(folder);
      } catch {
        // Someone else has put a file there.
      }
    }
  }
}
