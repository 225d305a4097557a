//! Counts the size statistics of a chunk being written, a page at a time.
const std = @import("std");
const abi = @import("../base/abi.zig");
const Struct = @import("../format/thrift_writer.zig").Struct;
const Error = @import("../memory/bytes.zig").Error;
const os = @import("../os/os.zig");
const Shredder = @import("shred.zig").Shredder;
const PlainValues = @import("stored.zig").PlainValues;

/// Up to so many levels, a vector pass for each is faster than one scalar pass for all.
const most_passes = 8;

pub const SizeCounts = struct {
    byte_array_bytes: PageCounts,
    repetitions: PageCounts,
    definitions: PageCounts,

    pub fn init(leaf: abi.Node) SizeCounts {
        return .{
            .byte_array_bytes = .{ .width = @intFromBool(leaf.physical_type == .BYTE_ARRAY) },
            .repetitions = .histograms(leaf.max_repetition_level),
            .definitions = .histograms(leaf.max_definition_level),
        };
    }

    pub fn deinit(self: *SizeCounts) void {
        for ([_]*PageCounts{ &self.byte_array_bytes, &self.repetitions, &self.definitions }) |each| {
            each.counts.deinit(os.allocator);
        }
    }

    pub fn addPage(self: *SizeCounts, page: *const Shredder, values: PlainValues, rows: u64) Error!void {
        for (try self.byte_array_bytes.addPage()) |*bytes| bytes.* = values.bytes.len - 4 * values.count;
        // Each row begins with the lowest repetition level, and each value has the highest definition level.
        const repetitions = try self.repetitions.addPage();
        if (repetitions.len > 0) countLevels(@ptrCast(page.repetitions.items()), repetitions, 0, rows);
        const definitions = try self.definitions.addPage();
        if (definitions.len > 0) {
            countLevels(@ptrCast(page.definitions.items()), definitions, definitions.len - 1, values.count);
        }
    }

    /// The field of ColumnMetaData. A required column of a fixed width has nothing to count, and gets none.
    pub fn writeTotals(self: SizeCounts, metadata: *Struct) Error!void {
        if (self.byte_array_bytes.width + self.definitions.width == 0) return;
        var fields = try metadata.begin(16);
        if (self.byte_array_bytes.width > 0) try fields.int(i64, 1, self.byte_array_bytes.total(0));
        for ([_]PageCounts{ self.repetitions, self.definitions }, [_]u8{ 2, 3 }) |histograms, id| {
            try fields.list(id, .i64, histograms.width);
            for (0..histograms.width) |level| try fields.out.appendZigzag(@intCast(histograms.total(level)));
        }
        try fields.end();
    }
};

/// `width` counts for each page, end to end, as the page index has them.
const PageCounts = struct {
    width: usize,
    counts: std.ArrayList(u64) = .empty,

    fn histograms(max_level: usize) PageCounts {
        return .{ .width = if (max_level == 0) 0 else max_level + 1 };
    }

    fn addPage(self: *PageCounts) Error![]u64 {
        return self.counts.addManyAsSlice(os.allocator, self.width);
    }

    fn total(self: PageCounts, position: usize) u64 {
        var sum: u64 = 0;
        var at = position;
        while (at < self.counts.items.len) : (at += self.width) sum += self.counts.items[at];
        return sum;
    }

    pub fn write(self: PageCounts, index: *Struct, id: u8) Error!void {
        if (self.width == 0) return;
        try index.list(id, .i64, self.counts.items.len);
        for (self.counts.items) |count| try index.out.appendZigzag(@intCast(count));
    }
};

/// The count of the level `known`, which is the lowest or the highest, is given. That of the other end is what remains.
/// So with only two levels, as most columns have, no level is read.
fn countLevels(levels: []const u16, histogram: []u64, known: usize, known_count: u64) void {
    @memset(histogram, 0);
    const highest = histogram.len - 1;
    if (highest > most_passes and known_count < levels.len) {
        for (levels) |level| histogram[level] += 1;
        return;
    }
    histogram[known] = known_count;
    var rest = levels.len - known_count;
    for (1..highest) |level| if (rest > 0) {
        histogram[level] = countOf(levels, @intCast(level));
        rest -= histogram[level];
    };
    histogram[highest - known] = rest;
}

fn countOf(levels: []const u16, level: u16) u64 {
    const lanes = 16;
    const Vector = @Vector(lanes, u16);
    var count: u64 = 0;
    var rest = levels;
    while (rest.len >= lanes) {
        // Few enough that the sum of the lanes fits one of them.
        const vectors: usize = @min(rest.len / lanes, std.math.maxInt(u16) / lanes);
        var sums: Vector = @splat(0);
        for (0..vectors) |i| {
            sums +%= @intFromBool(@as(Vector, rest[i * lanes ..][0..lanes].*) == @as(Vector, @splat(level)));
        }
        count += @reduce(.Add, sums);
        rest = rest[vectors * lanes ..];
    }
    for (rest) |each| count += @intFromBool(each == level);
    return count;
}
