//! Checks each kernel against a scalar reference. A tier that this CPU lacks is reported as skipped.
//! Inputs and outputs end at a page that cannot be touched, so a wide access beyond them crashes the test.
const std = @import("std");
const Dtype = @import("../base/abi.zig").Dtype;
const os = @import("../os/os.zig");
const kernels = @import("dispatch.zig");
const expectEqual = std.testing.expectEqual;
const expectEqualSlices = std.testing.expectEqualSlices;

const Guarded = struct {
    const size = 64 << 10;
    mapping: []u8,

    fn init() !Guarded {
        const mapping = os.mapMemory(2 * size) orelse return error.OutOfMemory;
        try std.testing.expect(os.forbidAccess(mapping[size..]));
        return .{ .mapping = mapping };
    }

    /// Random bytes that end at the guard.
    fn last(guarded: Guarded, random: std.Random, length: usize) []u8 {
        const bytes = guarded.mapping[size - length .. size];
        random.bytes(bytes);
        return bytes;
    }
};

const Case = struct {
    random: std.Random,
    buffers: [3]Guarded,

    fn bytes(case: Case, buffer: usize, length: usize) []u8 {
        return case.buffers[buffer].last(case.random, length);
    }

    fn upTo(case: Case, most: usize) usize {
        return case.random.uintAtMost(usize, most);
    }

    fn pick(case: Case, choices: []const usize) usize {
        return choices[case.upTo(choices.len - 1)];
    }
};

fn bitAt(bytes: []const u8, bit: usize) u32 {
    return bytes[bit / 8] >> @intCast(bit % 8) & 1;
}

fn checkUnpack(case: Case) !void {
    const width: u32 = @intCast(case.upTo(32));
    const count = case.upTo(200);
    const in = case.bytes(0, (count * width + 7) / 8 + case.pick(&.{ 0, 0, 3, 200 }));
    const out: []u32 = @ptrCast(@alignCast(case.bytes(1, count * 4 + kernels.slack)));
    kernels.unpack(in, width, count, out);
    for (0..count) |i| {
        var expected: u32 = 0;
        for (0..width) |bit| expected |= bitAt(in, i * width + bit) << @intCast(bit);
        try expectEqual(expected, out[i]);
    }
}

fn checkCompare(case: Case) !void {
    inline for (.{ u8, u16, u32, u64 }) |T| {
        const words = case.upTo(3);
        const cells: []align(1) T = @ptrCast(case.bytes(0, words * 64 * @sizeOf(T)));
        const keys: []T = @ptrCast(@alignCast(case.bytes(1, case.pick(&.{ 0, 1, 2, 5, 17, 300 }) * @sizeOf(T))));
        const out: []u64 = @ptrCast(@alignCast(case.bytes(2, words * 8)));
        const flips: kernels.Flips = .{ .always = case.random.int(T), .negative = case.random.int(T) };
        var ordered: [3 * 64]T = undefined;
        for (cells, ordered[0..cells.len]) |cell, *key| {
            key.* = @intCast(cell ^ flips.always ^ (if (@clz(cell) == 0) flips.negative else 0));
        }
        if (words > 0) for (keys[0 .. keys.len / 2]) |*key| {
            key.* = ordered[case.upTo(cells.len - 1)];
        };
        std.sort.pdq(T, keys, {}, std.sort.asc(T));
        kernels.compare(@ptrCast(cells), @sizeOf(T), flips, @ptrCast(keys), out);
        for (ordered[0..cells.len], 0..) |value, i| {
            var rank: u32 = 0;
            for (keys) |key| rank += @intFromBool(key <= value);
            try expectEqual(rank % 2, bitAt(@ptrCast(out), i));
        }
    }
}

fn checkCountBits(case: Case) !void {
    const bytes = case.bytes(0, 8 * case.upTo(40));
    var expected: usize = 0;
    for (0..8 * bytes.len) |bit| expected += bitAt(bytes, bit);
    try expectEqual(expected, kernels.countBits(bytes));
}

fn checkLookup(case: Case) !void {
    const width = case.pick(&.{ 1, 2, 4, 4, 8, 12, 16 });
    const entries = 1 + case.upTo(case.pick(&.{ 8, 40, 2000 }));
    const count = 1 + case.upTo(150);
    const dictionary = case.bytes(0, entries * width);
    const indices: []u32 = @ptrCast(@alignCast(case.bytes(1, count * 4)));
    for (indices) |*index| index.* %= @intCast(entries);
    const out = case.bytes(2, count * width);
    try std.testing.expect(kernels.lookup(dictionary, entries, width, indices, out));
    for (indices, 0..) |index, i| {
        try expectEqualSlices(u8, dictionary[index * width ..][0..width], out[i * width ..][0..width]);
    }
    indices[case.upTo(count - 1)] = @intCast(case.pick(&.{ entries, 1 << 31, (1 << 32) - 1 }));
    try std.testing.expect(!kernels.lookup(dictionary, entries, width, indices, out));
}

