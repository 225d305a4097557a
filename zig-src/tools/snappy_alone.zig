//! Our Snappy decoder by itself, for bench/snappy/measure.py to call.
const snappy = @import("../codec/snappy.zig");
const kernels = @import("../kernels/dispatch.zig");

export fn select_tier(limit: u32) void {
    _ = kernels.useTier(@enumFromInt(limit));
}

export fn decompress(block: [*]const u8, block_length: usize, out: [*]u8, out_length: usize) bool {
    snappy.decompress(block[0..block_length], "", out[0..out_length]) catch return false;
    return true;
}
