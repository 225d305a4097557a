// Reads the exports of a 64-bit DLL and the DLLs that it needs, as Microsoft's "PE Format" lays them out.
import { textAt } from "./mach-o.js";

export function readDll(file) {
  const header = file.readUint32LE(0x3c) + 4;
  const optional = header + 20;
  const firstSection = optional + file.readUint16LE(header + 16);
  const sections = Array.from({ length: file.readUint16LE(header + 2) }, (_, index) => firstSection + 40 * index);

  /** Follows the address stored at `at` to its offset in the file. */
  function follow(at) {
    const address = file.readUint32LE(at);
    const section = sections.findLast((start) => file.readUint32LE(start + 12) <= address);
    return address - file.readUint32LE(section + 12) + file.readUint32LE(section + 20);
  }

  const table = follow(optional + 112);
  const names = follow(table + 32);
  const exports = Array.from({ length: file.readUint32LE(table + 24) }, (_, index) =>
    textAt(file, follow(names + 4 * index)),
  );
  const libraries = [];
  for (let at = follow(optional + 120) + 12; file.readUint32LE(at) !== 0; at += 20) {
    libraries.push(textAt(file, follow(at)));
  }
  return { isX64: file.readUint16LE(header) === 0x8664, exports, libraries };
}
