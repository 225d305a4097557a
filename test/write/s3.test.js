// Writing to S3: an object appears whole or not at all, and no upload stays open.
import assert from "node:assert/strict";
import { test } from "node:test";
import { createWriter, readColumns, readRows, write, writeBufferSync, writeSync } from "bunquet";
import { bunquet } from "../support/cli.js";
import { idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { scratchFolder } from "../support/scratch.js";
import { errorResponse, redirect } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { withWarnings } from "../support/warnings.js";
import { withWritableBucket } from "../support/writable-bucket.js";

const { save } = scratchFolder();
const KEY = "a b/é+.parquet";
const URL = `s3://b/${KEY}`;
const PLAIN = { compression: "none", dictionary: false, rowGroupSize: 400_000 };
const counting = (length) => new Float64Array(length).map((_, i) => i);
const LARGE = { x: counting(1_200_000) };
const SMALL = [{ id: 1 }];
const same = (a, b) => assert.ok(Buffer.from(a.buffer, a.byteOffset, a.byteLength).equals(new Uint8Array(b.buffer)));

test("a small file takes one request, and a large one has the same bytes in parts", () =>
  withWritableBucket(null, async ({ s3, objects, steps, requests }) => {
    await write(URL, SMALL, { s3 });
    assert.deepEqual(steps, ["put"]);
    const http = { headers: { "x-amz-storage-class": "GLACIER_IR" } };
    const { bytes } = await write(URL, LARGE, { s3, http, ...PLAIN });
    assert.deepEqual(steps.slice(1), ["create", "part", "part", "complete"]);
    assert.deepEqual(
      requests.map(({ headers }) => "x-amz-storage-class" in headers),
      [false, true, false, false, false],
    );
    assert.equal(objects[KEY].length, bytes);
    same((await readColumns(objects[KEY])).column("x").values, LARGE.x);
  }));

test("each step is tried again, also after an error within a 200", () => {
  const faults = {
    create: [errorResponse(503, "SlowDown")],
    part: ["cut"],
    complete: [errorResponse(200, "InternalError")],
  };
  return withWritableBucket(
    (step) => faults[step]?.pop(),
    async ({ s3, objects, uploads }) => {
      await write(URL, LARGE, { s3, ...PLAIN });
      same((await readColumns(objects[KEY])).column("x").values, LARGE.x);
      assert.equal(uploads.size, 0);
    },
  );
});

for (const [last, data] of [
  ["put", SMALL],
  ["complete", LARGE],
]) {
  test(`a lost reply to "${last}" is not taken for another's object`, () => {
    let losses = 1;
    return withWritableBucket(
      (step, _, perform) => (step === last && losses-- > 0 ? perform() && "cut" : undefined),
      async ({ s3, objects }) => {
        const { bytes } = await write(URL, data, { s3, existing: "error", ...PLAIN });
        assert.equal(objects[KEY].length, bytes);
      },
    );
  });

  test(`\`existing: "error"\` holds where the object is first seen at "${last}"`, () =>
    withWritableBucket(
      (step) => (step === "head" ? { status: 403 } : undefined),
      async ({ s3, objects, uploads }) => {
        objects[KEY] = Buffer.from("earlier");
        await assert.rejects(write(URL, data, { s3, existing: "error", ...PLAIN }), /already exists/);
        assert.deepEqual([String(objects[KEY]), uploads.size], ["earlier", 0]);
      },
    ));
}

const other = (changes) => ({ key: KEY, time: new Date(), parts: new Map(), ...changes });

for (const [name, retries, others, isListable, left] of [
  ["is aborted after the retry", 1, () => [], true, 0],
  ["is aborted when the write fails", 0, () => [], true, 0],
  [
    "is told from those of others",
    1,
    () => [other({ key: `${KEY}2` }), other({ time: new Date(0) }), other({ parts: new Map([[1, 1]]) })],
    true,
    0,
  ],
  ["gives a warning if another is just like it", 1, () => [other()], true, 1],
  ["gives a warning if uploads cannot be listed", 1, () => [], false, 1],
]) {
  test(`an upload whose id was lost ${name}`, () => {
    let losses = 1;
    function intercept(step, _, perform) {
      if (step === "list uploads" && !isListable) return errorResponse(403, "AccessDenied");
      return step === "create" && losses-- > 0 ? perform() && "cut" : undefined;
    }
    return withWritableBucket(intercept, async ({ s3, objects, uploads }) => {
      const foreign = others();
      for (const [i, upload] of foreign.entries()) uploads.set(`other${i}`, upload);
      const writing = () => write(URL, LARGE, { s3, http: { retries }, ...PLAIN });
      const { warnings } = await withWarnings(() =>
        retries ? writing() : assert.rejects(writing, parquetError("IO")),
      );
      assert.equal(KEY in objects, retries > 0);
      assert.ok(foreign.every((_, i) => uploads.has(`other${i}`)));
      assert.deepEqual([uploads.size - foreign.length, warnings.length], [left, left]);
    });
  });
}

for (const [failing, reply, message] of [
  ["create", errorResponse(403, "AccessDenied"), /AccessDenied.*may write/],
  ["create", redirect("/elsewhere"), /307/],
  ["part", errorResponse(500, "InternalError"), /InternalError/],
  ["part", {}, /no ETag/],
  ["complete", errorResponse(200, "InvalidPart"), /InvalidPart/],
  ["complete", { body: "  " }, /no ETag/],
]) {
  test(`a failure at "${failing}" (${message.source}) leaves the earlier object, and no upload`, () =>
    withWritableBucket(
      (step) => (step === failing ? reply : undefined),
      async ({ s3, objects, uploads }) => {
        objects[KEY] = Buffer.from("earlier");
        const writing = write(URL, LARGE, { s3, http: { retries: 0 }, ...PLAIN });
        await assert.rejects(writing, parquetError("IO", { message, file: URL }));
        assert.deepEqual([String(objects[KEY]), uploads.size], ["earlier", 0]);
      },
    ));
}

for (const moment of ["create", "part"]) {
  test(`an abort during "${moment}" leaves nothing`, () => {
    const controller = new AbortController();
    function intercept(step) {
      if (step !== moment) return undefined;
      controller.abort(new Error("enough"));
      return step === "part" ? "stall" : undefined;
    }
    return withWritableBucket(intercept, async ({ s3, objects, uploads }) => {
      await assert.rejects(write(URL, LARGE, { s3, signal: controller.signal, ...PLAIN }), /enough/);
      assert.deepEqual([objects, uploads.size], [{}, 0]);
    });
  });
}

test("a silent store holds the writer back at four parts, and `abort()` warns if the upload stays", () => {
  const stalled = [];
  let onFull;
  const full = new Promise((resolve) => {
    onFull = resolve;
  });
  function intercept(step, request) {
    if (step === "part" && stalled.push(request) === 4) onFull();
    return { part: "stall", abort: errorResponse(403, "AccessDenied") }[step];
  }
  return withWritableBucket(intercept, async ({ s3 }) => {
    const writer = createWriter(URL, { s3, ...PLAIN });
    function* endless() {
      for (;;) yield table;
    }
    const table = await readColumns(writeBufferSync(LARGE));
    const adding = assert.rejects(writer.addAll(endless()), parquetError("CLOSED"));
    await full;
    const { warnings } = await withWarnings(() => writer.abort());
    await adding;
    assert.equal(stalled.length, 4);
    assert.deepEqual(
      warnings.map(({ code }) => code),
      ["BUNQUET_UPLOAD_LEFT"],
    );
  });
});

slowTest("partitions that exceed the memory budget together come back whole", () =>
  withWritableBucket(null, async ({ s3, objects, uploads }) => {
    const x = counting(5_600_000);
    const key = new Int32Array(x.length).map((_, i) => Math.max(0, (Math.floor(i / 1000) % 8) - 1));
    await write("s3://b/t", { x, key }, { s3, partitionBy: "key", ...PLAIN, rowGroupSize: 100_000 });
    for (let k = 0; k < 7; k++) {
      const { values } = (await readColumns(objects[`t/key=${k}/part-0.parquet`])).column("x");
      same(
        values,
        x.filter((_, i) => key[i] === k),
      );
    }
    assert.equal(uploads.size, 0);
  }),
);

test("`existing` for partitions", () =>
  withWritableBucket(null, async ({ s3 }) => {
    const put = (id, key, existing) => write("s3://b/t/", { id, key }, { s3, partitionBy: "key", existing });
    const ids = async () => idsOf(await readRows("s3://b/t/", { s3 }));
    await put([1, 2], ["a", "b/c"]);
    await put([3], ["b/c"], "append");
    await assert.rejects(put(["text"], ["a"], "append"), parquetError("SCHEMA_MISMATCH"));
    await assert.rejects(put([8, 9], ["new", "a"], "error"), /already exists/);
    assert.deepEqual(await ids(), [1, 2, 3]);
    await put([4], ["b/c"], "replace");
    assert.deepEqual(await ids(), [1, 4]);
  }));

for (const failing of ["part", "complete"]) {
  test(`one partition's failure at "${failing}" takes the others back`, () =>
    withWritableBucket(
      (step, { target }) => (step === failing && target.includes("key%3Dc") ? errorResponse(400, "Bad") : undefined),
      async ({ s3, objects, uploads }) => {
        await assert.rejects(
          write("s3://b", { id: [1, 2, 3], key: ["a", "b", "c"] }, { s3, partitionBy: "key" }),
          /Bad/,
        );
        assert.deepEqual([objects, uploads.size], [{}, 0]);
      },
    ));
}

test("what cannot be written is refused with no request", () =>
  withWritableBucket(null, async ({ s3, steps }) => {
    for (const url of ["s3://b", "s3://b/t/"]) await assert.rejects(write(url, SMALL, { s3 }), /is a prefix/);
    await assert.rejects(write("s3://b/t/../x", SMALL, { s3 }), parquetError("UNSUPPORTED"));
    assert.throws(() => writeSync(URL, SMALL, { s3 }), /use write/);
    assert.deepEqual(steps, []);
  }));

test("the command rewrites to an object, and to a prefix that is empty", () =>
  withWritableBucket(null, async ({ s3, objects }) => {
    const rows = [{ id: 1, key: "a" }];
    const source = save(writeBufferSync(rows));
    const flags = ["--s3-endpoint", s3.endpoint, "--s3-anonymous"];
    await bunquet(["rewrite", source, URL, ...flags]);
    assert.deepEqual(await readRows(objects[KEY]), rows);
    const partitioned = ["rewrite", source, "s3://b/t", "--partition-by", "key", ...flags];
    await bunquet(partitioned);
    assert.deepEqual(await readRows("s3://b/t/", { s3 }), rows);
    assert.match((await bunquet(partitioned, { status: 2 })).stderr, /is not empty/);
    await bunquet(["convert", "-", "-o", "s3://b/text.parquet", ...flags], { input: "id,key\n1,a\n" });
    assert.deepEqual(await readRows(objects["text.parquet"], { int64: "number" }), rows);
  }));

test("the command says when it has replaced an object, as for a file", () =>
  withWritableBucket(null, async ({ s3, objects }) => {
    const flags = ["--s3-endpoint", s3.endpoint, "--s3-anonymous"];
    const said = async (args, options) => (await bunquet([...args, ...flags], options)).stderr;
    const [url, source] = ["s3://b/x", save(writeBufferSync(SMALL))];
    assert.equal(await said(["rewrite", source, url]), "");
    assert.equal(await said(["rewrite", source, url]), `bunquet: replaced ${url}\n`);
    assert.equal(await said(["rewrite", source, url, "--force"]), "");
    assert.equal(await said(["rewrite", url, url]), "");
    assert.equal(await said(["convert", "-", "-o", url], { input: "id\n1\n" }), `bunquet: replaced ${url}\n`);
    objects["x.csv"] = Buffer.from("id\n1\n");
    assert.match(await said(["convert", `${url}.csv`, "-o", `${url}.csv`], { status: 2 }), /the source itself/);
  }));
