//! Finds column chunks through the footer or a PalletJack index, and checks their entries before any page is read.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const Range = @import("../base/ranges.zig").Range;
const request = @import("../base/request.zig");
const codecs = @import("../codec/codecs.zig");
const ChunkMetadata = @import("../column/chunk_metadata.zig").ChunkMetadata;
const format = @import("../format/chunk.zig");
const Footer = @import("../format/footer.zig").Footer;
const magic = @import("../format/magic.zig");
const File = @import("file.zig").File;
const index = @import("palletjack_reader.zig");
const RowGroupSelection = @import("row_selection.zig").RowGroupSelection;
const Chunk = format.Chunk;

pub const ChunkFinder = struct {
    footer: Footer,
    indexed: ?index.Reader,
    page_size_limit: u64,

    pub fn init(file: *File, footer: Footer, page_size_limit: u64) ChunkFinder {
        return .{
            .footer = footer,
            .page_size_limit = page_size_limit,
            .indexed = if (file.index) |*opened| .init(opened) else null,
        };
    }

    /// Adds what was read of the index to `counters`.
    pub fn deinit(finder: *ChunkFinder, counters: *abi.Counters) void {
        if (finder.indexed) |*reader| {
            counters.bytes_read += reader.input.counters.bytes_read;
            counters.requests += reader.input.counters.requests;
            reader.deinit();
        }
    }

    pub fn find(finder: *ChunkFinder, row_group: u32, leaf: u32) errors.Error!ChunkMetadata {
        return finder.checkEntry(try finder.readEntry(row_group, leaf), row_group, leaf);
    }

    /// The chunk's bytes are valid until the next call.
    pub fn readEntry(finder: *ChunkFinder, row_group: u32, leaf: u32) errors.Error!Chunk {
        const footer = finder.footer;
        if (row_group >= footer.row_groups.len or leaf >= footer.leaves.len) return request.malformed();
        const found = if (finder.indexed) |*reader|
            reader.readChunk(row_group, leaf, footer.nameOf(footer.leaves[leaf]))
        else
            readChunk(footer, row_group, leaf);
        return found catch |err| errors.inChunk(err, row_group, leaf);
    }

    pub fn checkEntry(finder: *const ChunkFinder, entry: Chunk, row_group: u32, leaf: u32) errors.Error!ChunkMetadata {
        var chunk = check(finder.footer, entry, row_group, leaf) catch |err| {
            return errors.inChunk(err, row_group, leaf);
        };
        chunk.page_size_limit = finder.page_size_limit;
        return chunk;
    }

    /// For a reader that is to see only the rows of the selection's mask.
    pub fn findFor(
        finder: *ChunkFinder,
        selection: RowGroupSelection,
        leaf: u32,
        uses_page_index: bool,
    ) errors.Error!ChunkMetadata {
        var chunk = try finder.find(selection.row_group, leaf);
        chunk.mask = selection.mask();
        // Where most pages are wanted, reading the index would only add to the reads.
        if (!uses_page_index or chunk.mask == null or
            selection.touched_rows > chunk.rows / 4 * 3 and chunk.rows > 1 << 16)
        {
            chunk.offset_index = null;
        }
        return chunk;
    }

    fn check(footer: Footer, entry: Chunk, row_group: u32, leaf_index: u32) errors.Error!ChunkMetadata {
        const leaf = footer.leaf(leaf_index);
        const metadata = entry.metadata;
        if (entry.is_encrypted) {
            return errors.raise(
                .UNSUPPORTED,
                "the column is encrypted, and Parquet encryption is not supported; leave it out with `columns`",
                .{},
            );
        }
        if (entry.is_in_other_file) {
            return errors.raise(
                .UNSUPPORTED,
                "the column's pages are in another file, as in a `_metadata` file; read the data files themselves",
                .{},
            );
        }
        if (!entry.has_metadata) return errors.corrupt("the footer has no metadata for this column chunk", .{});
        if (leaf.physical_type == .UNKNOWN) {
            return errors.raise(.UNSUPPORTED, "the column has an unknown physical type", .{});
        }
        if (entry.physical_type != leaf.physical_type) {
            return errors.corrupt(
                "the schema says {t} but the column chunk says {t}",
                .{ leaf.physical_type, entry.physical_type },
            );
        }
        if (leaf.physical_type == .FIXED_LEN_BYTE_ARRAY and leaf.type_length == 0) {
            return errors.corrupt("the schema gives no length for a fixed-length column", .{});
        }
        try codecs.checkSupported(entry.codec());

        const rows = footer.row_groups[row_group].rows;
        if (metadata.num_values < rows or (leaf.max_repetition_level == 0 and metadata.num_values != rows)) {
            return errors.corrupt(
                "the row group has {d} rows but the column chunk has {d} values",
                .{ rows, metadata.num_values },
            );
        }
        const start = entry.start();
        const end = start +| metadata.total_compressed_size;
        const limit = footer.dataEnd();
        if (start < magic.magic.len or start >= limit or metadata.total_compressed_size <= 0) {
            return errors.corrupt(
                "the column chunk at byte {d} lies outside the file's data; the file is cut off or damaged",
                .{start},
            );
        }
        return .{
            .start = @intCast(start),
            .data_start = @min(limit, @as(u64, @intCast(std.math.clamp(metadata.data_page_offset, start, end)))),
            .end = @min(limit, @as(u64, @intCast(end))),
            .limit = limit,
            .rows = rows,
            .values = @intCast(metadata.num_values),
            .uncompressed_size = @max(0, metadata.total_uncompressed_size),
            .data_pages = entry.data_pages orelse 0,
            .codec = entry.codec(),
            .is_repeated = leaf.max_repetition_level > 0,
            .offset_index = rangeOf(entry.offset_index, limit),
            .has_column_index = rangeOf(entry.column_index, limit) != null,
        };
    }
};

/// Null unless it lies within the file's data.
pub fn rangeOf(stored: format.OffsetAndLength, limit: u64) ?Range {
    if (stored.offset < magic.magic.len or stored.length <= 0 or stored.offset +| stored.length > limit) return null;
    return .{ .start = @intCast(stored.offset), .end = @intCast(stored.offset + stored.length) };
}

pub fn readChunk(footer: Footer, row_group: usize, leaf: usize) errors.Error!Chunk {
    var reader = footer.chunkReader(row_group, leaf);
    return Chunk.read(&reader) catch errors.corrupt("the footer's entry for this column chunk is damaged", .{});
}
