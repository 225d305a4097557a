// Servers that limit how many requests they take.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { open, readRows, write } from "bunquet";
import { sequence } from "../support/cells.js";
import { idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { checkFirstColumn, checkManyGroups, manyGroups, sample, until } from "../support/remote.js";
import { bucket, errorResponse, ranged, withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { admitting, signedLinks, withQuota } from "../support/store-behaviours.js";
import { withWarnings } from "../support/warnings.js";

const good = (request) => ranged(sample(), request);
const many = (request) => ranged(manyGroups(), request);

for (const [most, refusal] of [
  [8, { status: 429 }],
  [1, errorResponse(503, "SlowDown")],
  [4, { status: 429, headers: { "retry-after": 1, ratelimit: '"other";r=900;t=200' } }],
]) {
  const declare = most === 8 ? test : slowTest;
  declare(`a read goes on where the server admits ${most} at a time`, () => {
    const gate = admitting(most, many, { refusal });
    return withServer(gate.answer, async ({ url }) => {
      await checkManyGroups(url, { http: { retries: 1 } });
      assert.ok(gate.refused < 100, `${gate.refused} refusals`);
    });
  });
}

slowTest("the limit is shared by an origin's files, and grows again", () => {
  const gate = admitting(4, many, { millis: 30 });
  return withServer(gate.answer, async ({ url, origin }) => {
    await checkManyGroups(url);
    gate.refused = 0;
    await checkManyGroups(`${origin}/other.parquet`);
    assert.ok(gate.refused < 20, `${gate.refused} refusals`);
    gate.most = Infinity;
    for (let i = 0; i < 2; i++) await checkManyGroups(url);
    assert.ok(gate.peak > 16, `at most ${gate.peak} at once`);
  });
});

slowTest("listings, reads and uploads go on side by side", () => {
  const objects = Object.fromEntries(sequence(40, (i) => [`d/k=${100 + i}/f.parquet`, idFile(i)]));
  const gate = admitting(2, (request) => (request.method === "PUT" ? {} : bucket(objects, request)));
  return withServer(gate.answer, async ({ origin }) => {
    const options = { s3: { endpoint: origin }, http: { retries: 1 } };
    const uploads = sequence(20, (i) => write(`s3://b/out/${i}.parquet`, [{ i }], options));
    const [rows] = await Promise.all([readRows("s3://b/d/", options), ...uploads]);
    assert.deepEqual(
      idsOf(rows),
      sequence(40, (i) => i),
    );
    assert.ok(gate.refused > 0);
  });
});

slowTest("a read goes on where the server refuses every other request", () =>
  withServer(
    (request) => (request.number % 2 ? { status: 503 } : many(request)),
    ({ url }) => checkManyGroups(url),
  ),
);

slowTest("a read outlasts three seconds of 429 without a header, from its start or in mid-read", () => {
  const check = (first) => {
    let end;
    const answer = (request) => {
      if (request.number === first) end = performance.now() + 2900;
      return performance.now() < end ? { status: 429 } : many(request);
    };
    return withServer(answer, ({ url }) => checkManyGroups(url));
  };
  return Promise.all([0, 1, 30].map(check));
});

slowTest("a read that makes no progress fails", () =>
  withServer(
    (request) => (request.number ? { status: 429 } : many(request)),
    ({ url }) => assert.rejects(checkManyGroups(url, { http: { retries: 1 } }), parquetError("IO", { message: /429/ })),
  ),
);

slowTest("an object that is always refused fails, although its origin serves others", () =>
  withServer(
    (request) => (request.target === "/busy" ? { status: 503 } : good(request)),
    async ({ url, origin }) => {
      let hasFailed = false;
      const failure = assert.rejects(open(`${origin}/busy`, { http: { retries: 0 } }), /503/).finally(() => {
        hasFailed = true;
      });
      while (!hasFailed) await checkFirstColumn(url);
      await failure;
    },
  ),
);

const FORMS = {
  policies: (r, t) => ({ ratelimit: `"day;r=0;t=99, \\"x";r=5000;t=80000, "resolvers";r=${r};t=${t};pk=:YQ==:` }),
  dictionary: (r, t) => ({ ratelimit: `limit=3, remaining=${r}, reset=${t}` }),
  separate: (r, t) => ({ "ratelimit-remaining": r, "ratelimit-reset": t }),
};

slowTest("no request is sent beyond the quota that RateLimit gives, in any form, nor beyond that of a redirect", () => {
  const links = signedLinks(good, { boundTo: "range" });
  return withServer(links.serve, (store) => {
    const answers = [good, (request) => links.issue(request, store.origin)];
    const meters = Object.values(FORMS).flatMap((form) => answers.map((answer) => withQuota(3, 900, form, answer)));
    const check = (meter) =>
      withServer(meter.answer, async ({ url }) => {
        await checkFirstColumn(url);
        assert.equal(meter.refused, 0);
      });
    return Promise.all(meters.map(check));
  });
});

slowTest("a refused request waits for the quota's window, or for Retry-After by the server's clock", () => {
  const refusals = [
    ...Object.values(FORMS).map((form) => form(0, 1)),
    { "retry-after": 1, ratelimit: '"api";r=0;t=300' },
    { "retry-after": "Sat, 01 Jan 2000 00:00:01 GMT", date: "Sat, 01 Jan 2000 00:00:00 GMT" },
    { "ratelimit-remaining": 0, "ratelimit-reset": 1_700_000_001, date: new Date(1.7e12).toUTCString() },
  ];
  const check = (headers) => {
    const times = [];
    const answer = (request) => (times.push(performance.now()) === 1 ? { status: 429, headers } : good(request));
    return withServer(answer, async ({ url }) => {
      await checkFirstColumn(url, { signal: AbortSignal.timeout(25_000) });
      assert.ok(times[1] - times[0] >= 950);
    });
  };
  return Promise.all(refusals.map(check));
});

slowTest("a quota that is malformed, from a cache, or too far from its reset is ignored", async () => {
  const fields = ["", '"a";r=0', '"a";r=-1;t=99', '"a";r=0;t=x', '"a;r=0', `"a";r=0;t=${"9".repeat(400)}`];
  for (const headers of [...fields.map((ratelimit) => ({ ratelimit })), { ratelimit: '"a";r=0;t=99', age: 5 }]) {
    await withServer(
      (request) => ranged(sample(), request, { headers }),
      ({ url }) => checkFirstColumn(url, { signal: AbortSignal.timeout(20_000) }),
    );
  }
});

test("a long wait gives a warning, holds back only its own origin, and ends with an abort", async () => {
  const headers = { ratelimit: '"resolvers";r=0;t=200' };
  for (const first of [() => ({ status: 429, headers }), (request) => ranged(sample(), request, { headers })]) {
    await withServer(first, async ({ url, requests }) => {
      const { warnings } = await withWarnings(async () => {
        const controller = new AbortController();
        const read = () => assert.rejects(checkFirstColumn(url, { signal: controller.signal }), { name: "AbortError" });
        const reads = [read()];
        await until(() => requests[0]?.sent !== undefined, "the first reply");
        await withServer(good, (other) => checkFirstColumn(other.url));
        reads.push(...sequence(20, read));
        await sleep(10);
        await withServer(good, (other) => checkFirstColumn(other.url));
        controller.abort();
        await Promise.all(reads);
      });
      assert.equal(requests.length, 1);
      assert.deepEqual(
        warnings.map(({ code }) => code),
        ["BUNQUET_RATE_LIMITED"],
      );
    });
  }
});
