// The README and docs/ are also read in node_modules, so their links must lead to what the package contains.
import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { root } from "../../scripts/shell.js";
import { readPage } from "../support/doc-examples.js";
import { anchorsOf, linksOf, PAGES } from "../support/markdown.js";

const { files } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
/** npm adds the first three to every package. */
const PACKED = ["README.md", "LICENSE", "package.json", ...files];
const isPacked = (path) => PACKED.some((entry) => path === entry || path.startsWith(`${entry}/`));

/** Undefined where the link is sound, or is a URL. */
function problemWith(page, link) {
  if (/^[a-z]+:/.test(link)) return undefined;
  const [path, anchor] = link.split("#").map(decodeURIComponent);
  const target = path ? posix.join(posix.dirname(page), path) : page;
  if (!existsSync(join(root, target))) return "no such file";
  if (!isPacked(target)) return "not in the package";
  if (anchor && target.endsWith(".md") && !anchorsOf(readPage(target)).has(anchor)) return "no such heading";
  return undefined;
}

test("every page is in the package, and so is each file and heading that it links to", () => {
  assert.deepEqual(PAGES.filter(isPacked), PAGES);
  const broken = PAGES.flatMap((page) =>
    linksOf(readPage(page)).flatMap((link) => {
      const problem = problemWith(page, link);
      return problem ? [`${page}: ${link}: ${problem}`] : [];
    }),
  );
  assert.deepEqual(broken, []);
});

test("links and headings are found outside code, and a link can fail", () => {
  const links = '[`a`](a.md#b) ![c](c.svg "title") <img src="d.svg"> `f[0](x)`\n[e]: e.md\n```js\ng[0](y)\n```\n';
  assert.deepEqual(linksOf(links), ["a.md#b", "c.svg", "d.svg", "e.md"]);
  const headings = "# `bunquet/arrow`\n## Rows, and io_uring\n```sh\n# comment\n```\n## Rows, and io_uring\n";
  assert.deepEqual([...anchorsOf(headings)], ["bunquetarrow", "rows-and-io_uring", "rows-and-io_uring-1"]);
  assert.deepEqual(
    ["../README.md", "missing.md", "../build.zig", "#missing"].map((link) => problemWith("docs/api.md", link)),
    [undefined, "no such file", "not in the package", "no such heading"],
  );
});
