//! Snappy's short elements, sixteen at a time. Only AVX-512 can permute a whole window's bytes, which this rests on.
const std = @import("std");
const hot_loop = @import("../base/hot_loop.zig");
const Cursor = @import("table.zig").SnappyCursor;
const vector = @import("vector.zig");

const lanes = 16;
const longest = 16;
const Window = @Vector(64, u8);
const Lanes = @Vector(lanes, u32);
const Addresses = @Vector(lanes, usize);
const lane_indices = std.simd.iota(u8, 64);

/// By a tag's low six bits. That is wrong only for elements that are left to the caller.
const element_sizes: Window = sizes: {
    var sizes: [64]u8 = undefined;
    for (&sizes, 0..) |*size, tag| size.* = if (tag & 3 == 0) tag / 4 + 2 else (tag & 3) + 1;
    break :sizes sizes;
};

/// The moves of one window. A spare lane moves some input to where the next window will write.
const Moves = struct {
    sources: [lanes]usize align(64),
    targets: [lanes]u32 align(64),
    base: [*]u8,

    inline fn make(moves: *const Moves) void {
        // Loading each from memory is faster than taking it out of a register.
        asm volatile (""
            :
            : [moves] "r" (moves),
            : .{ .memory = true });
        inline for (0..lanes) |i| {
            vector.store(
                moves.base + moves.targets[i],
                vector.load(@Vector(longest, u8), @ptrFromInt(moves.sources[i])),
            );
        }
    }
};

pub fn decodeSnappy(
    block: [*]const u8,
    block_length: usize,
    out: [*]u8,
    out_length: usize,
    cursor: *Cursor,
) callconv(.c) void {
    // The two limits leave room for a whole window, and offsets are checked before the moves.
    @setRuntimeSafety(hot_loop.is_checked);
    const in_limit = block_length -| (64 + longest);
    const out_limit = out_length -| (lanes + 1) * longest;
    var position = cursor.position;
    var at = cursor.at;
    if (position >= in_limit or at >= out_limit) return;
    // They are made one window late, or the next window's load would wait for their addresses.
    var moves: Moves = .{ .sources = @splat(@intFromPtr(block + position)), .targets = @splat(0), .base = out + at };
    while (position < in_limit and at < out_limit) {
        const window = vector.load(Window, block + position);
        const starts, var is_taken, var consumed = findElements(window);
        const heads: Lanes = @bitCast(permute(window, starts + (lane_indices & bytes(3))));
        const kinds = heads & each(3);
        const is_copy = kinds != each(0);
        const all_lengths = @select(
            u32,
            kinds == each(1),
            (heads >> @splat(2) & each(7)) + each(4),
            (heads >> @splat(2) & each(63)) + each(1),
        );
        const all_offsets = @select(
            u32,
            kinds == each(1),
            (heads >> @splat(8) & each(0xff)) | (heads << @splat(3) & each(0x700)),
            heads >> @splat(8) & each(0xffff),
        );
        const rare: u16 = @bitCast(is_taken &
            ((all_lengths > each(longest)) | (is_copy & (all_offsets < all_lengths)) | (kinds == each(3))));
        if (rare != 0) {
            @branchHint(.unlikely);
            is_taken = std.simd.iota(u32, lanes) < each(@ctz(rare));
            consumed = @as([64]u8, starts)[4 * @as(usize, @ctz(rare))];
        }

        const lengths = @select(u32, is_taken, all_lengths, each(0));
        const offsets = @select(u32, is_taken & is_copy, all_offsets, each(0));
        const ends = std.simd.prefixScan(.Add, 1, lengths);
        const targets = ends - lengths;
        if (at <= 0xffff and @reduce(.Or, offsets > targets + each(@intCast(at)))) break;
        const is_in_output = offsets != each(0);
        const bases = @select(
            usize,
            is_in_output,
            @as(Addresses, @splat(@intFromPtr(out + at))),
            @as(Addresses, @splat(@intFromPtr(block + position + 1))),
        );
        const distances: @Vector(lanes, i32) = @bitCast(@select(
            u32,
            is_in_output,
            targets -% offsets,
            @as(Lanes, @bitCast(starts)) & each(0xff),
        ));
        moves.make();
        moves = .{
            .sources = bases +% @as(Addresses, @bitCast(@as(@Vector(lanes, isize), distances))),
            .targets = targets,
            .base = out + at,
        };
        at += ends[lanes - 1];
        position += consumed;
        if (rare != 0) break;
    }
    moves.make();
    cursor.* = .{ .position = position, .at = at };
}

/// Where each of the window's first elements starts, in all four bytes of its lane; whether it also ends within the
/// window; and where the last such one does.
inline fn findElements(window: Window) struct { Window, @Vector(lanes, bool), usize } {
    const ends = lane_indices + permute(element_sizes, window);
    const successors = @select(u8, ends > bytes(63), lane_indices, ends);
    // Each round doubles the number of elements that a jump passes, and the lanes with that bit take it.
    var jumps = successors;
    var starts = bytes(0);
    inline for (.{ 1, 2, 4, 8 }) |bit| {
        starts = @select(u8, lane_indices & bytes(4 * bit) != bytes(0), permute(jumps, starts), starts);
        jumps = permute(jumps, jumps);
    }
    return .{ starts, @as(Lanes, @bitCast(permute(successors, starts))) != @as(Lanes, @bitCast(starts)), jumps[0] };
}

inline fn bytes(value: u8) Window {
    return @splat(value);
}

inline fn each(value: u32) Lanes {
    return @splat(value);
}

inline fn permute(table: Window, indices: Window) Window {
    return asm ("vpermb %[table], %[indices], %[out]"
        : [out] "=v" (-> Window),
        : [table] "v" (table),
          [indices] "v" (indices),
    );
}
