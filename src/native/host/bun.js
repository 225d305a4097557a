export const hostUrl = import.meta.url;

// Bun's bundler embeds what a literal `require` names, and allows it to be absent directly inside a `try`. When it
// compiles an executable it knows `process.platform` and `process.arch`, and drops the branches of other targets.
//
// It does not know a Linux target's C library, so it gets the library for glibc, which musl loads too. A user who
// defines `process.env.BUNQUET_LIBC` as "musl" gets musl's instead: only then is the template a literal.
function requireLibrary() {
  try {
    if (process.platform === "linux") return require("../../../zig-out/lib/libbunquet.so");
    if (process.platform === "darwin") return require("../../../zig-out/lib/libbunquet.dylib");
    if (process.platform === "win32") return require("../../../zig-out/lib/bunquet.dll");
  } catch {
    // Only a checkout has one.
  }
  try {
    if (process.platform === "linux" && process.arch === "x64") {
      if (process.env.BUNQUET_LIBC !== "musl") return require("../../../dist/native/linux-x64/libbunquet.so");
      return require(`../../../dist/native/linux-x64-${process.env.BUNQUET_LIBC}/libbunquet.so`);
    }
    if (process.platform === "linux" && process.arch === "arm64") {
      if (process.env.BUNQUET_LIBC !== "musl") return require("../../../dist/native/linux-arm64/libbunquet.so");
      return require(`../../../dist/native/linux-arm64-${process.env.BUNQUET_LIBC}/libbunquet.so`);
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

export function embeddedLibrary() {
  // The choice was made when the bundle was built. A variable of that name must not ask for a library that it lacks.
  const { env } = process;
  const libc = env.BUNQUET_LIBC;
  delete env.BUNQUET_LIBC;
  const path = requireLibrary();
  if (libc !== undefined) env.BUNQUET_LIBC = libc;
  // In a bundle that is not an executable, the path is relative to the bundle.
  return path && require("node:path").resolve(import.meta.dirname, path);
}

export function openLibrary(path, signatures) {
  return require("bun:ffi").dlopen(path, signatures).symbols;
}

export function loadPicomatch() {
  return require("picomatch");
}
