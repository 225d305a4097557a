// Parts grow only after 39 GiB, which no test can upload, so this takes their modules from the source.
import assert from "node:assert/strict";
import { testUnless } from "../support/backends.js";

const needsBun = !globalThis.Bun && "only Bun imports this TypeScript";
const MIB = 1 << 20;

testUnless(needsBun, "parts are equal for 39 GiB, and all of them hold about 1.5 TiB", async () => {
  const { partSize } = await import("../../src/io/upload/part-size.ts");
  const sizes = Array.from({ length: 10_000 }, (_, i) => partSize(i + 1));
  assert.deepEqual(new Set(sizes.slice(0, 5000)), new Set([8 * MIB]));
  assert.equal(Math.max(...sizes), 512 * MIB);
  assert.equal((sizes.reduce((sum, size) => sum + size) / 2 ** 40).toFixed(1), "1.5");
});

testUnless(needsBun, "large parts that wait side by side come back whole, within the memory budget", async () => {
  const { PartBuffer, SpillFile } = await import("../../src/io/upload/part-buffer.ts");
  const file = new SpillFile();
  const parts = [251, 241].map((period) =>
    Buffer.alloc(
      35 * MIB,
      new Uint8Array(period).map((_, i) => i),
    ),
  );
  const buffers = parts.map(() => new PartBuffer(file));
  for (let at = 0; at < 35 * MIB; at += 3 * MIB + 1) {
    for (const [i, buffer] of buffers.entries()) buffer.add(parts[i].subarray(at, at + 3 * MIB + 1));
    assert.ok(file.bytesInMemory <= 32 * MIB);
  }
  for (const [i, buffer] of buffers.entries()) assert.ok(parts[i].equals(buffer.take()));
});
