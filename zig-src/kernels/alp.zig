//! ALP: turns bit-packed integers into floats in one pass. The bit width is an argument, and not compiled in, so one
//! loop serves all widths.
const std = @import("std");
const hot_loop = @import("../base/hot_loop.zig");
const AlpParameters = @import("table.zig").AlpParameters;
const vector = @import("vector.zig");

/// Values a step. Eight values fill whole bytes, so each step finds its values at the same bit offsets.
const step = 8;
/// A step of floats is 32 bytes, so AVX-512 works on half registers.
const register_size = @min(vector.size, 32);
/// How far a step may load beyond its own bytes.
const overreach = 17;
/// SSE2 and AVX2 have no instruction that converts a vector of 64-bit integers to doubles.
const converts_int64 = vector.is_arm or vector.tier == .avx512;

/// What a vector's integers need. The cases are in order of cost, and each can also do the work of those before it.
const Range = enum {
    /// As `narrow`, and all lie within ±2^51.
    small,
    /// A packed value and the up to seven bits before it in its first byte fit one lane.
    narrow,
    wide,
};

pub fn Alp(comptime Float: type) type {
    return struct {
        const size = @sizeOf(Float);
        const lanes = register_size / size;
        const registers = step / lanes;
        const Bits = std.meta.Int(.unsigned, 8 * size);
        const Integers = @Vector(lanes, Bits);
        const Floats = @Vector(lanes, Float);
        const Bytes = @Vector(register_size, u8);

        pub fn run(
            in: [*]const u8,
            in_length: usize,
            parameters: *const AlpParameters,
            first: usize,
            count: usize,
            out: [*]u8,
        ) callconv(.c) void {
            const width = parameters.bit_width;
            const bytes = in[first * width / 8 .. in_length];
            const layout: Layout = .init(width, first * width % 8);
            if (width > 8 * size - 7) return decodeAll(.wide, bytes, layout, parameters.*, count, out);
            if (Float == f64 and !converts_int64 and width <= 50 and @abs(parameters.frame_of_reference) <= 1 << 50) {
                return decodeAll(.small, bytes, layout, parameters.*, count, out);
            }
            decodeAll(.narrow, bytes, layout, parameters.*, count, out);
        }

        fn decodeAll(
            comptime range: Range,
            in: []const u8,
            layout: Layout,
            parameters: AlpParameters,
            count: usize,
            out: [*]u8,
        ) void {
            // dispatch.zig checked the lengths.
            @setRuntimeSafety(hot_loop.is_checked);
            const stride = parameters.bit_width;
            const constants: Constants = .init(parameters);
            var position: usize = 0;
            var done: usize = 0;
            while (done + step <= count and position + stride + overreach <= in.len) : (done += step) {
                decodeStep(range, in.ptr + position, layout, constants, out + done * size);
                position += stride;
            }
            // A whole step would leave the input or the output here, so the last ones work on copies.
            while (done < count) : (done += step) {
                var padded: [step * size + overreach]u8 = @splat(0);
                var decoded: [step * size]u8 = undefined;
                const length = @min(in.len - position, stride + 1);
                @memcpy(padded[0..length], in[position..][0..length]);
                decodeStep(range, &padded, layout, constants, &decoded);
                @memcpy(out + done * size, decoded[0 .. @min(step, count - done) * @as(usize, size)]);
                position += stride;
            }
        }

        inline fn decodeStep(
            comptime range: Range,
            in: [*]const u8,
            layout: Layout,
            constants: Constants,
            out: [*]u8,
        ) void {
            inline for (0..registers) |register| {
                const shifts = layout.shifts[register];
                var deltas = layout.load(in, register) >> @truncate(shifts);
                // The same load, one byte on, has the bits that did not fit the lane.
                if (range == .wide) {
                    deltas |= layout.load(in + 1, register) << @truncate(@as(Integers, @splat(8)) -% shifts);
                }
                const floats = toFloats(range, (deltas & constants.mask) +% constants.frame_of_reference);
                // The specification demands these two roundings, in this order. Zig neither fuses nor reorders them.
                vector.store(out + register * register_size, floats * constants.factor * constants.inverse_exponent);
            }
        }

        /// Rounds signed integers to the nearest float, as a scalar conversion does.
        inline fn toFloats(comptime range: Range, integers: Integers) Floats {
            if (Float == f32 or converts_int64) {
                return @floatFromInt(@as(@Vector(lanes, std.meta.Int(.signed, 8 * size)), @bitCast(integers)));
            }
            // From 2^52 to 2^53 doubles are one apart, so adding an integer to the bits of one adds it to the value.
            if (range == .small) return floatsOf(integers +% bitsOf(0x1.8p52)) - splat(0x1.8p52);
            // The same for each half, with the sign bit flipped to make the high half unsigned. Only the sum rounds.
            const low = floatsOf(integers & @as(Integers, @splat(0xffff_ffff)) | bitsOf(0x1p52));
            const high = floatsOf(integers >> @splat(32) ^ bitsOf(0x1p84 + 0x1p63));
            return high - splat(0x1p84 + 0x1p63 + 0x1p52) + low;
        }

        inline fn splat(value: Float) Floats {
            return @splat(value);
        }

        inline fn bitsOf(value: Float) Integers {
            return @bitCast(splat(value));
        }

        inline fn floatsOf(bits: Integers) Floats {
            return @bitCast(bits);
        }

        const Constants = struct {
            mask: Integers,
            frame_of_reference: Integers,
            factor: Floats,
            inverse_exponent: Floats,

            inline fn init(parameters: AlpParameters) Constants {
                return .{
                    .mask = @splat(@truncate((@as(u128, 1) << @truncate(parameters.bit_width)) - 1)),
                    .frame_of_reference = @splat(@truncate(@as(u64, @bitCast(parameters.frame_of_reference)))),
                    .factor = splat(@floatCast(parameters.factor)),
                    .inverse_exponent = splat(@floatCast(parameters.inverse_exponent)),
                };
            }
        };

        /// Where a step's values lie in its bytes.
        const Layout = struct {
            /// The byte in which each value starts, and its first bit there.
            starts: [step]u8,
            shifts: [registers]Integers,
            /// A byte shuffle reaches over only 16 bytes, so each 16 are loaded from their own first value's start.
            shuffles: [registers]Bytes,

            inline fn init(width: usize, first_bit: usize) Layout {
                var starts: [step]u8 = undefined;
                var shifts: [step]Bits = undefined;
                var shuffles: [step]Bits = undefined;
                const ones = std.math.maxInt(Bits) / 0xff;
                const rising: Bits = @truncate(0x0706_0504_0302_0100);
                inline for (0..step) |i| {
                    const bit = first_bit + i * width;
                    starts[i] = @intCast(bit / 8);
                    shifts[i] = @intCast(bit % 8);
                    shuffles[i] = rising + @as(Bits, starts[i] - starts[i - i % (16 / size)]) * ones;
                }
                return .{ .starts = starts, .shifts = @bitCast(shifts), .shuffles = @bitCast(shuffles) };
            }

            /// Fills each lane of one of a step's registers from the byte in which its value starts.
            inline fn load(layout: Layout, in: [*]const u8, comptime register: usize) Integers {
                const starts = layout.starts[register * lanes ..];
                if (!vector.has_byte_shuffle) {
                    var loaded: Integers = undefined;
                    inline for (0..lanes) |lane| loaded[lane] = vector.load(Bits, in + starts[lane]);
                    return loaded;
                }
                const Half = @Vector(16, u8);
                const low = vector.load(Half, in + starts[0]);
                const bytes = if (register_size == 16)
                    low
                else
                    std.simd.join(low, vector.load(Half, in + starts[lanes / 2]));
                return @bitCast(vector.shuffleBytes(bytes, layout.shuffles[register]));
            }
        };
    };
}
