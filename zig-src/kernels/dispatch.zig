//! The vector kernels of the tier chosen at run time.
const std = @import("std");
const builtin = @import("builtin");
const Dtype = @import("../base/abi.zig").Dtype;
const cpu = @import("cpu.zig");
const table = @import("table.zig");

pub const Tier = table.Tier;
pub const AlpParameters = table.AlpParameters;
pub const Flips = table.Flips;
pub const SnappyCursor = table.SnappyCursor;
pub const slack = table.slack;

var active: std.atomic.Value(*const table.Table) = .init(tableOf(.baseline));

fn tableOf(comptime tier: Tier) *const table.Table {
    return @extern(*const table.Table, .{ .name = tier.symbol(), .visibility = .hidden });
}

/// Uses the best tier of this CPU that is not above `limit`, and returns it.
pub fn useTier(limit: Tier) Tier {
    const chosen: Tier = @enumFromInt(@min(@intFromEnum(limit), @intFromEnum(cpu.bestTier())));
    inline for (comptime Tier.compiledFor(builtin.cpu.arch)) |tier| {
        if (tier == chosen) active.store(tableOf(tier), .monotonic);
    }
    return chosen;
}

fn kernels() *const table.Table {
    return active.load(.monotonic);
}

/// The index of the kernel for values of `width` bytes, where there is one.
fn widthIndex(width: usize) ?usize {
    return if (width != 0 and width <= 8 and std.math.isPowerOfTwo(width)) @ctz(width) else null;
}

/// Unpacks `count` values of up to 32 bits, all of which must lie in `in`. `out` needs slack.
pub fn unpack(in: []const u8, width: u32, count: usize, out: []u32) void {
    std.debug.assert(width <= 32 and count * width <= in.len * 8 and out.len >= count + slack / 4);
    kernels().unpack(in.ptr, in.len, width, count, out.ptr);
}

/// `bytes` is a whole number of 64-bit words.
pub fn countBits(bytes: []const u8) usize {
    return kernels().countBits(bytes.ptr, @divExact(bytes.len, 8));
}

/// Copies an entry for each index. Returns false, having written nothing, if an index is out of range.
pub fn lookup(dictionary: []const u8, entries: usize, width: usize, indices: []const u32, out: []u8) bool {
    std.debug.assert(dictionary.len >= entries * width and out.len == indices.len * width);
    if (widthIndex(width)) |index| {
        return kernels().lookup[index](dictionary.ptr, entries, indices.ptr, indices.len, out.ptr);
    }
    if (width == 16) return kernels().lookup_wide(dictionary.ptr, entries, indices.ptr, indices.len, out.ptr);
    for (indices) |index| if (index >= entries) return false;
    for (indices, 0..) |index, i| @memcpy(out[i * width ..][0..width], dictionary[index * width ..][0..width]);
    return true;
}

/// Writes `count` cells: the next value of `dense` for a set bit, else `fill`, or zeros for cells wider than it.
/// `dense` needs slack.
pub fn expand(dense: []const u8, width: usize, mask: []const u8, count: usize, fill: u64, out: []u8) void {
    std.debug.assert(mask.len * 8 >= count and out.len == count * width);
    if (widthIndex(width)) |index| return kernels().expand[index](dense.ptr, mask.ptr, count, fill, out.ptr);
    @memset(out, 0);
    var taken: usize = 0;
    for (0..count) |i| if (mask[i / 8] >> @intCast(i % 8) & 1 == 1) {
        @memcpy(out[i * width ..][0..width], dense[taken..][0..width]);
        taken += width;
    };
}

/// Sets a bit for each cell whose key is at least an odd number of `keys`. There are 64 cells for each word of `out`.
pub fn compare(cells: []const u8, width: usize, flips: Flips, keys: []const u8, out: []u64) void {
    std.debug.assert(cells.len == out.len * 64 * width);
    kernels().compare[widthIndex(width).?](cells.ptr, out.len, &flips, keys.ptr, keys.len / width, out.ptr);
}

/// Converts values until one would change, or with `round` until one overflows. Returns how many it converted.
pub fn convert(from: Dtype, to: Dtype, round: bool, in: []const u8, out: []u8) usize {
    const count = in.len / from.width();
    std.debug.assert(out.len == count * to.width());
    return kernels().convert[@intFromEnum(from)][@intFromEnum(to)].?(in.ptr, count, round, out.ptr);
}

/// Joins values from `width` byte streams that start `stride` bytes apart.
pub fn decodeByteStreamSplit(in: []const u8, stride: usize, width: usize, out: []u8) void {
    const count = out.len / width;
    std.debug.assert(in.len >= (width - 1) * stride + count);
    kernels().decodeByteStreamSplit(in.ptr, stride, width, count, out.ptr);
}

/// Fills `out` with an ALP vector's values from `first` on, without its exceptions. Their bits must all lie in `in`.
pub fn decodeAlp(comptime Float: type, in: []const u8, parameters: AlpParameters, first: usize, out: []u8) void {
    const count = out.len / @sizeOf(Float);
    const width = parameters.bit_width;
    std.debug.assert(width <= @bitSizeOf(Float) and (first + count) * width <= in.len * 8);
    const kernel = if (Float == f32) kernels().decodeAlpFloats else kernels().decodeAlpDoubles;
    kernel(in.ptr, in.len, &parameters, first, count, out.ptr);
}

/// Decodes Snappy's elements up to the first that is long, overlapping or wrong, or near the end of a buffer. It may
/// decode none, and may write beyond the cursor.
pub fn decodeSnappy(block: []const u8, out: []u8, cursor: *SnappyCursor) void {
    if (kernels().decodeSnappy) |kernel| kernel(block.ptr, block.len, out.ptr, out.len, cursor);
}

/// For each of the block's first `count` positions, taken as the start of an element: `skips` gets its size if it is a
/// literal of up to 15 bytes, else 0, and `next` the end of the element at the position after that skip.
/// Returns false, having done nothing, in a tier that cannot.
pub fn findSnappyPairs(block: []const u8, count: usize, skips: []u8, next: []u16) bool {
    const rounded = std.mem.alignForward(usize, count, 32);
    std.debug.assert(block.len >= rounded + 16 and skips.len >= rounded and next.len >= rounded);
    (kernels().findSnappyPairs orelse return false)(block.ptr, count, skips.ptr, next.ptr);
    return true;
}

/// Item `i` of line `j` of `in` becomes item `j` of line `i` of `out`. Strides are in bytes.
pub fn transpose(
    width: usize,
    in: [*]const u8,
    in_stride: usize,
    lines: usize,
    length: usize,
    out: [*]u8,
    out_stride: usize,
) void {
    kernels().transpose[widthIndex(width).?](in, in_stride, lines, length, out, out_stride);
}

/// Copies past the cache. Other threads are sure to see the bytes only after `fenceStreams`.
pub fn stream(in: []const u8, out: []u8) void {
    std.debug.assert(in.len == out.len);
    kernels().stream(in.ptr, in.len, out.ptr);
}

/// As `stream`, for `rows` runs of `length` bytes each.
pub fn streamRows(in: [*]const u8, in_stride: usize, rows: usize, length: usize, out: [*]u8, out_stride: usize) void {
    kernels().streamRows(in, in_stride, rows, length, out, out_stride);
}

pub fn fenceStreams() void {
    if (builtin.cpu.arch == .x86_64) asm volatile ("sfence" ::: .{ .memory = true });
}
