//! Byte arrays as indices into a buffer of values, so that a dictionary's entry is written once however often it
//! occurs. The values need not be distinct: each morsel writes its own, and jobs/unify.zig can merge them afterwards.
const std = @import("std");
const errors = @import("../base/errors.zig");
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const workspaces = @import("../column/workspace.zig");
const bits = @import("../encoding/bits.zig");
const kernels = @import("../kernels/dispatch.zig");
const memory = @import("../memory/memory.zig");
const buffer_builders = @import("buffer_builder.zig");
const Appender = @import("byte_array_appender.zig").Appender;
const BufferBuilder = buffer_builders.BufferBuilder;
const Workspace = workspaces.Workspace;

/// The builders of a leaf whose buffers end in `indices` or `codes`, `byte_offsets` and `bytes`.
const Builders = struct {
    indices: *BufferBuilder,
    offsets: *BufferBuilder,
    bytes: *BufferBuilder,

    /// Returns the value's index.
    fn append(builders: Builders, value: []const u8) errors.Error!u32 {
        const index: u32 = @intCast(builders.offsets.size.items);
        var appender: Appender = .init(builders.offsets, builders.bytes, try builders.offsets.extendIndices(1));
        try appender.take(value);
        appender.finish(builders.offsets);
        return index;
    }
};

/// Remembers recent values of pages that have no dictionary, so that a column of few values stays small. A value
/// replaces whichever one had the same slot.
const RecentValues = struct {
    const Slot = extern struct { hash: u32, index: u32, start: u32, length: u32 };
    const most_slots = 16 << 10;
    /// After this many values, it gives up on a column in which fewer than an eighth were found again.
    const trial = 32 << 10;

    slots: []Slot = &.{},
    seen: u64 = 0,
    found: u64 = 0,

    fn isUseless(recent: RecentValues) bool {
        return recent.seen >= trial and recent.found < recent.seen / 8;
    }

    fn indexOf(recent: *RecentValues, builders: Builders, value: []const u8) errors.Error!u32 {
        const hash = std.hash.Wyhash.hash(0, value);
        const slot = &recent.slots[(hash >> 32) & (recent.slots.len - 1)];
        // The lowest bit tells a used slot from an empty one.
        const tag: u32 = @truncate(hash | 1);
        recent.seen += 1;
        if (slot.hash == tag and std.mem.eql(u8, builders.bytes.room[slot.start..][0..slot.length], value)) {
            recent.found += 1;
            return slot.index;
        }
        const start = builders.bytes.size.items;
        const index = try builders.append(value);
        slot.* = .{ .hash = tag, .index = index, .start = @intCast(start), .length = @intCast(value.len) };
        return index;
    }
};

