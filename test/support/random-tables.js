// Random nested files, and random reads of them through every reading function.
import assert from "node:assert/strict";
import { toArrow } from "bunquet/arrow";
import { assertColumns, sequence } from "./cells.js";
import { arraysFor, pageAsRead, readPage } from "./chunks.js";
import { parquetError } from "./errors.js";
import { converted } from "./numbers.js";
import { randomPageStyle, randomRows, randomSizes, randomTuning } from "./random-reads.js";
import { inRows, LIST_STYLES, leaf, leafShapes, list, map, projected, struct } from "./shapes.js";
import { assertArrowTable, assertSame, assertTable, collect } from "./tables.js";
import { VALUE_TYPES } from "./value-types.js";
import { CODECS, leavesOf, pageOfEntries, shred, writeParquet } from "./writer/index.js";

const NAMES = ["a", "b", "città", "__proto__", "constructor", "x y", "\uFEFFid", "array", "list", "key"];
const MAP_ANNOTATIONS = [{ logical: "MAP" }, { converted: "MAP" }, { converted: "MAP_KEY_VALUE" }];

function randomFields(random, depth, limits) {
  const names = random.shuffled(NAMES).slice(0, random.between(1, 3));
  return names.map((name) => [name, randomShape(random, depth, limits, { canBeBare: true })]);
}

function randomShape(random, depth, limits, { isOptional = random.chance(0.6), canBeBare = false } = {}) {
  const { types, listStyles } = limits;
  const kind = depth === 0 ? "leaf" : random.pick(["leaf", "struct", "list", "list", "map"]);
  if (kind === "leaf") return leaf(random.chance(0.25) ? "string" : random.pick(types), { isOptional });
  if (kind === "struct") return struct(randomFields(random, depth - 1, limits), { isOptional });
  if (kind === "map") {
    const key = randomShape(random, random.pick([0, 0, depth - 1]), limits, { isOptional: false });
    const annotation = random.pick(limits.mapAnnotations);
    return map(key, randomShape(random, depth - 1, limits), { isOptional, annotation });
  }
  const style = random.pick(listStyles.filter((name) => canBeBare || name !== "bare"));
  const hasThreeLevels = style === "standard" || style === "hive";
  const element = randomShape(random, depth - 1, limits, hasThreeLevels ? {} : { isOptional: false });
  return list(element, { isOptional, style });
}

/** A function that makes the shape's data. `room` bounds the values of one row. */
function dataMaker(random, shape, room) {
  const makePresent = presentMaker(random, shape, room);
  const nullShare = shape.isOptional ? random.pick([0, 0.02, 0.2, 0.2, 0.6, random.pick([0, 1])]) : 0;
  return () => (random.chance(nullShare) ? null : makePresent());
}

function presentMaker(random, shape, room) {
  if (shape.kind === "leaf") {
    const candidates = [...shape.type.edges, ...sequence(40, () => shape.type.pick(random))];
    const values = random.shuffled(candidates).slice(0, random.pick([1, 3, 300]));
    return () => random.pick(values);
  }
  if (shape.kind === "struct") {
    const makers = shape.fields.map(([name, field]) => [name, dataMaker(random, field, room)]);
    return () => Object.fromEntries(makers.map(([name, make]) => [name, make()]));
  }
  const longest = Math.ceil(random.pick([Math.min(room, 2), Math.min(room, 5), room]));
  const hasOneLength = random.chance(0.3);
  const make = dataMaker(random, shape.element, room / longest);
  return () => sequence(hasOneLength ? longest : random.between(0, longest), make);
}

/**
 * A random schema with its rows, in a file of random encodings, page cuts, codecs and row groups.
 * `isPlain` keeps to the standard forms and the PLAIN encoding, which any reader takes.
 */
