//! Every struct and code that crosses between Zig and JavaScript. bindings.zig turns this file into src/native/abi.ts.
//! Enums cross as their position and appear in TypeScript as their names. A u64 or i64 appears as a number.

/// Memory that JavaScript owns, and keeps alive and in place until the job that was given it has stopped.
pub const Region = extern struct {
    address: u64,
    length: u64,

    pub fn bytes(region: Region) []u8 {
        if (region.length == 0) return &.{};
        return @as([*]u8, @ptrFromInt(region.address))[0..region.length];
    }
};

/// An array elsewhere in the same buffer: its offset in bytes, and its length in items.
pub const Span = extern struct {
    offset: u32,
    count: u32,

    pub const absent: Span = .{ .offset = none, .count = 0 };

    pub fn of(span: Span, bytes: []const u8) []const u8 {
        return if (span.offset == none) "" else bytes[span.offset..][0..span.count];
    }
};

/// 64 bits that must not pass through a double. A bigint in TypeScript.
pub const Bits = enum(u64) { _ };

/// Marks an index or count that is absent.
pub const none: u32 = 0xffff_ffff;

/// Each target column costs some memory before anything is read, and a list's length comes from the file.
pub const most_target_columns: u32 = 1 << 22;

/// Of one column. float32 holds every position up to here.
pub const most_categories: u32 = 1 << 24;

/// Counting the root. JavaScript walks the tree by recursion, and Node's stack holds about twice this.
pub const deepest_schema: u32 = 400;

pub const Dtype = enum(u8) {
    float16,
    float32,
    float64,
    int8,
    int16,
    int32,
    int64,
    uint8,
    uint16,
    uint32,
    uint64,

    pub fn Type(comptime dtype: Dtype) type {
        return ([_]type{ f16, f32, f64, i8, i16, i32, i64, u8, u16, u32, u64 })[@intFromEnum(dtype)];
    }

    pub fn width(dtype: Dtype) usize {
        return switch (dtype) {
            inline else => |known| @sizeOf(known.Type()),
        };
    }
};

// Jobs

pub const JobKind = enum(u8) {
    open,
    matrix,
    table,
    prune,
    list_lengths,
    pages,
    prefetch,
    transpose,
    index,
    check,
    chunks,
    key_values,
    geospatial_statistics,
    fields,
    concat,
    unify,
    take,
    encode,
    store,
    text,
    narrow,
    file_system,
};

pub const JobState = enum(u8) { running, needs_space, needs_bytes, done, failed, cancelled };

pub const ErrorCode = enum(u8) {
    NOT_PARQUET,
    CORRUPT,
    UNSUPPORTED,
    IO,
    INVALID_ARGUMENT,
    TYPE_MISMATCH,
    NULL_VALUE,
    STALE_METADATA,
    LIMIT_EXCEEDED,
    CLOSED,
};

/// What `bq_job_output` can copy out.
pub const Output = enum(u8) {
    message,
    /// The result of a job that has only one.
    result,
    /// Of a job that needs bytes: each `FetchRange`.
    fetch_ranges,
    // Of an open job.
    summary,
    chunk_offsets,
    thrift,
    key_values,
};

pub const Counters = extern struct {
    bytes_read: u64 = 0,
    bytes_direct: u64 = 0,
    requests: u64 = 0,
    pages_total: u64 = 0,
    pages_read: u64 = 0,
    /// Summed over the columns.
    rows_done: u64 = 0,
};

/// Where an error was found.
pub const Location = extern struct {
    /// Counted from the start of the row group; -1 where unknown.
    row: i64 = -1,
    leaf: u32 = none,
    row_group: u32 = none,
};

pub const Status = extern struct {
    counters: Counters = .{},
    location: Location = .{},
    /// Of an open job. It differs once a local file has been replaced or written to.
    file_version: Bits = @enumFromInt(0),
    /// The handle of the file that an open job made. JavaScript releases it.
    file: u32 = 0,
    /// The errno with which the system refused the requested back end, so that pread was used. Otherwise 0.
    fallback_errno: u32 = 0,
    backend: Backend = .pread,
    code: ErrorCode = .IO,
};

// Opening

pub const Backend = enum(u8) { pread, mmap, io_uring, io_uring_odirect };

pub const SourceKind = enum(u8) { absent, path, descriptor, bytes, file, remote };

