//! Snappy compression: greedy, with one candidate for each hash of four bytes.
const std = @import("std");
const hot_loop = @import("../base/hot_loop.zig");
const matches = @import("snappy_matches.zig");
const values = @import("snappy_values.zig");
const block_size = matches.block_size;
const margin = matches.margin;

/// In thirty-seconds: the first step of a search that has left the last match behind.
const first_misses = 48;
const blocks_between_samples = 64;

/// With room for the wide stores too.
pub fn bound(length: usize) usize {
    return 64 + length + length / 6;
}

/// Compresses the pages of one column chunk. Where its values are of one size, a block is now and then compressed both
/// by the general search and by that of snappy_values.zig, which then takes the next blocks if it did about as well.
pub const Compressor = struct {
    stride: usize = 0,
    blocks_to_sample: usize = 0,
    /// Where the faster search is in use: the `ratio` that it had in the sample.
    expected_ratio: ?usize = null,

    /// Returns the compressed size. `out` holds `bound(in.len)` bytes. `stride` is the size of each value, or 0.
    pub fn compress(self: *Compressor, in: []const u8, stride: usize, out: []u8) usize {
        std.debug.assert(out.len >= bound(in.len));
        if (stride != self.stride) self.* = .{ .stride = stride };
        var to = out.ptr;
        var rest = in.len;
        while (rest >= 0x80) : ({
            rest >>= 7;
            to += 1;
        }) to[0] = @truncate(rest | 0x80);
        to[0] = @intCast(rest);
        to += 1;
        var done: usize = 0;
        while (done < in.len) : (done += block_size) {
            to = self.append(in[done..@min(in.len, done + block_size)], in.len % 8, to);
        }
        return to - out.ptr;
    }

    /// A page ends with its values, so integers start `lead` bytes into each block.
    fn append(self: *Compressor, block: []const u8, lead: usize, to: [*]u8) [*]u8 {
        const has_stride = self.stride >= 8 and self.stride <= matches.farthest_short_copy;
        if (!has_stride or block.len < values.shortest_block) return compressBlock(block, to);
        if (self.blocks_to_sample > 0) {
            self.blocks_to_sample -= 1;
            const expected = self.expected_ratio orelse return compressBlock(block, to);
            const size = self.compressValues(block, lead, to) - to;
            // Otherwise the data has changed.
            if (@max(ratio(size, block), expected) - @min(ratio(size, block), expected) <= 4) return to + size;
        }
        const fast_size = self.compressValues(block, lead, to) - to;
        const size = compressBlock(block, to) - to;
        // Integers that shrink to half are rising ids, for which the general search has a faster way still.
        const is_better = fast_size <= size + size / 32 and (self.stride > 8 or ratio(size, block) > 52);
        self.expected_ratio = if (is_better) ratio(fast_size, block) else null;
        self.blocks_to_sample = blocks_between_samples;
        return to + size;
    }

    fn compressValues(self: *const Compressor, block: []const u8, lead: usize, to: [*]u8) [*]u8 {
        return if (self.stride == 8)
            values.compressIntegers(block, lead, to)
        else
            values.compressWide(block, self.stride, to);
    }
};

/// In per cent.
fn ratio(size: usize, block: []const u8) usize {
    return 100 * size / block.len;
}

noinline fn compressBlock(block: []const u8, start: [*]u8) [*]u8 {
    // Positions stay `margin` bytes from the end of the block, and `compress` checked the room for the output.
    @setRuntimeSafety(hot_loop.is_checked);
    if (block.len <= 2 * margin) return matches.longLiteral(block, start);
    var table: matches.Table = @splat(0);
    const in = block.ptr;
    const limit = block.len - margin;
    var to = start;
    var pending: usize = 0;
    var at: usize = 1;
    var misses: usize = first_misses;
    matching: while (true) {
        const resumed_misses = misses;
        misses = first_misses;
        const candidate = found: {
            // Unrolled, so that each distance from the last match has a branch of its own to be predicted.
            if (at + 16 < limit) inline for (0..16) |_| {
                if (matches.probe(&table, in, at)) |earlier| break :found earlier;
                at += 1;
            };
            // The longer nothing matches, the more is passed untried, so that noise costs little.
            // A lone short match in the noise is no reason to slow down again.
            misses = resumed_misses;
            while (at < limit) {
                if (matches.probe(&table, in, at)) |earlier| break :found earlier;
                at += misses >> 5;
                misses += misses >> 5;
            }
            break :matching;
        };
        const literal = at - pending;
        to = matches.literalBefore(in + pending, literal, to);
        const length = matches.matchLength(block, candidate, at);
        const offset = at - candidate;
        to = matches.copy(offset, length, to);
        at += length;
        if (length >= 8 or literal < 128) misses = first_misses;
        // Rising 64-bit integers that differ only in their low byte, as ids do, need no search.
        if (offset == 8 and length == 7 and literal == 1) while (at < limit) : (at += 8) {
            const value = matches.load(u64, in, at);
            const previous = matches.load(u64, in, at - 8);
            if (value ^ previous > 0xff or value <= previous) break;
            table[matches.hash(@truncate(value))] = @intCast(at);
            to[0..2].* = .{ 0, @truncate(value) };
            to = matches.copy(8, 7, to + 2);
        };
        pending = at;
        if (at < limit) table[matches.hash(matches.load(u32, in, at - 1))] = @intCast(at - 1);
    }
    return if (pending < block.len) matches.longLiteral(block[pending..], to) else to;
}

