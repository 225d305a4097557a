//! The calls that are particular to macOS. os.zig says what each must do.
const std = @import("std");
const builtin = @import("builtin");
const errors = @import("../base/errors.zig");
const FileStatus = @import("file_status.zig").FileStatus;
const posix = @import("posix.zig");
const c = std.c;
const Descriptor = posix.Descriptor;

/// So that this file can be tested on Linux, it takes what only Apple has from here.
const apple = if (builtin.os.tag == .macos) @import("macos/apple.zig") else @import("macos/apple_on_linux.zig");

pub const advice_limit = 8 << 20;
pub const pageSize = apple.pageSize;

/// Opening /dev/stdin or /dev/fd/N only duplicates one of the host's descriptors. The two then share their flags, so
/// those of a pipe or a terminal are left alone.
pub fn openForReading(path: [*:0]const u8) ?Descriptor {
    // Without NONBLOCK, opening a named pipe would wait for a writer.
    const descriptor = posix.open(path, .{ .NONBLOCK = true }) orelse return null;
    var found: apple.Stat = undefined;
    if (apple.fstat(descriptor, &found) != 0 or posix.kindOf(found.mode) != .regular) return descriptor;
    const flags = c.fcntl(descriptor, c.F.GETFL);
    if (flags >= 0) _ = c.fcntl(descriptor, c.F.SETFL, flags & ~@as(c_int, @bitCast(c.O{ .NONBLOCK = true })));
    return descriptor;
}

/// On macOS, fsync leaves the data in the drive's cache.
pub fn sync(descriptor: Descriptor) errors.Error!void {
    while (apple.fcntl(descriptor, apple.F.FULLFSYNC, @as(c_int, 0)) == -1) switch (posix.errno()) {
        .INTR => {},
        // These say that data was lost, which a later fsync might not report again.
        .IO, .NOSPC, .DQUOT => |cause| return posix.ioError("write the file", cause),
        // File systems that lack the call refuse it with various codes.
        else => return posix.sync(descriptor),
    };
}

/// macOS has no such call.
pub fn beginSync(_: Descriptor, _: u64, _: u64) void {}

pub fn status(descriptor: Descriptor) errors.Error!FileStatus {
    var found: apple.Stat = undefined;
    if (apple.fstat(descriptor, &found) != 0) return posix.ioError("read the file's size", posix.errno());
    return .{
        .identity = .{ .device = .{ @bitCast(found.dev), 0 }, .inode = found.ino },
        .modified = .{ found.mtimespec.sec, found.mtimespec.nsec },
        .size = std.math.lossyCast(u64, found.size),
        .kind = posix.kindOf(found.mode),
        // Reads of parts of pages would go through the cache.
        .direct_alignment = @intCast(pageSize()),
    };
}

/// Opening /dev/fd/N would only duplicate the descriptor, so the file is opened by its path.
pub fn reopen(descriptor: Descriptor, is_direct: bool) ?Descriptor {
    var path: [apple.path_size]u8 = undefined;
    if (apple.fcntl(descriptor, apple.F.GETPATH, &path) == -1) return null;
    const own = openForReading(@ptrCast(&path)) orelse return null;
    const cause: posix.Errno = if (!isSameFile(descriptor, own))
        .NOENT
    else if (apple.fcntl(own, apple.F.NOCACHE, @as(c_int, @intFromBool(is_direct))) == -1)
        posix.errno()
    else
        return own;
    posix.close(own);
    c._errno().* = @intFromEnum(cause);
    return null;
}

fn isSameFile(a: Descriptor, b: Descriptor) bool {
    return std.meta.eql((status(a) catch return false).identity, (status(b) catch return false).identity);
}

/// A descriptor with F_NOCACHE takes reads of any alignment, so it can be used like any other.
pub fn isDirect(_: Descriptor) bool {
    return false;
}

pub fn adviseWillNeed(descriptor: Descriptor, offset: u64, length: u64) void {
    const advice: apple.Advice = .{ .offset = @intCast(offset), .count = std.math.lossyCast(c_int, length) };
    _ = apple.fcntl(descriptor, apple.F.RDADVISE, &advice);
}

/// MADV_DONTNEED would keep the content, and so free nothing.
pub fn discardPages(address: usize, length: usize) void {
    _ = c.madvise(@ptrFromInt(address), length, c.MADV.FREE);
}

pub fn makeWakePipe() ?[2]Descriptor {
    var ends: [2]Descriptor = undefined;
    if (c.pipe(&ends) != 0) return null;
    for (ends) |end| _ = c.fcntl(end, c.F.SETFD, @as(c_int, c.FD_CLOEXEC));
    posix.setNonBlocking(ends[1]);
    return ends;
}

pub fn isFirstThread() bool {
    return apple.pthread_main_np() == 1;
}

/// macOS cannot give a condition another clock, but it can wait for a length of time.
pub const Condition = posix.Condition(struct {
    pub fn init(_: *c.pthread_cond_t) void {}

    pub fn waitFor(condition: *c.pthread_cond_t, mutex: *c.pthread_mutex_t, nanos: u64) c.E {
        return apple.pthread_cond_timedwait_relative_np(condition, mutex, &posix.timespecOf(nanos));
    }
});
