// Redirects to links that expire, or that serve only the request which asked for them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { loadBatches, open, readMatrix } from "bunquet";
import { sequence } from "../support/cells.js";
import { parquetError } from "../support/errors.js";
import { checkFirstColumn, checkManyGroups, manyGroups, ROWS, SECRET, sample } from "../support/remote.js";
import { ranged, withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { admitting, azure, signedLinks } from "../support/store-behaviours.js";

const good = (request) => ranged(sample(), request);
const once = { http: { retries: 0 } };

for (const boundTo of ["range", "request"]) {
  slowTest(`links that are bound to one ${boundTo} stop being shared, and get no credentials`, () => {
    const links = signedLinks((request) => ranged(manyGroups(), request), { boundTo });
    return withServer(links.serve, (store) =>
      withServer(
        (request) =>
          request.headers["x-key"] ? links.issue(request, store.origin, { etag: '"own"' }) : { status: 401 },
        async ({ url }) => {
          const file = await open(url, { http: { retries: 0, headers: { "x-key": SECRET } } });
          await checkManyGroups(file);
          const { refused } = links;
          assert.ok(refused <= 65, `${refused} refusals`);
          await checkManyGroups(file);
          file.close();
          assert.equal(links.refused, refused);
          assert.ok(store.requests.every(({ headers }) => !headers["x-key"]));
        },
      ),
    );
  });
}

slowTest("once an origin's links have proved bound, each of its files tries only one", () => {
  const links = signedLinks(good, { boundTo: "range" });
  return withServer(links.answer, async ({ url, origin }) => {
    const file = await open(url);
    for (let i = 0; i < 3; i++) await checkFirstColumn(file, once);
    file.close();
    assert.equal(links.refused, 4 + 1);
    const urls = sequence(3, (i) => `${origin}/${i}.parquet`);
    assert.equal((await readMatrix(urls, { columns: [0], ...once })).data.length, 3 * ROWS);
    assert.equal(links.refused, 4 + 1 + 3);
  });
});

const EXPIRIES = {
  ...Object.fromEntries([400, 401, 403, 404, 410, 416, 500, 618].map((status) => [status, { status }])),
  "a cut": "cut",
  "a page": { body: "<html>Sign in</html>" },
  "a redirect to nowhere": { status: 302, headers: { location: "gopher://" } },
};

for (const [name, refusal] of Object.entries(EXPIRIES)) {
  const declare = ["403", "618"].includes(name) ? test : slowTest;
  declare(`an open file outlives links that expire with ${name}, and shares the new one`, () => {
    const links = signedLinks(good, { refusal });
    return withServer(links.answer, async ({ url }) => {
      const file = await open(url, once);
      for (let round = 0; round < 2; round++) {
        links.expireAll();
        await checkFirstColumn(file);
        await checkFirstColumn(file);
        const count = links.issued.length;
        await checkFirstColumn(file);
        assert.equal(links.issued.length, count);
      }
      file.close();
    });
  });
}

slowTest("a link that is throttled is kept", () => {
  const links = signedLinks((request) => (request.number === 3 ? { status: 429 } : good(request)));
  return withServer(links.answer, async ({ url }) => {
    await checkFirstColumn(url);
    assert.equal(links.issued.length, 1);
  });
});

test("`retries` bounds the tries at a link that is always throttled", () => {
  const links = signedLinks(() => ({ status: 503 }));
  return withServer(links.answer, async ({ url }) => {
    await assert.rejects(open(url, once), parquetError("IO", { message: /503/ }));
    assert.equal(links.issued.length, 1);
  });
});

test("a new link to another object is an error", () => {
  let bytes = sample();
  const links = signedLinks((request) => ranged(bytes, request));
  return withServer(links.answer, async ({ url }) => {
    const file = await open(url);
    links.expireAll();
    bytes = Buffer.from(bytes).fill(1, 100, 200);
    await assert.rejects(checkFirstColumn(file), parquetError("IO", { message: /has changed/ }));
    file.close();
  });
});

test("no byte is kept of a link's reply that turns out too long", () => {
  const tooLong = (request) => ({ ...good(request), body: Buffer.alloc(2 * sample().length, 7) });
  const links = signedLinks((request) => (request.number > 1 && request.url.search === "?0" ? tooLong : good)(request));
  return withServer(links.answer, ({ url }) => checkFirstColumn(url, once));
});

slowTest("an epoch is loaded through bound links to a store that is busy and ignores suffix ranges", () => {
  const links = signedLinks((request) => azure(manyGroups(), request), { boundTo: "range" });
  return withServer(admitting(3, links.serve).answer, (store) =>
    withServer(admitting(5, (request) => links.issue(request, store.origin)).answer, async ({ url }) => {
      const epoch = async (source) => {
        const values = [];
        for await (const { data } of loadBatches(source, { columns: [0], batchSize: 5000, shuffle: { seed: 1 } }))
          values.push(...data);
        return values;
      };
      const expected = await epoch(manyGroups());
      assert.equal(expected.length, 100_000);
      assert.deepEqual(await epoch(url), expected);
    }),
  );
});
