// Finds the rows that satisfy a condition. Each test is a read of its leaf whose only values are a bit for each slot.
import { ParquetError } from "../../base/errors.ts";
import type { Atom, Condition } from "../../expr/bind.ts";
import {
  addBits,
  allSet,
  type Bitmap,
  bitmapFor,
  dropBits,
  fromBytes,
  hasBit,
  keepBits,
  setBit,
} from "../../expr/bitmap.ts";
import { addTest, type KeyTest, PRESENCE } from "../../expr/key-tests.ts";
import type { Footer } from "../../format/footer.ts";
import type { LogicalField } from "../../format/logical-field.ts";
import type { Steps } from "../../native/job.ts";
import { type ColumnData, isValid } from "../../table/column-data.ts";
import { Projection } from "../../table/projection.ts";
import type { Selection } from "../selection.ts";
import { TableReader } from "../table-reader.ts";
import type { TaskContext } from "../task.ts";
import { type Candidates, maskOf, selectionOf, withMask } from "./candidates.ts";
import { narrow } from "./narrow.ts";
import { runUdf } from "./udf.ts";

/** Those of the candidates that satisfy the condition, in the same order. */
export function* satisfying(
  condition: Condition,
  all: readonly Candidates[],
  context: TaskContext,
): Steps<readonly Candidates[]> {
  if (all.every(({ count }) => count === 0)) return all;
  if (condition.kind === "and") {
    let left = all;
    for (const part of condition.parts) left = yield* satisfying(part, left, context);
    return left;
  }
  const without = (some: readonly Candidates[], others: readonly Candidates[]): Candidates[] =>
    some.map((each, i) => withMask(each, dropBits(maskOf(each).slice(), maskOf(others[i]))));
  if (condition.kind === "or") {
    let unmatched = all;
    for (const part of condition.parts) unmatched = without(unmatched, yield* satisfying(part, unmatched, context));
    return without(all, unmatched);
  }
  const matches = yield* new SlotMatcher(selectionOf(all), context).of(condition, undefined);
  return narrow(all, matches, context.options.threads);
}

/** By the schema that files share, and then by the leaf. */
const matchProjections = new WeakMap<Footer, Map<number, Projection>>();

function matchProjection({ opened, sharedSchema }: TaskContext, leaf: number): Projection {
  const { info } = opened.file;
  if (!sharedSchema) return new Projection(info, [leaf], "matches");
  const byLeaf = matchProjections.get(sharedSchema) ?? new Map<number, Projection>();
  const projection = byLeaf.get(leaf) ?? new Projection({ footer: sharedSchema, name: undefined }, [leaf], "matches");
  matchProjections.set(sharedSchema, byLeaf.set(leaf, projection));
  return projection;
}

/** Reads a leaf as one bit for each slot, which says whether its value passes the test. */
export function testReader(context: TaskContext, leaf: number, test: KeyTest): TableReader {
  const reader = new TableReader(context, matchProjection(context, leaf), "filter");
  reader.addTest = (request) => addTest(request, leaf, test);
  return reader;
}

/** A bit for each slot that satisfies the atom. `data` holds the values for a UDF, and else what `testReader` read. */
export function* matchesOf(atom: Atom, data: ColumnData, context: TaskContext): Steps<Bitmap> {
  if (atom.kind === "test") return fromBytes(data.values as Uint8Array);
  if (atom.kind === "udf") return yield* runUdf(atom, data, context);
  const present = data.validity ? fromBytes(data.validity) : allSet(data.length);
  return atom.wanted ? dropBits(allSet(data.length), present) : present;
}

/** Evaluates conditions for the rows of one selection, and for the elements of their lists. */
class SlotMatcher {
  /** The list columns that have been read so far, by their field's id. Their offsets map elements to rows. */
  readonly #lists = new Map<number, ColumnData>();

  constructor(
    private readonly selection: Selection,
    private readonly context: TaskContext,
  ) {}

  /** A bit for each element of `list`, or for each row if there is no `list`. */
  *of(condition: Condition, list: LogicalField | undefined): Steps<Bitmap> {
    if ("parts" in condition) {
      let result: Bitmap | undefined;
      for (const part of condition.parts) {
        const matches = yield* this.of(part, list);
        result = result ? (condition.kind === "and" ? keepBits : addBits)(result, matches) : matches;
      }
      const slots = result ? 0 : list ? (yield* this.#list(list)).children[0].length : this.selection.rows;
      return result ?? (condition.kind === "and" ? allSet(slots) : bitmapFor(slots));
    }
    if ("inner" in condition) {
      const elements = yield* this.of(condition.inner, condition.logicalField);
      return fold(yield* this.#list(condition.logicalField), elements, condition.kind === "some");
    }
    return yield* matchesOf(condition, yield* this.#read(condition), this.context);
  }

  *#list(logicalField: LogicalField): Steps<ColumnData> {
    return this.#lists.get(logicalField.id) ?? (yield* this.#read({ kind: "null", logicalField, wanted: false }));
  }

  *#read(atom: Atom): Steps<ColumnData> {
    const { opened, options } = this.context;
    const footer = this.context.sharedSchema ?? opened.file.info.footer;
    const leaves = footer.leavesOf(atom.logicalField.node);
    if (leaves.length === 0) {
      throw new ParquetError("UNSUPPORTED", "a group with no fields cannot be filtered", {
        column: footer.path(atom.logicalField.node),
      });
    }
    const binary = atom.kind === "udf" && atom.wantsText ? "string" : options.binary;
    const context = binary === options.binary ? this.context : { ...this.context, options: { ...options, binary } };
    const reader =
      atom.kind === "udf"
        ? new TableReader(context, new Projection(opened.file.info, leaves, "shared"), "filter")
        : testReader(context, leaves[0], atom.kind === "test" ? atom.test : PRESENCE);
    const columns = yield* reader.read(this.selection);
    for (let data = columns[0]; ; data = data.children[0]) {
      if (data.offsets && !data.type) this.#rememberList(data);
      if (data.logicalField.id === atom.logicalField.id || data.children.length === 0) return data;
    }
  }

  #rememberList(list: ColumnData): void {
    const bytesOf = ({ offsets }: ColumnData): Uint8Array =>
      new Uint8Array((offsets as Int32Array).buffer, 0, offsets?.byteLength);
    const known = this.#lists.get(list.logicalField.id);
    if (known && Buffer.compare(bytesOf(known), bytesOf(list)) !== 0) {
      throw new ParquetError(
        "CORRUPT",
        "the columns of a nested field disagree on the lengths of its lists",
        list.locate(0),
      );
    }
    this.#lists.set(list.logicalField.id, list);
  }
}

/** A bit for each list that is not null, and in which any (`isSome`) or every element's bit is set. */
function fold(list: ColumnData, elements: Bitmap, isSome: boolean): Bitmap {
  const offsets = list.offsets as Int32Array;
  const result = bitmapFor(list.length);
  for (let slot = 0; slot < list.length; slot++) {
    const end = offsets[slot + 1];
    let element = offsets[slot];
    while (element < end && hasBit(elements, element) !== isSome) element++;
    if (element < end === isSome && isValid(list.validity, slot)) setBit(result, slot);
  }
  return result;
}
