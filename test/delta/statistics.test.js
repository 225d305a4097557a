// The log's statistics skip files unopened, and never one that may hold a matching row.
import assert from "node:assert/strict";
import { test } from "node:test";
import { countRowsSync, openDataset, readColumnsSync, readRowsSync } from "bunquet";
import { BROKEN, folderMaker, idFile, idsOf } from "../support/datasets.js";
import { add, checkpointOf, logName, logOf, metaData, protocol, structType } from "../support/delta.js";

const folderOf = folderMaker();

/** The table's one file is not Parquet, so a read fails exactly if it opens that. */
function assertOpens(root, opening, skipping, options) {
  const opens = (filter) => {
    try {
      return countRowsSync(root, { filter, ...options }) !== 0;
    } catch (error) {
      if (error.code !== "NOT_PARQUET") throw error;
      return true;
    }
  };
  for (const filter of opening)
    assert.ok(opens(filter), `skipped: ${Array.isArray(filter) ? filter : JSON.stringify(filter)}`);
  for (const filter of skipping)
    assert.ok(!opens(filter), `opened: ${Array.isArray(filter) ? filter : JSON.stringify(filter)}`);
}

const tableOf = (members, stats) =>
  folderOf({ a: BROKEN, ...logOf([protocol(), metaData(members), add("a", { stats })]) });

test("bounds of each type, as writers cut and round them", () => {
  const widened = ["double", { "delta.typeChanges": [{ fromType: "float", toType: "double" }] }];
  // A type, the JSON of its bounds, and comparisons that must open the file and that must not.
  const cases = [
    [
      "integer",
      "3",
      "7",
      [
        ["=", 3],
        ["=", 7],
        ["!=", 3],
        ["in", [0, 5]],
      ],
      [
        ["<", 3],
        [">", 7],
        ["in", [2, 8]],
        [">", 7.5],
      ],
    ],
    [
      "integer",
      "3",
      "3",
      [["=", 3]],
      [
        ["!=", 3],
        ["not in", [3]],
      ],
    ],
    ["integer", "null", "3", [["<", -9]], [[">", 3]]],
    ["integer", "7", "3", [["=", 5]], []],
    ["integer", '"x"', "{}", [["=", 5]], []],
    [
      "long",
      "9007199254740995",
      "9007199254740997",
      [
        ["=", 9007199254740995n],
        ["=", 9007199254740997n],
      ],
      [
        ["<", 9007199254740995n],
        [">", 9007199254740997n],
      ],
    ],
    [
      "decimal(5,2)",
      "1.10",
      "2.2",
      [
        ["=", "1.1"],
        ["=", 2.2],
      ],
      [
        ["<", "1.1"],
        [">", 2.2],
      ],
    ],
    [
      "decimal(5,2)",
      "1.1000000000000001",
      "2.1999999999999997",
      [
        ["=", "1.1"],
        ["=", 2.2],
      ],
      [
        ["<", 1],
        [">", 2.3],
      ],
    ],
    [
      "decimal(38,2)",
      "1.2345678901234568e+20",
      "1.2345678901234568e+20",
      [["=", "123456789012345678901.23"]],
      [["<", 1e20]],
    ],
    ["decimal(38,0)", "0", "9223372036854775807", [[">", 1e30]], [["<", 0]]],
    [
      "float",
      "0.1",
      "0.7",
      [
        ["=", Math.fround(0.1)],
        ["=", Math.fround(0.7)],
      ],
      [[">", 0.71]],
    ],
    [widened, "0.1", "0.1", [["=", Math.fround(0.1)]], [[">", 0.11]]],
    [
      "double",
      "1.0",
      "1.0",
      [
        ["!=", 1],
        ["where", Number.isNaN],
      ],
      [[">", 1]],
    ],
    [
      "double",
      "0.0",
      '"NaN"',
      [
        [">", 1e300],
        ["=", -0],
      ],
      [["<", 0]],
    ],
    [
      "double",
      '"-Infinity"',
      "-0.0",
      [
        ["<", -1e300],
        ["=", 0],
      ],
      [[">", 0]],
    ],
    ["boolean", "false", "false", [["=", false]], [["=", true]]],
    [
      "date",
      '"2024-01-01"',
      '"2024-01-02"',
      [["=", "2024-01-02"]],
      [
        [">", "2024-01-02"],
        ["<", new Date("2024-01-01")],
      ],
    ],
    [
      "timestamp",
      '"2024-01-01T00:00:00.000Z"',
      '"2024-01-01T02:00:00.123+01:00"',
      [["=", "2024-01-01T01:00:00.123999"]],
      [
        [">=", "2024-01-01T01:00:00.124"],
        ["<", "2023-12-31"],
      ],
    ],
    [
      "timestamp",
      '"1800-01-01T00:00:00.000-07:52"',
      '"1800-01-01T00:00:00.000-07:52"',
      [["=", "1800-01-01T07:52:58"]],
      [[">", "1800-01-02"]],
    ],
    [
      "timestamp_ntz",
      '"2024-01-01"',
      '"2024-01-01 12:00:00"',
      [["=", "2024-01-01T12:00:00.0005"]],
      [[">", "2024-01-01T12:00:01"]],
    ],
    [
      "string",
      '"b"',
      '"dd"',
      [
        ["=", "ddz"],
        ["starts with", "c"],
        ["contains", "a"],
      ],
      [
        ["<", "b"],
        [">=", "de"],
        ["starts with", "a"],
      ],
    ],
    ["string", '"a"', '"ab\ufffd"', [["=", "ab😀"]], [["=", "ac"]]],
    ["string", '"a\\ud83d"', '"a?\x7f"', [["=", "a😀"]], [["=", "b"]]],
    ["string", '"12345678901234567"', '"a\\" 12345678901234567"', [["=", "5"]], [["=", "b"]]],
    ["binary", '"YQ=="', '"YQ=="', [["=", "a"]], []],
  ];
  for (const [type, min, max, opening, skipping] of cases) {
    const root = tableOf({ x: type }, `{"numRecords":2,"minValues":{"x":${min}},"maxValues":{"x":${max}}}`);
    assertOpens(root, ...[opening, skipping].map((some) => some.map((comparison) => ["x", ...comparison])));
  }
});

