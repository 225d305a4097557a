//! One morsel's part of one buffer of an Arrow-layout column. Where the part's size is known or predicted, it is
//! written in place. Otherwise it is staged in scratch memory, and copied once JavaScript has allocated the buffer.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const hot_loop = @import("../base/hot_loop.zig");
const bits = @import("../encoding/bits.zig");
const kernels = @import("../kernels/dispatch.zig");
const memory = @import("../memory/memory.zig");

/// A buffer of this size would not stay in the cache for its reader.
const beyond_cache = 4 << 20;
/// Up to this many staged bytes are kept for the next read. More go back to the system as they are copied, so that a
/// read never holds its result twice.
const most_kept = 16 << 20;
const copy_step = 4 << 20;

/// Arrow's offsets are 32-bit.
pub const most_items = std.math.maxInt(i32);

pub fn tooLarge() error{Raised} {
    return errors.raise(.LIMIT_EXCEEDED, "the column has more than 2^31 bytes or list elements, too many for one " ++
        "buffer; read it with readBatches and a smaller `batchSize`", .{});
}

pub fn isBitmap(spec: abi.BufferSpec) bool {
    return spec.kind == .validity or spec.kind == .booleans or spec.kind == .matches;
}

pub fn bytesFor(spec: abi.BufferSpec, items: u64) u64 {
    return if (isBitmap(spec)) bits.bytesFor(items) else items *| spec.width;
}

/// The bytes that all the builders of a table have staged, against what is left of `limits.decodedSize`.
pub const MemoryReservation = struct {
    limit: u64,
    staged: std.atomic.Value(u64) = .init(0),

    fn grow(reservation: *MemoryReservation, bytes: u64) errors.Error!void {
        if (reservation.staged.fetchAdd(bytes, .monotonic) +| bytes <= reservation.limit) return;
        return errors.raise(.LIMIT_EXCEEDED, "the result needs more bytes than `limits.decodedSize`; read it in " ++
            "parts with readBatches, or raise that if the file is sound", .{});
    }

    fn isLarge(reservation: *const MemoryReservation) bool {
        return reservation.staged.load(.monotonic) > most_kept;
    }
};

/// How much a part holds, or how much lies before it. `count` is as in `abi.BufferSize`.
pub const Size = struct {
    items: u64 = 0,
    count: u64 = 0,

    pub fn plus(a: Size, b: Size) Size {
        return .{ .items = a.items +| b.items, .count = a.count +| b.count };
    }
};

