//! A column chunk's dictionary page, loaded.
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const hot_loop = @import("../base/hot_loop.zig");
const bits = @import("../encoding/bits.zig");
const byte_arrays = @import("../encoding/byte_arrays.zig");
const Rebaser = @import("../format/legacy_calendar.zig").Rebaser;
const schema = @import("../format/schema.zig");
const memory = @import("../memory/memory.zig");
const page_reader = @import("page_reader.zig");
const Workspace = @import("workspace.zig").Workspace;

/// This many bytes can be read from the start of any entry, so that short ones are copied in one move.
pub const slack = byte_arrays.short;

pub const Dictionary = struct {
    /// Recorded when the reader comes to it, and loaded once a data page needs it.
    page: ?page_reader.Page = null,
    is_loaded: bool = false,
    count: usize = 0,
    /// Fixed-width entries side by side, or the page of PLAIN byte arrays.
    bytes: []const u8 = "",
    /// For byte arrays: where each entry's length prefix starts, then the end.
    starts: []const u32 = &.{},
    longest: usize = 0,
    buffer: memory.Buffer = .{},
    table: memory.Buffer = .{},
    /// The entries in the target's type, for cells.zig. One that does not convert is an error only in a row that uses
    /// it, so then values are converted one by one.
    converted: union(enum) { not_yet, entries: []const u8, impossible } = .not_yet,
    converted_buffer: memory.Buffer = .{},

    pub fn deinit(dictionary: *Dictionary) void {
        dictionary.buffer.release();
        dictionary.table.release();
        dictionary.converted_buffer.release();
    }

    pub fn forget(dictionary: *Dictionary) void {
        dictionary.* = .{
            .buffer = dictionary.buffer,
            .table = dictionary.table,
            .converted_buffer = dictionary.converted_buffer,
        };
    }

    /// Reads through the pages' read buffer, so it must come before a data page is opened.
    pub fn load(
        dictionary: *Dictionary,
        pages: *page_reader.PageReader,
        workspace: *Workspace,
        leaf: abi.Node,
    ) errors.Error!void {
        const page = dictionary.page orelse return;
        if (dictionary.is_loaded) return;
        if (page.header.encoding != .PLAIN and page.header.encoding != .PLAIN_DICTIONARY) {
            return errors.raise(
                .UNSUPPORTED,
                "unknown encoding {d} for a dictionary page",
                .{@intFromEnum(page.header.encoding)},
            );
        }
        const stored = try pages.storedBytes(&workspace.input, page);
        const is_compressed = pages.chunk.codec != .UNCOMPRESSED;
        const size = if (is_compressed) page.header.uncompressed_size else stored.len;
        const bytes = (try dictionary.buffer.reserve(size + slack))[0..size];
        if (is_compressed) {
            try workspace.decompressor.decompress(pages.chunk.codec, stored, bytes);
        } else {
            @memcpy(bytes, stored);
        }

        const count: usize = page.header.num_values;
        const least_size = if (leaf.physical_type == .BOOLEAN)
            bits.bytesFor(count)
        else
            count * (schema.storedWidth(leaf) orelse 4);
        if (least_size > bytes.len) {
            return errors.corrupt("the dictionary page is too short for its {d} entries", .{count});
        }
        if (leaf.is_legacy_calendar) try Rebaser.init(leaf).rebaseAll(bytes[0..least_size]);
        dictionary.count = count;
        switch (leaf.physical_type) {
            .BOOLEAN => {
                const entries = try dictionary.table.reserve(count);
                bits.unpackToBytes(bytes, 0, entries);
                dictionary.bytes = entries;
            },
            .BYTE_ARRAY => {
                const starts: []u32 = @ptrCast(try dictionary.table.reserve(4 * (count + 1)));
                var entries: byte_arrays.Plain = .{ .bytes = bytes };
                starts[0] = 0;
                var longest: usize = 0;
                for (starts[1..]) |*start| {
                    longest = @max(longest, (try entries.next()).len);
                    start.* = @intCast(bytes.len - entries.bytes.len);
                }
                dictionary.starts = starts;
                dictionary.longest = longest;
                dictionary.bytes = bytes;
            },
            else => dictionary.bytes = bytes[0..least_size],
        }
        dictionary.is_loaded = true;
    }

    pub inline fn byteArray(dictionary: *const Dictionary, index: usize) errors.Error![]const u8 {
        if (index >= dictionary.count) return dictionary.indexTooHigh();
        return dictionary.bytes[dictionary.starts[index] + 4 .. dictionary.starts[index + 1]];
    }

    /// The bytes that the byte arrays at these indices have together.
    pub fn sumLengths(dictionary: *const Dictionary, indices: []const u32) errors.Error!u64 {
        const starts = dictionary.starts;
        // `starts` has one item more than there are entries, and the loop checks each index.
        @setRuntimeSafety(hot_loop.is_checked);
        var sum: u64 = 0;
        for (indices) |index| {
            if (index >= dictionary.count) return dictionary.indexTooHigh();
            sum += starts[@as(usize, index) + 1] - starts[index];
        }
        return sum - 4 * indices.len;
    }

    pub fn indexTooHigh(dictionary: *const Dictionary) error{Raised} {
        return errors.corrupt("a page refers to an entry beyond the dictionary's {d}", .{dictionary.count});
    }
};
