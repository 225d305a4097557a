import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { embeddedLibrary, hostUrl } from "#host";

/** Asks what this process has loaded, because a machine can have both C libraries. */
function usesMusl(): boolean {
  try {
    return /\/ld-musl-|-linux-musl\/libc\.so/.test(readFileSync("/proc/self/maps", "utf8"));
  } catch {
    return false;
  }
}

/** As the folders in dist/native are named. */
export function platformName(): string {
  return `${process.platform}-${process.arch}${process.platform === "linux" && usesMusl() ? "-musl" : ""}`;
}

function inPackage(folder: string): string | undefined {
  const path = fileURLToPath(new URL(`../../../${folder}/libbunquet.so`, hostUrl));
  return existsSync(path) ? path : undefined;
}

/** A checkout's own build, or else the packed library for this platform. */
export function findLibrary(): string | undefined {
  if (process.platform !== "linux") return undefined;
  const isBundled = !/\/src\/native\/host\/\w+\.js$/.test(hostUrl);
  if (isBundled) return embeddedLibrary(platformName());
  return inPackage("zig-out/lib") ?? inPackage(`dist/native/${platformName()}`);
}
