//! Reading and writing files on Windows. os.zig says what each call must do.
const std = @import("std");
const errors = @import("../../base/errors.zig");
const FileStatus = @import("../file_status.zig").FileStatus;
const api = @import("api.zig");
const errno = @import("errno.zig");
const threads = @import("threads.zig");

/// The files that we open are overlapped: they have no position, and Windows lets several threads read one at once.
pub const Descriptor = struct {
    /// Null if the host's number stood for no file.
    handle: ?api.Handle,
    /// It is the host's handle or a duplicate of it, so a read moves the caller's position, whatever its offset.
    shares_position: bool = false,
};

/// A larger transfer can fail for lack of system resources, above all over a network.
const largest_transfer = 32 << 20;
/// Each piece of advice maps a view, so pieces are large.
pub const advice_limit = 8 << 20;

/// JavaScript has put `\\?\` before the path, so it may have any length. The caller frees the result with the C
/// allocator. Returns null with errno set on failure.
pub fn widePath(path: [*:0]const u8) ?[:0]u16 {
    return std.unicode.wtf8ToWtf16LeAllocZ(std.heap.c_allocator, std.mem.span(path)) catch |err|
        return errno.fail(if (err == error.OutOfMemory) .NOT_ENOUGH_MEMORY else .INVALID_NAME);
}

/// Returns null with errno set on failure.
pub fn open(path: api.WidePath, access: u32, flags: u32) ?api.Handle {
    return api.valid(api.CreateFileW(path, access, api.share_all, null, api.open_existing, flags, null)) orelse
        return errno.fail(errno.lastError());
}

/// Held while a file is replaced by two renames, between which its name leads nowhere.
pub var renaming: threads.Mutex = .{};

pub fn openForReading(path: [*:0]const u8) ?Descriptor {
    const wide = widePath(path) orelse return null;
    defer std.heap.c_allocator.free(wide);
    const flags = api.flag_overlapped | api.flag_backup_semantics;
    if (open(wide, api.generic_read, flags)) |handle| return .{ .handle = handle };
    if (errno.latestCode() != .FILE_NOT_FOUND) return null;
    renaming.lock();
    defer renaming.unlock();
    return .{ .handle = open(wide, api.generic_read, flags) orelse return null };
}

pub fn duplicate(descriptor: Descriptor) ?Descriptor {
    const handle = descriptor.handle orelse return errno.fail(.INVALID_HANDLE);
    if (reopen(descriptor, false)) |own| return own;
    // A file that has been deleted, or that its opener does not share, cannot be opened anew.
    const process = api.GetCurrentProcess();
    const same_access = 2;
    var copy: api.Handle = undefined;
    if (api.DuplicateHandle(process, handle, process, &copy, 0, 0, same_access) == 0) {
        return errno.fail(errno.lastError());
    }
    return .{ .handle = copy, .shares_position = true };
}

pub fn reopen(descriptor: Descriptor, is_direct: bool) ?Descriptor {
    const before = describe(descriptor) orelse return null;
    // Opening a pipe anew would make another connection to it.
    if (before.kind != .regular) return errno.fail(.INVALID_PARAMETER);
    const flags = api.flag_overlapped | @as(u32, if (is_direct) api.flag_no_buffering else 0);
    const handle = api.valid(api.ReOpenFile(descriptor.handle.?, api.generic_read, api.share_all, flags));
    const own: Descriptor = .{ .handle = handle orelse return errno.fail(errno.lastError()) };
    // Network file systems open it by its name, which may be another file's by now.
    if (describe(own)) |after| if (std.meta.eql(before.identity, after.identity)) return own;
    close(own);
    return errno.fail(.FILE_NOT_FOUND);
}

/// `duplicate` leaves the caller's flags behind, so they do not matter.
pub fn isDirect(_: Descriptor) bool {
    return false;
}

pub fn close(descriptor: Descriptor) void {
    _ = api.CloseHandle(descriptor.handle orelse return);
}

pub fn status(descriptor: Descriptor) errors.Error!FileStatus {
    return describe(descriptor) orelse errno.ioError("read the file's size", errno.errno());
}

