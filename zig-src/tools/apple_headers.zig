//! Compares each call, constant and struct that the library uses on macOS with Apple's headers, which come with Zig.
//! It does not ship. test/macos/apple-headers.test.js compiles it for both architectures, and a difference is a
//! compile error.
const std = @import("std");
const apple = @import("../os/macos/apple.zig");
const time_zone = @import("../os/time_zone.zig");
const posix = @import("../os/posix.zig");
const c = std.c;

const h = @cImport({
    for (.{ "dlfcn", "errno", "fcntl", "pthread", "setjmp", "signal", "stdlib", "string", "time", "unistd" }) |name| {
        @cInclude(name ++ ".h");
    }
    for (.{ "mman", "param", "stat", "sysctl" }) |name| @cInclude("sys/" ++ name ++ ".h");
});

/// The calls that take Zig's own declarations.
const from_zig = .{
    "abort",               "clock_gettime",          "close",               "dlopen",
    "fcntl",               "free",                   "fstat",               "fsync",
    "getenv",              "madvise",                "malloc",              "mmap",
    "mprotect",            "munmap",                 "open",                "pipe",
    "pread",               "pthread_attr_destroy",   "pthread_attr_init",   "pthread_attr_setstacksize",
    "pthread_cond_signal", "pthread_cond_broadcast", "pthread_cond_wait",   "pthread_create",
    "pthread_detach",      "pthread_key_create",     "pthread_mutex_lock",  "pthread_mutex_unlock",
    "pthread_setspecific", "pthread_sigmask",        "pthread_threadid_np", "pwrite",
    "sigdelset",           "sigfillset",             "sysctlbyname",        "write",
};
const declared_by_us = .{
    .{ apple, "getpagesize" },
    .{ apple, "pthread_cond_timedwait_relative_np" },
    .{ apple, "pthread_main_np" },
    .{ posix, "dladdr" },
    .{ posix, "strerror" },
    .{ time_zone, "localtime_r" },
};

/// The test compares these symbols with those that a C compiler picks, such as `fstat$INODE64` for `fstat`.
export const calls = table: {
    @setEvalBranchQuota(100_000);
    var all: [from_zig.len + declared_by_us.len]*const anyopaque = undefined;
    for (from_zig, 0..) |name, i| all[i] = checkCall(c, name);
    for (declared_by_us, from_zig.len..) |call, i| all[i] = checkCall(call[0], call[1]);
    break :table all;
};

fn checkCall(comptime namespace: type, comptime name: []const u8) *const anyopaque {
    const ours = @typeInfo(@TypeOf(@field(namespace, name))).@"fn";
    const theirs = @typeInfo(@TypeOf(@field(h, name))).@"fn";
    same(name, @intFromBool(ours.is_var_args), @intFromBool(theirs.is_var_args));
    same(name, ours.params.len, theirs.params.len);
    for (ours.params, theirs.params) |our, their| same(name, @sizeOf(our.type.?), @sizeOf(their.type.?));
    // Zig reads an error code from the low bits of the `int`, which hold all of it.
    const Result = if (ours.return_type == c.E) c_int else ours.return_type.?;
    if (Result != noreturn) same(name, @sizeOf(Result), @sizeOf(theirs.return_type.?));
    return &@field(namespace, name);
}

fn same(comptime name: []const u8, comptime ours: comptime_int, comptime theirs: comptime_int) void {
    if (ours != theirs) @compileError(std.fmt.comptimePrint("{s}: we have {d}, Apple {d}", .{ name, ours, theirs }));
}

fn sameFlags(comptime name: []const u8, comptime ours: anytype, comptime theirs: comptime_int) void {
    same(name, @as(u32, @bitCast(ours)), theirs);
}

/// `fields` has our name and Apple's for each field that the library touches.
fn sameStruct(comptime Ours: type, comptime Theirs: type, comptime fields: []const [2][]const u8) void {
    same(@typeName(Ours), @sizeOf(Ours), @sizeOf(Theirs));
    same(@typeName(Ours), @alignOf(Ours), @alignOf(Theirs));
    for (fields) |names| {
        same(names[1], @offsetOf(Ours, names[0]), @offsetOf(Theirs, names[1]));
        same(names[1], @sizeOf(@FieldType(Ours, names[0])), @sizeOf(@FieldType(Theirs, names[1])));
    }
}

