//! The calls that are the same on Linux and macOS. The rest of the library reaches them through os.zig.
const std = @import("std");
const errors = @import("../base/errors.zig");
const c = std.c;

pub const Descriptor = c.fd_t;
pub const Errno = c.E;

/// For small, short-lived things. Buffers for data come from memory.zig.
pub const allocator = std.heap.c_allocator;

extern "c" fn strerror(code: c_int) [*:0]const u8;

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
    while (true) {
        const descriptor = c.open(path, all);
        if (descriptor >= 0) return descriptor;
        if (errno() != .INTR) return null;
    }
}

/// Returns null with errno set on failure.
pub fn openForReading(path: [*:0]const u8) ?Descriptor {
    // Without NONBLOCK, opening a named pipe would wait for a writer.
    const descriptor = open(path, .{ .NONBLOCK = true }) orelse return null;
    // With it, io_uring would fail every read that misses the page cache.
    _ = c.fcntl(descriptor, c.F.SETFL, @as(c_int, 0));
    return descriptor;
}

/// Returns null with errno set on failure.
pub fn duplicate(descriptor: Descriptor) ?Descriptor {
    const copy = c.fcntl(descriptor, c.F.DUPFD_CLOEXEC, @as(c_int, 0));
    return if (copy < 0) null else copy;
}

pub fn setNonBlocking(descriptor: Descriptor) void {
    _ = c.fcntl(descriptor, c.F.SETFL, @as(c_int, @bitCast(c.O{ .NONBLOCK = true })));
}

pub fn close(descriptor: Descriptor) void {
    _ = c.close(descriptor);
}

/// Reads until `out` is full or the file ends. Returns null with errno set on failure.
pub fn readAt(descriptor: Descriptor, offset: u64, out: []u8) ?usize {
    var done: usize = 0;
    while (done < out.len) {
        const count = readOnceAt(descriptor, offset + done, out[done..]) orelse return null;
        if (count == 0) break;
        done += count;
    }
    return done;
}

pub fn readOnceAt(descriptor: Descriptor, offset: u64, out: []u8) ?usize {
    while (true) {
        const count = c.pread(descriptor, out.ptr, @min(out.len, std.math.maxInt(i32)), @intCast(offset));
        if (count >= 0) return @intCast(count);
        if (errno() != .INTR) return null;
    }
}

/// The start of a small file such as those in /proc, or null if it cannot be read.
pub fn readSmallFile(path: [*:0]const u8, buffer: []u8) ?[]const u8 {
    const descriptor = open(path, .{}) orelse return null;
    defer close(descriptor);
    return buffer[0 .. readAt(descriptor, 0, buffer) orelse return null];
}

