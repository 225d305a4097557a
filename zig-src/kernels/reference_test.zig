//! Runs the checks of reference.zig in each tier. A tier that this CPU lacks is reported as skipped.
//! Inputs and outputs end at a page that cannot be touched, so a wide access beyond them crashes the test.
const std = @import("std");
const os = @import("../os/os.zig");
const kernels = @import("dispatch.zig");
const reference = @import("reference.zig");

/// Of each buffer, and of the guard that follows it.
const size = 64 << 10;
const buffers = 3;

fn allocate(mapping: *anyopaque, buffer: usize, length: usize, _: usize) []u8 {
    return @as([*]u8, @ptrCast(mapping))[2 * buffer * size ..][size - length .. size];
}

fn checkTier(tier: kernels.Tier) !void {
    if (kernels.useTier(tier) != tier) return error.SkipZigTest;
    const mapping = os.mapMemory(2 * buffers * size) orelse return error.OutOfMemory;
    defer os.unmap(mapping);
    for (0..buffers) |buffer| try std.testing.expect(os.forbidAccess(mapping[(2 * buffer + 1) * size ..][0..size]));
    var generator: std.Random.DefaultPrng = .init(42);
    const case: reference.Case = .{ .random = generator.random(), .context = mapping.ptr, .allocate = allocate };
    for (reference.checks) |check| {
        errdefer std.debug.print("in the kernel for {s}\n", .{check.name});
        for (0..check.rounds) |_| try check.run(case);
    }
}

test "baseline: each kernel agrees with its reference" {
    try checkTier(.baseline);
}

test "AVX2: each kernel agrees with its reference" {
    try checkTier(.avx2);
}

test "AVX-512: each kernel agrees with its reference" {
    try checkTier(.avx512);
}
