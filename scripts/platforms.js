// @ts-check
// The platforms for which the package holds a library. src/native/host/bun.js names each of them too.
import { SetupError } from "./shell.js";

/**
 * @typedef {object} Platform
 * @property {string} name as `process.platform` and `process.arch` give it, and as the folders in dist/native are named
 * @property {string} target as Zig names it, with the oldest system that the library runs on
 * @property {string} library the file's name
 */

/** @type {Platform[]} */
export const PLATFORMS = [
  { name: "linux-x64", target: "x86_64-linux-gnu.2.28", library: "libbunquet.so" },
  { name: "linux-x64-musl", target: "x86_64-linux-musl", library: "libbunquet.so" },
  { name: "linux-arm64", target: "aarch64-linux-gnu.2.28", library: "libbunquet.so" },
  { name: "linux-arm64-musl", target: "aarch64-linux-musl", library: "libbunquet.so" },
  { name: "darwin-arm64", target: "aarch64-macos.13.0", library: "libbunquet.dylib" },
  { name: "darwin-x64", target: "x86_64-macos.13.0", library: "libbunquet.dylib" },
  { name: "win32-x64", target: "x86_64-windows-gnu", library: "bunquet.dll" },
];

export const HOST = `${process.platform}-${process.arch}`;

/**
 * @param {string} name
 * @returns {Platform}
 */
export function platformNamed(name) {
  const platform = PLATFORMS.find((candidate) => candidate.name === name);
  if (platform) return platform;
  throw new SetupError(`bunquet builds for ${PLATFORMS.map((known) => known.name).join(", ")}, and not for ${name}.`);
}
