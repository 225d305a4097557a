//! A column chunk that is ready to be stored, and what the footer and the page index are to say of it.
const std = @import("std");
const abi = @import("../base/abi.zig");
const Codec = @import("../format/chunk.zig").Codec;
const page_headers = @import("../format/page_header.zig");
const schema = @import("../format/schema.zig");
const statistics = @import("../format/statistics.zig");
const thrift = @import("../format/thrift.zig");
const thrift_writer = @import("../format/thrift_writer.zig");
const byte_lists = @import("../memory/bytes.zig");
const os = @import("../os/os.zig");
const bounds = @import("bounds.zig");
const BufferList = @import("buffer_list.zig").BufferList;
const SizeCounts = @import("size_counts.zig").SizeCounts;
const Bytes = byte_lists.Bytes;
const Encoding = page_headers.Encoding;
const Error = byte_lists.Error;
const Struct = thrift_writer.Struct;

/// Longer bounds of strings and binary are cut short.
const longest_page_bound = 64;
const longest_chunk_bound = 256;

pub const Page = struct {
    /// Within the chunk's data pages.
    offset: u64,
    first_row: u64,
    level_count: u64,
    nulls: u64,
    encoding: Encoding,
    /// Where its least and greatest values lie in `page_bounds`, and where they end.
    marks: [3]usize = @splat(0),
};