pub fn writeAt(descriptor: Descriptor, offset: u64, bytes: []const u8) errors.Error!void {
    var done: usize = 0;
    while (done < bytes.len) {
        const count = c.pwrite(descriptor, bytes.ptr + done, bytes.len - done, @intCast(offset + done));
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

pub const Identity = struct { device: [2]u32, inode: u64 };

pub const FileStatus = struct {
    identity: Identity,
    /// Seconds and nanoseconds.
    modified: [2]i64,
    size: u64,
    kind: enum { regular, directory, other },
    /// What O_DIRECT needs of offsets and addresses: 0 if the file system has no O_DIRECT, null if it does not say.
    direct_alignment: ?u32,
};

pub fn kindOf(mode: u16) @FieldType(FileStatus, "kind") {
    return if (c.S.ISREG(mode)) .regular else if (c.S.ISDIR(mode)) .directory else .other;
}

/// A full pipe loses nothing: its reader is about to wake anyway.
pub fn notify(write_end: Descriptor) void {
    while (c.write(write_end, "!", 1) < 0 and errno() == .INTR) {}
}

/// Maps the first `size` bytes of a file for reading. Returns null with errno set on failure.
pub fn mapFile(descriptor: Descriptor, size: usize) ?[]const u8 {
    const address = c.mmap(null, size, .{ .READ = true }, .{ .TYPE = .SHARED }, descriptor, 0);
    return if (address == c.MAP_FAILED) null else @as([*]const u8, @ptrCast(address))[0..size];
}

/// Fresh pages of zeros, or null if the system has none.
pub fn mapMemory(size: usize) ?[]align(64) u8 {
    const flags: c.MAP = .{ .TYPE = .PRIVATE, .ANONYMOUS = true };
    const address = c.mmap(null, size, .{ .READ = true, .WRITE = true }, flags, -1, 0);
    return if (address == c.MAP_FAILED) null else @as([*]align(64) u8, @ptrCast(@alignCast(address)))[0..size];
}

pub fn unmap(pages: []const u8) void {
    _ = c.munmap(@ptrCast(@alignCast(pages.ptr)), pages.len);
}

/// Makes any access to these pages crash. Returns whether it could. The tests use it to catch overruns.
pub fn forbidAccess(pages: []u8) bool {
    return c.mprotect(@ptrCast(@alignCast(pages.ptr)), pages.len, .{}) == 0;
}

/// Gives whole pages back to the system, and keeps their addresses mapped.
pub fn discardPages(address: usize, length: usize) void {
    _ = c.madvise(@ptrFromInt(address), length, c.MADV.DONTNEED);
}

/// In bytes.
pub fn totalMemory() ?u64 {
    return std.process.totalSystemMemory() catch null;
}

pub fn monotonicNanos() u64 {
    var now: c.timespec = undefined;
    _ = c.clock_gettime(.MONOTONIC, &now);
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

pub const Condition = struct {
    inner: c.pthread_cond_t = .{},

    pub fn wait(condition: *Condition, mutex: *Mutex) void {
        _ = c.pthread_cond_wait(&condition.inner, &mutex.inner);
    }

    /// Returns false if the time ran out.
    pub fn waitFor(condition: *Condition, mutex: *Mutex, nanos: u64) bool {
        var until: c.timespec = undefined;
        _ = c.clock_gettime(.REALTIME, &until);
        const total = until.nsec + @as(i64, @intCast(nanos));
        until = .{ .sec = until.sec + @divFloor(total, std.time.ns_per_s), .nsec = @mod(total, std.time.ns_per_s) };
        return c.pthread_cond_timedwait(&condition.inner, &mutex.inner, &until) != .TIMEDOUT;
    }

    pub fn signal(condition: *Condition) void {
        _ = c.pthread_cond_signal(&condition.inner);
    }

    pub fn broadcast(condition: *Condition) void {
        _ = c.pthread_cond_broadcast(&condition.inner);
    }
};

/// Starts a detached thread that leaves the host's signals to the host's threads.
pub fn spawn(main: *const fn (?*anyopaque) callconv(.c) ?*anyopaque) bool {
    var attributes: c.pthread_attr_t = undefined;
    if (c.pthread_attr_init(&attributes) != .SUCCESS) return false;
    defer _ = c.pthread_attr_destroy(&attributes);
    _ = c.pthread_attr_setstacksize(&attributes, 1 << 20);
    var blocked: c.sigset_t = undefined;
    var previous: c.sigset_t = undefined;
    _ = c.sigfillset(&blocked);
    for ([_]c.SIG{ .SEGV, .BUS, .ILL, .FPE, .SYS }) |synchronous| _ = c.sigdelset(&blocked, synchronous);
    _ = c.pthread_sigmask(c.SIG.SETMASK, &blocked, &previous);
    defer _ = c.pthread_sigmask(c.SIG.SETMASK, &previous, &blocked);
    var thread: c.pthread_t = undefined;
    if (c.pthread_create(&thread, &attributes, main, null) != .SUCCESS) return false;
    _ = c.pthread_detach(thread);
    return true;
}

/// Has `callback` called when the calling thread ends, unless the whole process does. All calls pass the same one.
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

extern "c" fn dladdr(address: *const anyopaque, info: *[4]?[*:0]const u8) c_int;

/// A Worker that ends unloads its libraries, which would take the code from under the pool's threads.
pub fn keepLibraryLoaded() void {
    var info: [4]?[*:0]const u8 = undefined;
    if (dladdr(&keepLibraryLoaded, &info) != 0) {
        _ = c.dlopen(info[0], .{ .NOW = true, .NOLOAD = true, .NODELETE = true });
    }
}

/// C's `struct tm`.
const LocalTime = extern struct { fields: [9]c_int, offset: c_long, zone: ?[*:0]const u8 };
extern "c" fn localtime_r(time: *const i64, result: *LocalTime) ?*LocalTime;

/// Whether the process's time zone is UTC, and has always been.
pub fn isLocalTimeUtc() bool {
    // The C library would take a zone for UTC where the system has no file for it.
    if (c.getenv("TZ")) |value| {
        const name = std.mem.trimStart(u8, std.mem.span(value), ":");
        for ([_][]const u8{ "", "UTC", "UTC0", "Etc/UTC", "GMT", "Etc/GMT" }) |utc| {
            if (std.mem.eql(u8, name, utc)) return true;
        }
        if (name[0] != '/') return false;
    }
    // In 1811 every region kept its own mean time.
    for ([_]i64{ -5_000_000_000, 0 }) |time| {
        var local: LocalTime = undefined;
        if ((localtime_r(&time, &local) orelse return false).offset != 0) return false;
    }
    return true;
}
