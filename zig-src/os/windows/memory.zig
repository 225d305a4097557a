//! Pages of memory on Windows. os.zig says what each call must do.
const std = @import("std");
const api = @import("api.zig");
const Mutex = @import("threads.zig").Mutex;

const commit = 0x1000;
const reserve = 0x2000;
const decommit = 0x4000;
const release = 0x8000;
const reset = 0x8_0000;
const no_access = 1;
const read_write = 4;

/// Two threads that unmap the last parts of an allocation could both find it unused. The second would then release
/// whatever a third thread had been given at that address in between.
var unmapping: Mutex = .{};

pub fn pageSize() usize {
    return std.heap.pageSize();
}

pub fn mapMemory(size: usize) ?[]align(64) u8 {
    return (api.VirtualAlloc(0, size, reserve | commit, read_write) orelse return null)[0..size];
}

/// Windows releases only whole allocations, and `pages` may be part of one or span several. So their memory is given
/// back at once, and an allocation's addresses when none of its pages is left.
pub fn unmap(pages: []const u8) void {
    unmapping.lock();
    defer unmapping.unlock();
    var address = @intFromPtr(pages.ptr);
    const end = address + pages.len;
    while (address < end) {
        const region = query(address) orelse return;
        const size = @min(region.size, end - address);
        _ = api.VirtualFree(address, size, decommit);
        if (isUnused(region.allocation)) _ = api.VirtualFree(region.allocation, 0, release);
        address += size;
    }
}

fn isUnused(allocation: usize) bool {
    const first = query(allocation) orelse return false;
    if (first.state != reserve) return false;
    const next = query(allocation + first.size) orelse return true;
    return next.state != commit or next.allocation != allocation;
}

/// The run of like pages from `address` on. It never leaves its allocation.
fn query(address: usize) ?api.MemoryInformation {
    var region: api.MemoryInformation = undefined;
    return if (api.VirtualQuery(address, &region, @sizeOf(api.MemoryInformation)) == 0) null else region;
}

pub fn forbidAccess(pages: []u8) bool {
    var previous: u32 = undefined;
    return api.VirtualProtect(@intFromPtr(pages.ptr), pages.len, no_access, &previous) != 0;
}

pub fn discardPages(address: usize, length: usize) void {
    // Unlocking pages that are not locked takes them out of the working set.
    if (api.VirtualAlloc(address, length, reset, read_write) != null) _ = api.VirtualUnlock(address, length);
}

test "an allocation is released once all its parts are unmapped, in any order" {
    const part = 64 << 10;
    const bytes = mapMemory(3 * part).?;
    const free = 0x1_0000;
    for ([_]usize{ 1, 0 }) |index| unmap(bytes[index * part ..][0..part]);
    try std.testing.expectEqual(reserve, query(@intFromPtr(bytes.ptr)).?.state);
    bytes[2 * part] = 1;
    unmap(bytes[2 * part ..]);
    try std.testing.expectEqual(free, query(@intFromPtr(bytes.ptr)).?.state);
}
