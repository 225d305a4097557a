//! A check of each kernel against a scalar reference, on random input. The Zig tests and the fuzzer run them.
const std = @import("std");
const Dtype = @import("../base/abi.zig").Dtype;
const kernels = @import("dispatch.zig");
const expect = std.testing.expect;
const expectEqual = std.testing.expectEqual;

fn expectEqualBytes(expected: []const u8, found: []const u8) !void {
    try expectEqual(null, std.mem.indexOfDiff(u8, expected, found));
}

pub const Case = struct {
    random: std.Random,
    context: *anyopaque,
    /// Memory against a guard page, of at most 64 KiB. It lasts until the same `buffer`, of three, is asked for again.
    allocate: *const fn (context: *anyopaque, buffer: usize, size: usize, alignment: usize) []u8,

    fn items(case: Case, comptime T: type, buffer: usize, count: usize) []T {
        const memory = case.allocate(case.context, buffer, count * @sizeOf(T), @alignOf(T));
        case.random.bytes(memory);
        return @ptrCast(@alignCast(memory));
    }

    fn bytes(case: Case, buffer: usize, length: usize) []u8 {
        return case.items(u8, buffer, length);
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
    const out = case.items(u32, 1, count + kernels.slack / 4);
    kernels.unpack(in, width, count, out);
    for (0..count) |i| {
        var expected: u32 = 0;
        for (0..width) |bit| expected |= bitAt(in, i * width + bit) << @intCast(bit);
        try expectEqual(expected, out[i]);
    }
}

fn checkCompare(case: Case) !void {
    const width = case.pick(&.{ 1, 2, 4, 8 });
    inline for (.{ u8, u16, u32, u64 }) |T| if (@sizeOf(T) == width) {
        const words = case.upTo(3);
        const cells: []align(1) T = @ptrCast(case.bytes(0, words * 64 * @sizeOf(T)));
        const keys = case.items(T, 1, case.pick(&.{ 0, 1, 2, 5, 17, 300 }));
        const out = case.items(u64, 2, words);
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
    };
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
    const indices = case.items(u32, 1, count);
    for (indices) |*index| index.* %= @intCast(entries);
    const out = case.bytes(2, count * width);
    try expect(kernels.lookup(dictionary, entries, width, indices, out));
    for (indices, 0..) |index, i| {
        try expectEqualBytes(dictionary[index * width ..][0..width], out[i * width ..][0..width]);
    }
    indices[case.upTo(count - 1)] = @intCast(case.pick(&.{ entries, 1 << 31, (1 << 32) - 1 }));
    try expect(!kernels.lookup(dictionary, entries, width, indices, out));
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
        try expectEqualBytes(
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

fn checkAlp(case: Case) !void {
    inline for (.{ f32, f64 }, .{ i32, i64 }) |Float, Integer| {
        const width = case.upTo(@bitSizeOf(Float));
        const first = case.upTo(20);
        const count = case.upTo(100);
        const in = case.bytes(0, ((first + count) * width + 7) / 8 + case.pick(&.{ 0, 0, 3, 200 }));
        const out: []align(1) Integer = @ptrCast(case.bytes(1, count * @sizeOf(Float)));
        // Of every magnitude, since the kernel converts small integers in another way.
        const frame = case.random.int(Integer) >> @intCast(case.upTo(@bitSizeOf(Float) - 1));
        const factor = std.math.pow(Float, 10, @floatFromInt(case.upTo(10)));
        const inverse = 1 / std.math.pow(Float, 10, @floatFromInt(case.upTo(10)));
        kernels.decodeAlp(
            Float,
            in,
            .{ .frame_of_reference = frame, .factor = factor, .inverse_exponent = inverse, .bit_width = width },
            first,
            @ptrCast(out),
        );
        for (out, first..) |actual, i| {
            var delta: Integer = 0;
            for (0..width) |bit| delta |= @as(Integer, @intCast(bitAt(in, i * width + bit))) << @intCast(bit);
            const expected = @as(Float, @floatFromInt(delta +% frame)) * factor * inverse;
            try expectEqual(@as(Integer, @bitCast(expected)), actual);
        }
    }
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
    try expectEqualBytes(in, out[0..in.len]);
    try expect(std.mem.allEqual(u8, out[in.len..], 0xee));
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
            try expect(std.math.isNan(widen(to, cell)));
        } else {
            try expectEqualBytes(nearest[0..cell.len], cell);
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
    try expectEqualBytes(expected, out);
}

/// The bytes that an element takes in a Snappy block, unless it is a long literal or has an offset of four bytes.
fn snappyElementSize(tag: u8) usize {
    return if (tag & 3 == 0) tag / 4 + 2 else (tag & 3) + 1;
}

fn checkSnappyPairs(case: Case) !void {
    const count = case.upTo(200);
    const rounded = std.mem.alignForward(usize, count, 32);
    const block = case.bytes(0, rounded + 16);
    if (case.random.boolean()) for (block) |*tag| {
        tag.* &= 0x3d;
    };
    const skips = case.bytes(1, rounded);
    const next = case.items(u16, 2, rounded);
    if (!kernels.findSnappyPairs(block, count, skips, next)) return;
    for (0..count) |i| {
        const skip = if (block[i] & 3 == 0 and block[i] / 4 < 15) snappyElementSize(block[i]) else 0;
        try expectEqual(skip, skips[i]);
        try expectEqual(i + skip + snappyElementSize(block[i + skip]), next[i]);
    }
}

/// The kernel may stop after any element, and must stop before a copy from beyond the content's start.
fn checkSnappyElements(case: Case) !void {
    var block: [2048]u8 = undefined;
    var content: [4096]u8 = undefined;
    var ends: [100]kernels.SnappyCursor = undefined;
    const count = 1 + case.upTo(ends.len - 1);
    var sound = count;
    var end: kernels.SnappyCursor = .{ .position = 0, .at = 0 };
    for (ends[0..count], 0..) |*each, i| {
        const length = 1 + case.upTo(if (case.upTo(30) == 0) 18 else 11);
        const element = block[end.position..];
        if (end.at < 20 or case.upTo(2) == 0) {
            element[0] = @intCast((length - 1) << 2);
            case.random.bytes(element[1..][0..length]);
            @memcpy(content[end.at..][0..length], element[1..][0..length]);
        } else {
            const offset = if (case.upTo(200) == 0) case.pick(&.{ 0, end.at + 1 }) else 1 + case.upTo(end.at - 1);
            if (offset == 0 or offset > end.at) sound = @min(sound, i);
            if (i < sound) for (end.at..end.at + length) |at| {
                content[at] = content[at - offset];
            };
            const is_short = length >= 4 and length <= 11 and case.random.boolean();
            element[0] = @intCast(if (is_short) offset >> 8 << 5 | (length - 4) << 2 | 1 else (length - 1) << 2 | 2);
            std.mem.writeInt(u16, element[1..3], @intCast(offset), .little);
        }
        end = .{ .position = end.position + snappyElementSize(element[0]), .at = end.at + length };
        each.* = end;
    }
    const in = case.bytes(0, end.position);
    @memcpy(in, block[0..in.len]);
    const out = case.bytes(1, end.at);
    // The first element stands for what the caller has decoded.
    var cursor = ends[0];
    @memcpy(out[0..cursor.at], content[0..cursor.at]);
    kernels.decodeSnappy(in, out, &cursor);
    try expect(for (ends[0..sound]) |each| {
        if (std.meta.eql(each, cursor)) break true;
    } else false);
    try expectEqualBytes(content[0..cursor.at], out[0..cursor.at]);
}

pub const Check = struct { name: []const u8, rounds: usize, run: *const fn (Case) anyerror!void };

pub const checks = [_]Check{
    .{ .name = "compare", .rounds = 800, .run = checkCompare },
    .{ .name = "unpack", .rounds = 1000, .run = checkUnpack },
    .{ .name = "counting bits", .rounds = 100, .run = checkCountBits },
    .{ .name = "dictionary look-up", .rounds = 500, .run = checkLookup },
    .{ .name = "null expansion", .rounds = 500, .run = checkExpand },
    .{ .name = "byte-stream-split", .rounds = 200, .run = checkByteStreamSplit },
    .{ .name = "ALP", .rounds = 2000, .run = checkAlp },
    .{ .name = "transposition", .rounds = 200, .run = checkTranspose },
    .{ .name = "streaming copy", .rounds = 200, .run = checkStream },
    .{ .name = "streaming rows", .rounds = 200, .run = checkStreamRows },
    .{ .name = "Snappy's pairs", .rounds = 200, .run = checkSnappyPairs },
    .{ .name = "Snappy's elements", .rounds = 200, .run = checkSnappyElements },
    .{ .name = "conversion", .rounds = 20_000, .run = checkConvert },
};
