// The public functions check their arguments first, so these tests build jobs from the source, which only Bun can import.
import assert from "node:assert/strict";
import { testUnless } from "../support/backends.js";

const needsBun = process.versions.bun ? undefined : "needs Bun";

testUnless(needsBun, "a job that cannot be created names the cause, and its file", async () => {
  const { Job } = await import("../../src/native/job.ts");
  const context = { place: () => ({ file: "a.parquet" }) };
  const expected = { code: "INVALID_ARGUMENT", message: /malformed request/, file: "a.parquet" };
  for (const kind of ["open", "table", "store", "no such kind"])
    assert.throws(() => new Job(kind, new Uint8Array(new ArrayBuffer(1)), context), expected);
});
