//! Finds column chunks through the footer or the index, and checks their entries before any page is read.
const std = @import("std");
const abi = @import("../abi.zig");
const codecs = @import("../codec/codecs.zig");
const fault = @import("../fault.zig");
const Chunk = @import("../format/chunk.zig").Chunk;
const Footer = @import("../format/footer.zig").Footer;
const magic = @import("../format/magic.zig");
const request = @import("../request.zig");
const File = @import("file.zig").File;
const index = @import("index.zig");
const Extent = @import("pages.zig").Extent;

pub const Finder = struct {
    footer: Footer,
    indexed: ?index.Reader,

    pub fn init(file: *File, footer: Footer) Finder {
        return .{ .footer = footer, .indexed = if (file.index) |*opened| .init(opened) else null };
    }

    /// Adds what was read of the index to `counters`.
    pub fn deinit(finder: *Finder, counters: *abi.Counters) void {
        if (finder.indexed) |*reader| {
            counters.bytes_read += reader.input.counters.bytes_read;
            counters.requests += reader.input.counters.requests;
            reader.deinit();
        }
    }

    pub fn find(finder: *Finder, row_group: u32, leaf: u32) fault.Error!Extent {
        if (row_group >= finder.footer.row_groups.len or leaf >= finder.footer.leaves.len) return request.malformed();
        return finder.check(row_group, leaf) catch |err| fault.inChunk(err, row_group, leaf);
    }

    fn check(finder: *Finder, row_group: u32, leaf_index: u32) fault.Error!Extent {
        const footer = finder.footer;
        const leaf = footer.leaf(leaf_index);
        const chunk = if (finder.indexed) |*reader| try reader.readChunk(row_group, leaf_index, footer.nameOf(footer.leaves[leaf_index])) else try readChunk(footer, row_group, leaf_index);
        const facts = chunk.facts;
        if (chunk.is_encrypted) return fault.raise(.UNSUPPORTED, "the column is encrypted, and Parquet encryption is not supported; leave it out with `columns`", .{});
        if (chunk.is_in_other_file) return fault.raise(.UNSUPPORTED, "the column's pages are in another file, as in a `_metadata` file; read the data files themselves", .{});
        if (!chunk.has_metadata) return fault.corrupt("the footer has no metadata for this column chunk", .{});
        if (leaf.physical_type == .UNKNOWN) return fault.raise(.UNSUPPORTED, "the column has an unknown physical type", .{});
        if (chunk.physical_type != leaf.physical_type) return fault.corrupt("the schema says {t} but the column chunk says {t}", .{ leaf.physical_type, chunk.physical_type });
        if (leaf.physical_type == .FIXED_LEN_BYTE_ARRAY and leaf.type_length == 0) return fault.corrupt("the schema gives no length for a fixed-length column", .{});
        try codecs.checkSupported(chunk.codec());

        const rows = footer.row_groups[row_group].rows;
        if (facts.num_values < rows or (leaf.max_repetition_level == 0 and facts.num_values != rows)) {
            return fault.corrupt("the row group has {d} rows but the column chunk has {d} values", .{ rows, facts.num_values });
        }
        const start = chunk.start();
        const end = start +| facts.total_compressed_size;
        const limit = footer.dataEnd();
        if (start < magic.magic.len or start >= limit or facts.total_compressed_size <= 0) {
            return fault.corrupt("the column chunk at byte {d} lies outside the file's data; the file is cut off or damaged", .{start});
        }
        return .{
            .start = @intCast(start),
            .data_start = @min(limit, @as(u64, @intCast(std.math.clamp(facts.data_page_offset, start, end)))),
            .end = @min(limit, @as(u64, @intCast(end))),
            .limit = limit,
            .rows = rows,
            .values = @intCast(facts.num_values),
            .uncompressed_size = @max(0, facts.total_uncompressed_size),
            .data_pages = chunk.data_pages orelse 0,
            .codec = chunk.codec(),
        };
    }
};

pub fn readChunk(footer: Footer, row_group: usize, leaf: usize) fault.Error!Chunk {
    var reader = footer.chunkReader(row_group, leaf);
    return Chunk.read(&reader) catch fault.corrupt("the footer's entry for this column chunk is damaged", .{});
}
