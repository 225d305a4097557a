//! A job's request while it is put together, and the damage that is done to requests.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const Case = @import("case.zig").Case;

pub const no_region: abi.Region = .{ .address = 0, .length = 0 };

pub fn regionOf(bytes: []const u8) abi.Region {
    return .{ .address = @intFromPtr(bytes.ptr), .length = bytes.len };
}

/// A list that gives up when it is full.
pub fn BoundedList(comptime T: type, comptime capacity: usize) type {
    return struct {
        storage: [capacity]T = undefined,
        count: usize = 0,

        pub fn add(self: *@This(), item: T) error{OutOfMemory}!void {
            if (self.count == capacity) return error.OutOfMemory;
            self.storage[self.count] = item;
            self.count += 1;
        }

        pub fn items(self: *@This()) []T {
            return self.storage[0..self.count];
        }
    };
}

var storage: [64 << 10]u8 align(8) = undefined;

/// Only one exists at a time, of whichever type.
pub fn RequestBytes(comptime Params: type) type {
    return struct {
        const Self = @This();

        params: *Params = @ptrCast(&storage),
        length: usize = @sizeOf(Params),

        /// The fields that are not given are zero.
        pub fn init(fields: anytype) Self {
            const self: Self = .{};
            self.params.* = std.mem.zeroInit(Params, fields);
            return self;
        }

        pub fn bytes(self: Self) []align(8) const u8 {
            return storage[0..self.length];
        }

        pub fn array(self: *Self, comptime T: type, items: []const T) error{OutOfMemory}!abi.Span {
            const start = std.mem.alignForward(usize, self.length, 8);
            const size = items.len * @sizeOf(T);
            if (start + size > storage.len) return error.OutOfMemory;
            @memcpy(storage[start..][0..size], std.mem.sliceAsBytes(items));
            self.length = start + size;
            return .{ .offset = @intCast(start), .count = @intCast(items.len) };
        }

        pub fn strings(self: *Self, items: []const []const u8) error{OutOfMemory}!abi.Strings {
            var content: BoundedList(u8, 4096) = .{};
            var ends: BoundedList(u32, 256) = .{};
            for (items) |item| {
                for (item) |byte| try content.add(byte);
                try ends.add(@intCast(content.count));
            }
            return .{ .bytes = try self.array(u8, content.items()), .ends = try self.array(u32, ends.items()) };
        }
    };
}

/// Changes one field. A region still lies in memory of its own, and an enum keeps a value that has a name, because
/// JavaScript's encoder cannot make any other, and nothing could check an address.
pub fn damage(case: *Case, value: anytype) error{OutOfMemory}!void {
    const T = @TypeOf(value.*);
    if (T == abi.Region) return damageRegion(case, value);
    if (T == abi.Span) return damageSpan(case, value);
    switch (@typeInfo(T)) {
        .bool => value.* = !value.*,
        .@"enum" => |info| if (info.is_exhaustive) {
            value.* = case.random.enumValue(T);
        },
        .int => |info| {
            const Unsigned = std.meta.Int(.unsigned, info.bits);
            value.* = @bitCast(@as(Unsigned, @truncate(case.otherThan(@as(Unsigned, @bitCast(value.*)), 0))));
        },
        .@"struct" => |info| {
            const chosen = case.below(info.fields.len);
            inline for (info.fields, 0..) |field, i| if (i == chosen) try damage(case, &@field(value, field.name));
        },
        else => comptime unreachable,
    }
}

/// A span that moved within the request would make addresses and enums of other bytes.
fn damageSpan(case: *Case, span: *abi.Span) void {
    switch (case.below(4)) {
        0 => span.offset = case.pick(u32, &.{ storage.len + 8, 1 << 31, abi.none }),
        1 => span.count = case.pick(u32, &.{ storage.len + 8, 1 << 31, abi.none }),
        else => span.count -|= @intCast(1 + case.below(2)),
    }
}

fn damageRegion(case: *Case, region: *abi.Region) error{OutOfMemory}!void {
    const old = region.bytes();
    const length = switch (case.below(6)) {
        0 => old.len -| case.pick(usize, &.{ 1, 4, 8 }),
        1 => case.pick(usize, &.{ 0, 1, case.below(old.len + 1) }),
        else => old.len,
    };
    const bytes = try case.guarded(u8, length);
    if (length > old.len) case.random.bytes(bytes) else @memcpy(bytes, old[0..length]);
    region.* = regionOf(bytes);
    if (length != old.len or length == 0) return;
    const words = std.mem.bytesAsSlice(u32, bytes[0 .. length - length % 4]);
    if (words.len == 0 or case.oneIn(4)) {
        bytes[case.below(length)] ^= @as(u8, 1) << case.random.int(u3);
    } else try damage(case, &words[case.below(words.len)]);
}
