// Prints the error code of each read, and by how much they raised the peak of memory.

import { readColumns, readMatrix, readRows } from "bunquet";
import { peakBytes } from "../support/memory.js";

const { reads, warmUp } = JSON.parse(process.argv[2]);
await readRows(warmUp);
const before = peakBytes();
const codes = [];
for (const { name, path, limits } of reads) {
  codes.push(
    await { readColumns, readMatrix, readRows }[name](path, { limits }).then(
      () => "none",
      ({ code }) => code,
    ),
  );
}
console.log(JSON.stringify({ codes, growth: peakBytes() - before }));
