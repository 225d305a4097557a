// From a file's bytes, which may be gzipped, to pieces of text that end where a line does.
import { isAscii, isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { warn } from "../../base/warnings.ts";
import { fileError } from "../../write/destination.ts";
import { UsageError } from "../failure.ts";
import type { Location } from "../sources.ts";
import { countLineFeeds, errorAt, GUESSED } from "./batch.ts";

/** A local file, or the descriptor of a stored stream. Either can be read more than once. */
export interface TextFile {
  readonly location: Location;
  readonly name: string;
}

/** Small enough that the garbage collector frees a piece's cells in its cheap pass over new objects. */
const PIECE_BYTES = 1 << 17;
/** A longer row is taken for a quote that was never closed, which would otherwise fill the memory. */
export const LONGEST_ROW = 128 << 20;

/** What Windows-1252 has at 0x80 to 0x9f, where it differs from Latin-1. Node 20's TextDecoder gets these wrong. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

export function* bytesOf({ location, name }: TextFile, onRead?: (bytes: number) => void): Generator<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = typeof location === "number" ? location : openSync(location, "r");
    for (let position = 0; ; ) {
      const bytes = Buffer.allocUnsafe(PIECE_BYTES);
      const count = readSync(descriptor, bytes, 0, bytes.length, position);
      if (count === 0) return;
      position += count;
      onRead?.(count);
      yield bytes.subarray(0, count);
    }
  } catch (error) {
    throw fileError("read the file", error, name);
  } finally {
    if (descriptor !== undefined && descriptor !== location) closeSync(descriptor);
  }
}

async function* unzipped(file: TextFile, onRead?: (bytes: number) => void): AsyncGenerator<Buffer> {
  const [start] = bytesOf(file);
  if (start?.[0] !== 0x1f || start[1] !== 0x8b) return yield* bytesOf(file, onRead);
  const zipped = Readable.from(bytesOf(file, onRead), { objectMode: false });
  try {
    yield* pipeline(zipped, createGunzip({ chunkSize: PIECE_BYTES }), () => {});
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith("Z_")) throw error;
    throw new Error(`${file.name}: the gzip data is damaged or cut short (${(error as Error).message})`);
  }
}

function fromWindows1252(bytes: Buffer): string {
  return bytes.toString("latin1").replace(/[\x80-\x9f]/g, (sign) => WINDOWS_1252[sign.charCodeAt(0) - 0x80]);
}

/** The encoding that a byte-order mark shows, or the zero bytes of UTF-16. */
function markedEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString("latin1", 0, 4);
  if (start.startsWith("\xef\xbb\xbf")) return "utf-8";
  if (/^(\xff\xfe|[^\0]\0[^\0]\0)/.test(start)) return "utf-16le";
  return /^(\xfe\xff|\0[^\0]\0[^\0])/.test(start) ? "utf-16be" : undefined;
}

function standardName(label: string): string {
  try {
    return new TextDecoder(label.replace(/^latin-1$/i, "latin1") as "utf-8").encoding;
  } catch {
    throw new UsageError(`--encoding: ${label} is not known; try utf-8, utf-16le, windows-1252 or shift_jis`);
  }
}

/** Where the encoding is not known, the first bytes beyond ASCII decide between UTF-8 and Windows-1252. */
class Decoder {
  #held: Buffer = Buffer.alloc(0);
  #other?: InstanceType<typeof TextDecoder>;
  #line = 1;

  constructor(
    private readonly name: string,
    private encoding: string | undefined,
  ) {
    if (encoding && encoding !== "utf-8" && encoding !== "windows-1252")
      this.#other = new TextDecoder(encoding as "utf-8", { fatal: true });
  }

  /** Without bytes, it gives what is left at the end of the file. */
  decode(bytes?: Buffer): string {
    const text = this.#other ? this.#decodeOther(bytes) : this.#decodeWhole(this.#wholeCharacters(bytes));
    this.#line += countLineFeeds(text);
    return text;
  }

  #decodeOther(bytes?: Buffer): string {
    try {
      return this.#other?.decode(bytes, { stream: bytes !== undefined }) ?? "";
    } catch {
      throw errorAt(this.name, this.#line, `the text from here on is not all ${this.encoding}; give its --encoding`);
    }
  }

  /** Holds back the last character if it is not ASCII, since the next bytes may belong to it. */
  #wholeCharacters(more?: Buffer): Buffer {
    if (!more) return this.#held;
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, more]) : more;
    let end = bytes.length;
    while (end > Math.max(0, bytes.length - 3) && bytes[end - 1] >> 6 === 2) end--;
    end = bytes[end - 1] >= 0xc0 ? end - 1 : bytes.length;
    this.#held = bytes.subarray(end);
    return bytes.subarray(0, end);
  }

  #decodeWhole(bytes: Buffer): string {
    if (isAscii(bytes)) return bytes.toString("latin1");
    if (this.encoding !== "windows-1252" && isUtf8(bytes)) {
      this.encoding = "utf-8";
      return bytes.toString();
    }
    if (this.encoding === "windows-1252") return fromWindows1252(bytes);
    const lines = bytes.toString("latin1").split("\n");
    const isValid = (line: string): boolean => isUtf8(Buffer.from(line, "latin1"));
    const line = this.#line + lines.findIndex((each) => !isValid(each));
    if (this.encoding || lines.some((each) => /[\x80-\xff]/.test(each) && isValid(each)))
      throw errorAt(this.name, line, "this line is not UTF-8, as the file otherwise is; mend it, or give --encoding");
    warn(
      GUESSED,
      `${this.name}: line ${line} is not UTF-8, so the file is read as Windows-1252; --encoding names another`,
    );
    this.encoding = "windows-1252";
    return fromWindows1252(bytes);
  }
}

function refuseBinary(text: string, name: string): void {
  if (text.startsWith("PK\x03\x04"))
    throw new Error(`${name}: this is a ZIP archive or a spreadsheet; unpack it, or save it as CSV`);
  if (/^[^\n]*\0|^BZh\d1AY|^\(µ\/ý/.test(text.slice(0, 1024)))
    throw new Error(`${name}: this is not Parquet, nor text in a known encoding, plain or gzipped`);
}

/** Every piece ends with a line end, the last one too. No piece ends between a CR and its LF. */
export async function* piecesOf(
  file: TextFile,
  encoding: string | undefined,
  onRead?: (bytes: number) => void,
): AsyncGenerator<string> {
  const given = encoding && standardName(encoding);
  let decoder: Decoder | undefined;
  let rest = "";
  for await (const bytes of unzipped(file, onRead)) {
    let text: string;
    if (decoder) text = decoder.decode(bytes);
    else {
      const known = markedEncoding(bytes) ?? given;
      if (!known?.startsWith("utf-16")) refuseBinary(bytes.toString("latin1", 0, 1024), file.name);
      decoder = new Decoder(file.name, known);
      text = decoder.decode(bytes).replace(/^\ufeff+/, "");
      refuseBinary(text, file.name);
    }
    const end = text.lastIndexOf("\n") + 1 || text.slice(0, -1).lastIndexOf("\r") + 1;
    if (end > 0) yield rest + text.slice(0, end);
    rest = end > 0 ? text.slice(end) : rest + text;
    if (rest.length > LONGEST_ROW) throw new Error(`${file.name}: a line is longer than ${LONGEST_ROW >> 20} MiB`);
  }
  rest += decoder?.decode() ?? "";
  // DOS programs end a file with Ctrl-Z.
  if (rest.endsWith("\x1a")) rest = rest.slice(0, -1);
  if (rest) yield `${rest}\n`;
}
