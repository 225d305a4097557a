// @ts-check
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onPath, root, run, SetupError } from "./shell.js";

/**
 * Unpacks Debian packages below `folder`, with package lists of its own, so that it needs no root.
 * @param {string[]} packages
 * @param {string} architecture
 * @param {string} folder
 * @param {string} [source] a mirror, a suite and a component, in place of the machine's own sources
 * @returns {void}
 */
export function unpackDebianPackages(packages, architecture, folder, source) {
  console.error(`Downloading ${packages.join(", ")}…`);
  for (const name of ["lists/partial", "cache/archives/partial"]) mkdirSync(join(folder, name), { recursive: true });
  const sources = join(folder, "sources.list");
  if (source) writeFileSync(sources, `deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${source}\n`);
  const settings = [
    ...(source ? [`Dir::Etc::sourcelist=${sources}`, "Dir::Etc::sourceparts=/dev/null"] : []),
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

/** @returns {string} the mirror from which this machine gets Debian's packages */
export function debianMirror() {
  const release = existsSync("/etc/os-release") ? readFileSync("/etc/os-release", "utf8") : "";
  const [, codename] = (/^ID=debian$/m.test(release) && /^VERSION_CODENAME=(\w+)/m.exec(release)) || [];
  const query = ["indextargets", "--no-release-info", "--format", "$(RELEASE) $(COMPONENT) $(REPO_URI)"];
  const targets = codename ? spawnSync("apt-get", query, { encoding: "utf8" }).stdout : "";
  const mirrors = Array.from(
    targets.matchAll(new RegExp(`^(?:${codename}|\\w*stable) main (\\S+)`, "gm")),
    (found) => found[1],
  );
  // Other vendors name their suites after Debian's too.
  const mirror = mirrors.find((url) => /\/debian\/?$/.test(url)) ?? mirrors[0];
  if (mirror) return mirror;
  throw new SetupError("This needs Debian 12 or later, with a mirror of it among apt's sources.");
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
