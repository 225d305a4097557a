// Variant values through each way of reading, from one file and from files that are shredded differently.
import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import { tableFromIPC, tableToIPC } from "apache-arrow";
import {
  iterateRows,
  openDataset,
  readBatches,
  readColumns,
  readMetadata,
  readRows,
  readRowsSync,
  writeBufferSync,
  writeSync,
} from "bunquet";
import { fromArrow, toArrow } from "bunquet/arrow";
import { scanColumnSync } from "bunquet/pages";
import { parseSchema } from "bunquet/schema";
import { bunquet } from "../support/cli.js";
import { parquetError } from "../support/errors.js";
import { Random } from "../support/random.js";
import { once, scratchFolder } from "../support/scratch.js";
import { slowTest } from "../support/slow.js";
import { collect, rowsOfBatches } from "../support/tables.js";
import { arrayOf, objectOf, randomValue, shreddedAs, UNSHREDDED } from "../support/variants.js";

const { folder } = scratchFolder();
const variant = "value";

const SHREDDINGS = [
  objectOf({ a: "optional int32 typed_value;", b: arrayOf("optional binary typed_value (STRING);") }),
  objectOf({ a: "optional int64 typed_value;", A: objectOf({ c: "optional boolean typed_value;" }) }),
  arrayOf(objectOf({ a: "optional double typed_value;" })),
  "optional int64 typed_value (TIMESTAMP(MICROS,true));",
  undefined,
];

function schemaOf(typed) {
  const fields = typed ? `optional binary value; ${typed}` : "required binary value;";
  const group = (name) => `optional group ${name} (VARIANT) { required binary metadata; ${fields} }`;
  return parseSchema(`message m {
    required int32 id;
    ${group("v")}
    optional group list (LIST) { repeated group list { ${group("element")} } }
    optional group map (MAP) { repeated group key_value { required int32 key; ${group("value")} } }
    optional group struct { ${group("inner")} }
  }`);
}

const PER_FILE = 32;
const random = new Random(1);
const ROWS = Array.from({ length: PER_FILE * SHREDDINGS.length }, (_, id) => ({
  id,
  v: id % 4 === 0 ? { a: id, b: ["x"] } : randomValue(random),
  list: id % 5 === 0 ? null : Array.from({ length: id % 3 }, () => randomValue(random)),
  map: new Map([[id, randomValue(random)]]),
  struct: id % 7 === 0 ? null : { inner: randomValue(random) },
}));

const dataset = join(folder, "dataset");
const paths = once(() => {
  mkdirSync(dataset);
  return SHREDDINGS.map((typed, i) => {
    const path = join(dataset, `${i}.parquet`);
    writeSync(path, ROWS.slice(i * PER_FILE, (i + 1) * PER_FILE), { schema: schemaOf(typed), rowGroupSize: 25 });
    return path;
  });
});

