// The bounding boxes and geospatial types that `inspect` shows.
import type { ChunkMetadata } from "../format/chunks.ts";
import type { BoundingBox } from "../format/geospatial-statistics.ts";
import type { Metadata } from "../format/metadata.ts";
import { floatText } from "../print/numbers.ts";
import { alignedTable, type Screen } from "./display.ts";

const AXES = ["x", "y", "z", "m"] as const;

/** A box that crosses the antimeridian has no union with others that is sure to be right, short of all longitudes. */
function rangeText(boxes: readonly BoundingBox[], axis: (typeof AXES)[number], screen: Screen | undefined): string {
  const ranges = boxes.flatMap(({ [`${axis}min` as const]: min, [`${axis}max` as const]: max }) =>
    min === null || max === null ? [] : [[min, max]],
  );
  if (ranges.length === 0) return "-";
  const wraps = axis === "x" && ranges.length > 1 && ranges.some(([min, max]) => min > max);
  const union = (wraps ? [...ranges, [-180, 180]] : ranges).reduce((a, b) => [
    Math.min(a[0], b[0]),
    Math.max(a[1], b[1]),
  ]);
  return union.map((bound) => (screen ? floatText(bound) : String(bound))).join(" to ");
}

/** The box and the types of some chunks together. Each is unknown if a chunk with values is silent on it. */
function cellsOf(chunks: readonly ChunkMetadata[], screen: Screen | undefined): string[] {
  const all = chunks
    .filter(({ numValues, nullCount }) => numValues !== 0 && numValues !== nullCount)
    .map(({ geospatialStatistics }) => geospatialStatistics);
  // Statistics without a box are those of empty geometries.
  const boxes = all.includes(undefined) ? [] : all.flatMap((each) => each?.bbox ?? []);
  const hasTypes = all.every((each) => each && (each.geospatialTypes.length > 0 || !each.bbox));
  const types = new Set(hasTypes ? all.flatMap((each) => each?.geospatialTypes ?? []) : []);
  return [...AXES.map((axis) => rangeText(boxes, axis, screen)), [...types].join(", ") || "-"];
}

/** No section where no chunk has such statistics. */
export function geospatialSections(metadata: Metadata, screen: Screen | undefined, withChunks: boolean): string[] {
  const rows = metadata.columns.flatMap(({ path, index }) => {
    const chunks = metadata.rowGroups.map(({ columns }) => columns[index]);
    if (!chunks.some(({ geospatialStatistics }) => geospatialStatistics)) return [];
    const own = withChunks ? chunks.map((chunk, i) => [`chunk ${i} of ${path}`, ...cellsOf([chunk], screen)]) : [];
    return [[path, ...cellsOf(chunks, screen)], ...own];
  });
  if (rows.length === 0) return [];
  const parts = [
    [0, 1, 2, 3, 4],
    [0, 5],
  ];
  return [alignedTable(["bounding box of", ...AXES, "geospatial types"], rows, { screen, noun: "column", parts })];
}
