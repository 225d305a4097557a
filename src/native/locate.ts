// Finds the native library's file for this platform.
import { createRequire } from "node:module";
import { embeddedLibrary, hostUrl } from "#host";
import { builtin } from "../base/builtins.ts";

/** Asks about this process, because a machine can have both C libraries. */
function usesMusl(): boolean {
  // Bun names the archive that it came in, which saves loading node:fs.
  if (process.versions.bun) return process.release.sourceUrl?.includes("-musl") ?? false;
  try {
    const fs = builtin("fs");
    // Reading the process's mappings takes time, so it is left out where musl is not installed.
    if (!fs.existsSync(`/lib/ld-musl-${process.arch === "x64" ? "x86_64" : "aarch64"}.so.1`)) return false;
    return /\/ld-musl-|-linux-musl\/libc\.so/.test(fs.readFileSync("/proc/self/maps", "utf8"));
  } catch {
    return false;
  }
}

/** As the folders in dist/native are named. */
export function platformName(): string {
  return `${process.platform}-${process.arch}${process.platform === "linux" && usesMusl() ? "-musl" : ""}`;
}

export function libraryName(): string {
  if (process.platform === "win32") return "bunquet.dll";
  return process.platform === "darwin" ? "libbunquet.dylib" : "libbunquet.so";
}

function inPackage(folder: string): string | undefined {
  try {
    return createRequire(hostUrl).resolve(`../../../${folder}/${libraryName()}`);
  } catch {
    return undefined;
  }
}

/** A checkout's own build, or else the packed library for the platform. */
export function findLibrary(): string | undefined {
  const isBundled = !/\/src\/native\/host\/\w+\.js$/.test(hostUrl);
  if (isBundled) return embeddedLibrary();
  return (
    inPackage("zig-out/lib") ??
    inPackage(`dist/native/${platformName()}`) ??
    // A package that built itself under musl has only the library for glibc, which musl loads too.
    inPackage(`dist/native/${process.platform}-${process.arch}`)
  );
}
