// Warns where the caller's `keyValueMetadata` describes other rows than were written. It is written as given all the same.
import { isDeepStrictEqual } from "node:util";
import { warn } from "../base/warnings.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { listIn, objectIn, parseObject } from "../format/json-metadata.ts";
import type { KeyValueMetadata } from "../format/key-values.ts";
import type { TableData } from "../table/table.ts";

function boxesIn(keyValues: KeyValueMetadata): unknown[] {
  const columns = Object.values(objectIn(parseObject(keyValues.get("geo"))?.columns));
  return columns.map((column) => objectIn(column).bbox).filter(Array.isArray);
}

const byPlan = new WeakMap<FieldPlan, RowClaims>();

export class RowClaims {
  /** Those written so far. */
  rows = 0;
  readonly #boxes: unknown[];
  /** The `fileRows` of the tables whose source has one of the boxes. */
  readonly #boxedRows = new Set<number>();
  #latest?: TableData["annotations"];

  constructor(
    plan: FieldPlan,
    private readonly given: KeyValueMetadata,
    private readonly isPartitioned: boolean,
  ) {
    this.#boxes = boxesIn(given);
    if (this.#boxes.length > 0) byPlan.set(plan, this);
  }

  /** Takes a table that is written with `plan`. */
  static note(plan: FieldPlan, { annotations, fileRows }: TableData): void {
    const claims = byPlan.get(plan);
    if (!claims || fileRows === undefined || claims.#latest === annotations) return;
    claims.#latest = annotations;
    const isGiven = (box: unknown): boolean => claims.#boxes.some((each) => isDeepStrictEqual(each, box));
    if (boxesIn(annotations.keyValues).some(isGiven)) claims.#boxedRows.add(fileRows);
  }

  /** For the end of a file. */
  check(): void {
    const differs = (rows: number): boolean => this.isPartitioned || rows !== this.rows;
    const report = (what: string, advice: string): void =>
      warn("BUNQUET_STALE_METADATA", `\`keyValueMetadata\` has ${what} of other rows than those written; ${advice}`);
    if ([...this.#boxedRows].some(differs))
      report("the GeoParquet `bbox`", "readers skip files by it, so correct it or remove it from `geo`");
    const [index] = listIn(parseObject(this.given.get("pandas"))?.index_columns);
    const { kind, start, stop, step } = objectIn(index);
    if (kind === "range" && differs(Math.max(0, Math.ceil((Number(stop) - Number(start)) / Number(step)))))
      report("the pandas RangeIndex", "remove it from `index_columns`");
  }
}
