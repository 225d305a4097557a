//! A column chunk's size statistics: the bytes of its byte arrays, and how often each level occurs.
const std = @import("std");
const abi = @import("../base/abi.zig");
const thrift = @import("thrift.zig");

pub const SizeStatistics = struct {
    byte_array_bytes: ?u64 = null,
    repetitions: Histogram = .{},
    definitions: Histogram = .{},

    pub fn read(bytes: []const u8) thrift.Error!SizeStatistics {
        var self: SizeStatistics = .{};
        var reader: thrift.Reader = .{ .bytes = bytes };
        var field: thrift.Field = .{};
        while (try reader.next(&field)) switch (field.id) {
            1 => self.byte_array_bytes = try reader.int(u63, field.type),
            2 => self.repetitions = try .read(&reader, field.type),
            3 => self.definitions = try .read(&reader, field.type),
            else => try reader.skip(field.type),
        };
        return self;
    }

    /// `start` is where the bytes that were read lie in the footer.
    pub fn describe(self: SizeStatistics, start: u32, metadata: *abi.ColumnMetadata) void {
        if (self.byte_array_bytes) |bytes| metadata.unencoded_byte_array_data_bytes = @intCast(bytes);
        metadata.repetition_level_histogram = self.repetitions.spanFrom(start);
        metadata.definition_level_histogram = self.definitions.spanFrom(start);
    }
};

/// A count for each level, read in place.
pub const Histogram = struct {
    counts: thrift.Reader = .{ .bytes = "" },
    length: usize = 0,
    /// The bytes that the counts take.
    size: usize = 0,

    fn read(reader: *thrift.Reader, kind: thrift.Type) thrift.Error!Histogram {
        const length = try reader.list(kind, .i64);
        const counts = reader.*;
        for (0..length) |_| _ = try reader.varint();
        return .{ .counts = counts, .length = length, .size = reader.position - counts.position };
    }

    fn spanFrom(histogram: Histogram, start: u32) abi.Span {
        if (histogram.length == 0) return .absent;
        return .{ .offset = @intCast(start + histogram.counts.position), .count = @intCast(histogram.size) };
    }

    /// How many of a chunk's `total` levels are `level` or higher. Null unless the histogram fits the chunk.
    pub fn atLeast(histogram: Histogram, level: u32, max_level: u32, total: u64) ?u64 {
        if (level == 0) return total;
        if (level > max_level) return 0;
        if (histogram.length != max_level + 1) return null;
        var counts = histogram.counts;
        var sums = [2]u64{ 0, 0 };
        for (0..histogram.length) |each| sums[@intFromBool(each >= level)] +|= counts.zigzag(u63) catch return null;
        return if (sums[0] +| sums[1] == total) sums[1] else null;
    }
};

test "a histogram counts only where it has every level and adds up" {
    // 7 bytes, no repetition levels, and definition levels 0, 1 and 2 that occur 1, 2 and 4 times.
    const sizes: SizeStatistics = try .read(&.{ 0x16, 14, 0x29, 0x36, 2, 4, 8, 0 });
    try std.testing.expectEqual(7, sizes.byte_array_bytes);
    for ([_]u64{ 7, 6, 4, 0 }, 0..) |expected, level| {
        try std.testing.expectEqual(expected, sizes.definitions.atLeast(@intCast(level), 2, 7));
    }
    try std.testing.expectEqual(null, sizes.definitions.atLeast(1, 2, 8));
    try std.testing.expectEqual(null, sizes.definitions.atLeast(1, 3, 7));
    try std.testing.expectEqual(null, sizes.repetitions.atLeast(1, 1, 7));
}
