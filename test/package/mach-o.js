// Reads what macOS's loader looks at in a 64-bit Mach-O file. The layouts are those of <mach-o/loader.h>,
// <mach-o/nlist.h> and the kernel's cs_blobs.h.
const LC_SYMTAB = 0x2;
const LC_LOAD_DYLIB = 0xc;
const LC_ID_DYLIB = 0xd;
const LC_SEGMENT_64 = 0x19;
const LC_CODE_SIGNATURE = 0x1d;
const LC_BUILD_VERSION = 0x32;
const LC_DYLD_INFO_ONLY = 0x80000022;
const CPUS = { 16777223: "x64", 16777228: "arm64" };

export function textAt(bytes, start) {
  return bytes.toString("latin1", start, bytes.indexOf(0, start));
}

function loadCommands(file) {
  let start = 32;
  return Array.from({ length: file.readUint32LE(16) }, () => {
    const command = file.subarray(start, start + file.readUint32LE(start + 4));
    start += command.length;
    return command;
  });
}

function undefinedSymbols(file, table) {
  const [start, count, names] = [8, 12, 16].map((offset) => table.readUint32LE(offset));
  const entries = Array.from({ length: count }, (_, index) => start + 16 * index);
  // N_UNDF with N_EXT.
  return entries.filter((at) => file[at + 4] === 1).map((at) => textAt(file, names + file.readUint32LE(at)));
}

/** `dlsym` searches this trie, and not the symbol table. */
function namesInTrie(trie, at = 0, prefix = "") {
  function varint() {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      value |= (trie[at] & 127) << shift;
      if (trie[at++] < 128) return value;
    }
  }
  const terminalSize = varint();
  const names = terminalSize > 0 ? [prefix] : [];
  at += terminalSize;
  for (let children = trie[at++]; children > 0; children--) {
    const edge = textAt(trie, at);
    at += edge.length + 1;
    names.push(...namesInTrie(trie, varint(), prefix + edge));
  }
  return names;
}

/** The signature's first blob is its code directory. Unlike the rest of the file, it is big-endian. */
function codeDirectory(file, command) {
  const start = command.readUint32LE(8);
  const directory = file.subarray(start + file.readUint32BE(start + 16));
  const hashes = directory.subarray(directory.readUint32BE(16));
  return {
    start,
    end: start + command.readUint32LE(12),
    magic: directory.readUint32BE(0),
    isAdHoc: (directory.readUint32BE(12) & 2) !== 0,
    signedBytes: directory.readUint32BE(32),
    pageSize: 2 ** directory[39],
    hashes: Array.from({ length: directory.readUint32BE(28) }, (_, page) =>
      hashes.toString("hex", page * directory[36], (page + 1) * directory[36]),
    ),
  };
}

export function readMachO(file) {
  const commands = loadCommands(file);
  const all = (kind) => commands.filter((command) => command.readUint32LE(0) === kind);
  const paths = (kind) => all(kind).map((command) => textAt(command, command.readUint32LE(8)));
  const [version] = all(LC_BUILD_VERSION);
  const [dyld] = all(LC_DYLD_INFO_ONLY);
  const [signature] = all(LC_CODE_SIGNATURE);
  return {
    cpu: CPUS[file.readUint32LE(4)],
    isLibrary: file.readUint32LE(0) === 0xfeedfacf && file.readUint32LE(12) === 6,
    minimumMacos: version.readUint32LE(8) === 1 ? `${version.readUint16LE(14)}.${version[13]}` : undefined,
    installName: paths(LC_ID_DYLIB)[0],
    libraries: paths(LC_LOAD_DYLIB),
    segmentOffsets: all(LC_SEGMENT_64).map((command) => Number(command.readBigUint64LE(40))),
    imports: undefinedSymbols(file, all(LC_SYMTAB)[0]),
    exports: dyld ? namesInTrie(file.subarray(dyld.readUint32LE(40))) : [],
    signature: signature && codeDirectory(file, signature),
  };
}