fn checkExpand(case: Case) !void {
    const width = case.pick(&.{ 1, 2, 4, 8, 16 });
    const count = case.upTo(300);
    const mask = case.bytes(0, (count + 7) / 8);
    var present: usize = 0;
    for (0..count) |i| present += bitAt(mask, i);
    var dense = case.bytes(1, present * width + kernels.slack);
    const out = case.bytes(2, count * width);
    const fill: u128 = if (width > 8) 0 else case.random.int(u64);
    kernels.expand(dense, width, mask, count, @intCast(fill), out);
    for (0..count) |i| {
        try expectEqualSlices(
            u8,
            if (bitAt(mask, i) == 1) dense[0..width] else std.mem.asBytes(&fill)[0..width],
            out[i * width ..][0..width],
        );
        dense = dense[bitAt(mask, i) * width ..];
    }
}

fn checkByteStreamSplit(case: Case) !void {
    const width = case.pick(&.{ 1, 2, 4, 5, 8, 16 });
    const count = case.upTo(300);
    const stride = count + case.upTo(9);
    const in = case.bytes(0, (width - 1) * stride + count);
    const out = case.bytes(1, count * width);
    kernels.decodeByteStreamSplit(in, stride, width, out);
    for (out, 0..) |byte, i| try expectEqual(in[i % width * stride + i / width], byte);
}

fn checkTranspose(case: Case) !void {
    const width = case.pick(&.{ 1, 2, 4, 8 });
    const lines = 1 + case.upTo(40);
    const length = 1 + case.upTo(40);
    const in_stride = (length + case.upTo(3)) * width;
    const out_stride = (lines + 1) * width;
    const in = case.bytes(0, (lines - 1) * in_stride + length * width);
    const out = case.bytes(1, length * out_stride - width);
    @memset(out, 0xee);
    kernels.transpose(width, in.ptr, in_stride, lines, length, out.ptr, out_stride);
    for (out, 0..) |byte, i| {
        const line = i % out_stride / width;
        try expectEqual(if (line == lines) 0xee else in[line * in_stride + i / out_stride * width + i % width], byte);
    }
}

fn checkStream(case: Case) !void {
    const in = case.bytes(0, case.upTo(case.pick(&.{ 300, 40_000 })));
    const spare = case.upTo(70);
    const out = case.bytes(1, in.len + spare);
    @memset(out, 0xee);
    kernels.stream(in, out[0..in.len]);
    kernels.fenceStreams();
    try expectEqualSlices(u8, in, out[0..in.len]);
    try std.testing.expect(std.mem.allEqual(u8, out[in.len..], 0xee));
}

/// Every value of every dtype is exact in an f128, so comparing there shows whether one survived.
fn widen(dtype: Dtype, bytes: []const u8) f128 {
    switch (dtype) {
        inline else => |known| {
            const value = std.mem.bytesToValue(known.Type(), bytes[0..@sizeOf(known.Type())]);
            return if (@typeInfo(known.Type()) == .float) value else @floatFromInt(value);
        },
    }
}

/// Stores the nearest value that the dtype has.
fn narrow(dtype: Dtype, value: f128, out: []u8) void {
    switch (dtype) {
        inline else => |known| {
            const T = known.Type();
            const nearest: T = if (@typeInfo(T) == .float)
                @floatCast(value)
            else if (std.math.isNan(value))
                0
            else
                @intFromFloat(std.math.clamp(value, std.math.minInt(T), std.math.maxInt(T)));
            @memcpy(out[0..@sizeOf(T)], std.mem.asBytes(&nearest));
        },
    }
}

fn edgeValue(case: Case) f128 {
    const specials = [_]f128{
        std.math.nan(f128),
        std.math.inf(f128),
        0,
        0.5,
        0.1,
        65504,
        65519,
        65520,
        1e-8,
        1e-50,
        1e39,
        3 * 0x1p60,
    };
    const power = std.math.ldexp(@as(f128, 1), @intCast(case.pick(&.{ 7, 8, 11, 15, 16, 24, 31, 32, 53, 63, 64 })));
    const value = if (case.upTo(3) == 0)
        specials[case.upTo(specials.len - 1)]
    else
        power + @as(f128, @floatFromInt(case.upTo(4))) - 2;
    return if (case.random.boolean()) value else -value;
}

