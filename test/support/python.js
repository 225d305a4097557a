import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";

/** Calls a function of test/interop/peers.py. For the interop tests only. */
export function python(name, ...args) {
  const command = ["-B", join(root, "test/interop/peers.py"), name, JSON.stringify(args)];
  return JSON.parse(execFileSync(providePython(), command, { encoding: "utf8", maxBuffer: 1 << 28 }));
}
