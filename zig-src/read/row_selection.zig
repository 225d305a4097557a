//! The rows to read. JavaScript lists segments, which are runs of consecutive rows, and this file groups them by row
//! group.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const Range = @import("../base/ranges.zig").Range;
const request = @import("../base/request.zig");
const ChunkMetadata = @import("../column/chunk_metadata.zig").ChunkMetadata;
const share = @import("../column/chunk_metadata.zig").share;
const bits = @import("../encoding/bits.zig");
const Footer = @import("../format/footer.zig").Footer;

/// The rows to read in one pass through a row group. Its segments ascend, so a row group that is listed twice gives two
/// selections.
pub const RowGroupSelection = struct {
    row_group: u32,
    segments: []const abi.Segment,
    rows: u64,
    /// About how many of the row group's rows must be decoded to get these.
    touched_rows: u64,

    pub fn mask(selection: RowGroupSelection) ?[]const u8 {
        return if (selection.segments[0].mask.length == 0) null else selection.segments[0].mask.bytes();
    }

    /// An error's row is counted among the rows of the mask. This changes it to the row's number in the row group.
    pub fn unmask(selection: RowGroupSelection, location: *abi.Location) void {
        const kept = selection.mask() orelse return;
        if (location.row >= 0) {
            location.row = if (bits.find(kept, 8 * kept.len, true, @intCast(location.row))) |row| @intCast(row) else -1;
        }
    }
};

/// To estimate which pages a mask touches, its rows are taken in granules of this many.
const granule_rows = 1024;

/// The next granule that has a bit, from `row` on.
fn nextGranule(mask: []const u8, row: u64) ?u64 {
    return (bits.nextSet(mask, row) orelse return null) / granule_rows * granule_rows;
}

pub fn groupSegments(
    arena: std.mem.Allocator,
    footer: Footer,
    segments: []const abi.Segment,
) errors.Error![]const RowGroupSelection {
    var list: std.ArrayList(RowGroupSelection) = .empty;
    var previous_end: u64 = 0;
    // For the latest selection: the rows that it can choose from, and about how many must be decoded to get them all.
    var available: u64 = 0;
    var touched: u64 = 0;
    for (segments, 0..) |segment, i| {
        if (segment.row_group >= footer.row_groups.len or segment.rows == 0) return request.malformed();
        if (i == 0 or segment.row_group != segments[i - 1].row_group or segment.first_row < previous_end or
            !std.meta.eql(segment.mask, segments[i - 1].mask))
        {
            available = footer.row_groups[segment.row_group].rows;
            const mask = segment.mask.bytes();
            if (mask.len > 0) {
                if (bits.nextSet(mask, available) != null) return request.malformed();
                available = bits.countSet(mask, 8 * mask.len);
            }
            try list.append(arena, .{
                .row_group = segment.row_group,
                .segments = segments[i..i],
                .rows = 0,
                .touched_rows = 0,
            });
            touched = 0;
            var row: u64 = 0;
            while (nextGranule(mask, row)) |granule| : (row = granule + granule_rows) touched += granule_rows;
            touched = if (mask.len == 0) available else @min(touched, footer.row_groups[segment.row_group].rows);
        }
        if (segment.first_row +| segment.rows > available) return request.malformed();
        const selection = &list.items[list.items.len - 1];
        selection.segments.len += 1;
        selection.rows += segment.rows;
        selection.touched_rows = share(touched, selection.rows, available);
        previous_end = segment.first_row + segment.rows;
    }
    return list.items;
}

/// Steps through some of a selection's rows.
pub const Cursor = struct {
    segments: []const abi.Segment,
    /// How many rows of `segments[0]` have been consumed.
    consumed: u64,
    left: u64,
    /// The end of the selection's last row before these, or 0.
    previous_end: u64,

    /// Covers `count` of the selection's rows, after its first `skipped`.
    pub fn init(selection: RowGroupSelection, skipped: u64, count: u64) Cursor {
        var cursor: Cursor = .{ .segments = selection.segments, .consumed = skipped, .left = count, .previous_end = 0 };
        while (cursor.consumed >= cursor.segments[0].rows) {
            cursor.consumed -= cursor.segments[0].rows;
            cursor.previous_end = cursor.segments[0].first_row + cursor.segments[0].rows;
            cursor.segments = cursor.segments[1..];
        }
        if (cursor.consumed > 0) cursor.previous_end = cursor.segments[0].first_row + cursor.consumed;
        return cursor;
    }

    /// The next consecutive rows. Some must be left.
    pub fn peek(cursor: Cursor) abi.Segment {
        const segment = cursor.segments[0];
        return .{
            .row_group = segment.row_group,
            .mask = segment.mask,
            .first_row = segment.first_row + cursor.consumed,
            .target_row = segment.target_row + cursor.consumed,
            .rows = @min(cursor.left, segment.rows - cursor.consumed),
        };
    }

    /// Appends the byte ranges of the chunk's dictionary, and those in which the remaining rows probably lie.
    pub fn addLikelyRanges(
        start: Cursor,
        chunk: ChunkMetadata,
        allocator: std.mem.Allocator,
        ranges: *std.ArrayList(Range),
    ) errors.Error!void {
        var cursor = start;
        try ranges.append(allocator, .{ .start = chunk.start, .end = chunk.data_start });
        while (cursor.left > 0) {
            const segment = cursor.peek();
            cursor.advance(segment.rows);
            const mask = chunk.mask orelse {
                try addRange(chunk.likelyRange(segment.first_row, segment.rows), allocator, ranges);
                continue;
            };
            var row = bits.find(mask, 8 * mask.len, true, segment.first_row).?;
            const last = bits.find(mask, 8 * mask.len, true, segment.first_row + segment.rows - 1).?;
            while (nextGranule(mask, row)) |granule| : (row = granule + granule_rows) {
                if (granule > last) break;
                try addRange(chunk.likelyRange(granule, @min(granule_rows, chunk.rows - granule)), allocator, ranges);
            }
        }
    }

    fn addRange(range: Range, allocator: std.mem.Allocator, ranges: *std.ArrayList(Range)) errors.Error!void {
        const last = &ranges.items[ranges.items.len - 1];
        if (range.start <= last.end) last.end = @max(last.end, range.end) else try ranges.append(allocator, range);
    }

    /// Moves past `rows` rows, at most as many as `peek` gave.
    pub fn advance(cursor: *Cursor, rows: u64) void {
        cursor.left -= rows;
        cursor.consumed += rows;
        if (cursor.consumed < cursor.segments[0].rows) return;
        cursor.consumed = 0;
        cursor.segments = cursor.segments[1..];
    }
};
