// @ts-check
// Finds the static C libraries that the native library links: the codecs, and on Linux liburing.
import { cpSync, existsSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { areCodecsCompiled, compileCodecs, provideCodecSources } from "./codecs.js";
import { isDebianLike, unpackDebianPackages } from "./debian.js";
import { HOST } from "./platforms.js";
import { onPath, root, SetupError } from "./shell.js";

/** @typedef {{ debian: string, archives: string[], headers?: string[] }} Library */

/** @type {Library} */
const LIBURING = { debian: "liburing-dev", archives: ["liburing.a"], headers: ["liburing.h", "liburing"] };

/** @type {Library[]} */
const CODECS = [
  { debian: "libzstd-dev", archives: ["libzstd.a"] },
  { debian: "liblz4-dev", archives: ["liblz4.a"] },
  { debian: "libdeflate-dev", archives: ["libdeflate.a"] },
  { debian: "libbrotli-dev", archives: ["libbrotlienc.a", "libbrotlidec.a", "libbrotlicommon.a"] },
];

/** @type {Record<string, { triple: string, debian: string }>} */
export const ARCHITECTURES = {
  x64: { triple: "x86_64-linux-gnu", debian: "amd64" },
  arm64: { triple: "aarch64-linux-gnu", debian: "arm64" },
};

const ADVICE = `Install the static libraries and headers of liburing, zstd, lz4, libdeflate and brotli, then try again.
  Debian, Ubuntu: apt install ${[LIBURING, ...CODECS].map(({ debian }) => debian).join(" ")}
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
function provideLinuxLibraries(libraries, arch) {
  if (process.platform !== "linux") throw new SetupError("The libraries for Linux can be built only on Linux.");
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

/**
 * The codecs are compiled from their pinned sources, as in the package. On Linux, a build for this machine takes the
 * system's if cargo does not work, or if BUNQUET_C_PREFIX asks for them.
 * @param {string} platform
 * @returns {string} a folder whose lib/ holds their archives
 */
function provideCodecs(platform) {
  if (platform !== HOST || process.platform !== "linux" || areCodecsCompiled(platform)) return compileCodecs(platform);
  if (process.env.BUNQUET_C_PREFIX || onPath("cargo").length === 0) return provideLinuxLibraries(CODECS, process.arch);
  try {
    provideCodecSources();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    console.error(`${error.message}\nUsing the system's codecs instead.`);
    return provideLinuxLibraries(CODECS, process.arch);
  }
  return compileCodecs(platform);
}

/**
 * @param {string} platform
 * @returns {string[]} the options that tell build.zig where the libraries are
 */
export function provideLibraries(platform) {
  const [system, arch] = platform.split("-");
  const liburing = system === "linux" ? [`-Dliburing=${provideLinuxLibraries([LIBURING], arch)}`] : [];
  return [`-Dcodecs=${provideCodecs(platform)}`, ...liburing];
}
