// Random files, and random reads of them with what each must leave in memory.
import assert from "node:assert/strict";
import { assertSameValues, bitsOf, guardedArray, guardedMatrix, sequence, valuesOf } from "./cells.js";
import { COLUMN_TYPES } from "./column-types.js";
import { converted, DTYPES } from "./numbers.js";
import { rowsIn } from "./samples.js";
import { CODECS, ENCODINGS, writeParquet } from "./writer/index.js";

/** Lengths of at least 1 that add up to `total`. */
export function randomSizes(random, total, most) {
  const sizes = [];
  for (let left = total; left > 0; left -= sizes.at(-1)) sizes.push(Math.min(left, random.between(1, most)));
  return sizes;
}

function randomValues(random, type, rows, nullShare, dtype) {
  const candidates = [...type.edges, ...sequence(random.pick([1, 5, 60]), () => type.pick(random))];
  const all = candidates.map((stored) => ({ stored, cell: converted(type.meaning(stored), dtype, "round") }));
  const usable = random.shuffled(all.filter(({ cell }) => cell !== undefined)).slice(0, random.pick([1, 3, 300]));
  return randomSizes(random, rows, random.pick([1, 1, 20, 900])).flatMap((size) =>
    Array(size).fill(random.chance(nullShare) ? null : random.pick(usable)),
  );
}

/** How a page of this physical type is written. */
export function randomPageStyle(random, physicalType, hasChecksums) {
  return {
    encoding: random.pick(ENCODINGS[physicalType]),
    version: random.pick([1, 2]),
    levelEncoding: random.pick(["RLE", "RLE", "BIT_PACKED"]),
    isCompressed: random.pick([undefined, true, false]),
    crc: hasChecksums && random.chance(0.2),
    runs: { shortestRepeat: random.pick([1, 8, 40]), padTo: random.pick([1, 256]), cutPadding: random.chance(0.3) },
    delta: random.pick([{}, { blockSize: 256, miniblocks: 2, unusedWidth: 99 }]),
  };
}

function randomPage(random, { type, depth }, values, hasChecksums) {
  return {
    values: values.filter(Boolean).map(({ stored }) => stored),
    definitions: values.map((value) => (value ? depth : random.below(depth))),
    ...randomPageStyle(random, type.field.type, hasChecksums),
  };
}

/** A leaf under enough optional groups to give it `depth` definition levels. */
function fieldOf({ type, depth }, name) {
  if (depth <= 1) return { ...type.field, name, repetition: depth === 1 ? "optional" : "required" };
  return { name, repetition: "optional", children: [fieldOf({ type, depth: depth - 1 }, name)] };
}

/** A file whose every value fits `dtype` once rounded. Each column's `cells` holds those values, or null. */
export function randomFile(random, { mostRows = 3000, deepest = 3, hasChecksums = true } = {}) {
  const dtype = random.pick(DTYPES);
  const rows = random.between(1, random.pick([10, mostRows / 10, mostRows]));
  const columns = sequence(random.between(1, 5), () => {
    const type =
      random.chance(0.3) && COLUMN_TYPES[dtype] ? COLUMN_TYPES[dtype] : random.pick(Object.values(COLUMN_TYPES));
    const depth = Math.min(deepest, random.pick([0, 1, 1, 1, 2, 3]));
    const values = randomValues(random, type, rows, depth === 0 ? 0 : random.pick([0, 0.02, 0.5, 1]), dtype);
    return { type, depth, values, cells: values.map((value) => value?.cell ?? null) };
  });
  const groupSizes = randomSizes(random, rows, random.pick([rows, 4 * rows]));
  const unwritten = columns.map(({ values }) => [...values]);
  const rowGroups = groupSizes.map((size) =>
    columns.map((column, j) => ({
      codec: random.chance(0.4) ? "uncompressed" : random.pick(Object.keys(CODECS)),
      gap: random.pick([0, 0, 0, random.below(10_000)]),
      pages: randomSizes(random, size, random.pick([Math.ceil(size / 6), 4 * size])).map((count) =>
        randomPage(random, column, unwritten[j].splice(0, count), hasChecksums),
      ),
    })),
  );
  const file = writeParquet({ schema: columns.map((column, j) => fieldOf(column, `c${j}`)), rowGroups });
  return { file, dtype, rows, columns, groupSizes };
}

/** Ascending ranges within `total`, some adjacent. */
export function randomRanges(random, total) {
  let end = 0;
  return randomSizes(random, total, Math.ceil(total / random.pick([1, 3, 30]))).flatMap((size) => {
    end += size;
    return random.chance(0.6) ? [[end - size, end]] : [];
  });
}

/** Ranges in any order whose lengths add up to `total`. */
export function randomTargetRanges(random, total) {
  let end = 0;
  const ranges = randomSizes(random, total, Math.ceil(total / random.pick([1, 10]))).map((size) => {
    end += random.pick([0, 1, 9]) + size;
    return [end - size, end];
  });
  return random.shuffled(ranges);
}

const someOf = (random, count) => sequence(random.between(1, count + 2), () => random.below(count));

