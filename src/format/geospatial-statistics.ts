// What a column chunk of GEOMETRY or GEOGRAPHY says of its values.
import { GeospatialRequest } from "../native/abi.ts";
import { runInMemory } from "../native/run.ts";
import { GEOMETRY_TYPES } from "./geojson.ts";

/** `xmin` is greater than `xmax` where the box crosses the antimeridian. */
export interface BoundingBox {
  readonly xmin: number;
  readonly xmax: number;
  readonly ymin: number;
  readonly ymax: number;
  readonly zmin: number | null;
  readonly zmax: number | null;
  readonly mmin: number | null;
  readonly mmax: number | null;
}

export interface GeospatialStatistics {
  readonly bbox: BoundingBox | null;
  /** Such as `Point` or `MultiPolygon Z`. Empty where they are not known. */
  readonly geospatialTypes: readonly string[];
}

function typeName(code: number): string {
  const [type, dimensions] = [GEOMETRY_TYPES[(code % 1000) - 1], ["", " Z", " M", " ZM"][Math.floor(code / 1000)]];
  return type === undefined || dimensions === undefined ? `UNKNOWN(${code})` : type + dimensions;
}

/** From the Thrift struct. Null where that is missing or damaged. */
export function parseGeospatialStatistics(stored: Uint8Array | null): GeospatialStatistics | null {
  if (!stored) return null;
  const result = runInMemory("geospatial_statistics", GeospatialRequest, ({ pins }) => ({
    statistics: pins.add(stored, "the metadata"),
  }));
  if (result.length === 0) return null;
  const numbers = Array.from(new Float64Array(result.buffer), (number) => (Number.isNaN(number) ? null : number));
  const [xmin, xmax, ymin, ymax, zmin, zmax, mmin, mmax, ...codes] = numbers;
  const hasBox = xmin !== null && xmax !== null && ymin !== null && ymax !== null;
  return {
    bbox: hasBox ? { xmin, xmax, ymin, ymax, zmin, zmax, mmin, mmax } : null,
    geospatialTypes: (codes as number[]).map(typeName),
  };
}
