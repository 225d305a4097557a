// What table/deferred.ts loads for `geometry: "geojson"`.
import { ParquetError } from "../../base/errors.ts";
import { warn } from "../../base/warnings.ts";
import type { Footer } from "../../format/footer.ts";
import { wkbColumnsIn } from "../../format/geoparquet.ts";
import { type ColumnData, isValid } from "../column-data.ts";
import { WkbFault, WkbReader } from "./wkb.ts";

const wkbColumns = new WeakMap<Footer, Set<string>>();

export function isGeoParquetColumn(footer: Footer, node: number): boolean {
  const names = wkbColumns.get(footer) ?? new Set(wkbColumnsIn(footer.keyValues));
  wkbColumns.set(footer, names);
  return footer.node(node).parent === 0 && names.has(footer.name(node));
}

/** Fills `out` from the slot `start` on. Slots that share a dictionary's value each get an object of their own. */
export function geometryValues(data: ColumnData, start: number, out: unknown[]): unknown[] {
  const { validity, indices } = data;
  const offsets = data.offsets as Int32Array;
  const reader = new WkbReader(data.values as Uint8Array);
  let slot = start;
  try {
    for (; slot < start + out.length; slot++) {
      if (!isValid(validity, slot)) continue;
      const index = indices ? indices[slot] : slot;
      out[slot - start] = reader.read(offsets[index], offsets[index + 1]);
    }
  } catch (error) {
    if (!(error instanceof WkbFault)) throw error;
    const advice = 'leave out `geometry: "geojson"` to get its bytes';
    throw new ParquetError(error.code, `${error.message}; ${advice}`, data.locate(slot));
  }
  if (reader.hasDroppedMeasures) {
    const message = `${JSON.stringify(data.logicalField.name)} has M coordinates, which GeoJSON leaves out`;
    warn("BUNQUET_MEASURES_DROPPED", `${message}; read it without \`geometry: "geojson"\` to keep them`);
  }
  return out;
}
