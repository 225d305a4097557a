//! The target that checks one kernel against its scalar reference, in the instruction set that the runner has chosen.
const reference = @import("../../kernels/reference.zig");
const Case = @import("case.zig").Case;
const Seed = @import("corpus.zig").Seed;

fn allocate(context: *anyopaque, _: usize, size: usize, alignment: usize) []u8 {
    const case: *Case = @ptrCast(@alignCast(context));
    return case.guardedBytes(size, alignment) catch @panic("out of memory");
}

pub fn anyKernel(case: *Case, _: Seed) !void {
    const check = case.pick(reference.Check, &reference.checks);
    case.is_admitted = true;
    check.run(.{ .random = case.random, .context = case, .allocate = allocate }) catch {
        @import("std").debug.panic("the kernel for {s} differs from its reference", .{check.name});
    };
}
