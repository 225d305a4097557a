// bunquet's side of turns.ts. It is JavaScript because Node 20 runs it as it is.
import { readFileSync } from "node:fs";

export const bunquet = await import(`../../dist/${process.versions.bun ? "bun/" : ""}index.js`);

export async function takeTurn(read, sumOf) {
  const calls = [];
  let result;
  while (calls.length < Number(process.argv.at(-1))) {
    const start = performance.now();
    // Lets the collector free the last result during this call.
    result = undefined;
    result = await read();
    calls.push(performance.now() - start);
  }
  const peakMiB = /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1] / 1024;
  console.log(JSON.stringify({ sum: sumOf(result), calls, peakMiB }));
}
