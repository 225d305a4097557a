// The commands, their sources, and how they end.

import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { buildIndex, readInto, readMetadata, readRows, write } from "bunquet";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { bunquet, CLI, jsonOf, shell, start } from "../support/cli.js";
import { FEATURES, FIXTURE_ROWS, fixturePath } from "../support/fixtures.js";
import { needsPosix } from "../support/platform.js";
import { assertExited } from "../support/processes.js";
import { SECRET, sample, TAIL, until } from "../support/remote.js";
import { scratchFolder } from "../support/scratch.js";
import { bucket, ranged, withServer } from "../support/server.js";
import { exhaustiveOnly, slowTest } from "../support/slow.js";

const { folder, save } = scratchFolder();
const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const newFolder = () => mkdtempSync(`${folder}/`);

testUnless(needsPosix ?? exhaustiveOnly, "the commands of docs/cli.md run", async () => {
  const cwd = newFolder();
  copyFileSync(FEATURES.path, join(cwd, "features.parquet"));
  const blocks = Array.from(readFileSync(join(root, "docs/cli.md"), "utf8").matchAll(/^```sh\n(.*?)^```/gms));
  const result = await shell(blocks.map(([, script]) => script).join(""), { cwd });
  assertExited(result);
  assert.equal(result.stderr, "");
  const text = (name) => readFileSync(join(cwd, name), "utf8");
  assert.match(result.stdout, /4,000 rows.*\nx +[\d.]+ KiB +\d\d\.\d% +█/s);
  assert.equal(JSON.parse(text("footer.json")).numRows, 4000);
  assert.ok(result.stdout.endsWith(text("feature.ts")), "message text and the file give the same module");
  assert.match(text("feature.test.ts"), /from "\.\/feature\.ts"/);
  const index = await buildIndex(join(cwd, "features.parquet"));
  assert.deepEqual(new Uint8Array(readFileSync(join(cwd, "_features.parquet.index"))), index);
});

testUnless(needsPosix, "it runs as an installed package's command", async () => {
  const cwd = newFolder();
  mkdirSync(join(cwd, "node_modules/.bin"), { recursive: true });
  symlinkSync(CLI, join(cwd, "node_modules/.bin/bunquet"));
  // Bun gets no Node: none on the PATH, and none from the variables that npm sets.
  const [launcher, env] = process.versions.bun
    ? [[process.execPath, "x", "--no-install", "bunquet"], { PATH: cwd, NODE: undefined, npm_node_execpath: undefined }]
    : [[join(cwd, "node_modules/.bin/bunquet")], { PATH: dirname(process.execPath) }];
  assert.equal((await start([...launcher, "--version"], { cwd, env }).ended).stdout, `${version}\n`);
});

test("wrong usage gives 2 and a failure 1, without a stack trace", async () => {
  const own = save(readFileSync(FEATURES.path));
  assert.match((await bunquet(["cat", "--help"])).stdout, /Examples:\n {2}bunquet cat /);
  for (const [args, status, message] of [
    [[], 2, /Usage:/],
    [["inspcet"], 2, /Did you mean inspect/],
    [["head", "-n", "-1", "x"], 2, /whole number/],
    [["rewrite", "a", "b", "--direct", "--codec", "zstd"], 2, /cannot be used with/],
    [["index", own, "-o", own], 2, /is the source itself/],
    [["inspect", "missing.parquet"], 1, /^bunquet: missing\.parquet: .*\n$/],
    [["codegen", "-"], 1, /^bunquet: -: .*line 1.*\n$/],
  ]) {
    const { stdout, stderr } = await bunquet(args, { status, input: "message m { oops }" });
    assert.match(stderr, message);
    assert.equal(stdout, "");
  }
});

test("inspect sums a folder, and pages finds every value", async () => {
  const path = join(newFolder(), "parts");
  await write(path, { k: [1, 1, 2], s: ["b", "a", null] }, { partitionBy: "k", rowGroupSize: 1 });
  assert.match((await bunquet(["inspect", path])).stdout, /^2 files: 3 rows.*int32 k.*\ns .*100\.0% +█{20}\n/s);
  assert.match((await bunquet(["inspect", `${path}/k=1/part-0.parquet`])).stdout, /SNAPPY +0 +"a" +"b"\n/);
  const files = JSON.parse((await bunquet(["inspect", path, "--json"])).stdout);
  assert.deepEqual(
    files.map(({ numRows }) => numRows),
    [2, 1],
  );
  const pages = jsonOf(await bunquet(["pages", fixturePath("pyarrow-v2"), "--json"]));
  const own = pages.filter(({ type, column }) => type === "DATA_PAGE_V2" && column === pages[0].column);
  assert.equal(
    own.reduce((rows, page) => rows + page.numRows, 0),
    FIXTURE_ROWS,
  );
});

