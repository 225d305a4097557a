//! Dense values as PLAIN stores them, and the conversion to that from a source's cells.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const schema = @import("../format/schema.zig");
const Bytes = @import("../memory/bytes.zig").Bytes;

/// A boolean takes a byte. We made the bytes ourselves, so their lengths need no checks.
pub const PlainValues = struct {
    bytes: []const u8,
    count: usize,
    /// Null for byte arrays.
    width: ?usize,

    /// Takes off the first value.
    pub inline fn next(stored: *PlainValues) []const u8 {
        const start: usize = if (stored.width == null) 4 else 0;
        const length = stored.width orelse std.mem.readInt(u32, stored.bytes[0..4], .little);
        defer stored.bytes = stored.bytes[start + length ..];
        return stored.bytes[start..][0..length];
    }

    /// The bytes that each value takes, where they seem to be all of one size. Else 0.
    pub fn stride(stored: PlainValues) usize {
        if (stored.width) |width| return width;
        if (stored.count == 0) return 0;
        const first = 4 + @as(usize, std.mem.readInt(u32, stored.bytes[0..4], .little));
        return if (first * stored.count == stored.bytes.len) first else 0;
    }

    pub fn as(stored: PlainValues, comptime T: type) []align(1) const T {
        return @ptrCast(stored.bytes);
    }
};

/// Whether `convert` can make the leaf's values from this source.
pub fn suits(leaf: abi.Node, source: abi.LeafSource) bool {
    const width = schema.storedWidth(leaf);
    return switch (source.form) {
        .booleans => leaf.physical_type == .BOOLEAN,
        // The bounds of numbers are found without a check of each value's length.
        .bytes => leaf.physical_type == .BYTE_ARRAY and leaf.number == .not_a_number,
        .numbers, .stored => leaf.physical_type != .BOOLEAN and source.width > 0 and
            (source.width == width or (source.form == .numbers and leaf.physical_type == .INT32 and source.width <= 2)),
        .wide_integers => (source.width == 16 or source.width == 32) and
            (leaf.number == .decimal or leaf.physical_type == .INT96) and width != 0 and switch (leaf.physical_type) {
            .INT32, .INT64, .INT96, .BYTE_ARRAY, .FIXED_LEN_BYTE_ARRAY => true,
            else => false,
        },
        else => false,
    };
}

/// The result is `cells` itself, or lies in `out`.
pub noinline fn convert(
    leaf: abi.Node,
    source: abi.LeafSource,
    cells: []const u8,
    count: usize,
    out: *Bytes,
) errors.Error!PlainValues {
    var stored: PlainValues = .{ .bytes = cells, .count = count, .width = schema.storedWidth(leaf) };
    out.length = 0;
    if (source.form == .wide_integers) {
        if (source.width == 16) {
            try narrow(i128, leaf, @ptrCast(cells), out);
        } else {
            try narrow(i256, leaf, @ptrCast(cells), out);
        }
    } else if (source.form == .numbers and source.width != stored.width) {
        const wide: []align(1) i32 = @ptrCast(try out.extend(4 * count));
        if (source.width == 1) {
            if (leaf.is_signed) widen(i8, cells, wide) else widen(u8, cells, wide);
        } else if (leaf.is_signed) widen(i16, cells, wide) else widen(u16, cells, wide);
    } else return stored;
    stored.bytes = out.items();
    return stored;
}

fn widen(comptime T: type, cells: []const u8, out: []align(1) i32) void {
    for (out, @as([]align(1) const T, @ptrCast(cells))) |*wide, value| wide.* = value;
}

fn narrow(comptime Wide: type, leaf: abi.Node, values: []align(1) const Wide, out: *Bytes) errors.Error!void {
    switch (leaf.physical_type) {
        inline .INT32, .INT64 => |physical| {
            const T = if (physical == .INT32) i32 else i64;
            for (@as([]align(1) T, @ptrCast(try out.extend(values.len * @sizeOf(T)))), values) |*cell, value| {
                cell.* = std.math.cast(T, value) orelse return tooWide();
            }
        },
        .INT96 => for (values) |wide| {
            const unix_epoch_julian_day = 2_440_588;
            const nanos = std.math.cast(i96, wide) orelse return tooWide();
            try out.appendInt(i64, @intCast(@mod(nanos, std.time.ns_per_day)));
            try out.appendInt(
                i32,
                std.math.cast(i32, @divFloor(nanos, std.time.ns_per_day) + unix_epoch_julian_day) orelse
                    return tooWide(),
            );
        },
        else => for (values) |value| {
            const needed = (@bitSizeOf(Wide) - @clz(if (value < 0) ~value else value)) / 8 + 1;
            const width: usize = schema.storedWidth(leaf) orelse needed;
            if (needed > width) return tooWide();
            if (leaf.physical_type == .BYTE_ARRAY) try out.appendInt(u32, @intCast(width));
            const big_endian = std.mem.toBytes(@byteSwap(value));
            const cell = try out.extend(width);
            const padding = width -| big_endian.len;
            if (padding > 0) @memset(cell[0..padding], if (value < 0) 0xff else 0);
            @memcpy(cell[padding..], big_endian[big_endian.len - (width - padding) ..]);
        },
    }
}

fn tooWide() error{Raised} {
    return errors.raise(.TYPE_MISMATCH, "a value has more digits than the column's type holds", .{});
}
