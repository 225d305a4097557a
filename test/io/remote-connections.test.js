// The client for direct connections: every way in which HTTP/1.1 may frame a reply, and the reuse of connections.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { readMetadata, readRows } from "bunquet";
import { parquetError } from "../support/errors.js";
import { countingFile, range } from "../support/loading.js";
import { forSeeds } from "../support/random.js";
import { checkFirstColumn, sample, until } from "../support/remote.js";
import { ranged, withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";

/** It lies within the tail, so one request reads it. */
const file = Buffer.from(countingFile(0, 200, { columns: 1 }).toBytes());
const ROWS = range(0, 200).map((c0) => ({ c0 }));
const STATUS = "HTTP/1.1 206 Partial Content\r\n";
const PLACE = `Content-Range: bytes 0-${file.length - 1}/${file.length}\r\n`;
const LENGTH = `Content-Length: ${file.length}\r\n`;
const CHUNKED = "Transfer-Encoding: chunked\r\n";
const SIZE = file.length.toString(16);
const options = { http: { retries: 0, timeout: 20_000 } };

const join = (parts) => Buffer.concat(parts.map((part) => Buffer.from(part, "latin1")));
const connectionsOf = (requests) => new Set(requests.map(({ socket }) => socket)).size;
const checkRows = async (url) => assert.deepEqual(await readRows(url, options), ROWS);

/** The parts of each reply, and whether its connection may serve another request. */
const VALID = {
  "a length": [[STATUS, PLACE, LENGTH, "\r\n", file], true],
  "no reason, and no space after a colon": [["HTTP/1.1 206\r\n", PLACE, LENGTH.replace(" ", ""), "\r\n", file], true],
  "lines that end without a carriage return": [[`${STATUS}${PLACE}${LENGTH}\r\n`.replaceAll("\r", ""), file], true],
  "two spaces before its status": [[STATUS.replace(" ", "  "), PLACE, LENGTH, "\r\n", file], true],
  "chunks that it names twice": [[STATUS, PLACE, CHUNKED, CHUNKED, `\r\n${SIZE}\r\n`, file, "\r\n0\r\n\r\n"], true],
  "a line break before it": [["\r\n", STATUS, PLACE, LENGTH, "\r\n", file], true],
  "a folded header": [[STATUS, PLACE.replace("bytes ", "bytes\r\n\t "), LENGTH, "\r\n", file], true],
  "a repeated length": [[STATUS, PLACE, LENGTH, LENGTH, "\r\n", file], true],
  "interim replies": [
    [
      "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nContent-Length: 5\r\n\r\n",
      STATUS,
      PLACE,
      LENGTH,
      "\r\n",
      file,
    ],
    true,
  ],
  "chunks with extensions, and trailers": [
    [
      STATUS,
      PLACE,
      CHUNKED,
      "\r\n00A ;a=b\r\n",
      file.subarray(0, 10),
      `\r\n${(file.length - 10).toString(16)}\r\n`,
      file.subarray(10),
      "\r\n0\r\nDigest: x\r\n\r\n",
    ],
    true,
  ],
  "chunks, and a wrong length": [
    [STATUS, PLACE, CHUNKED, `Content-Length: 3\r\n\r\n${SIZE}\r\n`, file, "\r\n0\r\n\r\n"],
    false,
  ],
  "Connection: close": [[STATUS, PLACE, LENGTH, "Connection: TE, Close\r\n\r\n", file], false],
  "HTTP/1.0": [[STATUS.replace("1.1", "1.0"), PLACE, LENGTH, "\r\n", file], false],
  "HTTP/1.0 and keep-alive": [
    [STATUS.replace("1.1", "1.0"), PLACE, LENGTH, "Connection: Keep-Alive\r\n\r\n", file],
    true,
  ],
};

for (const [title, [parts, isReused]] of Object.entries(VALID)) {
  test(`a reply with ${title} is read, however its bytes are divided`, () =>
    forSeeds(4, (random) => {
      const bytes = join(parts);
      async function writeInPieces(socket) {
        socket.setNoDelay(true);
        for (let at = 0, end; at < bytes.length; at = end) {
          end = at + random.pick([1, 1, 2, 7, 60]);
          await new Promise((resolve) => socket.write(bytes.subarray(at, end), resolve));
          await setImmediate();
        }
      }
      return withServer(
        () => writeInPieces,
        async ({ url, requests }) => {
          await checkRows(url);
          await checkRows(url);
          assert.deepEqual([requests.length, connectionsOf(requests)], [2, isReused ? 1 : 2]);
        },
      );
    }));
}

/** The parts of each reply, and the cause that its error names. */
const INVALID = {
  "another protocol": [["SSH-2.0-OpenSSH\r\n"], "INVALID_STATUS_LINE"],
  "a header without a name": [[STATUS, PLACE, "nothing\r\n", LENGTH, "\r\n", file], "INVALID_HEADER"],
  "a header without an end": [[STATUS, `Cookie: ${"x".repeat(300_000)}`], "HEADERS_TOO_LONG"],
  "interim replies without an end": [["HTTP/1.1 102 Processing\r\n\r\n".repeat(12_000)], "HEADERS_TOO_LONG"],
  "two lengths": [[STATUS, PLACE, LENGTH, "Content-Length: 3\r\n\r\n", file], "INVALID_CONTENT_LENGTH"],
  "a length in hexadecimal": [[STATUS, PLACE, `Content-Length: 0x${SIZE}\r\n\r\n`, file], "INVALID_CONTENT_LENGTH"],
  "a length beyond 2^53": [
    [STATUS, PLACE, `Content-Length: ${"9".repeat(17)}\r\n\r\n`, file],
    "INVALID_CONTENT_LENGTH",
  ],
  "compressed chunks": [
    [STATUS, PLACE, `Transfer-Encoding: gzip, chunked\r\n\r\n${SIZE}\r\n`, file, "\r\n0\r\n\r\n"],
    "UNSUPPORTED_TRANSFER_ENCODING",
  ],
  "a chunk of a negative size": [[STATUS, PLACE, CHUNKED, "\r\n-1\r\n", file], "INVALID_CHUNK"],
  "a chunk that is longer than it says": [
    [STATUS, PLACE, CHUNKED, "\r\n3\r\n", file, "\r\n0\r\n\r\n"],
    "INVALID_CHUNK",
  ],
  "no last chunk": [[STATUS, PLACE, CHUNKED, `\r\n${SIZE}\r\n`, file, "\r\n"], "ECONNRESET"],
  "half a head": [[STATUS, PLACE], "ECONNRESET"],
};

for (const [title, [parts, cause]] of Object.entries(INVALID)) {
  test(`a reply with ${title} is an error`, () =>
    withServer(
      () => (socket) => socket.end(join(parts)),
      ({ url }) => assert.rejects(readMetadata(url, options), parquetError("IO", { message: new RegExp(cause) })),
    ));
}

test("the connection may end right after the last chunk", () =>
  withServer(
    () => (socket) => socket.end(join([STATUS, PLACE, CHUNKED, `\r\n${SIZE}\r\n`, file, "\r\n0\r\n"])),
    async ({ url }) => {
      await checkRows(url);
      await checkRows(url);
    },
  ));

slowTest("the time for which the program's own thread is busy is no silence of the server", () =>
  withServer(
    async (request) => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1300);
      await sleep(10);
      return ranged(file, request);
    },
    async ({ url }) => assert.deepEqual(await readRows(url, { http: { retries: 0, timeout: 1000 } }), ROWS),
  ),
);

