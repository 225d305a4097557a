//! Takes the place of memory/memory.zig in the fuzzer, whose spare capacity would hide small overruns.
// This path leads to the same file from here and from memory/.
const guard = @import("../tools/fuzz/guard.zig");

pub const page_size = 4096;

/// Beyond this size, moving at every growth would take quadratic time.
const largest_exact = 32 << 10;

pub const Buffer = struct {
    bytes: []align(64) u8 = &.{},
    allocation: ?guard.Allocation = null,

    pub fn reserve(buffer: *Buffer, size: usize) error{OutOfMemory}![]align(64) u8 {
        return buffer.reserveKeeping(size, 0);
    }

    pub const reserveForDirectIo = reserve;

    pub fn reserveKeeping(buffer: *Buffer, size: usize, keep: usize) error{OutOfMemory}![]align(64) u8 {
        if (size > buffer.bytes.len) {
            const allocation: guard.Allocation = try .init(if (keep > largest_exact) size *| 2 else size, 64);
            @memcpy(allocation.bytes[0..keep], buffer.bytes[0..keep]);
            buffer.release();
            buffer.* = .{ .bytes = @alignCast(allocation.bytes), .allocation = allocation };
        }
        return buffer.bytes[0..size];
    }

    pub fn release(buffer: *Buffer) void {
        if (buffer.allocation) |allocation| allocation.release();
        buffer.* = .{};
    }

    pub const free = release;
};

pub const huge_page_size = 2 << 20;

pub fn keptBytes() usize {
    return 0;
}

pub fn trim(_: u64) void {}

pub fn discard(_: []u8) void {}

pub fn adviseHugePages(_: []u8) void {}
