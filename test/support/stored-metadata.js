// A file's footer and page index as Thrift has them, read without the library.
import { FIELDS } from "./writer/thrift.js";

/** Fields get the names of writer/definitions.js, and others their ids. Enums stay numbers. */
function decodeThrift(struct, bytes, start) {
  let at = start;
  const varint = () => {
    let value = 0n;
    for (let shift = 0n; ; shift += 7n) {
      value |= BigInt(bytes[at] & 127) << shift;
      if (bytes[at++] < 128) return value;
    }
  };
  const zigzag = (value = varint()) => Number((value >> 1n) ^ -(value & 1n));
  const take = (length) => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  function read(code, type = "") {
    if (code <= 2) return bytes[at++] === 1;
    if (code === 3) return bytes[at++];
    if (code <= 6) return zigzag();
    if (code <= 8) return take(code === 7 ? 8 : Number(varint()));
    if (code === 9) {
      const header = bytes[at++];
      const length = header >> 4 === 15 ? Number(varint()) : header >> 4;
      return Array.from({ length }, () => read(header & 15, type.slice(0, -2)));
    }
    const object = {};
    for (let id = 0, header = bytes[at++]; header > 0; header = bytes[at++]) {
      id = header >> 4 ? id + (header >> 4) : zigzag();
      const [name, field] = [...(FIELDS.get(type) ?? [])].find(([, each]) => each.id === id) ?? [id];
      object[name] = (header & 15) <= 2 ? (header & 15) === 1 : read(header & 15, field?.type);
    }
    return object;
  }
  return read(12, struct);
}

export function storedFooter(file) {
  const bytes = Buffer.from(file);
  return decodeThrift("FileMetaData", bytes, bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8));
}

/** For each row group and leaf: the size statistics of the chunk, and those of its pages. */
export function storedSizes(file) {
  const indexAt = (struct, offset) => (offset === undefined ? {} : decodeThrift(struct, file, offset));
  return storedFooter(file).row_groups.map(({ columns }) =>
    columns.map(({ meta_data, column_index_offset, offset_index_offset }) => {
      const columnIndex = indexAt("ColumnIndex", column_index_offset);
      const offsetIndex = indexAt("OffsetIndex", offset_index_offset);
      return {
        chunk: meta_data.size_statistics,
        firstRows: offsetIndex.page_locations?.map((page) => page.first_row_index),
        bytes: offsetIndex.unencoded_byte_array_data_bytes,
        repetitions: columnIndex.repetition_level_histograms,
        definitions: columnIndex.definition_level_histograms,
      };
    }),
  );
}

/** A SortingColumn. */
export const key = (column_idx, descending = false, nulls_first = false) => ({ column_idx, descending, nulls_first });

/** An `editFooter` that gives every row group these sorting columns. */
export const claiming = (sorting_columns) => (footer) => {
  for (const group of footer.row_groups) Object.assign(group, { sorting_columns });
};
