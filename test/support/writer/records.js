// Dremel's shredding, from records that follow the schema as it is stored.
import { slices } from "./bytes.js";
import { writeParquet } from "./file.js";
import { leavesOf } from "./schema.js";

/** @typedef {{ repetition: number, definition: number, value?: unknown }} Entry */

function shredField(path, group, levels, depth, entries) {
  const [field, ...below] = path;
  const value = group[field.name];
  const isRepeated = field.repetition === "repeated";
  const occurrences = isRepeated ? value : value === null ? [] : [value];
  if (occurrences.length === 0) entries.push(levels);
  const definition = levels.definition + Number(isRepeated || field.repetition === "optional");
  const ownDepth = depth + Number(isRepeated);
  for (const [i, occurrence] of occurrences.entries()) {
    const repetition = i === 0 ? levels.repetition : ownDepth;
    if (field.children) shredField(below, occurrence, { repetition, definition }, ownDepth, entries);
    else entries.push({ repetition, definition, value: occurrence });
  }
}

function pathsToLeaves(fields) {
  return fields.flatMap((field) =>
    field.children ? pathsToLeaves(field.children).map((path) => [field, ...path]) : [[field]],
  );
}

/**
 * In a record a group is an object, a repeated field an array, and a missing optional field null.
 * @returns {Entry[][]} for each leaf
 */
export function shred(schema, records) {
  return pathsToLeaves(schema).map((path) => {
    const entries = [];
    for (const record of records) shredField(path, record, { repetition: 0, definition: 0 }, 0, entries);
    return entries;
  });
}

/** @param {Entry[]} entries */
export function pageOfEntries(entries, options) {
  return {
    ...options,
    values: entries.filter((entry) => "value" in entry).map(({ value }) => value),
    definitions: entries.map(({ definition }) => definition),
    repetitions: entries.map(({ repetition }) => repetition),
  };
}

/**
 * @param {object} [options] `groupRows`, `pageEntries` (which cuts within rows too), `editFooter`, and any properties
 * of a `Chunk` or a `Page`. `leafOptions(leaf)` gives further ones for a leaf.
 */
export function recordFile(schema, records, { groupRows, pageEntries, editFooter, leafOptions, ...defaults } = {}) {
  const leaves = leavesOf(schema);
  const rowGroups = slices(records, groupRows ?? Math.max(1, records.length)).map((group) =>
    shred(schema, group).map((entries, i) => {
      const options = { ...defaults, ...leafOptions?.(leaves[i]) };
      const pages = slices(entries, pageEntries ?? entries.length).map((part) => pageOfEntries(part, options));
      return { ...options, pages };
    }),
  );
  return writeParquet({ schema, rowGroups, editFooter });
}
