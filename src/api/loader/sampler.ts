// Decides which rows go into each row buffer. Several streams are interleaved, as in tf.data's `interleave`, and each
// gives the buffer an even share: a few small row groups, or the next rows of a large one. With one stream, the rows
// keep their order.

import type { Range } from "../../base/arguments.ts";
import type { Steps } from "../../native/job.ts";
import type { ScanPlan } from "../../scan/plan.ts";
import { type RowGroupRanges, rowOptionsFor, type Segment, selectRows, splitByRowGroup } from "../../scan/selection.ts";
import { type FileScanTask, totalRows } from "../../scan/task.ts";
import type { Random } from "./random.ts";
import type { Sizes } from "./sizes.ts";

type SourceSegment = Omit<Segment, "targetRow">;

/** Some rows of a task, in the order of reading. A _part_ is such rows of one row group, before the filter. */
interface TaskRows {
  readonly task: FileScanTask;
  readonly segments: readonly SourceSegment[];
  readonly rows: number;
}

/** Rows of one file that have passed the filter, of which the first `taken` are already assigned to row buffers. */
export interface RowStream extends TaskRows {
  taken: number;
}

/** The rows of one stream that go into one row buffer. */
export interface RowSlice extends TaskRows {
  readonly stream: RowStream;
}

function unfilteredStream(parts: readonly TaskRows[]): RowStream {
  return { task: parts[0].task, segments: parts.flatMap(({ segments }) => segments), rows: totalRows(parts), taken: 0 };
}

export class Sampler {
  /** The parts that no stream has started, in reverse order. */
  readonly #unread: TaskRows[];
  #streams: RowStream[] = [];

  /** Without a plan, no filter is applied and no job is run. */
  constructor(
    private readonly plan: ScanPlan | undefined,
    parts: readonly TaskRows[],
    private readonly mostStreams: number,
  ) {
    this.#unread = parts.toReversed();
  }

