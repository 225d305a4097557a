// A table's schema decides the names and types of what is read, whatever its files store.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openDataset, readColumnsSync, readMatrixSync, readRowsSync } from "bunquet";
import { int96 } from "../support/column-types.js";
import { fileOf, folderMaker, idFile, idsOf } from "../support/datasets.js";
import { add, checkpointOf, logName, logOf, metaData, protocol, structType } from "../support/delta.js";
import { parquetError } from "../support/errors.js";
import { loadRows } from "../support/loading.js";
import { leaf, list, map, struct } from "../support/shapes.js";

const folderOf = folderMaker();
const typesOf = (source) => readColumnsSync(source).columns.map(({ type }) => type);
const splitsOf = async (root) => JSON.parse(JSON.stringify((await openDataset(root)).splits()));

test("a column that came later is null in older files, and one that the table lacks is not read", async () => {
  const files = {
    a: fileOf({ ID: "int32", gone: "int32" }, [{ ID: 1, gone: 5 }]),
    b: fileOf({ n: "int64", id: "int32" }, [{ n: 7n, id: 2 }]),
  };
  const later = metaData({ id: "integer", n: "long", s: structType({ x: "string" }), v: "void" });
  const root = folderOf({ ...files, ...logOf([protocol(), metaData({ id: "integer" }), add("a")], [later, add("b")]) });
  const rows = [
    { id: 1, n: null, s: null, v: null },
    { id: 2, n: 7n, s: null, v: null },
  ];
  const { schema } = await openDataset(root);
  for (const options of [{}, { missingColumns: "error" }, { schema }])
    assert.deepEqual(readRowsSync(root, options), rows);
  assert.deepEqual(
    (await splitsOf(root)).flatMap((split) => readRowsSync(split)),
    rows,
  );
  assert.deepEqual(readRowsSync(root, { version: 0 }), [{ id: 1 }]);
  assert.deepEqual(
    idsOf(
      readRowsSync(root, {
        filter: [
          ["n", "is null"],
          ["s.x", "is null"],
        ],
      }),
    ),
    [1],
  );
  assert.deepEqual([...readMatrixSync(root, { columns: ["n"], nulls: -1 }).data], [-1n, 7n]);
  assert.throws(() => readRowsSync(root, { columns: ["gone"] }), parquetError("COLUMN_NOT_FOUND"));
  assert.deepEqual(readRowsSync(root, { columns: ["gone"], missingColumns: "null", limit: 1 }), [{ gone: null }]);
});

for (const mode of ["name", "id"]) {
  test(`column mapping by ${mode} renames and drops fields at every depth`, async () => {
    const mapped = (id, type) => [type, { "delta.columnMapping.id": id, "delta.columnMapping.physicalName": `c${id}` }];
    // By id, a file's own names do not matter.
    const stored = (members) =>
      Object.entries(members).map(([id, shape]) => [
        `c${id}`,
        {
          ...shape,
          field: (name) => ({ ...shape.field(mode === "id" ? `x${name}` : name), fieldId: Number(id), name }),
        },
      ]);
    const inner = struct(stored({ 3: leaf("int32"), 4: leaf("int32") }));
    const shapes = Object.fromEntries(
      stored({
        1: leaf("int32"),
        2: inner,
        5: list(inner),
        6: map(leaf("int32", { isOptional: false }), inner),
        7: leaf("int32"),
      }),
    );
    const row = (n) => {
      const pair = { c3: 10 * n, c4: -1 };
      return { c1: n, c2: pair, c5: [pair, null], c6: [{ key: n, value: pair }], c7: -1 };
    };
    // "c4" is the logical name of a new field, and the physical name of a dropped one.
    const type = structType({ c4: mapped(8, "integer"), kept: mapped(3, "integer") });
    const members = {
      k: mapped(9, "short"),
      id: mapped(1, "integer"),
      s: mapped(2, type),
      l: mapped(5, { type: "array", elementType: type, containsNull: true }),
      m: mapped(6, { type: "map", keyType: "integer", valueType: type, valueContainsNull: true }),
    };
    if (mode === "id") members.id[1]["delta.columnMapping.physicalName"] = "c7";
    const start = [protocol("columnMapping"), metaData(members, ["k"], { "delta.columnMapping.mode": mode })];
    const root = folderOf({
      a: fileOf(shapes, [row(1), row(2)]),
      ...logOf([...start, add("a", { partitionValues: { c9: "4" } })]),
    });
    const expected = [1, 2].map((id) => {
      const s = { c4: null, kept: 10 * id };
      return { k: 4, id, s, l: [s, null], m: new Map([[id, s]]) };
    });
    for (const source of [root, await splitsOf(root)]) {
      assert.deepEqual(readRowsSync(source), expected);
      const filters = [
        ["s.kept", "=", 20],
        { some: "l", where: ["kept", ">", 10] },
        ["s", "where", ({ kept, c4 }) => kept === 20 && c4 === null],
      ];
      for (const filter of filters) assert.deepEqual(idsOf(readRowsSync(source, { filter })), [2]);
      assert.deepEqual(readRowsSync(source, { columns: ["s.c4"], limit: 1 }), [{ s: { c4: null } }]);
      assert.deepEqual([...readMatrixSync(source, { columns: ["s.kept", "k"] }).data], [10, 20, 4, 4]);
      assert.throws(() => readRowsSync(source, { columns: ["s.c3"] }), parquetError("COLUMN_NOT_FOUND"));
    }
    if (mode === "id")
      assert.throws(
        () => readRowsSync(folderOf({ a: idFile(1), ...logOf([...start, add("a")]) })),
        parquetError("SCHEMA_MISMATCH", { message: /field ids/ }),
      );
  });
}

