//! Snappy decompression. Ours can also leave out a block's first bytes, so a page's values can go straight
//! into the caller's array although its levels come before them.
const std = @import("std");
const builtin = @import("builtin");

pub const Error = error{Malformed};

const CopyFunction = *const fn ([]const u8, []u8) void;
const long_literal = 4096;

/// Decompresses a block whose content is `head`, known already, followed by exactly `out.len` bytes.
pub fn decompress(block: []const u8, head: []const u8, out: []u8) Error!void {
    return decompressWith(block, head, out, null);
}

/// As `decompress`. `copyLong` moves the long literals, which incompressible data consists of.
pub fn decompressWith(block: []const u8, head: []const u8, out: []u8, copyLong: ?CopyFunction) Error!void {
    var stream: Stream = try .init(block, head.len + out.len);
    var produced: usize = 0;
    while (produced < head.len) {
        var element = try stream.next();
        const dropped = @min(element.length, head.len - produced);
        produced += element.length;
        element.length -= dropped;
        if (element.literal) |*bytes| bytes.* += dropped;
        if (element.length > 0) try element.emit(head, out, 0, copyLong);
    }
    var at = produced - head.len;
    var successors: Successors = .{};
    while (true) {
        stream.position, at = decodeCommon(&successors, block, stream.position, out, at);
        if (stream.position == block.len) return if (at != out.len) error.Malformed;
        const element = try stream.next();
        try element.emit(head, out, at, copyLong);
        at += element.length;
    }
}

/// Decompresses only the first `out.len` bytes of a block whose content has `size` bytes.
pub fn decompressHead(block: []const u8, size: usize, out: []u8) Error!void {
    var stream: Stream = try .init(block, size);
    var at: usize = 0;
    while (at < out.len) {
        var element = try stream.next();
        element.length = @min(element.length, out.len - at);
        try element.emit("", out, at, null);
        at += element.length;
    }
}

/// The content of a block that is one literal, as incompressible data up to 64 KiB is. It needs no copy.
pub fn soleLiteral(block: []const u8, size: usize) ?[]const u8 {
    var stream = Stream.init(block, size) catch return null;
    const element = stream.next() catch return null;
    return if (element.length == size and stream.position == block.len) (element.literal orelse return null)[0..size] else null;
}

const Element = struct {
    length: usize,
    literal: ?[*]const u8 = null,
    offset: usize = 0,

    fn emit(element: Element, head: []const u8, out: []u8, at: usize, copyLong: ?CopyFunction) Error!void {
        if (element.length > out.len - at) return error.Malformed;
        const target = out[at..][0..element.length];
        if (element.literal) |bytes| return if (copyLong != null and target.len >= long_literal) copyLong.?(bytes[0..target.len], target) else @memcpy(target, bytes);
        if (element.offset == 0 or element.offset > head.len + at) return error.Malformed;
        for (target, at..) |*byte, i| byte.* = if (i >= element.offset) out[i - element.offset] else head[head.len + i - element.offset];
    }
};

/// Parses elements with every check. `decodeCommon` takes over wherever it can.
const Stream = struct {
    block: []const u8,
    position: usize = 0,

    fn init(block: []const u8, size: usize) Error!Stream {
        var stream: Stream = .{ .block = block };
        var claimed: u64 = 0;
        for (0..5) |i| {
            const part = try stream.number(1);
            claimed |= (part & 0x7f) << @intCast(7 * i);
            if (part < 0x80) return if (claimed == size) stream else error.Malformed;
        }
        return error.Malformed;
    }

    fn take(stream: *Stream, length: usize) Error![]const u8 {
        if (length > stream.block.len - stream.position) return error.Malformed;
        defer stream.position += length;
        return stream.block[stream.position..][0..length];
    }

    fn number(stream: *Stream, length: usize) Error!usize {
        return std.mem.readVarInt(u32, try stream.take(length), .little);
    }

    fn next(stream: *Stream) Error!Element {
        const tag = try stream.number(1);
        const high = tag >> 2;
        switch (tag & 3) {
            0 => {
                const length = 1 + if (high < 60) high else try stream.number(high - 59);
                return .{ .length = length, .literal = (try stream.take(length)).ptr };
            },
            1 => return .{ .length = 4 + (high & 7), .offset = (tag >> 5) << 8 | try stream.number(1) },
            else => |kind| return .{ .length = 1 + high, .offset = try stream.number(if (kind == 2) 2 else 4) },
        }
    }
};

