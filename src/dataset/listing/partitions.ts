// Hive's `key=value` folders: the keys and values that a listing finds, and pruning them by a filter.

import { assume, type Constant, canBe, type PartitionKeyType, type TextOrder } from "../../expr/constants.ts";
import type { Expression } from "../../expr/expression.ts";
import { foldCase } from "../../format/names.ts";
import { unescaped } from "../../io/remote/location.ts";
import type { Node } from "../../native/abi.ts";
import { type Inferred, infer, type KeyEvidence, NULL_WORD, PARSERS } from "./key-types.ts";

/** Each key's text, or null. The files of one folder share one. */
export type Partition = ReadonlyMap<string, string | null>;

export const NO_PARTITION: Partition = new Map();

export const NULL_TEXT = "__HIVE_DEFAULT_PARTITION__";

/** A `%` that starts no valid escape stays as it is. */
export function unescapeText(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, unescaped);
}

interface PartitionKey extends KeyEvidence {
  inferred?: Inferred;
  /** It may have other values, in folders that were pruned. */
  readonly isPartial: boolean;
}

/** The partition keys that a listing has found so far. */
export class PartitionKeys {
  readonly #keys = new Map<string, PartitionKey>();
  readonly #withNulls = new Map<Partition, Partition>();
  #hasPruned = false;

  /** With `ignoreCase`, each key's first spelling, by its folded name. */
  readonly #spellings: Map<string, string> | undefined;

  constructor(
    ignoreCase = false,
    private readonly nullWordIsText?: ReadonlySet<string>,
  ) {
    this.#spellings = ignoreCase ? new Map() : undefined;
  }

  spellingOf(name: string): string {
    return this.#spellings?.get(foldCase(name)) ?? name;
  }

  /** As `spellingOf`, for a name that is a key. */
  spell(name: string): string {
    const spelling = this.spellingOf(name);
    this.#spellings?.set(foldCase(name), spelling);
    return spelling;
  }