test "what is compressed decompresses, whatever its length and redundancy" {
    var generator: std.Random.DefaultPrng = .init(1);
    const random = generator.random();
    const allocator = std.testing.allocator;
    for (0..200) |round| {
        const in = try allocator.alloc(
            u8,
            if (round < 70) round else random.uintAtMost(usize, if (round % 10 == 0) 200_000 else 3000),
        );
        defer allocator.free(in);
        const period = 1 + random.uintAtMost(usize, if (round % 3 == 0) 3000 else 20);
        const noise = random.uintAtMost(u8, 200);
        for (in, 0..) |*byte, i| {
            byte.* = if (i < period or random.uintAtMost(u8, noise) == 0) random.int(u8) else in[i - period];
        }
        if (round % 7 == 0) for (std.mem.bytesAsSlice(u64, in[0 .. in.len / 8 * 8]), 0..) |*id, i| {
            id.* = 0x0123_4567_89ab + i % (50 * period);
        };
        const out = try allocator.alloc(u8, bound(in.len) + in.len);
        defer allocator.free(out);
        var compressor: Compressor = .{};
        const size = compressor.compress(in, period, out[0..bound(in.len)]);
        try @import("snappy.zig").decompress(out[0..size], "", out[bound(in.len)..]);
        try std.testing.expectEqualSlices(u8, in, out[bound(in.len)..]);
    }
}

test "values of one size decompress, and take little more room than by the general search" {
    var generator: std.Random.DefaultPrng = .init(2);
    const random = generator.random();
    const allocator = std.testing.allocator;
    var fast_rounds = [2]usize{ 0, 0 };
    for (0..60) |round| {
        const stride: usize = if (round % 2 == 0)
            8
        else
            random.intRangeAtMost(usize, 9, if (round % 5 == 0) 2047 else 60);
        const in = try allocator.alloc(u8, random.intRangeAtMost(usize, 2 * block_size, 4 * block_size));
        defer allocator.free(in);
        // Each value has some random bytes, the last of them of few values. In some rounds they turn to zeros or to
        // noise.
        const varying = if (round % 4 == 2) 3 else random.intRangeAtMost(usize, 1, @min(stride, 20));
        const turn = if (round % 3 == 0) block_size else in.len;
        for (in, 0..) |*byte, i| {
            const position = (i + stride - in.len % stride) % stride;
            byte.* = if (position + 1 < varying)
                random.int(u8)
            else if (position < varying)
                random.int(u4)
            else
                @truncate(position);
            if (i >= turn) byte.* = if (round % 4 < 2) 0 else random.int(u8);
        }
        const out = try allocator.alloc(u8, bound(in.len) + in.len);
        defer allocator.free(out);
        var general: Compressor = .{};
        const general_size = general.compress(in, 0, out[0..bound(in.len)]);
        var compressor: Compressor = .{};
        const size = compressor.compress(in, stride, out[0..bound(in.len)]);
        try @import("snappy.zig").decompress(out[0..size], "", out[bound(in.len)..]);
        try std.testing.expectEqualSlices(u8, in, out[bound(in.len)..]);
        try std.testing.expect(size <= general_size + general_size / 16);
        fast_rounds[round % 2] += @intFromBool(compressor.expected_ratio != null);
    }
    try std.testing.expect(fast_rounds[0] >= 3 and fast_rounds[1] >= 3);
}
