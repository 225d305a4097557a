// The partitions that a folder had before a write. Other writers, and earlier versions, spell some values in other ways,
// so they are matched by value. A write that missed one would leave its rows beside those that replace them.

import { isHiddenFolder } from "../dataset/listing/glob.ts";
import { NULL_WORD } from "../dataset/listing/key-types.ts";
import { unescapeText } from "../dataset/listing/partitions.ts";
import type { Steps } from "../native/job.ts";
import type { OutputFolder } from "./folder.ts";
import type { PartitionColumn } from "./partition-column.ts";

/** The names of a key's folders, by their value. */
type NamesByValue = Map<string | null, string[]>;

/** Among the names of one value, this tells only the two zeros apart. */
function hasMinus(name: string): boolean {
  return unescapeText(name.slice(name.indexOf("=") + 1)).startsWith("-");
}

export class EarlierPartitions {
  /** By the parent's path below the root, with a closing slash. */
  readonly #listings = new Map<string, NamesByValue>();

  constructor(
    private readonly root: OutputFolder,
    private readonly keys: readonly PartitionColumn[],
  ) {}

  /** Of the folders, at any depth, that `find` has come across. */
  get names(): string[] {
    return [...this.#listings.values()].flatMap((byValue) => [...byValue.values()].flat());
  }

  /** Gives the folders that hold a partition's rows, and its path with the names that are already in use. */
  *find(partition: string): Steps<{ folders: string[]; spelling: string }> {
    let parents = [""];
    let spelling = "";
    for (const [depth, name] of partition.split("/").entries()) {
      const key = this.keys[depth];
      const found: string[] = [];
      let chosen = name;
      for (const parent of parents) {
        const byValue = this.#listings.get(parent) ?? (yield* this.#list(parent, key));
        const names = byValue.get(key.valueIn(name) as string | null) ?? [];
        for (const each of names) found.push(`${parent}${each}/`);
        // Whether `NULL_WORD` reads as null or as text depends on the other folders, so no new rows go there.
        if (parent === spelling && !names.includes(name))
          chosen = names.find((each) => !each.endsWith(`=${NULL_WORD}`) && hasMinus(each) === hasMinus(name)) ?? name;
      }
      parents = found;
      spelling += `${chosen}/`;
    }
    return { folders: parents.map((path) => path.slice(0, -1)), spelling: spelling.slice(0, -1) };
  }

  *#list(parent: string, key: PartitionColumn): Steps<NamesByValue> {
    const { files, folders } = yield* this.root.entries(parent);
    const byValue: NamesByValue = new Map();
    // A link to a folder is listed among the files.
    for (const name of [...new Set([...folders, ...files])].sort()) {
      const value = isHiddenFolder(name) ? undefined : key.valueIn(name);
      if (value !== undefined) byValue.set(value, [...(byValue.get(value) ?? []), name]);
    }
    this.#listings.set(parent, byValue);
    return byValue;
  }
}