for (const [name, sourceOf, rows] of [
  ["a shredded file", () => paths()[0], ROWS.slice(0, PER_FILE)],
  ["files that are shredded differently", paths, ROWS],
]) {
  test(`${name}: rows, tables and batches`, async () => {
    const source = sourceOf();
    for (const more of [
      {},
      { dictionaries: true },
      { ignoreCase: true },
      { schema: schemaOf() },
      { schema: schemaOf(SHREDDINGS[1]) },
    ]) {
      const options = { variant, ...more };
      assert.deepEqual(await readRows(source, options), rows);
      assert.deepEqual((await readColumns(source, options)).toRows(), rows);
    }
    assert.deepEqual(await collect(iterateRows(source, { variant })), rows);
    assert.deepEqual(await rowsOfBatches(readBatches(source, { variant, batchSize: 33 })), rows);
    const table = await readColumns(source, { variant });
    assert.deepEqual([...table], rows);
    assert.deepEqual(table.column("v").get(4), { a: 4, b: ["x"] });
    assert.deepEqual(
      [...table.column("struct.inner")],
      rows.map(({ struct }) => struct?.inner ?? null),
    );
    assert.match(inspect(await readColumns(source, { variant, columns: ["v"] })), /variant.*\{a: 0, b: \["x"\]\}/s);
  });

  slowTest(`${name}: filter, take and limit`, async () => {
    const take = [rows.length - 1, 3, 3, 26];
    for (const [options, expected] of [
      [{ filter: ["id", "where", (id) => id % 3 === 1] }, rows.filter(({ id }) => id % 3 === 1)],
      [{ filter: ["v", "is not null"] }, rows.filter(({ v }) => v !== null)],
      [{ take }, take.map((row) => rows[row])],
      [{ offset: 30, limit: 20 }, rows.slice(30, 50)],
      [{ limit: 0 }, []],
    ]) {
      assert.deepEqual(await readRows(sourceOf(), { variant, ...options }), expected);
      assert.deepEqual((await readColumns(sourceOf(), { variant, ...options })).toRows(), expected);
    }
  });

  test(`${name}: some of a Variant's fields are not taken for its value`, async () => {
    for (const columns of [["v.metadata"], ["v.value"], ["struct.inner.value"]])
      await assert.rejects(
        readRows(sourceOf(), { variant, columns }),
        parquetError("INVALID_ARGUMENT", { message: /select it whole/ }),
      );
  });

  slowTest(`${name}: the table is written back, and converted to Arrow`, async () => {
    const table = await readColumns(sourceOf(), { variant });
    assert.deepEqual(readRowsSync(writeBufferSync(table), { variant }), rows);
    for (const typed of SHREDDINGS)
      assert.deepEqual(readRowsSync(writeBufferSync(table, { schema: schemaOf(typed) }), { variant }), rows);
    const throughArrow = fromArrow(tableFromIPC(tableToIPC(toArrow(table))));
    assert.deepEqual(readRowsSync(writeBufferSync(throughArrow, { schema: table.schema }), { variant }), rows);
  });
}

test("`metadata` and `value` without the shredded fields are no Variant", async () => {
  const columns = ["v.metadata", "v.value"];
  await assert.rejects(readRows(paths()[0], { variant, columns }), parquetError("INVALID_ARGUMENT", { column: "v" }));
  const table = await readColumns(paths()[0], { columns });
  assert.equal(table.schema.fields[0].logicalType, null);
  assert.equal((await readMetadata(writeBufferSync(table))).schema.fields[0].logicalType, null);
  const schema = { fields: schemaOf().fields.slice(1, 2) };
  assert.throws(() => writeBufferSync(table, { schema }), parquetError("SCHEMA_MISMATCH", { message: /only some/ }));
});

test("a filter can name a shredded column that differs between the files", async () => {
  const rows = await readRows(paths().slice(0, 2), { variant, filter: ["v.typed_value.a.typed_value", "=", 8] });
  assert.deepEqual(rows, [ROWS[8]]);
});

test("by default, files that are shredded differently are refused with advice", async () => {
  for (const source of [paths(), [paths()[0], paths()[4]]])
    await assert.rejects(readRows(source), /read it with `variant: "value"`/);
});

/** Files are filtered in any order. */
function assertSameItems(actual, expected) {
  const texts = (values) => values.map((value) => inspect(value, { depth: null, sorted: true })).sort();
  assert.deepEqual(texts(actual), texts(expected));
}

/** The values that a filter's callback is given. */
async function valuesSeen(source, column, options) {
  const seen = [];
  await readRows(source, { ...options, columns: [], filter: [column, "where", (value) => seen.push(value)] });
  return seen;
}

test("a filter's callback gets the values that a dataset's rows have", async () => {
  const unshredded = paths().at(-1);
  const [first, last] = [ROWS.slice(0, PER_FILE), ROWS.slice(-PER_FILE)];
  for (const [source, rows] of [
    [[paths()[0]], first],
    [
      [unshredded, unshredded],
      [...last, ...last],
    ],
    [paths(), ROWS],
  ])
    for (const column of ["v", "list", "map", "struct"]) {
      const expected = rows.flatMap((row) => row[column]).filter((value) => value !== null);
      const whole = rows.map((row) => row[column]).filter((value) => value !== null);
      assertSameItems(await valuesSeen(source, column, { variant }), column === "list" ? expected : whole);
    }
});

