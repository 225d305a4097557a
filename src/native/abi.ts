// Generated from zig-src/base/abi.zig by `npm run build`. Do not edit.
// biome-ignore-all format: generated

/** Writes one kind of struct into a buffer. */
export interface StructWriter<T> {
  readonly size: number;
  write(view: DataView, at: number, value: T): void;
}

/** Reads one kind of struct from a buffer. */
export interface StructReader<T> {
  readonly size: number;
  read(view: DataView, at: number): T;
}

const HIGH = 2 ** 32;

function read64(view: DataView, at: number): number {
  return view.getInt32(at + 4, true) * HIGH + view.getUint32(at, true);
}

export function write64(view: DataView, at: number, value: number): void {
  view.setUint32(at, value >>> 0, true);
  view.setInt32(at + 4, Math.floor(value / HIGH), true);
}

export const VERSION = 4258299895;
export const NONE = 4294967295;
export const MOST_TARGET_COLUMNS = 4194304;
export const MOST_CATEGORIES = 16777216;
export const DEEPEST_SCHEMA = 400;

export interface Region {
  address: number;
  length: number;
}
export const Region: StructWriter<Region> = {
  size: 16,
  write(view, at, value) {
    write64(view, at + 0, value.address);
    write64(view, at + 8, value.length);
  },
};

export interface Span {
  offset: number;
  count: number;
}
export const Span: StructReader<Span> & StructWriter<Span> = {
  size: 8,
  read: (view, at) => ({
    offset: view.getUint32(at + 0, true),
    count: view.getUint32(at + 4, true),
  }),
  write(view, at, value) {
    view.setUint32(at + 0, value.offset, true);
    view.setUint32(at + 4, value.count, true);
  },
};

