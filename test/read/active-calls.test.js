// No test here is timed: a call that is held up never ends, since the gate opens only after it.
import assert from "node:assert/strict";
import { Readable, Writable } from "node:stream";
import { test } from "node:test";
import { countRows, loadBatches, open, readBatches, readMatrix, readRows, write } from "bunquet";
import { testUnless } from "../support/backends.js";
import { assertColumns, sequence } from "../support/cells.js";
import { needsPosix } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { sample, sourceOf } from "../support/remote.js";
import { grid } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";
import { bucket, ranged, withServer } from "../support/server.js";
import { exhaustiveOnly, slowTest } from "../support/slow.js";
import { bytes, checkRead, MANY, makeGate, rows, whileOthersWait, withNestedCalls } from "../support/waiting.js";
import { withWritableBucket } from "../support/writable-bucket.js";

const { folder, save } = scratchFolder();
const path = save(bytes);

async function* after(gate, item) {
  await gate.pass();
  yield item;
}

async function checkFirstRow(source) {
  assertColumns(await readMatrix(source, { columns: [0], rows: [[0, 1]] }), grid(1, 1));
}

const webStream = (gate) =>
  new ReadableStream({
    async pull(controller) {
      await gate.pass();
      controller.enqueue(bytes.slice());
      controller.close();
    },
  });

const WAITS = {
  "custom sources": (gate) => checkRead(sourceOf(bytes, gate.pass)),
  "custom sources, past the footer": (gate) => checkFirstRow(sourceOf(sample(), (at) => at < 100 && gate.pass())),
  "datasets of a path and custom sources": (gate) =>
    countRows([path, ...sequence(3, () => sourceOf(bytes, gate.pass))]),
  "nested calls": (gate) => withNestedCalls(3, gate),
  "Node's streams": (gate) => checkRead(Readable.from(after(gate, bytes))),
  Responses: (gate) => checkRead(new Response(webStream(gate))),
  "async iterables in writes": (gate, i) => write(`${path}.${i}`, after(gate, rows[0])),
  Writables: (gate) =>
    write(new Writable({ write: (_chunk, _encoding, done) => gate.pass().then(() => done()) }), rows),
  async "paused batches"(gate) {
    for await (const _ of readBatches(path, { batchSize: 2 })) await gate.pass();
  },
  async "loaders of custom sources"(gate) {
    for await (const _ of loadBatches(sourceOf(bytes, gate.pass), { batchSize: 2 }));
  },
};
for (const [index, [name, start]] of Object.entries(WAITS).entries())
  (index < 2 ? test : slowTest)(`other calls end while many wait for ${name}`, () => whileOthersWait(path, start));

function withGatedServer(answer, start) {
  const gate = makeGate();
  return withServer(
    (request) => gate.pass().then(() => answer(request)),
    (server) => whileOthersWait(path, () => start(server), { gate, arrivals: 8 }),
  );
}

test("other calls end while many wait for a server", () =>
  withGatedServer(
    (request) => ranged(bytes, request),
    ({ url }) => checkRead(url),
  ));

slowTest("a silent server holds up no read from another", async () => {
  const gate = makeGate();
  const answer = (request) => ranged(bytes, request);
  await withServer(
    (request) => gate.pass().then(() => answer(request)),
    async (silent) => {
      const calls = sequence(MANY, () => checkRead(silent.url));
      await gate.arrived(64);
      await withServer(answer, ({ url }) => checkRead(url));
      gate.open();
      await Promise.all(calls);
    },
  );
});

slowTest("other calls end while many wait for S3 listings", () =>
  withGatedServer(
    (request) => bucket({ "set/a.parquet": bytes }, request),
    ({ origin }) => checkRead("s3://bucket/set/", { s3: { endpoint: origin } }),
  ),
);

slowTest("other calls end while many wait for uploads", () => {
  const gate = makeGate();
  const data = sequence(2, (key) => ({ key, id: key }));
  return withWritableBucket(
    (step) => (step === "put" ? gate.pass() : undefined),
    ({ s3 }) => {
      const options = { s3, partitionBy: ["key"] };
      return whileOthersWait(path, (_, i) => write(`s3://bucket/${i}/`, data, options), { gate, arrivals: 8 });
    },
  );
});

slowTest("other calls end while many wait to retry", async () => {
  const [gate, controller] = [makeGate(), new AbortController()];
  const answer = () => {
    gate.pass();
    return { status: 500, headers: { "retry-after": "30" } };
  };
  await withServer(answer, async ({ url }) => {
    const { signal } = controller;
    const calls = sequence(MANY, () => assert.rejects(readRows(url, { signal }), { name: "AbortError" }));
    await gate.arrived(64);
    await checkRead(path);
    controller.abort();
    await Promise.all(calls);
  });
});

slowTest("other calls end while many read one open remote file", async () => {
  const gate = makeGate();
  const file = await open(sourceOf(sample(), (at) => at < 100 && gate.pass()));
  await whileOthersWait(path, () => checkFirstRow(file), { gate });
  file.close();
});

test("custom sources may wait for a call that was started after theirs, and for one another", async () => {
  let last;
  const calls = sequence(2 * MANY, () => checkRead(sourceOf(bytes, () => last)));
  last = checkRead(sourceOf(bytes));
  await Promise.all(calls);

  const gate = makeGate();
  gate.arrived(2 * MANY).then(gate.open);
  await Promise.all(sequence(2 * MANY, () => checkRead(sourceOf(bytes, gate.pass))));
});

slowTest("an S3 credentials function may read the same bucket", () =>
  withServer(
    (request) => bucket({ a: bytes }, request),
    async ({ origin: endpoint }) => {
      const credentials = async () => {
        await checkRead("s3://bucket/a", { s3: { endpoint } });
        return { accessKeyId: "id", secretAccessKey: "secret" };
      };
      const read = () => checkRead("s3://bucket/a", { s3: { endpoint, credentials: () => credentials() } });
      await Promise.all(sequence(3 * MANY, read));
    },
  ),
);

test("calls that are aborted, active or not, end at once and give their permits back", async () => {
  const [gate, controller] = [makeGate(), new AbortController()];
  const { signal } = controller;
  const starts = [
    () => readRows(sourceOf(bytes, gate.pass), { signal }),
    () => readRows([path, sourceOf(bytes, gate.pass)], { signal }),
  ];
  const aborted = (call) => assert.rejects(call, { name: "AbortError" });
  const calls = sequence(4 * MANY, (i) => aborted(starts[i % 2]()));
  await gate.arrived(64);
  calls.push(...sequence(2 * MANY, () => aborted(readRows(path, { signal }))));
  calls.push(...sequence(MANY, (i) => aborted(write(`${path}.${i}`, rows, { signal }))));
  controller.abort();
  await Promise.all(calls);
  await checkRead(path);
});

slowTest("in a Worker too, other calls end while many wait", () => {
  assert.equal(runProgram("waiting-calls", { path }), "ended");
});

for (const kind of ["http", "custom", "write"]) {
  testUnless(needsPosix ?? exhaustiveOnly, `thousands of calls at once stay within bounds [${kind}]`, () => {
    const launcher = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"];
    const { most } = runProgram("call-burst", { kind, calls: kind === "write" ? 400 : 2000, folder }, { launcher });
    assert.ok(most <= 1000, `${most} calls were under way together`);
  });
}
