// Well-known binary as GeoJSON (RFC 7946). It reads both byte orders, ISO's type codes and PostGIS's EWKB flags.
import type { ErrorCode } from "../../base/errors.ts";
import { DEEPEST_COLLECTION, GEOMETRY_TYPES, type Geometry, type Position } from "../../format/geojson.ts";
import { expectValues, LONGEST_ARRAY } from "../heap.ts";

/** It is caught where the row is known. */
export class WkbFault {
  constructor(
    readonly code: ErrorCode,
    readonly message: string,
  ) {}
}

const [EWKB_Z, EWKB_M, EWKB_SRID] = [1 << 31, 1 << 30, 1 << 29];
/** ISO's codes after those of GeoJSON's types are curves and surfaces, up to Triangle. */
const LAST_ISO_TYPE = 17;
/** A byte order, a type and a count of 0. */
const SMALLEST_GEOMETRY = 9;

export class WkbReader {
  /** Whether any position so far had a measure, for which GeoJSON has no place. */
  hasDroppedMeasures = false;
  readonly #view: DataView;
  #start = 0;
  #at = 0;
  #end = 0;
  // Each geometry within another has a header of its own, and these are from the latest.
  #isLittleEndian = true;
  #hasZ = false;
  #hasM = false;

  constructor({ buffer, byteOffset, length }: Uint8Array) {
    this.#view = new DataView(buffer, byteOffset, length);
  }

  /** The one geometry that fills this range of the bytes. Throws a WkbFault. */
  read(start: number, end: number): Geometry {
    // The caller of a read can change a table's offsets.
    this.#start = this.#at = Math.max(0, start);
    this.#end = Math.min(end, this.#view.byteLength);
    const geometry = this.#geometry(0);
    if (this.#at < this.#end) throw this.#damaged("more bytes follow the geometry");
    return geometry;
  }

  #damaged(what: string, at = this.#at): WkbFault {
    return new WkbFault("CORRUPT", `the value is not valid WKB: at its byte ${at - this.#start}, ${what}`);
  }

  /** Returns where the bytes start. */
  #take(size: number): number {
    const at = this.#at;
    if (!(size <= this.#end - at)) throw this.#damaged("it is cut short");
    this.#at += size;
    return at;
  }

  #header(): Geometry["type"] {
    const at = this.#take(5);
    const order = this.#view.getUint8(at);
    if (order > 1) throw this.#damaged(`${order} is no byte order`, at);
    this.#isLittleEndian = order === 1;
    const word = this.#view.getUint32(at + 1, this.#isLittleEndian);
    const iso = word & ~(EWKB_Z | EWKB_M | EWKB_SRID);
    const code = iso % 1000;
    const dimensions = (iso - code) / 1000;
    if (code === 0 || code > LAST_ISO_TYPE || dimensions > 3)
      throw this.#damaged(`${word} is no geometry type`, at + 1);
    if (code > GEOMETRY_TYPES.length)
      throw new WkbFault("UNSUPPORTED", `GeoJSON has no form for WKB's type ${code}, a curve or a surface`);
    this.#hasZ = (word & EWKB_Z) !== 0 || (dimensions & 1) !== 0;
    this.#hasM = (word & EWKB_M) !== 0 || (dimensions & 2) !== 0;
    if (word & EWKB_SRID) this.#take(4);
    return GEOMETRY_TYPES[code - 1];
  }

  /** Reads a count, and makes an array for so many items if the bytes that are left can hold them. */
  #arrayOf<T>(smallestItem: number): T[] {
    const at = this.#take(4);
    const count = this.#view.getUint32(at, this.#isLittleEndian);
    if (count * smallestItem > this.#end - this.#at)
      throw this.#damaged(`it is too short for its count of ${count}`, at);
    if (count > LONGEST_ARRAY) throw new WkbFault("LIMIT_EXCEEDED", `${count} parts are too many for one array`);
    expectValues(count + 1);
    return new Array(count);
  }

  #positionSize(): number {
    return 16 + (this.#hasZ ? 8 : 0) + (this.#hasM ? 8 : 0);
  }

  #positionAt(at: number): Position {
    const x = this.#view.getFloat64(at, this.#isLittleEndian);
    const y = this.#view.getFloat64(at + 8, this.#isLittleEndian);
    return this.#hasZ ? [x, y, this.#view.getFloat64(at + 16, this.#isLittleEndian)] : [x, y];
  }

  /** A point has no count, so an empty one is stored as NaN. */
  #point(): Position {
    expectValues(1);
    const position = this.#positionAt(this.#take(this.#positionSize()));
    if (position.every(Number.isNaN)) return [];
    this.hasDroppedMeasures ||= this.#hasM;
    return position;
  }

  #line(): Position[] {
    const size = this.#positionSize();
    const line = this.#arrayOf<Position>(size);
    const first = this.#take(size * line.length);
    for (let i = 0; i < line.length; i++) line[i] = this.#positionAt(first + i * size);
    this.hasDroppedMeasures ||= this.#hasM && line.length > 0;
    return line;
  }

  #rings(): Position[][] {
    const rings = this.#arrayOf<Position[]>(4);
    for (let i = 0; i < rings.length; i++) rings[i] = this.#line();
    return rings;
  }

  /** The coordinates of each part of a MultiPoint or the like. */
  #parts<T>(type: Geometry["type"], read: () => T): T[] {
    const parts = this.#arrayOf<T>(SMALLEST_GEOMETRY);
    for (let i = 0; i < parts.length; i++) {
      const at = this.#at;
      const own = this.#header();
      if (own !== type) throw this.#damaged(`a Multi${type} holds a ${own}`, at);
      parts[i] = read();
    }
    return parts;
  }

  #geometry(depth: number): Geometry {
    const type = this.#header();
    switch (type) {
      case "Point":
        return { type, coordinates: this.#point() };
      case "LineString":
        return { type, coordinates: this.#line() };
      case "Polygon":
        return { type, coordinates: this.#rings() };
      case "MultiPoint":
        return { type, coordinates: this.#parts("Point", () => this.#point()) };
      case "MultiLineString":
        return { type, coordinates: this.#parts("LineString", () => this.#line()) };
      case "MultiPolygon":
        return { type, coordinates: this.#parts("Polygon", () => this.#rings()) };
      case "GeometryCollection": {
        if (depth === DEEPEST_COLLECTION)
          throw new WkbFault("LIMIT_EXCEEDED", `collections are nested more than ${DEEPEST_COLLECTION} levels deep`);
        const geometries = this.#arrayOf<Geometry>(SMALLEST_GEOMETRY);
        for (let i = 0; i < geometries.length; i++) geometries[i] = this.#geometry(depth + 1);
        return { type, geometries };
      }
    }
  }
}
