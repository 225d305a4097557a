// An epoch has three stages that overlap: row-buffers.ts decodes rows, batch-groups.ts copies them into groups of
// batches, and this file yields those batches to the caller and ends the work.
import { setImmediate } from "node:timers/promises";
import { onAbort } from "../../native/signals.ts";
import type { Matrix } from "../../table/matrix.ts";
import { type BatchGroup, batchGroupsOf, TakeRunner } from "./batch-groups.ts";
import { checkLoadOptions } from "./load-options.ts";
import { Lookahead } from "./lookahead.ts";

/**
 * How often to yield to the event loop. Reading ahead needs that to start its next job, and a busy caller never would.
 */
const YIELD_MILLIS = 2;

export class Epoch {
  readonly #groups: Lookahead<BatchGroup>;
  readonly #takeRunner = new TakeRunner();
  readonly #batchSize: number;
  readonly #signal: AbortSignal | undefined;
  readonly #aborter = new AbortController();
  readonly #stopListening: () => void;
  #group: BatchGroup | undefined;
  /** How many rows of the group the caller has been given. */
  #rowsGiven = 0;
  #lastYield = 0;

  constructor(source: unknown, given: unknown) {
    const options = checkLoadOptions(given);
    this.#batchSize = options.batchSize;
    this.#signal = options.signal;
    this.#signal?.throwIfAborted();
    const groups = batchGroupsOf(source, { ...options, signal: this.#aborter.signal }, this.#takeRunner);
    this.#groups = new Lookahead(groups, options.prefetchDepth);
    this.#stopListening = onAbort(this.#signal, () => this.close());
  }

  /** The next batch, if it can be had without waiting. */
  nextIfReady(): Matrix | undefined {
    this.#signal?.throwIfAborted();
    return performance.now() - this.#lastYield < YIELD_MILLIS ? this.#nextInGroup() : undefined;
  }

  /** Undefined after the last. */
  async next(): Promise<Matrix | undefined> {
    if (this.#rowsGiven === (this.#group?.matrix.shape[0] ?? 0)) {
      const isReady = this.#groups.hasReady;
      const coming = this.#groups.next();
      this.#group = await (isReady ? coming : this.#takeRunner.waitFor(coming));
      this.#rowsGiven = 0;
    }
    await setImmediate();
    this.#lastYield = performance.now();
    this.#signal?.throwIfAborted();
    return this.#nextInGroup();
  }

  #nextInGroup(): Matrix | undefined {
    if (!this.#group) return undefined;
    const { matrix: group, batches } = this.#group;
    const [batchGroupRows, columns] = group.shape;
    const [start, rows] = [this.#rowsGiven, Math.min(this.#batchSize, batchGroupRows - this.#rowsGiven)];
    if (rows === 0) return undefined;
    this.#rowsGiven += rows;
    if (!batches) return group;
    const { matrix } = batches.next(rows);
    matrix.data.set(group.data.subarray(start * columns, (start + rows) * columns) as never);
    return matrix;
  }

  /** Resolves once nothing is written any more, and the files are closed. */
  close(): Promise<void> {
    this.#stopListening();
    this.#aborter.abort(this.#signal?.reason);
    return this.#groups.close();
  }
}
