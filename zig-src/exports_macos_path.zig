//! The library's root with `-Dmacos-path`: it runs on Linux, through the code that macOS uses.
const exports = @import("exports.zig");

pub const takes_macos_path = true;
pub const std_options = exports.std_options;
pub const panic = exports.panic;

comptime {
    _ = exports;
}
