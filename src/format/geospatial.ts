// The parameters of GEOMETRY and GEOGRAPHY, which do not fit a Node's fixed size.
import type { Node } from "../native/abi.ts";

/** An empty `crs` and an `edgeAlgorithm` of 0 stand for the defaults. */
export interface Geospatial {
  readonly crs: string;
  readonly edgeAlgorithm: number;
}

export type GeospatialNode = Node & { readonly geospatial?: Geospatial | undefined };

export const DEFAULT_CRS = "OGC:CRS84";

/** By their code in parquet.thrift. */
export const EDGE_ALGORITHMS = ["SPHERICAL", "VINCENTY", "THOMAS", "ANDOYER", "KARNEY"];

export function isGeospatial({ logicalType }: Node): boolean {
  return logicalType === "GEOMETRY" || logicalType === "GEOGRAPHY";
}

/** Such as `GEOMETRY(srid:5070)` or `GEOGRAPHY(OGC:CRS84,KARNEY)`. Defaults at the end are left out. */
export function geospatialText(kind: string, { crs = "", edgeAlgorithm = 0 }: Partial<Geospatial> = {}): string {
  const system = crs || DEFAULT_CRS;
  const text = /^[\w.-]+:[\w.:-]+$/.test(system) ? system : JSON.stringify(system);
  if (edgeAlgorithm !== 0) return `${kind}(${text},${EDGE_ALGORITHMS[edgeAlgorithm] ?? edgeAlgorithm})`;
  return system === DEFAULT_CRS ? kind : `${kind}(${text})`;
}

const HEAD_SIZE = 12;

/** By node, from the records that `Summary` in zig-src/base/abi.zig describes. */
export function readGeospatial(records: Buffer): Map<number, Geospatial> {
  const found = new Map<number, Geospatial>();
  for (let at = 0; at < records.length; ) {
    const end = at + HEAD_SIZE + records.readUInt32LE(at + 8);
    const crs = records.toString("utf8", at + HEAD_SIZE, end);
    found.set(records.readUInt32LE(at), { crs, edgeAlgorithm: records.readInt32LE(at + 4) });
    at = end;
  }
  return found;
}
