//! Our Snappy decoder by itself, for measure.py to call.
const snappy = @import("snappy");

export fn decompress(block: [*]const u8, block_length: usize, out: [*]u8, out_length: usize) bool {
    snappy.decompress(block[0..block_length], "", out[0..out_length]) catch return false;
    return true;
}