export function randomNestedFile(random, options = {}) {
  const { mostValues = 600, hasChecksums = true, types = Object.keys(VALUE_TYPES), isPlain = false } = options;
  const limits = isPlain
    ? { types, listStyles: ["standard"], mapAnnotations: MAP_ANNOTATIONS.slice(0, 1) }
    : { types, listStyles: Object.keys(LIST_STYLES), mapAnnotations: MAP_ANNOTATIONS };
  const root = struct(randomFields(random, random.between(1, 4), limits), { isOptional: false });
  const rowCount = random.between(1, random.pick([5, mostValues / 20, mostValues / 2]));
  const rows = sequence(rowCount, dataMaker(random, root, mostValues / rowCount));
  const schema = root.field("").children;
  const leaves = leavesOf(schema);
  const groupSizes = randomSizes(random, rowCount, random.pick([rowCount, 4 * rowCount]));
  const records = rows.map(root.record);
  const rowGroups = groupSizes.map((size) =>
    shred(schema, records.splice(0, size)).map((entries, j) => ({
      codec: random.chance(0.5) ? "uncompressed" : random.pick(Object.keys(CODECS)),
      pages: randomSizes(random, entries.length, Math.ceil(entries.length * random.pick([0.2, 4]))).map((count) =>
        pageOfEntries(entries.splice(0, count), isPlain ? {} : randomPageStyle(random, leaves[j].type, hasChecksums)),
      ),
    })),
  );
  return { file: writeParquet({ schema, rowGroups }), root, rows, leaves, groupSizes, rowGroups };
}

/** The option `columns`, and the struct that a row then is. */
function randomProjection(random, { root, leaves }) {
  if (random.chance(0.3)) return { root };
  const shapes = leafShapes(root);
  const choices = root.fields.flatMap(([name, shape]) => {
    const own = leafShapes(shape);
    if (random.chance(0.3)) return [{ name, column: name, own }];
    return own.flatMap((one) => {
      const index = shapes.indexOf(one);
      const column = leaves && random.chance(0.5) ? leaves[index].path.join(".") : index;
      return random.chance(0.6) ? [{ name, column, own: [one] }] : [];
    });
  });
  const chosen = random.shuffled(choices);
  const wanted = new Set(chosen.flatMap(({ own }) => own));
  const byName = new Map(root.fields);
  const names = [...new Set(chosen.map(({ name }) => name))];
  const fields = names.map((name) => [name, projected(byName.get(name), wanted)]);
  return { columns: chosen.map(({ column }) => column), root: { ...root, fields } };
}

function randomRead(random, model) {
  const { columns, root } = randomProjection(random, model);
  const { options, sourceRows } = randomRows(random, model.groupSizes);
  const values = { temporal: random.pick(["date", "raw"]), decimal: random.pick(["string", "number"]) };
  const rows = sourceRows.map((row) => model.rows[row]);
  return { root, rows, options: { ...options, ...values, ...randomTuning(random), columns } };
}

async function checkRows(random, model, reader, source) {
  const { root, rows, options } = randomRead(random, model);
  const expected = rows.map((row) => inRows(root, row, options));
  assertSame(await reader[random.pick(["readRows", "readRowsSync"])](source, options), expected, "readRows");
}

async function checkColumns(random, model, reader, source) {
  const { root, rows, options } = randomRead(random, model);
  const table = await reader[random.pick(["readColumns", "readColumnsSync"])](source, options);
  assertTable(table, root, rows, options);
  assertArrowTable(toArrow(table), root, rows);
}

async function checkBatches(random, model, reader, source) {
  const { root, rows, options } = randomRead(random, model);
  const batchSize = random.pick([undefined, Math.ceil(rows.length / 9) + random.between(1, 3), rows.length + 1]);
  for (const table of await collect(reader.readBatches(source, { ...options, batchSize }))) {
    assert.ok(table.numRows > 0, "an empty batch");
    if (batchSize) assert.equal(table.numRows, Math.min(batchSize, rows.length));
    assertTable(table, root, rows.splice(0, table.numRows), options);
  }
  assert.equal(rows.length, 0, "rows that no batch had");
}

/** A row's values of the one leaf of a shape: null, a stored value, or an array of those. */
function valuesOfLeaf(shape, data) {
  if (data === null || shape.kind === "leaf") return data;
  if (shape.kind === "struct") return valuesOfLeaf(shape.fields[0][1], data[shape.fields[0][0]]);
  return data.map((item) => valuesOfLeaf(shape.element, shape.half ? item[shape.half] : item));
}

