//! Backs a table's fresh buffers with huge pages. The first touch of 2 MiB in small pages costs about ten times as
//! much as in one huge page.
//!
//! Advice alone leaves out both ends of every buffer. Allocators put buffers side by side with a header before each, so
//! an aligned extent of 2 MiB is shared by two of them and already has a small page. The kernel can still collapse such
//! an extent into a huge page, which keeps its content.
const std = @import("std");
const abi = @import("../base/abi.zig");
const os = @import("../os/os.zig");
const memory = @import("memory.zig");

const extent_size = memory.huge_page_size;
/// Smaller buffers lie among the allocator's other objects.
const smallest_buffer = 64 << 10;
/// An allocator's header, and its padding to a whole page.
const largest_gap = 8 << 10;

const Range = struct {
    start: usize,
    end: usize,

    fn startsBefore(_: void, a: Range, b: Range) bool {
        return a.start < b.start;
    }
};

const SharedExtent = struct {
    address: usize,
    is_claimed: std.atomic.Value(bool) = .init(false),

    fn compareEnd(address: usize, extent: SharedExtent) std.math.Order {
        return if (extent.address + extent_size <= address) .gt else .lt;
    }
};

/// The buffers that one job is about to fill.
pub const Targets = struct {
    /// In the order of their addresses.
    shared_extents: []SharedExtent = &.{},

    pub fn init(arena: std.mem.Allocator, regions: []const abi.Region) error{OutOfMemory}!Targets {
        if (!os.has_huge_pages) return .{};
        var ranges: std.ArrayList(Range) = .empty;
        for (regions) |region| if (region.length >= smallest_buffer) {
            try ranges.append(arena, .{ .start = region.address, .end = region.address +| region.length });
        };
        std.sort.pdq(Range, ranges.items, {}, Range.startsBefore);
        var extents: std.ArrayList(SharedExtent) = .empty;
        var rest = ranges.items;
        while (rest.len > 0) {
            var count: usize = 1;
            while (count < rest.len and rest[count].start -| rest[count - 1].end <= largest_gap) count += 1;
            try adviseNeighbours(arena, rest[0..count], &extents);
            rest = rest[count..];
        }
        return .{ .shared_extents = extents.items };
    }

    fn adviseNeighbours(
        arena: std.mem.Allocator,
        neighbours: []const Range,
        extents: *std.ArrayList(SharedExtent),
    ) error{OutOfMemory}!void {
        const start = neighbours[0].start;
        const end = neighbours[neighbours.len - 1].end;
        memory.adviseHugePages(@as([*]u8, @ptrFromInt(start))[0 .. end - start]);
        for (neighbours[1..]) |range| {
            const address = std.mem.alignBackward(usize, range.start, extent_size);
            const is_listed = extents.items.len > 0 and extents.getLast().address == address;
            if (address >= start and address + extent_size <= end and !is_listed) {
                try extents.append(arena, .{ .address = address });
            }
        }
    }

    /// Call it just before `bytes` are filled, so that a read that fails early has not touched all its buffers.
    pub fn prepare(targets: Targets, bytes: []const u8) void {
        if (bytes.len == 0) return;
        const start = @intFromPtr(bytes.ptr);
        const first = std.sort.lowerBound(SharedExtent, targets.shared_extents, start, SharedExtent.compareEnd);
        for (targets.shared_extents[first..]) |*extent| {
            if (extent.address >= start + bytes.len) return;
            if (extent.is_claimed.swap(true, .monotonic) or !isPartlyFresh(extent.address) or !areAllowed()) continue;
            os.collapseToHugePages(extent.address, extent_size);
        }
    }
};

/// Whether some pages of an extent are resident, which keeps the rest small, and most are not.
fn isPartlyFresh(address: usize) bool {
    var states: [extent_size / memory.page_size]u8 = @splat(0);
    if (!os.readResidency(address, extent_size, &states)) return false;
    var resident: usize = 0;
    for (states) |state| resident += state & 1;
    return resident > 0 and resident * os.pageSize() < extent_size / 2;
}

var setting: std.atomic.Value(enum(u8) { unknown, allowed, forbidden }) = .init(.unknown);

/// Collapsing would override an administrator who has turned huge pages off.
fn areAllowed() bool {
    if (setting.load(.monotonic) == .unknown) {
        setting.store(if (os.areHugePagesEnabled()) .allowed else .forbidden, .monotonic);
    }
    return setting.load(.monotonic) == .allowed;
}

/// Whether a buffer seems to have been written before, by the page in its middle. Small ones are not worth asking
/// about.
pub fn isLargeAndResident(bytes: []u8) bool {
    if (!os.has_huge_pages or bytes.len < 1 << 20) return false;
    var state: [1]u8 = .{0};
    const page = std.mem.alignBackward(usize, @intFromPtr(bytes.ptr) + bytes.len / 2, os.pageSize());
    return os.readResidency(page, 1, &state) and state[0] & 1 == 1;
}
