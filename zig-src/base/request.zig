//! A buffer that starts with one of abi.zig's structs, whose spans point into the rest of it.
const std = @import("std");
const abi = @import("abi.zig");
const errors = @import("errors.zig");

pub const Request = struct {
    bytes: []align(8) const u8,

    pub fn params(request: Request, comptime T: type) errors.Error!*const T {
        return &(try request.array(T, .{ .offset = 0, .count = 1 }))[0];
    }

    pub fn array(request: Request, comptime T: type, span: abi.Span) errors.Error![]const T {
        if (span.offset % @alignOf(T) != 0 or span.offset + @as(u64, span.count) * @sizeOf(T) > request.bytes.len) {
            return malformed();
        }
        return @as([*]const T, @ptrCast(@alignCast(request.bytes.ptr + span.offset)))[0..span.count];
    }

    pub fn path(request: Request, span: abi.Span) errors.Error![*:0]const u8 {
        const bytes = try request.array(u8, span);
        if (bytes.len == 0 or std.mem.indexOfScalar(u8, bytes, 0) != bytes.len - 1) return malformed();
        return @ptrCast(bytes.ptr);
    }

    pub fn strings(request: Request, given: abi.Strings) errors.Error!Strings {
        const found: Strings = .{
            .bytes = try request.array(u8, given.bytes),
            .ends = try request.array(u32, given.ends),
        };
        const is_whole = std.sort.isSorted(u32, found.ends, {}, std.sort.asc(u32)) and
            found.bytes.len == found.startOf(found.ends.len);
        return if (is_whole) found else malformed();
    }
};

pub const Strings = struct {
    bytes: []const u8,
    ends: []const u32,

    fn startOf(strings: Strings, index: usize) usize {
        return if (index == 0) 0 else strings.ends[index - 1];
    }

    pub fn at(strings: Strings, index: usize) []const u8 {
        return strings.bytes[strings.startOf(index)..strings.ends[index]];
    }
};

/// JavaScript checks arguments and explains what is wrong with them, so a request that fails a native check is our own
/// bug.
pub fn malformed() error{Raised} {
    return errors.raise(
        .INVALID_ARGUMENT,
        "the native library was given a malformed request; this is a bug in bunquet",
        .{},
    );
}
