// Reads the imports of a 64-bit, little-endian ELF library. The layouts are those of <elf.h>.
import { textAt } from "./mach-o.js";

const SHT_DYNSYM = 11;
const SYMBOL_SIZE = 24;

function sections(file) {
  const first = Number(file.readBigUint64LE(40));
  return Array.from({ length: file.readUint16LE(60) }, (_, index) => {
    const header = file.subarray(first + index * file.readUint16LE(58));
    const [start, size] = [24, 32].map((offset) => Number(header.readBigUint64LE(offset)));
    return { kind: header.readUint32LE(4), link: header.readUint32LE(40), bytes: file.subarray(start, start + size) };
  });
}

export function readElf(file) {
  const all = sections(file);
  const { bytes, link } = all.find(({ kind }) => kind === SHT_DYNSYM);
  const imports = [];
  // The first symbol is empty. An import is one that lies in no section.
  for (let at = SYMBOL_SIZE; at < bytes.length; at += SYMBOL_SIZE) {
    if (bytes.readUint16LE(at + 6) === 0) imports.push(textAt(all[link].bytes, bytes.readUint32LE(at)));
  }
  return { imports };
}