export const Dtype = ["float16", "float32", "float64", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"] as const;
export type Dtype = (typeof Dtype)[number];

export const JobKind = ["open", "matrix", "table", "prune", "list_lengths", "pages", "prefetch", "transpose", "index", "check", "chunks", "key_values", "geospatial_statistics", "fields", "concat", "unify", "take", "encode", "store", "text", "narrow", "file_system"] as const;
export type JobKind = (typeof JobKind)[number];

export const JobState = ["running", "needs_space", "needs_bytes", "done", "failed", "cancelled"] as const;
export type JobState = (typeof JobState)[number];

export const ErrorCode = ["NOT_PARQUET", "CORRUPT", "UNSUPPORTED", "IO", "INVALID_ARGUMENT", "TYPE_MISMATCH", "NULL_VALUE", "STALE_METADATA", "LIMIT_EXCEEDED", "CLOSED"] as const;
export type ErrorCode = (typeof ErrorCode)[number];

export const Output = ["message", "result", "fetch_ranges", "summary", "chunk_offsets", "thrift", "key_values"] as const;
export type Output = (typeof Output)[number];

export interface Counters {
  bytesRead: number;
  bytesDirect: number;
  requests: number;
  pagesTotal: number;
  pagesRead: number;
  rowsDone: number;
}
export const Counters: StructReader<Counters> = {
  size: 48,
  read: (view, at) => ({
    bytesRead: read64(view, at + 0),
    bytesDirect: read64(view, at + 8),
    requests: read64(view, at + 16),
    pagesTotal: read64(view, at + 24),
    pagesRead: read64(view, at + 32),
    rowsDone: read64(view, at + 40),
  }),
};

export interface Location {
  row: number;
  leaf: number;
  rowGroup: number;
}
export const Location: StructReader<Location> = {
  size: 16,
  read: (view, at) => ({
    row: read64(view, at + 0),
    leaf: view.getUint32(at + 8, true),
    rowGroup: view.getUint32(at + 12, true),
  }),
};

export interface Status {
  counters: Counters;
  location: Location;
  fileVersion: bigint;
  file: number;
  fallbackErrno: number;
  backend: Backend;
  code: ErrorCode;
}
export const Status: StructReader<Status> = {
  size: 88,
  read: (view, at) => ({
    counters: Counters.read(view, at + 0),
    location: Location.read(view, at + 48),
    fileVersion: view.getBigUint64(at + 64, true),
    file: view.getUint32(at + 72, true),
    fallbackErrno: view.getUint32(at + 76, true),
    backend: Backend[view.getUint8(at + 80)],
    code: ErrorCode[view.getUint8(at + 81)],
  }),
};

export const Backend = ["pread", "mmap", "io_uring", "io_uring_odirect"] as const;
export type Backend = (typeof Backend)[number];

export const SourceKind = ["absent", "path", "descriptor", "bytes", "file", "remote"] as const;
export type SourceKind = (typeof SourceKind)[number];

export interface SourceSpec {
  bytes: Region;
  size: number;
  path: Span;
  number: number;
  kind: SourceKind;
}
export const SourceSpec: StructWriter<SourceSpec> = {
  size: 40,
  write(view, at, value) {
    Region.write(view, at + 0, value.bytes);
    write64(view, at + 16, value.size);
    Span.write(view, at + 24, value.path);
    view.setUint32(at + 32, value.number, true);
    view.setUint8(at + 36, SourceKind.indexOf(value.kind));
  },
};

export interface FetchRange {
  start: number;
  end: number;
  priority: number;
}
export const FetchRange: StructReader<FetchRange> = {
  size: 24,
  read: (view, at) => ({
    start: read64(view, at + 0),
    end: read64(view, at + 8),
    priority: view.getUint8(at + 16),
  }),
};

export interface FetchedRegion {
  offset: number;
  region: Region;
}
export const FetchedRegion: StructWriter<FetchedRegion> = {
  size: 24,
  write(view, at, value) {
    write64(view, at + 0, value.offset);
    Region.write(view, at + 8, value.region);
  },
};

export interface FooterImage {
  summary: Region;
  chunkOffsets: Region;
  thrift: Region;
}
export const FooterImage: StructWriter<FooterImage> = {
  size: 48,
  write(view, at, value) {
    Region.write(view, at + 0, value.summary);
    Region.write(view, at + 16, value.chunkOffsets);
    Region.write(view, at + 32, value.thrift);
  },
};

export const FooterMode = ["check", "lazy", "whole"] as const;
export type FooterMode = (typeof FooterMode)[number];

export interface OpenRequest {
  source: SourceSpec;
  index: SourceSpec;
  given: FooterImage;
  footerSizeLimit: number;
  mode: FooterMode;
  wantsTail: boolean;
  backend: Backend;
}
export const OpenRequest: StructWriter<OpenRequest> = {
  size: 144,
  write(view, at, value) {
    SourceSpec.write(view, at + 0, value.source);
    SourceSpec.write(view, at + 40, value.index);
    FooterImage.write(view, at + 80, value.given);
    write64(view, at + 128, value.footerSizeLimit);
    view.setUint8(at + 136, FooterMode.indexOf(value.mode));
    view.setUint8(at + 137, value.wantsTail ? 1 : 0);
    view.setUint8(at + 138, Backend.indexOf(value.backend));
  },
};

export const PhysicalType = ["BOOLEAN", "INT32", "INT64", "INT96", "FLOAT", "DOUBLE", "BYTE_ARRAY", "FIXED_LEN_BYTE_ARRAY", "GROUP", "UNKNOWN"] as const;
export type PhysicalType = (typeof PhysicalType)[number];

export const Repetition = ["required", "optional", "repeated"] as const;
export type Repetition = (typeof Repetition)[number];

export const LogicalType = ["NONE", "STRING", "MAP", "MAP_KEY_VALUE", "LIST", "ENUM", "DECIMAL", "DATE", "TIME", "TIMESTAMP", "INTERVAL", "INT", "UNKNOWN", "JSON", "BSON", "UUID", "FLOAT16", "VARIANT", "GEOMETRY", "GEOGRAPHY", "FILE"] as const;
export type LogicalType = (typeof LogicalType)[number];

export const TimeUnit = ["MILLIS", "MICROS", "NANOS"] as const;
export type TimeUnit = (typeof TimeUnit)[number];

export const NumberKind = ["not_a_number", "boolean", "int32", "uint8", "uint16", "uint32", "int64", "uint64", "float16", "float32", "float64", "int96", "decimal"] as const;
export type NumberKind = (typeof NumberKind)[number];

export const CalendarZone = ["fixed", "regional", "unstated"] as const;
export type CalendarZone = (typeof CalendarZone)[number];

export interface Node {
  parent: number;
  childCount: number;
  typeLength: number;
  precision: number;
  scale: number;
  fieldId: number;
  maxDefinitionLevel: number;
  maxRepetitionLevel: number;
  elementDefinitionLevel: number;
  hasFieldId: boolean;
  repetition: Repetition;
  physicalType: PhysicalType;
  logicalType: LogicalType;
  timeUnit: TimeUnit;
  isUtc: boolean;
  bitWidth: number;
  isSigned: boolean;
  number: NumberKind;
  hasKnownOrder: boolean;
  isLegacyCalendar: boolean;
  calendarZone: CalendarZone;
  calendarOffset: number;
}
export const Node: StructReader<Node> & StructWriter<Node> = {
  size: 44,
  read: (view, at) => ({
    parent: view.getUint32(at + 0, true),
    childCount: view.getUint32(at + 4, true),
    typeLength: view.getUint32(at + 8, true),
    precision: view.getInt32(at + 12, true),
    scale: view.getInt32(at + 16, true),
    fieldId: view.getInt32(at + 20, true),
    maxDefinitionLevel: view.getUint16(at + 24, true),
    maxRepetitionLevel: view.getUint16(at + 26, true),
    elementDefinitionLevel: view.getUint16(at + 28, true),
    hasFieldId: view.getUint8(at + 30) !== 0,
    repetition: Repetition[view.getUint8(at + 31)],
    physicalType: PhysicalType[view.getUint8(at + 32)],
    logicalType: LogicalType[view.getUint8(at + 33)],
    timeUnit: TimeUnit[view.getUint8(at + 34)],
    isUtc: view.getUint8(at + 35) !== 0,
    bitWidth: view.getUint8(at + 36),
    isSigned: view.getUint8(at + 37) !== 0,
    number: NumberKind[view.getUint8(at + 38)],
    hasKnownOrder: view.getUint8(at + 39) !== 0,
    isLegacyCalendar: view.getUint8(at + 40) !== 0,
    calendarZone: CalendarZone[view.getUint8(at + 41)],
    calendarOffset: view.getInt16(at + 42, true),
  }),
  write(view, at, value) {
    view.setUint32(at + 0, value.parent, true);
    view.setUint32(at + 4, value.childCount, true);
    view.setUint32(at + 8, value.typeLength, true);
    view.setInt32(at + 12, value.precision, true);
    view.setInt32(at + 16, value.scale, true);
    view.setInt32(at + 20, value.fieldId, true);
    view.setUint16(at + 24, value.maxDefinitionLevel, true);
    view.setUint16(at + 26, value.maxRepetitionLevel, true);
    view.setUint16(at + 28, value.elementDefinitionLevel, true);
    view.setUint8(at + 30, value.hasFieldId ? 1 : 0);
    view.setUint8(at + 31, Repetition.indexOf(value.repetition));
    view.setUint8(at + 32, PhysicalType.indexOf(value.physicalType));
    view.setUint8(at + 33, LogicalType.indexOf(value.logicalType));
    view.setUint8(at + 34, TimeUnit.indexOf(value.timeUnit));
    view.setUint8(at + 35, value.isUtc ? 1 : 0);
    view.setUint8(at + 36, value.bitWidth);
    view.setUint8(at + 37, value.isSigned ? 1 : 0);
    view.setUint8(at + 38, NumberKind.indexOf(value.number));
    view.setUint8(at + 39, value.hasKnownOrder ? 1 : 0);
    view.setUint8(at + 40, value.isLegacyCalendar ? 1 : 0);
    view.setUint8(at + 41, CalendarZone.indexOf(value.calendarZone));
    view.setInt16(at + 42, value.calendarOffset, true);
  },
};
export const NODE_PARENT_OFFSET = 0;
export const NODE_LOGICAL_TYPE_OFFSET = 33;
export const NODE_NUMBER_OFFSET = 38;
export const NODE_MAX_REPETITION_LEVEL_OFFSET = 26;

export interface SortingColumn {
  leaf: number;
  descending: boolean;
  nullsFirst: boolean;
}
export const SortingColumn: StructReader<SortingColumn> & StructWriter<SortingColumn> = {
  size: 8,
  read: (view, at) => ({
    leaf: view.getUint32(at + 0, true),
    descending: view.getUint8(at + 4) !== 0,
    nullsFirst: view.getUint8(at + 5) !== 0,
  }),
  write(view, at, value) {
    view.setUint32(at + 0, value.leaf, true);
    view.setUint8(at + 4, value.descending ? 1 : 0);
    view.setUint8(at + 5, value.nullsFirst ? 1 : 0);
  },
};

export interface RowGroup {
  rows: number;
  totalByteSize: number;
  sortingColumns: Span;
}
export const RowGroup: StructReader<RowGroup> & StructWriter<RowGroup> = {
  size: 24,
  read: (view, at) => ({
    rows: read64(view, at + 0),
    totalByteSize: read64(view, at + 8),
    sortingColumns: Span.read(view, at + 16),
  }),
  write(view, at, value) {
    write64(view, at + 0, value.rows);
    write64(view, at + 8, value.totalByteSize);
    Span.write(view, at + 16, value.sortingColumns);
  },
};

export interface Summary {
  fileSize: number;
  footerLength: number;
  nodes: Span;
  leaves: Span;
  rowGroups: Span;
  sortingColumns: Span;
  names: Span;
  nameStarts: Span;
  geospatial: Span;
  createdBy: Span;
  keyValues: Span;
}
export const Summary: StructReader<Summary> & StructWriter<Summary> = {
  size: 88,
  read: (view, at) => ({
    fileSize: read64(view, at + 0),
    footerLength: view.getUint32(at + 8, true),
    nodes: Span.read(view, at + 12),
    leaves: Span.read(view, at + 20),
    rowGroups: Span.read(view, at + 28),
    sortingColumns: Span.read(view, at + 36),
    names: Span.read(view, at + 44),
    nameStarts: Span.read(view, at + 52),
    geospatial: Span.read(view, at + 60),
    createdBy: Span.read(view, at + 68),
    keyValues: Span.read(view, at + 76),
  }),
  write(view, at, value) {
    write64(view, at + 0, value.fileSize);
    view.setUint32(at + 8, value.footerLength, true);
    Span.write(view, at + 12, value.nodes);
    Span.write(view, at + 20, value.leaves);
    Span.write(view, at + 28, value.rowGroups);
    Span.write(view, at + 36, value.sortingColumns);
    Span.write(view, at + 44, value.names);
    Span.write(view, at + 52, value.nameStarts);
    Span.write(view, at + 60, value.geospatial);
    Span.write(view, at + 68, value.createdBy);
    Span.write(view, at + 76, value.keyValues);
  },
};

export interface Segment {
  firstRow: number;
  rows: number;
  targetRow: number;
  mask: Region;
  rowGroup: number;
}
export const Segment: StructWriter<Segment> = {
  size: 48,
  write(view, at, value) {
    write64(view, at + 0, value.firstRow);
    write64(view, at + 8, value.rows);
    write64(view, at + 16, value.targetRow);
    Region.write(view, at + 24, value.mask);
    view.setUint32(at + 40, value.rowGroup, true);
  },
};

export interface TargetColumn {
  region: Region;
  offset: number;
  rowStride: number;
}
export const TargetColumn: StructWriter<TargetColumn> = {
  size: 32,
  write(view, at, value) {
    Region.write(view, at + 0, value.region);
    write64(view, at + 16, value.offset);
    write64(view, at + 24, value.rowStride);
  },
};
export const TARGET_COLUMN_OFFSET_OFFSET = 16;

export interface MatrixLeaf {
  validity: Region;
  fill: bigint;
  padding: bigint;
  leaf: number;
  target: number;
  targetCount: number;
  dtype: Dtype;
  allowsNulls: boolean;
  round: boolean;
  isPadded: boolean;
  hasCategories: boolean;
}
export const MatrixLeaf: StructWriter<MatrixLeaf> = {
  size: 56,
  write(view, at, value) {
    Region.write(view, at + 0, value.validity);
    view.setBigUint64(at + 16, value.fill, true);
    view.setBigUint64(at + 24, value.padding, true);
    view.setUint32(at + 32, value.leaf, true);
    view.setUint32(at + 36, value.target, true);
    view.setUint32(at + 40, value.targetCount, true);
    view.setUint8(at + 44, Dtype.indexOf(value.dtype));
    view.setUint8(at + 45, value.allowsNulls ? 1 : 0);
    view.setUint8(at + 46, value.round ? 1 : 0);
    view.setUint8(at + 47, value.isPadded ? 1 : 0);
    view.setUint8(at + 48, value.hasCategories ? 1 : 0);
  },
};
export const MATRIX_LEAF_INDEX_OFFSET = 32;
export const MATRIX_LEAF_TARGET_OFFSET = 36;
export const MATRIX_LEAF_TARGET_COUNT_OFFSET = 40;

export const BufferKind = ["validity", "list_offsets", "numbers", "stored", "wide_integers", "booleans", "matches", "indices", "codes", "byte_offsets", "bytes"] as const;
export type BufferKind = (typeof BufferKind)[number];

export interface BufferSpec {
  region: Region;
  width: number;
  slotRepetition: number;
  slotDefinition: number;
  definition: number;
  kind: BufferKind;
  dtype: Dtype;
}
export const BufferSpec: StructWriter<BufferSpec> = {
  size: 32,
  write(view, at, value) {
    Region.write(view, at + 0, value.region);
    view.setUint32(at + 16, value.width, true);
    view.setUint16(at + 20, value.slotRepetition, true);
    view.setUint16(at + 22, value.slotDefinition, true);
    view.setUint16(at + 24, value.definition, true);
    view.setUint8(at + 26, BufferKind.indexOf(value.kind));
    view.setUint8(at + 27, Dtype.indexOf(value.dtype));
  },
};

export interface BufferSize {
  items: number;
  count: number;
  needsSpace: boolean;
}
export const BufferSize: StructReader<BufferSize> = {
  size: 24,
  read: (view, at) => ({
    items: read64(view, at + 0),
    count: read64(view, at + 8),
    needsSpace: view.getUint8(at + 16) !== 0,
  }),
};

export interface TableLeaf {
  leaf: number;
  firstBuffer: number;
  bufferCount: number;
}
export const TableLeaf: StructWriter<TableLeaf> = {
  size: 12,
  write(view, at, value) {
    view.setUint32(at + 0, value.leaf, true);
    view.setUint32(at + 4, value.firstBuffer, true);
    view.setUint32(at + 8, value.bufferCount, true);
  },
};

export interface Strings {
  bytes: Span;
  ends: Span;
}
export const Strings: StructWriter<Strings> = {
  size: 16,
  write(view, at, value) {
    Span.write(view, at + 0, value.bytes);
    Span.write(view, at + 8, value.ends);
  },
};

export const TestKind = ["presence", "ranges", "contains", "lacks"] as const;
export type TestKind = (typeof TestKind)[number];

export interface Test {
  keys: Strings;
  points: Strings;
  leaf: number;
  kind: TestKind;
  passesNan: boolean;
}
export const Test: StructWriter<Test> = {
  size: 40,
  write(view, at, value) {
    Strings.write(view, at + 0, value.keys);
    Strings.write(view, at + 16, value.points);
    view.setUint32(at + 32, value.leaf, true);
    view.setUint8(at + 36, TestKind.indexOf(value.kind));
    view.setUint8(at + 37, value.passesNan ? 1 : 0);
  },
};

export const PruningSource = ["statistics", "bloom_filter", "dictionary", "page_index"] as const;
export type PruningSource = (typeof PruningSource)[number];

export interface PrunedRows {
  firstRow: number;
  rows: number;
  rowGroup: number;
  testIndex: number;
}
export const PrunedRows: StructReader<PrunedRows> = {
  size: 24,
  read: (view, at) => ({
    firstRow: read64(view, at + 0),
    rows: read64(view, at + 8),
    rowGroup: view.getUint32(at + 16, true),
    testIndex: view.getUint32(at + 20, true),
  }),
};

export interface Narrowing {
  from: Region;
  to: Region;
  rows: number;
  firstMatch: number;
}
export const Narrowing: StructWriter<Narrowing> = {
  size: 48,
  write(view, at, value) {
    Region.write(view, at + 0, value.from);
    Region.write(view, at + 16, value.to);
    write64(view, at + 32, value.rows);
    write64(view, at + 40, value.firstMatch);
  },
};

export interface NarrowRequest {
  matches: Region;
  narrowings: Span;
  threads: number;
}
export const NarrowRequest: StructWriter<NarrowRequest> = {
  size: 32,
  write(view, at, value) {
    Region.write(view, at + 0, value.matches);
    Span.write(view, at + 16, value.narrowings);
    view.setUint32(at + 24, value.threads, true);
  },
};

export interface IoOptions {
  holeSizeLimit: number;
  rangeSizeLimit: number;
  byteBudget: number;
  pageSizeLimit: number;
  backend: Backend;
  prefetch: boolean;
  preBuffer: boolean;
  lazy: boolean;
}
export const IoOptions: StructWriter<IoOptions> = {
  size: 40,
  write(view, at, value) {
    write64(view, at + 0, value.holeSizeLimit);
    write64(view, at + 8, value.rangeSizeLimit);
    write64(view, at + 16, value.byteBudget);
    write64(view, at + 24, value.pageSizeLimit);
    view.setUint8(at + 32, Backend.indexOf(value.backend));
    view.setUint8(at + 33, value.prefetch ? 1 : 0);
    view.setUint8(at + 34, value.preBuffer ? 1 : 0);
    view.setUint8(at + 35, value.lazy ? 1 : 0);
  },
};

export interface ReadRequest {
  footer: FooterImage;
  io: IoOptions;
  stagingLimit: number;
  segments: Span;
  leaves: Span;
  targets: Span;
  tests: Span;
  listShapes: Span;
  categories: Span;
  file: number;
  previousJob: number;
  keepsReaders: boolean;
  threads: number;
  isFooterBorrowed: boolean;
  isTargetFresh: boolean;
  isTargetShared: boolean;
  verifyChecksums: boolean;
  reportsProgress: boolean;
  usesPageIndex: boolean;
  pruningSource: PruningSource;
}
export const ReadRequest: StructWriter<ReadRequest> = {
  size: 168,
  write(view, at, value) {
    FooterImage.write(view, at + 0, value.footer);
    IoOptions.write(view, at + 48, value.io);
    write64(view, at + 88, value.stagingLimit);
    Span.write(view, at + 96, value.segments);
    Span.write(view, at + 104, value.leaves);
    Span.write(view, at + 112, value.targets);
    Span.write(view, at + 120, value.tests);
    Span.write(view, at + 128, value.listShapes);
    Span.write(view, at + 136, value.categories);
    view.setUint32(at + 144, value.file, true);
    view.setUint32(at + 148, value.previousJob, true);
    view.setUint8(at + 152, value.keepsReaders ? 1 : 0);
    view.setUint32(at + 156, value.threads, true);
    view.setUint8(at + 160, value.isFooterBorrowed ? 1 : 0);
    view.setUint8(at + 161, value.isTargetFresh ? 1 : 0);
    view.setUint8(at + 162, value.isTargetShared ? 1 : 0);
    view.setUint8(at + 163, value.verifyChecksums ? 1 : 0);
    view.setUint8(at + 164, value.reportsProgress ? 1 : 0);
    view.setUint8(at + 165, value.usesPageIndex ? 1 : 0);
    view.setUint8(at + 166, PruningSource.indexOf(value.pruningSource));
  },
};

export interface Strided {
  region: Region;
  rowStride: number;
  columnStride: number;
}
export const Strided: StructWriter<Strided> = {
  size: 32,
  write(view, at, value) {
    Region.write(view, at + 0, value.region);
    write64(view, at + 16, value.rowStride);
    write64(view, at + 24, value.columnStride);
  },
};

export interface TransposeRequest {
  from: Strided;
  to: Strided;
  rows: number;
  columns: number;
  rowIndices: Span;
  dtype: Dtype;
}
export const TransposeRequest: StructWriter<TransposeRequest> = {
  size: 96,
  write(view, at, value) {
    Strided.write(view, at + 0, value.from);
    Strided.write(view, at + 32, value.to);
    write64(view, at + 64, value.rows);
    write64(view, at + 72, value.columns);
    Span.write(view, at + 80, value.rowIndices);
    view.setUint8(at + 88, Dtype.indexOf(value.dtype));
  },
};

export interface BufferCopy {
  from: Region;
  to: Region;
  addend: number;
  isLastUse: boolean;
}
export const BufferCopy: StructWriter<BufferCopy> = {
  size: 40,
  write(view, at, value) {
    Region.write(view, at + 0, value.from);
    Region.write(view, at + 16, value.to);
    view.setUint32(at + 32, value.addend, true);
    view.setUint8(at + 36, value.isLastUse ? 1 : 0);
  },
};

export interface ConcatRequest {
  copies: Span;
  targets: Span;
  threads: number;
}
export const ConcatRequest: StructWriter<ConcatRequest> = {
  size: 20,
  write(view, at, value) {
    Span.write(view, at + 0, value.copies);
    Span.write(view, at + 8, value.targets);
    view.setUint32(at + 16, value.threads, true);
  },
};

export interface UnifyRequest {
  offsets: Region;
  bytes: Region;
  codes: Region;
  validity: Region;
  threads: number;
}
export const UnifyRequest: StructWriter<UnifyRequest> = {
  size: 72,
  write(view, at, value) {
    Region.write(view, at + 0, value.offsets);
    Region.write(view, at + 16, value.bytes);
    Region.write(view, at + 32, value.codes);
    Region.write(view, at + 48, value.validity);
    view.setUint32(at + 64, value.threads, true);
  },
};

export interface TakeRequest {
  source: Region;
  batches: Region;
  order: Region;
  seed: bigint;
  sourceRows: number;
  sourceStride: number;
  firstRow: number;
  rows: number;
  columns: number;
  batchRows: number;
  threads: number;
  dtype: Dtype;
  isOrderDrawn: boolean;
  isRowMajor: boolean;
  areBatchesFresh: boolean;
}
export const TakeRequest: StructWriter<TakeRequest> = {
  size: 112,
  write(view, at, value) {
    Region.write(view, at + 0, value.source);
    Region.write(view, at + 16, value.batches);
    Region.write(view, at + 32, value.order);
    view.setBigUint64(at + 48, value.seed, true);
    write64(view, at + 56, value.sourceRows);
    write64(view, at + 64, value.sourceStride);
    write64(view, at + 72, value.firstRow);
    write64(view, at + 80, value.rows);
    write64(view, at + 88, value.columns);
    write64(view, at + 96, value.batchRows);
    view.setUint32(at + 104, value.threads, true);
    view.setUint8(at + 108, Dtype.indexOf(value.dtype));
    view.setUint8(at + 109, value.isOrderDrawn ? 1 : 0);
    view.setUint8(at + 110, value.isRowMajor ? 1 : 0);
    view.setUint8(at + 111, value.areBatchesFresh ? 1 : 0);
  },
};

export interface FooterRequest {
  footer: FooterImage;
  file: number;
}
export const FooterRequest: StructWriter<FooterRequest> = {
  size: 56,
  write(view, at, value) {
    FooterImage.write(view, at + 0, value.footer);
    view.setUint32(at + 48, value.file, true);
  },
};

export interface ChunksRequest {
  footer: FooterImage;
  rowGroup: number;
}
export const ChunksRequest: StructWriter<ChunksRequest> = {
  size: 56,
  write(view, at, value) {
    FooterImage.write(view, at + 0, value.footer);
    view.setUint32(at + 48, value.rowGroup, true);
  },
};

export interface ColumnMetadata {
  numValues: number;
  totalCompressedSize: number;
  totalUncompressedSize: number;
  dataPageOffset: number;
  dictionaryPageOffset: number;
  indexPageOffset: number;
  bloomFilterOffset: number;
  bloomFilterLength: number;
  nullCount: number;
  distinctCount: number;
  unencodedByteArrayDataBytes: number;
  minChange: number;
  maxChange: number;
  min: Span;
  max: Span;
  keyValues: Span;
  geospatialStatistics: Span;
  encodings: Span;
  repetitionLevelHistogram: Span;
  definitionLevelHistogram: Span;
  codec: number;
}
export const ColumnMetadata: StructReader<ColumnMetadata> = {
  size: 168,
  read: (view, at) => ({
    numValues: read64(view, at + 0),
    totalCompressedSize: read64(view, at + 8),
    totalUncompressedSize: read64(view, at + 16),
    dataPageOffset: read64(view, at + 24),
    dictionaryPageOffset: read64(view, at + 32),
    indexPageOffset: read64(view, at + 40),
    bloomFilterOffset: read64(view, at + 48),
    bloomFilterLength: read64(view, at + 56),
    nullCount: read64(view, at + 64),
    distinctCount: read64(view, at + 72),
    unencodedByteArrayDataBytes: read64(view, at + 80),
    minChange: read64(view, at + 88),
    maxChange: read64(view, at + 96),
    min: Span.read(view, at + 104),
    max: Span.read(view, at + 112),
    keyValues: Span.read(view, at + 120),
    geospatialStatistics: Span.read(view, at + 128),
    encodings: Span.read(view, at + 136),
    repetitionLevelHistogram: Span.read(view, at + 144),
    definitionLevelHistogram: Span.read(view, at + 152),
    codec: view.getInt32(at + 160, true),
  }),
};

export interface FieldsRequest {
  summary: Region;
  names: Span;
}
export const FieldsRequest: StructWriter<FieldsRequest> = {
  size: 24,
  write(view, at, value) {
    Region.write(view, at + 0, value.summary);
    Span.write(view, at + 16, value.names);
  },
};

export interface KeyValuesRequest {
  list: Region;
}
export const KeyValuesRequest: StructWriter<KeyValuesRequest> = {
  size: 16,
  write(view, at, value) {
    Region.write(view, at + 0, value.list);
  },
};

export interface GeospatialRequest {
  statistics: Region;
}
export const GeospatialRequest: StructWriter<GeospatialRequest> = {
  size: 16,
  write(view, at, value) {
    Region.write(view, at + 0, value.statistics);
  },
};

export interface KeyValue {
  key: Span;
  value: Span;
}
export const KeyValue: StructReader<KeyValue> & StructWriter<KeyValue> = {
  size: 16,
  read: (view, at) => ({
    key: Span.read(view, at + 0),
    value: Span.read(view, at + 8),
  }),
  write(view, at, value) {
    Span.write(view, at + 0, value.key);
    Span.write(view, at + 8, value.value);
  },
};

export const PagesAction = ["open", "read", "skip"] as const;
export type PagesAction = (typeof PagesAction)[number];

export interface PagesRequest {
  footer: FooterImage;
  values: Region;
  offsets: Region;
  definitions: Region;
  repetitions: Region;
  capacity: number;
  pageSizeLimit: number;
  byteBudget: number;
  file: number;
  previousJob: number;
  rowGroup: number;
  leaf: number;
  action: PagesAction;
  isFooterBorrowed: boolean;
  backend: Backend;
  verifyChecksums: boolean;
}
export const PagesRequest: StructWriter<PagesRequest> = {
  size: 160,
  write(view, at, value) {
    FooterImage.write(view, at + 0, value.footer);
    Region.write(view, at + 48, value.values);
    Region.write(view, at + 64, value.offsets);
    Region.write(view, at + 80, value.definitions);
    Region.write(view, at + 96, value.repetitions);
    write64(view, at + 112, value.capacity);
    write64(view, at + 120, value.pageSizeLimit);
    write64(view, at + 128, value.byteBudget);
    view.setUint32(at + 136, value.file, true);
    view.setUint32(at + 140, value.previousJob, true);
    view.setUint32(at + 144, value.rowGroup, true);
    view.setUint32(at + 148, value.leaf, true);
    view.setUint8(at + 152, PagesAction.indexOf(value.action));
    view.setUint8(at + 153, value.isFooterBorrowed ? 1 : 0);
    view.setUint8(at + 154, Backend.indexOf(value.backend));
    view.setUint8(at + 155, value.verifyChecksums ? 1 : 0);
  },
};

export interface PageInfo {
  offset: number;
  crc: number;
  numNulls: number;
  numRows: number;
  compressedSize: number;
  uncompressedSize: number;
  numValues: number;
  type: number;
  encoding: number;
}
export const PageInfo: StructReader<PageInfo> = {
  size: 56,
  read: (view, at) => ({
    offset: read64(view, at + 0),
    crc: read64(view, at + 8),
    numNulls: read64(view, at + 16),
    numRows: read64(view, at + 24),
    compressedSize: view.getUint32(at + 32, true),
    uncompressedSize: view.getUint32(at + 36, true),
    numValues: view.getUint32(at + 40, true),
    type: view.getInt32(at + 44, true),
    encoding: view.getInt32(at + 48, true),
  }),
};

export interface PagesResult {
  page: PageInfo;
  dictionary: PageInfo;
  levelCount: number;
  values: number;
  needed: number;
}
export const PagesResult: StructReader<PagesResult> = {
  size: 136,
  read: (view, at) => ({
    page: PageInfo.read(view, at + 0),
    dictionary: PageInfo.read(view, at + 56),
    levelCount: read64(view, at + 112),
    values: read64(view, at + 120),
    needed: read64(view, at + 128),
  }),
};

export const Compression = ["UNCOMPRESSED", "SNAPPY", "GZIP", "BROTLI", "ZSTD", "LZ4_RAW"] as const;
export type Compression = (typeof Compression)[number];

export const ValueEncoding = ["PLAIN", "DELTA_BINARY_PACKED", "DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"] as const;
export type ValueEncoding = (typeof ValueEncoding)[number];

export const DictionaryPolicy = ["never", "if_smaller", "always"] as const;
export type DictionaryPolicy = (typeof DictionaryPolicy)[number];

export interface PathNode {
  region: Region;
  isList: boolean;
}
export const PathNode: StructWriter<PathNode> = {
  size: 24,
  write(view, at, value) {
    Region.write(view, at + 0, value.region);
    view.setUint8(at + 16, value.isList ? 1 : 0);
  },
};

export interface LeafSource {
  values: Region;
  offsets: Region;
  stride: number;
  width: number;
  path: Span;
  categories: Span;
  leaf: Node;
  form: BufferKind;
  encoding: ValueEncoding;
  dictionary: DictionaryPolicy;
  hasBloomFilter: boolean;
}
export const LeafSource: StructWriter<LeafSource> = {
  size: 112,
  write(view, at, value) {
    Region.write(view, at + 0, value.values);
    Region.write(view, at + 16, value.offsets);
    write64(view, at + 32, value.stride);
    view.setUint32(at + 40, value.width, true);
    Span.write(view, at + 44, value.path);
    Span.write(view, at + 52, value.categories);
    Node.write(view, at + 60, value.leaf);
    view.setUint8(at + 104, BufferKind.indexOf(value.form));
    view.setUint8(at + 105, ValueEncoding.indexOf(value.encoding));
    view.setUint8(at + 106, DictionaryPolicy.indexOf(value.dictionary));
    view.setUint8(at + 107, value.hasBloomFilter ? 1 : 0);
  },
};

export interface EncodeRequest {
  firstRow: number;
  rows: number;
  pageSize: number;
  pageRows: number;
  leaves: Span;
  sortOrders: Span;
  level: number;
  threads: number;
  codec: Compression;
  hasChecksums: boolean;
}
export const EncodeRequest: StructWriter<EncodeRequest> = {
  size: 64,
  write(view, at, value) {
    write64(view, at + 0, value.firstRow);
    write64(view, at + 8, value.rows);
    write64(view, at + 16, value.pageSize);
    write64(view, at + 24, value.pageRows);
    Span.write(view, at + 32, value.leaves);
    Span.write(view, at + 40, value.sortOrders);
    view.setInt32(at + 48, value.level, true);
    view.setUint32(at + 52, value.threads, true);
    view.setUint8(at + 56, Compression.indexOf(value.codec));
    view.setUint8(at + 57, value.hasChecksums ? 1 : 0);
  },
};

export interface LeafMetadata {
  node: number;
  keyValues: Span;
  crs: Span;
  edgeAlgorithm: number;
}
export const LeafMetadata: StructWriter<LeafMetadata> = {
  size: 24,
  write(view, at, value) {
    view.setUint32(at + 0, value.node, true);
    Span.write(view, at + 4, value.keyValues);
    Span.write(view, at + 12, value.crs);
    view.setInt32(at + 20, value.edgeAlgorithm, true);
  },
};

export interface StoreRequest {
  nodes: Span;
  names: Strings;
  leaves: Span;
  keyValues: Span;
  createdBy: Span;
  descriptor: number;
  previousJob: number;
  encodeJob: number;
}
export const StoreRequest: StructWriter<StoreRequest> = {
  size: 60,
  write(view, at, value) {
    Span.write(view, at + 0, value.nodes);
    Strings.write(view, at + 8, value.names);
    Span.write(view, at + 24, value.leaves);
    Span.write(view, at + 32, value.keyValues);
    Span.write(view, at + 40, value.createdBy);
    view.setUint32(at + 48, value.descriptor, true);
    view.setUint32(at + 52, value.previousJob, true);
    view.setUint32(at + 56, value.encodeJob, true);
  },
};

export const FileAction = ["sync", "replace", "remove"] as const;
export type FileAction = (typeof FileAction)[number];

export interface FileSystemRequest {
  path: Span;
  replacement: Span;
  descriptor: number;
  action: FileAction;
}
export const FileSystemRequest: StructWriter<FileSystemRequest> = {
  size: 24,
  write(view, at, value) {
    Span.write(view, at + 0, value.path);
    Span.write(view, at + 8, value.replacement);
    view.setUint32(at + 16, value.descriptor, true);
    view.setUint8(at + 20, FileAction.indexOf(value.action));
  },
};

export const TextKind = ["boolean", "number", "decimal", "unquoted_decimal", "date", "time", "timestamp", "uuid", "binary", "string", "json", "list", "struct", "map", "pairs"] as const;
export type TextKind = (typeof TextKind)[number];

export interface TextColumn {
  values: Region;
  validity: Region;
  offsets: Region;
  length: number;
  width: number;
  scale: number;
  firstChild: number;
  childCount: number;
  kind: TextKind;
  dtype: Dtype;
  isUtc: boolean;
}
export const TextColumn: StructWriter<TextColumn> = {
  size: 80,
  write(view, at, value) {
    Region.write(view, at + 0, value.values);
    Region.write(view, at + 16, value.validity);
    Region.write(view, at + 32, value.offsets);
    write64(view, at + 48, value.length);
    view.setUint32(at + 56, value.width, true);
    view.setUint32(at + 60, value.scale, true);
    view.setUint32(at + 64, value.firstChild, true);
    view.setUint32(at + 68, value.childCount, true);
    view.setUint8(at + 72, TextKind.indexOf(value.kind));
    view.setUint8(at + 73, Dtype.indexOf(value.dtype));
    view.setUint8(at + 74, value.isUtc ? 1 : 0);
  },
};

export const TextFormat = ["jsonl", "csv"] as const;
export type TextFormat = (typeof TextFormat)[number];

export interface TextStyle {
  format: TextFormat;
  quotesInt64: boolean;
  guardsFormulas: boolean;
  escapesControls: boolean;
}
export const TextStyle: StructWriter<TextStyle> = {
  size: 4,
  write(view, at, value) {
    view.setUint8(at + 0, TextFormat.indexOf(value.format));
    view.setUint8(at + 1, value.quotesInt64 ? 1 : 0);
    view.setUint8(at + 2, value.guardsFormulas ? 1 : 0);
    view.setUint8(at + 3, value.escapesControls ? 1 : 0);
  },
};

export interface TextRequest {
  output: Region;
  firstRow: number;
  rows: number;
  columns: Span;
  names: Strings;
  style: TextStyle;
}
export const TextRequest: StructWriter<TextRequest> = {
  size: 64,
  write(view, at, value) {
    Region.write(view, at + 0, value.output);
    write64(view, at + 16, value.firstRow);
    write64(view, at + 24, value.rows);
    Span.write(view, at + 32, value.columns);
    Strings.write(view, at + 40, value.names);
    TextStyle.write(view, at + 56, value.style);
  },
};

export interface TextResult {
  rows: number;
  bytes: number;
}
export const TextResult: StructReader<TextResult> = {
  size: 16,
  read: (view, at) => ({
    rows: read64(view, at + 0),
    bytes: read64(view, at + 8),
  }),
};
