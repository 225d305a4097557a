// The files that the native fuzzer damages. They are the same in every run, so that a case's number repeats it.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeSync } from "bunquet";
import { sequence } from "../support/cells.js";
import { randomFilterFile } from "../support/filter-files.js";
import { fixturePath } from "../support/fixtures.js";
import { Random } from "../support/random.js";
import { randomNestedFile } from "../support/random-tables.js";

function modelFile(seed) {
  const random = new Random(seed);
  const hasChecksums = seed % 8 === 0;
  if (seed % 4 === 1) return randomNestedFile(random, { mostValues: 200, hasChecksums }).file.toBytes();
  // A few have pages that are longer than the decoder's batches.
  const size = seed % 60 === 0 ? { mostRows: 5000, isFlat: true } : { mostRows: 90, isFlat: seed % 4 === 2 };
  return randomFilterFile(random, { ...size, hasChecksums }).file.toBytes();
}

function ownFiles(folder) {
  const path = join(folder, "seed.parquet");
  const rowsOf = (count) =>
    sequence(count, (i) => ({
      id: i,
      score: i % 5 === 0 ? null : (i % 11) / 4,
      label: `the label of row ${i % 37}`,
      pair: [i % 3, i % 7],
    }));
  const encodings = { id: "DELTA_BINARY_PACKED", score: "BYTE_STREAM_SPLIT", label: "DELTA_BYTE_ARRAY" };
  const styles = [{ dictionary: true, bloomFilters: ["id", "label"] }, { dictionary: false }, { encodings }];
  return styles.flatMap((style) =>
    [
      [200, { compression: "none", pageSize: 256 }],
      [200, { compression: "snappy" }],
      [2500, { compression: "snappy" }],
    ].map(([count, options]) => {
      writeSync(path, rowsOf(count), { ...style, ...options, checksums: false });
      return readFileSync(path);
    }),
  );
}

/** Pages for each of the Snappy decoder's loops: rising integers, and short elements that seldom overlap. */
function snappyFiles(folder) {
  const path = join(folder, "seed.parquet");
  return sequence(12, (seed) => {
    const random = new Random(seed + 1);
    const rows = sequence(100 + 40 * seed, (i) => ({
      time: 1_700_000_000_000_000n + BigInt(i * 4 ** seed),
      price: BigInt(random.below(2 ** 20)),
      reference: `R${random
        .below(2 ** 32)
        .toString(16)
        .padStart(8, "0")}-${100_000 + i}`,
    }));
    writeSync(path, rows, { compression: "snappy", dictionary: false, checksums: false });
    return readFileSync(path);
  });
}

/** The model files have ALP pages too, but of short vectors with mostly exceptions. */
const alpFiles = () => ["v1", "v2"].map((version) => readFileSync(fixturePath(`arrow-rs-alp-${version}`)));

/** Each file after its length, as zig-src/tools/fuzz/corpus.zig loads them. */
export function corpus() {
  const folder = mkdtempSync(join(tmpdir(), "bunquet-fuzz-"));
  try {
    const files = [
      ...sequence(180, (i) => modelFile(i + 1)),
      ...ownFiles(folder),
      ...snappyFiles(folder),
      ...alpFiles(),
    ];
    return Buffer.concat(files.flatMap((file) => [new Uint8Array(Uint32Array.of(file.length).buffer), file]));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
