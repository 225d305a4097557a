// Fills a caller's target with numbers from one file.
import { type Checked, checkCount, checkRange, expected, listOf, oneOf } from "../arguments.ts";
import { cellBits, type Dtype } from "../dtype.ts";
import { invalid, ParquetError, show } from "../errors.ts";
import { type Layout, MOST_TARGET_COLUMNS, Selected, type Span, TargetColumn } from "../native/abi.ts";
import { type Job, perform, type Steps } from "../native/job.ts";
import { type Bytes, inspectArray, type NamedRegion, NO_REGION, type Pins, refuseOverlap } from "../native/memory.ts";
import type { Opened } from "../source/open.ts";
import { READ_CHECKS } from "./options.ts";
import { Reading, type ReadStats, type SinkFields } from "./reading.ts";
import type { Selection } from "./selection.ts";
import { type CheckedTarget, type Need, place } from "./target.ts";

export const INTO_CHECKS = {
  ...READ_CHECKS,
  targetColumns: listOf(checkCount),
  targetRows: listOf(checkRange),
  nulls(value: unknown, name: string): "error" | number | bigint {
    if (value === "error" || typeof value === "number" || typeof value === "bigint") return value;
    throw expected(name, 'a number, a bigint or "error"', value);
  },
  validity: listOf((value, name): Bytes => {
    const bitmap = inspectArray(value, name);
    if (bitmap?.dtype !== "uint8") throw expected(name, "a Uint8Array", value);
    return bitmap;
  }),
  cast: oneOf(["exact", "round"]),
};

export type IntoOptions = Checked<typeof INTO_CHECKS>;

/** What is read, before it is known into what. */
export interface NumberRead {
  readonly need: Need;
  readonly rows: number;
  /** Each column's own. */
  readonly naturalDtypes: readonly Dtype[];
  fill(target: CheckedTarget, isTargetFresh: boolean): Steps<ReadStats>;
}

/** The dtype for a matrix of these columns, where the caller names none. */
export function commonDtype(dtypes: readonly Dtype[]): Dtype {
  return new Set(dtypes).size === 1 ? dtypes[0] : "float64";
}

/** One file's part in that. */
export interface FileShare {
  /** Undefined for a column that this file does not fill. */
  readonly leaves: readonly (number | undefined)[];
  /** How many target columns each leaf fills. */
  readonly spans: readonly number[];
  readonly selection: Selection;
  readonly need: Need;
}

export function checkListLengths({ targetColumns, validity }: IntoOptions, count: number): void {
  for (const [name, list] of Object.entries({ targetColumns, validity })) {
    if (list && list.length !== count) {
      throw invalid(`\`${name}\` has ${list.length} entries, and ${count} columns are read; give one for each`);
    }
  }
}

export function needOf(spans: readonly number[], options: IntoOptions, rows: number, file: string | undefined): Need {
  const { targetColumns, targetRows } = options;
  if (spans.reduce((sum, span) => sum + span, 0) > MOST_TARGET_COLUMNS) {
    throw new ParquetError(
      "LIMIT_EXCEEDED",
      `a row has more than ${MOST_TARGET_COLUMNS} values; read it with readColumns`,
      { file },
    );
  }
  const columns: number[] = [];
  for (let i = 0; i < spans.length; i++) {
    const first = targetColumns?.[i] ?? columns.length;
    for (let column = 0; column < spans[i]; column++) columns.push(first + column);
  }
  const taken = new Set<number>();
  for (const column of targetColumns ? columns : []) {
    if (taken.has(column)) throw invalid(`\`targetColumns\` makes two columns overlap in target column ${column}`);
    taken.add(column);
  }
  return { columns, rows, hasTargetRows: targetRows !== undefined };
}

function placeValidity(bitmaps: Bytes[], rows: number, pins: Pins): NamedRegion[] {
  const byteLength = Math.ceil(rows / 8);
  return bitmaps.map((bitmap, i) => {
    const name = `\`validity\`[${i}]`;
    if (bitmap.byteLength < byteLength) {
      throw new ParquetError(
        "TARGET_TOO_SMALL",
        `${name} has ${bitmap.byteLength} bytes, and ${rows} target rows need ${byteLength}`,
      );
    }
    return { ...pins.add({ ...bitmap, byteLength }, name), name };
  });
}

