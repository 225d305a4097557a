//! A batch of levels as bitmaps: one for each comparison with a level that a caller asks for. They are made from the
//! encoded runs, so a long run of equal levels costs next to nothing.
const std = @import("std");
const errors = @import("../base/errors.zig");
const hot_loop = @import("../base/hot_loop.zig");
const bits = @import("../encoding/bits.zig");
const hybrid = @import("../encoding/hybrid.zig");
const workspaces = @import("workspace.zig");
const batch_size = workspaces.batch_size;
const Hybrid = hybrid.Hybrid;

/// A bit for each position in a batch of levels, and a word of slack. The bits beyond the batch mean nothing.
pub const Bitmap = [batch_size / 64 + 1]u64;

const Words = @Vector(@typeInfo(Bitmap).array.len, u64);

/// Looks ahead from the reader's position, and does not move it.
pub const LevelBitmaps = struct {
    count: usize,
    definitions: Thresholds,
    repetitions: Thresholds,

    /// `reader` points to a `ChunkReader`, whose file imports this one.
    pub fn init(reader: anytype, count: usize) LevelBitmaps {
        // With checks on, every batch would first fill the kilobytes of scratch that are still undefined.
        @setRuntimeSafety(hot_loop.is_checked);
        var bitmaps: LevelBitmaps = undefined;
        bitmaps.count = count;
        bitmaps.definitions.start(reader.definitions, reader.leaf.max_definition_level);
        bitmaps.repetitions.start(reader.repetitions, reader.leaf.max_repetition_level);
        return bitmaps;
    }

    /// Spares decoding the repetition levels again, after `ChunkReader.peekLevels`.
    pub fn reusePeeked(bitmaps: *LevelBitmaps, workspace: *const workspaces.Workspace) void {
        if (bitmaps.repetitions.max == 0) return;
        const size = bits.bytesFor(bitmaps.count);
        bitmaps.repetitions.cached[1] = @splat(0);
        @memcpy(std.mem.asBytes(&bitmaps.repetitions.cached[1])[0..size], workspace.continues.bytes[0..size]);
        bitmaps.repetitions.cached_levels[1] = 1;
    }

    /// Sets the bit of each position whose definition level is at least `level`.
    pub fn definedTo(bitmaps: *LevelBitmaps, level: u32) errors.Error!Bitmap {
        return bitmaps.definitions.atLeast(level, bitmaps.count);
    }

    /// Sets the bit of each position whose repetition level is above `level`.
    pub fn repeatedBeyond(bitmaps: *LevelBitmaps, level: u32) errors.Error!Bitmap {
        return bitmaps.repetitions.atLeast(level + 1, bitmaps.count);
    }

    /// Sets the bit of each position that begins a slot of a node with these levels. No bit beyond `count` is set.
    pub fn slots(bitmaps: *LevelBitmaps, repetition: u32, definition: u32) errors.Error!Bitmap {
        const defined: Words = try bitmaps.definedTo(definition);
        const deeper: Words = try bitmaps.repeatedBeyond(repetition);
        var result: Bitmap = defined & ~deeper;
        result[bitmaps.count / 64] &= bits.lowBits(bitmaps.count % 64);
        @memset(result[bitmaps.count / 64 + 1 ..], 0);
        return result;
    }

    pub fn countSlots(bitmaps: *LevelBitmaps, repetition: u32, definition: u32) errors.Error!usize {
        return bits.countSet(std.mem.asBytes(&try bitmaps.slots(repetition, definition)), bitmaps.count);
    }
};

const Thresholds = struct {
    decoder: Hybrid,
    max: u32,
    /// The state of the decoder after the batch, once that has been decoded.
    after: ?Hybrid,
    /// A node's buffers ask for neighbouring levels, so caching four bitmaps avoids most repeated comparisons.
    cached_levels: [4]u32,
    cached: [4]Bitmap,
    /// Where the batch is several runs: its levels, decoded once for all thresholds.
    has_bytes: bool,
    bytes: [batch_size + hybrid.byte_slack]u8,

    inline fn start(self: *Thresholds, decoder: Hybrid, max: u32) void {
        self.decoder = decoder;
        self.max = max;
        self.after = null;
        self.cached_levels = @splat(0);
        self.has_bytes = false;
    }

    fn atLeast(self: *Thresholds, level: u32, count: usize) errors.Error!Bitmap {
        if (level == 0) return @splat(std.math.maxInt(u64));
        if (level > self.max or count == 0) return @splat(0);
        if (!self.has_bytes and try self.decoder.leadingRun(self.max) >= count) return @splat(std.math.maxInt(u64));
        const bitmap = &self.cached[level % 4];
        if (self.cached_levels[level % 4] == level) return bitmap.*;
        bitmap.* = @splat(0);
        if (!self.has_bytes) {
            var lookahead = self.decoder;
            const fits_bytes = self.decoder.width > 1 and self.decoder.width < 8;
            try if (fits_bytes)
                lookahead.readBytes(count, self.max, &self.bytes)
            else
                lookahead.readMask(count, level, self.max, std.mem.asBytes(bitmap));
            self.has_bytes = fits_bytes;
            self.after = lookahead;
        }
        if (self.has_bytes) {
            const Levels = @Vector(16, u8);
            const parts: *[batch_size / 16]u16 = @ptrCast(bitmap);
            for (parts[0 .. (count + 15) / 16], 0..) |*part, i| {
                part.* = @bitCast(@as(Levels, self.bytes[16 * i ..][0..16].*) >= @as(Levels, @splat(@intCast(level))));
            }
        }
        self.cached_levels[level % 4] = level;
        return bitmap.*;
    }
};

/// Packs the bits of `values` at the positions of `slots`. Returns how many there are.
pub fn compact(values: Bitmap, slots: Bitmap, out: *Bitmap) usize {
    // Most batches have no null.
    if (@reduce(.Or, @as(Words, slots) & ~@as(Words, values)) == 0) {
        const total = bits.countSet(std.mem.asBytes(&slots), 64 * slots.len);
        @memset(out[0 .. total / 64], std.math.maxInt(u64));
        if (total / 64 < out.len) out[total / 64] = bits.lowBits(total % 64);
        return total;
    }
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

pub fn inconsistent() error{Raised} {
    return errors.corrupt("the levels go on with a list that is null or empty", .{});
}
