// Parses the text between the brackets of GEOMETRY(…) and GEOGRAPHY(…), as we and other tools print it.
import { DEFAULT_CRS, EDGE_ALGORITHMS, type Geospatial } from "./geospatial.ts";

/** A code that we have no name for is printed as a number. */
function algorithmOf(text: string): number | undefined {
  const word = text.trim().replace(/^algorithm=/i, "");
  const code = /^-?\d{1,10}$/.test(word) ? Number(word) : undefined;
  if (code !== undefined) return (code | 0) === code ? code : undefined;
  return EDGE_ALGORITHMS.includes(word.toUpperCase()) ? EDGE_ALGORITHMS.indexOf(word.toUpperCase()) : undefined;
}

/** parquet-java and Arrow's C++ library print the algorithm last, and arrow-rs prints it first. */
function splitOffAlgorithm(text: string): [crs: string, edgeAlgorithm: number] {
  const [first, last] = [text.indexOf(","), text.lastIndexOf(",")];
  const atEnd = algorithmOf(text.slice(last + 1));
  if (atEnd !== undefined) return [text.slice(0, Math.max(0, last)), atEnd];
  const atStart = first < 0 ? undefined : algorithmOf(text.slice(0, first));
  return atStart === undefined ? [text, 0] : [text.slice(first + 1), atStart];
}

/** Undefined where the text is not valid. */
export function parseGeospatial(kind: string, text: string): Geospatial | undefined {
  const [system, edgeAlgorithm] = kind === "GEOGRAPHY" ? splitOffAlgorithm(text) : [text, 0];
  let crs = system.trim().replace(/^crs=/i, "");
  if (crs.startsWith('"')) {
    try {
      crs = JSON.parse(crs);
    } catch {
      return undefined;
    }
  } else if (crs.includes(",") && !/[[{]/.test(crs)) return undefined;
  return /\p{Surrogate}/u.test(crs) ? undefined : { crs: crs === DEFAULT_CRS ? "" : crs, edgeAlgorithm };
}
