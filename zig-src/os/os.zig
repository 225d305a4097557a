//! All that the library asks of the operating system, apart from io_uring.zig, cpus.zig and panic.zig.
//! Linux and macOS share posix.zig, and each has a file for the rest. Windows has a folder.
const std = @import("std");
const builtin = @import("builtin");
const posix = @import("posix.zig");

const system: enum { linux, macos, windows } = switch (builtin.os.tag) {
    .linux => if (@hasDecl(@import("root"), "takes_macos_path")) .macos else .linux,
    .macos => .macos,
    .windows => .windows,
    else => @compileError("zig-src/os/ has no file for this system"),
};

pub const is_windows = system == .windows;
pub const has_io_uring = system == .linux;
pub const has_cgroups = system == .linux;

const unix = if (system == .linux) @import("linux.zig") else @import("macos.zig");
const failures = if (is_windows) @import("windows/errno.zig") else posix;
const files = if (is_windows) @import("windows/files.zig") else posix;
const host = if (is_windows) @import("windows/host.zig") else posix;
const memory = if (is_windows) @import("windows/memory.zig") else posix;
const threads = if (is_windows) @import("windows/threads.zig") else posix;
const pages = if (system == .linux) unix else @import("plain_pages.zig");

/// The module that implements a call for which Linux and macOS cannot share posix.zig: linux.zig or macos.zig. On
/// Windows it is `group`, which is one of the modules above, such as `files`.
fn own(comptime group: type) type {
    return if (is_windows) group else unix;
}

// Errors

pub const Errno = failures.Errno;
/// Why the calling thread's latest call failed. The calls below that return null set it.
pub const errno = failures.errno;
pub const ioError = failures.ioError;

// Files

pub const Descriptor = files.Descriptor;
pub const Identity = @import("file_status.zig").Identity;
/// The file behind one of JavaScript's descriptors. It stays the host's, and must not be closed.
pub const borrow = host.borrow;
pub const openForReading = own(files).openForReading;
/// A descriptor of our own for the same file. Reading from it leaves the original's position alone.
pub const duplicate = files.duplicate;
pub const close = files.close;
/// It may read less than `out` holds, and reads nothing at the file's end.
pub const readOnceAt = files.readOnceAt;
pub const readSmallFile = posix.readSmallFile;
pub const writeAt = files.writeAt;
/// Maps the first `size` bytes of a file for reading.
pub const mapFile = files.mapFile;
pub const unmapFile = if (is_windows) files.unmapFile else posix.unmap;
pub const status = own(files).status;
/// Opens the same file anew, for direct (uncached) reads or for usual ones. Changing a duplicate's flags would change
/// the original's too.
pub const reopen = own(files).reopen;
/// Whether a duplicate of the descriptor would take only aligned reads.
pub const isDirect = own(files).isDirect;
/// Starts loading a range into the page cache. It is only a hint, so it cannot fail.
pub const adviseWillNeed = own(files).adviseWillNeed;
/// The most bytes that one piece of advice should name.
pub const advice_limit = own(files).advice_limit;
/// Starts writing a range to the disk, and does not wait for it.
pub const beginSync = own(files).beginSync;
/// Waits until the whole file is on the disk.
pub const sync = own(files).sync;
/// Only on Windows. Elsewhere node:fs can replace and remove a file that is open.
pub const replace = @import("windows/names.zig").replace;
pub const remove = @import("windows/names.zig").remove;

/// Reads until `out` is full or the file ends.
pub fn readAt(descriptor: Descriptor, offset: u64, out: []u8) ?usize {
    var done: usize = 0;
    while (done < out.len) {
        const count = readOnceAt(descriptor, offset + done, out[done..]) orelse return null;
        if (count == 0) break;
        done += count;
    }
    return done;
}

// Memory

/// For small, short-lived things. Buffers for data come from memory.zig.
pub const allocator = std.heap.c_allocator;
pub const pageSize = own(memory).pageSize;
/// Fresh pages of zeros, or null if the system has none.
pub const mapMemory = memory.mapMemory;
/// Takes any whole pages that came from `mapMemory`.
pub const unmap = memory.unmap;
/// Makes any access to these pages crash. Returns whether it could. The tests use it to catch overruns.
pub const forbidAccess = memory.forbidAccess;
/// Gives whole pages back to the system, and keeps their addresses mapped. Their content is then arbitrary.
pub const discardPages = own(memory).discardPages;
/// Enlarges a mapping, perhaps at another address, without copying it. Null where that is not possible.
pub const growMapping = pages.growMapping;
/// A child process will not get these pages.
pub const excludeFromFork = pages.excludeFromFork;
/// Sets the lowest bit of a byte of `states` for each page that is in memory. Returns whether it could.
pub const readResidency = pages.readResidency;
pub const has_huge_pages = pages.has_huge_pages;
/// False where an administrator has turned them off.
pub const areHugePagesEnabled = pages.areHugePagesEnabled;
/// Asks for huge pages when this memory is first touched.
pub const adviseHugePages = pages.adviseHugePages;
/// Replaces small pages with huge ones, and keeps their content.
pub const collapseToHugePages = pages.collapseToHugePages;

/// In bytes.
pub fn totalMemory() ?u64 {
    return std.process.totalSystemMemory() catch null;
}

// Threads and time

pub const ThreadId = std.Thread.Id;
pub const currentThread = std.Thread.getCurrentId;
pub const Mutex = threads.Mutex;
/// Its timed waits are not affected when the system's clock is set. Every use must hold the mutex.
pub const Condition = own(threads).Condition;
/// Starts a detached thread, and returns whether it could.
pub const spawn = threads.spawn;
/// Has a function called when the calling thread ends, unless the whole process does. All calls pass the same one.
pub const atThreadExit = threads.atThreadExit;
/// A Worker that ends unloads its libraries, which would take the code from under the pool's threads.
pub const keepLibraryLoaded = threads.keepLibraryLoaded;
pub const monotonicNanos = threads.monotonicNanos;
pub const isLocalTimeUtc = @import("time_zone.zig").isLocalTimeUtc;
/// Whether the caller is known to be the thread with which the process began.
pub const isFirstThread = own(threads).isFirstThread;
/// Makes the pipe that wakes JavaScript when a job stops, as two of its descriptors: the read end, then the write end,
/// which never blocks.
pub const makeWakePipe = own(host).makeWakePipe;
pub const notify = host.notify;

/// Larger than the `jmp_buf` of every supported platform.
pub const JumpBuffer = [64]u128;
/// `setjmp`, without the signal mask. Only Windows reads `frame`: given null, `longJump` does not unwind the stack.
pub const setJump = @extern(*const fn (buffer: *JumpBuffer, frame: ?*anyopaque) callconv(.c) c_int, .{
    .name = if (is_windows) "__intrinsic_setjmp" else "_setjmp",
});
pub const longJump = @extern(*const fn (buffer: *JumpBuffer, value: c_int) callconv(.c) noreturn, .{
    .name = if (is_windows) "longjmp" else "_longjmp",
});