pub const SourceSpec = extern struct {
    bytes: Region,
    /// Of a remote file.
    size: u64,
    /// UTF-8, with its closing NUL.
    path: Span,
    /// A descriptor, or the handle of an open file.
    number: u32,
    kind: SourceKind,
};

/// A range of a remote file that a job asks JavaScript to fetch.
pub const FetchRange = extern struct {
    start: u64,
    end: u64,
    /// The job cannot go on without the ranges of priority 0. The others are prefetched, lowest number first. Ranges of
    /// different priorities are fetched in separate requests.
    priority: u8,
};

/// Some bytes of a remote file, from `offset` on.
pub const FetchedRegion = extern struct { offset: u64, region: Region };

/// A footer that JavaScript holds: three outputs of an open job.
pub const FooterImage = extern struct { summary: Region, chunk_offsets: Region, thrift: Region };

pub const FooterMode = enum(u8) {
    /// The caller has a footer: only check it against the file.
    check,
    /// With an index, find each column chunk when a read asks for it.
    lazy,
    whole,
};

pub const OpenRequest = extern struct {
    source: SourceSpec,
    index: SourceSpec,
    /// The footer to check.
    given: FooterImage,
    footer_size_limit: u64,
    mode: FooterMode,
    /// Even with an index, read what follows the row groups: key-value metadata, the writer's name and column orders.
    wants_tail: bool,
    backend: Backend,
};

// The footer's summary: a `Summary`, followed by the arrays that it points to.

pub const PhysicalType = enum(u8) {
    BOOLEAN,
    INT32,
    INT64,
    INT96,
    FLOAT,
    DOUBLE,
    BYTE_ARRAY,
    FIXED_LEN_BYTE_ARRAY,
    GROUP,
    UNKNOWN,
};

pub const Repetition = enum(u8) { required, optional, repeated };

pub const LogicalType = enum(u8) {
    NONE,
    STRING,
    MAP,
    MAP_KEY_VALUE,
    LIST,
    ENUM,
    DECIMAL,
    DATE,
    TIME,
    TIMESTAMP,
    INTERVAL,
    INT,
    UNKNOWN,
    JSON,
    BSON,
    UUID,
    FLOAT16,
    VARIANT,
    GEOMETRY,
    GEOGRAPHY,
    FILE,
};

pub const TimeUnit = enum(u8) { MILLIS, MICROS, NANOS };

/// How a leaf's stored values read as numbers.
pub const NumberKind = enum(u8) {
    not_a_number,
    boolean,
    int32,
    uint8,
    uint16,
    uint32,
    int64,
    uint64,
    float16,
    float32,
    float64,
    int96,
    decimal,
};

/// The time zone in which timestamps of Spark's legacy calendar were written.
pub const CalendarZone = enum(u8) {
    /// It is always `calendar_offset` ahead of UTC.
    fixed,
    /// Such as Europe/Paris.
    regional,
    /// The file names none, and this machine's is not UTC.
    unstated,
};

/// One element of the schema, which is listed depth first from its root.
/// JavaScript compares nodes by their bytes, so there must be no padding.
pub const Node = extern struct {
    parent: u32 = none,
    child_count: u32 = 0,
    type_length: u32 = 0,
    precision: i32 = 0,
    scale: i32 = 0,
    field_id: i32 = 0,
    max_definition_level: u16 = 0,
    max_repetition_level: u16 = 0,
    /// The definition level of the innermost repeated node at or above this one, or 0.
    element_definition_level: u16 = 0,
    has_field_id: bool = false,
    repetition: Repetition = .required,
    physical_type: PhysicalType = .GROUP,
    logical_type: LogicalType = .NONE,
    time_unit: TimeUnit = .MILLIS,
    is_utc: bool = false,
    bit_width: u8 = 0,
    is_signed: bool = true,
    number: NumberKind = .not_a_number,
    /// The footer names an order for this leaf's bounds, and it is one that we know.
    has_known_order: bool = false,
    /// Its values are rebased when they are read: see format/legacy_calendar.zig.
    is_legacy_calendar: bool = false,
    calendar_zone: CalendarZone = .fixed,
    /// In minutes.
    calendar_offset: i16 = 0,
};

pub const SortingColumn = extern struct { leaf: u32, descending: bool, nulls_first: bool };

pub const RowGroup = extern struct {
    rows: u64,
    total_byte_size: i64,
    /// Its part of the summary's `sorting_columns`. The offset counts items. Neighbours with equal lists share one.
    sorting_columns: Span = .{ .offset = 0, .count = 0 },
};

