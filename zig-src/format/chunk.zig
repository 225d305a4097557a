//! One column chunk's entry in the footer.
const abi = @import("../base/abi.zig");
const page = @import("page_header.zig");
const schema = @import("schema.zig");
const thrift = @import("thrift.zig");

pub const Codec = enum(i32) { UNCOMPRESSED, SNAPPY, GZIP, LZO, BROTLI, LZ4, ZSTD, LZ4_RAW, _ };

/// Where the footer says that something lies in the file; -1 where it is silent.
pub const OffsetAndLength = struct { offset: i64 = -1, length: i64 = -1 };

pub const Chunk = struct {
    metadata: abi.ColumnMetadata = .{},
    physical_type: abi.PhysicalType = .UNKNOWN,
    /// Known where the writer gave page encoding statistics.
    data_pages: ?u32 = null,
    /// Whether every data page refers to the dictionary, where those statistics say.
    is_all_dictionary: ?bool = null,
    offset_index: OffsetAndLength = .{},
    column_index: OffsetAndLength = .{},
    /// What the spans lie in.
    bytes: []const u8 = "",
    /// The last part of the column's path.
    name: []const u8 = "",
    statistics: abi.Span = .absent,
    size_statistics: abi.Span = .absent,
    has_metadata: bool = false,
    is_encrypted: bool = false,
    is_in_other_file: bool = false,

    pub fn read(reader: *thrift.Reader) thrift.Error!Chunk {
        var chunk: Chunk = .{ .bytes = reader.bytes };
        var field: thrift.Field = .{};
        while (try reader.next(&field)) switch (field.id) {
            1 => chunk.is_in_other_file = (try reader.binary(field.type)).len > 0,
            3 => try chunk.readMetadata(reader, field.type),
            4 => chunk.offset_index.offset = try reader.optionalInt(field.type),
            5 => chunk.offset_index.length = try reader.optionalInt(field.type),
            6 => chunk.column_index.offset = try reader.optionalInt(field.type),
            7 => chunk.column_index.length = try reader.optionalInt(field.type),
            else => {
                if (field.id == 8 or field.id == 9) chunk.is_encrypted = true;
                try reader.skip(field.type);
            },
        };
        return chunk;
    }

    fn readMetadata(chunk: *Chunk, reader: *thrift.Reader, kind: thrift.Type) thrift.Error!void {
        chunk.has_metadata = true;
        const metadata = &chunk.metadata;
        var field = try reader.enter(kind);
        while (try reader.next(&field)) switch (field.id) {
            1 => chunk.physical_type = schema.physicalType(try reader.int(i32, field.type)),
            2 => {
                const count = try reader.list(field.type, .i32);
                const first = reader.position;
                for (0..count) |_| _ = try reader.varint();
                metadata.encodings = reader.spanFrom(first);
            },
            3 => for (0..try reader.list(field.type, .binary)) |_| {
                chunk.name = try reader.binary(.binary);
            },
            4 => metadata.codec = try reader.int(u31, field.type),
            5 => metadata.num_values = try reader.int(i64, field.type),
            6 => metadata.total_uncompressed_size = try reader.int(i64, field.type),
            7 => metadata.total_compressed_size = try reader.int(i64, field.type),
            8 => metadata.key_values = try reader.span(field.type),
            9 => metadata.data_page_offset = try reader.int(i64, field.type),
            10 => metadata.index_page_offset = try reader.optionalInt(field.type),
            11 => metadata.dictionary_page_offset = try reader.int(i64, field.type),
            12 => chunk.statistics = try reader.span(field.type),
            13 => try chunk.readEncodingStatistics(reader, field.type),
            14 => metadata.bloom_filter_offset = try reader.optionalInt(field.type),
            15 => metadata.bloom_filter_length = try reader.optionalInt(field.type),
            16 => if (field.type == .@"struct") {
                chunk.size_statistics = try reader.span(field.type);
            } else try reader.skip(field.type),
            17 => if (field.type == .@"struct") {
                metadata.geospatial_statistics = try reader.span(field.type);
            } else try reader.skip(field.type),
            else => try reader.skip(field.type),
        };
        if (metadata.codec < 0) return error.Malformed;
    }

    fn readEncodingStatistics(chunk: *Chunk, reader: *thrift.Reader, kind: thrift.Type) thrift.Error!void {
        var total: u32 = 0;
        var is_all_dictionary = true;
        for (0..try reader.list(kind, .@"struct")) |_| {
            var page_type: page.PageType = .INDEX_PAGE;
            var encoding: page.Encoding = .PLAIN;
            var count: i32 = 0;
            var field: thrift.Field = .{};
            while (try reader.next(&field)) switch (field.id) {
                1 => page_type = @enumFromInt(try reader.int(i32, field.type)),
                2 => encoding = @enumFromInt(try reader.int(i32, field.type)),
                3 => count = try reader.int(i32, field.type),
                else => try reader.skip(field.type),
            };
            if (!page_type.holdsData() or count <= 0) continue;
            total +|= @intCast(count);
            is_all_dictionary = is_all_dictionary and encoding.usesDictionary();
        }
        if (total == 0) return;
        chunk.data_pages = total;
        chunk.is_all_dictionary = is_all_dictionary;
    }

    pub fn codec(chunk: Chunk) Codec {
        return @enumFromInt(chunk.metadata.codec);
    }

    /// The offset of the first page. Writers put 0 for an offset that they do not have.
    pub fn start(chunk: Chunk) i64 {
        const dictionary = chunk.metadata.dictionary_page_offset;
        const data = chunk.metadata.data_page_offset;
        return if (dictionary > 0 and (dictionary < data or data <= 0)) dictionary else data;
    }
};