test("files that were merged column by column are written with every value in its place", async () => {
  const text = "optional binary typed_value (STRING);";
  const values = [{ a: "1", b: "2", c: { d: "3" } }, { b: "4" }, "5"];
  const files = [objectOf({ a: text, b: text, c: objectOf({ d: text }) }), objectOf({ a: text, c: "" }), ""].map(
    (typed) => writeBufferSync({ v: values }, { schema: shreddedAs(typed) }),
  );
  for (const other of files.slice(1)) {
    const table = await readColumns([files[0], other], { missingColumns: "null" });
    const expected = [...values, ...values].map((v) => ({ v }));
    const copy = writeBufferSync(table);
    assert.deepEqual(readRowsSync(copy, { variant }), expected);
    assert.deepEqual(
      readRowsSync(copy).map(({ v }) => v.typed_value?.b.typed_value),
      ["2", "4", undefined, "2", "4", undefined],
    );
    const asGiven = writeBufferSync(table.toRows(), { schema: table.schema });
    assert.deepEqual(readRowsSync(asGiven, { variant }), expected);
  }
});

test("a Delta table's Variant is whole, however its files are shredded", async () => {
  const table = join(folder, "delta");
  mkdirSync(join(table, "_delta_log"), { recursive: true });
  const fields = [{ name: "v", type: "variant", nullable: true, metadata: {} }];
  const features = ["variantType", "variantShredding"];
  const actions = [
    { protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: features, writerFeatures: features } },
    {
      metaData: {
        id: "1",
        format: { provider: "parquet" },
        schemaString: JSON.stringify({ type: "struct", fields }),
        partitionColumns: [],
        configuration: {},
      },
    },
    ...paths().map((path, i) => {
      copyFileSync(path, join(table, `${i}.parquet`));
      return {
        add: {
          path: `${i}.parquet`,
          partitionValues: {},
          size: statSync(path).size,
          modificationTime: 0,
          dataChange: true,
        },
      };
    }),
  ];
  writeFileSync(
    join(table, "_delta_log", `${"0".repeat(20)}.json`),
    actions.map((action) => JSON.stringify(action)).join("\n"),
  );
  const expected = ROWS.map(({ v }) => ({ v }));
  assert.deepEqual(await readRows(table, { variant }), expected);
  const stored = (await readRows(table)).map(({ v }) => v).filter((v) => v !== null);
  assertSameItems(await valuesSeen(table, "v"), stored);
  assertSameItems(
    await valuesSeen(table, "v", { variant }),
    ROWS.map(({ v }) => v).filter((v) => v !== null),
  );
  assert.deepEqual(await readRows(table, { variant, schema: UNSHREDDED }), expected);
  assert.deepEqual(readRowsSync(writeBufferSync(await readColumns(table)), { variant }), expected);
});

test("a cursor gives values", () => {
  const rows = ROWS.slice(0, PER_FILE);
  const scanned = (column) => Array.from(scanColumnSync(paths()[0], column, { variant }), ({ value }) => value);
  assert.deepEqual(
    scanned("v"),
    rows.map(({ v }) => v),
  );
  assert.deepEqual(
    scanned("list"),
    rows.flatMap(({ list }) => list ?? []),
  );
});

test("splits of differently shredded files give the same values", async () => {
  const splits = await (await openDataset(paths())).splits({ count: 4 });
  const parts = await Promise.all(splits.map((split) => readColumns(JSON.parse(JSON.stringify(split)), { variant })));
  assert.deepEqual(
    parts.flatMap((table) => table.toRows()),
    ROWS,
  );
});

slowTest("a copy keeps the annotation, the shredding and the bytes", async () => {
  const [path] = paths();
  const copy = join(folder, "copy.parquet");
  await bunquet(["rewrite", path, copy]);
  for (const source of [copy, writeBufferSync(await readColumns(path, { variant, binary: "string" }))]) {
    assert.equal(String((await readMetadata(source)).schema), String(schemaOf(SHREDDINGS[0])));
    assert.deepEqual(await readRows(source), await readRows(path));
  }
});

slowTest("`rewrite` joins files that are shredded differently", async () => {
  paths();
  const copy = join(folder, "joined.parquet");
  await bunquet(["rewrite", dataset, copy]);
  assert.deepEqual(await readRows(copy, { variant }), ROWS);
});
