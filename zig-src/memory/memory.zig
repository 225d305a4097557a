//! Scratch buffers. Released ones are kept for a while, because touching fresh pages costs more than filling them.
const std = @import("std");
const os = @import("../os/os.zig");

/// Mapped buffers are aligned to this, which covers what O_DIRECT asks on usual devices.
pub const page_size = 4096;

const smallest_mapped = 64 << 10;
const smallest_huge = 4 << 20;
pub const huge_page_size = 2 << 20;
const kept_limit = 1 << 30;
/// While more than this is kept, mapping a new buffer first unmaps kept ones, so that they do not raise the process's
/// peak memory.
const kept_while_growing = 256 << 20;

const Kept = struct { next: ?*Kept, released_at: u64 };

var mutex: os.Mutex = .{};
/// Indexed by the logarithm of the size. Each list begins with its latest buffer.
var kept: [64]?*Kept = @splat(null);
var kept_bytes: usize = 0;

pub const Buffer = struct {
    /// A power of two long. Pages that are never touched cost nothing.
    bytes: []align(64) u8 = &.{},

    /// Returns `size` bytes. Earlier content is lost if the buffer has to grow.
    pub fn reserve(buffer: *Buffer, size: usize) error{OutOfMemory}![]align(64) u8 {
        return buffer.reserveKeeping(size, 0);
    }

    /// Returns `size` bytes, of which the first `keep` are as they were.
    pub inline fn reserveKeeping(buffer: *Buffer, size: usize, keep: usize) error{OutOfMemory}![]align(64) u8 {
        if (size > buffer.bytes.len) try buffer.grow(size, keep);
        return buffer.bytes[0..size];
    }

    /// As `reserve`, for a buffer that only O_DIRECT reads fill. A `fork` during one could lose its bytes, unless the
    /// child is left without those pages. So they are a mapping of their own, and never part of the C library's heap.
    pub fn reserveForDirectIo(buffer: *Buffer, size: usize) error{OutOfMemory}![]align(64) u8 {
        if (size > buffer.bytes.len) {
            try buffer.grow(@max(size, smallest_mapped), 0);
            os.excludeFromFork(buffer.bytes);
        }
        return buffer.bytes[0..size];
    }

    fn grow(buffer: *Buffer, size: usize, keep: usize) error{OutOfMemory}!void {
        const capacity = std.math.ceilPowerOfTwo(usize, @max(size, 256)) catch return error.OutOfMemory;
        if (keep >= huge_page_size) {
            // The kernel moves the pages, so that a large buffer grows without being copied.
            if (os.growMapping(buffer.bytes, capacity)) |grown| {
                buffer.bytes = grown;
                return adviseHugePages(buffer.bytes);
            }
        }
        const larger = try acquire(capacity);
        @memcpy(larger[0..keep], buffer.bytes[0..keep]);
        buffer.release();
        buffer.bytes = larger;
    }

    pub fn release(buffer: *Buffer) void {
        if (buffer.bytes.len >= smallest_mapped and keepForReuse(buffer.bytes)) buffer.bytes = &.{} else buffer.free();
    }

    /// As `release`, but the memory goes back to the system at once.
    pub fn free(buffer: *Buffer) void {
        const bytes = buffer.bytes;
        buffer.bytes = &.{};
        if (bytes.len >= smallest_mapped) {
            os.unmap(bytes);
        } else {
            if (bytes.len > 0) std.c.free(bytes.ptr - (bytes.ptr - 1)[0]);
        }
    }
};

fn keepForReuse(bytes: []align(64) u8) bool {
    mutex.lock();
    defer mutex.unlock();
    if (kept_bytes + bytes.len > kept_limit) return false;
    const allocation: *Kept = @ptrCast(bytes.ptr);
    allocation.* = .{ .next = kept[@ctz(bytes.len)], .released_at = os.monotonicNanos() };
    kept[@ctz(bytes.len)] = allocation;
    kept_bytes += bytes.len;
    return true;
}

