// GeoJSON's geometries (RFC 7946).

/** x and y, and z where there is one. Empty for an empty point. */
export type Position = number[];

/** What `geometry: "geojson"` gives. */
export type Geometry =
  | { type: "Point"; coordinates: Position }
  | { type: "LineString"; coordinates: Position[] }
  | { type: "Polygon"; coordinates: Position[][] }
  | { type: "MultiPoint"; coordinates: Position[] }
  | { type: "MultiLineString"; coordinates: Position[][] }
  | { type: "MultiPolygon"; coordinates: Position[][][] }
  | { type: "GeometryCollection"; geometries: Geometry[] };

/** In the order of their codes in well-known binary, which start at 1. */
export const GEOMETRY_TYPES = [
  "Point",
  "LineString",
  "Polygon",
  "MultiPoint",
  "MultiLineString",
  "MultiPolygon",
  "GeometryCollection",
] as const;

/** The most collections within each other that are read or written. */
export const DEEPEST_COLLECTION = 100;
