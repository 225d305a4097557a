//! The descriptors of Node and Bun. They are numbers in the host's own C runtime, which ours does not know, so the
//! host's libuv translates them.
const api = @import("api.zig");
const Descriptor = @import("files.zig").Descriptor;

fn hostFunction(comptime Function: type, name: [*:0]const u8) ?*const Function {
    const keep_reference_count = 2;
    var program: api.Handle = undefined;
    if (api.GetModuleHandleExW(keep_reference_count, null, &program) == 0) return null;
    return @ptrCast(@alignCast(api.GetProcAddress(program, name)));
}

pub fn borrow(number: u32) Descriptor {
    const handleOf = hostFunction(fn (c_int) callconv(.c) ?api.Handle, "uv_get_osfhandle");
    const handle = if (handleOf) |call| api.valid(call(@bitCast(number))) else null;
    return .{ .handle = handle, .shares_position = true };
}

pub fn makeWakePipe() ?[2]c_int {
    const adopt = hostFunction(fn (api.Handle) callconv(.c) c_int, "uv_open_osfhandle") orelse return null;
    var ends: [2]api.Handle = undefined;
    if (api.CreatePipe(&ends[0], &ends[1], null, 64 << 10) == 0) return null;
    const no_wait: u32 = 1;
    const read_end = if (api.SetNamedPipeHandleState(ends[1], &no_wait, null, null) != 0) adopt(ends[0]) else -1;
    const write_end = if (read_end >= 0) adopt(ends[1]) else -1;
    if (write_end >= 0) return .{ read_end, write_end };
    // Only the host can close what it has adopted.
    if (read_end < 0) _ = api.CloseHandle(ends[0]);
    _ = api.CloseHandle(ends[1]);
    return null;
}

/// A full pipe loses nothing: its reader is about to wake anyway.
pub fn notify(write_end: Descriptor) void {
    var count: u32 = undefined;
    _ = api.WriteFile(write_end.handle orelse return, "!", 1, &count, null);
}