pub const DictionaryFiller = struct {
    /// For `indices`: for each dictionary entry that has been used, one more than its index among the values.
    known: memory.Buffer = .{},
    recent_buffer: memory.Buffer = .{},
    morsel: struct {
        is_known_cleared: bool = false,
        /// For `codes`: the index of the dictionary's first entry among the values, once it has been written.
        first_entry: ?u32 = null,
        recent: RecentValues = .{},
    } = .{},

    pub fn deinit(self: *DictionaryFiller) void {
        self.known.release();
        self.recent_buffer.release();
    }

    /// Writes `count` slots, at most a batch: the index of a value where the mask has a bit, else 0.
    pub fn write(
        self: *DictionaryFiller,
        reader: *ChunkReader,
        workspace: *Workspace,
        mask: []const u8,
        count: usize,
        own: *[3]BufferBuilder,
    ) errors.Error!void {
        const builders: Builders = .{ .indices = &own[0], .offsets = &own[1], .bytes = &own[2] };
        const is_whole = builders.indices.spec.kind == .codes;
        if (is_whole and reader.dictionary.is_loaded and self.morsel.first_entry == null) {
            try self.writeDictionary(reader, builders);
        }
        const indices = workspace.indices[0..bits.countSet(mask, count)];
        if (indices.len > 0 and reader.encoding.usesDictionary()) {
            try (try reader.decoder(workspace)).dictionary.read(indices.len, &workspace.indices);
            try if (is_whole)
                self.keepStoredOrder(reader, indices)
            else
                self.renumberByFirstUse(reader, builders, indices);
        } else if (indices.len > 0) {
            try self.writeValues(reader, workspace, builders, indices);
        }
        builders.indices.size.count = builders.offsets.size.items;
        const out = try builders.indices.extend(count);
        if (indices.len == count) return @memcpy(out, std.mem.sliceAsBytes(indices));
        kernels.expand(std.mem.asBytes(&workspace.indices), 4, mask, count, 0, out);
    }

    fn writeDictionary(self: *DictionaryFiller, reader: *const ChunkReader, builders: Builders) errors.Error!void {
        const dictionary = &reader.dictionary;
        const width = reader.leaf.type_length;
        self.morsel.first_entry = @intCast(builders.offsets.size.items);
        var appender: Appender = .init(
            builders.offsets,
            builders.bytes,
            try builders.offsets.extendIndices(dictionary.count),
        );
        for (0..dictionary.count) |i| {
            const is_fixed = reader.leaf.physical_type == .FIXED_LEN_BYTE_ARRAY;
            try appender.take(if (is_fixed) dictionary.bytes[i * width ..][0..width] else try dictionary.byteArray(i));
        }
        appender.finish(builders.offsets);
    }

    fn keepStoredOrder(self: *const DictionaryFiller, reader: *const ChunkReader, indices: []u32) errors.Error!void {
        if (largest(indices) >= reader.dictionary.count) return reader.dictionary.indexTooHigh();
        const first = self.morsel.first_entry.?;
        if (first > 0) buffer_builders.copyAdding(indices, first, indices);
    }

    fn renumberByFirstUse(
        self: *DictionaryFiller,
        reader: *const ChunkReader,
        builders: Builders,
        indices: []u32,
    ) errors.Error!void {
        const dictionary = &reader.dictionary;
        const known: []u32 = @ptrCast(try self.known.reserve(4 * dictionary.count));
        if (!self.morsel.is_known_cleared) @memset(known, 0);
        self.morsel.is_known_cleared = true;
        for (indices) |*index| {
            if (index.* >= known.len) return dictionary.indexTooHigh();
            if (known[index.*] == 0) known[index.*] = 1 + try builders.append(try dictionary.byteArray(index.*));
            index.* = known[index.*] - 1;
        }
    }

    /// For a page that does not use the dictionary.
    fn writeValues(
        self: *DictionaryFiller,
        reader: *ChunkReader,
        workspace: *Workspace,
        builders: Builders,
        indices: []u32,
    ) errors.Error!void {
        const recent = &self.morsel.recent;
        const is_fixed = reader.leaf.physical_type == .FIXED_LEN_BYTE_ARRAY;
        if (!is_fixed and (builders.indices.spec.kind == .indices or recent.isUseless())) {
            const first = builders.offsets.size.items;
            var appender: Appender = .init(
                builders.offsets,
                builders.bytes,
                try builders.offsets.extendIndices(indices.len),
            );
            try appender.takeFrom(reader, workspace);
            appender.finish(builders.offsets);
            for (indices, first..) |*index, position| index.* = @intCast(position);
            return;
        }
        if (recent.slots.len == 0) {
            const slots = std.math.ceilPowerOfTwoAssert(
                usize,
                @min(RecentValues.most_slots, reader.pages.chunk.values *| 2),
            );
            recent.slots = @ptrCast(try self.recent_buffer.reserve(slots * @sizeOf(RecentValues.Slot)));
            @memset(std.mem.sliceAsBytes(recent.slots), 0);
        }
        if (!is_fixed) {
            var sink: IndexSink = .{ .recent = recent, .builders = builders, .indices = indices };
            return (try reader.decoder(workspace)).readArrays(&reader.dictionary, workspace, indices.len, &sink);
        }
        const width = reader.leaf.type_length;
        const values = try reader.takeFixed(workspace, width, indices.len);
        for (indices, 0..) |*index, i| index.* = try recent.indexOf(builders, values[i * width ..][0..width]);
    }
};

const IndexSink = struct {
    recent: *RecentValues,
    builders: Builders,
    indices: []u32,

    pub fn take(sink: *IndexSink, value: []const u8) errors.Error!void {
        sink.indices[0] = try sink.recent.indexOf(sink.builders, value);
        sink.indices = sink.indices[1..];
    }
};

fn largest(indices: []const u32) u32 {
    var top: u32 = 0;
    const Vector = @Vector(8, u32);
    var tops: Vector = @splat(0);
    var rest = indices;
    while (rest.len >= 8) : (rest = rest[8..]) tops = @max(tops, @as(Vector, rest[0..8].*));
    for (rest) |index| top = @max(top, index);
    return @max(top, @reduce(.Max, tops));
}
