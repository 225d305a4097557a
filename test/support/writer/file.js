import { bloomFilter } from "./bloom.js";
import { littleEndian } from "./bytes.js";
import { CODECS } from "./codecs.js";
import { encodePages } from "./pages.js";
import { leavesOf, schemaElements } from "./schema.js";
import { columnIndexOf, encodingStatsOf, statisticsOf } from "./statistics.js";
import { encodeThrift } from "./thrift.js";

/**
 * @typedef {object} Chunk
 * @property {import("./pages.js").Page[]} pages
 * @property {keyof typeof CODECS} [codec] default "uncompressed"
 * @property {unknown[] | null} [dictionary] its first entries, used or not; null leaves the dictionary page out
 * @property {number} [gap] unused bytes before the chunk, which a saved file holds as a hole
 * @property {"exact" | "withoutHeaders"} [offsetIndex] old writers leave page headers out of its sizes
 * @property {import("./statistics.js").BoundsStyle} [bounds] writes statistics, and with an offset index a column index
 * @property {boolean} [hasEncodingStats]
 * @property {import("./bloom.js").BloomStyle} [bloom]
 * @property {(locations: object[]) => void} [editLocations] changes the OffsetIndex's list
 * @property {(index: object) => void} [editColumnIndex]
 * @property {(metadata: object, place: ChunkPlace, entry: object) => void} [editMetadata] changes the ColumnMetaData
 *
 * @typedef {{ start: number, bodyStart: number, end: number }} PagePlace
 * @typedef {{ start: number, end: number, dictionary?: PagePlace, pages: PagePlace[] }} ChunkPlace
 */

const MAGIC = Buffer.from("PAR1");

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

export class WrittenFile {
  /** @type {{ offset: number, bytes: Uint8Array }[]} */
  parts = [];
  size = 0;
  footerStart = 0;
  /** @type {ChunkPlace[][]} by row group, then by leaf */
  chunks = [];

  /** @returns {number} where the bytes start */
  append(bytes) {
    this.parts.push({ offset: this.size, bytes });
    this.size += bytes.length;
    return this.size - bytes.length;
  }

  /** A fresh copy, free to damage. */
  toBytes() {
    const whole = Buffer.alloc(this.size);
    for (const { offset, bytes } of this.parts) whole.set(bytes, offset);
    return whole;
  }
}

function writeOffsetIndex(file, pages, places, { offsetIndex, editLocations }) {
  const page_locations = places.map(({ start, bodyStart, end }, i) => ({
    offset: start,
    compressed_page_size: end - (offsetIndex === "exact" ? start : bodyStart),
    first_row_index: sum(pages.slice(0, i).map((page) => page.rows)),
  }));
  editLocations?.(page_locations);
  const bytes = encodeThrift("OffsetIndex", { page_locations });
  return { offset_index_offset: file.append(bytes), offset_index_length: bytes.length };
}

function writeColumnIndex(file, leaf, { pages, bounds, editColumnIndex }) {
  const index = columnIndexOf(leaf, pages, bounds);
  editColumnIndex?.(index);
  const bytes = encodeThrift("ColumnIndex", index);
  return { column_index_offset: file.append(bytes), column_index_length: bytes.length };
}

function writeBloomFilter(file, leaf, { pages, bloom }) {
  const bytes = bloomFilter(leaf, pages, bloom);
  return { bloom_filter_offset: file.append(bytes), bloom_filter_length: bloom.omitsLength ? undefined : bytes.length };
}

function writeChunk(file, leaf, chunk) {
  const { pages, dictionary } = encodePages(leaf, chunk);
  const write = ({ header, body }) => ({ start: file.append(header), bodyStart: file.append(body), end: file.size });
  file.size += chunk.gap ?? 0;
  const place = {
    start: file.size,
    dictionary: dictionary && write(dictionary),
    pages: pages.map(write),
    end: file.size,
  };
  const allPages = dictionary ? [dictionary, ...pages] : pages;
  const entry = {
    file_offset: place.start,
    meta_data: {
      type: leaf.type,
      encodings: [...new Set(["RLE", ...chunk.pages.map((page) => page.encoding ?? "PLAIN")])],
      path_in_schema: leaf.path,
      codec: CODECS[chunk.codec ?? "uncompressed"].codec,
      num_values: sum(pages.map((page) => page.entries)),
      total_uncompressed_size: sum(allPages.map((page) => page.header.length + page.uncompressedSize)),
      total_compressed_size: place.end - place.start,
      data_page_offset: place.pages[0]?.start ?? 0,
      dictionary_page_offset: place.dictionary?.start,
      statistics: chunk.bounds && statisticsOf(leaf, chunk.pages, chunk.bounds),
      encoding_stats: chunk.hasEncodingStats ? encodingStatsOf(chunk.pages, dictionary !== undefined) : undefined,
      ...(chunk.bloom && writeBloomFilter(file, leaf, chunk)),
    },
    ...(chunk.offsetIndex && writeOffsetIndex(file, pages, place.pages, chunk)),
    ...(chunk.offsetIndex && chunk.bounds && writeColumnIndex(file, leaf, chunk)),
  };
  chunk.editMetadata?.(entry.meta_data, place, entry);
  return { entry, place, rows: sum(pages.map((page) => page.rows)) };
}

/**
 * @param {object} description
 * @param {import("./schema.js").Field[]} description.schema the top-level fields
 * @param {Chunk[][]} description.rowGroups each has a chunk for each leaf
 * @param {(footer: object) => void} [description.editFooter] changes the FileMetaData
 * @returns {WrittenFile}
 */
export function writeParquet({ schema, rowGroups, editFooter }) {
  const file = new WrittenFile();
  file.append(MAGIC);
  const leaves = leavesOf(schema);
  const row_groups = rowGroups.map((chunks) => {
    const written = chunks.map((chunk, i) => writeChunk(file, leaves[i], chunk));
    file.chunks.push(written.map(({ place }) => place));
    return {
      columns: written.map(({ entry }) => entry),
      total_byte_size: sum(written.map(({ entry }) => entry.meta_data?.total_uncompressed_size ?? 0)),
      num_rows: written[0]?.rows ?? 0,
    };
  });
  const footer = {
    version: 1,
    schema: [{ name: "schema", num_children: schema.length }, ...schemaElements(schema)],
    num_rows: sum(row_groups.map((group) => group.num_rows)),
    row_groups,
    created_by: "bunquet tests",
    column_orders: rowGroups.flat().some(({ bounds }) => bounds) ? leaves.map(() => ({ TYPE_ORDER: {} })) : undefined,
  };
  editFooter?.(footer);
  const bytes = encodeThrift("FileMetaData", footer);
  file.footerStart = file.append(bytes);
  file.append(Buffer.concat([littleEndian(bytes.length, 4), MAGIC]));
  return file;
}
