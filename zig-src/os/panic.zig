//! The library ships with Zig's safety checks on. This is what a failed one does.
const std = @import("std");
const builtin = @import("builtin");
const windows = @import("windows/api.zig");

/// For the root of each object. The default handler would bring a DWARF reader into the library, and its message would
/// not say which part of the host's process failed.
pub const panic = std.debug.FullPanic(abort);

fn abort(message: []const u8, _: ?usize) noreturn {
    @branchHint(.cold);
    var buffer: [512]u8 = undefined;
    const format = "bunquet: a safety check failed ({s}). This is a bug in bunquet.\n";
    const line = std.fmt.bufPrint(&buffer, format, .{message[0..@min(message.len, 400)]}) catch &buffer;
    // One call, so that the lines of two threads do not mix.
    if (builtin.os.tag == .windows) {
        const standard_error = -12;
        var count: u32 = undefined;
        if (windows.GetStdHandle(standard_error)) |handle| {
            _ = windows.WriteFile(handle, line.ptr, @truncate(line.len), &count, null);
        }
    } else _ = std.c.write(std.c.STDERR_FILENO, line.ptr, line.len);
    std.c.abort();
}

test "a failed check prints one line that names bunquet, and aborts" {
    if (builtin.os.tag == .windows) return error.SkipZigTest;
    var ends: [2]std.c.fd_t = undefined;
    try std.testing.expectEqual(0, std.c.pipe(&ends));
    defer _ = std.c.close(ends[0]);
    const child = std.c.fork();
    if (child == 0) {
        _ = std.c.setrlimit(.CORE, &.{ .cur = 0, .max = 0 });
        _ = std.c.dup2(ends[1], std.c.STDERR_FILENO);
        panic.integerOverflow();
    }
    _ = std.c.close(ends[1]);
    var status: c_int = 0;
    try std.testing.expectEqual(child, std.c.waitpid(child, &status, 0));
    try std.testing.expectEqual(.ABRT, std.c.W.TERMSIG(@bitCast(status)));
    var printed: [200]u8 = undefined;
    try std.testing.expectEqualStrings(
        "bunquet: a safety check failed (integer overflow). This is a bug in bunquet.\n",
        printed[0..try std.posix.read(ends[0], &printed)],
    );
}