const Tag = extern struct {
    length: u32,
    /// Which bits of the bytes after the tag belong to the offset.
    offset_mask: u32,
    offset_base: u32,
    /// The smallest offset at which a plain copy is right. Out of reach for the tags that `Stream` must parse.
    least_offset: u32,
};

const tags = table: {
    var table: [256]Tag = undefined;
    const rare: Tag = .{ .length = 0, .offset_mask = 0, .offset_base = 0, .least_offset = 1 };
    for (&table, 0..) |*entry, tag| {
        const high = tag >> 2;
        entry.* = switch (tag & 3) {
            0 => if (high < 60) .{ .length = high + 1, .offset_mask = 0, .offset_base = 0, .least_offset = 0 } else rare,
            1 => .{ .length = 4 + (high & 7), .offset_mask = 0xff, .offset_base = (tag >> 5) << 8, .least_offset = 4 + (high & 7) },
            2 => .{ .length = high + 1, .offset_mask = 0xffff, .offset_base = 0, .least_offset = high + 1 },
            else => rare,
        };
    }
    break :table table;
};

/// No short element moves more than 64 bytes; this leaves room for its tag and for the last wide store.
const margin = 96;

/// For each position in a stretch of a block, where the next element would start if one started there. Finding that
/// from each tag in turn is the decoder's longest chain of dependent steps; with this table it is one load.
const Successors = struct {
    const most = 1024;

    start: usize = 0,
    count: usize = 0,
    next: [most]u16 = undefined,

    /// `block` has `margin` bytes after `limit`.
    fn cover(table: *Successors, block: []const u8, start: usize, limit: usize) void {
        const Bytes = @Vector(16, u8);
        const Positions = @Vector(16, u16);
        table.start = start;
        table.count = @min(most, limit - start);
        var positions: Positions = std.simd.iota(u16, 16);
        var done: usize = 0;
        while (done < table.count) : (done += 16) {
            const candidates: Bytes = block[start + done ..][0..16].*;
            const kinds = candidates & @as(Bytes, @splat(3));
            const sizes = @select(u8, kinds == @as(Bytes, @splat(0)), (candidates >> @splat(2)) + @as(Bytes, @splat(1)), kinds) + @as(Bytes, @splat(1));
            table.next[done..][0..16].* = positions + @as(Positions, sizes);
            positions += @splat(16);
        }
    }
};

/// Decodes short literals and copies while both buffers have room to spare. Returns the new positions.
/// Literals and copies alternate unpredictably, so they share one path and differ only in selected values.
noinline fn decodeCommon(successors: *Successors, block: []const u8, start: usize, out: []u8, written: usize) struct { usize, usize } {
    const in_limit = block.len -| margin;
    const out_limit = out.len -| margin;
    var position = start;
    var at = written;
    while (position < in_limit and at < out_limit and tags[block[position]].length > 0) {
        if (position - successors.start >= successors.count) successors.cover(block, position, in_limit);
        const in = block.ptr + successors.start;
        const count = successors.count;
        var index = position - successors.start;
        while (index < count and at < out_limit) : (index = successors.next[index]) {
            const entry = &tags[in[index]];
            const offset = (std.mem.readInt(u32, in[index + 1 ..][0..4], .little) & entry.offset_mask) + entry.offset_base;
            const to = out.ptr + at;
            if (offset > at) break;
            if (offset >= entry.least_offset) {
                const from: [*]const u8 = @ptrFromInt(select(offset, @intFromPtr(to) - offset, @intFromPtr(in + index + 1)));
                move(16, from, to);
                if (entry.length > 16) {
                    move(16, from + 16, to + 16);
                    if (entry.length > 32) move(32, from + 32, to + 32);
                }
            } else {
                if (offset == 0) break;
                repeatPattern(to, offset, entry.length);
            }
            at += entry.length;
        }
        position = successors.start + index;
        if (index < count) break;
    }
    return .{ position, at };
}

/// `if (condition != 0) a else b`. On x86 the compiler would make that a branch.
inline fn select(condition: usize, a: usize, b: usize) usize {
    if (builtin.cpu.arch != .x86_64) return if (condition != 0) a else b;
    return asm ("test %[condition], %[condition]\ncmovnz %[a], %[out]"
        : [out] "=r" (-> usize),
        : [b] "0" (b),
          [a] "r" (a),
          [condition] "r" (condition),
        : .{ .cc = true });
}

inline fn move(comptime size: usize, from: [*]const u8, to: [*]u8) void {
    const bytes: @Vector(size, u8) = from[0..size].*;
    to[0..size].* = bytes;
}

