//! Numbers the distinct values of a column chunk, a page at a time.
const std = @import("std");
const hot_loop = @import("../base/hot_loop.zig");
const byte_lists = @import("../memory/bytes.zig");
const memory = @import("../memory/memory.zig");
const PlainValues = @import("stored.zig").PlainValues;
const Bytes = byte_lists.Bytes;
const Error = byte_lists.Error;

/// A reader must decode all of a dictionary to get one row.
pub const largest = 1 << 20;

/// For values of up to eight bytes, the key is the value. For others it is a hash.
const Slot = extern struct {
    key: u64,
    /// One more than the index; 0 where the slot is free.
    number: u32,
    /// Of the value in `entries`.
    start: u32,
};

pub const DictionaryBuilder = struct {
    /// As PLAIN stores them.
    entries: Bytes = .{},
    count: u32 = 0,
    /// The most bytes of `entries`.
    limit: usize = largest,
    table: memory.Buffer = .{},
    slots: []Slot = &.{},
    indices: memory.Buffer = .{},

    pub fn deinit(self: *DictionaryBuilder) void {
        self.entries.deinit();
        self.table.release();
        self.indices.release();
    }

    /// Begins with these byte arrays, as PLAIN stores them. Returns false if their lengths do not fit their bytes.
    pub fn addCategories(self: *DictionaryBuilder, bytes: []const u8) Error!bool {
        if (bytes.len > std.math.maxInt(i32)) return false;
        var count: usize = 0;
        var rest = bytes;
        while (rest.len > 0) : (count += 1) {
            if (rest.len < 4) return false;
            const length: usize = std.mem.readInt(u32, rest[0..4], .little);
            if (length > rest.len - 4) return false;
            rest = rest[4 + length ..];
        }
        self.limit += bytes.len;
        return try self.add(.{ .bytes = bytes, .count = count, .width = null }) != null;
    }

    /// Each value's index. Null if the dictionary would grow too large; it must then take no more values.
    pub fn add(self: *DictionaryBuilder, values: PlainValues) Error!?[]const u32 {
        const indices: []u32 = @ptrCast(try self.indices.reserve(4 * values.count));
        const before = .{ self.count, self.entries.length };
        if (self.slots.len == 0) try self.grow(1024);
        const fits = switch (values.width orelse 0) {
            4 => try self.addAll(u32, values, indices),
            8 => try self.addAll(u64, values, indices),
            else => try self.addAll(void, values, indices),
        };
        if (fits) return indices;
        self.count, self.entries.length = before;
        return null;
    }

    noinline fn addAll(self: *DictionaryBuilder, comptime T: type, all: PlainValues, indices: []u32) Error!bool {
        var values = all;
        if (T != void) values.width = @sizeOf(T);
        var slots = self.slots;
        for (indices) |*index| {
            const from = values.bytes.ptr;
            _ = values.next();
            const stored = from[0 .. values.bytes.ptr - from];
            const key = keyOf(T, stored);
            const at = self.find(T, slots, key, stored);
            if (slots[at].number == 0) {
                @branchHint(.unlikely);
                if (self.entries.length + stored.len > self.limit) return false;
                self.count += 1;
                slots[at] = .{ .key = key, .number = self.count, .start = @intCast(self.entries.length) };
                try self.entries.append(stored);
                index.* = self.count - 1;
                // A sparse table spares mispredicted probes, while it fits the cache.
                if (self.count > slots.len / @as(usize, if (slots.len < 1 << 15) 8 else 2)) {
                    try self.grow(4 * slots.len);
                }
                slots = self.slots;
                continue;
            }
            index.* = slots[at].number - 1;
        }
        return true;
    }

    /// The slot that holds a value, or the free one where it belongs.
    inline fn find(
        self: *const DictionaryBuilder,
        comptime T: type,
        slots: []const Slot,
        key: u64,
        stored: []const u8,
    ) usize {
        // The table is a power of two long, `at` is masked to that, and some slot is always free.
        @setRuntimeSafety(hot_loop.is_checked);
        var at = homeOf(key, slots.len);
        while (slots[at].number != 0) : (at = (at + 1) & (slots.len - 1)) {
            if (slots[at].key == key and (T != void or self.holdsAt(slots[at].start, stored))) break;
        }
        return at;
    }

    /// How many of these values it holds.
    pub fn countKnown(self: *const DictionaryBuilder, all: PlainValues) usize {
        var values = all;
        var known: usize = 0;
        for (0..all.count) |_| {
            const from = values.bytes.ptr;
            _ = values.next();
            const stored = from[0 .. values.bytes.ptr - from];
            const at = switch (all.width orelse 0) {
                4 => self.find(u32, self.slots, keyOf(u32, stored), stored),
                8 => self.find(u64, self.slots, keyOf(u64, stored), stored),
                else => self.find(void, self.slots, keyOf(void, stored), stored),
            };
            known += @intFromBool(self.slots[at].number != 0);
        }
        return known;
    }

    /// The entries that these indices refer to, each once. They lie in `out`.
    pub fn distinctOf(
        self: *const DictionaryBuilder,
        indices: []const u32,
        width: ?usize,
        out: *Bytes,
    ) Error!PlainValues {
        const room = try out.room(self.count + self.entries.length);
        const is_used = room[0..self.count];
        @memset(is_used, 0);
        for (indices) |index| is_used[index] = 1;
        var entries: PlainValues = .{ .bytes = self.entries.items(), .count = self.count, .width = width };
        var end = is_used.len;
        var count: usize = 0;
        for (is_used) |used| {
            const from = entries.bytes.ptr;
            _ = entries.next();
            if (used == 0) continue;
            const stored = from[0 .. entries.bytes.ptr - from];
            @memcpy(room[end..][0..stored.len], stored);
            end += stored.len;
            count += 1;
        }
        return .{ .bytes = room[is_used.len..end], .count = count, .width = width };
    }

    inline fn holdsAt(self: *const DictionaryBuilder, start: usize, stored: []const u8) bool {
        if (start + stored.len > self.entries.length) return false;
        const entry = self.entries.buffer.bytes[start..][0..stored.len];
        return if (stored.len <= 16) std.meta.eql(wordsOf(entry), wordsOf(stored)) else std.mem.eql(u8, entry, stored);
    }

    noinline fn grow(self: *DictionaryBuilder, length: usize) Error!void {
        var table: memory.Buffer = .{};
        const bytes = try table.reserve(length * @sizeOf(Slot));
        @memset(bytes, 0);
        const slots: []Slot = @ptrCast(bytes);
        for (self.slots) |slot| if (slot.number != 0) {
            var at = homeOf(slot.key, length);
            while (slots[at].number != 0) at = (at + 1) & (length - 1);
            slots[at] = slot;
        };
        self.table.release();
        self.table = table;
        self.slots = slots;
    }

    /// Estimates from the first `seen` of a chunk's values how many of them all are distinct.
    pub fn estimateDistinct(self: *const DictionaryBuilder, seen: u64, total: u64) u64 {
        const repeats = seen - self.count;
        // Drawing n values from d gives about n² / 2d repeats, while they are few.
        return if (seen >= total or 2 * repeats > seen) self.count else @min(total, seen *| seen / (2 * repeats + 1));
    }

    /// Whether it will make a chunk smaller whose `total` values take `size` bytes.
    pub fn wouldShrinkChunk(self: *const DictionaryBuilder, distinct: u64, total: u64, size: u64) bool {
        const entries = distinct *| self.entries.length / self.count;
        const indices = total *| std.math.log2_int_ceil(u64, @max(2, distinct)) / 8;
        return entries <= largest and entries + indices < size;
    }
};