slowTest("rewrite keeps values, types and metadata, also onto its own input", async () => {
  const path = join(newFolder(), "a.parquet");
  copyFileSync(fixturePath("pyarrow-gzip"), path);
  const [rows, before] = [await readRows(path), await readMetadata(path)];
  await bunquet(["rewrite", path, path, "--row-group-size", "250"]);
  const after = await readMetadata(path);
  assert.deepEqual(await readRows(path), rows);
  assert.deepEqual([String(after.schema), after.keyValueMetadata], [String(before.schema), before.keyValueMetadata]);
  assert.deepEqual(
    after.rowGroups.map(({ numRows }) => numRows),
    [250, 250, 100],
  );
  assert.equal(after.rowGroups[0].columns[0].codec, "GZIP");

  const x = Float32Array.from({ length: 100_000 }, (_, i) => i % 7);
  await write(path, { x }, { keyValueMetadata: { raw: Uint8Array.of(255) }, columnMetadata: { x: { unit: "m" } } });
  await bunquet(["rewrite", path, path, "--direct"]);
  const target = new Float32Array(x.length);
  assert.equal((await readInto(path, target)).stats.bytesDirect, x.byteLength);
  assert.deepEqual(target, x);
  const { keyValueMetadata, columns, rowGroups } = await readMetadata(path);
  assert.deepEqual(keyValueMetadata.get("raw"), Uint8Array.of(255));
  assert.equal(columns[0].metadata.get("unit"), "m");
  assert.equal(rowGroups[0].columns[0].keyValueMetadata.get("unit"), "m");

  const empty = await readMetadata((await bunquet(["rewrite", path, "-", "-f", "x > 9"])).bytes);
  assert.deepEqual([empty.numRows, empty.columns[0].physicalType], [0, "FLOAT"]);
});

slowTest("URLs take headers and S3 flags, show no secret, and head fetches little", async () => {
  const bytes = sample();
  const answer = (request) => {
    if (request.url.pathname.startsWith("/b")) return bucket({ "d/a.parquet": bytes }, request);
    return request.headers.authorization === SECRET ? ranged(bytes, request) : { status: 403 };
  };
  await withServer(answer, async ({ origin, requests }) => {
    const url = `${origin}/a.parquet?key=${SECRET}`;
    assert.equal(jsonOf(await bunquet(["head", url, "-n", "2", "-H", `Authorization: ${SECRET}`])).length, 2);
    assert.ok(requests.reduce((sum, { sent }) => sum + sent, 0) <= TAIL + bytes.length / 4);
    const s3 = ["s3://b/d", "--s3-endpoint", origin, "--s3-region", "here", "--s3-anonymous"];
    assert.match((await bunquet(["inspect", ...s3])).stdout, /s3:\/\/b\/d\/a\.parquet +40,000/);
    for (const [args, status] of [
      [["inspect", url, "-H", `Authorization: ${SECRET}`], 0],
      [["cat", url], 1],
      [[url], 2],
      [["cat", url, "-H", SECRET], 2],
      [["cat", url, `--heder=Authorization: ${SECRET}`], 2],
    ]) {
      const { stdout, stderr } = await bunquet(args, { status });
      assert.ok(!(stdout + stderr).includes(SECRET), stderr);
    }
  });
});

testUnless(needsPosix, "an interrupted rewrite leaves nothing behind", async () => {
  const path = join(newFolder(), "slow.parquet");
  await write(path, { x: Float64Array.from({ length: 2_000_000 }, (_, i) => Math.sin(i)) }, { compression: "none" });
  const before = readFileSync(path);
  const slowly = ["--codec", "brotli", "--compression-level", "11", "--row-group-size", "5000"];
  const { child, ended } = start([process.execPath, CLI, "rewrite", path, path, ...slowly]);
  await until(() => readdirSync(dirname(path)).length > 1, "the hidden file");
  child.kill("SIGINT");
  const { signal, stderr } = await ended;
  assert.deepEqual([signal, stderr, readdirSync(dirname(path))], ["SIGINT", "", ["slow.parquet"]]);
  assert.ok(readFileSync(path).equals(before));
});