comptime {
    @setEvalBranchQuota(100_000);
    for (.{ "DUPFD_CLOEXEC", "FULLFSYNC", "GETFL", "GETPATH", "NOCACHE", "RDADVISE", "SETFD", "SETFL" }) |name| {
        same(name, @field(apple.F, name), @field(h, "F_" ++ name));
    }
    // Messages name any error by its code.
    for (@typeInfo(c.E).@"enum".fields) |code| {
        // Zig gives ENOTSUP its older name.
        const name = if (code.value == @intFromEnum(c.E.OPNOTSUPP)) "ENOTSUP" else "E" ++ code.name;
        if (@hasDecl(h, name)) same(name, code.value, @field(h, name));
    }
    for (.{ "BUS", "FPE", "ILL", "SEGV", "SYS", "TRAP" }) |name| {
        same(name, @intFromEnum(@field(c.SIG, name)), @field(h, "SIG" ++ name));
    }
    for (.{ "IFDIR", "IFMT", "IFREG" }) |name| same(name, @field(c.S, name), @field(h, "S_" ++ name));
    same("SIG_SETMASK", c.SIG.SETMASK, h.SIG_SETMASK);
    same("FD_CLOEXEC", c.FD_CLOEXEC, h.FD_CLOEXEC);
    same("STDERR_FILENO", c.STDERR_FILENO, h.STDERR_FILENO);
    same("MADV_FREE", c.MADV.FREE, h.MADV_FREE);
    same("MAXPATHLEN", apple.path_size, h.MAXPATHLEN);
    same("CLOCK_UPTIME_RAW", @intFromEnum(c.clockid_t.UPTIME_RAW), h._CLOCK_UPTIME_RAW);
    sameFlags("O_", c.O{ .CLOEXEC = true }, h.O_RDONLY | h.O_CLOEXEC);
    sameFlags("O_", c.O{ .NOCTTY = true }, h.O_NOCTTY);
    sameFlags("O_", c.O{ .NONBLOCK = true }, h.O_NONBLOCK);
    sameFlags("PROT_", c.PROT{}, h.PROT_NONE);
    sameFlags("PROT_", c.PROT{ .READ = true }, h.PROT_READ);
    sameFlags("PROT_", c.PROT{ .WRITE = true }, h.PROT_WRITE);
    sameFlags("MAP_", c.MAP{ .TYPE = .SHARED }, h.MAP_SHARED);
    sameFlags("MAP_", c.MAP{ .TYPE = .PRIVATE, .ANONYMOUS = true }, h.MAP_PRIVATE | h.MAP_ANON);
    const pinning: c.RTLD = .{ .NOW = true, .NOLOAD = true, .NODELETE = true };
    sameFlags("RTLD_", pinning, h.RTLD_NOW | h.RTLD_NOLOAD | h.RTLD_NODELETE);

    sameStruct(apple.Stat, h.struct_stat, &.{
        .{ "dev", "st_dev" },
        .{ "ino", "st_ino" },
        .{ "mode", "st_mode" },
        .{ "mtimespec", "st_mtimespec" },
        .{ "size", "st_size" },
    });
    sameStruct(apple.Advice, h.struct_radvisory, &.{ .{ "offset", "ra_offset" }, .{ "count", "ra_count" } });
    sameStruct(c.timespec, h.struct_timespec, &.{ .{ "sec", "tv_sec" }, .{ "nsec", "tv_nsec" } });
    sameStruct(time_zone.LocalTime, h.struct_tm, &.{.{ "offset", "tm_gmtoff" }});
    sameStruct(c.pthread_mutex_t, h.pthread_mutex_t, &.{.{ "sig", "__sig" }});
    sameStruct(c.pthread_cond_t, h.pthread_cond_t, &.{.{ "sig", "__sig" }});
    same("a mutex's first value", (c.pthread_mutex_t{}).sig, h._PTHREAD_MUTEX_SIG_init);
    same("a condition's first value", (c.pthread_cond_t{}).sig, h._PTHREAD_COND_SIG_init);
    sameStruct(c.pthread_attr_t, h.pthread_attr_t, &.{});
    sameStruct(c.pthread_key_t, h.pthread_key_t, &.{});
    sameStruct(c.sigset_t, h.sigset_t, &.{});
    sameStruct(posix.LibraryInfo, h.Dl_info, &.{});
    if (@sizeOf(@import("../os/os.zig").JumpBuffer) < @sizeOf(h.jmp_buf)) @compileError("a jmp_buf does not fit");
}
