// Finds or makes the folder of each partition. Windows and macOS ignore letter case, so there `k=A` would open the
// folder `k=a`, and its rows would be read back with the wrong value. Such a value gets more escapes, as in `k=%41`.

import { ParquetError } from "../base/errors.ts";
import { NULL_TEXT } from "../dataset/listing/partitions.ts";
import { entriesIn, exists, makeNewFolder } from "./file-system.ts";
import { LONGEST_NAME, percentEncoded } from "./partition-column.ts";

/**
 * The names that readers take for the same key and value as `name`, best first. Spark misreads escapes outside ASCII,
 * so those come last. They are needed for "É" beside "é", and where a file system ignores Unicode's normalization.
 */
function spellingsOf(name: string): string[] {
  const start = name.indexOf("=") + 1;
  const [key, value] = [name.slice(0, start), name.slice(start)];
  if (value === NULL_TEXT) return [name];
  const encoding = (wanted: RegExp): string =>
    value.replace(/%..|./gsu, (part) => (part[0] !== "%" && wanted.test(part) ? percentEncoded(part) : part));
  // Each escape makes the name longer, and its length is limited.
  const firstLetter = value.replace(/(?<!%.?)[a-zA-Z]/, percentEncoded);
  const spellings = [value, firstLetter, ...[/[A-Z]/, /[a-zA-Z]/, /[a-zA-Z]|[^ -~]/].map(encoding)];
  return [...new Set(spellings)].map((spelling) => key + spelling);
}

export class PartitionFolders {
  /** The names in each folder, by its path with a closing slash. */
  readonly #listings = new Map<string, Set<string>>();

  /** `made` receives the path of each folder that this makes, outer ones first. */
  constructor(
    private readonly root: string,
    private readonly made: string[],
  ) {}

  /** `partition` has a name for each key, joined by `/`. So has the result, with the names that the folders have. */
  provide(partition: string): string {
    const root = this.root.replace(/\/*$/, "/");
    const path = partition.split("/").reduce((parent, name) => `${parent}${this.#provideIn(parent, name)}/`, root);
    return path.slice(root.length, -1);
  }

  #list(parent: string): Set<string> {
    const names = new Set(entriesIn(parent).map(({ name }) => name));
    this.#listings.set(parent, names);
    return names;
  }

  #provideIn(parent: string, name: string): string {
    const listed = this.#listings.get(parent) ?? this.#list(parent);
    if (listed.has(name)) return name;
    const spellings = spellingsOf(name);
    const existing = spellings.find((spelling) => listed.has(spelling));
    if (existing) return existing;
    for (const spelling of spellings) {
      if (Buffer.byteLength(spelling) > LONGEST_NAME) continue;
      if (makeNewFolder(parent + spelling, this.made)) {
        listed.add(spelling);
        this.#listings.set(`${parent}${spelling}/`, new Set());
        return spelling;
      }
      // Another writer may have made it since the listing.
      if (this.#list(parent).has(spelling)) return spelling;
      // It may also have removed it again, on being aborted.
      if (!exists(parent + spelling)) return this.#provideIn(parent, name);
    }
    throw new ParquetError(
      "IO",
      `this file system ignores letter case, and takes the folder ${name} for one that is spelled otherwise; rename that one, or write elsewhere`,
      { file: parent },
    );
  }
}
