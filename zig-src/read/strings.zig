//! Byte arrays into Arrow's offsets and bytes.
const std = @import("std");
const bits = @import("../encoding/bits.zig");
const byte_arrays = @import("../encoding/byte_arrays.zig");
const fault = @import("../fault.zig");
const memory = @import("../io/memory.zig");
const kernels = @import("../kernels/dispatch.zig");
const move = @import("../kernels/move.zig").move;
const ChunkReader = @import("chunk_reader.zig").ChunkReader;
const dictionaries = @import("dictionary.zig");
const lanes = @import("lane.zig");
const workspaces = @import("workspace.zig");
const Lane = lanes.Lane;
const Workspace = workspaces.Workspace;

const short = byte_arrays.short;

/// Appends values to a lane of bytes, and notes where each starts.
const Appender = struct {
    lane: *Lane,
    room: []u8,
    length: usize,
    starts: [*]u32,
    /// A wide move may read up to this address.
    readable_end: usize = 0,

    fn init(lane: *Lane, starts: [*]u32) Appender {
        return .{ .lane = lane, .room = lane.staged.bytes, .length = lane.size.items, .starts = starts };
    }

    pub inline fn take(self: *Appender, value: []const u8) fault.Error!void {
        if (self.length + value.len + short > self.room.len) self.room = try grow(self.lane, self.length, value.len);
        const to = self.room.ptr + self.length;
        prefetchBeyond(to);
        if (value.len <= short and @intFromPtr(value.ptr) + short <= self.readable_end) {
            move(short, value.ptr, to);
        } else @memcpy(to, value);
        self.starts[0] = @truncate(self.length);
        self.starts += 1;
        self.length += value.len;
    }

    /// For a dictionary whose entries have at most `size` bytes, so that none needs a look at its length or at the room.
    fn takeEntries(self: *Appender, comptime size: usize, dictionary: *const dictionaries.Dictionary, indices: []const u32) fault.Error!void {
        const room = try self.lane.stage(self.length, indices.len * dictionary.longest + size, self.length);
        // Copies stay in registers.
        const entries = dictionary.bytes.ptr + 4;
        const starts = dictionary.starts;
        var length = self.length;
        for (indices, self.starts) |index, *start| {
            if (index >= starts.len - 1) return dictionary.indexTooHigh();
            const value = entries[starts[index] .. starts[index + 1] - 4];
            prefetchBeyond(room.ptr + length);
            move(size, value.ptr, room[length..][0..size]);
            start.* = @truncate(length);
            length += value.len;
        }
        self.starts += indices.len;
        self.length = length;
    }

    /// Stores wait in line, so one that misses the cache holds up all the others.
    inline fn prefetchBeyond(address: [*]u8) void {
        @prefetch(address + 2048, .{ .rw = .write });
    }

    fn grow(lane: *Lane, length: usize, more: usize) fault.Error![]u8 {
        if (length + more > lanes.most_items) return lanes.tooLarge();
        _ = try lane.stage(length + more, short, length);
        return lane.staged.bytes;
    }

    /// Also notes where the last value ends.
    fn finish(self: Appender, offsets: *Lane) void {
        self.starts[0] = @truncate(self.length);
        self.lane.size.items = self.length;
        offsets.size.count = self.length;
    }
};

pub const StringWriter = struct {
    /// For each dictionary entry that has been used, one more than its index among the distinct values.
    known: memory.Buffer = .{},
    is_known_cleared: bool = false,
    starts: [workspaces.batch_size + kernels.slack]u32 = undefined,

    pub fn deinit(self: *StringWriter) void {
        self.known.release();
    }

    /// Writes `count` slots, at most a batch: a value where the mask has a bit, else an empty one.
    pub fn write(self: *StringWriter, reader: *ChunkReader, workspace: *Workspace, mask: []const u8, count: usize, offsets: *Lane, bytes: *Lane) fault.Error!void {
        const present = bits.countSet(mask, count);
        try self.append(reader, workspace, present, offsets, bytes);
        const out = try offsets.extendIndices(count);
        if (present == count) return @memcpy(out, self.starts[0..count]);
        var taken: usize = 0;
        for (out, 0..) |*offset, slot| {
            offset.* = self.starts[taken];
            taken += @intFromBool(bits.isSet(mask, slot));
        }
    }

    fn append(self: *StringWriter, reader: *ChunkReader, workspace: *Workspace, count: usize, offsets: *Lane, bytes: *Lane) fault.Error!void {
        var appender: Appender = .init(bytes, &self.starts);
        if (count > 0 and reader.encoding.usesDictionary() and reader.dictionary.longest <= short) {
            try (try reader.decoder(workspace)).dictionary.read(count, &workspace.indices);
            const indices = workspace.indices[0..count];
            try if (reader.dictionary.longest <= short / 2) appender.takeEntries(short / 2, &reader.dictionary, indices) else appender.takeEntries(short, &reader.dictionary, indices);
        } else if (count > 0) {
            const decoder = try reader.decoder(workspace);
            appender.readable_end = switch (decoder.*) {
                .dictionary => endOf(reader.dictionary.bytes) + dictionaries.slack,
                inline .plain_arrays, .delta_length => |arrays| endOf(arrays.bytes),
                .delta_prefix => std.math.maxInt(usize),
                else => 0,
            };
            try decoder.readArrays(&reader.dictionary, workspace, count, &appender);
        }
        appender.finish(offsets);
    }

    /// As `write`, but a dictionary entry is written only once, and each slot gets the index of its value.
    pub fn writeDistinct(self: *StringWriter, reader: *ChunkReader, workspace: *Workspace, mask: []const u8, count: usize, entries: *Lane, offsets: *Lane, bytes: *Lane) fault.Error!void {
        const present = bits.countSet(mask, count);
        const first: u32 = @intCast(offsets.size.items);
        var next = first;
        const indices = workspace.indices[0..present];
        if (present > 0 and reader.encoding.usesDictionary()) {
            const dictionary = &reader.dictionary;
            try (try reader.decoder(workspace)).dictionary.read(present, &workspace.indices);
            const known: []u32 = @ptrCast(try self.known.reserve(4 * dictionary.count));
            if (!self.is_known_cleared) @memset(known, 0);
            self.is_known_cleared = true;
            var appender: Appender = .init(bytes, &self.starts);
            for (indices) |*index| {
                const value = try dictionary.byteArray(index.*);
                if (known[index.*] == 0) {
                    try appender.take(value);
                    next += 1;
                    known[index.*] = next;
                }
                index.* = known[index.*] - 1;
            }
            appender.finish(offsets);
        } else {
            try self.append(reader, workspace, present, offsets, bytes);
            for (indices, first..) |*index, entry| index.* = @intCast(entry);
            next += @intCast(present);
        }
        @memcpy(try offsets.extendIndices(next - first), self.starts[0 .. next - first]);
        entries.size.count = next;
        kernels.expand(std.mem.asBytes(&workspace.indices), 4, mask, count, 0, try entries.extend(count));
    }
};

fn endOf(bytes: []const u8) usize {
    return @intFromPtr(bytes.ptr) + bytes.len;
}
