//! Snappy's parsing table where bytes can be shuffled. Most literals are short and followed by a copy, and this lets
//! the decoder take the two in one step.
const std = @import("std");
const hot_loop = @import("../base/hot_loop.zig");
const vector = @import("vector.zig");

/// Shuffles work within each 16 bytes of a register.
const lanes = @min(vector.size, 32);
const Bytes = @Vector(lanes, u8);
const SavedReaders = @Vector(lanes, u16);
/// Its tag and these bytes are what a shuffle can step over.
const longest_literal = 15;

pub fn findPairs(block: [*]const u8, count: usize, skips: [*]u8, next: [*]u16) callconv(.c) void {
    // dispatch.zig checked the lengths.
    @setRuntimeSafety(hot_loop.is_checked);
    const lane_indices = std.simd.iota(u8, lanes) & each(15);
    var positions: SavedReaders = std.simd.iota(u16, lanes);
    var done: usize = 0;
    while (done < count) : (done += lanes) {
        const tags = vector.load(Bytes, block + done);
        const is_short_literal = (tags & each(3) == each(0)) & (tags < each(4 * longest_literal));
        const skip = @select(u8, is_short_literal, (tags >> @splat(2)) + each(2), each(0));
        const second_tags = pick(tags, vector.load(Bytes, block + done + 16), lane_indices + skip);
        skips[done..][0..lanes].* = skip;
        next[done..][0..lanes].* = positions + @as(SavedReaders, skip + elementSizes(second_tags));
        positions += @splat(lanes);
    }
}

/// The bytes that each tag's element takes in a block. Wrong for long literals and for offsets of four bytes.
pub inline fn elementSizes(tags: anytype) @TypeOf(tags) {
    const Tags = @TypeOf(tags);
    const one: Tags = @splat(1);
    const kinds = tags & @as(Tags, @splat(3));
    return @select(u8, kinds < one, (tags >> @splat(2)) +% one, kinds) +% one;
}

inline fn each(value: u8) Bytes {
    return @splat(value);
}

/// An index below 16 is into `low`, and one from 16 to 31 into `high`.
inline fn pick(low: Bytes, high: Bytes, indices: Bytes) Bytes {
    // On ARM any index beyond 15 gives zero, and on x86 one with its highest bit set.
    const into_low = if (vector.is_arm) indices else indices +% each(0x70);
    return vector.shuffleBytes(low, into_low) | vector.shuffleBytes(high, indices -% each(16));
}