test("bytes after a reply are never taken for the next", async () => {
  const reply = join(VALID["a length"][0]);
  const stray = "HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n";
  for (const isLate of [false, true]) {
    await withServer(
      () => (socket) => socket.write(isLate ? reply : join([reply, stray])),
      async ({ url, requests }) => {
        await checkRows(url);
        if (isLate) requests[0].socket.write(stray);
        await until(() => requests[0].socket.destroyed, "the closing of the connection");
        await checkRows(url);
      },
    );
  }
});

test("a kept connection that the server closes costs no retry", () => {
  const used = new Set();
  return withServer(
    (request) => (used.has(request.socket) ? "cut" : used.add(request.socket) && ranged(sample(), request)),
    async ({ url }) => {
      await checkFirstColumn(url, options);
      await checkFirstColumn(url, options);
    },
  );
});

test("a new connection that the server closes is a failure", () =>
  withServer(
    () => "cut",
    async ({ url, requests }) => {
      await assert.rejects(readMetadata(url, options), parquetError("IO", { message: /connection failed/ }));
      assert.equal(requests.length, 1);
    },
  ));

test("a request has the URL's host, path and query, and not its fragment", () =>
  withServer(
    (request) => ranged(file, request),
    async ({ origin, requests }) => {
      await checkRows(`${origin}/a b/é.parquet?x=%2F y#part`);
      assert.equal(requests[0].target, "/a%20b/%C3%A9.parquet?x=%2F%20y");
      assert.equal(requests[0].headers.host, new URL(origin).host);
    },
  ));
