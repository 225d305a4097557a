//! All that the library asks of the operating system, apart from io_uring.zig, cpus.zig and panic.zig.
//! To add a system, write a file like linux.zig and choose it below.
const std = @import("std");
const builtin = @import("builtin");
const posix = @import("posix.zig");

const system = switch (builtin.os.tag) {
    .linux => @import("linux.zig"),
    .macos => @import("macos.zig"),
    else => @compileError("zig-src/os/ has no file for this system"),
};

pub const has_io_uring = builtin.os.tag == .linux;

// Errors

pub const Errno = posix.Errno;
pub const errno = posix.errno;
pub const ioError = posix.ioError;

// Files

pub const Descriptor = posix.Descriptor;
pub const Identity = posix.Identity;
pub const openForReading = posix.openForReading;
pub const duplicate = posix.duplicate;
pub const close = posix.close;
pub const readAt = posix.readAt;
pub const readOnceAt = posix.readOnceAt;
pub const readSmallFile = posix.readSmallFile;
pub const writeAt = posix.writeAt;
pub const mapFile = posix.mapFile;
pub const status = system.status;
/// Opens the same file anew, with or without O_DIRECT. Changing a duplicate's flags would change the original's too.
pub const reopen = system.reopen;
/// Whether the descriptor was opened with O_DIRECT.
pub const isDirect = system.isDirect;
/// Starts loading a range into the page cache. It is only a hint, so it cannot fail.
pub const adviseWillNeed = system.adviseWillNeed;
/// Starts writing a range to the disk, and does not wait for it.
pub const beginSync = system.beginSync;
/// Waits until the whole file is on the disk.
pub const sync = system.sync;

// Memory

pub const allocator = posix.allocator;
pub const totalMemory = posix.totalMemory;
pub const mapMemory = posix.mapMemory;
pub const unmap = posix.unmap;
pub const forbidAccess = posix.forbidAccess;
pub const discardPages = posix.discardPages;
pub const pageSize = std.heap.pageSize;
/// Enlarges a mapping, perhaps at another address, without copying it. Null where that is not possible.
pub const growMapping = system.growMapping;
/// A child process will not get these pages.
pub const excludeFromFork = system.excludeFromFork;
/// Sets the lowest bit of a byte of `states` for each page that is in memory. Returns whether it could.
pub const readResidency = system.readResidency;
pub const has_huge_pages = system.has_huge_pages;
/// False where an administrator has turned them off.
pub const areHugePagesEnabled = system.areHugePagesEnabled;
/// Asks for huge pages when this memory is first touched.
pub const adviseHugePages = system.adviseHugePages;
/// Replaces small pages with huge ones, and keeps their content.
pub const collapseToHugePages = system.collapseToHugePages;

// Threads and time

pub const ThreadId = std.Thread.Id;
pub const currentThread = std.Thread.getCurrentId;
pub const Mutex = posix.Mutex;
pub const Condition = posix.Condition;
pub const spawn = posix.spawn;
pub const atThreadExit = posix.atThreadExit;
pub const keepLibraryLoaded = posix.keepLibraryLoaded;
pub const monotonicNanos = posix.monotonicNanos;
pub const isLocalTimeUtc = posix.isLocalTimeUtc;
/// Whether the caller is known to be the thread with which the process began.
pub const isFirstThread = system.isFirstThread;
/// Makes the pipe that wakes JavaScript when a job stops: its read end, then its write end, which never blocks.
pub const makeWakePipe = system.makeWakePipe;
pub const notify = posix.notify;
