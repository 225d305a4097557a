// `npm run fuzz`, once the library and the fuzzer are built.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { root } from "../../scripts/shell.js";
import { corpus } from "./corpus.js";

const options = {
  cases: { type: "string", default: "100000" },
  seed: { type: "string", default: "0" },
  target: { type: "string", default: "" },
};
const { cases, seed, target } = parseArgs({ options }).values;
if (![cases, seed].every((text) => /^\d{1,18}$/.test(text))) {
  console.error("usage: npm run fuzz -- [--cases N] [--seed S] [--target NAME], where N and S are whole numbers");
  process.exit(2);
}
const path = join(root, "zig-out/fuzz/corpus.bin");
writeFileSync(path, corpus());
const program = join(root, "zig-out/fuzz/fuzz");
const { status, error } = spawnSync(program, [path, seed, cases, target], { stdio: "inherit" });
if (error) throw error;
process.exitCode = status ?? 1;
