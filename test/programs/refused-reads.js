// Prints the error code of each read, and by how much they raised the peak of memory.
import { readFileSync } from "node:fs";
import { readColumns, readMatrix, readRows } from "bunquet";

const { reads, warmUp } = JSON.parse(process.argv[2]);
const peak = () => 1024 * readFileSync("/proc/self/status", "utf8").match(/VmHWM:\s*(\d+)/)[1];
await readRows(warmUp);
const before = peak();
const codes = [];
for (const { name, path, limits } of reads) {
  codes.push(
    await { readColumns, readMatrix, readRows }[name](path, { limits }).then(
      () => "none",
      ({ code }) => code,
    ),
  );
}
console.log(JSON.stringify({ codes, growth: peak() - before }));
