//! One io_uring queue, through liburing. Other systems refuse it as a Linux kernel without io_uring does.
const std = @import("std");
const os = @import("os.zig");

const Handle = opaque {};

extern fn ring_open(depth: c_uint, out: **Handle) c_int;
extern fn ring_close(ring: *Handle) void;
extern fn ring_queue_read(ring: *Handle, descriptor: c_int, out: [*]u8, length: c_uint, offset: u64, tag: u64) c_int;
extern fn ring_submit(ring: *Handle) c_int;
extern fn ring_wait(ring: *Handle, tag: *u64, result: *c_int) c_int;

pub const Completion = struct { tag: u64, result: union(enum) { bytes: usize, failure: os.Errno } };

/// Methods that fail leave the cause in `errno`.
pub const Ring = struct {
    handle: ?*Handle = null,
    queued: usize = 0,
    in_flight: usize = 0,
    errno: os.Errno = .SUCCESS,

    pub fn open(ring: *Ring, depth: usize) error{Refused}!void {
        if (!os.has_io_uring) return ring.refuse(.NOSYS);
        var handle: *Handle = undefined;
        _ = try ring.check(ring_open(@intCast(depth), &handle));
        ring.handle = handle;
    }

    /// Waits for the reads in flight, because the kernel writes to their buffers even after the queue is closed.
    pub fn close(ring: *Ring) void {
        if (!os.has_io_uring) return;
        while (ring.in_flight > 0) _ = ring.wait();
        if (ring.handle) |handle| ring_close(handle);
        ring.handle = null;
        ring.queued = 0;
    }

    pub fn queueRead(ring: *Ring, descriptor: os.Descriptor, offset: u64, out: []u8, tag: u64) error{Refused}!void {
        if (!os.has_io_uring) return ring.refuse(.NOSYS);
        _ = try ring.check(ring_queue_read(ring.handle.?, descriptor, out.ptr, @intCast(out.len), offset, tag));
        ring.queued += 1;
    }

    pub fn submit(ring: *Ring) error{Refused}!void {
        // The read-ahead calls this whatever the back end. On a system without io_uring no read can have been queued,
        // so this succeeds, unlike `queueRead`.
        if (!os.has_io_uring) return;
        while (ring.queued > 0) {
            const result = ring_submit(ring.handle.?);
            if (result == -@as(c_int, @intFromEnum(os.Errno.INTR))) continue;
            const count = try ring.check(if (result == 0) -@as(c_int, @intFromEnum(os.Errno.AGAIN)) else result);
            ring.queued -= count;
            ring.in_flight += count;
        }
    }

    pub fn wait(ring: *Ring) Completion {
        std.debug.assert(ring.in_flight > 0);
        if (!os.has_io_uring) unreachable;
        var tag: u64 = undefined;
        var result: c_int = undefined;
        // A read in flight always completes, and each attempt first looks for it in shared memory.
        while (ring_wait(ring.handle.?, &tag, &result) < 0) std.Thread.yield() catch {};
        ring.in_flight -= 1;
        return .{
            .tag = tag,
            .result = if (result >= 0) .{ .bytes = @intCast(result) } else .{ .failure = @enumFromInt(-result) },
        };
    }

    fn check(ring: *Ring, result: c_int) error{Refused}!usize {
        if (result >= 0) return @intCast(result);
        return ring.refuse(@enumFromInt(-result));
    }

    fn refuse(ring: *Ring, cause: os.Errno) error{Refused} {
        ring.errno = cause;
        return error.Refused;
    }
};
