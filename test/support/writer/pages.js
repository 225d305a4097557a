import { bitWidth, crc32, lengthPrefixed, NO_BYTES, packBitsHighFirst } from "./bytes.js";
import { CODECS } from "./codecs.js";
import { Dictionary, encodeValues, hybrid, plain, usesDictionary } from "./encodings.js";
import { encodeThrift } from "./thrift.js";

/**
 * @typedef {object} Page
 * @property {ArrayLike<unknown>} values those that are present
 * @property {number[]} [definitions] default: every value is present
 * @property {number[]} [repetitions] default: every entry starts a row
 * @property {string} [encoding] default "PLAIN"
 * @property {1 | 2} [version] default 1
 * @property {"RLE" | "BIT_PACKED"} [levelEncoding] for version 1
 * @property {boolean} [isCompressed] for version 2; left out of the header by default
 * @property {boolean} [crc]
 * @property {import("./encodings.js").RunStyle} [runs] for levels, indices and booleans
 * @property {import("./encodings.js").DeltaStyle} [delta]
 * @property {number[]} [indices] in place of looking the values up in the dictionary
 * @property {number} [indexWidth]
 * @property {number} [spareLevelBytes] junk after the levels, within their stated length
 * @property {(bytes: Buffer) => Buffer} [editValues] changes the encoded values before compression
 * @property {(header: object) => void} [editHeader] changes the PageHeader
 * @property {(header: object) => void} [editDictionaryHeader] of the first page that uses the dictionary: changes that one's
 * @property {boolean} [isIndexPage] a page of a type that readers skip; it needs no other property
 */

const JUNK = 0xee;

function finishPage(header, body, { crc, editHeader }) {
  const whole = { ...header, compressed_page_size: body.length, crc: crc ? crc32(body) : undefined };
  editHeader?.(whole);
  return { header: encodeThrift("PageHeader", whole), body, uncompressedSize: header.uncompressed_page_size };
}

function encodeLevels(levels, max, page) {
  const { version = 1, levelEncoding = "RLE", runs, spareLevelBytes = 0 } = page;
  if (max === 0) return NO_BYTES;
  if (version === 1 && levelEncoding === "BIT_PACKED") return packBitsHighFirst(levels, bitWidth(max));
  const bytes = Buffer.concat([hybrid(levels, bitWidth(max), runs), Buffer.alloc(spareLevelBytes, JUNK)]);
  return version === 1 ? lengthPrefixed(bytes) : bytes;
}

function dataPage(leaf, page, dictionary, compress) {
  const { encoding = "PLAIN", version = 1, levelEncoding = "RLE", editValues = (bytes) => bytes } = page;
  const entries = (page.definitions ?? page.values).length;
  const rows = page.repetitions?.filter((level) => level === 0).length ?? entries;
  const allAt = (level) => new Uint8Array(entries).fill(level);
  const repetitions = encodeLevels(page.repetitions ?? allAt(0), leaf.maxRepetition, page);
  const definitions = encodeLevels(page.definitions ?? allAt(leaf.maxDefinition), leaf.maxDefinition, page);
  const values = editValues(encodeValues(leaf, page, dictionary));
  const header = { uncompressed_page_size: repetitions.length + definitions.length + values.length };
  let body;
  if (version === 1) {
    header.type = "DATA_PAGE";
    header.data_page_header = {
      num_values: entries,
      encoding,
      definition_level_encoding: levelEncoding,
      repetition_level_encoding: levelEncoding,
    };
    body = compress(Buffer.concat([repetitions, definitions, values]));
  } else {
    header.type = "DATA_PAGE_V2";
    header.data_page_header_v2 = {
      num_values: entries,
      num_nulls: entries - page.values.length,
      num_rows: rows,
      encoding,
      definition_levels_byte_length: definitions.length,
      repetition_levels_byte_length: repetitions.length,
      is_compressed: page.isCompressed,
    };
    const isStoredAsIs = page.isCompressed === false || values.length === 0;
    body = Buffer.concat([repetitions, definitions, isStoredAsIs ? values : compress(values)]);
  }
  return { ...finishPage(header, body, page), entries, rows };
}

function indexPage() {
  const header = { type: "INDEX_PAGE", uncompressed_page_size: 5, index_page_header: {} };
  return { ...finishPage(header, Buffer.alloc(5, JUNK), {}), entries: 0, rows: 0 };
}

function dictionaryPage(leaf, entries, firstUser, compress) {
  const bytes = plain(leaf, entries);
  const encoding = firstUser.encoding === "PLAIN_DICTIONARY" ? "PLAIN_DICTIONARY" : "PLAIN";
  const header = {
    type: "DICTIONARY_PAGE",
    uncompressed_page_size: bytes.length,
    dictionary_page_header: { num_values: entries.length, encoding },
  };
  return finishPage(header, compress(bytes), { crc: firstUser.crc, editHeader: firstUser.editDictionaryHeader });
}

/** A chunk's pages as `{ header, body }` bytes, and its dictionary page if any page needs one. */
export function encodePages(leaf, chunk) {
  const { compress } = CODECS[chunk.codec ?? "uncompressed"];
  const dictionary = new Dictionary(leaf);
  for (const entry of chunk.dictionary ?? []) dictionary.indexOf(entry);
  const pages = chunk.pages.map((page) =>
    page.isIndexPage ? indexPage() : dataPage(leaf, page, dictionary, compress),
  );
  const firstUser = chunk.pages.find((page) => usesDictionary(page.encoding));
  const hasDictionary = firstUser && chunk.dictionary !== null;
  return {
    pages,
    dictionary: hasDictionary ? dictionaryPage(leaf, dictionary.entries, firstUser, compress) : undefined,
  };
}
