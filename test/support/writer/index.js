// A Parquet writer that shares nothing with the library, and can write odd and wrong files on purpose.
export { CODECS } from "./codecs.js";
export { ENCODINGS } from "./encodings.js";
export { WrittenFile, writeParquet } from "./file.js";
export { flatFile, pageWithNulls } from "./flat.js";
export { pageOfEntries, recordFile, shred } from "./records.js";
export { decimal, integer, leavesOf, time, timestamp } from "./schema.js";
