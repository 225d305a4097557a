//! Replaces and removes files that are open or mapped, which node:fs cannot do on Windows.
//!
//! NTFS does either in one step, with what Windows calls POSIX semantics. Elsewhere, as on FAT and network shares, an
//! open file can still be renamed. So it gets a hidden name, and is deleted when its last user closes it.
const std = @import("std");
const errors = @import("../../base/errors.zig");
const api = @import("api.zig");
const errno = @import("errno.zig");
const files = @import("files.zig");
const threads = @import("threads.zig");

const allocator = std.heap.c_allocator;
/// With the first, a rename is on the disk when it returns. With the second, a link is not followed.
const open_flags = api.flag_write_through | api.flag_open_reparse_point;
const only_access_list = 4;
/// Virus scanners and indexers hold new files for a moment, and do not share them.
const retry_millis = [_]u32{ 1, 4, 15, 30, 50, 100, 200, 300, 300 };

/// `to` keeps its access control list. If this fails, both files are as they were.
pub fn replace(from: [*:0]const u8, to: [*:0]const u8) errors.Error!void {
    tryReplace(from, to) orelse return errno.ioError("give the file its name", errno.errno());
}

/// A file that does not exist is no failure.
pub fn remove(path: [*:0]const u8) errors.Error!void {
    tryRemove(path) orelse if (errno.errno() != .NOENT) return errno.ioError("remove the file", errno.errno());
}

// Each function below that can fail returns null then, with errno set.

fn tryReplace(from: [*:0]const u8, to: [*:0]const u8) ?void {
    const source_path = files.widePath(from) orelse return null;
    defer allocator.free(source_path);
    const path = files.widePath(to) orelse return null;
    defer allocator.free(path);
    const source = openPatiently(source_path, api.delete | api.write_dac) orelse
        (if (errno.errno() == .ACCES) openPatiently(source_path, api.delete) else null) orelse return null;
    defer _ = api.CloseHandle(source);
    const access_list = readAccessList(path);
    defer if (access_list) |list| allocator.free(list);
    for (retry_millis) |millis| {
        if (replaceOnce(source, path) != null) break;
        // These also come of another process's replacing the file at the same time.
        if (errno.errno() != .BUSY and errno.errno() != .ACCES and errno.errno() != .NOENT) return null;
        api.Sleep(millis);
    } else replaceOnce(source, path) orelse return null;
    // Not earlier, because the list might forbid removing `from` after a failure.
    if (access_list) |list| _ = api.NtSetSecurityObject(source, only_access_list, list.ptr);
}

fn replaceOnce(source: api.Handle, path: [:0]const u16) ?void {
    if (rename(source, path, .replacing_open_files) != null) return;
    files.renaming.lock();
    defer files.renaming.unlock();
    if (rename(source, path, .replacing) != null) return;
    const earlier = files.open(path, api.delete, open_flags) orelse
        return if (errno.errno() == .NOENT) rename(source, path, .replacing) else null;
    defer _ = api.CloseHandle(earlier);
    // The program that was in the way may have let go by now.
    if (rename(source, path, .replacing_open_files) != null) return;
    const hidden = hide(earlier, path) orelse return null;
    defer allocator.free(hidden);
    if (rename(source, path, .replacing) != null) return deleteWhenClosed(earlier, hidden);
    const cause = errno.latestCode();
    // If the name is taken, another process has replaced the earlier file meanwhile.
    if (rename(earlier, path, .exclusively) == null and api.GetFileAttributesW(path) != api.invalid_attributes) {
        deleteWhenClosed(earlier, hidden);
    }
    return errno.fail(cause);
}

fn tryRemove(narrow_path: [*:0]const u8) ?void {
    const path = files.widePath(narrow_path) orelse return null;
    defer allocator.free(path);
    const file = openPatiently(path, api.delete) orelse return null;
    defer _ = api.CloseHandle(file);
    // Until a deleted file is closed, its name may still be listed, and cannot be used again.
    const hidden = hide(file, path) orelse return null;
    defer allocator.free(hidden);
    deleteWhenClosed(file, hidden);
}

