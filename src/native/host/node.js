import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const KOFFI_TYPES = { u32: "uint32_t", ptr: "void *", void: "void" };

export const hostUrl = import.meta.url;

export function embeddedLibrary() {
  return undefined;
}

export function openLibrary(path, signatures) {
  const handle = require("koffi").load(path);
  const functions = Object.entries(signatures).map(([name, { args, returns }]) => {
    const parameters = args.map((type) => KOFFI_TYPES[type]);
    return [name, handle.func(name, KOFFI_TYPES[returns], parameters)];
  });
  return Object.fromEntries(functions);
}

export function loadPicomatch() {
  return require("picomatch");
}
