//! Turns rows of one leaf, in Arrow's layout, into levels and dense values.
//! JavaScript can change its arrays meanwhile, so each offset is read once and checked where it is used.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const bits = @import("../encoding/bits.zig");
const Bytes = @import("../memory/bytes.zig").Bytes;

/// Byte arrays up to this long are copied in one move.
const short = 32;

pub const Shredder = struct {
    leaf: abi.Node,
    source: abi.LeafSource,
    path: []const abi.PathNode,
    /// As u16. A kind of level that the leaf cannot have stays empty.
    repetitions: Bytes = .{},
    definitions: Bytes = .{},
    /// Cells as the source has them, but a byte for each boolean, and byte arrays as PLAIN stores them.
    values: Bytes = .{},
    level_count: usize = 0,
    value_count: usize = 0,

    pub fn deinit(self: *Shredder) void {
        self.repetitions.deinit();
        self.definitions.deinit();
        self.values.deinit();
    }

    pub fn clear(self: *Shredder) void {
        self.repetitions.length = 0;
        self.definitions.length = 0;
        self.values.length = 0;
        self.level_count = 0;
        self.value_count = 0;
    }

    /// About how many values some rows hold.
    pub fn estimateValues(self: *const Shredder, first: u64, end: u64) errors.Error!u64 {
        var range = [2]u64{ first, end };
        for (self.path) |node| if (node.is_list) {
            range = .{ try offsetAt(node.region, range[0]), try offsetAt(node.region, range[1]) };
        };
        return range[1] -| range[0];
    }

    pub fn addRows(self: *Shredder, first: u64, end: u64) errors.Error!void {
        try self.walk(0, first, end, .{ .first = 0, .rest = 0 });
    }

    /// The repetition levels of a run of slots.
    const Repetition = struct { first: u16, rest: u16 };

    /// Adds the slots from `first` to `end` of the node at `depth`. Each node above it defined one level.
    fn walk(self: *Shredder, depth: usize, first: u64, end: u64, repetition: Repetition) errors.Error!void {
        if (depth == self.path.len) {
            try self.addLevels(end - first, repetition, depth);
            return self.addValues(first, end, null);
        }
        const node = self.path[depth];
        var next = repetition;
        if (node.is_list) {
            var start = try offsetAt(node.region, first);
            for (first..end) |slot| {
                const stop = try offsetAt(node.region, slot + 1);
                if (stop < start) return badOffsets();
                if (stop == start) {
                    try self.addLevels(1, next, depth);
                } else {
                    try self.walk(depth + 1, start, stop, .{ .first = next.first, .rest = repetition.rest + 1 });
                }
                next.first = repetition.rest;
                start = stop;
            }
            return;
        }
        const validity = node.region.bytes();
        if (validity.len > 0 and end > 8 * validity.len) return badOffsets();
        if (validity.len == 0 or bits.countRange(validity, first, end - first) == end - first) {
            return self.walk(depth + 1, first, end, repetition);
        }
        if (depth + 1 == self.path.len) return self.addSpaced(first, end, repetition, validity);
        var start = first;
        while (start < end) : (next.first = repetition.rest) {
            const is_present = bits.isSet(validity, start);
            var stop = start + 1;
            while (stop < end and bits.isSet(validity, stop) == is_present) stop += 1;
            if (is_present) {
                try self.walk(depth + 1, start, stop, next);
            } else {
                try self.addLevels(stop - start, next, depth);
            }
            start = stop;
        }
    }

    fn addLevels(self: *Shredder, count: usize, repetition: Repetition, definition: usize) errors.Error!void {
        self.level_count += count;
        if (self.leaf.max_definition_level > 0) {
            fill(@ptrCast(try self.definitions.room(2 * count + 32)), count, @intCast(definition));
        }
        if (self.leaf.max_definition_level > 0) self.definitions.length += 2 * count;
        if (self.leaf.max_repetition_level == 0) return;
        const levels: []align(1) u16 = @ptrCast(try self.repetitions.room(2 * count + 32));
        fill(levels, count, repetition.rest);
        levels[0] = repetition.first;
        self.repetitions.length += 2 * count;
    }

    fn fill(levels: []align(1) u16, count: usize, level: u16) void {
        var done: usize = 0;
        while (done < count) : (done += 16) levels[done..][0..16].* = @as(@Vector(16, u16), @splat(level));
    }

    /// Leaf slots among which some are null.
    fn addSpaced(
        self: *Shredder,
        first: u64,
        end: u64,
        repetition: Repetition,
        validity: []const u8,
    ) errors.Error!void {
        const Eight = @Vector(8, u16);
        const absent = self.leaf.max_definition_level - 1;
        var slot = first;
        while (slot < end) : (slot += 32) {
            const count: usize = @min(32, end - slot);
            const present = bits.peek(validity, slot) & bits.lowBits(count);
            try self.addLevels(count, .{
                .first = if (slot == first) repetition.first else repetition.rest,
                .rest = repetition.rest,
            }, absent);
            const levels: [*]align(1) u16 =
                @ptrCast(self.definitions.items().ptr + self.definitions.length - 2 * count);
            for (0..(count + 7) / 8) |part| {
                const is_present = @as(Eight, @splat(@as(u8, @truncate(present >> @intCast(8 * part))))) &
                    Eight{ 1, 2, 4, 8, 16, 32, 64, 128 } != @as(Eight, @splat(0));
                levels[8 * part ..][0..8].* = @select(
                    u16,
                    is_present,
                    @as(Eight, @splat(absent + 1)),
                    @as(Eight, @splat(absent)),
                );
            }
            try self.addValues(slot, slot + count, present);
        }
    }

    /// With `present`, only the slots that have a bit in it.
    inline fn addValues(self: *Shredder, first: u64, end: u64, present: ?u64) errors.Error!void {
        const source = self.source;
        const in = source.values.bytes();
        const count: usize = if (present) |word| @popCount(word) else end - first;
        var slots: Slots = .{ .next_slot = first, .present = present };
        self.value_count += count;
        switch (source.form) {
            .bytes => try self.addArrays(first, end, count, &slots),
            .booleans => {
                if (end > 8 * in.len) return badOffsets();
                const out = try self.values.extend(count);
                if (present == null) return bits.unpackToBytes(in, first, out);
                for (out) |*value| value.* = @intFromBool(bits.isSet(in, slots.next()));
            },
            else => {
                const width: usize = source.width;
                if ((end - 1) *| source.stride +| width > in.len) return badOffsets();
                const out = try self.values.extend(count * width);
                if (present == null and source.stride == width) return @memcpy(out, in[first * width ..][0..out.len]);
                switch (width) {
                    inline 1, 2, 4, 8, 16 => |known| for (0..count) |i| {
                        out[i * known ..][0..known].* = in[slots.next() * source.stride ..][0..known].*;
                    },
                    else => for (0..count) |i| {
                        @memcpy(out[i * width ..][0..width], in[slots.next() * source.stride ..][0..width]);
                    },
                }
            },
        }
    }

    inline fn addArrays(self: *Shredder, first: u64, end: u64, count: usize, slots: *Slots) errors.Error!void {
        const in = self.source.values.bytes();
        const limit = try offsetAt(self.source.offsets, end);
        var passed = try offsetAt(self.source.offsets, first);
        if (passed > limit or limit > in.len) return badOffsets();
        const offsets: [*]align(1) const volatile u32 = @ptrCast(self.source.offsets.bytes().ptr);
        const room = try self.values.room(limit - passed + 4 * count + short);
        var to = room.ptr;
        for (0..count) |_| {
            const slot = slots.next();
            const start = offsets[slot];
            const stop = offsets[slot + 1];
            if (start < passed or stop < start or stop > limit) return badOffsets();
            std.mem.writeInt(u32, to[0..4], stop - start, .little);
            if (stop - start <= short and @as(usize, start) + short <= in.len) {
                to[4..][0..short].* = @as(@Vector(short, u8), in[start..][0..short].*);
            } else @memcpy(to + 4, in[start..stop]);
            to += 4 + @as(usize, stop - start);
            passed = stop;
        }
        self.values.length += to - room.ptr;
    }
};

const Slots = struct {
    next_slot: u64,
    present: ?u64,

    inline fn next(slots: *Slots) u64 {
        if (slots.present) |*word| {
            defer word.* &= word.* - 1;
            return slots.next_slot + @ctz(word.*);
        }
        defer slots.next_slot += 1;
        return slots.next_slot;
    }
};

fn offsetAt(region: abi.Region, slot: u64) errors.Error!u64 {
    if (slot >= region.length / 4) return badOffsets();
    const offsets: [*]align(1) const volatile i32 = @ptrCast(region.bytes().ptr);
    return std.math.cast(u64, offsets[slot]) orelse badOffsets();
}

fn badOffsets() error{Raised} {
    return errors.raise(
        .INVALID_ARGUMENT,
        "the column's offsets do not fit its buffers; leave a table's arrays as they were made",
        .{},
    );
}
