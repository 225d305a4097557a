//! The bounding box and the geospatial types of a column chunk.
const std = @import("std");
const thrift = @import("thrift.zig");

const bound_count = 8;

/// Enough numbers for any struct of this many bytes: each type takes at least one.
pub fn capacityFor(size: usize) usize {
    return bound_count + size;
}

/// Fills the start of `numbers` as `abi.GeospatialRequest` describes, and returns that part.
pub fn read(bytes: []const u8, numbers: []f64) thrift.Error![]f64 {
    var reader: thrift.Reader = .{ .bytes = bytes };
    @memset(numbers[0..bound_count], std.math.nan(f64));
    var count: usize = bound_count;
    var field: thrift.Field = .{};
    while (try reader.next(&field)) switch (field.id) {
        1 => {
            var bound = try reader.enter(field.type);
            while (try reader.next(&bound)) switch (bound.id) {
                1...bound_count => numbers[@intCast(bound.id - 1)] = try reader.double(bound.type),
                else => try reader.skip(bound.type),
            };
        },
        2 => for (0..try reader.list(field.type, .i32)) |_| {
            const code = try reader.zigzag(i32);
            numbers[count] = @floatFromInt(code);
            count += 1;
        },
        else => try reader.skip(field.type),
    };
    return numbers[0..count];
}
