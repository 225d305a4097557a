// `readInto` and `readMatrix` on a dataset. Every file's rows are counted first, so that each is decoded straight into
// its place in the target.
import type { Range } from "../arguments.ts";
import type { Dtype } from "../dtype.ts";
import { ParquetError } from "../errors.ts";
import type { Steps } from "../native/job.ts";
import { Pins } from "../native/memory.ts";
import { checkListLengths, fill, type IntoOptions, type NumberRead, needOf, prepareTarget } from "../read/fill.ts";
import { measureSpans, refuseUnknownSpans, selectNumericLeaves } from "../read/numbers.ts";
import type { ReadStats } from "../read/reading.ts";
import { placeRows, type Selection, selectRows } from "../read/selection.ts";
import { type CheckedTarget, cellsOf, type Need } from "../read/target.ts";
import { Turns } from "../read/turns.ts";
import type { Opened } from "../source/open.ts";
import { bytesOf } from "../source/source.ts";
import { naturalDtype } from "../table/leaf-type.ts";
import { bitsFor, fillBits, fillCells } from "./cells.ts";
import { unitRatio } from "./file-filter.ts";
import { storedNumber } from "./key-column.ts";
import { hasValues, isFromPath, type Layout, type MergedField, mismatch, pathOf, type Variant } from "./merge.ts";
import type { Scan, Visit } from "./scan.ts";
import { nodesOf } from "./tables.ts";
import { isVoid } from "./widen.ts";

/** The rows of one visit. */
interface Share {
  readonly visit: Visit;
  /** Only with a filter. */
  readonly selection: Selection | undefined;
  readonly targetRows: Range[];
}

/** For each selected column, the file's leaf. Undefined where the file stores no values for it. */
type Leaves = (number | undefined)[];

function leavesIn(fields: readonly MergedField[], { index, footer }: Layout): Leaves {
  return fields.map(({ variants }) => {
    const variant = variants[index];
    return variant && hasValues(variant) && !isFromPath(variant) ? footer.leavesBefore(variant.shape.node) : undefined;
  });
}

/** Times read as their stored integers, which must then mean the same in every file. */
function refuseMixedUnits(field: MergedField): void {
  const variants = field.variants.filter((variant) => variant && hasValues(variant)) as Variant[];
  const other = variants.find((variant) => unitRatio(field, variant) !== unitRatio(field, variants[0]));
  if (other) throw mismatch(field, [variants[0], other], "read it with readColumns, which converts the units");
}

class DatasetNumbers implements NumberRead {
  need!: Need;
  rows = 0;
  readonly naturalDtypes: Dtype[];
  readonly #fields: MergedField[];
  readonly #leaves: Map<Layout, Leaves>;
  #shares: Share[] = [];
  #spans: number[] = [];

  constructor(
    private readonly scan: Scan,
    private readonly options: IntoOptions,
  ) {
    const { schema } = scan;
    const selected = schema.select(options.columns);
    for (const field of selected) schema.refuseConflicts(field, true);
    const { footer } = schema.facts;
    const leaves = selectNumericLeaves(schema.facts, undefined, options.columns && nodesOf(selected));
    checkListLengths(options, leaves.length);
    this.#fields = leaves.map((leaf) => schema.fields[footer.leaves[leaf]]);
    this.#fields.forEach(refuseMixedUnits);
    // A column that no file gives a type leaves room for any `nulls`.
    this.naturalDtypes = this.#fields.map(({ type }) => (isVoid(type) ? "float64" : naturalDtype(type)));
    this.#leaves = scan.byLayout(({ layout, name }) => {
      for (const field of this.#fields) schema.refuseMissing(field, layout, name);
      return leavesIn(this.#fields, layout);
    });
  }

