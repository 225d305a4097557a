// Reads the text in the command's comparisons, once the type of their column is known.
import { familyOf, type LeafType } from "../format/leaf-type.ts";
import type { Predicate, TextReader } from "./expression.ts";

type Kind = Parameters<TextReader>[1];

/** Tests are cached by their predicate, so the files of a dataset should share one. */
const read = new WeakMap<Predicate, Map<Kind, Predicate>>();

export function textKindOf(type: LeafType): Kind {
  return type.dtype === "float16" || type.dtype === "float32" ? type.dtype : familyOf(type);
}

export function withTextRead<P extends Predicate>(predicate: P, kind: Kind, column: string): P {
  const { readText, value } = predicate as Predicate & { value?: unknown };
  if (!readText || value === undefined) return predicate;
  const one = (item: unknown): unknown => (typeof item === "string" ? readText(item, kind, column) : item);
  const known = read.get(predicate) ?? new Map<Kind, Predicate>();
  const result = known.get(kind) ?? { ...predicate, value: Array.isArray(value) ? value.map(one) : one(value) };
  read.set(predicate, known.set(kind, result as P));
  return result as P;
}
