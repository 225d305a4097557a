// Decodes the bitmap of a deletion vector: Roaring bitmaps of 32 bits, one for each value of the upper 32.
// https://github.com/RoaringBitmap/RoaringFormatSpec

const PORTABLE_MAGIC = 1681511377;
/** Of Delta's earlier format, which gives each bitmap's size in place of its key. */
const NATIVE_MAGIC = 1681511376;

const COOKIE_WITHOUT_RUNS = 12346;
const COOKIE_WITH_RUNS = 12347;
/** With runs, a bitmap of fewer containers has no offsets. */
const FEWEST_WITH_OFFSETS = 4;
const LARGEST_ARRAY = 4096;
const CONTAINER_VALUES = 65536;

/** Takes the values from `start` to before `end`. */
type AddRun = (start: number, end: number) => void;

function readBitset(view: DataView, at: number, base: number, add: AddRun): void {
  for (let i = 0; i < CONTAINER_VALUES / 32; i++) {
    for (let word = view.getInt32(at + 4 * i, true); word !== 0; word &= word - 1) {
      const value = base + 32 * i + 31 - Math.clz32(word & -word);
      add(value, value + 1);
    }
  }
}

/** Returns where the bitmap ends. */
function readBitmap(view: DataView, start: number, high: number, add: AddRun): number {
  const u16 = (at: number): number => view.getUint16(at, true);
  const hasRuns = u16(start) === COOKIE_WITH_RUNS;
  if (!hasRuns && view.getUint32(start, true) !== COOKIE_WITHOUT_RUNS) throw new RangeError("unknown cookie");
  const count = hasRuns ? u16(start + 2) + 1 : view.getUint32(start + 4, true);
  const headers = start + 4 + (hasRuns ? Math.ceil(count / 8) : 4);
  let at = headers + (hasRuns && count < FEWEST_WITH_OFFSETS ? 4 : 8) * count;
  for (let i = 0; i < count; i++) {
    const base = high * 2 ** 32 + u16(headers + 4 * i) * CONTAINER_VALUES;
    const cardinality = u16(headers + 4 * i + 2) + 1;
    if (hasRuns && (view.getUint8(start + 4 + (i >>> 3)) >>> (i & 7)) & 1) {
      const end = at + 2 + 4 * u16(at);
      for (at += 2; at < end; at += 4) add(base + u16(at), base + u16(at) + u16(at + 2) + 1);
    } else if (cardinality <= LARGEST_ARRAY) {
      for (const end = at + 2 * cardinality; at < end; at += 2) add(base + u16(at), base + u16(at) + 1);
    } else {
      readBitset(view, at, base, add);
      at += CONTAINER_VALUES / 8;
    }
  }
  return at;
}

/** Gives `add` the values in the order in which they are stored. Throws a RangeError for bytes that are no bitmap. */
export function readRuns(bytes: Uint8Array, add: AddRun): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (view.getUint32(0, true) === PORTABLE_MAGIC) {
    let at = 12;
    for (let left = Number(view.getBigUint64(4, true)); left > 0; left--)
      at = readBitmap(view, at + 4, view.getUint32(at, true), add);
    return;
  }
  // The specification's own example has this format, with a big-endian header.
  const isLittleEndian = view.getUint32(0, true) === NATIVE_MAGIC;
  if (view.getUint32(0, isLittleEndian) !== NATIVE_MAGIC) throw new RangeError("unknown magic number");
  for (let [high, at] = [0, 8]; high < view.getUint32(4, isLittleEndian); high++)
    at = readBitmap(view, at + 4, high, add);
}
