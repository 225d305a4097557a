// Cuts rows into row groups, and has each encoded while the one before it is stored.

import { builtin } from "../base/builtins.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { type LeafType, leafType } from "../format/leaf-type.ts";
import type { CooperativeYield } from "../native/cooperative-yield.ts";
import { type Job, JobChain, type Steps } from "../native/job.ts";
import { Spawned } from "../native/run.ts";
import type { ValueChecks, Vector } from "./builder.ts";
import type { Destination } from "./destination.ts";
import { RowBuilder } from "./row-builder.ts";
import type { WriterProperties } from "./writer-properties.ts";

export interface WriteStats {
  /** These three count what has been written out. */
  rows: number;
  rowGroups: number;
  bytes: number;
}

/** Where a writer's rows go. Calls must not overlap, apart from `interrupt`. */
export interface VectorWriter {
  readonly properties: WriterProperties;
  /** Takes single rows. Once `isFull`, call `spill`. */
  readonly builder: RowBuilder;
  readonly isFull: boolean;
  /** The checks that `builder` makes, for callers that build vectors themselves. */
  readonly checks?: ValueChecks;
  /** Whether `close` replaced files in a folder. A single file's destination tells that itself. */
  readonly hasReplaced?: boolean;
  /** Passes on the rows in `builder`, and leaves it empty. */
  spill(): Steps<void>;
  /** Refuses rows that it could not take, before any of them is appended. */
  check?(vector: Vector, rows: number, firstRow: number, eventLoop: CooperativeYield): Steps<void>;
  /** The vector is not needed afterwards. With `isLast`, no rows follow. */
  append(vector: Vector, rows: number, isLast: boolean): Steps<void>;
  flush(): Steps<void>;
  close(): Steps<void>;
  /** Makes the work under way end soon. */
  interrupt(reason: unknown): void;
  /** Waits for that, and removes what was written. */
  discard(): Steps<void>;
}

const GROUP_ROWS = 1 << 20;
export const GROUP_BYTES = 128 << 20;
/** Even where the caller sets the rows, buffered ones stay well within 32-bit offsets. */
const MOST_GROUP_BYTES = 1 << 30;
const MOST_PENDING_GROUPS = 8;

/** The bytes of a vector's first slots, as a builder counts them. */
function sizeOf(field: FieldPlan, { offsets, children }: Vector, slots: number): number {
  const inner = offsets ? offsets[slots] - offsets[0] : slots;
  const own =
    (offsets ? 4 * slots : 0) + (field.kind === "leaf" ? inner * (leafType(field.type) as LeafType).width : 0);
  return children.reduce((sum, child, i) => sum + sizeOf(field.children[i], child, inner), own);
}

export class FileWriter implements VectorWriter {
  builder: RowBuilder;
  /** Builders whose rows have been encoded. Reusing them keeps memory flat, however late garbage is collected. */
  readonly #spare: RowBuilder[] = [];
  readonly #pending: Spawned<void>[] = [];
  readonly #encoders = new Set<JobChain>();
  readonly #stores = new JobChain();
  #size = 0;
  #interruption?: { reason: unknown };

  constructor(
    readonly properties: WriterProperties,
    private readonly destination: Destination,
    /** Updated here. The files of a partitioned write share one. */
    private readonly stats: WriteStats,
  ) {
    this.builder = new RowBuilder(properties.plan);
  }

  get rowsLeft(): number {
    return (this.properties.options.rowGroupSize ?? GROUP_ROWS) - this.builder.length;
  }

  get isFull(): boolean {
    const mostBytes = this.properties.options.rowGroupSize ? MOST_GROUP_BYTES : GROUP_BYTES;
    return this.rowsLeft <= 0 || this.builder.bytes >= mostBytes;
  }

