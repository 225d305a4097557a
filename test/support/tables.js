// Looking at rows and tables.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { assertSameValues, bitsOf, bytesOf, sequence } from "./cells.js";
import { elementsOf, inRows } from "./shapes.js";

const BRIEFLY = { maxArrayLength: 8, maxStringLength: 80, breakLength: Infinity };

function differenceOf(actual, expected) {
  if (Object.is(actual, expected)) return undefined;
  const mismatch = () => ` is ${inspect(actual, BRIEFLY)}, not ${inspect(expected, BRIEFLY)}`;
  if (!(actual instanceof Object && expected instanceof Object)) return mismatch();
  if (Object.getPrototypeOf(actual) !== Object.getPrototypeOf(expected)) return mismatch();
  if (expected instanceof Date) return actual.getTime() === expected.getTime() ? undefined : mismatch();
  if (expected instanceof Uint8Array) return Buffer.compare(actual, expected) === 0 ? undefined : mismatch();
  if (!Array.isArray(expected)) {
    const entriesOf = (value) => (value instanceof Map ? [...value] : Object.entries(value));
    return differenceOf(entriesOf(actual), entriesOf(expected));
  }
  if (actual.length !== expected.length) return mismatch();
  for (let i = 0; i < expected.length; i++) {
    const difference = differenceOf(actual[i], expected[i]);
    if (difference) return `[${i}]${difference}`;
  }
  return undefined;
}

/** Stricter than `deepEqual`, since the order of keys counts, and quick. It names the first difference alone. */
export function assertSame(actual, expected, label = "rows") {
  const difference = differenceOf(actual, expected);
  if (difference) assert.fail(label + difference);
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export async function rowsOfBatches(batches) {
  return (await collect(batches)).flatMap((table) => table.toRows());
}

function assertOffsets({ offsets }, lengths, label) {
  let end = 0;
  assert.ok(offsets instanceof Int32Array, label);
  const ends = lengths.map((length) => {
    end += length;
    return end;
  });
  assertSameValues(offsets.subarray(0, lengths.length + 1), [0, ...ends], `${label}, offsets`);
}

function assertLeafBuffers(column, { text, width, cell }, slots, label) {
  if (text === "boolean") {
    assertSameValues(bitsOf(column.values, slots.length), slots.map(Number), `${label}, bits`);
    return;
  }
  const cells = slots.map((stored) => (stored === null ? Buffer.alloc(width ?? 0) : cell(stored)));
  const expected = Buffer.concat(cells);
  if (width === undefined)
    assertOffsets(
      column,
      cells.map(({ length }) => length),
      label,
    );
  assert.ok(bytesOf(column.values).subarray(0, expected.length).equals(expected), `${label}: wrong values`);
}

/** The buffers of a column, and of all below it, hold these slots in Arrow's layout. */
export function assertBuffers(column, shape, slots, label) {
  const present = slots.map((slot) => Number(slot !== null));
  const nullCount = slots.filter((slot) => slot === null).length;
  assert.deepEqual([column.length, column.nullCount], [slots.length, nullCount], `${label}: length and null count`);
  if (nullCount > 0) assertSameValues(bitsOf(column.validity, slots.length), present, `${label}, validity`);
  else assert.equal(column.validity, null, label);

  if (shape.kind === "leaf") assertLeafBuffers(column, shape.type, slots, label);
  else if (shape.kind === "struct") {
    assert.equal(column.children.length, shape.fields.length, label);
    for (const [i, [name, field]] of shape.fields.entries()) {
      const values = slots.map((slot) => (slot === null ? null : slot[name]));
      assertBuffers(column.children[i], field, values, `${label}.${name}`);
    }
  } else {
    const lists = slots.map((slot) => elementsOf(shape, slot ?? []));
    assertOffsets(
      column,
      lists.map(({ length }) => length),
      label,
    );
    assertBuffers(column.children[0], shape.element, lists.flat(), `${label}[]`);
  }
}

function assertTypes(column, shape) {
  assert.equal(column.type, shape.type?.text ?? shape.kind);
  assert.equal(column.values?.constructor, shape.type?.array);
  const below = shape.fields?.map(([, field]) => field) ?? (shape.element ? [shape.element] : []);
  for (const [i, child] of below.entries()) assertTypes(column.children[i], child);
}

/** A table holds these rows of the struct `root`, whichever way one looks at it. */
export function assertTable(table, root, rows, options) {
  assert.equal(table.numRows, rows.length);
  const names = root.fields.map(([name]) => name);
  assertSame(
    table.columns.map(({ name }) => name),
    names,
    "columns",
  );
  assertSame(
    table.schema.fields.map(({ name }) => name),
    names,
    "schema",
  );
  const expected = rows.map((row) => inRows(root, row, options));
  for (const [name, shape] of root.fields) {
    const column = table.column(name);
    const values = expected.map((row) => row[name]);
    assertTypes(column, shape);
    assertBuffers(
      column,
      shape,
      rows.map((row) => row[name]),
      name,
    );
    assertSame(column.toArray(), values, name);
    const some = sequence(Math.min(rows.length, 9), (i) => rows.length - 1 - ((i * 37) % rows.length));
    for (const row of some) assertSame(column.get(row), values[row], `${name}.get(${row})`);
  }
  assertSame(table.toRows(), expected);
}

function asColumn({ length, nullCount, nullBitmap, valueOffsets, values, children }) {
  const validity = nullCount > 0 ? nullBitmap : null;
  return { length, nullCount, validity, offsets: valueOffsets, values, children: children.map(asColumn) };
}

/** An apache-arrow table holds these rows of the struct `root`. */
export function assertArrowTable(table, root, rows) {
  assert.equal(table.numRows, rows.length);
  assertSame(
    table.schema.names,
    root.fields.map(([name]) => name),
    "Arrow's fields",
  );
  if (rows.length > 0) assertBuffers(asColumn(table.batches[0].data), root, rows, "Arrow");
}