inline fn mix(a: u64, b: u64) u64 {
    const product = @as(u128, a) * b;
    return @as(u64, @truncate(product)) ^ @as(u64, @truncate(product >> 64));
}

/// A byte array is hashed with its length. Then nearly all have eight bytes or more, and take the same branch.
inline fn keyOf(comptime T: type, stored: []const u8) u64 {
    return if (T == void) hashOf(stored) else std.mem.readInt(T, stored[0..@sizeOf(T)], .little);
}

inline fn homeOf(key: u64, length: usize) usize {
    return mix(key ^ 0x2545_f491_4f6c_dd1d, 0x9e37_79b9_7f4a_7c15) & (length - 1);
}

/// The first and last bytes, as two words that may overlap. Of up to 16 bytes, that is all.
inline fn wordsOf(bytes: []const u8) [2]u64 {
    const length = bytes.len;
    if (length >= 8) {
        return .{
            std.mem.readInt(u64, bytes[0..8], .little),
            std.mem.readInt(u64, bytes[length - 8 ..][0..8], .little),
        };
    }
    if (length >= 4) {
        return .{
            std.mem.readInt(u32, bytes[0..4], .little),
            std.mem.readInt(u32, bytes[length - 4 ..][0..4], .little),
        };
    }
    return if (length == 0) .{ 0, 0 } else .{ bytes[0] | @as(u64, bytes[length / 2]) << 8, bytes[length - 1] };
}

inline fn hashOf(value: []const u8) u64 {
    if (value.len > 20) return std.hash.Wyhash.hash(0, value);
    const first, const last = wordsOf(value);
    const middle: u64 = if (value.len > 16) std.mem.readInt(u32, value[8..12], .little) else 0;
    return mix(first ^ 0xa076_1d64_78bd_642f, last ^ 0xe703_7ed1_a0b4_28db) +% (middle << 8 | value.len);
}
