// @ts-check
// The only functions that ship without Zig's safety checks. `npm run lint` compares this list with the sources.
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { root, SetupError } from "./shell.js";

/**
 * Add a function only where a profile shows that its checks cost, and say in it where its bounds were checked.
 * @type {Record<string, string[]>}
 */
const HOT_LOOPS = {
  "codec/snappy_compress.zig": ["compressBlock"],
  "codec/snappy_matches.zig": ["load", "literalBefore", "probe", "matchLength", "copy"],
  "codec/snappy_short.zig": ["cover", "decodeRange", "risingIntegers", "repeatPattern"],
  "codec/snappy_values.zig": ["compressWide", "compressIntegers"],
  "column/dictionary.zig": ["sumLengths"],
  "column/levels.zig": ["init"],
  "encoding/delta.zig": ["accumulate"],
  "encoding/hybrid.zig": ["readBytes"],
  "format/shape_skipper.zig": ["matches"],
  "kernels/alp.zig": ["decodeAll"],
  "kernels/byte_stream_split.zig": ["decodeByteStreamSplit"],
  "kernels/compare.zig": ["run", "search"],
  "kernels/convert.zig": ["run", "intToInt", "floatToInt"],
  "kernels/count.zig": ["countBits"],
  "kernels/expand.zig": ["run"],
  "kernels/lookup.zig": ["run", "largest"],
  "kernels/snappy_avx512.zig": ["decodeSnappy"],
  "kernels/snappy_pairs.zig": ["findPairs"],
  "kernels/stream.zig": ["stream", "streamRows"],
  "kernels/transpose.zig": ["run", "square"],
  "kernels/unpack.zig": ["unpackAll"],
  "read/buffer_builder.zig": ["copyAdding"],
  "read/byte_array_appender.zig": ["takeShortPlain", "takeShortEntries"],
  "write/dictionary_builder.zig": ["find"],
};

const SWITCH = "@setRuntimeSafety(hot_loop.is_checked);";

/**
 * @param {string} file below zig-src/
 * @returns {string[]} what is wrong with it
 */
function problemsOf(file) {
  const unseen = new Set(HOT_LOOPS[file]);
  const problems = [];
  let name = "";
  for (const line of readFileSync(join(root, "zig-src", file), "utf8").split("\n")) {
    const code = line.split("//")[0].trim();
    name = /\bfn (\w+)\(/.exec(code)?.[1] ?? name;
    if (!code.includes("@setRuntimeSafety")) continue;
    if (code !== SWITCH) problems.push(`${name} must say ${SWITCH} so that the fuzzer keeps its checks`);
    if (!HOT_LOOPS[file]?.includes(name)) problems.push(`${name} turns checks off, and is not listed`);
    unseen.delete(name);
  }
  for (const listed of unseen) problems.push(`${listed} is listed, and does not turn checks off`);
  return problems.map((problem) => `zig-src/${file}: ${problem}`);
}

/** @returns {void} */
export function checkHotLoops() {
  const sources = readdirSync(join(root, "zig-src"), { recursive: true, encoding: "utf8" });
  const zigFiles = sources.filter((file) => file.endsWith(".zig")).map((file) => file.replaceAll(sep, "/"));
  const files = new Set([...zigFiles, ...Object.keys(HOT_LOOPS)]);
  const problems = [...files].flatMap(problemsOf);
  if (problems.length > 0) throw new SetupError([...problems, "The list is in scripts/hot-loops.js."].join("\n"));
}
