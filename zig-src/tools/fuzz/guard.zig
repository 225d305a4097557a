//! Memory that lies against an inaccessible page. What alignment leaves between the two is checked on release.
const std = @import("std");

const Pages = []align(std.heap.page_size_min) u8;

/// At least a page on any system.
const guard_size = 64 << 10;
/// Mappings of this size are reused, because a system call costs more than most cases.
const usual_size = 256 << 10;
pub const usual_largest = 256 << 20;
const canary = 0xa5;
const canary_size = 64;
const untouched: [canary_size]u8 = @splat(canary);

/// One allocation cannot touch both of its guards, so each case chooses.
pub var side: enum { start, end } = .end;
/// In some cases buffers keep this far from the guard, so that their alignment does not follow from their length.
pub var gap: usize = 0;
pub var largest: usize = usual_largest;
pub var allocations_in_use: usize = 0;
var spare: [1024]Pages = undefined;
var spare_count: usize = 0;

pub const Allocation = struct {
    pages: Pages,
    bytes: []u8,

    pub fn init(size: usize, alignment: usize) error{OutOfMemory}!Allocation {
        if (size > largest) return error.OutOfMemory;
        const pages = try acquire(@max(usual_size, std.mem.alignForward(usize, size + gap, guard_size)));
        const start = std.mem.alignBackward(usize, if (side == .start) gap else pages.len - size - gap, alignment);
        const allocation: Allocation = .{ .pages = pages, .bytes = pages[start..][0..size] };
        for (allocation.margins()) |margin| @memset(margin, canary);
        allocations_in_use += 1;
        return allocation;
    }

    pub fn release(self: Allocation) void {
        for (self.margins()) |margin| {
            if (!std.mem.startsWith(u8, &untouched, margin)) @panic("a write beside a buffer");
        }
        allocations_in_use -= 1;
        if (self.pages.len > usual_size or spare_count == spare.len) {
            return std.posix.munmap(@alignCast((self.pages.ptr - guard_size)[0 .. self.pages.len + 2 * guard_size]));
        }
        spare[spare_count] = self.pages;
        spare_count += 1;
    }

    fn margins(allocation: Allocation) [2][]u8 {
        const start = allocation.bytes.ptr - allocation.pages.ptr;
        const end = start + allocation.bytes.len;
        return .{
            allocation.pages[start -| canary_size..start],
            allocation.pages[end..@min(allocation.pages.len, end + canary_size)],
        };
    }
};

fn acquire(size: usize) error{OutOfMemory}!Pages {
    if (size == usual_size and spare_count > 0) {
        spare_count -= 1;
        return spare[spare_count];
    }
    const mapping = std.posix.mmap(
        null,
        size + 2 * guard_size,
        .{},
        .{ .TYPE = .PRIVATE, .ANONYMOUS = true },
        -1,
        0,
    ) catch return error.OutOfMemory;
    const pages: Pages = @alignCast(mapping[guard_size..][0..size]);
    return if (std.c.mprotect(pages.ptr, size, .{ .READ = true, .WRITE = true }) == 0) pages else error.OutOfMemory;
}