/// Aligned so that the builders of two threads share no cache line.
pub const BufferBuilder = struct {
    spec: abi.BufferSpec align(64),
    reservation: *MemoryReservation,
    size: Size = .{},
    predicted: Size = .{},
    /// The predicted size of the parts before this one, as used while writing. Its offsets already include
    /// `start.count`.
    start: Size = .{},
    /// The real size of the parts before this one, known once every morsel is decoded.
    final_start: Size = .{},
    /// Where the items go: the part's room in the buffer, or `staged`. For a bitmap in place, the whole buffer.
    room: []u8 = &.{},
    is_in_place: bool = false,
    staged: memory.Buffer = .{},
    /// How much of `staged` the reservation covers.
    reserved: usize = 0,
    /// For list offsets: the last entry was an element, so the next may go on with its list.
    is_list_open: bool = false,

    /// `whole` holds `items` items after those of `start`.
    pub fn writeInto(builder: *BufferBuilder, whole: []u8, items: u64) void {
        const width = builder.spec.width;
        builder.is_in_place = true;
        builder.room = if (isBitmap(builder.spec)) whole else whole[builder.start.items * width ..][0 .. items * width];
    }

    /// Makes `room` at least `size` bytes long, of which the first `keep` are as they were. A part that outgrows its
    /// prediction is staged from then on.
    pub fn ensureRoom(builder: *BufferBuilder, size: usize, keep: usize) errors.Error!void {
        if (size <= builder.room.len) return;
        try builder.reserve(size);
        const bytes = try builder.staged.reserveKeeping(size, if (builder.is_in_place) 0 else keep);
        if (builder.is_in_place) @memcpy(bytes[0..keep], builder.room[0..keep]);
        builder.is_in_place = false;
        builder.room = builder.staged.bytes;
    }

    fn reserve(builder: *BufferBuilder, size: usize) errors.Error!void {
        if (size <= builder.reserved) return;
        try builder.reservation.grow(size - builder.reserved);
        builder.reserved = size;
    }

    /// Charges what has been staged since the buffer last grew.
    pub fn updateReservation(builder: *BufferBuilder) errors.Error!void {
        if (builder.staged.bytes.len > 0) try builder.reserve(bytesFor(builder.spec, builder.size.items));
    }

    /// Call it when the morsel is decoded. The unused end of the staging buffer may lie in huge pages, or have served
    /// before.
    pub fn releaseSpare(builder: *BufferBuilder) void {
        if (builder.staged.bytes.len == 0 or !builder.reservation.isLarge()) return;
        memory.discard(builder.staged.bytes[bytesFor(builder.spec, builder.size.items)..]);
    }

    /// Adds `count` items, and returns their bytes to be filled.
    pub fn extend(builder: *BufferBuilder, count: usize) errors.Error![]u8 {
        const width: usize = builder.spec.width;
        const before = builder.size.items;
        if (!builder.is_in_place and before + count > most_items) return tooLarge();
        try builder.ensureRoom((before + count) * width, before * width);
        builder.size.items += count;
        return builder.room[before * width ..][0 .. count * width];
    }

    pub fn extendIndices(builder: *BufferBuilder, count: usize) errors.Error![]align(1) u32 {
        return @ptrCast(try builder.extend(count));
    }

    /// Without a mask, every bit is set.
    pub fn appendBits(builder: *BufferBuilder, mask: ?[]const u8, count: usize) errors.Error!void {
        const before = builder.size.items;
        if (!builder.is_in_place) {
            if (before + count > most_items) return tooLarge();
            try builder.ensureRoom(bits.bytesFor(before + count), bits.bytesFor(before));
        }
        builder.size.items += count;
        bits.storeShared(builder.room, builder.start.items + before, mask, count);
    }

    /// Nothing is written before the first null, because a column without nulls keeps no bitmap.
    pub fn appendValidity(builder: *BufferBuilder, mask: ?[]const u8, count: usize) errors.Error!void {
        const nulls = if (mask) |bytes| count - bits.countSet(bytes, count) else 0;
        if (builder.size.count == 0) {
            const valid = builder.size.items;
            builder.size.items = if (nulls == 0) valid + count else 0;
            if (nulls == 0) return;
            try builder.appendBits(null, valid);
        }
        builder.size.count += nulls;
        try builder.appendBits(mask, count);
    }

    /// What must be added to the part's offsets or dictionary indices, because the parts before it differ from their
    /// prediction.
    fn addend(builder: *const BufferBuilder) u32 {
        return if (isBitmap(builder.spec)) 0 else @truncate(builder.final_start.count -% builder.start.count);
    }

    /// Whether `finish` has anything to do. `total` is the whole buffer's size.
    pub fn needsFinishing(builder: *const BufferBuilder, total: abi.BufferSize) bool {
        if (builder.spec.kind == .validity and builder.size.count == 0) return total.count > 0;
        return total.needs_space or builder.addend() != 0;
    }

    /// Puts the part at its position in the whole buffer, and makes its offsets count from that buffer's start.
    pub fn finish(builder: *BufferBuilder, whole: []u8) void {
        const frees = builder.reservation.isLarge() or builder.is_in_place;
        defer if (frees) builder.staged.free() else builder.staged.release();
        const first = builder.final_start.items;
        const items = builder.size.items;
        if (isBitmap(builder.spec)) {
            const is_all_valid = builder.spec.kind == .validity and builder.size.count == 0;
            return bits.storeShared(whole, first, if (is_all_valid) null else builder.room, items);
        }
        const out = whole[first * builder.spec.width ..][0 .. items * builder.spec.width];
        var done: usize = 0;
        while (done < out.len) : (done += copy_step) {
            const to = out[done..@min(out.len, done + copy_step)];
            const from = builder.room[done..][0..to.len];
            if (builder.addend() != 0) {
                copyAdding(@ptrCast(from), builder.addend(), @ptrCast(to));
            } else if (whole.len >= beyond_cache) kernels.stream(from, to) else @memcpy(to, from);
            if (frees and from.ptr != to.ptr) memory.discard(from);
        }
    }
};

/// `in` and `out` are the same memory, or do not overlap.
pub fn copyAdding(in: []align(1) const u32, addend: u32, out: []align(1) u32) void {
    const Vector = @Vector(8, u32);
    const from = in[0..out.len];
    // Both have `out.len` items, by the line above.
    @setRuntimeSafety(hot_loop.is_checked);
    var done: usize = 0;
    while (done + 8 <= out.len) : (done += 8) {
        out[done..][0..8].* = @as(Vector, from[done..][0..8].*) +% @as(Vector, @splat(addend));
    }
    for (out[done..], from[done..]) |*offset, local| offset.* = local +% addend;
}
