// `npm run fuzz`, once the library and the fuzzer are built.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { root } from "../../scripts/shell.js";
import { corpus } from "./corpus.js";

const options = { cases: { type: "string", default: "50000" }, seed: { type: "string", default: "0" } };
const { cases, seed } = parseArgs({ options }).values;
if (![cases, seed].every((text) => /^\d{1,18}$/.test(text))) {
  console.error("usage: npm run fuzz -- [--cases N] [--seed S], both whole numbers");
  process.exit(2);
}
const path = join(root, "zig-out/fuzz/corpus.bin");
writeFileSync(path, corpus());
const { status, error } = spawnSync(join(root, "zig-out/fuzz/fuzz"), [path, seed, cases], { stdio: "inherit" });
if (error) throw error;
process.exitCode = status ?? 1;