pub const Summary = extern struct {
    file_size: u64,
    footer_length: u32,
    nodes: Span,
    /// The index of each leaf's node, as u32.
    leaves: Span,
    row_groups: Span,
    sorting_columns: Span,
    /// The nodes' names end to end; and where each starts, then the end, as u32.
    names: Span,
    name_starts: Span,
    /// For each GEOMETRY or GEOGRAPHY node that has parameters: its index, its edge algorithm and the length of its
    /// coordinate reference system, in 32 bits each, and then that system's text.
    geospatial: Span,
    /// These two lie within the footer's Thrift bytes; their offset is `none` where the file is silent.
    created_by: Span,
    key_values: Span,
};

// Reading

/// Consecutive rows of one row group, and where they go.
pub const Segment = extern struct {
    first_row: u64,
    rows: u64,
    target_row: u64,
    /// A filter's result, with a bit for each row from the start of the row group; or empty. With a mask, `first_row`
    /// and `rows` count only the rows whose bit is set.
    mask: Region = .{ .address = 0, .length = 0 },
    row_group: u32,
};

/// One column of the caller's memory. Row `r` is at byte `offset + r * row_stride` of the region.
pub const TargetColumn = extern struct { region: Region, offset: u64, row_stride: u64 };

/// One leaf to read, and where it goes.
pub const MatrixLeaf = extern struct {
    validity: Region,
    fill: Bits,
    /// With `is_padded`: the cell that follows the values of a short list.
    padding: Bits,
    leaf: u32,
    /// Its first entry in the request's `targets`.
    target: u32,
    /// How many it fills: 1, or the length of a list column's rows.
    target_count: u32,
    dtype: Dtype,
    allows_nulls: bool,
    /// A float dtype may round its values.
    round: bool,
    /// Its lists are padded or cut to `target_count` values.
    is_padded: bool,
    /// It takes the next entry of the request's `categories`.
    has_categories: bool,
};

/// What one buffer of an Arrow-layout column holds.
pub const BufferKind = enum(u8) {
    validity,
    /// Where each list starts in its child, as i32. JavaScript adds the last offset.
    list_offsets,
    /// Values converted to `dtype`.
    numbers,
    /// Fixed-length values as they are stored.
    stored,
    /// Decimals, and INT96 as nanoseconds: little-endian integers of `width` bytes.
    wide_integers,
    booleans,
    /// A bit for each slot whose value passes the leaf's `Test`.
    matches,
    /// Dictionary indices: for each slot, the index of its value in the next two buffers. Those hold only the
    /// dictionary entries that some slot uses, in the order of their first use.
    indices,
    /// As `indices`, but the next two buffers have all of each chunk's dictionary, in its stored order.
    codes,
    byte_offsets,
    bytes,
};

/// One Arrow buffer that a table read fills. It gets a slot for each level whose repetition is at most
/// `slot_repetition` and whose definition is at least `slot_definition`.
pub const BufferSpec = extern struct {
    /// Empty where the size is not known beforehand; then the job asks for space.
    region: Region,
    width: u32,
    slot_repetition: u16,
    slot_definition: u16,
    /// The definition level from which a slot is valid, or a list has an element.
    definition: u16,
    kind: BufferKind,
    dtype: Dtype,
};

/// The result of a table job has one for each buffer.
pub const BufferSize = extern struct {
    items: u64 = 0,
    /// For a validity buffer, the number of nulls. For offsets and indices, the number of items that they point into.
    count: u64 = 0,
    /// While the job needs space: JavaScript must allocate this buffer anew, for `items`.
    needs_space: bool = false,
};

/// One leaf of a table. The first leaf below a group also writes that group's buffers, which come before its own.
pub const TableLeaf = extern struct { leaf: u32, first_buffer: u32, buffer_count: u32 };

// Filters

/// Byte strings end to end, and where each ends, as u32.
pub const Strings = extern struct { bytes: Span, ends: Span };

pub const TestKind = enum(u8) {
    /// Every value passes.
    presence,
    /// The keys ascend, and alternately start and end a range. So a value passes if an odd number of keys are at most
    /// its own key.
    ranges,
    /// A value passes if it holds the one key, or if it does not.
    contains,
    lacks,
};

/// A predicate on the values of one leaf. A null never passes.
pub const Test = extern struct {
    /// For a number: unsigned little-endian integers that sort as the values do. Else the values' own bytes.
    keys: Strings,
    /// For Bloom filters: where only a few values can pass, each of them as PLAIN stores it. Otherwise empty.
    points: Strings,
    leaf: u32,
    kind: TestKind,
    passes_nan: bool,
};

