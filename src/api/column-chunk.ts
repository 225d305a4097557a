// One column chunk, page by page: its stored values and its levels, as the file has them.

import { checkBoolean, checkColumn, checkCount, checkOptions, expected } from "../base/arguments.ts";
import type { Dtype, TypedArray } from "../base/dtype.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import { encodingName, known } from "../format/codes.ts";
import { type ColumnMetadata, Metadata } from "../format/metadata.ts";
import { findLeaf } from "../format/names.ts";
import { warnIfRefused } from "../io/backend.ts";
import { notBlocking, OPEN_CHECKS, type Opened, type OpenOptions, openSource, releaseOpened } from "../io/open.ts";
import type { CacheOptions } from "../io/remote/remote-options.ts";
import { budgetOf } from "../io/remote/remote-options.ts";
import { checkSource } from "../io/source.ts";
import { type Node, type PageInfo, PagesRequest, PagesResult } from "../native/abi.ts";
import { JobBuilder, JobChain, readAll, type Steps } from "../native/job.ts";
import { type ArrayBytes, inspectArray, type NamedRegion, NO_REGION, refuseOverlap } from "../native/memory.ts";
import { runAsync, runSync } from "../native/run.ts";
import { READ_CHECKS } from "./read-options.ts";
import type { Source } from "./source-type.ts";

export interface ColumnChunkOptions extends OpenOptions {
  /** A leaf's path or index. */
  column: string | number;
  /** The row group's index. Default 0. */
  rowGroup?: number;
  /** Whether to check the pages that carry a checksum. Default true. */
  verifyChecksums?: boolean;
  /** How a remote chunk is fetched. */
  cache?: CacheOptions;
}

export interface PageHeader {
  readonly type: "DATA_PAGE" | "DATA_PAGE_V2" | "DICTIONARY_PAGE";
  /** Where the header starts in the file. */
  readonly offset: number;
  readonly encoding: string;
  /** Nulls included. */
  readonly numValues: number;
  /** Only version 2 pages give these two. */
  readonly numNulls: number | null;
  readonly numRows: number | null;
  readonly compressedSize: number;
  readonly uncompressedSize: number;
  readonly crc: number | null;
}

export interface LevelArrays {
  /**
   * Gets the values that are not null, side by side. Its type is the column's physical one. A Uint8Array takes
   * BOOLEAN (a byte each), INT96 and byte arrays.
   */
  values: TypedArray;
  /** For BYTE_ARRAY: value `i` then lies from `offsets[i]` to `offsets[i + 1]` in `values`. */
  offsets?: Int32Array;
  /** Each may be left out only where the column's maximum level is 0. */
  definitionLevels?: Int16Array | Uint16Array;
  repetitionLevels?: Int16Array | Uint16Array;
}

export interface PageReadResult {
  /** How many levels of each kind were written; 0 at the end of the chunk. */
  levels: number;
  values: number;
}

const CHECKS = {
  column: checkColumn,
  rowGroup: checkCount,
  verifyChecksums: checkBoolean,
  cache: READ_CHECKS.cache,
  ...OPEN_CHECKS,
};

/** The dtypes that hold each physical type, and how many of their elements make a value. */
function storageOf({ physicalType, typeLength }: Node): [dtypes: Dtype[], elements: number] {
  if (physicalType === "INT32") return [["int32", "uint32"], 1];
  if (physicalType === "INT64") return [["int64", "uint64"], 1];
  if (physicalType === "FLOAT" || physicalType === "DOUBLE")
    return [[physicalType === "FLOAT" ? "float32" : "float64"], 1];
  return [["uint8"], physicalType === "INT96" ? 12 : physicalType === "FIXED_LEN_BYTE_ARRAY" ? typeLength : 1];
}

function arrayOf(...dtypes: Dtype[]): (value: unknown, name: string) => ArrayBytes {
  return (value, name) => {
    const array = inspectArray(value, name);
    if (!array) throw expected(name, "a TypedArray", value);
    if (dtypes.includes(array.dtype)) return array;
    throw new ParquetError(
      "TYPE_MISMATCH",
      `${name} must be an array of ${dtypes.join(" or ")}, not of ${array.dtype}`,
    );
  };
}

function headerOf(info: PageInfo): PageHeader | null {
  if (info.type < 0) return null;
  const { offset, numValues, compressedSize, uncompressedSize } = info;
  return {
    type: info.type === 0 ? "DATA_PAGE" : info.type === 2 ? "DICTIONARY_PAGE" : "DATA_PAGE_V2",
    offset,
    encoding: encodingName(info.encoding),
    numValues,
    numNulls: known(info.numNulls),
    numRows: known(info.numRows),
    compressedSize,
    uncompressedSize,
    crc: known(info.crc),
  };
}

