//! A buffer that starts with one of abi.zig's structs, whose spans point into the rest of it.
const abi = @import("abi.zig");
const fault = @import("fault.zig");

pub const Request = struct {
    bytes: []align(8) const u8,

    pub fn head(request: Request, comptime T: type) fault.Error!*const T {
        return &(try request.array(T, .{ .offset = 0, .count = 1 }))[0];
    }

    pub fn array(request: Request, comptime T: type, span: abi.Span) fault.Error![]const T {
        if (span.offset % @alignOf(T) != 0 or span.offset + @as(u64, span.count) * @sizeOf(T) > request.bytes.len) return malformed();
        return @as([*]const T, @ptrCast(@alignCast(request.bytes.ptr + span.offset)))[0..span.count];
    }
};

/// JavaScript checks arguments and explains what is wrong with them. The native checks are a second line behind it.
pub fn malformed() error{Fault} {
    return fault.raise(.INVALID_ARGUMENT, "the native library was given a malformed request; this is a bug in bunquet", .{});
}