/// The metadata by which a prune job rules out rows.
pub const PruningSource = enum(u8) { statistics, bloom_filter, dictionary, page_index };

/// The result of a prune job has one for each run of rows in which no value passes a test.
/// Its `summary` is a byte with a bit for each kind of `PruningSource` that some chunk has.
pub const PrunedRows = extern struct { first_row: u64, rows: u64, row_group: u32, test_index: u32 };

/// Applies a test's results to one row group's mask `from`, and writes the new mask to `to`. That is whole 64-bit
/// words, and at least as long as `from`.
pub const Narrowing = extern struct {
    /// Empty where all `rows` of the row group are candidates.
    from: Region,
    to: Region,
    /// The number of rows set in `from`. Their results are as many bits of `matches`, from `first_match` on.
    rows: u64,
    first_match: u64,
};

/// The result has a u64 for each `Narrowing`: the candidates that are left.
pub const NarrowRequest = extern struct { matches: Region, narrowings: Span, threads: u32 };

pub const IoOptions = extern struct {
    hole_size_limit: u64,
    range_size_limit: u64,
    /// How much of a remote file may be asked for at once.
    byte_budget: u64,
    page_size_limit: u64,
    backend: Backend,
    prefetch: bool,
    pre_buffer: bool,
    lazy: bool,
};

/// The request of every job that works on a selection of rows, in some leaves.
pub const ReadRequest = extern struct {
    /// Empty to use the footer that the file's open job read.
    footer: FooterImage,
    io: IoOptions,
    /// The bytes that a table's buffers may take, beyond those that already have their regions.
    staging_limit: u64,
    segments: Span,
    /// `MatrixLeaf` for a matrix, `TableLeaf` for a table, `Test` for a prune, else the leaves' indices as u32.
    leaves: Span,
    /// `TargetColumn` for a matrix, `BufferSpec` for a table.
    targets: Span,
    /// For a table with `matches` buffers, a `Test` for each leaf.
    tests: Span,
    /// For a matrix: the length at each depth, as u32, of each leaf that is in a list of lists.
    list_shapes: Span = .{ .offset = 0, .count = 0 },
    /// For a matrix: `Strings` for each leaf that has categories.
    categories: Span = .{ .offset = 0, .count = 0 },
    file: u32,
    /// An earlier job with `keeps_readers` on the same file and columns, whose readers this one takes over; or 0.
    previous_job: u32,
    keeps_readers: bool,
    /// 0 for as many as the process has CPUs.
    threads: u32,
    /// The footer came from the caller, so damage may mean that it belongs to another file.
    is_footer_borrowed: bool,
    /// The targets were just allocated, and are worth backing with huge pages.
    is_target_fresh: bool,
    /// The read is one of several that fill the same target. The size of that whole target then decides whether stores
    /// bypass the cache.
    is_target_shared: bool,
    verify_checksums: bool,
    reports_progress: bool,
    /// A masked read may find its pages through the offset index.
    uses_page_index: bool,
    pruning_source: PruningSource,
};

/// A matrix in the caller's memory, in bytes.
pub const Strided = extern struct { region: Region, row_stride: u64, column_stride: u64 };

pub const TransposeRequest = extern struct {
    from: Strided,
    to: Strided,
    rows: u64,
    columns: u64,
    /// The row of `to` for each row of `from`, as u64; empty to keep the order.
    row_indices: Span,
    dtype: Dtype,
};

/// One copy between regions of the same length.
pub const BufferCopy = extern struct {
    from: Region,
    to: Region,
    /// Unless 0, the bytes are offsets of 32 bits, and it is added to each.
    addend: u32,
    /// Nothing reads `from` again, so its pages may go back to the system.
    is_last_use: bool,
};

pub const ConcatRequest = extern struct {
    copies: Span,
    /// The fresh buffers that the copies go into, as Region.
    targets: Span,
    threads: u32,
};

/// Makes a dictionary's values distinct, and rewrites the codes that point into it. The job stops for space, with a
/// `BufferSize` of the distinct values and their bytes, unless no value is repeated. It then takes offsets and bytes.
pub const UnifyRequest = extern struct {
    /// As i32, with the end of the last value.
    offsets: Region,
    bytes: Region,
    /// An i32 for each slot.
    codes: Region,
    /// Empty where no slot is null.
    validity: Region,
    threads: u32,
};

