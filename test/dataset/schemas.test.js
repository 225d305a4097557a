// Files whose columns differ.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openDataset, readBatches, readColumns, readMatrix, readRows, readRowsSync } from "bunquet";
import { toArrow } from "bunquet/arrow";
import { availableBackends, readerFor } from "../support/backends.js";
import { fileOf, folderMaker, idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { forSeeds } from "../support/random.js";
import { checkRandomTableReads, randomNestedFile } from "../support/random-tables.js";
import { inRows, leaf, leafShapes, list, map, projected, shapedFile, struct } from "../support/shapes.js";
import { assertSame, assertTable, rowsOfBatches } from "../support/tables.js";
import { decimal, flatFile, timestamp, writeParquet } from "../support/writer/index.js";

const makeFolder = folderMaker();
const missingColumns = "null";

async function assertRows(source, expected, options) {
  assert.deepEqual(await readRows(source, options), expected);
  assert.deepEqual((await readColumns(source, options)).toRows(), expected);
  assert.deepEqual(await rowsOfBatches(readBatches(source, { ...options, batchSize: 2 })), expected);
  if (!Array.isArray(source)) return;
  // So many small files are concatenated in two stages.
  const repeated = (items) => Array(35).fill(items).flat();
  assert.deepEqual((await readColumns(repeated(source), options)).toRows(), repeated(expected));
}

test("a random file cut into several reads as the whole does", () =>
  forSeeds(80, async (random) => {
    const model = randomNestedFile(random);
    const schema = model.root.field("").children;
    const groups = [...model.rowGroups];
    const files = [];
    while (groups.length > 0)
      files.push(writeParquet({ schema, rowGroups: groups.splice(0, random.below(3)) }).toBytes());
    const source = random.chance(0.5)
      ? files
      : makeFolder(Object.fromEntries(files.map((bytes, i) => [100 + i, bytes])));
    await checkRandomTableReads(random, model, readerFor(random.pick(availableBackends())), source);
  }));

/** The shape without some fields of its structs, and with the others in a new order. */
function thinned(random, shape) {
  if (shape.kind === "leaf") return shape;
  const { isOptional, element } = shape;
  if (shape.kind === "list") return list(thinned(random, element), { isOptional });
  if (shape.kind === "map") return map(element.fields[0][1], thinned(random, element.fields[1][1]), { isOptional });
  const fields = random.shuffled(shape.fields).filter((_, i) => i === 0 || random.chance(0.6));
  return struct(
    fields.map(([name, field]) => [name, thinned(random, field)]),
    { isOptional },
  );
}

/** The data of `shape`, with nulls for what `thin` lacks. */
function masked(shape, thin, data) {
  if (!thin || data === null) return null;
  if (shape.kind === "leaf") return data;
  if (shape.kind !== "struct") return data.map((item) => masked(shape.element, thin.element, item));
  const own = new Map(thin.fields);
  return Object.fromEntries(shape.fields.map(([name, field]) => [name, masked(field, own.get(name), data[name])]));
}

test("random fields are bound by name, and read as nulls where they are missing", () =>
  forSeeds(80, async (random) => {
    const { root, rows } = randomNestedFile(random, { mostValues: 200 });
    const shapes = [root, thinned(random, root), thinned(random, root)];
    const files = shapes.map((shape) => shapedFile(shape, rows, { groupRows: 7 }).toBytes());
    const expected = shapes.flatMap((shape) => rows.map((row) => masked(root, shape, row)));
    assertTable(await readColumns(files, { missingColumns }), root, expected);
    assertSame(
      readRowsSync(files, { missingColumns }),
      expected.map((row) => inRows(root, row)),
    );
    const columns = [random.below(leafShapes(root).length)];
    const part = projected(root, new Set([leafShapes(root)[columns[0]]]));
    assertTable(await readColumns(files, { missingColumns, columns }), part, expected);
  }));

const column = (field, ...values) => flatFile([{ name: "v", ...field, values }]).toBytes();
const typed = (type, v) => fileOf({ v: type }, [{ v }, { v: null }]);

/** Types and a stored value of each, the type that they widen to, and the values in it. */
const WIDENINGS = [
  [{ int32: -5, int64: 2n ** 60n }, "int64", [-5n, 2n ** 60n]],
  [{ float32: 0.5, float64: 0.1 }, "float64", [0.5, 0.1]],
  [{ float16: 0x3e00, float32: 2 }, "float32", [1.5, 2]],
  [{ int8: -1, uint8: 255 }, "int16", [-1, 255]],
  [{ int8: -1, float16: 0x3e00 }, "float32", [-1, 1.5]],
  [{ int32: -1, uint32: 2 ** 32 - 1 }, "int64", [-1n, 2n ** 32n - 1n]],
  [{ uint16: 65535, uint64: 2n ** 63n }, "uint64", [65535n, 2n ** 63n]],
  [{ int32: 2 ** 24 + 1, float32: 0.5 }, "float64", [2 ** 24 + 1, 0.5]],
  [{ int32: -1, uint32: 7, float32: 0.5 }, "float64", [-1, 7, 0.5]],
  [{ timeMillis: 2, timeMicros: 3n }, "time[us]", [2000n, 3n]],
  [{ timestampMillis: -2n, timestampNanos: 3_000_000n }, "timestamp[ns]", [new Date(-2), new Date(3)]],
  [{ string: "a", json: "{}" }, "string", ["a", "{}"]],
  [
    { binaryOf3: Uint8Array.of(1, 2, 3), binary: Uint8Array.of(4) },
    "binary",
    [Uint8Array.of(1, 2, 3), Uint8Array.of(4)],
  ],
];

for (const [stored, type, values] of WIDENINGS) {
  test(`${Object.keys(stored).join(" and ")} widen to ${type}, in any order`, async () => {
    const cases = Object.entries(stored).map(([name, value], i) => [typed(name, value), values[i]]);
    for (const order of [cases, cases.toReversed()]) {
      const files = order.map(([file]) => file);
      assert.equal((await readColumns(files)).column("v").type, type);
      await assertRows(
        files,
        order.flatMap(([, v]) => [{ v }, { v: null }]),
      );
      const seen = [];
      await readRows(files, { filter: ["v", "where", (value) => seen.push(value)] });
      assert.deepEqual(new Set(seen), new Set(values));
    }
  });
}

test("decimals widen in their digits on both sides of the point", async () => {
  const files = [
    column({ type: "INT32", logical: decimal(9, 0) }, -123456789),
    column({ type: "INT64", logical: decimal(18, 3) }, 1500n),
  ];
  assert.equal(
    (await readColumns([files[1], column({ type: "INT32", logical: decimal(4, 3) }, 1)])).column("v").type,
    "decimal(18,3)",
  );
  await assertRows(files, [{ v: "-123456789.000" }, { v: "1.500" }]);
  await assertRows(files, [{ v: "-123456789.000" }], { filter: ["v", "where", (v) => v.endsWith(".000")] });
  assert.deepEqual([...(await readMatrix(files)).data], [-123456789, 1.5]);
  const fine = column({ type: "BYTE_ARRAY", logical: decimal(38, 36) }, Uint8Array.of(1));
  await assertRows([files[0], fine], [{ v: `-123456789.${"0".repeat(36)}` }, { v: `0.${"0".repeat(35)}1` }]);
});

const int96 = (days) => column({ type: "INT96" }, { day: 2_440_588 + days, nanos: 0n });

test("timestamps of different units", async () => {
  const stamp = (unit, value, isUtc) => column({ type: "INT64", logical: timestamp(unit, isUtc) }, value);
  const day = 86_400_000;
  await assertRows([int96(1), stamp("MILLIS", -5n)], [{ v: new Date(day) }, { v: new Date(-5) }]);
  await assertRows([int96(1), int96(200_000)], [{ v: new Date(day) }, { v: new Date(200_000 * day) }]);
  const files = [stamp("MILLIS", 5n), stamp("MICROS", 6000n)];
  await assertRows(files, [{ v: 5000n }], { temporal: "raw", filter: ["v", "<", new Date(6)] });
  await assert.rejects(readRows(files, { filter: ["v", "=", 5000] }), parquetError("TYPE_MISMATCH"));
  await assert.rejects(readMatrix(files), parquetError("SCHEMA_MISMATCH", { message: /readColumns/ }));
  const far = [stamp("NANOS", 1n), stamp("MILLIS", 10n ** 14n)];
  await assert.rejects(readColumns(far), parquetError("SCHEMA_MISMATCH", { file: "source[1]", row: 0 }));
  await assert.rejects(readRows([files[0], stamp("MILLIS", 1n, false)]), parquetError("SCHEMA_MISMATCH"));
});

test("a conflict names the column and both files, and matters only if the column is read", async () => {
  const pairs = [
    ["int32", "string"],
    ["int64", "uint64"],
    ["uint64", "int8"],
    ["date", "int32"],
    ["string", "binary"],
    ["int32", list(leaf("int32"))],
    [struct({ a: leaf("boolean") }), struct({ a: leaf("int32") }), "v.a"],
  ];
  for (const [first, second, name = "v"] of pairs) {
    const file = (v, id) => fileOf({ id: "int32", v }, [{ id, v: null }]);
    const root = makeFolder({ one: file(first, 1), two: file(second, 2) });
    const error = parquetError("SCHEMA_MISMATCH", { column: name, message: new RegExp(`${root}/one.*${root}/two`) });
    await assert.rejects(readRows(root), error);
    await assert.rejects(readMatrix(root, { columns: [name] }), error);
    await assert.rejects(readRows(root, { columns: ["id"], filter: [name, "is null"] }), error);
    await assert.rejects(openDataset(root), error);
    await assertRows(root, [{ id: 1 }, { id: 2 }], { columns: ["id"] });
  }
});

test("required and optional, the styles of lists, and Arrow's null type all mix", async () => {
  const required = leaf("int32", { isOptional: false });
  const nothing = {
    ...leaf("int32"),
    field: (name) => ({ name, type: "INT32", repetition: "optional", logical: "UNKNOWN" }),
  };
  const files = [
    fileOf({ n: required, v: list(required, { style: "bare" }), s: nothing }, [{ n: 1, v: [1], s: null }]),
    fileOf({ s: "string", v: list(leaf("int64"), { style: "hive" }), n: "int32" }, [{ n: null, v: [null], s: "x" }]),
    fileOf({ n: nothing, v: list(nothing), s: nothing }, [{ n: null, v: [], s: null }]),
    fileOf({ n: required, v: nothing, s: "string" }, [{ n: 4, v: null, s: "y" }]),
  ];
  const rows = [
    { n: 1, v: [1n], s: null },
    { n: null, v: [null], s: "x" },
    { n: null, v: [], s: null },
    { n: 4, v: null, s: "y" },
  ];
  await assertRows(files, rows);
  await assertRows(files, [rows[1]], { filter: ["s", "=", "x"] });
  await assertRows(files, [rows[0]], { filter: ["v.bag.array_element", "=", 1] });
  await assertRows(files, [rows[2]], { filter: { not: ["v", "=", 1] } });
  assert.equal(toArrow(await readColumns(files)).schema.fields[0].nullable, true);
});

test("a missing column is an error, or nulls", async () => {
  const root = makeFolder({ new: fileOf({ x: "string", id: "int32" }, [{ x: "a", id: 1 }]), old: idFile(2) });
  const error = parquetError("COLUMN_NOT_FOUND", {
    file: `${root}/old`,
    column: "x",
    message: /new has.*missingColumns/,
  });
  await assert.rejects(readRows(root), error);
  await assert.rejects(readRows(root, { columns: ["id"], filter: ["x", "=", "a"] }), error);
  await assert.rejects(readRows(root, { columns: ["idd"] }), parquetError("COLUMN_NOT_FOUND", { message: /"id"/ }));
  await assertRows(root, [{ id: 1 }, { id: 2 }], { columns: ["id"] });
  const rows = [
    { x: "a", id: 1 },
    { x: null, id: 2 },
  ];
  await assertRows(root, rows, { missingColumns });
  await assertRows(await openDataset(root, { missingColumns }), rows);
  await assertRows(root, [rows[1]], { missingColumns, filter: ["x", "is null"] });
  await assertRows(root, [], { missingColumns, filter: { not: ["x", "=", "a"] } });
  await assertRows(root, rows, { missingColumns, filter: ["nowhere", "is null"] });
});

test("`missingColumns` on one file", async () => {
  const file = fileOf({ user: struct({ name: leaf("string") }) }, [{ user: { name: "a" } }, { user: null }]);
  const expected = [
    { x: null, user: { age: null } },
    { x: null, user: null },
  ];
  await assertRows(file, expected, { missingColumns, columns: ["x", "user.age", "x"] });
  const cells = await readMatrix(idFile(1, 2), { missingColumns, columns: ["x", "id"], nulls: Number.NaN });
  assert.deepEqual([...cells.data], [Number.NaN, Number.NaN, 1, 2]);
  await assert.rejects(readRows(file, { missingColumns, columns: [5] }), parquetError("COLUMN_NOT_FOUND"));
});

test("a filter finds in a field that is missing within a list what it finds in one that holds nulls", async () => {
  const spans = [null, [], [null], [{ name: "a", ms: null }], [{ name: "b", ms: null }]];
  const rows = spans.map((value, id) => ({ id, spans: value }));
  const file = (fields) => fileOf({ id: "int32", spans: list(struct(fields)) }, rows);
  const [whole, thin] = [file({ name: leaf("string"), ms: leaf("int32") }), file({ name: leaf("string") })];
  const filters = [
    ["spans.ms", ">", 1],
    ["spans.ms", "is null"],
    ["spans.ms", "is not null"],
    {
      some: "spans",
      where: [
        ["ms", "is null"],
        ["name", "=", "a"],
      ],
    },
    {
      some: "spans",
      where: {
        or: [
          ["ms", "=", 1],
          ["name", "=", "b"],
        ],
      },
    },
    ["spans", "where", (span) => span.ms === null],
  ];
  for (const filter of filters.flatMap((each) => [each, { not: each }])) {
    const ids = idsOf(await readRows(whole, { filter }));
    assert.deepEqual(idsOf(await readRows([thin, whole], { filter, missingColumns })), [...ids, ...ids]);
  }
});
