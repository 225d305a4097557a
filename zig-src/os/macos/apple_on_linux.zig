//! Stands in for apple.zig in a build with `-Dmacos-path`, which does not ship. Each call does what Apple's manual says
//! of it, by Linux's means.
const std = @import("std");
const linux = @import("../linux.zig");
const posix = @import("../posix.zig");
const c = std.c;

pub const F = enum { FULLFSYNC, GETPATH, NOCACHE, RDADVISE };
pub const Advice = extern struct { offset: i64, count: c_int };
pub const path_size = 1024;
pub const Stat = struct { dev: i32, ino: u64, mtimespec: c.timespec, size: i64, mode: u16 };

pub fn fcntl(descriptor: c.fd_t, comptime command: F, argument: anytype) c_int {
    switch (command) {
        .FULLFSYNC => return c.fsync(descriptor),
        .GETPATH => {
            var link: [32]u8 = undefined;
            const length = c.readlink(linux.linkTo(descriptor, &link), argument, path_size - 1);
            if (length < 0) return -1;
            argument[@intCast(length)] = 0;
            return 0;
        },
        .NOCACHE => return c.fcntl(descriptor, c.F.SETFL, @as(c_int, @bitCast(c.O{ .DIRECT = argument != 0 }))),
        .RDADVISE => {
            var offset: u64 = @intCast(argument.offset);
            const end = offset + @as(u64, @intCast(argument.count));
            while (offset < end) : (offset += linux.advice_limit) {
                linux.adviseWillNeed(descriptor, offset, @min(linux.advice_limit, end - offset));
            }
            return 0;
        },
    }
}

pub fn fstat(descriptor: c.fd_t, out: *Stat) c_int {
    var found: std.os.linux.Statx = undefined;
    c._errno().* = @intFromEnum(linux.statx(descriptor, &found));
    if (posix.errno() != .SUCCESS) return -1;
    out.* = .{
        .dev = @bitCast(found.dev_major << 24 ^ found.dev_minor),
        .ino = found.ino,
        .mtimespec = .{ .sec = found.mtime.sec, .nsec = found.mtime.nsec },
        .size = @intCast(found.size),
        .mode = found.mode,
    };
    return 0;
}

pub fn pthread_main_np() c_int {
    return @intFromBool(linux.isFirstThread());
}

pub fn pthread_cond_timedwait_relative_np(
    condition: *c.pthread_cond_t,
    mutex: *c.pthread_mutex_t,
    length: *const c.timespec,
) c.E {
    var now: c.timespec = undefined;
    _ = c.clock_gettime(.REALTIME, &now);
    const until = (now.sec + length.sec) * std.time.ns_per_s + now.nsec + length.nsec;
    return c.pthread_cond_timedwait(condition, mutex, &posix.timespecOf(@intCast(until)));
}

/// As on Apple silicon.
pub fn pageSize() usize {
    return @max(16 << 10, std.heap.pageSize());
}