function fillFor(nulls: number | bigint, dtype: Dtype, round: boolean): bigint {
  const bits = cellBits(nulls, dtype, round);
  if (bits === undefined)
    throw invalid(`\`nulls\` is ${show(nulls)}, which ${dtype} cannot hold; choose another value or another dtype`);
  return bits;
}

interface PreparedTarget {
  readonly columns: TargetColumn[];
  /** For each entry of `columns`. */
  readonly dtypes: Dtype[];
  readonly validity: NamedRegion[];
  /** What a null becomes in each dtype. Undefined where nulls are errors. */
  readonly fills: Map<Dtype, bigint> | undefined;
}

/** Checks the target against the read, and against the caller's memory that is read. */
export function prepareTarget(
  target: CheckedTarget,
  need: Need,
  spans: readonly number[],
  options: IntoOptions,
  pins: Pins,
  sources: readonly Bytes[],
): PreparedTarget {
  const { columns, dtypes, regions } = place(target, need, pins);
  const validity = placeValidity(options.validity ?? [], need.rows, pins);
  const written = [...regions, ...validity];
  if (sources.length === 0) refuseOverlap(written);
  // One at a time, since sources may overlap each other.
  for (const bytes of sources) refuseOverlap([{ ...pins.add(bytes, "the source"), name: "the source" }, ...written]);

  const nulls = options.nulls ?? (options.validity ? 0 : "error");
  const fills =
    nulls === "error"
      ? undefined
      : new Map([...new Set(dtypes)].map((dtype) => [dtype, fillFor(nulls, dtype, options.cast === "round")]));
  let next = 0;
  const entryDtypes = spans.map((span) => {
    const first = next;
    next += span;
    const dtype = dtypes[first] ?? "uint8";
    for (let column = first + 1; column < next; column++) {
      if (dtypes[column] !== dtype)
        throw invalid(`the arrays that a list fills must be of one type, not ${dtype} and ${dtypes[column]}`);
    }
    return dtype;
  });
  return { columns, dtypes: entryDtypes, validity, fills };
}

/** What a job is told about the columns and their target. */
export interface Sink {
  readonly selected: Encoded;
  readonly targets: Encoded;
}

interface Encoded {
  readonly bytes: Uint8Array;
  readonly count: number;
}

function encode<T>(layout: Layout<T>, items: readonly T[]): Encoded {
  const view = new DataView(new ArrayBuffer(items.length * layout.size));
  for (let i = 0; i < items.length; i++) layout.write(view, i * layout.size, items[i]);
  return { bytes: new Uint8Array(view.buffer), count: items.length };
}

/** `pins` get the target. The result holds addresses, and serves any job that pins the same target. */
export function describeSink(
  { leaves, spans, need }: Pick<FileShare, "leaves" | "spans" | "need">,
  target: CheckedTarget,
  options: IntoOptions,
  pins: Pins,
  sources: readonly Bytes[],
): Sink {
  const { columns, dtypes, validity, fills } = prepareTarget(target, need, spans, options, pins, sources);
  const selected: Selected[] = [];
  for (let i = 0, first = 0; i < leaves.length; first += spans[i++]) {
    const leaf = leaves[i];
    if (leaf === undefined) continue;
    selected.push({
      leaf,
      target: first,
      targetCount: spans[i],
      dtype: dtypes[i],
      allowsNulls: fills !== undefined,
      fill: fills?.get(dtypes[i]) ?? 0n,
      validity: validity[i] ?? NO_REGION,
    });
  }
  return { selected: encode(Selected, selected), targets: encode(TargetColumn, columns) };
}

export function fillJob(
  reading: Reading,
  { selected, targets }: Sink,
  { cast }: IntoOptions,
  more: Omit<SinkFields, "selected">,
): Job {
  const { request } = reading;
  const span = ({ bytes, count }: Encoded): Span => ({ offset: request.bytes(bytes).offset, count });
  request.expect(selected.bytes.length + targets.bytes.length);
  return reading.job("matrix", { selected: span(selected), targets: span(targets), round: cast === "round", ...more });
}

export function* fill(
  opened: Opened,
  share: FileShare,
  target: CheckedTarget,
  options: IntoOptions,
  isSync: boolean,
  isTargetFresh: boolean,
): Steps<ReadStats> {
  const reading = new Reading(opened, options, share.selection, isSync);
  const { sourceBytes } = opened.file.facts;
  const sink = describeSink(share, target, options, reading.pins, sourceBytes ? [sourceBytes] : []);
  return yield* perform(fillJob(reading, sink, options, { isTargetFresh }), (status) => reading.stats(status));
}
