//! A job's part of a remote file: the ranges that it asks JavaScript to fetch, and those that it was given.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const Range = @import("../base/ranges.zig").Range;
const os = @import("../os/os.zig");

pub const RemoteBuffers = struct {
    fetch_ranges: std.ArrayList(abi.FetchRange) = .empty,
    /// In file order, none overlapping.
    fetched: std.ArrayList(abi.FetchedRegion) = .empty,

    pub fn deinit(remote: *RemoteBuffers) void {
        remote.fetch_ranges.deinit(os.allocator);
        remote.fetched.deinit(os.allocator);
    }

    pub fn require(remote: *RemoteBuffers, range: Range) error{OutOfMemory}!void {
        _ = try remote.request(range, 0);
    }

    /// Returns the range's length, or 0 if it ends before it starts.
    pub fn request(remote: *RemoteBuffers, range: Range, priority: u8) error{OutOfMemory}!u64 {
        if (range.start >= range.end) return 0;
        try remote.fetch_ranges.append(os.allocator, .{ .start = range.start, .end = range.end, .priority = priority });
        return range.length();
    }

    /// Takes over the ranges of an earlier job, as prefetches. JavaScript then keeps their bytes until this job knows
    /// what it needs.
    pub fn takeOverRanges(remote: *RemoteBuffers, earlier: *RemoteBuffers) void {
        std.mem.swap(std.ArrayList(abi.FetchRange), &remote.fetch_ranges, &earlier.fetch_ranges);
        for (remote.fetch_ranges.items) |*range| range.priority = @max(range.priority, 1);
    }

    /// The earlier ranges are forgotten.
    pub fn push(remote: *RemoteBuffers, fetched: []align(1) const abi.FetchedRegion) error{OutOfMemory}!void {
        remote.fetched.clearRetainingCapacity();
        try remote.fetched.appendUnalignedSlice(os.allocator, fetched);
    }

    /// From `offset` to the end of its fetched range. Empty where none holds it.
    pub fn bytesAt(remote: *const RemoteBuffers, offset: u64) []const u8 {
        const after = std.sort.partitionPoint(abi.FetchedRegion, remote.fetched.items, offset, startsBy);
        if (after == 0) return "";
        const part = remote.fetched.items[after - 1];
        return part.region.bytes()[@min(offset - part.offset, part.region.length)..];
    }

    fn startsBy(offset: u64, part: abi.FetchedRegion) bool {
        return part.offset <= offset;
    }

    /// How many of `most` bytes from `offset` on are here.
    pub fn held(remote: *const RemoteBuffers, offset: u64, most: u64) u64 {
        var count: u64 = 0;
        while (count < most) {
            const length = remote.bytesAt(offset + count).len;
            if (length == 0) break;
            count += length;
        }
        return @min(count, most);
    }

    /// A job that can start its work again catches the error, and asks for what `missed` names.
    pub fn read(remote: *const RemoteBuffers, offset: u64, out: []u8) errors.Error!void {
        var done: usize = 0;
        while (done < out.len) {
            const bytes = remote.bytesAt(offset + done);
            if (bytes.len == 0) return miss(.{ .start = offset, .end = offset + out.len });
            const count = @min(bytes.len, out.len - done);
            @memcpy(out[done..][0..count], bytes[0..count]);
            done += count;
        }
    }
};

pub fn miss(range: Range) error{Raised} {
    defer errors.current.missed = range;
    return errors.raise(
        .IO,
        "bytes {d} to {d} are needed, and were not fetched; download the file and read that",
        .{ range.start, range.end },
    );
}

/// The range whose absence caused an error, if that was the cause.
pub fn missed(err: errors.Error) ?Range {
    return errors.describe(err).missed;
}

test "reads cross neighbouring fetched ranges, and name the range that is missing" {
    var remote: RemoteBuffers = .{};
    defer remote.deinit();
    const text = "abcdefgh";
    const fetched = [_]abi.FetchedRegion{
        .{ .offset = 10, .region = .{ .address = @intFromPtr(text), .length = 3 } },
        .{ .offset = 13, .region = .{ .address = @intFromPtr(text) + 5, .length = 3 } },
    };
    try remote.push(&fetched);
    var out: [4]u8 = undefined;
    try remote.read(11, &out);
    try std.testing.expectEqualStrings("bcfg", &out);
    try std.testing.expectEqual(5, remote.held(11, 100));
    try std.testing.expectEqual(0, remote.held(9, 100));
    try errors.expect(.IO, "bytes 13 to 17", remote.read(13, &out));
    try std.testing.expectEqual(Range{ .start = 13, .end = 17 }, missed(error.Raised));
}