type Call = Pick<PagesRequest, "action"> & Partial<PagesRequest>;

/** The native side of a reader, apart from it so that it can be released after the reader is collected. */
class Chunk {
  readonly #chain = new JobChain();
  #isBusy = false;
  #isClosed = false;
  /** A failed call leaves the position unknown, so every later one fails alike. */
  #failure?: { error: unknown };
  result?: PagesResult;

  constructor(
    readonly opened: Opened,
    readonly leaf: number,
    private readonly rowGroup: number,
    private readonly options: Pick<ColumnChunkOptions, "verifyChecksums" | "signal" | "cache">,
  ) {}

  *call(call: Call, builder: JobBuilder<PagesRequest>, outputs: NamedRegion[] = []): Steps<PagesResult> {
    const { pins } = builder;
    const { info } = this.opened.file;
    if (this.#isClosed)
      throw new ParquetError("CLOSED", "the column chunk reader has been closed", { file: info.name });
    if (this.#isBusy) throw invalid("the reader's last call has not finished; await it first");
    if (this.#failure) throw this.#failure.error;
    if (info.remote && pins.isBlocking) throw notBlocking(info.name);
    refuseOverlap([...outputs, { ...pins.add(info.sourceBytes, "the source"), name: "the source" }]);
    const head: PagesRequest = {
      values: NO_REGION,
      offsets: NO_REGION,
      definitions: NO_REGION,
      repetitions: NO_REGION,
      capacity: 0,
      ...call,
      footer: info.footer.image(pins),
      file: info.handle,
      pageSizeLimit: this.opened.limits.pageSize,
      byteBudget: budgetOf(this.options),
      previousJob: this.#chain.handle,
      rowGroup: this.rowGroup,
      leaf: this.leaf,
      isFooterBorrowed: info.isFooterBorrowed,
      backend: this.opened.backend,
      verifyChecksums: this.options.verifyChecksums ?? true,
    };
    const job = builder.build("pages", head, {
      signal: this.options.signal,
      rangeSource: this.opened.fetcher,
      place: (location) => info.footer.place(location, info.name),
    });
    this.#isBusy = true;
    try {
      this.result = yield* this.#chain.perform(job, (status) => {
        warnIfRefused(this.opened.backend, status);
        return readAll(PagesResult, job.output("result"))[0];
      });
      return this.result;
    } catch (error) {
      this.#failure = { error };
      throw error;
    } finally {
      this.#isBusy = false;
      if (this.#isClosed) this.#release();
    }
  }

  close(): void {
    if (!this.#isClosed && !this.#isBusy) this.#release();
    this.#isClosed = true;
  }

  #release(): void {
    this.#chain.release();
    releaseOpened(this.opened);
  }
}

const abandoned = new FinalizationRegistry<Chunk>((chunk) => chunk.close());

export class ColumnChunkReader {
  readonly #chunk: Chunk;
  #column?: ColumnMetadata;

  /** @internal */
  constructor(chunk: Chunk) {
    this.#chunk = chunk;
    abandoned.register(this, chunk);
  }

  get column(): ColumnMetadata {
    this.#column ??= new Metadata(this.#chunk.opened.file.info.footer, false).columns[this.#chunk.leaf];
    return this.#column;
  }

  /** The data page that the next read draws from; null at the end of the chunk. */
  get page(): PageHeader | null {
    return headerOf((this.#chunk.result as PagesResult).page);
  }

  get dictionaryPage(): PageHeader | null {
    return headerOf((this.#chunk.result as PagesResult).dictionary);
  }

  /** Reads on in the current page, until it ends or an array is full. Dictionary indices are looked up. */
  read(arrays: LevelArrays): Promise<PageReadResult> {
    return runAsync(this.#read(arrays, false));
  }

  readSync(arrays: LevelArrays): PageReadResult {
    return runSync(this.#read(arrays, true));
  }

  /** Passes the rest of the current page without decoding it, and returns the next page's header. */
  skipPage(): Promise<PageHeader | null> {
    return runAsync(this.#skip(false));
  }

  skipPageSync(): PageHeader | null {
    return runSync(this.#skip(true));
  }

  /** A call that has begun still finishes. Closing twice is harmless. */
  close(): void {
    this.#chunk.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  *#skip(isSync: boolean): Steps<PageHeader | null> {
    yield* this.#chunk.call({ action: "skip" }, new JobBuilder(PagesRequest, isSync));
    return this.page;
  }

  *#read(given: LevelArrays, isSync: boolean): Steps<PageReadResult> {
    const { opened, leaf: index } = this.#chunk;
    const leaf = opened.file.info.footer.leaf(index);
    const [dtypes, elements] = storageOf(leaf);
    const levels = arrayOf("int16", "uint16");
    const arrays = checkOptions(
      given,
      { values: arrayOf(...dtypes), offsets: arrayOf("int32"), definitionLevels: levels, repetitionLevels: levels },
      "read",
    );
    const { values, offsets, definitionLevels, repetitionLevels } = arrays;
    const isByteArray = leaf.physicalType === "BYTE_ARRAY";
    if (!values) throw invalid("read needs `values`");
    if (isByteArray !== (offsets !== undefined))
      throw invalid("`offsets` goes with a BYTE_ARRAY column, and with no other");
    if (!definitionLevels && leaf.maxDefinitionLevel > 0)
      throw invalid("this column needs `definitionLevels`, which show where its values belong");
    if (!repetitionLevels && leaf.maxRepetitionLevel > 0)
      throw invalid("this column needs `repetitionLevels`, which show where its rows begin");
    const valueCapacity = offsets ? offsets.length - 1 : Math.floor(values.length / Math.max(1, elements));
    const capacity = Math.min(
      valueCapacity,
      definitionLevels?.length ?? Infinity,
      repetitionLevels?.length ?? Infinity,
    );
    if (capacity < 1) throw new ParquetError("TARGET_TOO_SMALL", "the arrays have no room for even one value");

    const builder = new JobBuilder(PagesRequest, isSync);
    const regionOf = (name: keyof LevelArrays): NamedRegion => ({
      ...builder.pins.add(arrays[name], name),
      name: `\`${name}\``,
    });
    const regions = {
      values: regionOf("values"),
      offsets: regionOf("offsets"),
      definitions: regionOf("definitionLevels"),
      repetitions: regionOf("repetitionLevels"),
    };
    const result = yield* this.#chunk.call({ action: "read", capacity, ...regions }, builder, Object.values(regions));
    if (result.needed > 0)
      throw new ParquetError(
        "TARGET_TOO_SMALL",
        `the next value has ${result.needed} bytes, and \`values\` has ${values.length}; read again with a larger one`,
      );
    return { levels: result.levelCount, values: result.values };
  }
}

function* openSteps(source: Source, given: ColumnChunkOptions, isSync: boolean): Steps<ColumnChunkReader> {
  const options = checkOptions(given, CHECKS, "openColumnChunk");
  const { column, rowGroup = 0 } = options;
  if (column === undefined) throw invalid("openColumnChunk needs the option `column`");
  const opened = yield* openSource(checkSource(source), options, { isSync, keeps: "footer" });
  const { footer, name } = opened.file.info;
  let chunk: Chunk | undefined;
  try {
    footer.checkRowGroup(rowGroup, name);
    chunk = new Chunk(opened, findLeaf(footer, column, name), rowGroup, options);
    yield* chunk.call({ action: "open" }, new JobBuilder(PagesRequest, isSync));
    return new ColumnChunkReader(chunk);
  } catch (error) {
    if (chunk) chunk.close();
    else releaseOpened(opened);
    throw error;
  }
}

/**
 * Opens one column of one row group at its first data page. Close the reader when done.
 *
 * @example
 * import { openColumnChunk } from "bunquet/pages";
 *
 * const reader = await openColumnChunk("features.parquet", { column: "x", rowGroup: 0 });
 * const arrays = { values: new Float32Array(1024), definitionLevels: new Int16Array(1024) };
 * const { values } = await reader.read(arrays);
 * console.log(arrays.values.subarray(0, values));
 * reader.close();
 */
export function openColumnChunk(source: Source, options: ColumnChunkOptions): Promise<ColumnChunkReader> {
  return runAsync(openSteps(source, options, false));
}

/**
 * Opens one column of one row group at its first data page, and blocks until it is open. Close the reader when done.
 *
 * @example
 * import { openColumnChunkSync } from "bunquet/pages";
 *
 * const reader = openColumnChunkSync("features.parquet", { column: "x" });
 * for (let page = reader.page; page; page = reader.skipPageSync()) console.log(page.encoding, page.numValues);
 * reader.close();
 */
export function openColumnChunkSync(source: Source, options: ColumnChunkOptions): ColumnChunkReader {
  return runSync(openSteps(source, options, true));
}
