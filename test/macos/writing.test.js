// The writer's own branch for macOS, which syncs through the native library.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readRows } from "bunquet";
import { fixturePath } from "../support/fixtures.js";
import { assertExited, runRuntime } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { shimmed } from "../support/system.js";

const { folder } = scratchFolder();

for (const call of ["write", "writeSync"]) {
  test(`${call} syncs the file and then its folder, without node:fs`, async () => {
    const [path, log] = ["parquet", "log"].map((extension) => join(folder, `${call}.${extension}`));
    const program = `
      const fs = require("node:fs");
      import("bunquet").then(async (bunquet) => {
        // The library is loaded first, while the platform is still the true one.
        bunquet.readMetadataSync(${JSON.stringify(fixturePath("pyarrow-plain"))});
        Object.defineProperty(process, "platform", { value: "darwin" });
        fs.fsync = fs.fsyncSync = () => process.exit(3);
        await bunquet.${call}(${JSON.stringify(path)}, [{ n: 1 }]);
      });`;
    assertExited(runRuntime(["-e", program], { env: shimmed({ SHIM_SYNC_LOG: log }) }));
    const logged = Array.from(readFileSync(log, "utf8").matchAll(/^\d+ (.*)/gm), ([, name]) => name);
    // On Node, koffi also syncs standard output and error.
    const synced = logged.filter((name) => name.startsWith(folder));
    assert.equal(synced.length, 2);
    assert.match(synced[0], /\.tmp$/);
    assert.equal(synced[1], folder);
    assert.deepEqual(await readRows(path), [{ n: 1 }]);
  });
}
