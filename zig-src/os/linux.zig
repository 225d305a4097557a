//! The calls that are particular to Linux. os.zig says what each must do.
const std = @import("std");
const builtin = @import("builtin");
const errors = @import("../base/errors.zig");
const FileStatus = @import("file_status.zig").FileStatus;
const posix = @import("posix.zig");
const c = std.c;
const linux = std.os.linux;
const Descriptor = posix.Descriptor;

extern "c" fn posix_fadvise(descriptor: Descriptor, offset: i64, length: i64, advice: c_int) c_int;
extern "c" fn sync_file_range(descriptor: Descriptor, offset: i64, length: i64, flags: c_uint) c_int;
extern "c" fn mremap(address: *anyopaque, size: usize, new_size: usize, flags: c_int, ...) *anyopaque;
extern "c" fn pthread_condattr_init(attributes: *ConditionAttributes) c_int;
extern "c" fn pthread_condattr_setclock(attributes: *ConditionAttributes, clock: c.clockid_t) c_int;
extern "c" fn pthread_cond_init(condition: *c.pthread_cond_t, attributes: *const ConditionAttributes) c_int;

// The library for glibc must load under musl too, because an executable from `bun build --compile` holds only that one.
// musl's loader takes libc.so.6, libpthread.so.0 and libdl.so.2 for its own names, but not ld-linux-x86-64.so.2, which
// has this function. The linker does not list a library as needed for the sake of a weak symbol.
comptime {
    if (builtin.cpu.arch == .x86_64 and builtin.output_mode == .Lib) asm (".weak __tls_get_addr");
}

/// As large as the `pthread_condattr_t` of every supported platform.
const ConditionAttributes = u64;

pub const has_huge_pages = true;
/// The kernel silently cuts each piece of advice to the device's read-ahead, which by default is this.
pub const advice_limit = 128 << 10;
pub const pageSize = std.heap.pageSize;

pub fn openForReading(path: [*:0]const u8) ?Descriptor {
    // Without NONBLOCK, opening a named pipe would wait for a writer.
    const descriptor = posix.open(path, .{ .NONBLOCK = true }) orelse return null;
    // With it, io_uring would fail every read that misses the page cache.
    _ = c.fcntl(descriptor, c.F.SETFL, @as(c_int, 0));
    return descriptor;
}

pub fn linkTo(descriptor: Descriptor, buffer: *[32]u8) [:0]const u8 {
    return std.fmt.bufPrintZ(buffer, "/proc/self/fd/{d}", .{descriptor}) catch unreachable;
}

pub fn reopen(descriptor: Descriptor, is_direct: bool) ?Descriptor {
    var buffer: [32]u8 = undefined;
    return posix.open(linkTo(descriptor, &buffer), .{ .DIRECT = is_direct });
}

pub fn isDirect(descriptor: Descriptor) bool {
    const flags = c.fcntl(descriptor, c.F.GETFL);
    return flags >= 0 and @as(c.O, @bitCast(flags)).DIRECT;
}

pub fn beginSync(descriptor: Descriptor, offset: u64, length: u64) void {
    const start_writing = 2;
    _ = sync_file_range(descriptor, @intCast(offset), @intCast(length), start_writing);
}

pub const sync = posix.sync;

pub fn status(descriptor: Descriptor) errors.Error!FileStatus {
    var result: linux.Statx = undefined;
    const outcome = statx(descriptor, &result);
    if (outcome != .SUCCESS) return posix.ioError("read the file's size", outcome);
    return .{
        .identity = .{ .device = .{ result.dev_major, result.dev_minor }, .inode = result.ino },
        .modified = .{ result.mtime.sec, result.mtime.nsec },
        .size = result.size,
        .kind = posix.kindOf(result.mode),
        .direct_alignment = if (result.mask.DIOALIGN) @max(result.dio_mem_align, result.dio_offset_align) else null,
    };
}

pub fn statx(descriptor: Descriptor, result: *linux.Statx) posix.Errno {
    const wanted: linux.STATX = .{ .TYPE = true, .SIZE = true, .INO = true, .MTIME = true, .DIOALIGN = true };
    const flags = linux.AT.EMPTY_PATH;
    // The C library's function also works where the kernel lacks the call, but musl has none before 1.2.5.
    const Wrapper = fn (Descriptor, [*:0]const u8, u32, linux.STATX, *linux.Statx) callconv(.c) c_int;
    var found = @extern(?*const Wrapper, .{ .name = "statx", .linkage = .weak });
    // As a constant, Zig would take the address for one that cannot be null, and leave out the check.
    _ = &found;
    const wrapper = found orelse return linux.errno(linux.statx(descriptor, "", flags, wanted, result));
    return if (wrapper(descriptor, "", flags, wanted, result) == 0) .SUCCESS else posix.errno();
}

pub fn adviseWillNeed(descriptor: Descriptor, offset: u64, length: u64) void {
    _ = posix_fadvise(descriptor, @intCast(offset), @intCast(length), linux.POSIX_FADV.WILLNEED);
}

pub fn makeWakePipe() ?[2]Descriptor {
    var ends: [2]Descriptor = undefined;
    if (c.pipe2(&ends, .{ .CLOEXEC = true }) != 0) return null;
    posix.setNonBlocking(ends[1]);
    return ends;
}

pub fn isFirstThread() bool {
    return std.Thread.getCurrentId() == c.getpid();
}

pub const Condition = posix.Condition(struct {
    pub fn init(condition: *c.pthread_cond_t) void {
        var attributes: ConditionAttributes = undefined;
        _ = pthread_condattr_init(&attributes);
        _ = pthread_condattr_setclock(&attributes, .MONOTONIC);
        _ = pthread_cond_init(condition, &attributes);
    }

    pub fn waitFor(condition: *c.pthread_cond_t, mutex: *c.pthread_mutex_t, nanos: u64) c.E {
        return c.pthread_cond_timedwait(condition, mutex, &posix.timespecOf(posix.monotonicNanos() +| nanos));
    }
});

pub fn discardPages(address: usize, length: usize) void {
    _ = c.madvise(@ptrFromInt(address), length, c.MADV.DONTNEED);
}

pub fn growMapping(pages: []u8, size: usize) ?[]align(64) u8 {
    const may_move = 1;
    const address = mremap(pages.ptr, pages.len, size, may_move);
    return if (address == c.MAP_FAILED) null else @as([*]align(64) u8, @ptrCast(@alignCast(address)))[0..size];
}

pub fn excludeFromFork(pages: []u8) void {
    _ = c.madvise(@ptrCast(@alignCast(pages.ptr)), pages.len, c.MADV.DONTFORK);
}

pub fn adviseHugePages(address: usize, length: usize) void {
    _ = c.madvise(@ptrFromInt(address), length, c.MADV.HUGEPAGE);
}

pub fn collapseToHugePages(address: usize, length: usize) void {
    // MADV_COLLAPSE, since Linux 6.1.
    const collapse = 25;
    _ = c.madvise(@ptrFromInt(address), length, collapse);
}

pub fn areHugePagesEnabled() bool {
    var buffer: [128]u8 = undefined;
    const text = posix.readSmallFile("/sys/kernel/mm/transparent_hugepage/enabled", &buffer) orelse return false;
    return std.mem.indexOf(u8, text, "[never]") == null;
}

pub fn readResidency(address: usize, length: usize, states: []u8) bool {
    return c.mincore(@ptrFromInt(address), length, states.ptr) == 0;
}
