// Hive's `key=value` folders: their values, their types, and pruning them by a filter.

import { assume, type Constant, canBe, type PartitionKeyType, type TextOrder } from "../../expr/constants.ts";
import type { Expression } from "../../expr/expression.ts";
import { secondsOfDay, secondsSince1970 } from "../../format/literals.ts";
import { foldCase } from "../../format/names.ts";
import { unescaped } from "../../io/remote/location.ts";

/** Each key's text, or null. The files of one folder share one. */
export type Partition = ReadonlyMap<string, string | null>;

export const NO_PARTITION: Partition = new Map();

export const NULL_TEXT = "__HIVE_DEFAULT_PARTITION__";

/** How DuckDB has spelled null. It is null only where the key's other values show that it is not text. */
export const NULL_WORD = "NULL";

/** As Spark and DuckDB spell it. No integer is spelled `-0`, so that stays text. */
export const NEGATIVE_ZERO = "-0.0";

/** A `%` that starts no valid escape stays as it is. */
export function unescapeText(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, unescaped);
}

function isInteger(text: string, bits: number): boolean {
  return /^(0|-?[1-9]\d{0,18})$/.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
}

/** True only for the forms in which programs print floats, so that "1.10" and "12e3" stay text. */
function isFloat(text: string): boolean {
  const value = Number(text);
  const [, digits] = /^(-?[1-9](?:\.\d+(?=e)|(?=e[+-])))e[+-]?\d+$/i.exec(text) ?? [];
  if (digits) return value.toExponential().startsWith(`${digits.replace(/\.0$/, "")}e`);
  if (/^-?\d+$/.test(text) && !Number.isSafeInteger(value)) return false;
  return text === NEGATIVE_ZERO || String(value) === text.replace(/\.0$/, "");
}

/** In order of preference. Each gives undefined for text that is not of its type. */
const PARSERS: Record<PartitionKeyType, (text: string) => Constant["value"] | undefined> = {
  int32: (text) => (isInteger(text, 32) ? Number(text) : undefined),
  int64: (text) => (isInteger(text, 64) ? BigInt(text) : undefined),
  float64: (text) => (isFloat(text) ? Number(text) : undefined),
  date: (text) => (/^\d{4}-\d\d-\d\d$/.test(text) && secondsSince1970(text) ? new Date(text) : undefined),
  boolean: (text) => (/^([Tt]rue|[Ff]alse)$/.test(text) ? text.length === 4 : undefined),
  string: (text) => text,
};

export const KEY_TYPES = Object.keys(PARSERS) as PartitionKeyType[];

function includes(wide: PartitionKeyType, narrow: PartitionKeyType): boolean {
  return wide === narrow || wide === "string" || (narrow === "int32" && (wide === "int64" || wide === "float64"));
}

/** The first type that parses every text, and gives different texts different values. */
function inferType(texts: ReadonlySet<string>, declared: ReadonlySet<PartitionKeyType>): PartitionKeyType {
  const fits = (type: PartitionKeyType): boolean => {
    if (![...declared].every((other) => includes(type, other))) return false;
    const values = new Set<unknown>();
    for (const text of texts) {
      const value = PARSERS[type](text);
      if (value === undefined) return false;
      // A Set takes the two zeros for one value.
      values.add(Object.is(value, -0) ? text : value);
    }
    if (values.size < texts.size) return false;
    return type !== "float64" || declared.has(type) || [...values].some((value) => Number.isFinite(Number(value)));
  };
  return texts.size + declared.size === 0 ? "string" : (KEY_TYPES.find(fits) as PartitionKeyType);
}

export const TEXT_ORDERS: readonly TextOrder[] = ["text", "number", "instant", "time"];

const NUMBER = /^-?(\d+(\.\d+)?(e[+-]\d{1,3})?|\d(\.\d+)?e\d{1,3}|inf|infinity|nan)$/i;

function areNumbers(texts: readonly string[]): boolean {
  return texts.length > 0 && texts.every((text) => NUMBER.test(text));
}

/** Codes such as "007" compare as text, and so do versions such as "1.1" beside "1.10". */
function inferOrder(texts: readonly string[]): TextOrder {
  if (texts.length === 0) return "text";
  if (texts.every(secondsSince1970)) return "instant";
  if (texts.every(secondsOfDay)) return "time";
  if (!areNumbers(texts)) return "text";
  const areCodes = texts.some((text) => /^0\d+$/.test(text));
  const distinct = new Set(texts.map((text) => text.replace(/(\.\d*[1-9])0+$|\.0+$/, "$1")));
  return areCodes || distinct.size < texts.length ? "text" : "number";
}

/** What a key's values say about it. */
interface Inferred {
  readonly type: PartitionKeyType;
  readonly order: TextOrder;
  /** Whether `NULL_WORD` is among them, and means null. */
  readonly hasNullWord: boolean;
}

function infer({ texts, declared, declaredOrders, isNullWordText }: PartitionKey): Inferred {
  let values = texts;
  if (texts.has(NULL_WORD) && !isNullWordText) {
    const others = [...texts].filter((text) => text !== NULL_WORD);
    const isTyped =
      inferType(new Set(others), declared) !== "string" || areNumbers(others) || inferOrder(others) !== "text";
    if (isTyped) values = new Set(others);
  }
  const type = inferType(values, declared);
  const hasNullWord = values !== texts;
  if (type !== "string") return { type, order: "text", hasNullWord };
  const [order = inferOrder([...values]), other] = declaredOrders;
  return { type, order: other ? "text" : order, hasNullWord };
}

interface PartitionKey {
  readonly texts: Set<string>;
  /** Its types as splits state them. Those were inferred from a whole dataset, and so from more values. */
  readonly declared: Set<PartitionKeyType>;
  /** Likewise, how its text compares. */
  readonly declaredOrders: Set<TextOrder>;
  /**
   * Set where `NULL_WORD` is known to be text: the folder's name escaped it, this library wrote the folder, or it comes
   * from a Dataset or a split, in which the words that mean null have already become null.
   */
  isNullWordText?: boolean;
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

  orderOf(name: string): TextOrder {
    return this.#inferred(name).order;
  }

  /** The keys whose other values suggest that `NULL_WORD` means null. */
  get namesWithNullWord(): string[] {
    return [...this.#keys]
      .filter(([name, { texts }]) => texts.has(NULL_WORD) && this.#inferred(name).hasNullWord)
      .map(([name]) => name);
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
    return { type, text, value, order, mayBeText: (this.#keys.get(name) as PartitionKey).isPartial };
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
