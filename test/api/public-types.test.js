// Any change to a type that users can reach shows in public-types.txt. BUNQUET_UPDATE_TYPES=1 rewrites that file.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { root } from "../../scripts/shell.js";
import { exportsOf, reachableFrom } from "../support/declarations.js";

const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entries = Object.entries(manifest.exports)
  .filter(([, { types }]) => types)
  .map(([name, { types }]) => [posix.join("bunquet", name), exportsOf(join(root, types))]);
const exported = new Set(entries.flatMap(([, exports]) => [...exports.values()]));
const reachable = reachableFrom(exported);

test("the public declarations are those of the snapshot", () => {
  const lists = entries.map(([name, exports]) => `// ${name}\n${[...exports.keys()].join("\n")}`);
  const texts = reachable.map((each) => [...(exported.has(each) ? [] : ["// Not exported"]), ...each.lines].join("\n"));
  const current = `${[...lists, ...texts].join("\n\n")}\n`;
  const path = join(root, "test/public-types.txt");
  if (process.env.BUNQUET_UPDATE_TYPES) writeFileSync(path, current);
  const advice = "the public types have changed; if that is meant, run this test with BUNQUET_UPDATE_TYPES=1";
  assert.ok(current === readFileSync(path, "utf8"), advice);
});

test("no type of the native layer, and no private member, is public", () => {
  const leaks = reachable.filter(
    ({ path, lines }) =>
      path.includes("/types/native/") || /^ *(private|protected) (?!constructor)/m.test(lines.join("\n")),
  );
  assert.deepEqual(
    leaks.map(({ name }) => name),
    [],
  );
});
