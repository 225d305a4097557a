// Random filters on folders that each writer partitioned by each type of key, against the data that went in.
// Spark needs Java 17.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { openDataset, readColumns, readRows, readRowsSync, write } from "bunquet";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";
import { idsOf } from "../support/datasets.js";
import { forSeeds } from "../support/random.js";
import { once, scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();

/** For each type, the key of each id. */
const written = once(() => {
  execFileSync(providePython(), ["-B", `${root}/test/interop/partition_keys.py`, folder], {
    stdio: "pipe",
    cwd: folder,
  });
  return JSON.parse(readFileSync(`${folder}/expected.json`, "utf8"));
});

// `rank` turns a value into one that JavaScript's operators order. `spellings` are the ways to type it in a filter.
const NUMBERS = { rank: Number, others: [0, 9.75, 11], spellings: (value) => [Number(value), String(value)] };
const millisOf = (value) =>
  value instanceof Date ? +value : Date.parse(/^[^ T]*$|Z$|\+/.test(value) ? value.replace(/\+00$/, "Z") : `${value}Z`);
const INSTANTS = {
  rank: millisOf,
  others: ["2024-03-01T10:00:00", "2024-03-02"],
  spellings: (value) => [value, new Date(millisOf(value)), new Date(millisOf(value)).toISOString()],
};
const PLAIN = { rank: (value) => value, others: [], spellings: (value) => [value] };
const KINDS = {
  int: NUMBERS,
  long: NUMBERS,
  double: NUMBERS,
  decimal: NUMBERS,
  float: NUMBERS,
  infinite: { ...NUMBERS, rank: (value) => Number(String(value).replace(/inf$/, "Infinity")) },
  tiny: NUMBERS,
  boolean: PLAIN,
  text: { ...PLAIN, others: ["10", "Port+Town"] },
  date: INSTANTS,
  timestamp: INSTANTS,
  instant: INSTANTS,
  zoned: INSTANTS,
  time: { ...PLAIN, rank: (value) => Date.parse(`1970-01-01T${value}Z`), others: ["09:30", "10:00"] },
};
const OPERATORS = {
  "=": (key, a) => key === a,
  "!=": (key, a) => key !== a,
  "<": (key, a) => key < a,
  "<=": (key, a) => key <= a,
  ">": (key, a) => key > a,
  ">=": (key, a) => key >= a,
  between: (key, a, b) => key >= a && key <= b,
  in: (key, a, b) => key === a || key === b,
};

/** A filter, and its answer for an id: true, false, or null for unknown. */
function randomFilter(random, keys, kind, depth = 0) {
  const { rank, others, spellings } = kind;
  if (depth < 2 && random.chance(0.4)) {
    const [[a, first], [b, second]] = [0, 1].map(() => randomFilter(random, keys, kind, depth + 1));
    const joined = (decisive) => (id) => {
      const answers = [first(id), second(id)];
      return answers.includes(decisive) ? decisive : answers.includes(null) ? null : !decisive;
    };
    return random.pick([
      [{ and: [a, b] }, joined(false)],
      [{ or: [a, b] }, joined(true)],
      [{ not: a }, (id) => (first(id) === null ? null : !first(id))],
    ]);
  }
  if (random.chance(0.1)) return [["k", "is null"], (id) => keys[id] === null];
  if (random.chance(0.1)) return [["id", "<", 4], (id) => id < 4];
  const operator = random.pick(Object.keys(OPERATORS));
  const values = [0, 1].map(() => random.pick([...keys.filter((key) => key !== null), ...others]));
  const typed = values.map((value) => random.pick(spellings(value)));
  return [
    ["k", operator, operator === "between" || operator === "in" ? typed : typed[0]],
    (id) => (keys[id] === null ? null : OPERATORS[operator](rank(keys[id]), ...values.map(rank))),
  ];
}

/** Spark has no time of day, and we refuse to partition by a timestamp in microseconds. */
const UNWRITTEN = { spark: ["time"], bunquet: ["timestamp", "instant", "time"] };

for (const writer of ["pyarrow", "pandas", "polars", "duckdb", "spark", "bunquet"]) {
  for (const [type, kind] of Object.entries(KINDS).filter(([type]) => !UNWRITTEN[writer]?.includes(type))) {
    test(`${type} keys from ${writer}`, { timeout: 300_000 }, async () => {
      const [keys, source] = [written()[type], `${folder}/${writer}-${type}`];
      if (writer === "bunquet")
        await write(source, await readColumns(`${folder}/${type}.parquet`), { partitionBy: ["k"] });
      const ranked = (key) => (key === null ? null : kind.rank(key));
      const rows = (await readRows(source)).toSorted((a, b) => a.id - b.id);
      assert.deepEqual(
        rows.map(({ k }) => ranked(k)),
        keys.map(ranked),
      );
      const splits = (await openDataset(source)).splits({ count: 3 });
      await forSeeds(30, async (random) => {
        const [filter, answer] = randomFilter(random, keys, kind);
        const expected = [...keys.keys()].filter(answer);
        for (const found of [
          await readRows(source, { filter }),
          splits.flatMap((split) => readRowsSync(split, { filter })),
        ])
          assert.deepEqual(
            idsOf(found).sort((a, b) => a - b),
            expected,
            JSON.stringify(filter),
          );
      });
    });
  }
}
