//! One column chunk's entry in the footer.
const std = @import("std");
const abi = @import("../abi.zig");
const page = @import("page_header.zig");
const schema = @import("schema.zig");
const thrift = @import("thrift.zig");

pub const Codec = enum(i32) { UNCOMPRESSED, SNAPPY, GZIP, LZO, BROTLI, LZ4, ZSTD, LZ4_RAW, _ };

pub const Chunk = struct {
    physical_type: abi.PhysicalType = .UNKNOWN,
    codec: Codec = .UNCOMPRESSED,
    num_values: i64 = -1,
    total_compressed_size: i64 = -1,
    total_uncompressed_size: i64 = 0,
    data_page_offset: i64 = -1,
    dictionary_page_offset: ?i64 = null,
    /// Known where the writer gave page encoding statistics.
    data_pages: ?u32 = null,
    /// The last part of the column's path.
    name: []const u8 = "",
    has_metadata: bool = false,
    is_encrypted: bool = false,
    is_in_other_file: bool = false,

    pub fn read(reader: *thrift.Reader) thrift.Error!Chunk {
        var chunk: Chunk = .{};
        var field: thrift.Field = .{};
        while (try reader.next(&field)) switch (field.id) {
            1 => chunk.is_in_other_file = (try reader.binary(field.type)).len > 0,
            3 => try chunk.readMetadata(reader, field.type),
            else => {
                if (field.id == 8 or field.id == 9) chunk.is_encrypted = true;
                try reader.skip(field.type);
            },
        };
        return chunk;
    }

    fn readMetadata(chunk: *Chunk, reader: *thrift.Reader, kind: thrift.Type) thrift.Error!void {
        chunk.has_metadata = true;
        var has_codec = false;
        var field = try reader.enter(kind);
        while (try reader.next(&field)) switch (field.id) {
            1 => chunk.physical_type = schema.physicalType(try reader.int(i32, field.type)),
            3 => for (0..try reader.list(field.type, .binary)) |_| {
                chunk.name = try reader.binary(.binary);
            },
            4 => {
                chunk.codec = @enumFromInt(try reader.int(i32, field.type));
                has_codec = true;
            },
            5 => chunk.num_values = try reader.int(i64, field.type),
            6 => chunk.total_uncompressed_size = try reader.int(i64, field.type),
            7 => chunk.total_compressed_size = try reader.int(i64, field.type),
            9 => chunk.data_page_offset = try reader.int(i64, field.type),
            11 => chunk.dictionary_page_offset = try reader.int(i64, field.type),
            13 => chunk.data_pages = try countDataPages(reader, field.type),
            else => try reader.skip(field.type),
        };
        if (!has_codec) return error.Malformed;
    }

    /// The offset of the first page. Writers put 0 for an offset that they do not have.
    pub fn start(chunk: Chunk) i64 {
        const dictionary = chunk.dictionary_page_offset orelse 0;
        return if (dictionary > 0 and (dictionary < chunk.data_page_offset or chunk.data_page_offset <= 0)) dictionary else chunk.data_page_offset;
    }
};

fn countDataPages(reader: *thrift.Reader, kind: thrift.Type) thrift.Error!?u32 {
    var total: u32 = 0;
    for (0..try reader.list(kind, .@"struct")) |_| {
        var page_type: page.PageType = .INDEX_PAGE;
        var count: i32 = 0;
        var field: thrift.Field = .{};
        while (try reader.next(&field)) switch (field.id) {
            1 => page_type = @enumFromInt(try reader.int(i32, field.type)),
            3 => count = try reader.int(i32, field.type),
            else => try reader.skip(field.type),
        };
        if (page_type.holdsData()) total +|= @max(0, count);
    }
    return if (total == 0) null else total;
}