fn openPatiently(path: [:0]const u16, access: u32) ?api.Handle {
    for (retry_millis) |millis| {
        if (files.open(path, access, open_flags)) |handle| return handle;
        if (errno.errno() != .BUSY) return null;
        api.Sleep(millis);
    }
    return files.open(path, access, open_flags);
}

/// The values are the flags of FILE_RENAME_INFO: replace (1), POSIX semantics (2), and even a read-only file (0x40).
const Manner = enum(u32) { exclusively = 0, replacing = 1, replacing_open_files = 0x43 };

fn rename(file: api.Handle, path: [:0]const u16, manner: Manner) ?void {
    const Head = extern struct { manner: Manner, folder: ?api.Handle = null, size: u32, name: [1]u16 = .{0} };
    const name = std.mem.sliceAsBytes(path[0 .. path.len + 1]);
    if (name.len > 1 << 16) return errno.fail(.FILENAME_EXCED_RANGE);
    const request = allocator.alignedAlloc(u8, .of(Head), @sizeOf(Head) + name.len) catch
        return errno.fail(.NOT_ENOUGH_MEMORY);
    defer allocator.free(request);
    @as(*Head, @ptrCast(request.ptr)).* = .{ .manner = manner, .size = @intCast(2 * path.len) };
    @memcpy(request[@offsetOf(Head, "name")..][0..name.len], name);
    const class: api.InformationClass = if (manner == .replacing_open_files) .rename_ex else .rename;
    if (api.SetFileInformationByHandle(file, class, request.ptr, @intCast(request.len)) == 0) {
        return errno.fail(errno.lastError());
    }
}

/// Gives a file a name in its folder that readers of datasets skip. The caller frees the new path.
fn hide(file: api.Handle, path: [:0]const u16) ?[:0]u16 {
    var buffer: [64]u8 = undefined;
    const unique = .{ std.Thread.getCurrentId(), threads.monotonicNanos() };
    const name = std.fmt.bufPrint(&buffer, ".replaced.{x}-{x}.tmp", unique) catch unreachable;
    const folder = if (std.mem.lastIndexOfAny(u16, path, &.{ '\\', '/' })) |last| path[0 .. last + 1] else path[0..0];
    const hidden = allocator.allocSentinel(u16, folder.len + name.len, 0) catch return errno.fail(.NOT_ENOUGH_MEMORY);
    @memcpy(hidden[0..folder.len], folder);
    for (hidden[folder.len..], name) |*unit, byte| unit.* = byte;
    if (rename(file, hidden, .exclusively) != null) return hidden;
    allocator.free(hidden);
    return null;
}

/// A failure leaves only a hidden file behind, so it is not reported.
fn deleteWhenClosed(file: api.Handle, path: [:0]const u16) void {
    // Delete (1), with POSIX semantics (2), even a read-only file (0x10).
    const flags: u32 = 0x13;
    if (api.SetFileInformationByHandle(file, .disposition_ex, &flags, @sizeOf(u32)) != 0) return;
    const attributes = api.GetFileAttributesW(path);
    if (attributes != api.invalid_attributes and attributes & api.attribute_read_only != 0) {
        _ = api.SetFileAttributesW(path, attributes ^ api.attribute_read_only);
    }
    // Unlike `DeleteFileW`, this also works on a file that is mapped.
    _ = api.CloseHandle(files.open(path, api.delete, open_flags | api.flag_delete_on_close) orelse return);
}

/// A security descriptor, which the caller frees. Null where there is no such file, or the file system has no lists.
fn readAccessList(path: [:0]const u16) ?[]align(4) u16 {
    const file = files.open(path, api.read_control, open_flags) orelse return null;
    defer _ = api.CloseHandle(file);
    // A list has at most 64 KiB.
    const list = allocator.alignedAlloc(u16, .@"4", 33 << 10) catch return null;
    var needed: u32 = undefined;
    if (api.NtQuerySecurityObject(file, only_access_list, list.ptr, @intCast(2 * list.len), &needed) < 0) {
        allocator.free(list);
        return null;
    }
    // Windows drops the mark that the list follows its folder's, unless it is asked for again.
    const is_auto_inherited = 0x400;
    const wants_auto_inheritance = 0x100;
    const control = &list[1];
    if (control.* & is_auto_inherited != 0) control.* |= wants_auto_inheritance;
    return list;
}
