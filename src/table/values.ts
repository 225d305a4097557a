// A range of any column's slots as JavaScript values, made a column at a time.
import { invalid } from "../errors.ts";
import { type ColumnData, isValid } from "./data.ts";
import { leafValues } from "./leaf-values.ts";

/** Rows are made in blocks, so that each block's values are still in the cache when its objects are. */
export const ROW_BLOCK = 2048;

export function valuesOf(data: ColumnData, start: number, end: number): unknown[] {
  const values = contentOf(data, start, end);
  const { validity } = data;
  if (validity) for (let slot = start; slot < end; slot++) if (!isValid(validity, slot)) values[slot - start] = null;
  return values;
}

function contentOf(data: ColumnData, start: number, end: number): unknown[] {
  if (data.type) return leafValues(data, data.type, start, end);
  if (data.shape.kind === "struct") return objectsOf(data.children, start, end);
  const offsets = data.offsets as Int32Array;
  const base = offsets[start];
  const out = new Array<unknown>(end - start);
  if (data.shape.kind === "list") {
    const elements = valuesOf(data.children[0], base, offsets[end]);
    for (let slot = start; slot < end; slot++)
      out[slot - start] = elements.slice(offsets[slot] - base, offsets[slot + 1] - base);
    return out;
  }
  const [keys, values] = data.children[0].children.map((child) => valuesOf(child, base, offsets[end]));
  for (let slot = start; slot < end; slot++) {
    const map = new Map<unknown, unknown>();
    for (let entry = offsets[slot] - base; entry < offsets[slot + 1] - base; entry++)
      map.set(keys[entry], values[entry]);
    out[slot - start] = map;
  }
  return out;
}

/** Without repeats. Objects and Arrow's tables hold one field of a name, and dropping the other would go unnoticed. */
export function distinctFields(columns: readonly ColumnData[]): ColumnData[] {
  const fields = new Map<string, ColumnData>();
  for (const column of columns) {
    const { name } = column.shape;
    if ((fields.get(name) ?? column) !== column)
      throw invalid("several fields have this name; select one by its index", { column: name });
    fields.set(name, column);
  }
  return [...fields.values()];
}

export function objectsOf(fields: readonly ColumnData[], start: number, end: number): object[] {
  const columns = distinctFields(fields);
  // Copies of one template share its shape. They also own a field called __proto__, so assigning to it is safe.
  const template = Object.fromEntries(columns.map(({ shape }) => [shape.name, null]));
  const objects = new Array<Record<string, unknown>>(end - start);
  for (let i = 0; i < objects.length; i++) objects[i] = { ...template };
  for (const column of columns) {
    const { name } = column.shape;
    const values = valuesOf(column, start, end);
    for (let i = 0; i < objects.length; i++) objects[i][name] = values[i];
  }
  return objects;
}

/** Calls `make` block by block, and adds what it returns to `out`. */
export function appendBlocks<T>(
  out: T[],
  start: number,
  end: number,
  make: (start: number, end: number) => unknown[],
): T[] {
  for (let first = start; first < end; first += ROW_BLOCK) {
    for (const value of make(first, Math.min(end, first + ROW_BLOCK))) out.push(value as T);
  }
  return out;
}
