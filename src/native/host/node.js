import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const KOFFI_TYPES = { u32: "uint32_t", ptr: "void *", void: "void" };

export const hostUrl = import.meta.url;

export function embeddedLibrary() {
  return undefined;
}

/**
 * koffi makes its calls at the very top of a stack of its own, with room for four arguments. Under wine, every system
 * call reads six, so a function that ends by jumping into one would read beyond that stack. Windows' calling
 * convention lets a function ignore extra arguments.
 */
function withSixArguments(declare, parameters) {
  const call = declare(Array.from({ length: 6 }, (_, i) => parameters[i] ?? KOFFI_TYPES.u32));
  return (a = 0, b = 0, c = 0, d = 0, e = 0, f = 0) => call(a, b, c, d, e, f);
}

/**
 * The package `koffi` only picks one of these, and has an install script, over which `pnpm add` fails. How they are
 * laid out is koffi's own affair, so package.json pins their exact version.
 */
function loadKoffi() {
  return require(`@koromix/koffi-${process.platform}-${process.arch}`);
}

export function openLibrary(path, signatures) {
  const handle = loadKoffi().load(path);
  const functions = Object.entries(signatures).map(([name, { args, returns }]) => {
    const parameters = args.map((type) => KOFFI_TYPES[type]);
    const declare = (types) => handle.func(name, KOFFI_TYPES[returns], types);
    return [name, process.platform === "win32" ? withSixArguments(declare, parameters) : declare(parameters)];
  });
  return Object.fromEntries(functions);
}

export function loadPicomatch() {
  return require("picomatch");
}
