//! The calls that are the same on Linux and macOS. The rest of the library reaches them through os.zig.
const std = @import("std");
const builtin = @import("builtin");
const errors = @import("../base/errors.zig");
const FileStatus = @import("file_status.zig").FileStatus;
const c = std.c;

pub const Descriptor = c.fd_t;
pub const Errno = c.E;

/// macOS refuses a read or write of more bytes with EINVAL.
const largest_transfer = std.math.maxInt(c_int);

pub extern "c" fn strerror(code: c_int) [*:0]const u8;

pub fn errno() Errno {
    return @enumFromInt(c._errno().*);
}

pub fn ioError(comptime action: []const u8, code: Errno) error{Raised} {
    const name = std.enums.tagName(Errno, code) orelse "RRNO";
    return errors.raise(.IO, "cannot " ++ action ++ ": {s} (E{s})", .{ strerror(@intFromEnum(code)), name });
}

/// Returns null with errno set on failure.
pub fn open(path: [*:0]const u8, flags: c.O) ?Descriptor {
    var all = flags;
    all.CLOEXEC = true;
    // A path that names a terminal could otherwise make it the process's controlling terminal.
    all.NOCTTY = true;
    while (true) {
        const descriptor = c.open(path, all);
        if (descriptor >= 0) return descriptor;
        if (errno() != .INTR) return null;
    }
}

/// Returns null with errno set on failure.
pub fn duplicate(descriptor: Descriptor) ?Descriptor {
    const copy = c.fcntl(descriptor, c.F.DUPFD_CLOEXEC, @as(c_int, 0));
    return if (copy < 0) null else copy;
}

pub fn borrow(number: u32) Descriptor {
    return @bitCast(number);
}

pub fn setNonBlocking(descriptor: Descriptor) void {
    _ = c.fcntl(descriptor, c.F.SETFL, @as(c_int, @bitCast(c.O{ .NONBLOCK = true })));
}

pub fn close(descriptor: Descriptor) void {
    _ = c.close(descriptor);
}

pub fn readOnceAt(descriptor: Descriptor, offset: u64, out: []u8) ?usize {
    while (true) {
        const count = c.pread(descriptor, out.ptr, @min(out.len, largest_transfer), @intCast(offset));
        if (count >= 0) return @intCast(count);
        if (errno() != .INTR) return null;
    }
}

/// The start of a small file such as those in /proc, or null if it cannot be read.
pub fn readSmallFile(path: [*:0]const u8, buffer: []u8) ?[]const u8 {
    const descriptor = open(path, .{}) orelse return null;
    defer close(descriptor);
    var length: usize = 0;
    while (length < buffer.len) {
        const count = readOnceAt(descriptor, length, buffer[length..]) orelse return null;
        if (count == 0) break;
        length += count;
    }
    return buffer[0..length];
}

pub fn writeAt(descriptor: Descriptor, offset: u64, bytes: []const u8) errors.Error!void {
    var done: usize = 0;
    while (done < bytes.len) {
        const size = @min(bytes.len - done, largest_transfer);
        const count = c.pwrite(descriptor, bytes.ptr + done, size, @intCast(offset + done));
        if (count > 0) {
            done += @intCast(count);
        } else {
            if (count == 0 or errno() != .INTR) return ioError("write the file", if (count == 0) .NOSPC else errno());
        }
    }
}

pub fn sync(descriptor: Descriptor) errors.Error!void {
    while (c.fsync(descriptor) != 0) if (errno() != .INTR) return ioError("write the file", errno());
}

pub fn kindOf(mode: u16) @FieldType(FileStatus, "kind") {
    return if (c.S.ISREG(mode)) .regular else if (c.S.ISDIR(mode)) .directory else .other;
}

/// A full pipe loses nothing: its reader is about to wake anyway.
pub fn notify(write_end: Descriptor) void {
    while (c.write(write_end, "!", 1) < 0 and errno() == .INTR) {}
}

/// Returns null with errno set on failure.
pub fn mapFile(descriptor: Descriptor, size: usize) ?[]const u8 {
    const address = c.mmap(null, size, .{ .READ = true }, .{ .TYPE = .SHARED }, descriptor, 0);
    return if (address == c.MAP_FAILED) null else @as([*]const u8, @ptrCast(address))[0..size];
}

pub fn mapMemory(size: usize) ?[]align(64) u8 {
    const flags: c.MAP = .{ .TYPE = .PRIVATE, .ANONYMOUS = true };
    const address = c.mmap(null, size, .{ .READ = true, .WRITE = true }, flags, -1, 0);
    return if (address == c.MAP_FAILED) null else @as([*]align(64) u8, @ptrCast(@alignCast(address)))[0..size];
}

