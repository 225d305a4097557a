//! What the Snappy compressor's searches share: finding a match, and writing literals and copies.
const std = @import("std");
const hot_loop = @import("../base/hot_loop.zig");
const move = @import("../kernels/move.zig").move;

/// Copies reach back only within a block, so positions and offsets fit 16 bits.
pub const block_size = 1 << 16;
/// The end of a block is left to a literal, so that wide loads stay within it.
pub const margin = 32;
/// From so far back, a short copy still takes two bytes.
pub const farthest_short_copy = 2047;

const table_bits = 14;
/// The latest position of each hash.
pub const Table = [1 << table_bits]u16;

pub inline fn load(comptime T: type, in: [*]const u8, at: usize) T {
    // Its callers keep `at` within the block.
    @setRuntimeSafety(hot_loop.is_checked);
    return std.mem.readInt(T, in[at..][0..@sizeOf(T)], .little);
}

pub inline fn hash(bytes: u32) usize {
    return bytes *% 0x9e37_79b1 >> 32 - table_bits;
}

/// The literal before a match, which may be empty. `margin` bytes can be read from its start.
pub inline fn literalBefore(from: [*]const u8, length: usize, to: [*]u8) [*]u8 {
    // A literal starts before the limit of its block.
    @setRuntimeSafety(hot_loop.is_checked);
    if (length > margin) return longLiteral(from[0..length], to);
    to[0] = @truncate(length -% 1 << 2);
    move(margin, from, to + 1);
    return to + length + @intFromBool(length > 0);
}

/// Notes the four bytes at `at`, and gives an earlier position that has them too.
pub inline fn probe(table: *Table, in: [*]const u8, at: usize) ?usize {
    // A hash has `table_bits` bits, and a position 16.
    @setRuntimeSafety(hot_loop.is_checked);
    const bytes = load(u32, in, at);
    const candidate = table[hash(bytes)];
    table[hash(bytes)] = @intCast(at);
    return if (load(u32, in, candidate) == bytes) candidate else null;
}

/// The first four bytes are known to match.
pub inline fn matchLength(block: []const u8, earlier: usize, at: usize) usize {
    // The loops' conditions are the bounds checks, and `earlier` is below `at`.
    @setRuntimeSafety(hot_loop.is_checked);
    var length: usize = 4;
    while (at + length + 8 <= block.len) : (length += 8) {
        const difference = load(u64, block.ptr, earlier + length) ^ load(u64, block.ptr, at + length);
        if (difference != 0) return length + @ctz(difference) / 8;
    }
    while (at + length < block.len and block[earlier + length] == block[at + length]) length += 1;
    return length;
}

pub fn longLiteral(bytes: []const u8, to: [*]u8) [*]u8 {
    const last = bytes.len - 1;
    const extra: usize = if (last < 60) 0 else if (last < 256) 1 else 2;
    to[0] = @intCast((if (extra == 0) last else 59 + extra) << 2);
    std.mem.writeInt(u16, to[1..3], @intCast(last), .little);
    @memcpy(to + 1 + extra, bytes);
    return to + 1 + extra + bytes.len;
}

pub inline fn copy(offset: usize, whole: usize, start: [*]u8) [*]u8 {
    // A match has at least four bytes, and its offset 16 bits.
    @setRuntimeSafety(hot_loop.is_checked);
    var to = start;
    var length = whole;
    while (length > 64) : (to += 3) {
        // The last part needs at least four bytes.
        const part: usize = if (length < 68) 60 else 64;
        std.mem.writeInt(u32, to[0..4], @intCast(2 | (part - 1) << 2 | offset << 8), .little);
        length -= part;
    }
    // Which form fits is unpredictable, so both are made.
    const is_short = @intFromBool(length < 12) & @intFromBool(offset < 2048);
    const short = 1 | (length - 4) << 2 | (offset >> 8) << 5 | (offset & 0xff) << 8;
    const long = 2 | (length - 1) << 2 | offset << 8;
    std.mem.writeInt(u32, to[0..4], @truncate(long ^ ((long ^ short) & (0 -% @as(usize, is_short)))), .little);
    return to + 3 - is_short;
}
