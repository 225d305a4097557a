// Which URL an S3 object has. Whatever host it names, each request goes to loopback.
import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { openDataset, readRows, write } from "bunquet";
import { withEveryHostAt } from "../support/any-host.js";
import { bunquet, CLI, start } from "../support/cli.js";
import { idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { assertExited } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { errorResponse, withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { virtualOnly } from "../support/store-rules.js";
import { withWritableBucket } from "../support/writable-bucket.js";

const { save } = scratchFolder();
const anyObject = () => ({ body: idFile(1) });

function withAnyStore(body, answer = anyObject) {
  return withServer(answer, ({ origin }) => withEveryHostAt(origin, body));
}

test("each of Amazon's partitions has its own domain", () =>
  withAnyStore(async (urls) => {
    // As in botocore's partitions.json.
    const domains = {
      "eu-west-1": "amazonaws.com",
      "us-gov-west-1": "amazonaws.com",
      "cn-northwest-1": "amazonaws.com.cn",
      "eusc-de-east-1": "amazonaws.eu",
      "us-iso-east-1": "c2s.ic.gov",
      "us-isob-east-1": "sc2s.sgov.gov",
      "eu-isoe-west-1": "cloud.adc-e.uk",
      "us-isof-south-1": "csp.hci.ic.gov",
    };
    for (const [region, domain] of Object.entries(domains)) {
      await readRows("s3://data/k", { s3: { region } });
      assert.deepEqual(urls.splice(0), [`https://data.s3.${region}.${domain}/k`]);
    }
  }));

test("a bucket's region says nothing of its namesake in another partition", () =>
  withAnyStore(
    async (urls) => {
      await readRows("s3://twin/k");
      await readRows("s3://twin/k", { s3: { region: "eusc-de-east-1" } });
      assert.deepEqual(urls.slice(1), [
        "https://twin.s3.eu-west-1.amazonaws.com/k",
        "https://twin.s3.eusc-de-east-1.amazonaws.eu/k",
      ]);
    },
    ({ headers }) =>
      headers.host.includes("us-east-1")
        ? { status: 301, headers: { "x-amz-bucket-region": "eu-west-1" } }
        : anyObject(),
  ));

test("`addressing` puts the bucket into the path or the host", () =>
  withAnyStore(async (urls) => {
    const endpoint = "https://store.test:8443/base/";
    for (const [bucket, s3, url] of [
      ["b", { addressing: "path" }, "https://s3.us-east-1.amazonaws.com/b/k"],
      ["b", { addressing: "virtual" }, "https://b.s3.us-east-1.amazonaws.com/k"],
      ["b.c", { addressing: "virtual" }, "https://s3.us-east-1.amazonaws.com/b.c/k"],
      ["b", { endpoint }, "https://store.test:8443/base/b/k"],
      ["B_", { endpoint, addressing: "path" }, "https://store.test:8443/base/B_/k"],
      ["b", { endpoint, addressing: "virtual" }, "https://b.store.test:8443/base/k"],
      ["b.c", { endpoint, addressing: "virtual" }, "https://b.c.store.test:8443/base/k"],
    ]) {
      await readRows(`s3://${bucket}/k`, { s3 });
      assert.deepEqual(urls.splice(0), [url]);
    }
    for (const [bucket, s3, message] of [
      ["b", { addressing: "host" }, /addressing.* must be "path" or "virtual"/],
      ["b", { endpoint: "http://127.0.0.1:1", addressing: "virtual" }, /IP address/],
      ["b", { endpoint: "http://[::1]:1", addressing: "virtual" }, /IP address/],
      ["Big", { endpoint, addressing: "virtual" }, /not valid there/],
      ["b..c", { endpoint, addressing: "virtual" }, /not valid there/],
    ])
      await assert.rejects(readRows(`s3://${bucket}/k`, { s3 }), parquetError("INVALID_ARGUMENT", { message }));
    assert.deepEqual(urls, []);
  }));

test("a store that refuses path style is written, listed, read and split", () =>
  withWritableBucket(virtualOnly("store.test"), ({ s3: { endpoint, credentials }, objects }) =>
    withEveryHostAt(endpoint, async () => {
      const path = { endpoint: "https://store.test", credentials };
      const advice = parquetError("IO", { message: /^(?!.*credentials).*`s3.addressing` to "virtual"/ });
      for (const url of ["s3://b/t", "s3://b/t/"]) await assert.rejects(readRows(url, { s3: path }), advice);
      await assert.rejects(write("s3://b/t", [{ id: 1 }], { s3: path }), advice);

      const s3 = { ...path, addressing: "virtual" };
      await write("s3://b/t", { id: [1, 2], y: [1, 2] }, { s3, partitionBy: "y" });
      assert.match(Object.keys(objects).sort().join(), /^t\/y=1\/[^/]*,t\/y=2\/[^/]*$/);
      const dataset = await openDataset("s3://b/t", { s3 });
      assert.deepEqual(idsOf(await readRows(dataset)), [1, 2]);
      const splits = JSON.parse(JSON.stringify(await dataset.splits()));
      assert.deepEqual(idsOf(await readRows(splits, { s3 })), [1, 2]);
    }),
  ));

slowTest("the command takes --s3-addressing, for its source and its destination", () =>
  withWritableBucket(virtualOnly("localhost"), async ({ s3: { endpoint }, objects }) => {
    objects["in/a"] = idFile(1, 2);
    const args = ["rewrite", "s3://b/in", "s3://b/out", "--s3-endpoint"];
    assert.match((await bunquet([...args, endpoint], { status: 1 })).stderr, /set --s3-addressing to "virtual"/);
    const helper = JSON.stringify(import.meta.resolve("../support/any-host.js"));
    const preload = save(`globalThis.fetch = (await import(${helper})).fetchAt("${endpoint}");`, "preload.mjs");
    const runtime = [process.execPath, "--import", globalThis.Bun ? preload : pathToFileURL(preload).href];
    await withEveryHostAt(endpoint, async () =>
      assertExited(await start([...runtime, CLI, ...args, "http://localhost", "--s3-addressing", "virtual"]).ended, 0),
    );
    assert.deepEqual(idsOf(await readRows(objects.out)), [1, 2]);
  }),
);

test("directory buckets and their like are refused by name, with no request", () =>
  withAnyStore(async (urls) => {
    for (const [bucket, message] of [
      ["b--usw2-az1--x-s3", /directory buckets/],
      ["b--usw2-az1--xa-s3", /directory buckets/],
      ["b-o01ac5d28a6a232904e8xz5w8ijx1qzlbp3i3kuse10--op-s3", /Outposts/],
      ["mfzwi23gnjvgw.mrap", /Multi-Region/],
    ]) {
      const refusal = parquetError("UNSUPPORTED", { message });
      for (const key of ["k", "d/", "d/*"]) await assert.rejects(readRows(`s3://${bucket}/${key}`), refusal);
      await assert.rejects(write(`s3://${bucket}/k`, [{ id: 1 }]), refusal);
    }
    assert.deepEqual(urls, []);
  }));

test("behind an endpoint, the name of a directory bucket is refused only if the store refuses it", async () => {
  const read = ({ origin }) => readRows("s3://b--usw2-az1--x-s3/k", { s3: { endpoint: origin } });
  assert.deepEqual(await withServer(anyObject, read), [{ id: 1 }]);
  for (const reply of [errorResponse(403, "AccessDenied"), errorResponse(404, "NoSuchBucket")])
    await assert.rejects(
      withServer(() => reply, read),
      parquetError("UNSUPPORTED", { message: /directory buckets/ }),
    );
});
