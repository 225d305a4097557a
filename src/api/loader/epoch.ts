// An epoch has three stages that overlap: row-buffers.ts decodes rows, batch-groups.ts copies them into groups of
// batches, and this file yields those batches to the caller and ends the work.
import { setImmediate } from "node:timers/promises";
import { onAbort } from "../../native/signals.ts";
import type { Matrix } from "../../table/matrix.ts";
import { type BatchGroup, batchGroupsOf, TakeRunner } from "./batch-groups.ts";
import { checkLoadOptions } from "./load-options.ts";
import { Lookahead } from "./lookahead.ts";
import { type Ring, recycle } from "./ring.ts";

/**
 * How often to yield to the event loop. Reading ahead needs that to start its next job, and a busy caller never would.
 */
const YIELD_MILLIS = 2;

export type Batch = Matrix | Record<string, Matrix>;

/** Copies a batch out of its group. Without a ring, the group is the batch. */
function batchOf(group: Matrix, ring: Ring | undefined, start: number, rows: number): Matrix {
  if (!ring) return group;
  const columns = group.shape[1];
  const { matrix } = ring.next(rows);
  matrix.data.set(group.data.subarray(start * columns, (start + rows) * columns) as never);
  return matrix;
}

export class Epoch {
  /** The keys of the option `outputs`. */
  readonly #names: string[] | undefined;
  readonly #groups: Lookahead<BatchGroup>;
  readonly #takeRunner = new TakeRunner();
  readonly #batchSize: number;
  readonly #signal: AbortSignal | undefined;
  readonly #aborter = new AbortController();
  readonly #stopListening: () => void;
  #group: BatchGroup | undefined;
  /** Recycled only on closing, since the last groups are still copied from after their generator has ended. */
  #groupRings: readonly Ring[] | undefined;
  /** How many rows of the group the caller has been given. */
  #rowsGiven = 0;
  #lastYield = 0;

  constructor(source: unknown, given: unknown) {
    const options = checkLoadOptions(given);
    this.#names = options.outputs && [...options.outputs.keys()];
    this.#batchSize = options.batchSize;
    this.#signal = options.signal;
    this.#signal?.throwIfAborted();
    const groups = batchGroupsOf(source, { ...options, signal: this.#aborter.signal }, this.#takeRunner);
    this.#groups = new Lookahead(groups, options.prefetchDepth);
    this.#stopListening = onAbort(this.#signal, () => this.close());
  }

  /** The next batch, if it can be had without waiting. */
  nextIfReady(): Batch | undefined {
    this.#signal?.throwIfAborted();
    return performance.now() - this.#lastYield < YIELD_MILLIS ? this.#nextInGroup() : undefined;
  }

  /** Undefined after the last. */
  async next(): Promise<Batch | undefined> {
    if (this.#rowsGiven === (this.#group?.matrices[0].shape[0] ?? 0)) {
      const isReady = this.#groups.hasReady;
      const coming = this.#groups.next();
      this.#group = await (isReady ? coming : this.#takeRunner.waitFor(coming));
      this.#groupRings ??= this.#group?.groups;
      this.#rowsGiven = 0;
    }
    await setImmediate();
    this.#lastYield = performance.now();
    this.#signal?.throwIfAborted();
    return this.#nextInGroup();
  }

  #nextInGroup(): Batch | undefined {
    if (!this.#group) return undefined;
    const { matrices, batches } = this.#group;
    const start = this.#rowsGiven;
    const rows = Math.min(this.#batchSize, matrices[0].shape[0] - start);
    if (rows === 0) return undefined;
    this.#rowsGiven += rows;
    if (!this.#names) return batchOf(matrices[0], batches?.[0], start, rows);
    return Object.fromEntries(this.#names.map((name, i) => [name, batchOf(matrices[i], batches?.[i], start, rows)]));
  }

  /** Resolves once nothing is written any more, and the files are closed. */
  async close(): Promise<void> {
    this.#stopListening();
    this.#aborter.abort(this.#signal?.reason);
    await this.#groups.close();
    if (this.#groupRings) recycle("batchGroups", this.#groupRings);
    this.#groupRings = undefined;
  }
}
