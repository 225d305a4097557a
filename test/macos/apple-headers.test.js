// macOS cannot be run here, so what the library declares of it is compared with Apple's headers, which come with Zig.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { platformNamed } from "../../scripts/platforms.js";
import { root } from "../../scripts/shell.js";
import { zig } from "../../scripts/toolchain.js";
import { scratchFolder } from "../support/scratch.js";

const { folder, save } = scratchFolder();
const sourceOf = (path) => readFileSync(join(root, "zig-src", path), "utf8");
const CHECK = sourceOf("tools/apple_headers.zig");
const HEADERS = "dlfcn fcntl pthread signal stdlib string sys/mman sys/stat sys/sysctl time unistd".split(" ");

/** The symbols in the one table of addresses that an assembly file has. */
function symbolsIn(path) {
  return Array.from(readFileSync(path, "utf8").matchAll(/\.quad\s+_(\S+)/g), ([, symbol]) => symbol);
}

for (const platform of ["darwin-arm64", "darwin-x64"]) {
  test(`on ${platform}, each call, constant and struct is as in Apple's headers`, () => {
    const target = ["-target", platformNamed(platform).target];
    const [ours, theirs] = ["zig", "c"].map((language) => join(folder, `${platform}-${language}.s`));
    const flags = ["-lc", "-OReleaseSmall", "-fno-emit-bin", `-femit-asm=${ours}`];
    execFileSync(zig(), ["build-obj", ...target, ...flags, "zig-src/apple_headers.zig"], { cwd: root });

    // Zig picks the `close` that a thread's cancellation cannot interrupt. It takes and returns the same.
    const symbols = symbolsIn(ours).map((symbol) => symbol.replace("close$NOCANCEL", "close"));
    const includes = HEADERS.map((name) => `#include <${name}.h>\n`).join("");
    const table = `void *calls[] = { ${symbols.map((symbol) => symbol.split("$")[0]).join(", ")} };\n`;
    execFileSync(zig(), ["cc", ...target, "-w", "-g0", "-S", save(includes + table, "calls.c"), "-o", theirs]);
    assert.deepEqual(symbols, symbolsIn(theirs));
    assert.ok(symbols.includes(platform === "darwin-x64" ? "fstat$INODE64" : "fstat"));
  });
}

test("the comparison leaves out no call or constant that the code for macOS uses", () => {
  const code = ["posix", "macos", "time_zone"].map((name) => sourceOf(`os/${name}.zig`)).join("");
  const uses = /\b(?:c|apple)\.(?:([a-z]\w+)\(|(?:F|MADV|SIG)\.(\w+))|extern "c" fn (\w+)/g;
  const names = Array.from(code.matchAll(uses), (match) => match.findLast(Boolean));
  assert.ok(names.length > 40);
  assert.deepEqual(
    names.filter((name) => name !== "pageSize" && !new RegExp(`["_]${name}"`).test(CHECK)),
    [],
  );
});
