// @ts-check
// Python peers serve benchmarks and interop tests only, from an ignored virtual environment.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./shell.js";

const environment = join(root, ".cache/venv");

/** @returns {string} a Python that has the packages of scripts/requirements.txt */
export function providePython() {
  const python = join(environment, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
  const requirements = join(root, "scripts/requirements.txt");
  const wanted = readFileSync(requirements, "utf8");
  const stamp = join(environment, "installed.txt");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return python;
  console.error("Installing Python peers…");
  if (!existsSync(python))
    run(process.platform === "win32" ? "py" : "python3", ["-m", "venv", environment], { stdio: [0, 2, 2] });
  run(python, ["-m", "pip", "install", "--quiet", "--requirement", requirements], { stdio: [0, 2, 2] });
  writeFileSync(stamp, wanted);
  return python;
}
