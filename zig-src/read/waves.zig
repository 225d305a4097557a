//! Runs a plan on a remote file in waves of tasks. Each wave waits for its own bytes while those of the next are on
//! their way, so that fetching overlaps with decoding and memory stays within a budget.
const std = @import("std");
const bits = @import("../encoding/bits.zig");
const fault = @import("../fault.zig");
const Access = @import("../io/access.zig").Access;
const Input = @import("../io/input.zig").Input;
const memory = @import("../io/memory.zig");
const ranges = @import("../io/ranges.zig");
const Supply = @import("../io/supply.zig").Supply;
const Extent = @import("pages.zig").Extent;
const Plan = @import("plan.zig").Plan;
const Range = ranges.Range;

/// One is decoded while the others are fetched.
const waves_in_budget = 4;

/// A task's weight, so that a wave has several.
pub fn grainFor(budget: u64) u64 {
    return @max(1, budget / waves_in_budget / 8);
}

/// Asks for the offset indexes, which say what else is needed. Returns whether there are any.
pub fn needIndexes(plan: Plan, supply: *Supply) fault.Error!bool {
    for (plan.extents) |extent| if (extent.offset_index) |range| try supply.need(range);
    return supply.wants.items.len > 0;
}

pub const Waves = struct {
    /// For each task.
    needs: []const []const Range = &.{},
    budget: u64 = 0,
    /// The current wave's tasks.
    first: usize = 0,
    end: usize = 0,

    pub fn init(arena: std.mem.Allocator, plan: Plan, access: *Access, budget: u64) fault.Error!Waves {
        var input: Input = .{ .access = access };
        var locations: memory.Buffer = .{};
        defer locations.release();
        const needs = try arena.alloc([]const Range, plan.taskCount());
        for (needs, 0..) |*need, task| {
            var list: std.ArrayList(Range) = .empty;
            for (plan.piecesOf(task)) |piece| for (plan.bands[piece.band].columns) |column| {
                try addRanges(plan.extent(piece.visit, column), &input, &locations, arena, &list);
            };
            need.* = ranges.merge(list.items, 0);
        }
        return .{ .needs = needs, .budget = budget };
    }

    pub fn hasNext(waves: Waves) bool {
        return waves.end < waves.needs.len;
    }

    /// Moves to the next wave, and asks for its bytes.
    pub fn next(waves: *Waves, supply: *Supply) fault.Error!void {
        supply.wants.clearRetainingCapacity();
        waves.first = waves.end;
        var size: u64 = 0;
        for (waves.needs[waves.first..], waves.first..) |need, task| {
            for (need) |range| size += range.length();
            const is_needed = task == waves.first or size <= waves.budget / waves_in_budget;
            // The task after a wave is always foreseen, or large chunks would never overlap with decoding.
            if (size > waves.budget and task > waves.end) break;
            if (is_needed) waves.end = task + 1;
            for (need) |range| try if (is_needed) supply.need(range) else supply.foresee(range);
        }
    }
};

/// What a reader of the chunk may touch: sieve.zig leaves out the same pages.
fn addRanges(extent: Extent, input: *Input, buffer: *memory.Buffer, arena: std.mem.Allocator, list: *std.ArrayList(Range)) fault.Error!void {
    const whole = extent.reach();
    if (extent.offset_index) |range| try list.append(arena, range);
    const locations = try extent.readLocations(input, buffer);
    if (locations.len == 0) return list.append(arena, whole);
    try list.append(arena, .{ .start = whole.start, .end = locations[0].offset });
    for (locations, 0..) |location, page| {
        // Only the next page can show that a list has ended.
        const may_go_on = extent.is_repeated and page > 0 and bits.peek(extent.mask.?, location.first_row - 1) & 1 == 1;
        if (!may_go_on and !extent.keepsRowOf(locations, page)) continue;
        try list.append(arena, .{ .start = location.offset, .end = if (page + 1 < locations.len) locations[page + 1].offset else whole.end });
    }
}
