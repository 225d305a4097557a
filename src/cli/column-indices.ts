// Leaf indices in `--columns`.
import { readMetadata } from "../api/open.ts";
import type { ParquetFile } from "../io/file.ts";
import { type Access, describingFilesOf, type Location } from "./sources.ts";

/** Where columns share a name, only an index tells them apart, so a number that is no column's name stands for one. */
export async function withIndices(
  names: string[] | undefined,
  file: ParquetFile | undefined,
  locations: readonly Location[],
  access: Access,
  version: number | undefined,
): Promise<(string | number)[] | undefined> {
  const isNumber = (name: string): boolean => /^\d{1,9}$/.test(name);
  if (!names?.some(isNumber)) return names;
  const [first] = file ? [] : await describingFilesOf(locations.slice(0, 1), access, version);
  const metadata = file?.metadata ?? (first === undefined ? undefined : await readMetadata(first, access));
  const paths = metadata?.columns.map(({ path }) => path) ?? [];
  const fields = metadata?.schema.fields.map(({ name }) => name) ?? [];
  const hasRepeats = new Set(paths).size < paths.length || new Set(fields).size < fields.length;
  return names.map((name) => (hasRepeats && isNumber(name) && !fields.includes(name) ? Number(name) : name));
}
