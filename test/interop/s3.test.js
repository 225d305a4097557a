// S3 against moto's server, and signatures against botocore's.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { createWriter, matrix, openDataset, readColumns, readRows, write } from "bunquet";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { once } from "../support/scratch.js";
import { bucket, withServer } from "../support/server.js";

let child;
after(() => child?.stdin.end());

const moto = once(async () => {
  const env = {
    ...process.env,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
  };
  child = spawn(providePython(), ["-B", `${root}/test/interop/s3.py`], { env, stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const answer = async () => JSON.parse((await lines.next()).value);
  const { endpoint, credentials, ...facts } = await answer();
  function ask(command) {
    child.stdin.write(`${JSON.stringify(command)}\n`);
    return answer();
  }
  return { ...facts, ask, s3: { endpoint, credentials } };
});

async function checkLarge(source, options) {
  const table = await readColumns(source, { ...options, rowGroups: [1] });
  assert.deepEqual(
    table.column("id").toArray(),
    sequence(50_000, (i) => 50_000 + i),
  );
  assert.equal(table.stats.requests, 2);
}

test("an object, by its key and by a presigned URL", async () => {
  const { s3, presigned } = await moto();
  await checkLarge("s3://data/large", { s3 });
  await checkLarge(presigned);
  await assert.rejects(readRows("s3://data/none", { s3 }), parquetError("IO", { message: /404/ }));
  await assert.rejects(readRows("s3://none/key", { s3 }), parquetError("IO", { message: /NoSuchBucket/ }));
});

testUnless(!globalThis.Bun && "needs Bun", "Bun.s3", async () => {
  const { endpoint, credentials } = (await moto()).s3;
  await checkLarge(Bun.s3.file("large", { endpoint, bucket: "data", ...credentials }));
});

test("a prefix of more than 1,000 keys", async () => {
  const { s3 } = await moto();
  assert.deepEqual(idsOf(await readRows("s3://data/many", { s3 })), sequence(1005));
});

test("odd keys, alone, as prefixes and in a listing", async () => {
  const { s3, oddNames } = await moto();
  const keys = oddNames.map((name) => `s3://data/odd/${name}/${name}`);
  for (const [id, key] of keys.entries()) assert.deepEqual(idsOf(await readRows(key, { s3 })), [id], key);
  for (const [id, name] of oddNames.entries())
    assert.deepEqual(idsOf(await readRows(`s3://data/odd/${name}/`, { s3 })), [id], name);
  assert.deepEqual((await openDataset("s3://data/odd/", { s3 })).files.toSorted(), keys.toSorted());
});

test("partitions and globs", async () => {
  const { s3 } = await moto();
  assert.deepEqual(await readRows("s3://data/years/", { s3, filter: ["year", "=", 1] }), [{ id: 1, year: 1 }]);
  assert.deepEqual(idsOf(await readRows("s3://data/many/100?.parquet", { s3 })), [1000, 1001, 1002, 1003, 1004]);
});

test("moto accepts our signature, and refuses one made with another secret", async () => {
  const { s3, ask } = await moto();
  await ask({ checksSignatures: true });
  try {
    await checkLarge("s3://data/large", { s3 });
    const credentials = { ...s3.credentials, secretAccessKey: "wrong" };
    await assert.rejects(readRows("s3://data/large", { s3: { ...s3, credentials } }), /SignatureDoesNotMatch/);
  } finally {
    await ask({ checksSignatures: false });
  }
});

test("botocore gives the same signatures for odd keys, listings and a session token", async () => {
  const { ask, oddNames } = await moto();
  const objects = Object.fromEntries(oddNames.map((name) => [`${name}/${name}`, idFile(1)]));
  await withServer(
    (request) => bucket(objects, request, 4),
    async ({ origin, requests }) => {
      const [secret, region] = ["se/cr+et", "eu-west-1"];
      const credentials = { accessKeyId: "id", secretAccessKey: secret, sessionToken: "to/k+en=" };
      const http = { headers: { "x-amz-request-payer": "requester" } };
      assert.equal(
        (await readRows("s3://b/", { s3: { endpoint: origin, region, credentials }, http })).length,
        oddNames.length,
      );
      const sign = requests.map(({ target, headers }) => {
        const names = /SignedHeaders=([^,]*)/.exec(headers.authorization)[1].split(";");
        assert.ok(Object.keys(headers).every((name) => !name.startsWith("x-amz") || names.includes(name)));
        return {
          url: origin + target,
          secret,
          region,
          headers: Object.fromEntries(names.map((name) => [name, headers[name]])),
        };
      });
      assert.deepEqual(
        requests.map(({ headers }) => headers.authorization.split("Signature=")[1]),
        await ask({ sign }),
      );
    },
  );
});

const UNPACKED = { compression: "none", dictionary: false };

test("pyarrow reads an upload of several parts, with a matrix as a fixed-size list", async () => {
  const { s3, ask } = await moto();
  const rows = 600_000;
  const embedding = matrix("float32", rows, 4);
  for (let i = 0; i < embedding.data.length; i++) embedding.data[i] = i;
  await write("s3://data/written/large.parquet", { embedding }, { s3, ...UNPACKED });
  assert.deepEqual(await ask({ describe: "written/large.parquet" }), {
    rows,
    last: { embedding: [1, 2, 3, 4].map((column) => column * rows - 1) },
    types: ["fixed_size_list<element: float>[4]"],
    isMultipart: true,
  });
});

test("moto accepts the signature of a write, and each `existing` holds for partitions", async () => {
  const { s3, ask } = await moto();
  const options = { s3, partitionBy: "key" };
  const url = "s3://data/written/parts/";
  await ask({ checksSignatures: true });
  try {
    await write("s3://data/written/signed.parquet", [{ id: 1 }], { s3 });
  } finally {
    await ask({ checksSignatures: false });
  }
  await write(url, { id: [1, 2], key: ["a/b c", "é"] }, options);
  await write(url, { id: [3], key: ["é"] }, { ...options, existing: "append" });
  assert.deepEqual(idsOf(await readRows(url, { s3, filter: ["key", "=", "é"] })), [2, 3]);
  await assert.rejects(write(url, { id: [4], key: ["é"] }, { ...options, existing: "error" }), /already exists/);
  await write(url, { id: [5], key: ["é"] }, { ...options, existing: "replace" });
  assert.deepEqual(idsOf(await readRows(url, { s3 })).sort(), [1, 5]);
});

test("an abort, and a lost race for a name, leave no upload open in moto", async () => {
  const { s3, ask } = await moto();
  const url = "s3://data/written/contested.parquet";
  const [aborted, late] = [0, 1].map(() => createWriter(url, { s3, existing: "error", ...UNPACKED }));
  for (const writer of [aborted, late]) {
    await writer.addAll({ x: new Float64Array(1_100_000) });
    await writer.flush();
  }
  assert.equal((await ask({ uploads: true })).length, 2);
  await aborted.abort();
  await assert.rejects(readRows(url, { s3 }), /404/);
  await write(url, [{ id: 7 }], { s3, existing: "error" });
  await assert.rejects(late.close(), /already exists/);
  assert.deepEqual(await ask({ uploads: true }), []);
  assert.deepEqual(await readRows(url, { s3 }), [{ id: 7 }]);
});