test("narrower stored types are widened to the table's", () => {
  const day = 86_400_000;
  const cases = [
    ["int8", -3, "long", "int64", -3n],
    ["int16", 300, "integer", "int32", 300],
    ["int32", -7, "double", "float64", -7],
    ["float32", 0.1, "double", "float64", Math.fround(0.1)],
    ["int32", -7, "decimal(12,2)", "decimal(12,2)", "-7.00"],
    ["int64", 2n ** 62n, "decimal(23,3)", "decimal(23,3)", `${2n ** 62n}.000`],
    ["decimalInInt32", 125, "decimal(20,4)", "decimal(20,4)", "1.2500"],
    ["date", -2, "timestamp_ntz", "timestamp[us]", new Date(-2 * day)],
    ["timestampMillis", 5n, "timestamp", "timestamp[us]", new Date(5)],
    ["int96", int96(5_000_000n), "timestamp", "timestamp[us]", new Date(5)],
    ["int96", int96(-200_000n * 86_400n * 10n ** 9n), "timestamp", "timestamp[us]", new Date(-200_000 * day)],
    ["binary", Buffer.from("é"), "string", "string", "é"],
  ];
  for (const [stored, value, type, shown, expected] of cases) {
    const log = logOf([protocol("typeWidening", "timestampNtz"), metaData({ x: type }), add("a")]);
    const root = folderOf({ a: fileOf({ x: stored }, [{ x: value }, { x: null }]), ...log });
    assert.deepEqual([typesOf(root), readRowsSync(root)], [[shown], [{ x: expected }, { x: null }]]);
    for (const filter of [
      ["x", "=", expected],
      ["x", "where", (x) => typeof x === typeof expected && String(x) === String(expected)],
    ])
      assert.equal(readRowsSync(root, { filter }).length, 1, `${stored} as ${type}, ${filter[1]}`);
    if (!(expected instanceof Date)) continue;
    const micros = 1000n * BigInt(expected.getTime());
    for (const filter of [
      ["x", "=", micros],
      ["x", "between", [micros - 1n, micros + 1n]],
      ["x", "where", (x) => x === micros],
    ])
      assert.deepEqual(readRowsSync(root, { filter, temporal: "raw" }), [{ x: micros }]);
    const validity = [Uint8Array.of(2)];
    assert.deepEqual([...readMatrixSync(root, { nulls: 9, validity }).data, validity[0][0]], [micros, 9n, 1]);
    assert.throws(() => readMatrixSync(root), parquetError("NULL_VALUE"));
  }
});

test("a loader gets one unit of time from files that have several", async () => {
  const fileWith = (type, stored, ids) =>
    fileOf(
      { id: "int32", t: type },
      ids.map((id) => ({ id, t: stored(BigInt(id)) })),
      { groupRows: 2 },
    );
  const files = {
    a: fileWith("int96", (id) => int96(1000n * id), [1, 2, 3, 4, 5]),
    b: fileWith("timestampMicros", (id) => id, [6, 7]),
  };
  const root = folderOf({
    ...files,
    ...logOf([protocol(), metaData({ id: "integer", t: "timestamp" }), add("a"), add("b")]),
  });
  const rows = await loadRows(root, { batchSize: 2, shuffle: { seed: 3 }, order: "row", filter: ["id", "!=", 2] });
  assert.deepEqual(
    rows.sort(),
    [1, 3, 4, 5, 6, 7].map((id) => [id, id]),
  );
});

test("a stored type that the table's cannot hold fails the reads that need it", () => {
  for (const [stored, value, type] of [
    ["int64", 1n, "integer"],
    ["float64", 1, "float"],
    ["int32", 1, "string"],
    ["int32", 1, structType({ y: "integer" })],
  ]) {
    const log = logOf([protocol(), metaData({ id: "integer", x: type }), add("a")]);
    const root = folderOf({ a: fileOf({ id: "int32", x: stored }, [{ id: 1, x: value }]), ...log });
    assert.throws(() => readRowsSync(root), parquetError("SCHEMA_MISMATCH", { column: "x" }));
    assert.deepEqual(readRowsSync(root, { columns: ["id"] }), [{ id: 1 }]);
  }
});

