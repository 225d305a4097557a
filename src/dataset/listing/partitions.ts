// Hive's `key=value` folders: their values, their types, and pruning them by a filter.

import { assume, type Constant, canBe, type PartitionKeyType } from "../../expr/constants.ts";
import type { Expression } from "../../expr/expression.ts";
import { secondsSince1970 } from "../../format/literals.ts";
import { foldCase } from "../../format/names.ts";
import { unescaped } from "../../io/remote/location.ts";

/** Each key's text, or null. The files of one folder share one. */
export type Partition = ReadonlyMap<string, string | null>;

export const NO_PARTITION: Partition = new Map();

export const NULL_TEXT = "__HIVE_DEFAULT_PARTITION__";

/** A `%` that starts no valid escape stays as it is. */
function unescapeText(text: string): string {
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
  return String(value) === text.replace(/\.0$/, "");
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
function inferType({ texts, declared }: PartitionKey): PartitionKeyType {
  const fits = (type: PartitionKeyType): boolean => {
    if (![...declared].every((other) => includes(type, other))) return false;
    const values = new Set<unknown>();
    for (const text of texts) {
      const value = PARSERS[type](text);
      if (value === undefined) return false;
      values.add(value);
    }
    return (
      values.size === texts.size && (type !== "float64" || declared.has(type) || [...values].some(Number.isFinite))
    );
  };
  return texts.size + declared.size === 0 ? "string" : (KEY_TYPES.find(fits) as PartitionKeyType);
}

interface PartitionKey {
  readonly texts: Set<string>;
  /** Its types as splits state them. Those were inferred from a whole dataset, and so from more values. */
  readonly declared: Set<PartitionKeyType>;
  type?: PartitionKeyType;
  /** It may have other values, in folders that were pruned. */
  readonly isPartial: boolean;
}

/** The partition keys that a listing has found so far. */
export class PartitionKeys {
  readonly #keys = new Map<string, PartitionKey>();
  #hasPruned = false;

  /** With `ignoreCase`, each key's first spelling, by its folded name. */
  readonly #spellings: Map<string, string> | undefined;

  constructor(ignoreCase = false) {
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
    this.#note(name, text);
    return new Map(outer).set(name, text);
  }

  add(partition: Partition, declared?: ReadonlyMap<string, PartitionKeyType>): void {
    for (const [name, type] of declared ?? []) {
      this.#note(name, null);
      const key = this.#keys.get(name) as PartitionKey;
      key.declared.add(type);
      key.type = undefined;
    }
    for (const [name, text] of partition) this.#note(name, text);
  }

  #note(name: string, text: string | null): void {
    const key = this.#keys.get(name) ?? { texts: new Set(), declared: new Set(), isPartial: this.#hasPruned };
    this.#keys.set(name, key);
    if (text === null || key.texts.has(text)) return;
    key.texts.add(text);
    key.type = undefined;
  }

  typeOf(name: string): PartitionKeyType {
    const key = this.#keys.get(name) as PartitionKey;
    key.type ??= inferType(key);
    return key.type;
  }

  constant(partition: Partition, asked: string): Constant | undefined {
    const name = this.spellingOf(asked);
    const text = partition.get(name);
    if (text === undefined) return undefined;
    const type = this.typeOf(name);
    const value = text === null ? null : (PARSERS[type](text) as Constant["value"]);
    return { type, text, value, mayBeText: (this.#keys.get(name) as PartitionKey).isPartial };
  }

  /** The residual filter: its predicates on partition keys are replaced by their results. */
  assume(filter: Expression, partition: Partition, int64: "bigint" | "number" | undefined): Expression {
    return partition.size === 0 ? filter : assume(filter, (name) => this.constant(partition, name), int64);
  }

  /** Returns a test of whether a partition may hold matching rows. It goes by the key types inferred so far. */
  pruner(filter: Expression | undefined, int64: "bigint" | "number" | undefined): (partition: Partition) => boolean {
    const results = new Map<Partition, boolean>();
    return (partition) => {
      if (!filter || partition.size === 0) return true;
      const result = results.get(partition) ?? canBe(this.assume(filter, partition, int64), true);
      results.set(partition, result);
      this.#hasPruned ||= !result;
      return result;
    };
  }
}

/** A Uint8Array holds one value in the form in which the column stores it. */
export type PartitionValue = NonNullable<Constant["value"]> | Uint8Array;