/// A copy that overlaps its own output: it repeats the last `period` bytes. May write 16 bytes too many.
inline fn repeatPattern(to: [*]u8, period: usize, length: usize) void {
    var done: usize = 0;
    if (period > 8) {
        // One period goes first, so that the wide copies after it can reach back two.
        if (period < 16) {
            move(8, to - period, to);
            move(8, to - period + 8, to + 8);
            done = period;
        }
        const reach = if (period < 16) 2 * period else period;
        while (done < length) : (done += 16) move(16, to + done - reach, to + done);
        return;
    }
    const unit = std.mem.readInt(u64, (to - period)[0..8], .little) & @as(u64, std.math.maxInt(u64)) >> @intCast(64 - 8 * period);
    const word = unit *% repeaters[period];
    const step = whole_periods[period];
    while (done < length) : (done += step) std.mem.writeInt(u64, to[done..][0..8], word, .little);
}

/// Multiplying a pattern of this many bytes by its entry repeats it through a word.
const repeaters = [9]u64{ 0, 0x0101010101010101, 0x0001000100010001, 0x0001000001000001, 1 << 32 | 1, 1 << 40 | 1, 1 << 48 | 1, 1 << 56 | 1, 1 };
const whole_periods = [9]u8{ 0, 8, 8, 6, 8, 5, 6, 7, 8 };

/// Makes a random block and, byte by byte, the content that it stands for.
fn randomBlock(random: std.Random, size: usize, block: *std.ArrayList(u8), content: *std.ArrayList(u8)) void {
    block.appendSliceAssumeCapacity(&.{ @intCast(size & 0x7f | 0x80), @intCast(size >> 7) });
    while (content.items.len < size) {
        const kind = if (content.items.len == 0) 0 else random.uintLessThan(u8, 4);
        const length = @min(size - content.items.len, random.intRangeAtMost(usize, 1, if (kind == 0) 90 else if (kind == 1) 11 else 64));
        if (kind == 0) {
            block.appendSliceAssumeCapacity(if (length > 60) &.{ 60 << 2, @intCast(length - 1) } else &.{@intCast(length - 1 << 2)});
            const bytes = content.addManyAsSliceAssumeCapacity(length);
            random.bytes(bytes);
            block.appendSliceAssumeCapacity(bytes);
            continue;
        }
        const offset = random.intRangeAtMost(usize, 1, @min(content.items.len, @as(usize, if (random.boolean()) 20 else 2047)));
        if (kind == 1 and length >= 4) {
            block.appendSliceAssumeCapacity(&.{ @intCast(offset >> 8 << 5 | length - 4 << 2 | 1), @truncate(offset) });
        } else {
            block.appendAssumeCapacity(@intCast(length - 1 << 2 | @max(kind, 2)));
            block.appendSliceAssumeCapacity(std.mem.asBytes(&offset)[0..if (kind == 3) 4 else 2]);
        }
        for (0..length) |_| content.appendAssumeCapacity(content.items[content.items.len - offset]);
    }
}

test "random blocks decompress whole, as a head, and after a head; damaged ones stay inside their buffers" {
    var generator: std.Random.DefaultPrng = .init(7);
    const random = generator.random();
    for (0..1000) |_| {
        var block_bytes: [20_000]u8 = undefined;
        var content_bytes: [3000]u8 = undefined;
        var block: std.ArrayList(u8) = .initBuffer(&block_bytes);
        var content: std.ArrayList(u8) = .initBuffer(&content_bytes);
        const size = random.uintAtMost(usize, content_bytes.len);
        randomBlock(random, size, &block, &content);

        const cut = if (random.boolean()) 0 else random.uintAtMost(usize, size);
        var head: [3000]u8 = undefined;
        var out: [3200]u8 = @splat(0xaa);
        try decompressHead(block.items, size, head[0..cut]);
        try decompress(block.items, head[0..cut], out[100..][0 .. size - cut]);
        try std.testing.expectEqualSlices(u8, content.items[0..cut], head[0..cut]);
        try std.testing.expectEqualSlices(u8, content.items[cut..], out[100..][0 .. size - cut]);
        try std.testing.expectError(error.Malformed, decompress(block.items[0 .. block.items.len - 1], head[0..cut], out[100..][0 .. size - cut]));

        block.items[random.uintLessThan(usize, block.items.len)] = random.int(u8);
        decompress(block.items, head[0..cut], out[100..][0 .. size - cut]) catch {};
        try std.testing.expect(std.mem.allEqual(u8, out[0..100], 0xaa) and std.mem.allEqual(u8, out[100 + size - cut ..], 0xaa));
    }
}
