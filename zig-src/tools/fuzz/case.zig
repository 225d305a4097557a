//! One case: its random choices, its mutations, and the guarded memory that it holds until it ends.
const std = @import("std");
const errors = @import("../../base/errors.zig");
const thrift = @import("../../format/thrift.zig");
const longest_seed = @import("corpus.zig").longest_seed;
const Seed = @import("corpus.zig").Seed;
const guard = @import("guard.zig");

const boundaries = [_]u64{
    0,
    1,
    2,
    3,
    7,
    8,
    31,
    32,
    33,
    63,
    64,
    65,
    127,
    128,
    255,
    256,
    2047,
    2048,
    2049,
    0xffff,
    1 << 20,
    1 << 28,
    (1 << 31) - 1,
    1 << 31,
    (1 << 32) - 1,
    1 << 32,
    1 << 53,
    (1 << 63) - 1,
    std.math.maxInt(u64),
};
const most_edits = 4;
const longest_splice = 24;

var work: [longest_seed + most_edits * longest_splice]u8 = undefined;
var held: [4096]guard.Allocation = undefined;

pub const Case = struct {
    random: std.Random,
    held_count: usize = 0,
    /// The damage got past the target's first check.
    is_admitted: bool = false,

    pub fn end(case: *Case) void {
        for (held[0..case.held_count]) |allocation| allocation.release();
    }

    pub fn below(case: *Case, limit: usize) usize {
        return case.random.uintLessThan(usize, limit);
    }

    pub fn oneIn(case: *Case, count: usize) bool {
        return case.below(count) == 0;
    }

    pub fn pick(case: *Case, comptime T: type, items: []const T) T {
        return items[case.below(items.len)];
    }

    pub fn guarded(case: *Case, comptime T: type, count: usize) error{OutOfMemory}![]T {
        return @ptrCast(@alignCast(try case.guardedBytes(count *| @sizeOf(T), @alignOf(T))));
    }

    pub fn guardedBytes(case: *Case, size: usize, alignment: usize) error{OutOfMemory}![]u8 {
        if (case.held_count == held.len) return error.OutOfMemory;
        // Each buffer of such a case gets another alignment. This draws nothing from `random`, because a target may
        // make the same choices twice with different numbers of buffers.
        if (guard.gap > 0) guard.gap = 1 + (guard.gap * 5 + size) % 63;
        held[case.held_count] = try .init(size, alignment);
        case.held_count += 1;
        return held[case.held_count - 1].bytes;
    }

    pub fn zeroed(case: *Case, size: usize) error{OutOfMemory}![]u8 {
        const bytes = try case.guarded(u8, size);
        @memset(bytes, 0);
        return bytes;
    }

    pub fn copy(case: *Case, bytes: []const u8) error{OutOfMemory}![]u8 {
        const out = try case.guarded(u8, bytes.len);
        @memcpy(out, bytes);
        return out;
    }

    /// A damaged copy, in guarded memory.
    pub fn mutate(case: *Case, seed: Seed) error{OutOfMemory}![]u8 {
        var bytes: std.ArrayList(u8) = .initBuffer(&work);
        bytes.appendSliceAssumeCapacity(seed.bytes);
        const edits = case.pick(
            usize,
            if (seed.bytes.len < 256) &.{ 1, 1, 1, 1, 1, 1, 2, 3 } else &.{ 1, 1, 1, 2, 2, most_edits },
        );
        for (0..edits) |_| if (bytes.items.len > 0) case.edit(&bytes, seed);
        return case.copy(bytes.items);
    }

    fn edit(case: *Case, bytes: *std.ArrayList(u8), seed: Seed) void {
        const items = bytes.items;
        if (seed.varint_offsets.len > 0 and !case.oneIn(3)) {
            const varint_offset = case.pick(u32, seed.varint_offsets) % items.len;
            return case.editVarint(bytes, varint_offset, varint_offset >= seed.fixed_length);
        }
        const at = case.below(if (case.oneIn(4)) @min(items.len, 12) else items.len);
        const may_resize = at >= seed.fixed_length;
        const length = @min(1 + case.below(longest_splice), items.len - at, seed.bytes.len);
        switch (case.below(if (may_resize) 11 else 8)) {
            0, 1 => items[at] ^= @as(u8, 1) << case.random.int(u3),
            2 => items[at] +%= case.pick(u8, &.{ 1, 2, 16, 240, 254, 255 }),
            3 => items[at] = case.pick(u8, &.{ 0, 1, 0x7f, 0x80, 0xff, case.random.int(u8) }),
            4 => case.editVarint(bytes, at, may_resize),
            5 => if (at + 4 <= items.len) {
                const word = items[at..][0..4];
                std.mem.writeInt(
                    u32,
                    word,
                    @truncate(case.otherThan(std.mem.readInt(u32, word, .little), items.len - at - 4)),
                    .little,
                );
            },
            6 => @memcpy(items[at..][0..length], case.partOf(seed.bytes, length)),
            7 => @memset(items[at..][0..length], case.pick(u8, &.{ 0, 0xff, items[at] })),
            8 => bytes.replaceRangeAssumeCapacity(at, 0, case.partOf(seed.bytes, length)),
            9 => bytes.replaceRangeAssumeCapacity(at, length, ""),
            else => bytes.items.len = if (case.oneIn(2)) at else items.len - length,
        }
    }

    fn partOf(case: *Case, bytes: []const u8, length: usize) []const u8 {
        return bytes[case.below(bytes.len - length + 1)..][0..length];
    }

    /// A neighbour, a boundary, some allocations more, or about the length of what follows. Doubling makes it Thrift's
    /// zigzag form.
    pub fn otherThan(case: *Case, old: u64, rest: usize) u64 {
        const shift = case.random.int(u1);
        return switch (case.below(7)) {
            0 => old +% ((1 + case.below(4)) << shift),
            1 => old -% ((1 + case.below(4)) << shift),
            2 => case.pick(u64, &.{ old *% 2, old / 4 * 2, case.below(24) << shift }),
            3 => (rest + case.below(3) -| 1) << shift,
            4 => old +% 64 * (1 + case.below(4)),
            else => case.pick(u64, &boundaries) << shift,
        };
    }

    fn editVarint(case: *Case, bytes: *std.ArrayList(u8), at: usize, may_resize: bool) void {
        var reader: thrift.Reader = .{ .bytes = bytes.items[at..] };
        const old = reader.varint() catch return;
        const value = case.otherThan(old, reader.bytes.len - reader.position);
        var encoded: [10]u8 = undefined;
        const length = if (may_resize) @max(1, (70 - @as(usize, @clz(value))) / 7) else reader.position;
        for (encoded[0..length], 0..) |*byte, i| byte.* = @as(u8, @truncate(value >> @intCast(7 * i))) | 0x80;
        encoded[length - 1] &= 0x7f;
        bytes.replaceRangeAssumeCapacity(at, reader.position, encoded[0..length]);
    }
};

/// Reads a result to its last byte, so that one which points outside its input meets a guard.
pub fn touch(bytes: []const u8) void {
    if (bytes.len > 0) std.mem.doNotOptimizeAway(bytes[0] ^ bytes[bytes.len - 1]);
}

/// Fails the case, because something that had to succeed has just raised an error.
pub fn refused(what: []const u8) noreturn {
    std.debug.panic("{s} was refused: {s}", .{ what, errors.current.message() });
}
