//! Converts stored values to a target's dtype. A value that the dtype cannot hold is an error, with the value's index
//! as its row.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const schema = @import("../format/schema.zig");
const kernels = @import("../kernels/dispatch.zig");
const Categories = @import("categories.zig").Categories;
const decimal = @import("decimal.zig");

pub const Conversion = struct {
    number: abi.NumberKind,
    physical_type: abi.PhysicalType,
    /// Null for byte arrays of any length.
    stored_width: ?usize,
    scale: u32,
    form: Form,
    /// Of a converted value.
    width: usize,
    dtype: abi.Dtype = .uint8,
    round: bool = false,
    /// The dtype is the 8- or 16-bit integer that the file declares for its INT32 values.
    is_declared: bool = false,
    categories: ?*const Categories = null,

    const Form = enum { number, stored, wide_integer };

    /// The leaf is a number.
    pub fn toNumbers(leaf: abi.Node, dtype: abi.Dtype, round: bool) Conversion {
        var conversion = init(leaf, .number, dtype.width());
        conversion.dtype = dtype;
        conversion.round = round;
        conversion.is_declared = leaf.physical_type == .INT32 and leaf.logical_type == .INT and switch (dtype) {
            .int8, .int16 => leaf.is_signed and leaf.bit_width == 8 * dtype.width(),
            .uint8, .uint16 => !leaf.is_signed and leaf.bit_width == 8 * dtype.width(),
            else => false,
        };
        return conversion;
    }

    /// The leaf is a BYTE_ARRAY that is no number.
    pub fn toPositions(leaf: abi.Node, dtype: abi.Dtype, categories: *const Categories) Conversion {
        var conversion = init(leaf, .number, dtype.width());
        conversion.dtype = dtype;
        conversion.categories = categories;
        return conversion;
    }

    /// The leaf has a fixed width.
    pub fn toStored(leaf: abi.Node) Conversion {
        return init(leaf, .stored, schema.storedWidth(leaf).?);
    }

    /// The leaf is a decimal or an INT96, and `width` is 16 or 32.
    pub fn toWideIntegers(leaf: abi.Node, width: usize) Conversion {
        return init(leaf, .wide_integer, width);
    }

    fn init(leaf: abi.Node, form: Form, width: usize) Conversion {
        return .{
            .number = leaf.number,
            .physical_type = leaf.physical_type,
            .stored_width = schema.storedWidth(leaf),
            .scale = @max(0, leaf.scale),
            .form = form,
            .width = width,
        };
    }

    /// The dtype that stored values already have, where they have one.
    fn storedDtype(self: Conversion) ?abi.Dtype {
        return switch (self.number) {
            .boolean => .uint8,
            inline .int32, .uint32, .int64, .uint64, .float16, .float32, .float64 => |kind| @field(
                abi.Dtype,
                @tagName(kind),
            ),
            .uint8, .uint16, .int96, .decimal, .not_a_number => null,
        };
    }

    pub fn isCopy(self: Conversion) bool {
        return self.form == .stored or (self.form == .number and self.storedDtype() == self.dtype);
    }

    pub fn apply(self: Conversion, stored: []const u8, out: []u8) errors.Error!void {
        if (self.form == .wide_integer) {
            return if (self.width == 16)
                self.widen(i128, stored, @ptrCast(out))
            else
                self.widen(i256, stored, @ptrCast(out));
        }
        if (self.storedDtype()) |from| return self.applyKernel(from, stored, out);
        switch (self.number) {
            .uint8, .uint16 => try self.applyNarrowUnsigned(@ptrCast(stored), out),
            else => switch (self.dtype) {
                inline else => |dtype| try self.applyScalar(dtype.Type(), stored, @ptrCast(out)),
            },
        }
    }

    fn applyKernel(self: Conversion, from: abi.Dtype, stored: []const u8, out: []u8) errors.Error!void {
        const done = kernels.convert(from, self.dtype, self.round, stored, out);
        if (done * from.width() == stored.len) return;
        var rounded: [8]u8 = undefined;
        const value = stored[done * from.width() ..][0..from.width()];
        const could_round = kernels.convert(from, self.dtype, true, value, rounded[0..self.dtype.width()]) == 1;
        switch (from) {
            inline else => |known| {
                const number = std.mem.bytesToValue(known.Type(), value);
                const is_long = @typeInfo(known.Type()) == .float and
                    (@abs(@as(f64, number)) >= 1e21 or @abs(@as(f64, number)) < 1e-7);
                var buffer: [64]u8 = undefined;
                const text = if (is_long)
                    std.fmt.bufPrint(&buffer, "{e}", .{number})
                else
                    std.fmt.bufPrint(&buffer, "{d}", .{number});
                return self.mismatch(done, text catch unreachable, could_round);
            },
        }
    }

    /// Some writers sign-extend these to 32 bits, so only their own bits count.
    fn applyNarrowUnsigned(self: Conversion, stored: []align(1) const u32, out: []u8) errors.Error!void {
        const lanes = 8;
        const mask: u32 = if (self.number == .uint8) 0xff else 0xffff;
        const width = self.dtype.width();
        var masked: [512]u32 = undefined;
        var done: usize = 0;
        while (done < stored.len) : (done += masked.len) {
            const part = stored[done..@min(stored.len, done + masked.len)];
            var i: usize = 0;
            while (i + lanes <= part.len) : (i += lanes) {
                masked[i..][0..lanes].* = @as(@Vector(lanes, u32), part[i..][0..lanes].*) &
                    @as(@Vector(lanes, u32), @splat(mask));
            }
            for (masked[i..part.len], part[i..]) |*value, original| value.* = original & mask;
            errdefer errors.shiftRow(done);
            try self.applyKernel(.int32, @ptrCast(masked[0..part.len]), out[done * width ..][0 .. part.len * width]);
        }
    }

    fn applyScalar(self: Conversion, comptime T: type, stored: []const u8, out: []align(1) T) errors.Error!void {
        switch (self.physical_type) {
            inline .INT32, .INT64 => |physical| {
                const integers: []align(1) const (if (physical == .INT32) i32 else i64) = @ptrCast(stored);
                for (out, integers, 0..) |*cell, unscaled, i| {
                    cell.* = decimal.toNumber(T, @as(i64, unscaled), self.scale, self.round) orelse
                        return self.decimalMismatch(T, i, unscaled);
                }
            },
            .INT96 => for (out, 0..) |*cell, i| {
                const nanos = int96Nanos(stored[i * 12 ..][0..12]);
                var buffer: [120]u8 = undefined;
                cell.* = fromInteger(T, nanos, self.round) orelse
                    return self.mismatch(i, decimal.format(&buffer, nanos, 0), fromInteger(T, nanos, true) != null);
            },
            else => for (out, 0..) |*cell, i| {
                const width = self.stored_width.?;
                cell.* = try self.fromDecimalBytes(T, i, stored[i * width ..][0..width]);
            },
        }
    }

    fn widen(self: Conversion, comptime Int: type, stored: []const u8, out: []align(1) Int) errors.Error!void {
        switch (self.physical_type) {
            inline .INT32, .INT64 => |physical| {
                const integers: []align(1) const (if (physical == .INT32) i32 else i64) = @ptrCast(stored);
                for (out, integers) |*cell, value| cell.* = value;
            },
            .INT96 => for (out, 0..) |*cell, i| {
                cell.* = int96Nanos(stored[i * 12 ..][0..12]);
            },
            else => for (out, 0..) |*cell, i| {
                const width = self.stored_width.?;
                cell.* = try widenBytes(Int, i, stored[i * width ..][0..width]);
            },
        }
    }

    inline fn widenBytes(comptime Int: type, index: usize, bytes: []const u8) errors.Error!Int {
        return decimal.fromBytes(Int, bytes) orelse
            errors.atRow(index, errors.corrupt("a decimal has more digits than the schema's precision", .{}));
    }

    /// Converts one byte array, a decimal or a category, into cell `index` of `out`.
    pub fn applyToArray(self: Conversion, bytes: []const u8, index: usize, out: []u8) errors.Error!void {
        if (self.categories) |categories| return categories.write(bytes, self.dtype, index, out);
        if (self.form == .wide_integer) switch (self.width) {
            inline 16, 32 => |width| {
                const Int = @Int(.signed, 8 * width);
                return std.mem.writeInt(
                    Int,
                    out[index * width ..][0..width],
                    try widenBytes(Int, index, bytes),
                    .little,
                );
            },
            else => unreachable,
        };
        switch (self.dtype) {
            inline else => |dtype| @as([]align(1) dtype.Type(), @ptrCast(out))[index] =
                try self.fromDecimalBytes(dtype.Type(), index, bytes),
        }
    }

    inline fn fromDecimalBytes(self: Conversion, comptime T: type, index: usize, bytes: []const u8) errors.Error!T {
        inline for (.{ i64, i128, i256 }) |Int| {
            if (decimal.fromBytes(Int, bytes)) |unscaled| {
                return decimal.toNumber(T, unscaled, self.scale, self.round) orelse
                    self.decimalMismatch(T, index, unscaled);
            }
        }
        return errors.atRow(index, errors.raise(.UNSUPPORTED, "a decimal has more than 256 bits", .{}));
    }

    noinline fn decimalMismatch(self: Conversion, comptime T: type, index: usize, unscaled: i256) error{Raised} {
        var buffer: [120]u8 = undefined;
        return self.mismatch(
            index,
            decimal.format(&buffer, unscaled, self.scale),
            decimal.toNumber(T, unscaled, self.scale, true) != null,
        );
    }

    fn mismatch(self: Conversion, index: usize, value: []const u8, could_round: bool) error{Raised} {
        return errors.atRow(index, if (could_round)
            errors.raise(
                .TYPE_MISMATCH,
                "the value {s} has no exact {t} form; use a wider dtype, or allow rounding with `cast: \"round\"`",
                .{ value, self.dtype },
            )
        else if (self.is_declared)
            errors.raise(
                .TYPE_MISMATCH,
                "the value {s} does not fit {t}, the type that the file declares; leave the column out with " ++
                    "`columns`, or read its stored numbers with the library's `readMatrix` and `dtype: \"int64\"`",
                .{ value, self.dtype },
            )
        else
            errors.raise(
                .TYPE_MISMATCH,
                "the value {s} does not fit {t}; use a dtype that holds it",
                .{ value, self.dtype },
            ));
    }
};

/// Nanoseconds since 1970. Spark lets the microseconds wrap at 64 bits in far years, which the same wrap undoes.
fn int96Nanos(bytes: *const [12]u8) i128 {
    const unix_epoch_julian_day = 2_440_588;
    const nanos = std.mem.readInt(i64, bytes[0..8], .little);
    const days = @as(i64, std.mem.readInt(i32, bytes[8..12], .little)) - unix_epoch_julian_day;
    const micros = days *% std.time.us_per_day +% @divFloor(nanos, 1000);
    return @as(i128, micros) * 1000 + @mod(nanos, 1000);
}

fn fromInteger(comptime T: type, value: i128, round: bool) ?T {
    if (@typeInfo(T) == .int) return std.math.cast(T, value);
    const float: T = @floatFromInt(value);
    return if (std.math.isFinite(float) and (round or @as(i128, @intFromFloat(float)) == value)) float else null;
}
