// Starts very many calls of one kind at once, and reports the most that were under way together.
import { join } from "node:path";
import { readMatrix, write } from "bunquet";
import { sequence } from "../support/cells.js";
import { peakBytes } from "../support/memory.js";
import { sourceOf } from "../support/remote.js";
import { gridFile } from "../support/samples.js";
import { ranged, withServer } from "../support/server.js";

const { kind, calls, folder } = JSON.parse(process.argv[2]);
const bytes = gridFile(20_000, 2).toBytes();
const begun = new Set();
let most = 0;
const note = (call) => {
  most = Math.max(most, begun.add(call).size);
};

await withServer(
  (request) => {
    note(Number(request.url.search.slice(1)));
    return ranged(bytes, request);
  },
  async ({ url }) => {
    const delay = (call) => new Promise((resolve) => setTimeout(resolve, 1, note(call)));
    const start = {
      http: (call) => readMatrix(`${url}?${call}`),
      custom: (call) => readMatrix(sourceOf(bytes, () => delay(call))),
      write: (call) => write(join(folder, `${call}.parquet`), [{ call }]),
    }[kind];
    await Promise.all(sequence(calls, (call) => start(call).then(() => begun.delete(call))));
  },
);
console.log(JSON.stringify({ most, peakBytes: peakBytes() }));
