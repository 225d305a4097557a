//! Transposes into memory whose lines lie far apart. A subtile goes through staging that stays in the cache,
//! so that each line is then written in one run.
const errors = @import("../base/errors.zig");
const Destination = @import("../io/input.zig").Destination;
const kernels = @import("../kernels/dispatch.zig");
const memory = @import("../memory/memory.zig");

/// The size for a tile, which should stay in the second-level cache.
pub const tile_bytes = 768 << 10;
const run_bytes = 2048;
/// Few enough that short runs stay in the first-level cache, and long ones in the second.
const subtile_length = 112;
const cache_line = 64;

/// Lines a power of two apart would compete for the same few cache sets.
pub fn paddedStride(bytes: usize) usize {
    return (bytes + cache_line - 1) / cache_line * cache_line | cache_line;
}

/// `lines` lines of `length` items each.
pub const Tile = struct { bytes: [*]const u8, stride: usize, lines: usize, length: usize, width: usize };

/// Lines that follow each other at a constant distance.
pub const EvenLines = struct {
    first: [*]u8,
    stride: usize,

    pub fn line(lines: EvenLines, index: usize) [*]u8 {
        return lines.first + index * lines.stride;
    }
};

/// Item `i` of each of the tile's lines goes, in order, to `out.line(i)`.
pub fn transpose(tile: Tile, out: anytype, destination: Destination, staging_buffer: *memory.Buffer) errors.Error!void {
    const width = tile.width;
    if (@TypeOf(out) == EvenLines and tile.lines * width < cache_line) {
        return kernels.transpose(width, tile.bytes, tile.stride, tile.lines, tile.length, out.first, out.stride);
    }
    const subtile_lines = @min(tile.lines, run_bytes / width);
    const stride = paddedStride(subtile_lines * width);
    const staging = try staging_buffer.reserve(subtile_length * stride);
    var item: usize = 0;
    while (item < tile.length) : (item += subtile_length) {
        const length = @min(tile.length - item, subtile_length);
        var line: usize = 0;
        while (line < tile.lines) : (line += subtile_lines) {
            const lines = @min(tile.lines - line, subtile_lines);
            kernels.transpose(
                width,
                tile.bytes + line * tile.stride + item * width,
                tile.stride,
                lines,
                length,
                staging.ptr,
                stride,
            );
            if (@TypeOf(out) == EvenLines and destination == .large_target) {
                kernels.streamRows(
                    staging.ptr,
                    stride,
                    length,
                    lines * width,
                    out.line(item) + line * width,
                    out.stride,
                );
            } else for (0..length) |i| {
                destination.copy(
                    staging[i * stride ..][0 .. lines * width],
                    out.line(item + i)[line * width ..][0 .. lines * width],
                );
            }
        }
    }
}
