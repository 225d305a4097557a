//! The least and greatest of some stored values, in the order that the specification gives their type.
const std = @import("std");
const abi = @import("../base/abi.zig");
const isAtMost = @import("../encoding/byte_arrays.zig").isAtMost;
const statistics = @import("../format/statistics.zig");
const PlainValues = @import("stored.zig").PlainValues;

pub const Order = enum {
    none,
    bytes,
    /// Big-endian two's complement.
    decimal,
    u8,
    i32,
    u32,
    i64,
    u64,
    f16,
    f32,
    f64,

    pub fn of(leaf: abi.Node) Order {
        // Bounds of a fixed length cannot be cut short.
        if (!statistics.hasOrder(leaf) or leaf.logical_type == .UNKNOWN or leaf.type_length > 4096) return .none;
        return switch (leaf.physical_type) {
            .BOOLEAN => .u8,
            .INT32 => if (leaf.is_signed) .i32 else .u32,
            .INT64 => if (leaf.is_signed) .i64 else .u64,
            .FLOAT => .f32,
            .DOUBLE => .f64,
            else => if (leaf.number == .decimal)
                .decimal
            else if (leaf.number == .float16 and leaf.type_length == 2)
                .f16
            else
                .bytes,
        };
    }

    fn Type(comptime order: Order) type {
        return ([_]type{ u8, i32, u32, i64, u64, f16, f32, f64 })[@intFromEnum(order) - @intFromEnum(Order.u8)];
    }

    /// Neither is NaN.
    pub inline fn atMost(order: Order, a: []const u8, b: []const u8) bool {
        return switch (order) {
            .none, .bytes => isAtMost(a, b),
            .decimal => if (a[0] ^ b[0] >= 0x80)
                a[0] >= 0x80
            else if (a.len == b.len)
                isAtMost(a, b)
            else
                (a.len < b.len) != (a[0] >= 0x80),
            inline else => |known| std.mem.bytesToValue(known.Type(), a) <= std.mem.bytesToValue(known.Type(), b),
        };
    }
};

pub const Extremes = struct {
    /// Null without an order, without values, or with NaN.
    bounds: ?[2][]const u8 = null,
    nan_count: u64 = 0,
};

/// The bounds lie in the values, or in `scratch`.
pub noinline fn find(order: Order, values: PlainValues, scratch: *[16]u8) Extremes {
    if (values.count == 0) return .{};
    switch (order) {
        .none => return .{},
        inline .bytes, .decimal => |known| {
            var rest = values;
            var min = rest.next();
            var max = min;
            var least = prefixOf(min);
            var greatest = least;
            for (1..values.count) |_| {
                const value = rest.next();
                // Their first bytes place most values between the two.
                if (known == .bytes and value.len >= 8 and least < prefixOf(value) and prefixOf(value) < greatest) {
                    continue;
                }
                if (!known.atMost(min, value)) {
                    min = value;
                    least = prefixOf(min);
                } else if (!known.atMost(value, max)) {
                    max = value;
                    greatest = prefixOf(max);
                }
            }
            return .{ .bounds = .{ min, max } };
        },
        inline else => |known| return ofNumbers(known.Type(), values.as(known.Type()), scratch),
    }
}

/// The first eight bytes, padded with zeros. Where those of two values differ, they sort as the values do.
inline fn prefixOf(value: []const u8) u64 {
    if (value.len >= 8) return std.mem.readInt(u64, value[0..8], .big);
    var prefix: u64 = 0;
    for (value, 0..) |byte, i| prefix |= @as(u64, byte) << @intCast(56 - 8 * i);
    return prefix;
}

