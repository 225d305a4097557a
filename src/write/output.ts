// One write from its first row to its last: settling the schema, taking rows, and ending well or not at all.
import type { Steps } from "../native/job.ts";
import { Turns } from "../read/turns.ts";
import type { PathSource } from "../source/source.ts";
import { type Data, guessOf, inferPlan, planOfRows, vectorOf } from "./data.ts";
import { type Destination, FileDestination, StreamDestination } from "./destination.ts";
import { FileSink, type Sink, type WriteStats } from "./file-sink.ts";
import { type Guess, isSettled } from "./infer.ts";
import { Layout } from "./layout.ts";
import type { CheckedWriteOptions } from "./options.ts";
import { PartitionSink } from "./partitions.ts";
import type { FieldPlan } from "./plan.ts";

/** Without a schema, rows wait until every field has had a value, or until there are this many. */
const MOST_WAITING = 10_000;

/** One call of it is under way at a time, apart from `interrupt`. */
export class Output {
  readonly stats: WriteStats = { rows: 0, rowGroups: 0, bytes: 0 };
  readonly name: string | undefined;
  accepted = 0;
  #plan?: FieldPlan;
  #sink?: Sink;
  readonly #destination: Destination;
  #guess: Guess;
  #waiting: unknown[] = [];
  /** What ended the write. Every later call fails with it. */
  #failure?: { error: unknown };
  #isComplete = false;

  constructor(
    private readonly place: PathSource | WritableStream<Uint8Array>,
    readonly options: CheckedWriteOptions,
    private readonly isSync: boolean,
  ) {
    // Before a stream is locked, so that bad options leave it usable.
    const makeSink = options.schema && this.#prepare(options.schema);
    this.#destination = "getWriter" in place ? new StreamDestination(place) : new FileDestination(place, isSync);
    this.name = this.#destination.name;
    makeSink?.();
  }

  /** Checks the options against a plan, and returns what makes that the file's. */
  #prepare(plan: FieldPlan): () => void {
    const { options, isSync, stats } = this;
    const made = options.partitionBy?.length
      ? new PartitionSink(plan, this.place as PathSource, options, isSync, stats)
      : new Layout(plan, plan, options, isSync);
    return () => {
      this.#plan = plan;
      this.#sink = made instanceof Layout ? new FileSink(made, this.#destination, stats) : made;
    };
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  /** Whether `addAtOnce` may be called. */
  get isReady(): boolean {
    return this.#sink !== undefined && !this.#failure;
  }

  /** Returns whether `spill` must follow. */
  addAtOnce(row: unknown): boolean {
    const sink = this.#sink as Sink;
    sink.builder.add(row, this.accepted);
    this.accepted++;
    return sink.isFull;
  }

  *add(row: unknown): Steps<void> {
    this.#refuseIfOver();
    if (!this.#sink) yield* this.addAll({ kind: "rows", rows: [row], length: 1 }, false);
    else if (this.addAtOnce(row)) yield* this.spill();
  }

  spill(): Steps<void> {
    return this.#orFail((this.#sink as Sink).spill());
  }

  *addAll(data: Data, isLast: boolean): Steps<void> {
    this.#refuseIfOver();
    const pace = { isSync: this.isSync, signal: this.options.signal };
    const turns = new Turns(pace.isSync, pace.signal);
    if (!this.#sink && data.kind === "rows" && !isLast) {
      const guess = yield* guessOf(data.rows, undefined, this.#guess, this.accepted, turns);
      const plan = guess && planOfRowsSoFar(guess);
      if (!isSettled(guess) && this.accepted + data.length < MOST_WAITING) {
        // Checked now, since it would be too late to refuse them when they are written.
        if (plan) yield* vectorOf(data, plan, { firstRow: this.accepted, turns });
        this.#waiting.push(...structuredClone(data.rows));
        this.#guess = guess;
        this.accepted += data.length;
        return;
      }
      yield* this.#settle(planOfRows(guess, false));
    } else if (!this.#sink) {
      yield* this.#settle(
        this.#waiting.length > 0 ? planOfRows(this.#guess, false) : yield* inferPlan(data, isLast, pace),
      );
    }
    const sink = this.#sink as Sink;
    const vector = yield* vectorOf(data, this.#plan as FieldPlan, {
      firstRow: this.accepted,
      turns,
      checks: sink.checks,
    });
    sink.check?.(vector, data.length, this.accepted);
    this.accepted += data.length;
    yield* this.#orFail(sink.append(vector, data.length, isLast));
  }

  *#settle(plan: FieldPlan): Steps<void> {
    this.#prepare(plan)();
    const rows = this.#waiting;
    this.#waiting = [];
    this.accepted = 0;
    if (rows.length > 0) yield* this.#orFail(this.addAll({ kind: "rows", rows, length: rows.length }, false));
  }

  *flush(): Steps<void> {
    this.#refuseIfOver();
    if (!this.#sink && this.#waiting.length > 0) yield* this.#settle(planOfRows(this.#guess, false));
    if (this.#sink) yield* this.#orFail(this.#sink.flush());
  }

  close(): Steps<WriteStats> {
    return this.#orFail(this.#close());
  }

  *#close(): Steps<WriteStats> {
    this.#refuseIfOver();
    if (!this.#sink) yield* this.#settle(planOfRows(this.#guess, false));
    yield* (this.#sink as Sink).close();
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
    (this.#sink ?? this.#destination).interrupt(error);
  }

  /** Removes what was written. */
  *abandon(error: unknown): Steps<void> {
    this.interrupt(error);
    if (this.#isComplete) return;
    if (this.#sink) yield* this.#sink.discard();
    else this.#destination.discard();
  }

  #refuseIfOver(): void {
    if (this.#failure) throw this.#failure.error;
    this.options.signal?.throwIfAborted();
  }

  /** A failure of these steps leaves the file in no state to go on from. */
  *#orFail<T>(steps: Steps<T>): Steps<T> {
    try {
      return yield* steps;
    } catch (error) {
      yield* this.abandon(error);
      throw this.#failure?.error ?? error;
    }
  }
}

/** Undefined while some group has no field yet. */
function planOfRowsSoFar(guess: Guess): FieldPlan | undefined {
  try {
    return planOfRows(guess, false);
  } catch {
    return undefined;
  }
}
