//! Windows' error codes, under the names and in the words that the other systems use.
const std = @import("std");
const errors = @import("../../base/errors.zig");
const api = @import("api.zig");

pub const Code = std.os.windows.Win32Error;

/// The numbers are libuv's on Windows, so that `util.getSystemErrorName` knows them.
pub const Errno = enum(u16) {
    SUCCESS = 0,
    ACCES = 4092,
    AGAIN = 4088,
    BADF = 4083,
    BUSY = 4082,
    CANCELED = 4081,
    INTR = 4072,
    INVAL = 4071,
    IO = 4070,
    LOOP = 4067,
    MFILE = 4066,
    NAMETOOLONG = 4064,
    NOENT = 4058,
    NOMEM = 4057,
    NOSPC = 4055,
    NOSYS = 4054,
    NOTSUP = 4049,
    ROFS = 4043,
};

/// Our own copy, because the clean-up after a failed call may change Windows'.
threadlocal var latest: Code = .SUCCESS;

/// Records why a call has failed. It returns null, which is how the caller reports a failure in turn.
pub inline fn fail(code: Code) @TypeOf(null) {
    latest = code;
    return null;
}

pub fn latestCode() Code {
    return latest;
}

pub fn lastError() Code {
    return @enumFromInt(@as(u16, @truncate(api.GetLastError())));
}

pub fn errno() Errno {
    return switch (latest) {
        .FILE_NOT_FOUND, .PATH_NOT_FOUND, .INVALID_DRIVE, .INVALID_NAME, .BAD_PATHNAME, .DIRECTORY => .NOENT,
        .BAD_NETPATH, .BAD_NET_NAME, .DELETE_PENDING => .NOENT,
        .ACCESS_DENIED, .NETWORK_ACCESS_DENIED, .PRIVILEGE_NOT_HELD, .CANT_ACCESS_FILE, .LOGON_FAILURE => .ACCES,
        .SHARING_VIOLATION, .LOCK_VIOLATION, .USER_MAPPED_FILE, .PIPE_BUSY => .BUSY,
        .NOT_ENOUGH_MEMORY, .OUTOFMEMORY, .COMMITMENT_LIMIT, .NO_SYSTEM_RESOURCES, .WORKING_SET_QUOTA => .NOMEM,
        .DISK_FULL, .HANDLE_DISK_FULL, .DISK_QUOTA_EXCEEDED => .NOSPC,
        .INVALID_HANDLE => .BADF,
        .INVALID_PARAMETER => .INVAL,
        .NOT_SUPPORTED, .INVALID_FUNCTION, .CALL_NOT_IMPLEMENTED => .NOTSUP,
        .TOO_MANY_OPEN_FILES => .MFILE,
        .FILENAME_EXCED_RANGE => .NAMETOOLONG,
        .CANT_RESOLVE_FILENAME => .LOOP,
        .WRITE_PROTECT => .ROFS,
        .OPERATION_ABORTED => .CANCELED,
        else => .IO,
    };
}

pub fn ioError(comptime action: []const u8, code: Errno) error{Raised} {
    return raise(action, code);
}

/// For a call of the Windows API that has just failed.
pub fn lastIoError(comptime action: []const u8) error{Raised} {
    latest = lastError();
    return raise(action, errno());
}

fn raise(action: []const u8, code: Errno) error{Raised} {
    const words: []const u8 = switch (code) {
        .ACCES => "Permission denied",
        .BADF => "Bad file descriptor",
        .BUSY => "Another program is using the file",
        .CANCELED => "Operation canceled",
        .INVAL => "Invalid argument",
        .LOOP => "Too many levels of symbolic links",
        .MFILE => "Too many open files",
        .NAMETOOLONG => "File name too long",
        .NOENT => "No such file or directory",
        .NOMEM => "Cannot allocate memory",
        .NOSPC => "No space left on device",
        .NOSYS, .NOTSUP => "Operation not supported",
        .ROFS => "Read-only file system",
        .SUCCESS, .AGAIN, .INTR, .IO => {
            return errors.raise(.IO, "cannot {s}: Windows error {d} (EIO)", .{ action, @intFromEnum(latest) });
        },
    };
    return errors.raise(.IO, "cannot {s}: {s} (E{t})", .{ action, words, code });
}
