//! What the library asks about the process's time zone.
const std = @import("std");
const builtin = @import("builtin");
const windows = @import("windows/api.zig");

/// C's `struct tm`.
pub const LocalTime = extern struct { fields: [9]c_int, offset: c_long, zone: ?[*:0]const u8 };
pub extern "c" fn localtime_r(time: *const i64, result: *LocalTime) ?*LocalTime;

/// Whether the process's time zone is UTC, and has always been.
pub fn isLocalTimeUtc() bool {
    if (builtin.os.tag == .windows) return isUtcOnWindows();
    // The C library would take a zone for UTC where the system has no file for it.
    if (std.c.getenv("TZ")) |value| {
        const name = std.mem.trimStart(u8, std.mem.span(value), ":");
        if (namesUtc(name)) return true;
        if (name[0] != '/') return false;
    }
    // In 1811 every region kept its own mean time.
    for ([_]i64{ -5_000_000_000, 0 }) |time| {
        var local: LocalTime = undefined;
        if ((localtime_r(&time, &local) orelse return false).offset != 0) return false;
    }
    return true;
}

fn namesUtc(name: []const u8) bool {
    for ([_][]const u8{ "", "UTC", "UTC0", "Etc/UTC", "GMT", "Etc/GMT" }) |utc| {
        if (std.mem.eql(u8, name, utc)) return true;
    }
    return false;
}

/// Windows knows nothing of a zone's distant past, so only its name can tell.
fn isUtcOnWindows() bool {
    var name: [16]u8 = undefined;
    const length = windows.GetEnvironmentVariableA("TZ", &name, name.len);
    if (length > 0) return length < name.len and namesUtc(name[0..length]);
    var zone = std.mem.zeroes(windows.TimeZone);
    _ = windows.GetDynamicTimeZoneInformation(&zone);
    return std.mem.eql(u16, std.mem.sliceTo(&zone.key, 0), &.{ 'U', 'T', 'C' });
}