fn ofNumbers(comptime T: type, values: []align(1) const T, scratch: *[16]u8) Extremes {
    const is_float = @typeInfo(T) == .float;
    // The baseline instruction set compares 64-bit integers only one at a time.
    const lanes = if (!is_float and @sizeOf(T) == 8) 1 else 32 / @sizeOf(T);
    const Vector = @Vector(lanes, T);
    var least: Vector = @splat(values[0]);
    var greatest = least;
    var has_nan: @Vector(lanes, bool) = @splat(false);
    var done: usize = 0;
    while (done < values.len) : (done += lanes) {
        var vector: Vector = @splat(values[0]);
        if (done + lanes <= values.len) {
            vector = values[done..][0..lanes].*;
        } else {
            var last: [lanes]T = vector;
            @memcpy(last[0 .. values.len - done], values[done..]);
            vector = last;
        }
        least = @select(T, vector < least, vector, least);
        greatest = @select(T, vector > greatest, vector, greatest);
        if (is_float) has_nan |= vector != vector;
    }
    if (@reduce(.Or, has_nan)) {
        var count: u64 = 0;
        for (values) |value| count += @intFromBool(value != value);
        return .{ .nan_count = count };
    }
    var pair = [2]T{ @reduce(.Min, least), @reduce(.Max, greatest) };
    // Each bound must cover both zeros.
    if (is_float and pair[0] == 0) pair[0] = -0.0;
    if (is_float and pair[1] == 0) pair[1] = 0.0;
    scratch[0 .. 2 * @sizeOf(T)].* = @bitCast(pair);
    return .{ .bounds = .{ scratch[0..@sizeOf(T)], scratch[@sizeOf(T)..][0..@sizeOf(T)] } };
}

/// Bounds of at most `buffer.len` bytes, where there are such. Those of text stay valid UTF-8.
pub fn shorten(leaf: abi.Node, bounds: [2][]const u8, buffer: []u8) [2][]const u8 {
    const is_text = leaf.logical_type == .STRING or leaf.logical_type == .ENUM;
    var min, var max = bounds;
    if (leaf.physical_type != .BYTE_ARRAY or !(is_text or leaf.logical_type == .NONE)) return bounds;
    if (min.len > buffer.len) {
        var end = buffer.len;
        while (is_text and end > 0 and continuesCharacter(min[end])) end -= 1;
        min = min[0..end];
    }
    var end = if (max.len > buffer.len) buffer.len else 0;
    while (end > 0) : (end -= 1) {
        const last = max[end - 1];
        const can_grow = if (is_text) !continuesCharacter(max[end]) and last != 0x7f and last < 0xbf else last < 0xff;
        if (!can_grow) continue;
        @memcpy(buffer[0..end], max[0..end]);
        buffer[end - 1] += 1;
        max = buffer[0..end];
        break;
    }
    return .{ min, max };
}

fn continuesCharacter(byte: u8) bool {
    return byte & 0xc0 == 0x80;
}

test "shortened bounds still bound, and stay text" {
    var buffer: [4]u8 = undefined;
    const text: abi.Node = .{ .physical_type = .BYTE_ARRAY, .logical_type = .STRING };
    for ([_][3][]const u8{
        .{ "abcdef", "abcd", "abce" },
        .{ "abcé", "abc", "abd" },
        .{ "éÿé", "éÿ", "ê" },
        .{ "ÿÿÿ", "ÿÿ", "ÿÿÿ" },
        .{ "abcd", "abcd", "abcd" },
    }) |case| {
        const min, const max = shorten(text, .{ case[0], case[0] }, &buffer);
        try std.testing.expectEqualStrings(case[1], min);
        try std.testing.expectEqualStrings(case[2], max);
    }
}

test "decimals of different lengths and signs" {
    const rising = [_][]const u8{ "\xfe\x00", "\xff\x7f", "\x80", "\xff", "\x00", "\x7f", "\x00\x80" };
    for (rising, 0..) |a, i| for (rising, 0..) |b, j| try std.testing.expectEqual(i <= j, Order.decimal.atMost(a, b));
}

test "the bounds of byte arrays are those that a plain comparison finds" {
    var generator: std.Random.DefaultPrng = .init(1);
    const random = generator.random();
    for (0..2000) |_| {
        var bytes: [20 * 16]u8 = undefined;
        var values: [20][]const u8 = undefined;
        var end: usize = 0;
        for (&values) |*value| {
            const length = random.uintAtMost(u32, 12);
            std.mem.writeInt(u32, bytes[end..][0..4], length, .little);
            for (bytes[end + 4 ..][0..length]) |*byte| byte.* = if (random.uintLessThan(u8, 6) == 0) 0xff else 0;
            value.* = bytes[end + 4 ..][0..length];
            end += 4 + length;
        }
        var scratch: [16]u8 = undefined;
        const min, const max = find(.bytes, .{
            .bytes = bytes[0..end],
            .count = values.len,
            .width = null,
        }, &scratch).bounds.?;
        for (values) |value| {
            try std.testing.expect(!std.mem.lessThan(u8, value, min) and !std.mem.lessThan(u8, max, value));
        }
    }
}
