// How a new file or table differs from its sources, which decides what of their metadata is still true.
import { isDeepStrictEqual } from "node:util";
import type { JsonObject } from "../json-metadata.ts";

export interface Change {
  /** The names of the top-level fields that the new file stores. */
  readonly columns: ReadonlySet<string>;
  /** Those among them that have the same type as in every source that has them. */
  readonly intact: ReadonlySet<string>;
  /** A new file may lack some of the sources' rows, or have them in another order. */
  readonly selectsRows: boolean;
  /** Is told of what cannot be kept. */
  readonly report: (message: string) => void;
}

export function allEqual(values: readonly unknown[]): boolean {
  return values.every((value) => isDeepStrictEqual(value, values[0]));
}

/** The members on which all of the objects agree. */
export function commonMembers(objects: readonly JsonObject[]): JsonObject {
  const entries = Object.entries(objects[0] ?? {});
  return Object.fromEntries(entries.filter(([key]) => allEqual(objects.map((object) => object[key]))));
}
