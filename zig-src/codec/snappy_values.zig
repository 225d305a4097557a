//! Snappy compression of a block of values that are all of one size. Each search is several times as fast as the
//! general one, and suits only some data. A block has at least `shortest_block` bytes.
const std = @import("std");
const hot_loop = @import("../base/hot_loop.zig");
const matches = @import("snappy_matches.zig");
const margin = matches.margin;

/// A shorter one would also say too little about those that follow.
pub const shortest_block = 16 << 10;

/// Values of more than eight bytes. Most of what they share, they share with the one before: a length, a prefix, a
/// separator. One comparison finds that in the next 32 bytes, so only the position just after a match is hashed.
pub noinline fn compressWide(block: []const u8, stride: usize, start: [*]u8) [*]u8 {
    // Positions stay `stride` bytes from the start and `margin` from the end. `compress` checked the room for the
    // output.
    @setRuntimeSafety(hot_loop.is_checked);
    const Window = @Vector(margin, u8);
    var table: matches.Table = @splat(0);
    const in = block.ptr;
    const limit = block.len - margin;
    var to = start;
    var pending: usize = 0;
    var at = stride;
    while (at < limit) {
        var candidate: usize = undefined;
        var length: usize = undefined;
        if (matches.probe(&table, in, at)) |earlier| {
            candidate = earlier;
            length = matches.matchLength(block, earlier, at);
        } else {
            const same: u32 =
                @bitCast(@as(Window, in[at..][0..margin].*) == @as(Window, in[at - stride ..][0..margin].*));
            const pairs = same & same >> 1;
            const fours = pairs & pairs >> 2;
            if (fours == 0) {
                at += margin - 3;
                continue;
            }
            const skipped: usize = @ctz(fours);
            at += skipped;
            candidate = at - stride;
            length = @ctz(~(same >> @intCast(skipped)));
            if (skipped + length == margin) length = matches.matchLength(block, candidate, at);
        }
        to = matches.copy(at - candidate, length, matches.literalBefore(in + pending, at - pending, to));
        at += length;
        pending = at;
    }
    return if (pending < block.len) matches.longLiteral(block[pending..], to) else to;
}

/// 64-bit integers of a narrow range: each becomes a literal of its low bytes, and a copy of its high ones. No step
/// branches or waits for the one before. The integers start `lead` bytes into the block.
pub noinline fn compressIntegers(block: []const u8, lead: usize, start: [*]u8) [*]u8 {
    // An index is below the count of `values`, which fits 16 bits. Each takes at most 9 bytes, which `bound` allows.
    @setRuntimeSafety(hot_loop.is_checked);
    const values: []align(1) const u64 = @ptrCast(block[lead..][0 .. (block.len - lead) / 8 * 8]);
    // Their highest byte that varies has few values, so an integer not far back has it too.
    var varying: u64 = 1;
    // From the end, because a page starts with its levels.
    for (values[values.len - 32 ..]) |value| varying |= value ^ values[values.len - 1];
    const shift: u6 = @intCast((63 - @clz(varying)) / 8 * 8);
    var table: [1024]u16 = @splat(0);
    var to = matches.longLiteral(block[0 .. lead + 8], start);
    for (values[1..], 1..) |value, i| {
        const slot = &table[(value >> shift) *% 0x9e37_79b9_7f4a_7c15 >> 54];
        const known: usize = slot.*;
        slot.* = @intCast(i);
        const is_closer = @intFromBool(value ^ values[known] < value ^ values[i - 1]);
        const earlier = (i - 1) ^ (((i - 1) ^ known) & (0 -% @as(usize, is_closer)));
        const offset = 8 * (i - earlier);
        const is_far = offset > matches.farthest_short_copy;
        const form = integer_forms[@intFromBool(is_far)][(63 - @clz(value ^ values[earlier] | 1)) / 8];
        to[0] = form.literal_tag;
        std.mem.writeInt(u64, to[1..9], value, .little);
        const tag = form.copy_tag | (offset >> 8 << 5 & form.short_mask);
        std.mem.writeInt(u32, to[form.copy_at..][0..4], @intCast(tag | offset << 8), .little);
        to += form.size;
    }
    const end = lead + 8 * values.len;
    return if (end < block.len) matches.longLiteral(block[end..], to) else to;
}

/// By whether the copy needs its longer form, and by the highest byte of an integer that it does not cover.
const integer_forms = table: {
    const Form = extern struct {
        literal_tag: u8 align(8),
        copy_tag: u8 = 0,
        short_mask: u8 = 0,
        copy_at: u8 = 9,
        size: u8 = 9,
    };
    var forms: [2][8]Form = @splat(@splat(.{ .literal_tag = 7 << 2 }));
    for (1..5) |low| {
        const short: Form = .{
            .literal_tag = (low - 1) << 2,
            .copy_tag = 1 | (4 - low) << 2,
            .short_mask = 0xe0,
            .copy_at = 1 + low,
            .size = 3 + low,
        };
        forms[0][low - 1] = short;
        forms[1][low - 1] = .{
            .literal_tag = short.literal_tag,
            .copy_tag = 2 | (7 - low) << 2,
            .copy_at = 1 + low,
            .size = 4 + low,
        };
    }
    break :table forms;
};
