// One write from its first row to its last: it fixes the schema, takes rows, and then commits or discards the output.
import { checkOptions } from "../base/arguments.ts";
import { invalid } from "../base/errors.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { CooperativeYield } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import { awaited } from "../native/run.ts";
import { dataOf } from "../table/table.ts";
import type { Vector } from "./builder.ts";
import { type CheckedDestination, checkDestination } from "./check-destination.ts";
import type { Destination } from "./destination.ts";
import { FileWriter, type VectorWriter, type WriteStats } from "./file-writer.ts";
import type { OutputFolder } from "./folder.ts";
import { PartitionWriter } from "./partition-writer.ts";
import { RowBuilder } from "./row-builder.ts";
import { WaitingRows } from "./waiting-rows.ts";
import { checkData, type Data, inferPlan, vectorOf } from "./write-data.ts";
import { type CheckedWriteOptions, compressionOf, WRITE_CHECKS } from "./write-options.ts";
import { WriterProperties } from "./writer-properties.ts";

/** Calls must not overlap, apart from `interrupt`. */
export class Output {
  readonly stats: WriteStats = { rows: 0, rowGroups: 0, bytes: 0 };
  readonly name: string | undefined;
  accepted = 0;
  /** Both are set once the schema is fixed. */
  #plan?: FieldPlan;
  #writer?: VectorWriter;
  readonly #destination: Destination;
  readonly #waiting: WaitingRows;
  /** What ended the write. Every later call fails with it. */
  #failure?: { error: unknown };
  /** Ends the wait for an async iterable's next item. */
  #wake?: (error: unknown) => void;
  #isComplete = false;

  constructor(
    private readonly target: CheckedDestination,
    readonly options: CheckedWriteOptions,
    private readonly isSync: boolean,
  ) {
    // Before a stream is locked, so that bad options leave it usable.
    const makeWriter = options.schema && this.#prepare(options.schema);
    this.#destination = target.open();
    this.name = this.#destination.name;
    this.#waiting = new WaitingRows(options.partitionBy);
    this.#waiting.enoughRows = options.rowGroupSize ?? Number.POSITIVE_INFINITY;
    this.#plan = options.schema;
    this.#writer = makeWriter?.();
  }

