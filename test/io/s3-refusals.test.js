// What follows when a store refuses a request: for the scope of the credentials, for its time, or for an archived object.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openDataset, readRows, write } from "bunquet";
import { bunquet, jsonOf } from "../support/cli.js";
import { idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { errorResponse } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { allOf, archived, CLOCK_REFUSALS, checksTime, scopedTo } from "../support/store-rules.js";
import { withWritableBucket } from "../support/writable-bucket.js";

const HOUR = 3_600_000;
const FILES = { "team/t/y=1/a": idFile(1), "team/t/y=2/a": idFile(2), "other/a": idFile(3) };

function withStore(rule, body) {
  return withWritableBucket(rule, (store) => {
    Object.assign(store.objects, FILES);
    const { s3 } = store;
    return body({ ...store, ids: async (source) => idsOf(await readRows(source, { s3 })) });
  });
}

const failure = (file, message) => parquetError("IO", { file, message });

test("credentials that are scoped to a prefix read it without its slash, and as a glob", async () => {
  for (const denial of [undefined, { status: 403 }]) {
    await withStore(scopedTo("team/", FILES, denial), async ({ ids, s3 }) => {
      for (const key of ["team", "team/t", "team/t/", "team/t/*/a", "team/**"])
        assert.deepEqual(await ids(`s3://b/${key}`), [1, 2], key);
      assert.deepEqual(await ids("s3://b/team/t/y=2"), [2]);
      assert.deepEqual(await ids(["s3://b/team/t/y=2/*", "s3://b/team/t/y=1/a"]), [2, 1]);
      assert.equal((await openDataset("s3://b/team/t", { s3 })).files.length, 2);
    });
  }
});

slowTest("the command reads a prefix with credentials that are scoped to it", () =>
  withStore(scopedTo("team/", FILES), async ({ s3 }) => {
    const args = ["s3://b/team/t", "--s3-endpoint", s3.endpoint];
    assert.deepEqual(idsOf(jsonOf(await bunquet(["cat", ...args]))), [1, 2]);
    assert.match((await bunquet(["inspect", ...args])).stdout, /y=2\/a/);
  }),
);

test("where listing does not help either, the error tells of both", () =>
  withStore(scopedTo("team/", FILES), async ({ ids }) => {
    for (const [key, message] of [
      [
        "other/a",
        /403 Forbidden \(AccessDenied\) for the object.*listing failed too: s3:\/\/b\/other\/a\/: .*403.*may list/,
      ],
      ["other/*", /403.*listing failed too: s3:\/\/b\/other\/: .*403/],
      ["other/", /^(?!.*object).*403.*may list/],
      ["team/none", /^(?!.*404).*403.*missing or may not be read, and no files lie under it/],
      ["team/*.csv", /403.*no files match/],
    ])
      await assert.rejects(ids(`s3://b/${key}`), failure(`s3://b/${key}`, message));
  }));

test("a denied object whose name looks like a glob is not replaced by what that matches", () =>
  withStore(
    (_, { target }) => (target.endsWith("%5D") ? errorResponse(403, "AccessDenied") : undefined),
    async ({ ids, objects }) => {
      Object.assign(objects, { "a[1]": idFile(1), a1: idFile(2) });
      await assert.rejects(ids("s3://b/a[1]"), failure("s3://b/a[1]", /403.*it exists/));
    },
  ));

test("wrong credentials cost one request", async () => {
  for (const code of ["SignatureDoesNotMatch", "InvalidAccessKeyId"]) {
    await withStore(
      () => errorResponse(403, code, { date: new Date().toUTCString() }),
      async ({ ids, requests }) => {
        await assert.rejects(ids("s3://b/team"), failure("s3://b/team", /check the credentials/));
        assert.equal(requests.length, 1);
      },
    );
  }
});

test("an archived object is named, with its own advice", () =>
  withStore(archived("team/t/y=2/a"), async ({ ids, s3 }) => {
    const message = /^(?!.*(credentials|expired)).*InvalidObjectState.*archived; restore it/;
    for (const key of ["team/t/y=2/a", "team/t"])
      await assert.rejects(ids(`s3://b/${key}`), failure("s3://b/team/t/y=2/a", message));
    const presigned = `${s3.endpoint}/b/team/t/y=2/a`;
    await assert.rejects(ids(presigned), failure(presigned, message));
  }));

for (const [wording, refuse] of Object.entries(CLOCK_REFUSALS)) {
  test(`a wrong clock is corrected where the store refuses ${wording}`, () => {
    const clock = { ahead: 0 };
    return withStore(checksTime(clock, refuse), async ({ ids, s3, objects }) => {
      const calls = [
        [HOUR, async () => assert.deepEqual(await ids("s3://b/other/a"), [3])],
        [-50 * HOUR, async () => assert.deepEqual(await ids("s3://b/team/t/"), [1, 2])],
        [9000 * HOUR, () => write("s3://b/new", [{ id: 4 }], { s3 })],
        [0, () => assert.rejects(write("s3://b/new", [{ id: 5 }], { s3, existing: "error" }), /already exists/)],
      ];
      for (const [ahead, call] of calls) {
        Object.assign(clock, { ahead, refusals: 0 });
        await call();
        await call();
        assert.equal(clock.refusals, 1);
      }
      assert.deepEqual(idsOf(await readRows(objects.new)), [4]);
    });
  });
}

slowTest("a clock that jumps at each step of an upload costs no retry and leaves no upload", () => {
  const [clock, seen] = [{ ahead: 0 }, new Set()];
  function jump(step) {
    clock.ahead = HOUR * seen.add(step).size;
  }
  return withStore(allOf(jump, checksTime(clock)), async ({ s3, objects, uploads }) => {
    const options = { s3, http: { retries: 0 }, compression: "none", dictionary: false };
    await write("s3://b/large", { x: new Float64Array(1_100_000) }, options);
    assert.deepEqual([[...seen], uploads.size], [["create", "part", "complete"], 0]);
    assert.ok(objects.large.length > 8_800_000);
  });
});

test("credentials expire by the store's clock", () =>
  withStore(checksTime({ ahead: -5 * HOUR }), async ({ s3 }) => {
    let calls = 0;
    const credentials = () => ++calls && { ...s3.credentials, expiration: new Date(Date.now() - 4 * HOUR) };
    await readRows("s3://b/team/t/", { s3: { ...s3, credentials } });
    assert.equal(calls, 1);
  }));

test("the wrong clock of a proxy does not spoil signatures", () => {
  const headers = { date: new Date(Date.now() + HOUR).toUTCString() };
  const time = checksTime({ ahead: 0 }, (now) => ({ ...CLOCK_REFUSALS["with its time in the body"](now), headers }));
  const scope = scopedTo("team/", FILES, errorResponse(403, "AccessDenied", headers));
  return withStore(allOf(time, scope), async ({ ids }) => assert.deepEqual(await ids("s3://b/team/t"), [1, 2]));
});

test("a clock that cannot be corrected has its own advice", async () => {
  for (const date of [undefined, "soon", "Fri, 01 Jan 99999 00:00:00 GMT", "Mon, 01 Jan 2001 00:00:00 GMT"]) {
    await withStore(
      () => errorResponse(403, "RequestTimeTooSkewed", { date }),
      async ({ ids, s3, requests }) => {
        const advice = parquetError("IO", { message: /^(?!.*credentials).*this machine's clock/ });
        for (const url of ["s3://b/k", "s3://b/k/"]) await assert.rejects(ids(url), advice);
        await assert.rejects(write("s3://b/k", [{ id: 1 }], { s3 }), advice);
        assert.ok(requests.length <= 16);
      },
    );
  }
});
