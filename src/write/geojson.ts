// GeoJSON geometries as ISO well-known binary, in little-endian order.
import { DEEPEST_COLLECTION, GEOMETRY_TYPES, type Geometry } from "../format/geojson.ts";
import { isRecord } from "../format/key-value-checks.ts";
import { EMPTY, grown } from "./byte-builder.ts";

export const TAKES_GEOMETRY =
  "its WKB as a Uint8Array, or a GeoJSON geometry whose positions are all [x, y] or all [x, y, z]";

/** What ISO adds to a type's code for a z coordinate. */
const WITH_Z = 1000;

/** The length of the first position that is not empty, or 0. */
function dimensionsOf(value: unknown, depth = 0): number {
  // Each collection is an object and an array, and a MultiPolygon has four arrays more.
  if (depth > 2 * DEEPEST_COLLECTION + 5) return -1;
  if (isRecord(value))
    return dimensionsOf(value.type === "GeometryCollection" ? value.geometries : value.coordinates, depth + 1);
  if (!Array.isArray(value)) return 0;
  if (typeof value[0] === "number") return value.length;
  for (const item of value) {
    const found = dimensionsOf(item, depth + 1);
    if (found !== 0) return found;
  }
  return 0;
}

/** Each method that takes a value returns false where that is not what GeoJSON has in its place. */
export class WkbWriter {
  #bytes: Uint8Array = EMPTY;
  #view: DataView = new DataView(EMPTY.buffer);
  #size = 0;
  #dimensions = 2;

  /** Valid until the next call. Undefined for anything but a geometry. */
  encode(value: unknown): Uint8Array | undefined {
    this.#size = 0;
    return this.#geometry(value, 0) ? this.#bytes.subarray(0, this.#size) : undefined;
  }

  /** Returns where so many more bytes go. */
  #extend(size: number): number {
    this.#size += size;
    if (this.#size > this.#bytes.length) {
      this.#bytes = grown(this.#bytes, this.#size);
      this.#view = new DataView(this.#bytes.buffer);
    }
    return this.#size - size;
  }

  #list(items: unknown, put: (item: unknown) => boolean): boolean {
    if (!Array.isArray(items)) return false;
    const [count, at] = [items.length, this.#extend(4)];
    this.#view.setUint32(at, count, true);
    for (let i = 0; i < count; i++) if (!put(items[i])) return false;
    return true;
  }

  #position(position: unknown): boolean {
    if (!Array.isArray(position) || position.length !== this.#dimensions) return false;
    const at = this.#extend(8 * this.#dimensions);
    for (let i = 0; i < this.#dimensions; i++) {
      if (typeof position[i] !== "number") return false;
      this.#view.setFloat64(at + 8 * i, position[i], true);
    }
    return true;
  }

  #line(positions: unknown): boolean {
    return this.#list(positions, (position) => this.#position(position));
  }

  #typed(type: Geometry["type"], content: unknown, depth: number): boolean {
    const at = this.#extend(5);
    this.#view.setUint8(at, 1);
    this.#view.setUint32(at + 1, GEOMETRY_TYPES.indexOf(type) + 1 + (this.#dimensions === 3 ? WITH_Z : 0), true);
    switch (type) {
      case "Point": {
        const isEmpty = Array.isArray(content) && content.length === 0;
        return this.#position(isEmpty ? new Array(this.#dimensions).fill(Number.NaN) : content);
      }
      case "LineString":
        return this.#line(content);
      case "Polygon":
        return this.#list(content, (ring) => this.#line(ring));
      case "GeometryCollection":
        return depth < DEEPEST_COLLECTION && this.#list(content, (member) => this.#geometry(member, depth + 1));
      default:
        return this.#list(content, (part) => this.#typed(type.slice("Multi".length) as Geometry["type"], part, depth));
    }
  }

  #geometry(value: unknown, depth: number): boolean {
    if (!isRecord(value)) return false;
    const type = GEOMETRY_TYPES.find((name) => name === value.type);
    if (depth === 0) this.#dimensions = dimensionsOf(value) || 2;
    if (!type || (this.#dimensions !== 2 && this.#dimensions !== 3)) return false;
    return this.#typed(type, type === "GeometryCollection" ? value.geometries : value.coordinates, depth);
  }
}
