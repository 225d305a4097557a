//! Compression, by our Snappy or by the libraries.
const Codec = @import("../format/chunk.zig").Codec;
const brotli = @import("brotli.zig");
const snappy = @import("snappy_compress.zig");

const ZstdContext = opaque {};
const Deflater = opaque {};

extern fn ZSTD_createCCtx() ?*ZstdContext;
extern fn ZSTD_freeCCtx(context: ?*ZstdContext) usize;
extern fn ZSTD_compressCCtx(
    context: *ZstdContext,
    out: [*]u8,
    capacity: usize,
    in: [*]const u8,
    length: usize,
    level: c_int,
) usize;
extern fn ZSTD_isError(result: usize) c_uint;
extern fn libdeflate_alloc_compressor(level: c_int) ?*Deflater;
extern fn libdeflate_free_compressor(deflater: ?*Deflater) void;
extern fn libdeflate_gzip_compress(
    deflater: *Deflater,
    in: [*]const u8,
    length: usize,
    out: [*]u8,
    capacity: usize,
) usize;
extern fn LZ4_compress_default(in: [*]const u8, out: [*]u8, length: c_int, capacity: c_int) c_int;
extern fn LZ4_compress_HC(in: [*]const u8, out: [*]u8, length: c_int, capacity: c_int, level: c_int) c_int;

/// Even once it has grown, a page's size fits the header's i32.
pub const longest_input = 1_800_000_000;

/// Room enough for any codec's output. Of them all, Snappy may grow its input the most.
pub fn bound(length: usize) usize {
    return snappy.bound(length) + 1024;
}

/// The other libraries take any level, and use the nearest that they have.
pub fn hasLevel(codec: Codec, level: i32) bool {
    return switch (codec) {
        .GZIP => level >= 0 and level <= 12,
        .BROTLI => level >= 0 and level <= 11,
        else => true,
    };
}

/// One thread's library contexts, made on first use.
pub const Compressor = struct {
    codec: Codec,
    level: i32,
    snappy: snappy.Compressor = .{},
    zstd: ?*ZstdContext = null,
    deflater: ?*Deflater = null,

    pub fn deinit(self: *Compressor) void {
        _ = ZSTD_freeCCtx(self.zstd);
        libdeflate_free_compressor(self.deflater);
    }

    /// Returns the compressed size. `out` holds `bound(in.len)` bytes, so the libraries fail only for lack of memory.
    /// `stride` is the size of each of the values that `in` ends with, or 0.
    pub fn compress(self: *Compressor, in: []const u8, stride: usize, out: []u8) error{OutOfMemory}!usize {
        if (self.codec == .UNCOMPRESSED) {
            @memcpy(out[0..in.len], in);
            return in.len;
        }
        const size: usize = switch (self.codec) {
            .SNAPPY => self.snappy.compress(in, stride, out),
            .GZIP => size: {
                if (self.deflater == null) self.deflater = libdeflate_alloc_compressor(self.level);
                break :size libdeflate_gzip_compress(
                    self.deflater orelse return error.OutOfMemory,
                    in.ptr,
                    in.len,
                    out.ptr,
                    out.len,
                );
            },
            .ZSTD => size: {
                if (self.zstd == null) self.zstd = ZSTD_createCCtx();
                const result = ZSTD_compressCCtx(
                    self.zstd orelse return error.OutOfMemory,
                    out.ptr,
                    out.len,
                    in.ptr,
                    in.len,
                    self.level,
                );
                break :size if (ZSTD_isError(result) != 0) 0 else result;
            },
            .BROTLI => brotli.compress(@intCast(self.level), in, out),
            .LZ4_RAW => @max(0, if (self.level <= 1)
                LZ4_compress_default(in.ptr, out.ptr, @intCast(in.len), @intCast(out.len))
            else
                LZ4_compress_HC(in.ptr, out.ptr, @intCast(in.len), @intCast(out.len), self.level)),
            else => unreachable,
        };
        return if (size == 0) error.OutOfMemory else size;
    }
};
