export const hostUrl = import.meta.url;

// Bun's bundler embeds what a literal `require` names, and allows it to be absent directly inside a `try`. When it
// compiles an executable it knows `process.platform` and `process.arch`, and drops the branches of other targets.
// It does not know the target's C library, unless the user defines `process.env.BUNQUET_LIBC`.
function requireLibrary(platform) {
  try {
    if (process.platform === "linux") return require("../../../zig-out/lib/libbunquet.so");
    if (process.platform === "darwin") return require("../../../zig-out/lib/libbunquet.dylib");
    if (process.platform === "win32") return require("../../../zig-out/lib/bunquet.dll");
  } catch {
    // Only a checkout has one.
  }
  try {
    if (process.platform === "linux" && process.arch === "x64") {
      if (process.env.BUNQUET_LIBC !== "musl" && platform === "linux-x64") {
        return require("../../../dist/native/linux-x64/libbunquet.so");
      }
      if (process.env.BUNQUET_LIBC !== "glibc") return require("../../../dist/native/linux-x64-musl/libbunquet.so");
    }
    if (process.platform === "linux" && process.arch === "arm64") {
      if (process.env.BUNQUET_LIBC !== "musl" && platform === "linux-arm64") {
        return require("../../../dist/native/linux-arm64/libbunquet.so");
      }
      if (process.env.BUNQUET_LIBC !== "glibc") return require("../../../dist/native/linux-arm64-musl/libbunquet.so");
    }
    if (process.platform === "darwin" && process.arch === "arm64") {
      return require("../../../dist/native/darwin-arm64/libbunquet.dylib");
    }
    if (process.platform === "darwin" && process.arch === "x64") {
      return require("../../../dist/native/darwin-x64/libbunquet.dylib");
    }
    if (process.platform === "win32" && process.arch === "x64") {
      return require("../../../dist/native/win32-x64/bunquet.dll");
    }
  } catch {
    // A package that built itself has only its own machine's.
  }
}

export function embeddedLibrary(platform) {
  const path = requireLibrary(platform);
  // In a bundle that is not an executable, the path is relative to the bundle.
  return path && require("node:path").resolve(import.meta.dirname, path);
}

export function openLibrary(path, signatures) {
  return require("bun:ffi").dlopen(path, signatures).symbols;
}

export function loadPicomatch() {
  return require("picomatch");
}
