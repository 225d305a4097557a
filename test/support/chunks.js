// Draining a reader of bunquet/pages.

import { bytesOf } from "./cells.js";
import { valueBytes } from "./writer/encodings.js";

const ARRAYS = { INT32: Int32Array, INT64: BigInt64Array, FLOAT: Float32Array, DOUBLE: Float64Array };

/** Of a value that a Uint8Array takes. */
const widthOf = ({ type, length }) => ({ BOOLEAN: 1, INT96: 12 })[type] ?? length;

/** Arrays for `capacity` entries of a leaf of the writer's schema, and for `bytes` of its byte arrays. */
export function arraysFor(leaf, capacity, bytes = 4096) {
  const levels = { definitionLevels: new Uint16Array(capacity), repetitionLevels: new Int16Array(capacity) };
  if (leaf.type === "BYTE_ARRAY")
    return { ...levels, values: new Uint8Array(bytes), offsets: new Int32Array(capacity + 1) };
  return {
    ...levels,
    values: leaf.type in ARRAYS ? new ARRAYS[leaf.type](capacity) : new Uint8Array(capacity * widthOf(leaf)),
  };
}

/** Reads the rest of the current page. The values come as the hexadecimal of their bytes. */
export async function readPage(reader, leaf, arrays, read = "read") {
  const page = { definitions: [], repetitions: [], values: [] };
  const { offset } = reader.page;
  const width = leaf.type in ARRAYS ? arrays.values.BYTES_PER_ELEMENT : widthOf(leaf);
  const startOf = (i) => arrays.offsets?.[i] ?? i * width;
  while (reader.page?.offset === offset) {
    const { levels, values } = await reader[read](arrays);
    if (levels === 0) throw new Error("a read within a page brought nothing");
    page.definitions.push(...arrays.definitionLevels.subarray(0, levels));
    page.repetitions.push(...arrays.repetitionLevels.subarray(0, levels));
    for (let i = 0; i < values; i++)
      page.values.push(bytesOf(arrays.values).toString("hex", startOf(i), startOf(i + 1)));
  }
  return page;
}

/** What `readPage` must give for a page that the writer was given. */
export function pageAsRead(leaf, { definitions, repetitions, values }) {
  return { definitions, repetitions, values: values.map((value) => valueBytes(leaf, value).toString("hex")) };
}
