//! The rows to read, as visits to row groups.
const std = @import("std");
const abi = @import("../abi.zig");
const fault = @import("../fault.zig");
const Footer = @import("../format/footer.zig").Footer;
const Range = @import("../io/ranges.zig").Range;
const request = @import("../request.zig");
const Extent = @import("pages.zig").Extent;

/// One pass through a row group: its segments ascend. A row group that is listed twice is visited twice.
pub const Visit = struct {
    row_group: u32,
    segments: []const abi.Segment,
    rows: u64,
};

pub fn visits(arena: std.mem.Allocator, footer: Footer, segments: []const abi.Segment) fault.Error![]const Visit {
    var list: std.ArrayList(Visit) = .empty;
    var previous_end: u64 = 0;
    for (segments, 0..) |segment, i| {
        if (segment.row_group >= footer.row_groups.len or segment.rows == 0) return request.malformed();
        if (segment.first_row +| segment.rows > footer.row_groups[segment.row_group].rows) return request.malformed();
        if (i == 0 or segment.row_group != segments[i - 1].row_group or segment.first_row < previous_end) {
            try list.append(arena, .{ .row_group = segment.row_group, .segments = segments[i..i], .rows = 0 });
        }
        const visit = &list.items[list.items.len - 1];
        visit.segments.len += 1;
        visit.rows += segment.rows;
        previous_end = segment.first_row + segment.rows;
    }
    return list.items;
}

/// Steps through some of a visit's rows.
pub const Cursor = struct {
    segments: []const abi.Segment,
    /// The rows of `segments[0]` that are behind.
    passed: u64,
    left: u64,
    /// The end of the visit's last row before these, or 0.
    previous_end: u64,

    /// Covers `count` of the visit's rows, after its first `skipped`.
    pub fn init(visit: Visit, skipped: u64, count: u64) Cursor {
        var cursor: Cursor = .{ .segments = visit.segments, .passed = skipped, .left = count, .previous_end = 0 };
        while (cursor.passed >= cursor.segments[0].rows) {
            cursor.passed -= cursor.segments[0].rows;
            cursor.previous_end = cursor.segments[0].first_row + cursor.segments[0].rows;
            cursor.segments = cursor.segments[1..];
        }
        if (cursor.passed > 0) cursor.previous_end = cursor.segments[0].first_row + cursor.passed;
        return cursor;
    }

    /// The next consecutive rows. Some must be left.
    pub fn peek(cursor: Cursor) abi.Segment {
        const segment = cursor.segments[0];
        return .{
            .row_group = segment.row_group,
            .first_row = segment.first_row + cursor.passed,
            .target_row = segment.target_row + cursor.passed,
            .rows = @min(cursor.left, segment.rows - cursor.passed),
        };
    }

    /// Adds where in a chunk the rows that are left probably lie, and its dictionary.
    pub fn addLikelyRanges(start: Cursor, extent: Extent, allocator: std.mem.Allocator, ranges: *std.ArrayList(Range)) fault.Error!void {
        var cursor = start;
        try ranges.append(allocator, .{ .start = extent.start, .end = extent.data_start });
        while (cursor.left > 0) {
            const segment = cursor.peek();
            const range = extent.likelyRange(segment.first_row, segment.rows);
            const last = &ranges.items[ranges.items.len - 1];
            if (range.start <= last.end) last.end = @max(last.end, range.end) else try ranges.append(allocator, range);
            cursor.advance(segment.rows);
        }
    }

    /// At most as many as `peek` gave.
    pub fn advance(cursor: *Cursor, rows: u64) void {
        cursor.left -= rows;
        cursor.passed += rows;
        if (cursor.passed < cursor.segments[0].rows) return;
        cursor.passed = 0;
        cursor.segments = cursor.segments[1..];
    }
};
