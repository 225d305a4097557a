//! A batch of levels as bitmaps, one for each threshold that someone asks about. They come from the runs themselves,
//! so a long run of equal levels costs next to nothing.
const std = @import("std");
const bits = @import("../encoding/bits.zig");
const Hybrid = @import("../encoding/hybrid.zig").Hybrid;
const fault = @import("../fault.zig");
const ChunkReader = @import("chunk_reader.zig").ChunkReader;
const batch_size = @import("workspace.zig").batch_size;

/// A bit for each entry, and a word of slack. The bits beyond the entries mean nothing.
pub const Mask = [batch_size / 64 + 1]u64;

/// Looks ahead from the reader's position, and does not move it.
pub const Masks = struct {
    count: usize,
    definitions: Thresholds,
    repetitions: Thresholds,

    pub fn init(reader: *const ChunkReader, count: usize) Masks {
        return .{
            .count = count,
            .definitions = .{ .decoder = reader.definitions, .max = reader.leaf.max_definition_level },
            .repetitions = .{ .decoder = reader.repetitions, .max = reader.leaf.max_repetition_level },
        };
    }

    /// The entries whose definition level is at least `level`.
    pub fn definedTo(masks: *Masks, level: u32) fault.Error!Mask {
        return masks.definitions.atLeast(level, masks.count);
    }

    /// The entries whose repetition level is above `level`.
    pub fn repeatedBeyond(masks: *Masks, level: u32) fault.Error!Mask {
        return masks.repetitions.atLeast(level + 1, masks.count);
    }

    /// The entries that begin a slot of a node with these levels. No bit beyond the entries is set.
    pub fn slots(masks: *Masks, repetition: u32, definition: u32) fault.Error!Mask {
        var result = try masks.definedTo(definition);
        for (&result, try masks.repeatedBeyond(repetition), 0..) |*word, deeper, i| word.* &= ~deeper & bits.lowBits(masks.count -| 64 * i);
        return result;
    }
};

const Thresholds = struct {
    decoder: Hybrid,
    max: u32,
    /// A node's layers ask for neighbouring levels, so remembering four spares nearly every second pass.
    cached_levels: [4]u32 = @splat(0),
    cached: [4]Mask = undefined,

    fn atLeast(self: *Thresholds, level: u32, count: usize) fault.Error!Mask {
        if (level == 0) return @splat(std.math.maxInt(u64));
        if (level > self.max) return @splat(0);
        const mask = &self.cached[level % 4];
        if (self.cached_levels[level % 4] != level) {
            mask.* = @splat(0);
            var scout = self.decoder;
            try scout.readMask(count, level, self.max, std.mem.asBytes(mask));
            self.cached_levels[level % 4] = level;
        }
        return mask.*;
    }
};

/// Packs the bits of `values` at the positions of `slots`. Returns how many there are.
pub fn select(values: Mask, slots: Mask, out: *Mask) usize {
    var writer: bits.Writer = .{ .out = std.mem.asBytes(out) };
    var count: usize = 0;
    for (@as([2 * values.len]u32, @bitCast(values)), @as([2 * slots.len]u32, @bitCast(slots))) |word, chosen| {
        if (chosen == 0) continue;
        var picked: u64 = word;
        if (word & chosen == chosen) {
            picked = bits.lowBits(@popCount(chosen));
        } else if (chosen != std.math.maxInt(u32)) {
            picked = 0;
            var left = chosen;
            for (0..@popCount(chosen)) |i| {
                picked |= @as(u64, word >> @intCast(@ctz(left)) & 1) << @intCast(i);
                left &= left - 1;
            }
        }
        writer.append(picked, @popCount(chosen));
        count += @popCount(chosen);
    }
    return count;
}

pub fn inconsistent() error{Fault} {
    return fault.corrupt("the levels go on with a list that is null or empty", .{});
}
