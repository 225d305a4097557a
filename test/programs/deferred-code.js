// Reports which of the deferred entry points Node has loaded after a read, and after a write.
import { createRequire } from "node:module";
import { readRows, writeBufferSync } from "bunquet";

const loaded = () =>
  Object.keys(createRequire(import.meta.url).cache).flatMap((path) => /(\w+)-entry\.cjs$/.exec(path)?.[1] ?? []);

await readRows(JSON.parse(process.argv[2]).path);
const afterRead = loaded();
writeBufferSync([{ x: 1 }]);
console.log(JSON.stringify({ afterRead, afterWrite: loaded() }));