  /** Checks the options against a plan. A writer leaves no trace until it is given rows. */
  #prepare(plan: FieldPlan): () => VectorWriter {
    const { options, isSync, stats } = this;
    const made = options.partitionBy?.length
      ? new PartitionWriter(plan, this.target.folder?.() as OutputFolder, options, isSync, stats)
      : new WriterProperties(plan, plan, options, isSync);
    return () => (made instanceof WriterProperties ? new FileWriter(made, this.#destination, stats) : made);
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  get hasReplaced(): boolean {
    return this.#destination.hasReplaced === true || this.#writer?.hasReplaced === true;
  }

  /** Whether `newBuilder` may be called. */
  get hasSchema(): boolean {
    return this.#writer !== undefined;
  }

  /** Not after a failure. Returns whether `spill` must follow. */
  addAtOnce(row: unknown): boolean {
    const writer = this.#writer;
    if (writer) writer.builder.add(row, this.accepted);
    else this.#waiting.add(row);
    this.accepted++;
    return (writer ?? this.#waiting).isFull;
  }

  *add(row: unknown): Steps<void> {
    this.#refuseIfOver();
    if (this.addAtOnce(row)) yield* this.spill();
  }

  spill(): Steps<void> {
    return this.#orFail(this.#writer ? this.#writer.spill() : this.#fixSchema());
  }

  /** For rows that arrive while another call is under way. They go to `addBuilt` afterwards. */
  newBuilder(): RowBuilder {
    return new RowBuilder(this.#plan as FieldPlan, this.#writer?.checks);
  }

  *addBuilt(rows: RowBuilder): Steps<void> {
    this.#refuseIfOver();
    yield* this.#append(rows.vector(), rows.length, false);
  }

  addAll(data: Data, isLast: boolean): Steps<void> {
    const steps = this.#addAll(data, isLast);
    return data.kind === "table" ? data.table.lifetime.during(steps) : steps;
  }

  *#addAll(data: Data, isLast: boolean): Steps<void> {
    this.#refuseIfOver();
    const eventLoop = this.#eventLoop();
    const plan = this.#plan ?? (yield* this.#infer(data, isLast, eventLoop));
    if (!plan) {
      this.accepted += data.length;
      if (this.#waiting.isFull) yield* this.spill();
      return;
    }
    const writer = this.#writer ?? this.#prepare(plan)();
    const vector = yield* vectorOf(data, plan, { firstRow: this.accepted, eventLoop, checks: writer.checks });
    if (writer.check) yield* writer.check(vector, data.length, this.accepted, eventLoop);
    // Only now, so that refused data has no say in the schema.
    if (!this.#writer) yield* this.#fixSchema(plan, writer);
    if (data.kind === "table" && data.table.sortOrders) writer.properties.addSortOrders(data.table.sortOrders);
    yield* this.#append(vector, data.length, isLast);
  }

  /** The items are rows and tables. Those before a refused one are kept. */
  *addEach(items: Iterable<unknown> | AsyncIterable<unknown>): Steps<void> {
    // A caller of `add` expects a full row group to be written at once. Nobody sees that within an iterable, so there
    // the rows go on waiting, in case a later one brings a new field.
    const { enoughRows } = this.#waiting;
    this.#waiting.enoughRows = Number.POSITIVE_INFINITY;
    try {
      yield* this.#addEach(items);
    } finally {
      this.#waiting.enoughRows = enoughRows;
    }
  }

  *#addEach(items: Iterable<unknown> | AsyncIterable<unknown>): Steps<void> {
    this.#refuseIfOver();
    const eventLoop = this.#eventLoop();
    const addItem = (item: unknown): Steps<void> =>
      dataOf(item) ? this.addAll(checkData(item), false) : this.add(item);
    if (!(Symbol.asyncIterator in items)) {
      let count = 0;
      for (const item of items) {
        if (this.#failure || dataOf(item)) yield* addItem(item);
        else if (this.addAtOnce(item)) yield* this.spill();
        if (++count % 64 === 0) yield* eventLoop.yieldIfDue();
      }
      return;
    }
    const iterator = items[Symbol.asyncIterator]();
    try {
      for (let next = yield* this.#nextOf(iterator); !next.done; next = yield* this.#nextOf(iterator)) {
        yield* addItem(next.value);
        yield* eventLoop.yieldIfDue();
      }
    } catch (error) {
      const ending = (async () => iterator.return?.())().catch(() => {});
      // After an abort, the iterator may be stuck on its next item.
      if (!this.#failure) yield ending;
      throw error;
    }
  }

  #nextOf(iterator: AsyncIterator<unknown>): Steps<IteratorResult<unknown>> {
    this.#refuseIfOver();
    return awaited(
      new Promise((resolve, reject) => {
        this.#wake = reject;
        Promise.resolve(iterator.next()).then(resolve, reject);
      }),
    );
  }

  #eventLoop(): CooperativeYield {
    return new CooperativeYield(this.isSync, this.options.signal);
  }

  /** Undefined where the data is rows, which are kept to wait for more. */
  *#infer(data: Data, isLast: boolean, eventLoop: CooperativeYield): Steps<FieldPlan | undefined> {
    if (data.kind === "rows" && !isLast) return yield* this.#waiting.offer(data.rows, eventLoop);
    if (this.#waiting.rows.length > 0) return this.#waiting.plan;
    return yield* inferPlan(data, isLast, eventLoop);
  }

  *#fixSchema(plan = this.#waiting.plan, writer = this.#prepare(plan)()): Steps<void> {
    const { rows } = this.#waiting;
    const context = { firstRow: 0, eventLoop: this.#eventLoop(), checks: writer.checks };
    const vector = yield* vectorOf(checkData(rows), plan, context);
    this.#refuseIfOver();
    this.#plan = plan;
    this.#writer = writer;
    yield* this.#orFail(writer.append(vector, rows.splice(0).length, false));
  }

  *#append(vector: Vector, rows: number, isLast: boolean): Steps<void> {
    this.#refuseIfOver();
    this.accepted += rows;
    yield* this.#orFail((this.#writer as VectorWriter).append(vector, rows, isLast));
  }

  *flush(): Steps<void> {
    this.#refuseIfOver();
    if (!this.#writer && this.#waiting.rows.length > 0) yield* this.#fixSchema();
    if (this.#writer) yield* this.#orFail(this.#writer.flush());
  }

  close(): Steps<WriteStats> {
    return this.#orFail(this.#close());
  }

  *#close(): Steps<WriteStats> {
    this.#refuseIfOver();
    if (!this.#writer) yield* this.#fixSchema();
    yield* (this.#writer as VectorWriter).close();
    this.#isComplete = true;
    return { ...this.stats };
  }

  *writeWhole(data: Data): Steps<WriteStats> {
    yield* this.#orFail(this.addAll(data, true));
    return yield* this.close();
  }

  /** Makes the call under way end soon, and all later ones fail. */
  interrupt(error: unknown): void {
    if (this.#isComplete) return;
    this.#failure ??= { error };
    this.#wake?.(error);
    (this.#writer ?? this.#destination).interrupt(error);
  }

  /** Removes what was written. */
  *abandon(error: unknown): Steps<void> {
    this.interrupt(error);
    if (this.#isComplete) return;
    if (this.#writer) yield* this.#writer.discard();
    else this.#destination.discard();
  }

  #refuseIfOver(): void {
    if (this.#failure) throw this.#failure.error;
    this.options.signal?.throwIfAborted();
  }

  /** Abandons the write if the steps fail, because the file is then incomplete. */
  *#orFail<T>(steps: Steps<T>): Steps<T> {
    try {
      return yield* steps;
    } catch (error) {
      yield* this.abandon(error);
      throw this.#failure?.error ?? error;
    }
  }
}

export function outputFor(destination: unknown, given: unknown, owner: string): Output {
  const options = checkOptions(given, WRITE_CHECKS, owner);
  const isSync = owner.endsWith("Sync");
  compressionOf(options);
  if (options.existing === "append" && !options.partitionBy?.length)
    throw invalid(
      '`existing: "append"` adds files to a folder, and needs `partitionBy`; a Parquet file cannot be added to',
    );
  return new Output(checkDestination(destination, options, isSync), options, isSync);
}