function listsAbove(shape) {
  if (shape.kind === "leaf") return 0;
  return shape.kind === "struct" ? listsAbove(shape.fields[0][1]) : 1 + listsAbove(shape.element);
}

/** For each depth, the distinct lengths of the lists that are not null. */
function lengthsByDepth(lists, depth) {
  const present = lists.filter((list) => list !== null);
  const lengths = [...new Set(present.map(({ length }) => length))];
  return depth === 1 ? [lengths] : [lengths, ...lengthsByDepth(present.flat(), depth - 1)];
}

/** A null list counts as the values that it would hold. */
function flattened(list, [length, ...inner]) {
  if (length === undefined) return [list];
  return sequence(length, (i) => flattened(list === null ? null : list[i], inner)).flat();
}

async function checkNumbers(random, model, reader, source) {
  const shapes = leafShapes(model.root);
  const index = random.below(shapes.length);
  const { meaning } = shapes[index].type;
  const root = projected(model.root, new Set([shapes[index]]));
  const depth = listsAbove(root);
  const { options, sourceRows } = randomRows(random, model.groupSizes);
  const order = random.pick(["column", "row"]);
  const read = () =>
    reader.readMatrix(source, { ...options, columns: [index], dtype: "float64", order, cast: "round", nulls: -7 });
  if (!meaning) return assert.rejects(read, parquetError("TYPE_MISMATCH"));
  if (sourceRows.length === 0) return assert.equal((await read()).shape[0], 0);

  const all = model.rows.map((row) => (depth === 0 ? [valuesOfLeaf(root, row)] : valuesOfLeaf(root, row)));
  let lists = sourceRows.map((row) => all[row]);
  if (depth > 1) {
    const lengths = lengthsByDepth(lists, depth);
    if (lengths.some((found) => found.length > 1)) return assert.rejects(read, parquetError("TYPE_MISMATCH"));
    // These rows leave the shape open. test/read/ has such cases by name.
    if (lengths.some(([length]) => !length)) return;
    lists = lists.map((list) => flattened(list, lengths.flat()));
  }
  const width = [...lists, ...all].find((values) => values?.length > 0)?.length;
  if (!width || lists.some((values) => values && values.length !== width))
    return assert.rejects(read, parquetError("TYPE_MISMATCH"));
  const cells = new Map([[null, -7]]);
  for (const stored of lists.flat())
    if (!cells.has(stored)) cells.set(stored, converted(meaning(stored), "float64", "round"));
  // A Map takes -0 for 0.
  const cellOf = (stored) => (stored === 0 ? converted(meaning(stored), "float64") : cells.get(stored));
  assertColumns(
    await read(),
    sequence(width, (j) => lists.map((values) => cellOf(values?.[j] ?? null))),
  );
}

/** `model` needs only `root`, `rows` and `groupSizes`. */
export async function checkRandomTableReads(random, model, reader, source) {
  for (const check of [checkRows, checkColumns, checkBatches, checkNumbers]) await check(random, model, reader, source);
}

/** Reads some pages of a random chunk, and skips the others. */
export async function checkRandomPages(random, { leaves, rowGroups }, reader, source) {
  const [rowGroup, column] = [random.below(rowGroups.length), random.below(leaves.length)];
  const chunk = await reader.openColumnChunk(source, { rowGroup, column });
  const { pages } = rowGroups[rowGroup][column];
  for (const page of pages) {
    const { length } = page.definitions;
    assert.deepEqual([chunk.page.numValues, chunk.page.encoding], [length, page.encoding]);
    const arrays = arraysFor(
      leaves[column],
      random.between(Math.ceil(length / 5), 2 * length),
      random.pick([256, 1e5]),
    );
    if (random.chance(0.2)) await chunk.skipPage();
    else
      assertSame(
        await readPage(chunk, leaves[column], arrays, random.pick(["read", "readSync"])),
        pageAsRead(leaves[column], page),
        "page",
      );
  }
  assert.equal(chunk.page, null);
  chunk.close();
}
