// @ts-check
// Gathers the static C libraries that the native library links, in one folder for build.zig.
import { cpSync, existsSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { isDebianLike, unpackDebianPackages } from "./debian.js";
import { root, SetupError } from "./shell.js";

/** @typedef {{ debian: string, shared: string, archives: string[], headers?: string[] }} Library */

/** @type {Library[]} */
export const LINKED = [
  { debian: "liburing-dev", shared: "liburing2", archives: ["liburing.a"], headers: ["liburing.h", "liburing"] },
  { debian: "libzstd-dev", shared: "libzstd1", archives: ["libzstd.a"] },
  { debian: "liblz4-dev", shared: "liblz4-1", archives: ["liblz4.a"] },
  { debian: "libdeflate-dev", shared: "libdeflate0", archives: ["libdeflate.a"] },
  {
    debian: "libbrotli-dev",
    shared: "libbrotli1",
    archives: ["libbrotlienc.a", "libbrotlidec.a", "libbrotlicommon.a"],
  },
];

/** @type {Record<string, { triple: string, debian: string, zig: string }>} */
export const ARCHITECTURES = {
  x64: { triple: "x86_64-linux-gnu", debian: "amd64", zig: "x86_64" },
  arm64: { triple: "aarch64-linux-gnu", debian: "arm64", zig: "aarch64" },
};

const ADVICE = `Install the static libraries and headers of liburing, zstd, lz4, libdeflate and brotli, then try again.
  Debian, Ubuntu: apt install ${LINKED.map(({ debian }) => debian).join(" ")}
  Elsewhere, the packages are usually named liburing-devel, libzstd-static, lz4-static, libdeflate-static and
  brotli-static. If you build them yourself (with -fPIC), set BUNQUET_C_PREFIX to their install prefix.`;

/**
 * Copies a library from an install prefix, if it is whole there.
 * @param {Library} library
 * @param {string} prefix
 * @param {string[]} libFolders
 * @param {string} destination
 * @returns {boolean}
 */
function copyFrom({ archives, headers = [] }, prefix, libFolders, destination) {
  const folder = libFolders.find((name) => archives.every((archive) => existsSync(join(prefix, name, archive))));
  if (!folder || !headers.every((header) => existsSync(join(prefix, "include", header)))) return false;
  const options = { recursive: true, dereference: true };
  for (const header of headers) cpSync(join(prefix, "include", header), join(destination, "include", header), options);
  for (const archive of archives) cpSync(join(prefix, folder, archive), join(destination, "lib", archive), options);
  return true;
}

/**
 * @param {Library[]} libraries
 * @param {string} arch as `process.arch` names it
 * @returns {string} a folder whose lib/ and include/ hold the libraries
 */
export function provideLibraries(libraries = LINKED, arch = process.arch) {
  if (process.platform !== "linux" || !Object.hasOwn(ARCHITECTURES, arch)) {
    throw new SetupError(`bunquet builds on Linux x64 and arm64, not on ${process.platform} ${arch}.`);
  }
  const { triple, debian } = ARCHITECTURES[arch];
  const destination = join(root, ".cache/c", triple);
  const libFolders = [`lib/${triple}`, "lib64", "lib"];
  const prefixes = arch === process.arch ? [process.env.BUNQUET_C_PREFIX, "/usr"] : [];
  const missing = libraries
    .filter(({ archives }) => !archives.every((archive) => existsSync(join(destination, "lib", archive))))
    .filter((library) => !prefixes.some((prefix) => prefix && copyFrom(library, prefix, libFolders, destination)));
  if (missing.length === 0) return destination;

  const names = missing.flatMap(({ archives }) => archives).join(", ");
  if (!isDebianLike()) throw new SetupError(`Missing: ${names}.\n${ADVICE}`);
  const downloads = join(dirname(destination), "downloads");
  try {
    const packages = missing.map((library) => library.debian);
    unpackDebianPackages(packages, debian, downloads);
    if (missing.every((library) => copyFrom(library, join(downloads, "usr"), libFolders, destination))) {
      return destination;
    }
    throw new Error("the packages hold no static archives");
  } catch (error) {
    throw new SetupError(`Could not download ${names}: ${/** @type {Error} */ (error).message}\n${ADVICE}`);
  } finally {
    rmSync(downloads, { recursive: true, force: true });
  }
}
