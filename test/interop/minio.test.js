// S3 against MinIO, a real server that checks every signature. boto3 and pyarrow fill it, and read what we write.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { devNull } from "node:os";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { createWriter, openDataset, readColumns, readRows, write } from "bunquet";
import { lacksMinio } from "../../scripts/minio.js";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";
import { withEveryHostAt } from "../support/any-host.js";
import { testUnless } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { startMinio } from "../support/minio.js";
import { once } from "../support/scratch.js";

const ODD_NAMES = ["a b", "a+b", "50%", "%41", "a&b=c", "what?", "#1", "é日本😀", "<it's>", "(a)*!~", "a;b,c@$"];
const UNPACKED = { compression: "none", dictionary: false };
/** Enough for three parts. */
const ROWS = 2_200_000;

let server;
let peer;
after(() => {
  peer?.stdin.end();
  return server?.stop();
});

const started = once(async () => {
  server = await startMinio();
  const env = {
    ...process.env,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
  };
  const args = ["-B", `${root}/test/interop/minio_peer.py`, JSON.stringify(server.s3)];
  peer = spawn(providePython(), args, { env, stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: peer.stdout })[Symbol.asyncIterator]();
  async function ask(name, argument) {
    peer.stdin.write(`${JSON.stringify([name, argument])}\n`);
    return JSON.parse((await lines.next()).value);
  }
  await ask("put", { large: [0, 200_000], "team/t/y=1/a": [1, 2], "team/t/y=2/a": [2, 3] });
  return { s3: server.s3, ask };
});

const minioTest = (name, body) => testUnless(lacksMinio(), `MinIO: ${name}`, async () => body(await started()));
const ids = async (source, s3) => idsOf(await readRows(source, { s3 }));
const counting = (rows) => ({ id: new Float64Array(rows).map((_, i) => i) });
const counted = (rows, isMultipart) => ({ rows, sum: (rows * (rows - 1)) / 2, isMultipart });

minioTest("a row group is read by its range, and what is missing is named", async ({ s3 }) => {
  const table = await readColumns("s3://data/large", { s3, rowGroups: [1] });
  assert.deepEqual(
    table.column("id").toArray(),
    sequence(50_000, (i) => 50_000 + i),
  );
  assert.equal(table.stats.requests, 2);
  await assert.rejects(ids("s3://data/none", s3), parquetError("IO", { message: /404/ }));
  await assert.rejects(ids("s3://none/key", s3), parquetError("IO", { message: /NoSuchBucket/ }));
});

minioTest("odd keys are read, listed and written", async ({ s3, ask }) => {
  const keys = ODD_NAMES.map((name) => `odd/${name}/${name}`);
  await ask("put", Object.fromEntries(keys.map((key, id) => [key, [id, id + 1]])));
  for (const [id, name] of ODD_NAMES.entries()) {
    for (const path of [`${name}/${name}`, `${name}/`])
      assert.deepEqual(await ids(`s3://data/odd/${path}`, s3), [id], path);
    await write(`s3://data/written/${name}`, counting(id + 1), { s3 });
    assert.deepEqual(await ask("describe", `written/${name}`), counted(id + 1, false), name);
  }
  const { files } = await openDataset("s3://data/odd", { s3 });
  assert.deepEqual(files.toSorted(), keys.map((key) => `s3://data/${key}`).sort());
});

minioTest("a listing goes on after 1,000 keys", async ({ s3, ask }) => {
  // Hidden names, which sort between the two files.
  await ask(
    "touch",
    sequence(1000, (i) => `many/_+ %é${i}`),
  );
  await ask("put", { "many/A": [1, 2], "many/z": [2, 3] });
  assert.deepEqual(await ids("s3://data/many/", s3), [1, 2]);
});

minioTest("pyarrow reads a multipart upload", async ({ s3, ask }) => {
  await write("s3://data/parts/a +%é", counting(ROWS), { s3, ...UNPACKED });
  assert.deepEqual(await ask("describe", "parts/a +%é"), counted(ROWS, true));
});