pub const EncodedChunk = struct {
    leaf: abi.Node,
    codec: Codec,
    sizes: SizeCounts,
    dictionary: BufferList = .{},
    pages: BufferList = .{},
    bloom_filter: Bytes = .{},
    uncompressed_size: u64 = 0,
    page_list: std.ArrayList(Page) = .empty,
    dictionary_pages: usize = 0,
    level_count: u64 = 0,
    nulls: u64 = 0,
    nan_count: u64 = 0,
    page_bounds: Bytes = .{},
    /// The least and the greatest value.
    extremes: ?[2]Bytes = null,
    /// A bound must be a value of its column's type, which a part of a JSON document is not.
    has_long_json_bound: bool = false,

    pub fn deinit(chunk: *EncodedChunk) void {
        for ([_]*BufferList{ &chunk.dictionary, &chunk.pages }) |buffers| buffers.deinit();
        for ([_]*Bytes{ &chunk.bloom_filter, &chunk.page_bounds }) |bytes| bytes.deinit();
        if (chunk.extremes) |*pair| for (pair) |*bytes| bytes.deinit();
        chunk.page_list.deinit(os.allocator);
        chunk.sizes.deinit();
    }

    pub fn size(chunk: *const EncodedChunk) u64 {
        return chunk.dictionary.length + chunk.pages.length;
    }

    pub fn notePage(chunk: *EncodedChunk, given: Page, extremes: bounds.Extremes) Error!void {
        var page = given;
        chunk.level_count += page.level_count;
        chunk.nulls += page.nulls;
        chunk.nan_count += extremes.nan_count;
        chunk.dictionary_pages += @intFromBool(page.encoding.usesDictionary());
        if (extremes.bounds) |pair| noting: {
            if (chunk.leaf.logical_type == .JSON and @max(pair[0].len, pair[1].len) > longest_page_bound) {
                chunk.has_long_json_bound = true;
                break :noting;
            }
            var buffer: [longest_page_bound]u8 = undefined;
            page.marks[0] = chunk.page_bounds.length;
            for (bounds.shorten(chunk.leaf, pair, &buffer), page.marks[1..]) |bound, *end| {
                try chunk.page_bounds.append(bound);
                end.* = chunk.page_bounds.length;
            }
            const is_first = chunk.extremes == null;
            if (is_first) chunk.extremes = @splat(.{});
            const order: bounds.Order = .of(chunk.leaf);
            for (&chunk.extremes.?, pair, 0..) |*known, bound, side| {
                if (!is_first and
                    (if (side == 0) order.atMost(known.items(), bound) else order.atMost(bound, known.items())))
                {
                    continue;
                }
                known.length = 0;
                try known.append(bound);
            }
        }
        try chunk.page_list.append(os.allocator, page);
    }

    /// Readers that take NaN for the greatest value would skip its rows by any bounds.
    fn hasBounds(chunk: *const EncodedChunk) bool {
        return bounds.Order.of(chunk.leaf) != .none and chunk.nan_count == 0 and !chunk.has_long_json_bound;
    }

    /// The fields of ColumnMetaData from `codec` to `total_compressed_size`.
    pub fn writeSizes(chunk: *const EncodedChunk, metadata: *Struct) Error!void {
        try metadata.int(i32, 4, chunk.codec);
        try metadata.int(i64, 5, chunk.level_count);
        try metadata.int(i64, 6, chunk.uncompressed_size);
        try metadata.int(i64, 7, chunk.size());
    }

    /// The encoding of the pages that do not use the dictionary, which come last.
    fn fallback(chunk: *const EncodedChunk) ?Encoding {
        const last = chunk.page_list.getLast().encoding;
        return if (last.usesDictionary()) null else last;
    }

    pub fn writeEncodings(chunk: *const EncodedChunk, metadata: *Struct) Error!void {
        var used: std.bit_set.IntegerBitSet(16) = .initEmpty();
        used.set(@intFromEnum(Encoding.RLE));
        if (chunk.dictionary_pages > 0) {
            for ([_]Encoding{ .PLAIN, .RLE_DICTIONARY }) |encoding| used.set(@intCast(@intFromEnum(encoding)));
        }
        if (chunk.fallback()) |encoding| used.set(@intCast(@intFromEnum(encoding)));
        try metadata.list(2, .i32, used.count());
        var codes = used.iterator(.{});
        while (codes.next()) |code| try metadata.out.appendZigzag(@intCast(code));
    }

    pub fn writeEncodingStatistics(chunk: *const EncodedChunk, metadata: *Struct) Error!void {
        const Tally = struct { page_headers.PageType, Encoding, usize };
        const tallies = [_]Tally{
            .{ .DICTIONARY_PAGE, .PLAIN, @min(1, chunk.dictionary_pages) },
            .{ .DATA_PAGE, .RLE_DICTIONARY, chunk.dictionary_pages },
            .{ .DATA_PAGE, chunk.fallback() orelse .PLAIN, chunk.page_list.items.len - chunk.dictionary_pages },
        };
        try metadata.list(13, .@"struct", 2 * tallies[0][2] + @min(1, tallies[2][2]));
        for (tallies) |tally| if (tally[2] > 0) {
            var entry: Struct = .{ .out = metadata.out };
            inline for (tally, 1..) |value, id| try entry.int(i32, id, value);
            try entry.end();
        };
    }

    pub fn writeStatistics(chunk: *const EncodedChunk, metadata: *Struct) Error!void {
        var buffer: [longest_chunk_bound]u8 = undefined;
        const whole: ?[2][]const u8 = if (chunk.hasBounds() and chunk.extremes != null)
            .{ chunk.extremes.?[0].items(), chunk.extremes.?[1].items() }
        else
            null;
        const pair = if (whole) |both| bounds.shorten(chunk.leaf, both, &buffer) else null;
        var fields = try metadata.begin(12);
        if (pair != null and statistics.sortsAsSigned(chunk.leaf)) {
            try fields.binary(1, pair.?[1]);
            try fields.binary(2, pair.?[0]);
        }
        try fields.int(i64, 3, chunk.nulls);
        if (pair) |short| {
            try fields.binary(5, short[1]);
            try fields.binary(6, short[0]);
            try fields.boolean(7, short[1].len == whole.?[1].len);
            try fields.boolean(8, short[0].len == whole.?[0].len);
        }
        if (schema.isFloat(chunk.leaf)) try fields.int(i64, 9, chunk.nan_count);
        try fields.end();
    }

    fn boundOf(chunk: *const EncodedChunk, page: Page, side: usize) []const u8 {
        return chunk.page_bounds.items()[page.marks[side]..page.marks[side + 1]];
    }

    /// Writes nothing where the chunk has no bounds.
    pub fn writeColumnIndex(chunk: *const EncodedChunk, out: *Bytes) Error!void {
        if (!chunk.hasBounds()) return;
        const pages = chunk.page_list.items;
        var index: Struct = .{ .out = out };
        try index.list(1, .true, pages.len);
        for (pages) |page| {
            try out.appendInt(
                u8,
                @intFromEnum(@as(thrift.Type, if (page.nulls == page.level_count) .true else .false)),
            );
        }
        for (0..2) |side| {
            try index.list(@intCast(2 + side), .binary, pages.len);
            for (pages) |page| try thrift_writer.appendBinary(out, chunk.boundOf(page, side));
        }
        try index.int(i32, 4, chunk.boundaryOrder());
        try index.list(5, .i64, pages.len);
        for (pages) |page| try out.appendZigzag(@intCast(page.nulls));
        try chunk.sizes.repetitions.write(&index, 6);
        try chunk.sizes.definitions.write(&index, 7);
        if (schema.isFloat(chunk.leaf)) {
            try index.list(8, .i64, pages.len);
            @memset(try out.extend(pages.len), 0);
        }
        try index.end();
    }

    fn boundaryOrder(chunk: *const EncodedChunk) enum(i32) { UNORDERED, ASCENDING, DESCENDING } {
        const order: bounds.Order = .of(chunk.leaf);
        var rises = true;
        var falls = true;
        var previous: ?Page = null;
        for (chunk.page_list.items) |page| if (page.nulls < page.level_count) {
            if (previous) |before| for (0..2) |side| {
                rises = rises and order.atMost(chunk.boundOf(before, side), chunk.boundOf(page, side));
                falls = falls and order.atMost(chunk.boundOf(page, side), chunk.boundOf(before, side));
            };
            previous = page;
        };
        return if (rises) .ASCENDING else if (falls) .DESCENDING else .UNORDERED;
    }

    /// `start` is where its first data page lies in the file.
    pub fn writeOffsetIndex(chunk: *const EncodedChunk, start: u64, out: *Bytes) Error!void {
        const pages = chunk.page_list.items;
        var index: Struct = .{ .out = out };
        try index.list(1, .@"struct", pages.len);
        for (pages, 1..) |page, next| {
            var location: Struct = .{ .out = out };
            try location.int(i64, 1, start + page.offset);
            try location.int(i32, 2, (if (next < pages.len) pages[next].offset else chunk.pages.length) - page.offset);
            try location.int(i64, 3, page.first_row);
            try location.end();
        }
        try chunk.sizes.byte_array_bytes.write(&index, 2);
        try index.end();
    }
};
