// Well-known binary, written with nothing of the library's, and random GeoJSON to make it of.
import { flatFile } from "./writer/index.js";

const TYPES = "Point LineString Polygon MultiPoint MultiLineString MultiPolygon GeometryCollection".split(" ");

/** `isBigEndian` is asked for each geometry, also those within another. `hasM` adds a measure to each position. */
export function wkbOf({ type, coordinates, geometries }, style = {}) {
  const { hasZ = false, hasM = false, isEwkb = false, srid, isBigEndian = () => false } = style;
  const isBig = isBigEndian();
  const ordered = (array) => (isBig ? Buffer.from(array.buffer).reverse() : Buffer.from(array.buffer));
  const word = (number) => ordered(Uint32Array.of(number));
  const list = (items, each) => Buffer.concat([word(items.length), ...items.map(each)]);
  const position = (numbers) => {
    const all = numbers.length === 0 ? Array(2 + hasZ + hasM).fill(Number.NaN) : [...numbers, ...(hasM ? [99] : [])];
    return Buffer.concat(all.map((number) => ordered(Float64Array.of(number))));
  };
  const line = (positions) => list(positions, position);
  const inner = (geometry) => wkbOf(geometry, { ...style, srid: undefined });
  const bodies = {
    Point: () => position(coordinates),
    LineString: () => line(coordinates),
    Polygon: () => list(coordinates, line),
    GeometryCollection: () => list(geometries, inner),
  };
  const body = bodies[type]?.() ?? list(coordinates, (part) => inner({ type: type.slice(5), coordinates: part }));
  const flags = isEwkb ? hasZ * 2 ** 31 + hasM * 2 ** 30 + (srid ? 2 ** 29 : 0) : hasZ * 1000 + hasM * 2000;
  const head = [Buffer.of(isBig ? 0 : 1), word(TYPES.indexOf(type) + 1 + flags), ...(srid ? [word(srid)] : [])];
  return Buffer.concat([...head, body]);
}

export function randomGeometry(random, hasZ, depth = 0) {
  const several = (make) => Array.from({ length: random.below(4) }, make);
  const position = () => Array.from({ length: hasZ ? 3 : 2 }, () => (random.fraction() - 0.5) * 180);
  const makers = {
    Point: () => (random.chance(0.1) ? [] : position()),
    LineString: () => several(position),
    Polygon: () => several(() => several(position)),
  };
  const type = random.pick(depth < 3 ? TYPES : TYPES.slice(0, -1));
  if (type === "GeometryCollection")
    return { type, geometries: several(() => randomGeometry(random, hasZ, depth + 1)) };
  return { type, coordinates: makers[type]?.() ?? several(makers[type.slice(5)]) };
}

export const point = (...coordinates) => ({ type: "Point", coordinates });

/** A file whose column `g` has these values. With `geo`, it is plain binary, and that is the value of the key. */
export function geometryFile(values, { geo, ...options } = {}) {
  const editFooter = (footer) => {
    if (geo) footer.key_value_metadata = [{ key: "geo", value: geo }];
  };
  const column = { name: "g", type: "BYTE_ARRAY", logical: geo ? undefined : "GEOMETRY", values, ...options };
  return flatFile([column], { editFooter, groupRows: options.groupRows }).toBytes();
}

export const GEO = '{"version":"1.1.0","primary_column":"g","columns":{"g":{"encoding":"WKB","geometry_types":[]}}}';