test("null counts, nested fields and combined filters", () => {
  const members = {
    none: "long",
    some: "long",
    all: "long",
    later: "long",
    s: structType({ x: "long" }),
    l: { type: "array", elementType: "long" },
  };
  const bounds = { s: { x: 5 }, l: 1 };
  const nullCount = { none: 0, some: 1, all: 4, s: { x: 0 }, l: 4 };
  const root = tableOf(members, { numRecords: 4, tightBounds: false, nullCount, minValues: bounds, maxValues: bounds });
  const opening = [
    ["some", "is null"],
    ["some", "is not null"],
    ["all", "is null"],
    ["later", "is null"],
    ["l", "=", 9],
    {
      or: [
        ["s.x", "=", 6],
        ["none", "=", 1],
      ],
    },
  ];
  const skipping = [
    ["none", "is null"],
    ["all", "is not null"],
    ["all", "!=", 1],
    { not: ["s.x", "=", 5] },
    {
      and: [
        ["s.x", "=", 6],
        ["none", "=", 1],
      ],
    },
  ];
  assertOpens(root, opening, skipping);
  assertOpens(root, skipping, [], { pushdown: false });
  for (const stats of [undefined, "", "{", "null"]) assertOpens(tableOf(members, stats), skipping, []);
});

test("a checkpoint's statistics as text or as a struct, under physical names", () => {
  const mapped = (name, type) => [type, { "delta.columnMapping.physicalName": name }];
  const start = [
    protocol("columnMapping"),
    metaData({ x: mapped("t", "long"), t: mapped("x", "timestamp") }, [], { "delta.columnMapping.mode": "name" }),
  ];
  const bounds = { t: 5, x: new Date(7) };
  const stats = { numRecords: 1, minValues: bounds, maxValues: bounds };
  for (const form of [{ stats }, { stats_parsed: stats }]) {
    const root = folderOf({ a: BROKEN, [logName(4, "checkpoint.parquet")]: checkpointOf([...start, add("a", form)]) });
    assertOpens(
      root,
      [
        ["x", "=", 5],
        ["t", "=", 7500n],
      ],
      [
        ["x", "=", 6],
        ["t", ">", new Date(8)],
      ],
    );
  }
});

test("a Dataset skips files too, and `rows` counts those that are skipped", async () => {
  const adds = [1, 2].map((id) => add(String(id), { stats: { minValues: { id }, maxValues: { id } } }));
  const root = folderOf({ 1: idFile(1), 2: idFile(2), ...logOf([protocol(), metaData({ id: "integer" }), ...adds]) });
  const filter = ["id", "=", 2];
  for (const source of [root, await openDataset(root)]) {
    assert.deepEqual(readColumnsSync(source, { filter }).stats.files, { total: 2, read: 1 });
    assert.deepEqual(idsOf(readRowsSync(source, { filter, rows: [[1, 2]] })), [2]);
  }
});

test("a column's bound is not taken from a name or a string that looks like it", () => {
  const members = { x: "long", s: structType({ x: "long" }), t: "string", 'a"x': "long" };
  const decoys = [
    { s: { x: 1 } },
    { t: ',"x":1,' },
    { t: "}" },
    { 'a"x': 1 },
    { maxValues: { x: 1 } },
    { s: { t: 0, maxValues: { x: 1 } } },
  ];
  for (const decoy of decoys) {
    const stats = { numRecords: 2, minValues: { y: 0, ...decoy }, maxValues: { ...decoy, x: 5 }, nullCount: { x: 0 } };
    for (const text of [JSON.stringify(stats), JSON.stringify(stats, null, 1)])
      assertOpens(
        tableOf(members, text),
        [
          ["x", "=", 5],
          ["x", "=", 0],
        ],
        [["x", "=", 6]],
      );
    assertOpens(tableOf(members, { ...stats, maxValues: decoy }), [["x", "=", 6]], []);
  }
});
