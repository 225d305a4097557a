export const hostUrl = import.meta.url;

// Bun's bundler embeds what a literal `require` names, and allows it to be absent directly inside a `try`.
function requireLibrary(platform) {
  try {
    return require("../../../zig-out/lib/libbunquet.so");
  } catch {
    // Only a checkout has one.
  }
  try {
    // Testing `process.arch` lets the bundler drop the other architecture's libraries.
    if (process.arch === "arm64") {
      if (platform === "linux-arm64") return require("../../../dist/native/linux-arm64/libbunquet.so");
    } else {
      if (platform === "linux-x64") return require("../../../dist/native/linux-x64/libbunquet.so");
      if (platform === "linux-x64-musl") return require("../../../dist/native/linux-x64-musl/libbunquet.so");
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