/** The options `rowGroups` and `rows`, and the file's rows that they select. */
export function randomRows(random, groupSizes) {
  const rowGroups = random.chance(0.5) ? someOf(random, groupSizes.length) : undefined;
  const startOf = (group) => groupSizes.slice(0, group).reduce((sum, size) => sum + size, 0);
  const groups = rowGroups ?? sequence(groupSizes.length);
  const available = rowsIn(...groups.map((group) => [startOf(group), startOf(group + 1)]));
  const rows = random.chance(0.5) ? randomRanges(random, available.length) : undefined;
  return { options: { rowGroups, rows }, sourceRows: rows ? rowsIn(...rows).map((row) => available[row]) : available };
}

function randomSelection(random, { columns, groupSizes }) {
  const maybe = (make) => (random.chance(0.5) ? make() : undefined);
  const picked = maybe(() => someOf(random, columns.length));
  const { options, sourceRows } = randomRows(random, groupSizes);
  options.columns = picked;
  const leaves = picked ?? sequence(columns.length);
  options.targetRows = maybe(() => randomTargetRanges(random, sourceRows.length));
  options.targetColumns = maybe(() => random.shuffled(sequence(leaves.length + 2)).slice(0, leaves.length));
  const targetRows = options.targetRows ? rowsIn(...options.targetRows) : sequence(sourceRows.length);
  return { options, leaves, sourceRows, targetRows, targetColumns: options.targetColumns ?? sequence(leaves.length) };
}

/** A target over one guarded array, and where in that array each cell lies. */
export function randomTarget(random, dtype, rows, columns, canBePacked) {
  // Without Float16Array, only a matrix can say that it is float16.
  const bareKinds = dtype === "float16" ? [] : ["tensor", "arrays", ...(canBePacked ? ["packed"] : [])];
  const kind = random.pick(["column", "row", "spaced", ...bareKinds]);
  const shared = random.chance(0.2);
  if (kind === "column" || kind === "row") {
    const target = guardedMatrix(dtype, rows, columns, { order: kind, margin: random.below(3), shared });
    return { ...target, target };
  }
  const offset = random.below(4);
  const stride = { spaced: [2, 2 * rows + 1], tensor: [columns, 1], arrays: [1, rows + 3], packed: [1, rows] }[kind];
  const data = guardedArray(dtype, offset + (2 * rows + 3) * columns + 64, { shared });
  const target = {
    spaced: { data, dtype, shape: [rows, columns], stride, offset },
    tensor: { data: data.subarray(offset), dims: [rows, columns] },
    arrays: sequence(columns, (j) => data.subarray(offset + j * stride[1], offset + j * stride[1] + rows)),
    packed: data.subarray(offset),
  }[kind];
  return { data, stride, offset, target };
}

export function randomTuning(random) {
  return {
    threads: random.pick([undefined, 1, 2, 5]),
    prefetch: random.chance(0.2),
    preBuffer: random.chance(0.4),
    verifyChecksums: random.chance(0.7),
    cache: {
      holeSizeLimit: random.pick([undefined, 0, 100, 2 ** 40]),
      rangeSizeLimit: random.pick([undefined, 1, 5000, 2 ** 40]),
      lazy: random.chance(0.3),
    },
  };
}

export const lengthToHold = (indices) => indices.reduce((length, index) => Math.max(length, index + 1), 0);

/** Reads a random selection of `model`, a result of `randomFile`, with `read(target, options)` and checks every cell. */
export async function checkRandomRead(random, model, read) {
  const { options, leaves, sourceRows, targetRows, targetColumns } = randomSelection(random, model);
  const [height, width] = [lengthToHold(targetRows), lengthToHold(targetColumns)];
  const { data, stride, offset, target } = randomTarget(
    random,
    model.dtype,
    height,
    width,
    !options.targetRows || width === 1,
  );
  const validity = random.chance(0.5) ? leaves.map(() => guardedArray("uint8", Math.ceil(height / 8) + 1)) : undefined;
  const nulls = random.between(0, 100);

  const fill = converted(nulls, model.dtype);
  const expected = valuesOf(data, model.dtype);
  const expectedBits = validity?.map((bitmap) => bitsOf(bitmap)) ?? [];
  for (const [j, leaf] of leaves.entries()) {
    for (const [i, row] of sourceRows.entries()) {
      const cell = model.columns[leaf].cells[row];
      expected[offset + targetRows[i] * stride[0] + targetColumns[j] * stride[1]] = cell ?? fill;
      if (validity) expectedBits[j][targetRows[i]] = Number(cell !== null);
    }
  }

  const result = await read(target, { ...options, ...randomTuning(random), validity, nulls, cast: "round" });
  assert.deepEqual([result.rows, result.columns], [sourceRows.length, leaves.length]);
  assertSameValues(valuesOf(data, model.dtype), expected, "the target's memory");
  for (const [j, bits] of expectedBits.entries()) assertSameValues(bitsOf(validity[j]), bits, `bitmap ${j}`);
}
