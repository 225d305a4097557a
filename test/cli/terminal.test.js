// What the command draws for people, and the flags that choose how values are read.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Field, FixedSizeList, Float32, Table, Utf8, vectorFromArray } from "apache-arrow";
import { readMetadata, write } from "bunquet";
import { fromArrow } from "bunquet/arrow";
import { testUnless } from "../support/backends.js";
import { bunquet, jsonOf, lacksTerminal, linesOf, shell } from "../support/cli.js";
import { drawnCells } from "../support/drawn-tables.js";
import { scratchFolder } from "../support/scratch.js";

const { folder, save } = scratchFolder();

async function written(name, data, options) {
  await write(join(folder, name), data, options);
  return join(folder, name);
}

function embeddings() {
  const text = vectorFromArray(["long ".repeat(50).trim()], new Utf8());
  const embedding = vectorFromArray([Array(768).fill(0.1)], new FixedSizeList(768, new Field("item", new Float32())));
  return fromArrow(new Table({ text, embedding }));
}

async function onTerminal(width, command) {
  const result = await shell(`stty cols ${width}; bunquet ${command}`, { cwd: folder, isTerminal: true });
  assert.equal(result.status, 0, result.stdout);
  const lines = result.stdout.split("\r\n");
  assert.deepEqual(
    lines.filter((line) => line.length > width),
    [],
  );
  return lines;
}

testUnless(lacksTerminal, "head, inspect and pages fit a terminal, and a pipe gets what it always got", async () => {
  const path = await written("vectors.parquet", embeddings());
  for (const width of [80, 120]) {
    const [head, inspect] = await Promise.all(
      ["head", "inspect --chunks", "pages"].map((command) => onTerminal(width, `${command} vectors.parquet`)),
    );
    const [names, types, row] = drawnCells(head);
    assert.deepEqual(
      [names, types],
      [
        ["text", "embedding"],
        ["string", "list<float32>"],
      ],
    );
    assert.match(row.join("|"), /^long (long )+\w*…\|\[0\.1, (0\.1, )*… 768 items\]$/);
    assert.match(inspect.join("\n"), /^embedding +768$/m);
    assert.match(inspect.join("\n"), /ARROW:schema +2 fields, .*embedding: fixed_size_list\[768\]$/m);
  }
  assert.equal(jsonOf(await bunquet(["head", path]))[0].embedding.length, 768);
  const stored = (await readMetadata(path)).keyValueMetadata.get("ARROW:schema");
  const { stdout } = await bunquet(["inspect", path], { env: { COLUMNS: "40" } });
  assert.ok(stdout.includes(stored.slice(0, 200)) && stdout.includes("0.10000000149011612"));
});

testUnless(lacksTerminal, "inspect shortens a wide file in a terminal, unless asked", async () => {
  const path = await written("wide.parquet", Object.fromEntries(Array.from({ length: 700 }, (_, i) => [`c${i}`, [i]])));
  const [short, all] = await Promise.all(["", "--all"].map((flag) => onTerminal(80, `inspect wide.parquet ${flag}`)));
  assert.ok(short.length < 60 && short.includes("… 688 more columns; --all shows them"));
  for (const lines of [all, linesOf(await bunquet(["inspect", path]))])
    assert.equal(lines.filter((line) => /\bc699\b/.test(line)).length, 2);
});

test("--format table prints every row, and --limit and count follow the filter", async () => {
  const id = Int32Array.from({ length: 2500 }, (_, i) => i);
  const path = await written("ids.parquet", { id }, { rowGroupSize: 700 });
  const [table, none, limited, ...counts] = await Promise.all(
    [
      ["cat", "--format=table"],
      ["head", "--format=table", "--limit=0"],
      ["cat", "--limit=2", "-f", "id >= 699"],
      ["count"],
      ["count", "-f", "id >= 699"],
      ["count", path],
      ["count", "--limit=7"],
    ].map((args) => bunquet([...args, path])),
  );
  assert.deepEqual(
    drawnCells(linesOf(table))
      .flat()
      .filter((cell) => /^\d/.test(cell)),
    Array.from(id, String),
  );
  assert.deepEqual(drawnCells(linesOf(none)), [["id"], ["int32"]]);
  assert.deepEqual(jsonOf(limited), [{ id: 699 }, { id: 700 }]);
  assert.deepEqual(
    counts.map(({ stdout }) => stdout),
    ["2500\n", "1801\n", "5000\n", "7\n"],
  );
});

test("--binary string prints text, and names itself where there is none", async () => {
  const path = await written("bytes.parquet", { s: [Buffer.from("hello"), Uint8Array.of(255)] });
  const printed = async (...flags) => (await bunquet(["head", path, "-n1", ...flags])).stdout;
  assert.deepEqual(
    await Promise.all([printed(), printed("--binary=string"), printed("--binary=string", "--format=csv")]),
    ['{"s":"aGVsbG8="}\n', '{"s":"hello"}\n', "s\nhello\n"],
  );
  const { stderr } = await bunquet(["cat", path, "--binary=string"], { status: 1 });
  assert.match(stderr, /column "s", .*row 1: the value is not UTF-8; leave out --binary string/);
  const table = await bunquet(["cat", path, "--binary=string", "--format=table"]);
  assert.deepEqual(drawnCells(linesOf(table)).flat(), ["s", "binary", "hello", "0xff"]);
});

test("--no-verify-checksums reads a page whose CRC is wrong", async () => {
  const options = { compression: "none", dictionary: false };
  const bytes = readFileSync(await written("sound.parquet", { s: ["a", "middle", "z"] }, options));
  bytes.write("u", bytes.indexOf("middle") + 1);
  const path = save(bytes, "damaged.parquet");
  assert.match((await bunquet(["cat", path], { status: 1 })).stderr, /--no-verify-checksums/);
  assert.equal(jsonOf(await bunquet(["cat", path, "--no-verify-checksums"]))[1].s, "muddle");
});
