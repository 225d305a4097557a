// Finds the native library's file for this platform.
import { createRequire } from "node:module";
import { embeddedLibrary, hostUrl } from "#host";
import { builtin } from "../base/builtins.ts";

/** Asks what this process has loaded, because a machine can have both C libraries. */
function usesMusl(): boolean {
  try {
    return /\/ld-musl-|-linux-musl\/libc\.so/.test(builtin("fs").readFileSync("/proc/self/maps", "utf8"));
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
export function findLibrary(platform: string): string | undefined {
  const isBundled = !/\/src\/native\/host\/\w+\.js$/.test(hostUrl);
  if (isBundled) return embeddedLibrary(platform);
  return inPackage("zig-out/lib") ?? inPackage(`dist/native/${platform}`);
}
