// GeoParquet's key `geo`. Readers skip a file by its `bbox` and `geometry_types`, so stale ones lose rows.
import { type JsonObject, listIn, objectIn } from "../json-metadata.ts";
import { allEqual, type Change, commonMembers } from "./change.ts";

/** Undefined unless all are boxes of the same dimensions, of which none crosses the antimeridian. */
function unionOf(boxes: readonly unknown[]): unknown {
  if (allEqual(boxes)) return boxes[0];
  const lists = boxes.map(listIn) as number[][];
  const { length } = lists[0];
  const half = length / 2;
  const isPlain = (box: number[]): boolean =>
    box.length === length && box.every(Number.isFinite) && box[0] <= box[half];
  if (![4, 6, 8].includes(length) || !lists.every(isPlain)) return undefined;
  return lists.reduce((union, box) => union.map((bound, i) => (i < half ? Math.min : Math.max)(bound, box[i])));
}

/** `sources` has the column's description in each file that stores it, or an empty one. */
function carriedColumn(name: string, sources: readonly JsonObject[], change: Change): JsonObject | undefined {
  const described = sources.filter((source) => source.encoding !== undefined);
  const differs = (member: string, byDefault?: string): boolean =>
    !allEqual(described.map((source) => (member in source ? source[member] : byDefault)));
  const report = (what: string): void =>
    change.report(`the files disagree on ${what}; rewrite them one by one to keep it`);
  if (differs("encoding") || differs("edges", "planar")) {
    report(`the encoding or edges of ${JSON.stringify(name)}, so its GeoParquet metadata is dropped`);
    return undefined;
  }
  if (described.length === 0) return undefined;
  const column: JsonObject = { ...commonMembers(sources), encoding: described[0].encoding, edges: described[0].edges };
  const isOneSystem = !differs("crs") && described.length === sources.length;
  if (!isOneSystem) {
    report(`the coordinate reference system of ${JSON.stringify(name)}, so it is marked as unknown`);
    // Leaving it out would claim the default one.
    column.crs = null;
  }
  const types = sources.map((source) => listIn(source.geometry_types));
  // An empty list means that the types are not known.
  const isKnown = !change.selectsRows && types.every((list) => list.length > 0);
  column.geometry_types = isKnown ? [...new Set(types.flat())] : [];
  column.bbox = isOneSystem && !change.selectsRows ? unionOf(sources.map(({ bbox }) => bbox)) : undefined;
  const paths = Object.values(objectIn(objectIn(column.covering).bbox));
  if (!paths.every((path) => change.intact.has(String(listIn(path)[0])))) column.covering = undefined;
  return column;
}

/** `stores` tells whether the file at an index has a column. */
export function carriedGeo(
  files: readonly (JsonObject | undefined)[],
  change: Change,
  stores: (file: number, column: string) => boolean,
): JsonObject | undefined {
  const columns = new Map<string, JsonObject>();
  for (const name of new Set(files.flatMap((geo) => Object.keys(objectIn(geo?.columns))))) {
    if (!change.intact.has(name)) continue;
    const sources = files.flatMap((geo, i) => (stores(i, name) ? [objectIn(objectIn(geo?.columns)[name])] : []));
    const column = carriedColumn(name, sources, change);
    if (column) columns.set(name, column);
  }
  if (columns.size === 0) return undefined;
  const present = files.filter((geo) => geo !== undefined);
  const { version, primary_column: primary } = present[0];
  return {
    ...commonMembers(present),
    version,
    primary_column: columns.has(primary as string) ? primary : [...columns.keys()][0],
    columns: Object.fromEntries(columns),
  };
}
