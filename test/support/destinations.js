// Places to write to, and schemas to write with.
import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readMetadataSync } from "bunquet";
import { openDescriptors } from "./processes.js";
import { shapedFile, struct } from "./shapes.js";

/** The schema of a file with these shapes as its columns. */
export function schemaOf(fields) {
  return readMetadataSync(shapedFile(struct(fields, { isOptional: false }), []).toBytes()).schema;
}

export function freshPath(parent) {
  return join(mkdtempSync(`${parent}/`), "out.parquet");
}

/** A path that holds an earlier file, alone in its folder. */
export function occupiedPath(parent) {
  const path = freshPath(parent);
  const folder = join(path, "..");
  writeFileSync(path, "earlier");
  function assertTidy() {
    assert.deepEqual(readdirSync(folder), ["out.parquet"]);
    assert.deepEqual(
      openDescriptors().filter((target) => target.startsWith(folder)),
      [],
    );
  }
  function assertUntouched() {
    assert.equal(readFileSync(path, "utf8"), "earlier");
    assertTidy();
  }
  return { path, folder, assertTidy, assertUntouched };
}

/** A stream that keeps what it is given. `onWrite` gets each chunk's number, and may wait or throw. */
export function recordingStream({ onWrite, onClose } = {}) {
  const chunks = [];
  const record = { state: "open", bytes: () => Buffer.concat(chunks) };
  record.stream = new WritableStream({
    async write(chunk) {
      chunks.push(chunk);
      await onWrite?.(chunks.length - 1);
    },
    async close() {
      await onClose?.();
      record.state = "closed";
    },
    abort(reason) {
      Object.assign(record, { state: "aborted", reason });
    },
  });
  return record;
}
