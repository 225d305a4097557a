//! Conversion between dtypes. It stops at the first value that the target cannot hold.
const std = @import("std");
const Dtype = @import("../base/abi.zig").Dtype;
const hot_loop = @import("../base/hot_loop.zig");
const table = @import("table.zig");
const vector = @import("vector.zig");

pub const all = functions: {
    var functions: [table.dtype_count][table.dtype_count]?table.Convert = @splat(@splat(null));
    for ([_]Dtype{ .uint8, .int32, .uint32, .int64, .uint64, .float16, .float32, .float64 }) |from| {
        for (std.enums.values(Dtype)) |to| {
            functions[@intFromEnum(from)][@intFromEnum(to)] = Convert(from.Type(), to.Type()).run;
        }
    }
    break :functions functions;
};

fn Convert(comptime From: type, comptime To: type) type {
    return struct {
        const lanes = @max(4, vector.size / @max(4, @sizeOf(From), @sizeOf(To)));
        const Input = @Vector(lanes, From);
        const Output = @Vector(lanes, To);
        const Flags = @Vector(lanes, bool);
        const Result = struct { values: Output, survived: Flags };
        const always: Flags = @splat(true);

        fn run(in: [*]const u8, count: usize, round: bool, out: [*]u8) callconv(.c) usize {
            // dispatch.zig checked the lengths.
            @setRuntimeSafety(hot_loop.is_checked);
            var done: usize = 0;
            while (done + lanes <= count) : (done += lanes) {
                const result = convert(vector.load(Input, in + done * @sizeOf(From)), round);
                if (!@reduce(.And, result.survived)) break;
                vector.store(out + done * @sizeOf(To), result.values);
            }
            for (done..count) |i| {
                const result = convert(@splat(vector.load(From, in + i * @sizeOf(From))), round);
                if (!result.survived[0]) return i;
                vector.store(out + i * @sizeOf(To), result.values[0]);
            }
            return count;
        }

        inline fn convert(values: Input, round: bool) Result {
            if (comptime isFloat(From)) {
                return if (comptime isFloat(To)) floatToFloat(values, round) else floatToInt(values);
            }
            return if (comptime isFloat(To)) intToFloat(values, round) else intToInt(values);
        }

        inline fn intToInt(values: Input) Result {
            // Values out of range are replaced before the cast.
            @setRuntimeSafety(hot_loop.is_checked);
            const low: Input = @splat(@max(std.math.minInt(From), std.math.minInt(To)));
            const high: Input = @splat(@min(std.math.maxInt(From), std.math.maxInt(To)));
            const survived = (values >= low) & (values <= high);
            return .{ .values = @intCast(@select(From, survived, values, low)), .survived = survived };
        }

        inline fn intToFloat(values: Input, round: bool) Result {
            // Every integer in float16's range is exact in float32, so going through it rounds once.
            const Intermediate = @Vector(lanes, if (To == f16) f32 else To);
            const floats: Output = @floatCast(@as(Intermediate, @floatFromInt(values)));
            const digits = std.math.floatFractionalBits(To) + 1;
            if (@bitSizeOf(From) <= digits) return .{ .values = floats, .survived = always };

            const Magnitudes = @Vector(lanes, @Int(.unsigned, @bitSizeOf(From)));
            const magnitudes: Magnitudes = @abs(values);
            if (@reduce(.And, magnitudes <= @as(Magnitudes, @splat(1 << digits)))) {
                return .{ .values = floats, .survived = always };
            }
            const finite = if (To == f16) isFinite(floats) else always;
            // Exact when the highest and lowest set bits are no further apart than the significand is long.
            const lowest_bit = magnitudes & (@as(Magnitudes, @splat(0)) -% magnitudes);
            const exact = (magnitudes >> @splat(digits)) <= (lowest_bit -% @as(Magnitudes, @splat(1)));
            return .{ .values = floats, .survived = if (round) finite else finite & exact };
        }

        inline fn floatToFloat(values: Input, round: bool) Result {
            const floats: Output = @floatCast(values);
            if (@sizeOf(To) >= @sizeOf(From)) return .{ .values = floats, .survived = always };
            const back: Input = @floatCast(floats);
            const kept = if (round) isFinite(back) else back == values;
            return .{ .values = floats, .survived = kept | !isFinite(values) };
        }

        inline fn floatToInt(values: Input) Result {
            // Values out of range are replaced before the cast.
            @setRuntimeSafety(hot_loop.is_checked);
            const Float = if (From == f16) f32 else From;
            const Floats = @Vector(lanes, Float);
            const floats: Floats = @floatCast(values);
            // Both limits are powers of two, so the float type holds them exactly.
            const in_range = (floats >= @as(Floats, @splat(std.math.minInt(To)))) &
                (floats < @as(Floats, @splat(std.math.maxInt(To) + 1)));
            const integers: Output = @intFromFloat(@select(Float, in_range, floats, @as(Floats, @splat(0))));
            return .{ .values = integers, .survived = @as(Floats, @floatFromInt(integers)) == floats };
        }

        inline fn isFinite(floats: anytype) Flags {
            return @abs(floats) < @as(@TypeOf(floats), @splat(std.math.inf(@typeInfo(@TypeOf(floats)).vector.child)));
        }
    };
}

fn isFloat(comptime T: type) bool {
    return @typeInfo(T) == .float;
}