  *spill(): Steps<void> {
    const full = this.builder;
    if (full.length === 0) return;
    this.builder = this.#spare.pop() ?? new RowBuilder(this.properties.plan);
    yield* this.#dispatch(full.vector(), 0, full.length, 1, () => {
      full.clear();
      this.#spare.push(full);
    });
  }

  *append(vector: Vector, rows: number, isLast: boolean): Steps<void> {
    const { rowGroupSize, threads = builtin("os").availableParallelism() } = this.properties.options;
    const rowBytes = Math.max(1, sizeOf(this.properties.plan, vector, rows) / rows || 1);
    const groupRows = rowGroupSize ?? Math.max(1, Math.min(GROUP_ROWS, Math.floor(GROUP_BYTES / rowBytes)));
    // A chunk is encoded by one thread, so few columns need more row groups at once.
    const ahead = threads === 1 ? 0 : Math.min(MOST_PENDING_GROUPS, Math.ceil(threads / this.properties.leafCount));
    // Whether a job reads `vector` itself, and so must end before the caller gets it back.
    let isBorrowed = false;
    for (let done = 0; done < rows; ) {
      const count = Math.min(rows - done, Math.max(1, groupRows - this.builder.length));
      if (this.builder.length === 0 && (count === groupRows || isLast)) {
        isBorrowed = true;
        yield* this.#dispatch(vector, done, count, ahead);
        done += count;
        continue;
      }
      const part = Math.min(count, Math.ceil((16 << 20) / rowBytes));
      this.builder.copy(vector, done, done + part);
      done += part;
      if (this.isFull || this.builder.length >= groupRows) yield* this.spill();
    }
    if (isBorrowed) yield* this.#drain(0);
  }

  /** Returns once no more than `ahead` row groups are unfinished. */
  *#dispatch(vector: Vector, first: number, rows: number, ahead: number, onEncoded?: () => void): Steps<void> {
    const steps = this.#write(vector, first, rows, this.#pending.at(-1), onEncoded);
    if (this.properties.isSync) return yield* steps;
    this.#pending.push(new Spawned(steps));
    yield* this.#drain(ahead);
  }

  *#drain(left: number): Steps<void> {
    while (this.#pending.length > left) {
      yield* this.#pending[0].result();
      this.#pending.shift();
    }
  }

  *#write(vector: Vector, first: number, rows: number, previous?: Spawned<void>, onEncoded?: () => void): Steps<void> {
    const encoder = new JobChain();
    this.#encoders.add(encoder);
    try {
      if (this.#interruption) throw this.#interruption.reason;
      yield* encoder.perform(this.properties.encodeJob(vector, first, rows, this.destination.name), () => {});
      onEncoded?.();
      if (previous) yield* previous.result();
      yield* this.#store(encoder.handle);
      this.stats.rows += rows;
      this.stats.rowGroups++;
    } finally {
      this.#encoders.delete(encoder);
      encoder.release();
    }
  }

  /** An `encodeJob` of 0 writes the footer. */
  *#store(encodeJob: number): Steps<void> {
    if (this.#interruption) throw this.#interruption.reason;
    const stores = this.#stores;
    let size = 0;
    const run = (descriptor: number): Steps<Job> =>
      stores.perform(
        this.properties.storeJob({ descriptor, encodeJob, previousJob: stores.handle }, this.destination.name),
        (_, job): Job => {
          [size] = new Float64Array(job.output("summary").buffer);
          return job;
        },
      );
    yield* this.destination.store(run, encodeJob === 0);
    this.stats.bytes += size - this.#size;
    this.#size = size;
  }

  *flush(): Steps<void> {
    yield* this.spill();
    yield* this.#drain(0);
  }

  /** Writes what it holds, and gives up its buffers. */
  *flushAndFree(): Steps<void> {
    yield* this.flush();
    this.builder = new RowBuilder(this.properties.plan);
    this.#spare.length = 0;
  }

  /** All of `close` but giving the file its name. */
  *finish(): Steps<void> {
    yield* this.flushAndFree();
    yield* this.#store(0);
    this.#stores.release();
  }

  *commit(): Steps<void> {
    if (this.#interruption) throw this.#interruption.reason;
    yield* this.destination.commit();
  }

  *close(): Steps<void> {
    yield* this.finish();
    yield* this.commit();
  }

  interrupt(reason: unknown): void {
    this.#interruption ??= { reason };
    for (const chain of [...this.#encoders, this.#stores]) chain.cancel();
    this.destination.interrupt(reason);
  }

  *discard(): Steps<void> {
    for (const pending of this.#pending.splice(0)) yield pending.ended;
    this.#stores.release();
    const discarding = this.destination.discard();
    if (discarding) yield discarding;
  }
}