minioTest("a conditional write loses to one that finished first, and leaves no upload", async ({ s3, ask }) => {
  for (const [rows, uploads] of [
    [10, 0],
    [ROWS, 1],
  ]) {
    const key = `contested/${rows}`;
    const late = createWriter(`s3://data/${key}`, { s3, existing: "error", ...UNPACKED });
    await late.addAll(counting(rows));
    await late.flush();
    assert.equal(await ask("uploads", key), uploads);
    await write(`s3://data/${key}`, counting(3), { s3, existing: "error" });
    await assert.rejects(late.close(), /already exists/);
    assert.deepEqual([await ask("uploads", key), await ask("describe", key)], [0, counted(3, false)]);
  }
});

minioTest("each `existing` holds for partitions", async ({ s3 }) => {
  const [url, options] = ["s3://data/partitioned", { s3, partitionBy: "key" }];
  await write(url, { id: [1, 2], key: ["a/b c", "é"] }, options);
  await write(url, { id: [3], key: ["é"] }, { ...options, existing: "append" });
  assert.deepEqual((await ids(url, s3)).sort(), [1, 2, 3]);
  await assert.rejects(write(url, { id: [4], key: ["é"] }, { ...options, existing: "error" }), /already exists/);
  await write(url, { id: [5], key: ["é"] }, { ...options, existing: "replace" });
  assert.deepEqual((await ids(url, s3)).sort(), [1, 5]);
});

minioTest("a wrong secret is refused", async ({ s3: own }) => {
  const s3 = { ...own, credentials: { ...own.credentials, secretAccessKey: "wrong" } };
  const refusal = parquetError("IO", { message: /SignatureDoesNotMatch.*check the credentials/ });
  for (const url of ["s3://data/large", "s3://data/team/"]) await assert.rejects(ids(url, s3), refusal);
  for (const rows of [1, 900_000, ROWS])
    await assert.rejects(write("s3://data/refused", counting(rows), { s3, ...UNPACKED }), refusal);
});

minioTest("temporary credentials that are scoped to a prefix", async ({ s3: own, ask }) => {
  const s3 = { ...own, credentials: await ask("scoped", "team/") };
  for (const key of ["team", "team/t", "team/t/*/a"]) assert.deepEqual(await ids(`s3://data/${key}`, s3), [1, 2], key);
  await assert.rejects(ids("s3://data/large", s3), parquetError("IO", { message: /403.*listing failed too.*403/ }));
});

minioTest("virtual addressing", ({ s3: own, ask }) =>
  withEveryHostAt(own.endpoint, async (urls) => {
    const s3 = { ...own, endpoint: "http://store.test", addressing: "virtual" };
    assert.deepEqual(await ids("s3://data/team/t", s3), [1, 2]);
    await write("s3://data/virtual/a b", counting(ROWS), { s3, ...UNPACKED });
    assert.deepEqual(await ask("describe", "virtual/a b"), counted(ROWS, true));
    assert.ok(urls.every((url) => url.startsWith("http://data.store.test/")));
  }),
);

minioTest("a wrong clock is corrected", async ({ s3, ask }) => {
  const realNow = Date.now;
  const calls = [
    async () => assert.deepEqual(await ids("s3://data/team/t/y=1/a", s3), [1]),
    async () => assert.deepEqual(await ids("s3://data/team/t/", s3), [1, 2]),
    () => write("s3://data/clock/single", counting(900_000), { s3, ...UNPACKED }),
    () => write("s3://data/clock/parts", counting(ROWS), { s3, ...UNPACKED }),
    () => assert.rejects(write("s3://data/large", counting(1), { s3, existing: "error" }), /already exists/),
  ];
  try {
    for (const [i, call] of calls.entries()) {
      Date.now = () => realNow() + (-2) ** i * 3_600_000;
      await call();
    }
  } finally {
    Date.now = realNow;
  }
  assert.deepEqual(await ask("describe", "clock/single"), counted(900_000, false));
  assert.deepEqual(await ask("describe", "clock/parts"), counted(ROWS, true));
});
