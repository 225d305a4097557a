// Servers that are odd, broken or busy.
import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { canRead, open, openDataset, readBatches, readMatrix, readRows, readRowsSync } from "bunquet";
import { idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { assertDiscreet, checkFirstColumn, SECRET, sample, TAIL } from "../support/remote.js";
import { errorResponse, ranged, redirect, withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { collect } from "../support/tables.js";

const good = (request, options) => ranged(sample(), request, options);
const whole = (options) => good({ headers: {} }, options);
const isSuffix = ({ headers }) => headers.range?.startsWith("bytes=-");
const GZIP = { "content-encoding": "gzip" };
const zipped = (reply) => ({
  ...reply,
  headers: { ...reply.headers, ...GZIP },
  body: gzipSync(reply.body, { level: 1 }),
});
const failure = (message) => (error) => parquetError("IO", { message })(error) && assertDiscreet(error);
const secretUrl = (url) => `${url.replace("//", `//me:${SECRET}@`)}?signature=${SECRET}#${SECRET}`;
const headers = { "x-key": SECRET, cookie: SECRET };

/** Each with the most requests that the first column may take. */
const ODD_SERVERS = {
  "ignores Range": [() => whole(), 1],
  "ignores Range, and says that it does not": [() => whole({ headers: { "accept-ranges": "bytes" } }), 2],
  "ignores Range, and sends no length": [
    () => ({ ...whole({ headers: { "content-length": undefined } }), cutAt: Infinity }),
    1,
  ],
  "ignores Range after the first request": [(request) => (request.number ? whole() : good(request)), 5],
  "ignores suffix ranges": [
    (request) => (isSuffix(request) ? whole({ headers: { "accept-ranges": "bytes" } }) : good(request)),
    6,
  ],
  "refuses suffix ranges with 400": [(request) => (isSuffix(request) ? { status: 400 } : good(request)), 7],
  "refuses suffix ranges with 416": [(request) => (isSuffix(request) ? { status: 416 } : good(request)), 7],
  "caps ranges": [(request) => good(request, { cap: 30_000 }), 12],
  "sends ranges with the status 200": [(request) => ({ ...good(request), status: 200 }), 5],
  "compresses the whole file": [() => zipped(whole()), 2],
  "compresses each range": [(request) => zipped(good(request)), 2],
  "compresses later ranges": [(request) => (request.number ? zipped(good(request)) : good(request)), 6],
  "sends ranges of a compressed copy": [(request) => ranged(gzipSync(sample()), request, { headers: GZIP }), 2],
  "names an encoding that is no compression": [
    (request) => good(request, { headers: { "content-encoding": "aws-chunked" } }),
    5,
  ],
  "weakens its ETag": [(request) => good(request, { headers: { etag: request.number ? 'W/"a"' : '"a"' } }), 5],
  "gives an ETag only at times": [
    (request) =>
      good(request, { headers: { etag: request.number % 2 ? undefined : '"a"', "last-modified": "Monday" } }),
    5,
  ],
};

for (const [name, [answer, most]] of Object.entries(ODD_SERVERS)) {
  test(`a server that ${name}`, () =>
    withServer(answer, async ({ url, requests }) => {
      await checkFirstColumn(url);
      assert.ok(requests.length <= most, `${requests.length} requests`);
      if (/no compression/.test(name)) assert.ok(requests.every(({ sent }) => sent <= TAIL));
    }));
}

const withRange = (request, range) => good(request, { headers: { "content-range": range } });

const BROKEN_REPLIES = {
  "another range": [() => good({ headers: { range: "bytes=1-100" } }), /another range/],
  "no Content-Range": [(request) => withRange(request, undefined), /without saying which/],
  "a backward range": [(request) => withRange(request, "bytes 9-1/5"), /without saying which/],
  "a size beyond all numbers": [(request) => withRange(request, `bytes 4-5/${"9".repeat(30)}`), /how large/],
  "too many bytes": [(request) => ({ ...good(request), body: sample() }), /more bytes/],
  "too few bytes": [(request) => ({ ...good(request), body: "x" }), /fewer bytes/],
  "a page in place of the file": [() => ({ body: `<html>${SECRET}</html>` }), /changed/],
  "no content": [() => ({ status: 204 }), /changed/],
  "broken gzip": [() => ({ headers: GZIP, body: sample() }), /connection failed|timed out/],
  403: [
    ({ target }) => ({ status: 403, body: `<Code>AccessDenied</Code>${target}` }),
    /403 Forbidden \(AccessDenied\)/,
  ],
  404: [() => ({ status: 404 }), /404 Not Found/],
  503: [() => ({ status: 503 }), /503/],
  "a cut": [() => "cut", /connection failed/],
  silence: [() => "stall", /timed out/],
  "half a body": [(request) => ({ ...good(request), stallAt: 100 }), /timed out/],
  "endless redirects": [({ target }) => redirect(target), /more than 10/],
  "a redirect to a local file": [() => redirect(`file:///${SECRET}`), /other than a plain/],
};

for (const [name, [answer, message]] of Object.entries(BROKEN_REPLIES)) {
  test(`${name} is an error that shows no secret`, () =>
    withServer(
      (request) => (isSuffix(request) ? good(request) : answer(request)),
      async ({ url }) => {
        const file = await open(secretUrl(url));
        const http = { headers, retries: 0, timeout: message.source.includes("timed") ? 300 : undefined };
        await assert.rejects(checkFirstColumn(file, { http }), failure(message));
        assertDiscreet(file);
        file.close();
      },
    ));
}

test("what is not Parquet is called so", async () => {
  for (const bytes of [Buffer.of(), Buffer.from("text"), Buffer.alloc(2 * TAIL)]) {
    await withServer(
      (request) => ranged(bytes, request),
      async ({ url }) => {
        await assert.rejects(readRows(secretUrl(url)), parquetError("NOT_PARQUET", { file: url }));
        assertDiscreet(await canRead(secretUrl(url)));
      },
    );
  }
});

test("bad arguments and datasets show no secret", () =>
  withServer(good, async ({ url, origin, requests }) => {
    const options = [
      { http: SECRET },
      { http: [["key", SECRET]] },
      { http: { headers: { key: `${SECRET}\n\0.` } } },
      { s3: ["id", SECRET] },
      { s3: { endpoint: secretUrl(url) } },
      { s3: { credentials: SECRET } },
      { index: secretUrl(url) },
    ];
    const isQuiet = (error) => parquetError("INVALID_ARGUMENT")(error) && assertDiscreet(error);
    for (const each of options) await assert.rejects(readRows(url, each), isQuiet);
    for (const source of [`http://[?${SECRET}`, `s3://id:${SECRET}@bucket/key`])
      await assert.rejects(readRows(source, { s3: { endpoint: origin } }), isQuiet);
    assert.throws(() => readRowsSync(secretUrl(url)), isQuiet);
    assert.equal(requests.length, 0);
    const dataset = await openDataset([secretUrl(url)], { http: { headers } });
    assert.deepEqual(dataset.files, [url]);
    assertDiscreet(dataset);
    await assert.rejects(readRows(dataset, { columns: ["none"] }), assertDiscreet);
  }));

test("`open` and `openDataset` keep their headers, also within a list", () =>
  withServer(
    (request) => (request.headers["x-key"] ? good(request) : { status: 401 }),
    async ({ url }) => {
      const [file, dataset] = [await open(url, { http: { headers } }), await openDataset([url], { http: { headers } })];
      for (const source of [file, dataset, [file], [dataset]]) await checkFirstColumn(source);
      for (const source of [file, [dataset]])
        await assert.rejects(checkFirstColumn(source, { http: {} }), failure(/401/));
      file.close();
    },
  ));

slowTest("a transient failure is retried", async () => {
  const faults = [{ status: 408 }, { status: 429 }, { status: 500 }, { status: 503 }, "cut", "stall"];
  await Promise.all(
    faults.map((fault) =>
      withServer(
        (request) => ([0, 3].includes(request.number) ? fault : good(request)),
        async ({ url, requests }) => {
          await checkFirstColumn(url, { http: { timeout: fault === "stall" ? 500 : undefined } });
          assert.ok(requests.length >= 7);
        },
      ),
    ),
  );
});

test("`retries` bounds the tries, and a lasting HTTP error gets one", async () => {
  for (const [status, tries] of [
    [503, 3],
    [403, 1],
    [404, 1],
  ]) {
    await withServer(
      () => ({ status }),
      async ({ url, requests }) => {
        await assert.rejects(
          readRows(secretUrl(url), { http: { retries: 2 } }),
          failure(new RegExp(`answered ${status}`)),
        );
        assert.equal(requests.length, tries);
      },
    );
  }
});

test("Retry-After is obeyed", () => {
  const times = [];
  const answer = (request) =>
    times.push(Date.now()) === 1 ? errorResponse(429, "SlowDown", { "retry-after": 1 }) : good(request);
  return withServer(answer, async ({ url }) => {
    await checkFirstColumn(url);
    assert.ok(times[1] - times[0] >= 950);
  });
});

test("a range that stalls goes on where it stopped", () =>
  withServer(
    (request) => ({ ...good(request), stallAt: request.number === 1 ? 10_000 : undefined }),
    async ({ url, requests }) => {
      await checkFirstColumn(url, { http: { timeout: 500 } });
      const [first, again] = [1, -1].map((i) => requests.at(i).headers.range.match(/\d+/g).map(Number));
      assert.deepEqual(again, [first[0] + 9999, first[1]]);
    },
  ));

test("a body that is cut anywhere is completed", () =>
  Promise.all(
    [0, 1, 20_000].map((cutAt) =>
      withServer(
        (request) => ({ ...good(request), cutAt: [0, 2, 3].includes(request.number) ? cutAt : undefined }),
        ({ url }) => checkFirstColumn(url),
      ),
    ),
  ));

test("a redirect within the origin keeps the headers, and is remembered", () =>
  withServer(
    (request) => (request.target === "/new" ? good(request) : redirect("/new", { "x-amz-bucket-region": "eu-west-1" })),
    async ({ url, requests }) => {
      await checkFirstColumn(secretUrl(url), { http: { headers } });
      assert.equal(requests.length, 6);
      const basic = `Basic ${btoa(`me:${SECRET}`)}`;
      assert.ok(requests.every(({ headers }) => headers["x-key"] === SECRET && headers.authorization === basic));
    },
  ));

test("no header follows a redirect to another origin, then or later, nor comes back from there", async () => {
  let home;
  const abroad = (request) => (request.number < 2 ? good(request) : redirect(`${home}/back`));
  await withServer(abroad, (other) =>
    withServer(
      (request) => (request.target === "/back" ? good(request) : redirect(other.url)),
      async ({ url, origin, requests }) => {
        home = origin;
        const file = await open(secretUrl(url), { http: { headers } });
        for (let i = 0; i < 2; i++) await checkFirstColumn(file);
        file.close();
        for (const { headers } of [...other.requests, ...requests.slice(1)])
          assert.ok(assertDiscreet(headers) && !headers.authorization);
      },
    ),
  );
});

test("a remembered redirect that has expired is followed anew, and a lasting HTTP error there is not", async () => {
  let valid = "/1";
  const answer = (request) =>
    request.target === valid ? good(request) : /\d/.test(request.target) ? { status: 403 } : redirect(valid ?? "/3");
  await withServer(answer, async ({ url, requests }) => {
    const file = await open(url);
    valid = "/2";
    await checkFirstColumn(file);
    file.close();
    [valid, requests.length] = [undefined, 0];
    await assert.rejects(open(url), failure(/403/));
    assert.equal(requests.length, 2);
  });
});

const READS = {
  "a read": (url) => readMatrix(url, { columns: [0] }),
  "a filtered read": (url) => readRows(url, { columns: [1], filter: ["c0", "=", 5] }),
  batches: (url) => collect(readBatches(url, { columns: [0] })),
  "a dataset's passes": (url) => readMatrix([url], { columns: [0], cache: { byteBudget: 1 } }),
  "a read after `open`": async (url) => {
    const file = await open(url);
    await readMatrix(file, { columns: [0] }).finally(() => file.close());
  },
};

for (const [name, read] of Object.entries(READS)) {
  // A dataset makes many requests, and the test reads it again for each.
  const declare = name === "a dataset's passes" ? slowTest : test;
  declare(`a change before any request of ${name} is an error`, async () => {
    const sameSize = Buffer.from(sample()).fill(1, 100, 200);
    const changes = [
      [{}, sameSize, {}],
      [{ etag: undefined, "last-modified": "Monday" }, sameSize, { etag: undefined, "last-modified": "Tuesday" }],
      [{ etag: undefined }, Buffer.concat([sample(), sample()]), { etag: undefined }],
      [{ etag: undefined }, idFile(1), { etag: undefined }],
    ];
    const count = await withServer(good, ({ url, requests }) => read(url).then(() => requests.length));
    assert.ok(count > 2);
    for (const [before, bytes, after] of changes) {
      for (let at = 1; at < count; at++) {
        const answer = (request) =>
          request.number < at ? good(request, { headers: before }) : ranged(bytes, request, { headers: after });
        await withServer(answer, ({ url }) => assert.rejects(read(url), failure(/has changed/)));
      }
    }
  });
}

test("a list of URLs has partitions, and a small file takes one request", () =>
  withServer(
    (request) => ranged(idFile(Number(request.target.at(-1))), request),
    async ({ origin, requests }) => {
      const urls = [`${origin}/k=a/1`, `${origin}/k=b/2`, `${origin}/k=b/3`];
      assert.deepEqual(idsOf(await readRows(urls, { filter: ["k", "=", "b"] })), [2, 3]);
      assert.equal(requests.length, 2);
    },
  ));
