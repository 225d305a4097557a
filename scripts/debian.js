// @ts-check
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { onPath, root, run, SetupError } from "./shell.js";

/**
 * Unpacks Debian packages below `folder`, with package lists of its own, so that it needs no root.
 * @param {string[]} packages
 * @param {string} architecture
 * @param {string} folder
 * @returns {void}
 */
export function unpackDebianPackages(packages, architecture, folder) {
  console.error(`Downloading ${packages.join(", ")}…`);
  for (const name of ["lists/partial", "cache/archives/partial"]) mkdirSync(join(folder, name), { recursive: true });
  const settings = [
    `Dir::State::lists=${folder}/lists`,
    `Dir::Cache=${folder}/cache`,
    "Dir::State::status=/dev/null",
    `APT::Architecture=${architecture}`,
    `APT::Architectures=${architecture}`,
    "Acquire::Languages=none",
    "Acquire::Retries=3",
  ].flatMap((setting) => ["-o", setting]);
  const options = { cwd: folder, stdio: /** @type {const} */ ("pipe") };
  try {
    run("apt-get", [...settings, "update"], options);
  } catch (error) {
    // One broken third-party source fails the update, and the download can work all the same.
    console.error(String(error));
  }
  run("apt-get", [...settings, "download", ...packages], options);
  for (const file of readdirSync(folder)) if (file.endsWith(".deb")) run("dpkg", ["-x", file, "."], options);
}

/** @returns {boolean} */
export function isDebianLike() {
  const release = existsSync("/etc/os-release") ? readFileSync("/etc/os-release", "utf8") : "";
  return /^ID(_LIKE)?=.*(debian|ubuntu)/m.test(release) && onPath("apt-get").length > 0;
}

/**
 * @param {string[]} packages
 * @param {string} architecture as Debian names it
 * @returns {string} a folder in .cache/ below which the packages are unpacked
 */
export function provideDebianPackages(packages, architecture) {
  const folder = join(root, ".cache/debian", [architecture, ...packages].join("_"));
  if (existsSync(folder)) return folder;
  if (!isDebianLike()) throw new SetupError(`This needs Debian or Ubuntu, to download ${packages.join(", ")}.`);
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  unpackDebianPackages(packages, architecture, partial);
  for (const name of readdirSync(partial)) {
    if (/^(lists|cache|.*\.deb)$/.test(name)) rmSync(join(partial, name), { recursive: true });
  }
  renameSync(partial, folder);
  return folder;
}