  /** Assigns the next `rows` rows, or all that are left. */
  *nextSlices(rows: number): Steps<RowSlice[]> {
    const starts = new Map<RowStream, number>();
    let room = rows;
    const assign = (stream: RowStream, most: number): void => {
      const count = Math.min(most, room, stream.rows - stream.taken);
      if (count > 0 && !starts.has(stream)) starts.set(stream, stream.taken);
      stream.taken += count;
      room -= count;
    };
    // A filter or the end of a stream may leave room, which the next round shares out.
    while (room > 0 && this.#streams.length + this.#unread.length > 0) {
      const share = Math.ceil(room / Math.min(this.mostStreams, this.#streams.length + this.#unread.length));
      const { small, large } = this.#nextParts(share, room);
      const groups = [...groupBy(small, ({ task }) => task), ...large.map((part) => [part])];
      const started = yield* this.#startStreams(groups);
      this.#streams.push(...started.splice(started.length - large.length));
      for (const stream of started) assign(stream, Infinity);
      for (const stream of this.#streams) assign(stream, share);
      this.#streams = this.#streams.filter((stream) => stream.taken < stream.rows);
    }
    return Array.from(starts, ([stream, start]) => {
      const { task, segments, taken } = stream;
      return { stream, task, segments: sliceRows(segments, start, taken), rows: taken - start };
    });
  }

  /** Chooses parts for each stream that can be started: as many small ones as fit its share, or else one large one. */
  #nextParts(share: number, room: number): { small: TaskRows[]; large: TaskRows[] } {
    const parts = this.#unread;
    const [small, large]: TaskRows[][] = [[], []];
    let left = room;
    for (let open = this.#streams.length; open < this.mostStreams && parts.length > 0; open++) {
      const before = left;
      while (parts.length > 0 && parts[parts.length - 1].rows <= Math.min(left, share - (before - left))) {
        left -= parts[parts.length - 1].rows;
        small.push(parts.pop() as TaskRows);
      }
      if (left === before) large.push(parts.pop() as TaskRows);
    }
    return { small, large };
  }

  /** Makes a stream of each group of parts, by applying the filter. The parts of a group belong to one task. */
  *#startStreams(groups: readonly TaskRows[][]): Steps<RowStream[]> {
    const { plan } = this;
    if (!plan) return groups.map(unfilteredStream);
    return yield* plan.each(groups, function* (parts) {
      const { task } = parts[0];
      if (!task.filter) return unfilteredStream(parts);
      const narrowed = taskOf(parts);
      const { segments, rows } = yield* plan.within(narrowed, (context) => plan.select(narrowed, context));
      return { task, segments, rows, taken: 0 };
    });
  }
}

/**
 * All that decides a shuffled epoch's order, apart from the seed and the filter: which rows go where in each row
 * buffer, and how many are drawn from it at a time. On small data, different sizes may give the same order.
 */
export function describeOrder(tasks: readonly FileScanTask[], parts: readonly TaskRows[], sizes: Sizes): string {
  const { bufferRows, batchGroupRows, streams } = sizes;
  const positions = new Map(tasks.map((task, i) => [task, i]));
  const sampler = new Sampler(undefined, parts, streams);
  const total = totalRows(parts);
  const buffers = Array.from({ length: Math.ceil(total / bufferRows) }, () =>
    (sampler.nextSlices(bufferRows).next().value as RowSlice[]).flatMap(({ task, segments }) =>
      segments.map(({ rowGroup, firstRow, rows }) => [positions.get(task), rowGroup, firstRow, rows]),
    ),
  );
  // A filter leaves room in a buffer, which the streams share out.
  const sharing = tasks.some(({ filter }) => filter) ? Math.min(streams, parts.length) : 0;
  return JSON.stringify([Math.min(batchGroupRows, total), sharing, buffers]);
}

/** One part for each row group, in the order of the tasks. */
export function partsOf(tasks: readonly FileScanTask[]): TaskRows[] {
  return tasks.flatMap((task) => {
    const selection = selectRows(task.groupRows, task, task.name);
    return Array.from(splitByRowGroup(selection, 1), ({ segments, rows }) => ({ task, segments, rows }));
  });
}

/** Rows `start` to `end` of the segments, counted as if those lay end to end. */
function sliceRows(segments: readonly SourceSegment[], start: number, end: number): SourceSegment[] {
  const sliced: SourceSegment[] = [];
  for (let [i, passed] = [0, 0]; i < segments.length && passed < end; passed += segments[i++].rows) {
    const [from, to] = [Math.max(start - passed, 0), Math.min(end - passed, segments[i].rows)];
    if (from < to) sliced.push({ ...segments[i], firstRow: segments[i].firstRow + from, rows: to - from });
  }
  return sliced;
}

/**
 * Splits each row group that holds several streams' shares of all the rows, so that even a lone row group is read
 * in several places at once. The cuts start at a random offset, and the last part wraps around to the first row.
 */
export function splitLargeParts(parts: readonly TaskRows[], sizes: Sizes, random: Random): TaskRows[] {
  const total = totalRows(parts);
  return parts.flatMap((part) => {
    const { task, segments, rows } = part;
    const count = Math.min(Math.floor((rows * sizes.streams) / total), sizes.partsPerRowGroup, rows);
    if (count <= 1) return [part];
    const offset = random.below(Math.floor(rows / count));
    const twice = [...segments, ...segments];
    return Array.from({ length: count }, (_, i) => {
      const [start, end] = [i, i + 1].map((cut) => offset + Math.floor((rows * cut) / count));
      return { task, segments: sliceRows(twice, start, end), rows: end - start };
    });
  });
}

/** Narrows a task to some of its parts, so that its filter is evaluated on just those rows. */
function taskOf(parts: readonly TaskRows[]): FileScanTask {
  const { task } = parts[0];
  const groups: (RowGroupRanges & { ranges: Range[] })[] = [];
  let previousEnd = 0;
  for (const { rowGroup, firstRow, rows } of parts.flatMap(({ segments }) => segments)) {
    if (rowGroup !== groups.at(-1)?.rowGroup || firstRow < previousEnd)
      groups.push({ rowGroup, groupRows: task.groupRows[rowGroup], ranges: [] });
    previousEnd = firstRow + rows;
    groups[groups.length - 1].ranges.push([firstRow, previousEnd]);
  }
  return { ...task, ...rowOptionsFor(groups) };
}

/** Groups come in the order in which their keys first appear. Node 20 has no `Map.groupBy`. */
export function groupBy<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return [...groups.values()];
}
