//! What macos.zig uses that Linux lacks. tools/apple_headers.zig compares it with Apple's headers.
const std = @import("std");
const c = std.c;

/// It must be declared as variadic: on arm64, Apple passes such arguments on the stack and not in registers.
pub const fcntl = c.fcntl;
pub const F = c.F;
pub const Advice = extern struct { offset: i64, count: c_int };
/// What F_GETPATH may write.
pub const path_size = 1024;
/// On x86-64 this is `fstat$INODE64`. The plain name there fills an older struct.
pub const fstat = c.fstat;
pub const Stat = c.Stat;

pub extern "c" fn pthread_main_np() c_int;
pub extern "c" fn pthread_cond_timedwait_relative_np(*c.pthread_cond_t, *c.pthread_mutex_t, *const c.timespec) c.E;
pub extern "c" fn getpagesize() c_int;

pub fn pageSize() usize {
    return @intCast(getpagesize());
}
