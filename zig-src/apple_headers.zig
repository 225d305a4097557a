//! The root of tools/apple_headers.zig, which imports files outside its folder.
comptime {
    _ = @import("tools/apple_headers.zig");
}