test("partition values have the schema's types, and filters compare them as such", async () => {
  const cases = [
    ["string", "007", "007", "07"],
    ["string", "NULL", "NULL", "null"],
    ["long", "9007199254740993", 9007199254740993n, 9007199254740992n],
    ["byte", "-3", -3, 3],
    ["float", "0.1", Math.fround(0.1), 0.1],
    ["double", "1.0E10", 1e10, 1],
    ["boolean", "true", true, false],
    ["decimal(25,2)", "12345678901234567890.1", "12345678901234567890.10", "12345678901234567890.11"],
    ["date", "2024-02-29", new Date("2024-02-29"), "2024-03-01"],
    ["timestamp", "2024-01-01 12:00:00.123", new Date("2024-01-01T12:00:00.123Z"), "2024-01-01T12:00:00.123001"],
    ["timestamp", "1969-01-01T12:00:00.000000Z", new Date("1969-01-01T12:00Z"), 0],
    ["timestamp_ntz", "2024-01-01 12:00:00", new Date("2024-01-01T12:00Z"), "2024-01-01"],
    ["binary", "\u0001é", Uint8Array.of(1, 0xc3, 0xa9), "é"],
    ["binary", "\\u0001\\u00FF", Uint8Array.of(1, 255), "é"],
  ];
  // The log's value counts, and not the folder's or the file's.
  const files = { "k=1/a": fileOf({ id: "int32", k: "int32" }, [{ id: 1, k: 2 }]), m: idFile(2), n: idFile(3) };
  for (const [type, text, value, other] of cases) {
    const adds = Object.keys(files).map((path, i) => add(path, { partitionValues: { k: [text, null, ""][i] } }));
    const root = folderOf({ ...files, ...logOf([protocol(), metaData({ k: type, id: "integer" }, ["k"]), ...adds]) });
    const rows = [
      { k: value, id: 1 },
      { k: null, id: 2 },
      { k: null, id: 3 },
    ];
    for (const source of [root, await splitsOf(root)]) {
      assert.deepEqual(readRowsSync(source), rows);
      const ids = (filter) => idsOf(readRowsSync(source, { filter })).join();
      const isValue = (given) => String(given) === String(value);
      assert.deepEqual(
        [
          ["k", "=", value],
          ["k", "!=", other],
          ["k", "where", isValue],
          { not: ["k", "=", value] },
          ["k", "is null"],
        ].map(ids),
        ["1", "1", "1", "", "2,3"],
        type,
      );
    }
    assert.deepEqual(readRowsSync(root, { schema: (await openDataset(root)).schema }), rows);
  }
});

test("a partition value is found in another letter case than the schema's", () => {
  const actions = [protocol(), metaData({ id: "integer", Day: "integer" }, ["day"])];
  actions.push(add("a", { partitionValues: { day: "5" } }));
  for (const log of [logOf(actions), { [logName(0, "checkpoint.parquet")]: checkpointOf(actions) }])
    assert.deepEqual(readRowsSync(folderOf({ a: idFile(1), ...log }), { filter: ["Day", "=", 5] }), [
      { id: 1, Day: 5 },
    ]);
});

test("partition values go into matrices, and one that is not of its type is an error", () => {
  const members = { t: "timestamp", d: "decimal(30,20)", b: "boolean", s: "string", id: "integer" };
  const tableOf = (values) => {
    const partitionValues = { t: "1970-01-01 00:00:01", d: "1.5", b: "true", s: "y", ...values };
    return folderOf({
      a: idFile(7),
      ...logOf([protocol(), metaData(members, ["t", "d", "b", "s"]), add("a", { partitionValues })]),
    });
  };
  assert.deepEqual([...readMatrixSync(tableOf(), { categories: { s: ["x", "y"] } }).data], [1e6, 1.5, 1, 1, 7]);
  assert.deepEqual(readRowsSync(tableOf(), { columns: ["S"], filter: ["B", "=", true], ignoreCase: true }), [
    { S: "y" },
  ]);
  assert.throws(
    () => readMatrixSync(tableOf({ d: "0.12345678901234567891" }), { columns: ["d"] }),
    parquetError("TYPE_MISMATCH"),
  );
  assert.throws(() => readRowsSync(tableOf({ b: "maybe" })), parquetError("CORRUPT", { message: /"maybe"/ }));
});

test("a variant column is unshredded, as the table's schema has it", () => {
  const shape = struct({ value: leaf("binary"), metadata: leaf("binary"), typed_value: leaf("int32") });
  const a = fileOf({ v: shape }, [{ v: { value: null, metadata: Buffer.of(1, 0, 0), typed_value: 5 } }]);
  const root = folderOf({
    a,
    ...logOf([protocol("variantType", "variantShredding"), metaData({ v: "variant" }), add("a")]),
  });
  assert.deepEqual(readRowsSync(root), [
    { v: { metadata: Uint8Array.of(1, 0, 0), value: Uint8Array.of(20, 5, 0, 0, 0) } },
  ]);
  assert.deepEqual(readRowsSync(root, { variant: "value" }), [{ v: 5 }]);
});
