// A pandas index that is a range of integers. pandas stores no column for it, only its bounds in the file's metadata.

import { partsOf } from "../../expr/constants.ts";
import type { Footer } from "../../format/footer.ts";
import { type KeyValueMetadata, parseKeyValues } from "../../format/key-values.ts";
import { foldCase, unknownNames } from "../../format/names.ts";
import { type Opened, releaseOpened } from "../../io/open.ts";
import type { Steps } from "../../native/job.ts";
import type { ScanPlan } from "../../scan/plan.ts";
import { type FileSchema, type Fragment, sumOf } from "../listing/fragment.ts";

export interface RangeIndex {
  readonly name: string;
  readonly start: number;
  readonly step: number;
}

/** A tool that drops or adds rows may keep the metadata, so a range of another length does not count. */
export function rangeIndexIn(keyValues: KeyValueMetadata, rows: number): RangeIndex | undefined {
  const text = keyValues.get("pandas");
  if (typeof text !== "string") return undefined;
  try {
    const [{ kind, name, start, stop, step }] = JSON.parse(text).index_columns;
    if (kind !== "range" || typeof name !== "string" || ![start, stop, step].every(Number.isSafeInteger)) return;
    const length = Math.max(0, Math.ceil((stop - start) / step));
    return Number.isSafeInteger(stop - start) && length === rows ? { name, start, step } : undefined;
  } catch {
    // It is not what pandas writes.
    return undefined;
  }
}

export function rangeIndexOf(footer: Footer): RangeIndex | undefined {
  return rangeIndexIn(parseKeyValues(footer.keyValues), sumOf(footer.groupRows));
}

/** `isColumn` is false where only the filter asks for it. */
export type WantedIndex = RangeIndex & { readonly isColumn: boolean };

/**
 * The indexes that the read names, or that other files store as a column. Metadata is fetched only where a schema lacks
 * such a name, and for all of that schema's files only if the first has the index.
 */
export function* findRangeIndexes(
  fragments: readonly Fragment[],
  plan: ScanPlan,
  open: (fragment: Fragment) => Steps<Opened>,
): Steps<Map<Fragment, WantedIndex>> {
  const { columns, filter, schema, ignoreCase } = plan.options;
  const bySchema = new Map<FileSchema, Fragment[]>();
  for (const fragment of fragments) {
    const own = fragment.summary?.schema;
    if (own && !bySchema.get(own)?.push(fragment)) bySchema.set(own, [fragment]);
  }
  const namesIn = ({ footer }: Pick<FileSchema, "footer">): string[] =>
    footer.children(0).map((node) => footer.name(node));
  const schemas = [...bySchema.keys(), ...new Set(fragments.flatMap(({ splitRange }) => splitRange?.schema ?? []))];
  const selected = schema ? [] : (columns ?? (schemas.length > 1 ? schemas.flatMap(namesIn) : []));
  const named = [...new Set([...selected, ...partsOf(filter).map(({ path }) => path)])];
  const spelling = (name: string | number): string | number => (ignoreCase ? foldCase(String(name)) : name);
  const found = new Map<Fragment, WantedIndex>();
  for (const [own, [first, ...others]] of bySchema) {
    const lacking = unknownNames(own.footer, named)
      .filter((name) => !first.partition.has(name))
      .map(spelling);
    if (lacking.length === 0) continue;
    const find = function* (fragment: Fragment): Steps<void> {
      const opened = yield* open(fragment);
      const { file } = opened;
      const index = rangeIndexOf(file.info.footer);
      releaseOpened(opened);
      if (!index || !lacking.includes(spelling(index.name))) return;
      if ([...namesIn(own), ...fragment.partition.keys()].map(spelling).includes(spelling(index.name))) return;
      found.set(fragment, { ...index, isColumn: selected.map(spelling).includes(spelling(index.name)) });
    };
    yield* find(first);
    if (found.has(first)) yield* plan.each(others, find);
  }
  return found;
}
