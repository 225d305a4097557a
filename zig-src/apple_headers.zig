//! The root for compiling os/macos/header_check.zig, which imports files outside its folder.
comptime {
    _ = @import("os/macos/header_check.zig");
}