fn describe(descriptor: Descriptor) ?FileStatus {
    const handle = descriptor.handle orelse return errno.fail(.INVALID_HANDLE);
    const on_disk = 1;
    const is_on_disk = api.GetFileType(handle) == on_disk;
    var found = std.mem.zeroes(api.FileInformation);
    if (is_on_disk and api.GetFileInformationByHandle(handle, &found) == 0) return errno.fail(errno.lastError());
    const ticks_per_second = 10_000_000;
    return .{
        .identity = .{ .device = .{ found.volume, 0 }, .inode = @as(u64, found.index_high) << 32 | found.index_low },
        .modified = .{ @intCast(found.written / ticks_per_second), @intCast(found.written % ticks_per_second * 100) },
        .size = @as(u64, found.size_high) << 32 | found.size_low,
        .kind = if (!is_on_disk) .other else if (found.attributes & api.attribute_directory != 0)
            .directory
        else
            .regular,
        .direct_alignment = null,
    };
}

var position_mutex: threads.Mutex = .{};

pub fn readOnceAt(descriptor: Descriptor, offset: u64, out: []u8) ?usize {
    const handle = descriptor.handle orelse return errno.fail(.INVALID_HANDLE);
    if (!descriptor.shares_position) return read(handle, offset, out);
    position_mutex.lock();
    defer position_mutex.unlock();
    const from_start = 0;
    const from_current = 1;
    var position: i64 = undefined;
    if (api.SetFilePointerEx(handle, 0, &position, from_current) == 0) return errno.fail(errno.lastError());
    defer _ = api.SetFilePointerEx(handle, position, null, from_start);
    return read(handle, offset, out);
}

fn read(handle: api.Handle, offset: u64, out: []u8) ?usize {
    const event = threads.ownEvent() orelse return errno.fail(.NO_SYSTEM_RESOURCES);
    var at: api.Overlapped = .{ .offset = offset, .event = event };
    var count: u32 = 0;
    const has_begun = api.ReadFile(handle, out.ptr, @min(out.len, largest_transfer), null, &at) != 0 or
        errno.lastError() == .IO_PENDING;
    if (has_begun and api.GetOverlappedResult(handle, &at, &count, 1) != 0) return count;
    const code = errno.lastError();
    if (code == .HANDLE_EOF) return 0;
    return errno.fail(code);
}

/// The host opens its files without the overlapped flag, so each write has ended when its call returns.
pub fn writeAt(descriptor: Descriptor, offset: u64, bytes: []const u8) errors.Error!void {
    const handle = descriptor.handle orelse return errno.ioError("write the file", .BADF);
    var done: usize = 0;
    while (done < bytes.len) {
        var at: api.Overlapped = .{ .offset = offset + done };
        var count: u32 = 0;
        if (api.WriteFile(handle, bytes.ptr + done, @min(bytes.len - done, largest_transfer), &count, &at) == 0) {
            return errno.lastIoError("write the file");
        }
        if (count == 0) return errno.ioError("write the file", .NOSPC);
        done += count;
    }
}

/// Windows has no such call, and begins writing by itself within a second.
pub fn beginSync(_: Descriptor, _: u64, _: u64) void {}

pub fn sync(descriptor: Descriptor) errors.Error!void {
    const handle = descriptor.handle orelse return errno.ioError("write the file", .BADF);
    if (api.FlushFileBuffers(handle) == 0) return errno.lastIoError("write the file");
}

pub fn mapFile(descriptor: Descriptor, size: usize) ?[]const u8 {
    return mapRange(descriptor, 0, size);
}

/// `offset` must be a multiple of 64 KiB.
fn mapRange(descriptor: Descriptor, offset: u64, size: usize) ?[]const u8 {
    const handle = descriptor.handle orelse return errno.fail(.INVALID_HANDLE);
    const read_only = 2;
    const for_reading = 4;
    const mapping = api.CreateFileMappingW(handle, null, read_only, 0, 0, null) orelse
        return errno.fail(errno.lastError());
    defer _ = api.CloseHandle(mapping);
    const view = api.MapViewOfFile(mapping, for_reading, @intCast(offset >> 32), @truncate(offset), size) orelse
        return errno.fail(errno.lastError());
    return view[0..size];
}

pub fn unmapFile(view: []const u8) void {
    _ = api.UnmapViewOfFile(view.ptr);
}

/// Windows takes such advice only for mapped memory. What it loads stays in the cache when the view is gone.
pub fn adviseWillNeed(descriptor: Descriptor, offset: u64, length: u64) void {
    const lead = offset % (64 << 10);
    const view = mapRange(descriptor, offset - lead, lead +| length) orelse return;
    defer unmapFile(view);
    _ = api.PrefetchVirtualMemory(api.GetCurrentProcess(), 1, &.{ .start = view.ptr + lead, .size = length }, 0);
}
