/// Copies `size` bytes in one load and one store, so the two places may overlap.
pub inline fn move(comptime size: usize, from: [*]const u8, to: [*]u8) void {
    const bytes: @Vector(size, u8) = from[0..size].*;
    to[0..size].* = bytes;
}