  get names(): string[] {
    return [...this.#keys.keys()];
  }

  /** The partition within a folder of this name. Where a key comes twice, the outer one counts. */
  within(outer: Partition, folder: string): Partition {
    const equals = folder.indexOf("=");
    if (equals <= 0) return outer;
    const [name, escaped] = [this.spell(unescapeText(folder.slice(0, equals))), folder.slice(equals + 1)];
    if (outer.has(name)) return outer;
    const text = escaped === NULL_TEXT ? null : unescapeText(escaped);
    this.#note(name, text, escaped !== NULL_WORD || this.nullWordIsText?.has(name) === true);
    return new Map(outer).set(name, text);
  }

  add(partition: Partition, declared?: ReadonlyMap<string, PartitionKeyType>): void {
    for (const [name, type] of declared ?? []) {
      this.#note(name, null);
      const key = this.#keys.get(name) as PartitionKey;
      key.declared.add(type);
      key.inferred = undefined;
    }
    for (const [name, text] of partition) this.#note(name, text);
  }

  declareOrders(orders: ReadonlyMap<string, TextOrder>): void {
    for (const [name, order] of orders) {
      const key = this.#keys.get(name);
      key?.declaredOrders.add(order);
      if (key) key.inferred = undefined;
    }
  }

  /** Forgets a key's values, apart from those in these partitions. Without any, it is a key no longer. */
  restrict(name: string, partitions: readonly Partition[]): void {
    if (partitions.length === 0) this.#keys.delete(name);
    const key = this.#keys.get(name);
    if (!key) return;
    key.texts.clear();
    key.inferred = undefined;
    for (const partition of partitions) this.#note(name, partition.get(name) ?? null);
  }

  #note(name: string, text: string | null, isLiteral = true): void {
    const key: PartitionKey = this.#keys.get(name) ?? {
      texts: new Set(),
      declared: new Set(),
      declaredOrders: new Set(),
      isPartial: this.#hasPruned,
    };
    this.#keys.set(name, key);
    if (text === NULL_WORD && isLiteral) key.isNullWordText = true;
    else if (text === null || key.texts.has(text)) return;
    key.texts.add(text);
    key.inferred = undefined;
  }

  #inferred(name: string): Inferred {
    const key = this.#keys.get(name) as PartitionKey;
    key.inferred ??= infer(key);
    return key.inferred;
  }

  typeOf(name: string): PartitionKeyType {
    return this.#inferred(name).type;
  }

  /** Set where a table's schema gives the key's type, which is otherwise inferred. */
  declaredType(_name: string): Node | undefined {
    return undefined;
  }

  /** The key's value, for a column of its type. Undefined where it is null, or the partition lacks it. */
  cellOf(partition: Partition, name: string): PartitionValue | undefined {
    return this.constant(partition, name)?.value ?? undefined;
  }

  orderOf(name: string): TextOrder {
    return this.#inferred(name).order;
  }

  /** The keys whose other values suggest that `NULL_WORD` means null. */
  get namesWithNullWord(): string[] {
    return [...this.#keys]
      .filter(([name, { texts }]) => texts.has(NULL_WORD) && this.#inferred(name).hasNullWord)
      .map(([name]) => name);
  }

  /** Whether the key may have other values, in folders that were pruned. */
  isPartial(name: string): boolean {
    return (this.#keys.get(name) as PartitionKey).isPartial;
  }

  /** Whether only the folders that were pruned could show what `NULL_WORD` means. */
  get hasUndecidedNull(): boolean {
    return [...this.#keys.values()].some(
      ({ texts, isPartial, isNullWordText }) =>
        isPartial && !isNullWordText && texts.size === 1 && texts.has(NULL_WORD),
    );
  }

  #textOf(name: string, text: string | null): string | null {
    return text === NULL_WORD && this.#inferred(name).hasNullWord ? null : text;
  }

  /** The partition with null in place of each `NULL_WORD` that means null. Call it once the listing is complete. */
  withNulls(partition: Partition): Partition {
    if (partition.size === 0) return partition;
    const result =
      this.#withNulls.get(partition) ??
      new Map(Array.from(partition, ([name, text]) => [name, this.#textOf(name, text)]));
    this.#withNulls.set(partition, result);
    return result;
  }

  constant(partition: Partition, asked: string): Constant | undefined {
    const name = this.spellingOf(asked);
    const given = partition.get(name);
    if (given === undefined) return undefined;
    const text = this.#textOf(name, given);
    const { type, order } = this.#inferred(name);
    const value = text === null ? null : (PARSERS[type](text) as Constant["value"]);
    return { type, text, value, order, mayBeText: this.isPartial(name) };
  }

  /** The residual filter: its predicates on partition keys are replaced by their results. */
  assume(filter: Expression, partition: Partition, int64: string | undefined): Expression {
    return partition.size === 0 ? filter : assume(filter, (name) => this.constant(partition, name), int64);
  }

  /**
   * A filter that does not suit a key's type rules nothing out, because it may suit a stored column of that name. If
   * there is none, the same error comes again when the file's task is made.
   */
  #mayMatch(filter: Expression, partition: Partition, int64: string | undefined): boolean {
    try {
      return canBe(this.assume(filter, partition, int64), true);
    } catch {
      return true;
    }
  }

  /** Returns a test of whether a partition may hold matching rows. It goes by the key types inferred so far. */
  pruner(filter: Expression | undefined, int64: string | undefined): (partition: Partition) => boolean {
    const results = new Map<Partition, boolean>();
    return (partition) => {
      if (!filter || partition.size === 0) return true;
      const result = results.get(partition) ?? this.#mayMatch(filter, partition, int64);
      results.set(partition, result);
      this.#hasPruned ||= !result;
      return result;
    };
  }
}

/** A Uint8Array holds one value in the form in which the column stores it. */
export type PartitionValue = NonNullable<Constant["value"]> | Uint8Array;
