import assert from "node:assert/strict";
import { test } from "node:test";
import { needsLinux } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { varint } from "../support/writer/bytes.js";
import { flatFile } from "../support/writer/index.js";

const { save } = scratchFolder();
const MOST = 2 ** 31 - 1;
const fileOf = (column, options) => flatFile([{ type: "INT32", values: [1, 2, 3], ...column }], options);
const pageOf = (count) => ({
  editHeader: ({ data_page_header: page }) => page && Object.assign(page, { num_values: count }),
});

function claimingRows(rows, column, groups = 1) {
  function editFooter(footer) {
    footer.num_rows = groups * rows;
    footer.row_groups = Array(groups).fill({ ...footer.row_groups[0], num_rows: rows });
  }
  return fileOf({ ...column, editMetadata: (chunk) => Object.assign(chunk, { num_values: rows }) }, { editFooter });
}

/** A footer whose field of this number is a list of structs, with a length and nothing more. */
function claimingList(field) {
  const footer = Buffer.concat([Buffer.of((field << 4) | 9, 0xfc), varint(MOST)]);
  return Buffer.concat([Buffer.from("PAR1"), footer, Buffer.of(footer.length, 0, 0, 0), Buffer.from("PAR1")]);
}

const withLength = (length) => ({ editFooter: ({ schema }) => Object.assign(schema[1], { type_length: length }) });
const deltas = Buffer.concat([varint(128), varint(4), varint(MOST), varint(0)]);
const text = { type: "BYTE_ARRAY", logical: "STRING", values: ["a", "b", "c"] };

const FILES = {
  "2^28 rows": claimingRows(2 ** 28),
  "2^31 rows": claimingRows(2 ** 31),
  "2^50 rows": claimingRows(2 ** 50),
  "2^28 optional rows": claimingRows(2 ** 28, { values: [1, null] }),
  "100 row groups of 2^31 rows": claimingRows(2 ** 31, {}, 100),
  "2^31 row groups": claimingList(4),
  "2^31 fields": claimingList(2),
  "a page of 2^31 entries": claimingRows(MOST, pageOf(MOST)),
  "a page of 2^28 strings": claimingRows(2 ** 28, { ...text, ...pageOf(2 ** 28) }),
  "a page that expands to 1 GiB": fileOf({
    codec: "snappy",
    editHeader: (header) => Object.assign(header, { uncompressed_page_size: 2 ** 30 }),
  }),
  "a list of 2^31 elements": fileOf({
    repetition: "repeated",
    repetitions: [0, 1, 1],
    definitions: [1, 1, 1],
    ...pageOf(MOST),
    editMetadata: (chunk) => Object.assign(chunk, { num_values: MOST }),
  }),
  "values of 1 GiB": fileOf(
    { type: "FIXED_LEN_BYTE_ARRAY", typeLength: 1, length: 1, values: [Buffer.of(1)] },
    withLength(2 ** 30),
  ),
  "2^31 lengths": fileOf({ ...text, encoding: "DELTA_LENGTH_BYTE_ARRAY", editValues: () => deltas }),
  ...Object.fromEntries(
    Object.entries({ numbers: {}, strings: text }).map(([name, column]) => [
      `a dictionary of 2^31 ${name}`,
      fileOf({
        ...column,
        encoding: "RLE_DICTIONARY",
        editDictionaryHeader: ({ dictionary_page_header: page }) => Object.assign(page, { num_values: MOST }),
      }),
    ]),
  ),
};

test("every reading function refuses a tiny file that claims huge sizes, in little memory", () => {
  const paths = Object.fromEntries(Object.entries(FILES).map(([name, file]) => [name, save(file)]));
  // Bun reserves more than this cap as it starts, so there only the program's own measure counts.
  const launcher = process.versions.bun || needsLinux ? [] : ["sh", "-c", 'ulimit -d 2000000 && exec "$@"', "sh"];
  assert.deepEqual(runProgram("hostile-files", paths, { launcher }), []);
});
