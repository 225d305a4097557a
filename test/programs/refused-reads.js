// Prints the error code of each read, and by how much they raised the peak of memory.
import { readFileSync } from "node:fs";
import * as bunquet from "bunquet";

const { reads, warmUp } = JSON.parse(process.argv[2]);
const peak = () => 1024 * readFileSync("/proc/self/status", "utf8").match(/VmHWM:\s*(\d+)/)[1];
await bunquet.readRows(warmUp);
const before = peak();
const codes = [];
for (const { name, path, limits } of reads) {
  codes.push(
    await bunquet[name](path, { limits }).then(
      () => "none",
      ({ code }) => code,
    ),
  );
}
console.log(JSON.stringify({ codes, growth: peak() - before }));