fn checkConvert(case: Case) !void {
    const sources = [_]Dtype{ .uint8, .int32, .uint32, .int64, .uint64, .float16, .float32, .float64 };
    const from = sources[case.upTo(sources.len - 1)];
    const to = case.random.enumValue(Dtype);
    const round = case.random.boolean();
    const may_round = round and @intFromEnum(to) <= @intFromEnum(Dtype.float64);
    const count = 1 + case.upTo(40);
    const in = case.bytes(0, count * from.width());
    const out = case.bytes(1, count * to.width());
    for (0..count) |i| {
        if (case.upTo(40) > 0) {
            narrow(
                from,
                if (case.upTo(9) == 0) edgeValue(case) else @floatFromInt(case.upTo(100)),
                in[i * from.width() ..],
            );
        }
    }
    const done = kernels.convert(from, to, round, in, out);
    for (0..@min(count, done + 1)) |i| {
        const value = widen(from, in[i * from.width() ..]);
        errdefer std.debug.print("{e} from {t} to {t}, round: {}\n", .{ value, from, to, round });
        var nearest: [8]u8 = undefined;
        narrow(to, value, &nearest);
        const expected = widen(to, &nearest);
        try expectEqual(
            expected == value or std.math.isNan(expected) or (may_round and std.math.isFinite(expected)),
            i < done,
        );
        if (i == done) break;
        const cell = out[i * to.width() ..][0..to.width()];
        if (std.math.isNan(expected)) {
            try std.testing.expect(std.math.isNan(widen(to, cell)));
        } else {
            try expectEqualSlices(u8, nearest[0..cell.len], cell);
        }
    }
}

fn checkStreamRows(case: Case) !void {
    const unit = case.pick(&.{ 1, 64 });
    const rows = 1 + case.upTo(8);
    const length = unit * case.upTo(400 / unit);
    const in_stride = length + case.upTo(70);
    const out_stride = length + unit * case.upTo(2);
    const in = case.bytes(0, (rows - 1) * in_stride + length);
    const out = case.bytes(1, (rows - 1) * out_stride + length);
    const expected = case.bytes(2, out.len);
    @memcpy(expected, out);
    for (0..rows) |row| @memcpy(expected[row * out_stride ..][0..length], in[row * in_stride ..][0..length]);
    kernels.streamRows(in.ptr, in_stride, rows, length, out.ptr, out_stride);
    kernels.fenceStreams();
    try expectEqualSlices(u8, expected, out);
}

const Check = struct { name: []const u8, rounds: usize, run: *const fn (Case) anyerror!void };

const checks = [_]Check{
    .{ .name = "compare", .rounds = 200, .run = checkCompare },
    .{ .name = "unpack", .rounds = 1000, .run = checkUnpack },
    .{ .name = "counting bits", .rounds = 100, .run = checkCountBits },
    .{ .name = "dictionary look-up", .rounds = 500, .run = checkLookup },
    .{ .name = "null expansion", .rounds = 500, .run = checkExpand },
    .{ .name = "byte-stream-split", .rounds = 200, .run = checkByteStreamSplit },
    .{ .name = "transposition", .rounds = 200, .run = checkTranspose },
    .{ .name = "streaming copy", .rounds = 200, .run = checkStream },
    .{ .name = "streaming rows", .rounds = 200, .run = checkStreamRows },
    .{ .name = "conversion", .rounds = 20_000, .run = checkConvert },
};

fn checkTier(tier: kernels.Tier) !void {
    if (kernels.useTier(tier) != tier) return error.SkipZigTest;
    var generator: std.Random.DefaultPrng = .init(42);
    const case: Case = .{ .random = generator.random(), .buffers = .{ try .init(), try .init(), try .init() } };
    defer for (case.buffers) |buffer| os.unmap(buffer.mapping);
    for (checks) |check| {
        errdefer std.debug.print("in the kernel for {s}\n", .{check.name});
        for (0..check.rounds) |_| try check.run(case);
    }
}

test "baseline: each kernel agrees with its reference" {
    try checkTier(.baseline);
}

test "AVX2: each kernel agrees with its reference" {
    try checkTier(.avx2);
}

test "AVX-512: each kernel agrees with its reference" {
    try checkTier(.avx512);
}
