//! One piece's part of one buffer of an Arrow-layout column. Where the buffer's size was known, the part is written
//! in place. Otherwise it is staged, and copied once JavaScript has allocated the buffer.
const std = @import("std");
const abi = @import("../abi.zig");
const bits = @import("../encoding/bits.zig");
const fault = @import("../fault.zig");
const memory = @import("../io/memory.zig");
const kernels = @import("../kernels/dispatch.zig");

/// A buffer of this size would not stay in the cache for its reader.
const beyond_cache = 4 << 20;

/// Arrow's offsets are 32-bit.
pub const most_items = std.math.maxInt(i32);

pub fn tooLarge() error{Fault} {
    return fault.raise(.LIMIT_EXCEEDED, "the column has more than 2^31 bytes or list elements, too many for one buffer; read it with readBatches and a smaller `batchSize`", .{});
}

pub fn isBitmap(layer: abi.Layer) bool {
    return layer.kind == .validity or layer.kind == .booleans or layer.kind == .matches;
}

pub fn bytesFor(layer: abi.Layer, items: u64) u64 {
    return if (isBitmap(layer)) bits.bytesFor(items) else items *| layer.width;
}

/// The bytes that all the lanes of a table may still stage.
pub const Allowance = struct {
    left: std.atomic.Value(i64),

    fn spend(allowance: *Allowance, bytes: u64) fault.Error!void {
        if (allowance.left.fetchSub(@intCast(bytes), .monotonic) >= bytes) return;
        return fault.raise(.LIMIT_EXCEEDED, "the result needs more bytes than `limits.decodedSize`; read it in parts with readBatches, or raise that if the file is sound", .{});
    }
};

/// Aligned so that the lanes of two threads share no cache line.
pub const Lane = struct {
    layer: abi.Layer align(64),
    /// The position of its first item in the whole buffer, and what its offsets or entries are short of.
    first_item: u64 = 0,
    base: u64 = 0,
    size: abi.LayerSize = .{},
    staged: memory.Buffer = .{},
    allowance: *Allowance,
    /// How much of `staged` the allowance has paid for.
    paid: usize = 0,
    /// For list offsets: the last entry was an element, so the next may go on with its list.
    is_list_open: bool = false,

    pub fn isStaged(lane: *const Lane) bool {
        return lane.layer.region.length == 0;
    }

    /// Room for `size` staged bytes and `slack` more, of which the first `keep` are as they were. Bytes are paid for
    /// whenever the buffer grows, so the limit stops a runaway early; JavaScript checks the exact sum at the end.
    pub fn stage(lane: *Lane, size: usize, slack: usize, keep: usize) fault.Error![]u8 {
        if (size + slack > lane.staged.bytes.len) try lane.pay(size);
        return lane.staged.reserveKeeping(size + slack, keep);
    }

    pub fn pay(lane: *Lane, size: usize) fault.Error!void {
        try lane.allowance.spend(size -| lane.paid);
        lane.paid = @max(lane.paid, size);
    }

    /// Adds `count` items, and returns their bytes to be filled.
    pub fn extend(lane: *Lane, count: usize) fault.Error![]u8 {
        const width: usize = lane.layer.width;
        const before = lane.size.items;
        lane.size.items += count;
        if (!lane.isStaged()) return lane.layer.region.bytes()[(lane.first_item + before) * width ..][0 .. count * width];
        if (lane.size.items > most_items) return tooLarge();
        return (try lane.stage(lane.size.items * width, 0, before * width))[before * width ..];
    }

    pub fn extendIndices(lane: *Lane, count: usize) fault.Error![]align(1) u32 {
        return @ptrCast(try lane.extend(count));
    }

    pub fn appendBits(lane: *Lane, mask: []const u8, count: usize) fault.Error!void {
        const before = lane.size.items;
        lane.size.items += count;
        if (!lane.isStaged()) return bits.storeShared(lane.layer.region.bytes(), lane.first_item + before, mask, count);
        if (lane.size.items > most_items) return tooLarge();
        bits.storeShared(try lane.stage(bits.bytesFor(lane.size.items), 0, bits.bytesFor(before)), before, mask, count);
    }

    pub fn appendValidity(lane: *Lane, mask: []const u8, count: usize) fault.Error!void {
        lane.size.count += count - bits.countSet(mask, count);
        try lane.appendBits(mask, count);
    }

    /// Puts the part in its place in the whole buffer, and makes its offsets count from that buffer's start.
    pub fn gather(lane: *Lane, whole: []u8) void {
        defer lane.staged.release();
        const items = lane.size.items;
        if (isBitmap(lane.layer)) return if (lane.isStaged()) bits.storeShared(whole, lane.first_item, lane.staged.bytes, items);
        const out = whole[lane.first_item * lane.layer.width ..][0 .. items * lane.layer.width];
        const in = if (lane.isStaged()) lane.staged.bytes[0..out.len] else out;
        if (lane.base > 0) return shift(@ptrCast(in), @intCast(lane.base), @ptrCast(out));
        if (!lane.isStaged()) return;
        if (whole.len >= beyond_cache) kernels.stream(in, out) else @memcpy(out, in);
    }
};

fn shift(in: []align(1) const u32, base: u32, out: []align(1) u32) void {
    const Block = @Vector(8, u32);
    var done: usize = 0;
    while (done + 8 <= in.len) : (done += 8) out[done..][0..8].* = @as(Block, in[done..][0..8].*) +% @as(Block, @splat(base));
    for (out[done..], in[done..]) |*offset, local| offset.* = local +% base;
}