pub fn unmap(pages: []const u8) void {
    _ = c.munmap(@ptrCast(@alignCast(pages.ptr)), pages.len);
}

pub fn forbidAccess(pages: []u8) bool {
    return c.mprotect(@ptrCast(@alignCast(pages.ptr)), pages.len, .{}) == 0;
}

pub fn monotonicNanos() u64 {
    var now: c.timespec = undefined;
    // On macOS, MONOTONIC has only microseconds, and goes on while the machine sleeps, which timed waits do not.
    _ = c.clock_gettime(if (builtin.os.tag == .macos) .UPTIME_RAW else .MONOTONIC, &now);
    return @intCast(now.sec * std.time.ns_per_s + now.nsec);
}

pub const Mutex = struct {
    inner: c.pthread_mutex_t = .{},

    pub fn lock(mutex: *Mutex) void {
        _ = c.pthread_mutex_lock(&mutex.inner);
    }

    pub fn unlock(mutex: *Mutex) void {
        _ = c.pthread_mutex_unlock(&mutex.inner);
    }
};

pub fn timespecOf(nanos: u64) c.timespec {
    return .{ .sec = @intCast(nanos / std.time.ns_per_s), .nsec = @intCast(nanos % std.time.ns_per_s) };
}

/// `Clock` has the system's way to time a wait: `waitFor`, and the `init` that it needs.
pub fn Condition(comptime Clock: type) type {
    return struct {
        const Self = @This();

        inner: c.pthread_cond_t = .{},
        is_initialized: bool = false,

        /// The caller holds the mutex, so no other thread can be here.
        fn initialized(condition: *Self) *c.pthread_cond_t {
            if (!condition.is_initialized) Clock.init(&condition.inner);
            condition.is_initialized = true;
            return &condition.inner;
        }

        pub fn wait(condition: *Self, mutex: *Mutex) void {
            _ = c.pthread_cond_wait(condition.initialized(), &mutex.inner);
        }

        /// Returns false if the time ran out.
        pub fn waitFor(condition: *Self, mutex: *Mutex, nanos: u64) bool {
            return nanos > 0 and Clock.waitFor(condition.initialized(), &mutex.inner, nanos) != .TIMEDOUT;
        }

        pub fn signal(condition: *Self) void {
            _ = c.pthread_cond_signal(condition.initialized());
        }

        pub fn broadcast(condition: *Self) void {
            _ = c.pthread_cond_broadcast(condition.initialized());
        }
    };
}

/// Starts a detached thread that leaves the host's signals to the host's threads.
pub fn spawn(main: *const fn (?*anyopaque) callconv(.c) ?*anyopaque) bool {
    var attributes: c.pthread_attr_t = undefined;
    if (c.pthread_attr_init(&attributes) != .SUCCESS) return false;
    defer _ = c.pthread_attr_destroy(&attributes);
    _ = c.pthread_attr_setstacksize(&attributes, 1 << 20);
    var blocked: c.sigset_t = undefined;
    var previous: c.sigset_t = undefined;
    _ = c.sigfillset(&blocked);
    for ([_]c.SIG{ .SEGV, .BUS, .ILL, .FPE, .SYS, .TRAP }) |synchronous| _ = c.sigdelset(&blocked, synchronous);
    _ = c.pthread_sigmask(c.SIG.SETMASK, &blocked, &previous);
    defer _ = c.pthread_sigmask(c.SIG.SETMASK, &previous, &blocked);
    var thread: c.pthread_t = undefined;
    if (c.pthread_create(&thread, &attributes, main, null) != .SUCCESS) return false;
    _ = c.pthread_detach(thread);
    return true;
}

pub fn atThreadExit(comptime callback: fn () void) void {
    const Key = struct {
        var mutex: Mutex = .{};
        var key: ?c.pthread_key_t = null;

        fn destructor(_: *anyopaque) callconv(.c) void {
            callback();
        }
    };
    Key.mutex.lock();
    defer Key.mutex.unlock();
    var made: c.pthread_key_t = undefined;
    if (Key.key == null and c.pthread_key_create(&made, Key.destructor) == .SUCCESS) Key.key = made;
    _ = c.pthread_setspecific(Key.key orelse return, &Key.key);
}

pub const LibraryInfo = [4]?[*:0]const u8;
pub extern "c" fn dladdr(address: *const anyopaque, info: *LibraryInfo) c_int;

pub fn keepLibraryLoaded() void {
    var info: LibraryInfo = undefined;
    if (dladdr(&keepLibraryLoaded, &info) != 0) {
        _ = c.dlopen(info[0], .{ .NOW = true, .NOLOAD = true, .NODELETE = true });
    }
}
