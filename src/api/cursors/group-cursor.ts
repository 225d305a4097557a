// The cursor behind joins and unions: it groups the results of its inputs by their row numbers, down to one level.
import { invalid } from "../../base/errors.ts";
import type { ReadStats } from "../../base/stats.ts";
import type { Steps } from "../../native/job.ts";
import { sumOfStats } from "../../scan/metrics.ts";
import { Cursor, compare, type PendingRead, type RowNumber, type Values } from "./cursor.ts";

export interface Group {
  /** It has `level + 1` numbers. */
  rowNumber: number[];
  /**
   * Under each input's name, its values within the group, in order. Empty where it has none. Inputs that share a name
   * share the array, one input after the other.
   */
  values: Record<string, unknown[]>;
}

export interface Grouping {
  /** The public function, for errors. */
  readonly owner: string;
  readonly level: number;
  /** A group needs a result of each of these; where there are none, one of any optional input. */
  readonly required: readonly Cursor[];
  readonly optional: readonly Cursor[];
  readonly predicate?: ((group: Group) => unknown) | undefined;
  readonly as?: string | undefined;
}

export class GroupCursor extends Cursor<Group> {
  readonly names: readonly string[];
  readonly joinDepth: number;
  readonly #inputs: readonly Cursor[];
  readonly #inputNames: readonly string[];
  /** Copied for each group. A copy has every name as an own property, so even assigning to `__proto__` is safe. */
  readonly #template: Record<string, unknown>;
  /** How many rows each required input has let the join skip. */
  readonly #skippedRows: number[];
  /** The group at `position`, once loading has begun, and how many inputs have added all their values to it. */
  #group: Group | undefined;
  #loadedInputs = 0;

  constructor(private readonly grouping: Grouping) {
    super();
    this.#inputs = [...grouping.required, ...grouping.optional];
    this.#inputNames = [...new Set(this.#inputs.flatMap(({ names }) => names))];
    this.#template = Object.fromEntries(this.#inputNames.map((name) => [name, null]));
    this.#skippedRows = grouping.required.map(() => 0);
    this.names = grouping.as === undefined ? this.#inputNames : [grouping.as];
    this.joinDepth = 1 + this.#inputs.reduce((most, { joinDepth }) => Math.max(most, joinDepth), 0);
  }

  get stats(): ReadStats {
    return this.#inputs.map(({ stats }) => stats).reduce(sumOfStats);
  }

  *open(): Steps<void> {
    if (this.level >= 0) return;
    const { owner, level, required, optional } = this.grouping;
    for (const input of this.#inputs) yield* input.open();
    // Only an input that reaches the level can say which groups there are.
    const isShallow = (input: Cursor): boolean => input.level < level;
    if (required.length > 0 ? required.every(isShallow) : optional.some(isShallow)) {
      const shallow = this.#inputs.find(isShallow) as Cursor;
      const which = required.length === 0 ? "every input" : optional.length === 0 ? "an input" : "a required input";
      throw invalid(
        `${owner} at level ${level} needs ${which} to reach that level, and "${shallow.names[0]}" is at level ${shallow.level}; a row is level 0, and each list adds 1`,
      );
    }
    this.setLevel(level);
  }

  locate(): PendingRead | undefined {
    const { required, predicate } = this.grouping;
    while (!this.isLocated) {
      const unaligned = this.#group ? undefined : required.length > 0 ? this.#leapfrog() : this.#findFirst();
      if (unaligned) return unaligned;
      if (predicate && !this.isAtEnd) {
        const pending = this.load();
        if (pending) return pending;
        if (!predicate(this.result())) {
          this.advance();
          continue;
        }
      }
      this.isLocated = true;
    }
    return undefined;
  }

  /**
   * A leapfrog join: seeks the required inputs to each other until all have a result at `position`. Even an input that
   * needs a read may already know of rows to skip.
   */
  #leapfrog(): PendingRead | undefined {
    const { required } = this.grouping;
    const { position } = this;
    let firstRead: PendingRead | undefined;
    let highestPriority = -1;
    for (let i = 0, agreed = 0; agreed < required.length && !this.isAtEnd; i = i + 1 === required.length ? 0 : i + 1) {
      const input = required[i];
      input.seek(position);
      const pending = input.locate();
      const row = position[0];
      if (this.seek(input.position)) {
        this.#skippedRows[i] += position[0] - row;
        agreed = 0;
        highestPriority = -1;
        firstRead = undefined;
      }
      agreed++;
      // Pruning goes first. Then the input that has skipped most rows reads, since the others may then not have to.
      const priority = !pending ? -1 : pending.isPruning ? Infinity : this.#skippedRows[i];
      if (priority > highestPriority) {
        highestPriority = priority;
        firstRead = pending;
      }
    }
    return this.isAtEnd ? undefined : firstRead;
  }

  /** Moves on to the first result of any input. */
  #findFirst(): PendingRead | undefined {
    let first: RowNumber | undefined;
    let firstRead: PendingRead | undefined;
    for (const input of this.#inputs) {
      input.seek(this.position);
      const pending = input.locate();
      if (first && compare(input.position, first) >= 0) continue;
      first = input.position;
      firstRead = pending;
    }
    this.seek(first as RowNumber);
    return firstRead;
  }

  load(): PendingRead | undefined {
    const { position } = this;
    this.#group ??= this.#emptyGroup();
    for (; this.#loadedInputs < this.#inputs.length; this.#loadedInputs++) {
      const input = this.#inputs[this.#loadedInputs];
      input.seek(position);
      for (;;) {
        const unlocated = input.locate();
        // What it would read lies beyond this group, and may never be needed.
        if (compare(input.position, position) > 0) break;
        const pending = unlocated ?? input.load();
        if (pending) return pending;
        input.addTo(this.#group.values);
        // An input at this level or above has no other result in this group. One above may serve the next group too.
        if (input.level <= this.level) break;
        input.advance();
      }
    }
    return undefined;
  }

  #emptyGroup(): Group {
    const values = { ...this.#template } as Values;
    for (const name of this.#inputNames) values[name] = [];
    this.#loadedInputs = 0;
    return { rowNumber: this.position.slice(), values };
  }

  result(): Group {
    return this.#group as Group;
  }

  addTo(values: Values): void {
    const group = this.result();
    const { as } = this.grouping;
    if (as !== undefined) values[as].push(group);
    else for (const name of this.names) for (const value of group.values[name]) values[name].push(value);
  }

  protected override clearResult(): void {
    super.clearResult();
    this.#group = undefined;
  }

  cancel(): void {
    for (const input of this.#inputs) input.cancel();
  }

  release(): void {
    this.#group = undefined;
    for (const input of this.#inputs) input.release();
  }
}