fn takeKept(size: usize) ?[]align(64) u8 {
    mutex.lock();
    defer mutex.unlock();
    const allocation = kept[@ctz(size)] orelse return null;
    kept[@ctz(size)] = allocation.next;
    kept_bytes -= size;
    return @as([*]align(64) u8, @ptrCast(@alignCast(allocation)))[0..size];
}

fn acquire(size: usize) error{OutOfMemory}![]align(64) u8 {
    if (size < smallest_mapped) {
        // posix_memalign is slow, because it bypasses the allocator's cache. So we align by hand, and the byte before
        // the buffer holds its distance from the start of the allocation.
        const allocation: [*]u8 = @ptrCast(std.c.malloc(size + 64) orelse return error.OutOfMemory);
        const shift = 64 - @intFromPtr(allocation) % 64;
        allocation[shift - 1] = @intCast(shift);
        return @alignCast(allocation[shift..][0..size]);
    }
    if (takeKept(size)) |bytes| return bytes;
    trimTo(@max(kept_while_growing, keptBytes() -| size));
    return map(size);
}

pub fn map(size: usize) error{OutOfMemory}![]align(64) u8 {
    const bytes = os.mapMemory(size) orelse return error.OutOfMemory;
    adviseHugePages(bytes);
    return bytes;
}

pub fn keptBytes() usize {
    mutex.lock();
    defer mutex.unlock();
    return kept_bytes;
}

/// Returns to the system the buffers that were released before `time`.
pub fn trim(time: u64) void {
    mutex.lock();
    defer mutex.unlock();
    for (&kept, 0..) |*list, power| {
        const size = @as(usize, 1) << @intCast(power);
        var link = list;
        while (link.*) |allocation| {
            if (allocation.released_at >= time) {
                link = &allocation.next;
                continue;
            }
            link.* = allocation.next;
            kept_bytes -= size;
            os.unmap(@as([*]u8, @ptrCast(allocation))[0..size]);
        }
    }
}

fn trimTo(limit: usize) void {
    for (@ctz(@as(usize, smallest_mapped))..@ctz(@as(usize, kept_limit)) + 1) |power| {
        while (keptBytes() > limit) {
            os.unmap(takeKept(@as(usize, 1) << @intCast(power)) orelse break);
        }
    }
}

/// For memory about to be filled for the first time: one fault then brings 2 MiB, not 4 KiB.
pub fn adviseHugePages(bytes: []u8) void {
    if (!os.has_huge_pages or bytes.len < smallest_huge) return;
    const start = std.mem.alignForward(usize, @intFromPtr(bytes.ptr), os.pageSize());
    const end = std.mem.alignBackward(usize, @intFromPtr(bytes.ptr) + bytes.len, os.pageSize());
    os.adviseHugePages(start, end - start);
}

/// Gives the whole pages within `bytes` back to the system, without waiting for their owner to free them. Their
/// content is then arbitrary.
pub fn discard(bytes: []u8) void {
    const start = std.mem.alignForward(usize, @intFromPtr(bytes.ptr), os.pageSize());
    const end = std.mem.alignBackward(usize, @intFromPtr(bytes.ptr) + bytes.len, os.pageSize());
    if (start < end) os.discardPages(start, end - start);
}

test "growing keeps what it was asked to, across the sizes that are allocated differently" {
    var buffer: Buffer = .{};
    defer buffer.release();
    @memcpy(try buffer.reserve(5), "hello");
    for ([_]usize{ 300, smallest_mapped, smallest_huge + 1 }) |size| {
        try std.testing.expectEqualStrings("hello", (try buffer.reserveKeeping(size, 5))[0..5]);
    }
    try std.testing.expectEqualStrings("hello", (try buffer.reserveKeeping(4 * smallest_huge, smallest_huge))[0..5]);
    try std.testing.expectError(error.OutOfMemory, buffer.reserve(1 << 62));
    try std.testing.expectEqualStrings("hello", buffer.bytes[0..5]);
}