  *plan(): Steps<this> {
    const { scan, options } = this;
    const selections = yield* scan.each(scan.visits, function* (visit) {
      if (visit.filter) return yield* scan.within(visit, (opened, own) => scan.choose(visit, opened, own));
      return undefined;
    });
    // The shares are placed as if each were a row group of one file.
    let rows = 0;
    const segments = scan.visits.map(({ count }, i) => {
      const segment = { rowGroup: i, firstRow: 0, rows: selections[i]?.rows ?? count, targetRow: rows };
      rows += segment.rows;
      return segment;
    });
    const placed = placeRows({ segments, rows, targetEnd: rows }, options.targetRows ?? [[0, rows]]);
    for (const { rowGroup, rows: count, targetRow } of placed.segments) {
      const visit = scan.visits[rowGroup];
      if (this.#shares.at(-1)?.visit !== visit)
        this.#shares.push({ visit, selection: selections[rowGroup], targetRows: [] });
      this.#shares[this.#shares.length - 1].targetRows.push([targetRow, targetRow + count]);
    }
    this.rows = rows;
    yield* this.#findSpans();
    this.need = needOf(this.#spans, options, placed.targetEnd, scan.schema.facts.name);
    return this;
  }

  /** A list's length comes from the first file that shows one: by its selected rows, else by any. */
  *#findSpans(): Steps<void> {
    const { scan } = this;
    const { facts } = scan.schema;
    const spans = this.#fields.map(({ node }): number => (facts.footer.node(node).maxRepetitionLevel === 0 ? 1 : 0));
    const tries = [...this.#shares, ...scan.visits.map((visit) => ({ visit, selection: null }))];
    for (const { visit, selection } of spans.includes(0) ? tries : []) {
      const leaves = this.#leaves.get(visit.layout) as Leaves;
      if (!spans.some((span, i) => span === 0 && leaves[i] !== undefined)) continue;
      yield* scan.within(visit, function* (opened, options) {
        const rows = selection ?? selectRows(opened.file.facts, selection === null ? {} : options);
        const counted: Opened = { ...opened, counters: { bytesRead: 0, requests: 0 } };
        yield* measureSpans(counted, options, leaves, spans, rows, scan.pace.isSync);
        scan.ledger.addOpening(counted.counters, opened);
      });
    }
    const leaves = this.#fields.map(({ node }) => facts.footer.leavesBefore(node));
    if (this.#shares.length > 0) refuseUnknownSpans(facts, leaves, spans);
    this.#spans = spans;
  }

  *fill(target: CheckedTarget, isTargetFresh: boolean): Steps<ReadStats> {
    const { scan, options, need } = this;
    const spans = this.#spans;
    // Before any native thread writes, since two files may share a byte of a bitmap.
    yield* this.#fillConstants(target);
    const numbers = this;
    yield* scan.each(this.#shares, function* ({ visit, selection, targetRows }, i) {
      const leaves = numbers.#leaves.get(visit.layout) as Leaves;
      if (leaves.every((leaf) => leaf === undefined)) {
        scan.ledger.addEffort(selection?.effort, bytesOf(visit.member.source) !== undefined);
        scan.ledger.addFile(visit.member);
        scan.ledger.progress.rows += selection?.rows ?? visit.count;
        return;
      }
      yield* scan.within(visit, function* (opened, own) {
        const rows = placeRows(selection ?? selectRows(opened.file.facts, own), targetRows);
        const layout = { leaves, spans, selection: rows, need };
        const chosen = { ...options, threads: own.threads, onProgress: own.onProgress };
        scan.ledger.addRead(yield* fill(opened, layout, target, chosen, scan.pace.isSync, isTargetFresh && i === 0));
      });
    });
    scan.ledger.report();
    return scan.takeStats();
  }

  *#fillConstants(target: CheckedTarget): Steps<void> {
    const { scan, options, need } = this;
    const { isSync, signal } = scan.pace;
    const pins = new Pins(isSync);
    const sources = scan.members.flatMap(({ source }) => bytesOf(source) ?? []);
    const { fills } = prepareTarget(target, need, this.#spans, options, pins, sources);
    const turns = new Turns(isSync, signal);
    let first = 0;
    for (const [i, field] of this.#fields.entries()) {
      const columns = need.columns.slice(first, first + this.#spans[i]).map((column) => cellsOf(target, need, column));
      first += columns.length;
      for (const { visit, targetRows } of this.#shares) {
        if ((this.#leaves.get(visit.layout) as Leaves)[i] !== undefined) continue;
        const value = field.isKey ? (scan.keys.constant(visit.member.partition, field.name)?.value ?? null) : null;
        const place = { file: visit.name, column: pathOf(field) };
        if (value === null && !fills) {
          const message =
            "the value is null; say what to write in its place with `nulls` (such as `nulls: NaN`), or pass `validity`";
          throw new ParquetError("NULL_VALUE", message, place);
        }
        const { dtype } = columns[0];
        const bits =
          value === null
            ? (fills?.get(dtype) as bigint)
            : bitsFor(storedNumber(value), dtype, options.cast === "round", place);
        pins.verify();
        for (const [start, end] of targetRows) {
          for (const column of columns) fillCells(column, start, end, bits);
          if (options.validity) fillBits(options.validity[i], start, end, value !== null);
        }
        yield* turns.take();
      }
    }
  }
}

export function planNumbers(scan: Scan, options: IntoOptions): Steps<NumberRead> {
  return new DatasetNumbers(scan, options).plan();
}
