//! Counts the C heap's allocations, those of the compression libraries too, by standing in front of glibc's allocator.
extern "c" fn __libc_malloc(size: usize) ?*anyopaque;
extern "c" fn __libc_calloc(count: usize, size: usize) ?*anyopaque;
extern "c" fn __libc_realloc(allocation: ?*anyopaque, size: usize) ?*anyopaque;
extern "c" fn __libc_memalign(alignment: usize, size: usize) ?*anyopaque;
extern "c" fn __libc_free(allocation: ?*anyopaque) void;

var allocations: isize = 0;

/// Volatile, because the optimizer assumes that `malloc` changes nothing of ours.
pub fn allocationsInUse() isize {
    return @as(*volatile isize, &allocations).*;
}

fn counted(allocation: ?*anyopaque) ?*anyopaque {
    allocations += @intFromBool(allocation != null);
    return allocation;
}

export fn malloc(size: usize) ?*anyopaque {
    return counted(__libc_malloc(size));
}

export fn calloc(count: usize, size: usize) ?*anyopaque {
    return counted(__libc_calloc(count, size));
}

export fn realloc(allocation: ?*anyopaque, size: usize) ?*anyopaque {
    return if (allocation == null) counted(__libc_malloc(size)) else __libc_realloc(allocation, size);
}

export fn posix_memalign(out: *?*anyopaque, alignment: usize, size: usize) c_int {
    out.* = counted(__libc_memalign(alignment, size)) orelse return @intFromEnum(@import("std").c.E.NOMEM);
    return 0;
}

export fn free(allocation: ?*anyopaque) void {
    allocations -= @intFromBool(allocation != null);
    __libc_free(allocation);
}
