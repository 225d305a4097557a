// Reads a float32 grid once for each entry of `reads`, and reports how each went and what warnings came.
import { setImmediate } from "node:timers/promises";
import { matrix, prefetch, readInto, readIntoSync } from "bunquet";
import { gridValue } from "../support/samples.js";

const { path, shape = [0, 0], reads } = JSON.parse(process.argv[2]);
const warnings = [];
process.on("warning", ({ message }) => warnings.push(message));

function holdsGrid({ data, stride }, columns) {
  for (let j = 0; j < shape[1]; j++) {
    for (let i = 0; i < shape[0]; i++) {
      if (data[i * stride[0] + j * stride[1]] !== gridValue(i, columns?.[j] ?? j)) return false;
    }
  }
  return true;
}

async function attempt({ call = "readInto", dtype = "float32", order, ...options }) {
  const target = matrix(dtype, ...shape, { order });
  try {
    if (call === "prefetch") return await prefetch(path, options);
    const { stats } = await { readInto, readIntoSync }[call](path, target, options);
    return { backend: stats.backend, isRight: holdsGrid(target, options.columns) };
  } catch (error) {
    return { code: error.code, message: error.message };
  }
}

const outcomes = [];
for (const read of reads) outcomes.push(await attempt(read));
await setImmediate();
console.log(JSON.stringify({ outcomes, warnings }));