/// Copies `rows` rows from the loader's shuffle buffer, `source`, into batches. Earlier jobs have taken `first_row`
/// rows.
pub const TakeRequest = extern struct {
    /// Row-major if there is an `order`. Otherwise it is dense, and has the same layout as the batches.
    source: Region,
    batches: Region,
    /// To shuffle: a u32 for each of the source's rows, which the jobs on one source hand on to each other. Else empty.
    order: Region,
    seed: Bits,
    source_rows: u64,
    /// With an `order`: the bytes from one row of the source to the next.
    source_stride: u64,
    first_row: u64,
    rows: u64,
    columns: u64,
    /// Of each batch but the last.
    batch_rows: u64,
    threads: u32,
    dtype: Dtype,
    /// An earlier job has drawn these rows of `order`, for another output of the same batches.
    is_order_drawn: bool,
    is_row_major: bool,
    are_batches_fresh: bool,
};

/// The request of the jobs that work on a whole footer.
pub const FooterRequest = extern struct { footer: FooterImage, file: u32 };

// Metadata

pub const ChunksRequest = extern struct { footer: FooterImage, row_group: u32 };

/// The result of a chunks job has one for each leaf. A number is -1, and a span absent, where the file is silent.
/// Spans lie within the footer's Thrift bytes.
pub const ColumnMetadata = extern struct {
    num_values: i64 = -1,
    total_compressed_size: i64 = -1,
    total_uncompressed_size: i64 = -1,
    data_page_offset: i64 = -1,
    dictionary_page_offset: i64 = -1,
    index_page_offset: i64 = -1,
    bloom_filter_offset: i64 = -1,
    bloom_filter_length: i64 = -1,
    null_count: i64 = -1,
    distinct_count: i64 = -1,
    unencoded_byte_array_data_bytes: i64 = -1,
    /// What to add to the stored bounds of a leaf in the legacy calendar.
    min_change: i64 = 0,
    max_change: i64 = 0,
    min: Span = .absent,
    max: Span = .absent,
    key_values: Span = .absent,
    /// The Thrift struct, for a `GeospatialRequest`.
    geospatial_statistics: Span = .absent,
    /// One zigzag varint for each.
    encodings: Span = .absent,
    repetition_level_histogram: Span = .absent,
    definition_level_histogram: Span = .absent,
    codec: i32 = -1,
};

/// `names` is UTF-8, with a NUL between each and the next. The result has a u32 for each: the node of the one top-level
/// field with that name, or else 0.
pub const FieldsRequest = extern struct { summary: Region, names: Span };

/// The region holds a Thrift list of keys and values.
pub const KeyValuesRequest = extern struct { list: Region };

/// The region holds a Thrift GeospatialStatistics. The result is of f64: the eight bounds in Thrift's order, NaN where
/// one is absent, and then the codes of the geospatial types. It is empty where the struct is damaged.
pub const GeospatialRequest = extern struct { statistics: Region };

pub const KeyValue = extern struct { key: Span, value: Span };

// Pages

pub const PagesAction = enum(u8) { open, read, skip };

pub const PagesRequest = extern struct {
    footer: FooterImage,
    values: Region,
    /// For byte arrays, as i32.
    offsets: Region,
    /// Both as u16, or empty.
    definitions: Region,
    repetitions: Region,
    /// The most entries to read.
    capacity: u64,
    page_size_limit: u64,
    byte_budget: u64,
    file: u32,
    previous_job: u32,
    row_group: u32,
    leaf: u32,
    action: PagesAction,
    is_footer_borrowed: bool,
    backend: Backend,
    verify_checksums: bool,
};

pub const PageInfo = extern struct {
    offset: u64 = 0,
    crc: i64 = -1,
    num_nulls: i64 = -1,
    num_rows: i64 = -1,
    compressed_size: u32 = 0,
    uncompressed_size: u32 = 0,
    num_values: u32 = 0,
    /// -1 where there is no such page.
    type: i32 = -1,
    encoding: i32 = 0,
};

pub const PagesResult = extern struct {
    page: PageInfo = .{},
    dictionary: PageInfo = .{},
    level_count: u64 = 0,
    values: u64 = 0,
    /// The length of the byte array that did not fit, where not even one did.
    needed: u64 = 0,
};

// Writing

pub const Compression = enum(u8) { UNCOMPRESSED, SNAPPY, GZIP, BROTLI, ZSTD, LZ4_RAW };

