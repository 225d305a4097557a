// The text files that a local folder or glob stands for. Windows' shells leave a glob to the program.
import { warn } from "../../base/warnings.ts";
import { type Folder, LocalFolder } from "../../dataset/listing/folder.ts";
import { baseOf, Glob, globTextOf, isGlob, isHidden, isHiddenFolder } from "../../dataset/listing/glob.ts";
import { checkSource, nameOf } from "../../io/source.ts";
import { runSync } from "../../native/run.ts";
import { type Location, statOf } from "../sources.ts";
import { GUESSED, type TextFlags } from "./batch.ts";
import { TEXT_NAME } from "./inputs.ts";

interface Found {
  readonly name: string;
  /** The folders between the argument's own and the file. */
  readonly above: readonly string[];
  /** Whether a glob matched the file itself, and not only a folder that holds it. */
  readonly isMatch: boolean;
}

function* filesBelow(folder: Folder, glob?: Glob, above: readonly string[] = []): Generator<Found> {
  for (const child of runSync(folder.list()).sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if ((child.file ? isHidden : isHiddenFolder)(child.name) && !glob?.matchesHidden(child.name)) continue;
    const path = [...above, child.name];
    const isWanted = !glob || glob.matches(path.join("/"), !child.file);
    if (child.file) {
      if (isWanted) yield { name: nameOf(child.file) as string, above, isMatch: glob !== undefined };
    } else if (isWanted) yield* filesBelow(child.folder, undefined, path);
    else if (glob.mayMatchBelow(child.name, above.length)) yield* filesBelow(child.folder, glob, path);
  }
}

/** A name that exists is never taken for a glob. */
function filesAt(location: Location): Iterable<Found> {
  const source = checkSource(location);
  if (source.kind !== "path") return [];
  const stats = statOf(location);
  if (stats) return stats.isDirectory() ? filesBelow(new LocalFolder(source, true)) : [];
  const text = globTextOf(source);
  if (!isGlob(text)) return [];
  const pattern = text.slice(baseOf(text).length);
  const [name, path] = [source.name, source.path].map((whole) => whole.slice(0, -pattern.length));
  return statOf(path) ? filesBelow(new LocalFolder({ ...source, name, path }, true), new Glob(pattern)) : [];
}

/** Anything but a folder or glob of text is given back as it is, for the reader of Parquet to list. */
export function expanded(location: Location, { from }: TextFlags): Location[] {
  if (from === "parquet") return [location];
  const found: Found[] = [];
  for (const file of filesAt(location)) {
    if (!from && /\.parquet$/i.test(file.name)) return [location];
    found.push(file);
  }
  const hasTextNames = found.some(({ name }) => TEXT_NAME.test(name));
  if (found.length === 0 || !(hasTextNames || from)) return [location];
  const isTaken = ({ name, isMatch }: Found): boolean => isMatch || !hasTextNames || TEXT_NAME.test(name);
  const other = found.find((file) => !isTaken(file));
  if (other) warn(GUESSED, `${location}: files without the ending of a text file are left out, such as ${other.name}`);
  const partition = found.flatMap(({ above }) => above).find((folder) => folder.includes("="));
  if (partition) warn(GUESSED, `${location}: for text files, a folder's name such as ${partition} gives no column`);
  return found.filter(isTaken).map(({ name }) => name);
}