pub const ValueEncoding = enum(u8) {
    PLAIN,
    DELTA_BINARY_PACKED,
    DELTA_LENGTH_BYTE_ARRAY,
    DELTA_BYTE_ARRAY,
    BYTE_STREAM_SPLIT,
};

/// Even with `always`, a dictionary that grows too large is given up for the chunk's later pages.
pub const DictionaryPolicy = enum(u8) { never, if_smaller, always };

/// An optional or repeated node on the way to a leaf. Its region holds a list's offsets, or validity, which may be
/// empty.
pub const PathNode = extern struct { region: Region, is_list: bool };

/// One leaf's values, in Arrow's layout, and how to store them.
pub const LeafSource = extern struct {
    values: Region,
    /// Of byte arrays.
    offsets: Region,
    /// Value `i` has `width` bytes, and starts at byte `i * stride`.
    stride: u64,
    width: u32,
    path: Span,
    /// Byte arrays, as PLAIN stores them, with which the chunk's dictionary begins whether or not its rows use them.
    categories: Span,
    leaf: Node,
    form: BufferKind,
    encoding: ValueEncoding,
    dictionary: DictionaryPolicy,
    has_bloom_filter: bool,
};

pub const EncodeRequest = extern struct {
    first_row: u64,
    rows: u64,
    /// A page ends with the row that brings it to this many bytes, or to this many rows.
    page_size: u64,
    page_rows: u64,
    leaves: Span,
    /// Orders that the rows may be in, each a `Span` of `SortingColumn`. The longest start of one that holds is stored.
    sort_orders: Span,
    level: i32,
    threads: u32,
    codec: Compression,
    has_checksums: bool,
};

/// `key_values` is a span of `KeyValue`.
pub const LeafMetadata = extern struct {
    node: u32,
    key_values: Span,
    /// Of GEOMETRY and GEOGRAPHY. Empty and 0 stand for the defaults.
    crs: Span,
    edge_algorithm: i32,
};

pub const StoreRequest = extern struct {
    nodes: Span,
    names: Strings,
    leaves: Span,
    key_values: Span,
    created_by: Span,
    /// `none` to get the bytes as the job's result.
    descriptor: u32,
    /// The file's latest store job, or 0.
    previous_job: u32,
    /// The row group to append, or 0 to end the file and sync it.
    encode_job: u32,
};

pub const FileAction = enum(u8) { sync, replace, remove };

pub const FileSystemRequest = extern struct {
    /// The file to replace or remove, and the one that takes its place. UTF-8, each with its closing NUL.
    path: Span,
    replacement: Span,
    /// The file or folder to sync.
    descriptor: u32,
    action: FileAction,
};

// Text

pub const TextKind = enum(u8) {
    boolean,
    number,
    decimal,
    /// A decimal that JSON has as a number.
    unquoted_decimal,
    date,
    time,
    timestamp,
    uuid,
    binary,
    string,
    /// Text that is JSON already, with every escape that it needs.
    json,
    list,
    @"struct",
    /// These two have the keys and the values as their children. They print as an object, and as an array of pairs.
    map,
    pairs,
};

/// One column in Arrow's layout. Its children are consecutive, and come later in the request's `columns`.
pub const TextColumn = extern struct {
    values: Region,
    /// Empty where no slot is null.
    validity: Region,
    /// As i32. Empty for byte arrays of a fixed length.
    offsets: Region,
    length: u64,
    /// The bytes of one value, where they are fixed.
    width: u32,
    /// The digits after the point, of a decimal or of seconds.
    scale: u32,
    first_child: u32,
    child_count: u32,
    kind: TextKind,
    dtype: Dtype,
    is_utc: bool,
};

pub const TextFormat = enum(u8) { jsonl, csv };

pub const TextStyle = extern struct {
    format: TextFormat,
    quotes_int64: bool,
    guards_formulas: bool,
    /// For a terminal: also DEL, C1, the line separators and the bidirectional controls.
    escapes_controls: bool,
};

/// An error's `leaf` is an index into `columns`, and its `row` a slot of that column.
pub const TextRequest = extern struct {
    output: Region,
    first_row: u64,
    rows: u64,
    /// `TextColumn`. The first is a struct of the table's columns.
    columns: Span,
    /// One for each column.
    names: Strings,
    style: TextStyle,
};

/// The whole rows that are in the output. It may be fewer than were asked for, or none if the first does not fit.
pub const TextResult = extern struct { rows: u64 = 0, bytes: u64 = 0 };
