//! Brotli, with a lack of memory as an error. Its own one-call functions would report that as damage when decoding,
//! and call `exit` when encoding.
const std = @import("std");
const os = @import("../os/os.zig");

const Decoder = opaque {};
const Encoder = opaque {};
const Allocate = *const fn (*Heap, usize) callconv(.c) *anyopaque;
const Free = *const fn (*Heap, ?*anyopaque) callconv(.c) void;

extern fn BrotliDecoderCreateInstance(allocate: ?Allocate, free: ?Free, heap: ?*Heap) ?*Decoder;
extern fn BrotliDecoderDestroyInstance(decoder: *Decoder) void;
extern fn BrotliDecoderDecompressStream(
    decoder: *Decoder,
    in_left: *usize,
    in: *[*]const u8,
    out_left: *usize,
    out: *[*]u8,
    total: ?*usize,
) c_int;
extern fn BrotliDecoderGetErrorCode(decoder: *Decoder) c_int;
extern fn BrotliEncoderCreateInstance(allocate: Allocate, free: Free, heap: *Heap) *Encoder;
extern fn BrotliEncoderSetParameter(
    encoder: *Encoder,
    parameter: enum(c_int) { quality = 1, size_hint = 5 },
    value: u32,
) c_int;
extern fn BrotliEncoderCompressStream(
    encoder: *Encoder,
    operation: enum(c_int) { finish = 2 },
    in_left: *usize,
    in: *[*]const u8,
    out_left: *usize,
    out: *[*]u8,
    total: ?*usize,
) c_int;
extern fn BrotliEncoderIsFinished(encoder: *Encoder) c_int;

/// Returns whether `in` fills `out` exactly.
pub fn decompress(in: []const u8, out: []u8) error{OutOfMemory}!bool {
    const decoder = BrotliDecoderCreateInstance(null, null, null) orelse return error.OutOfMemory;
    defer BrotliDecoderDestroyInstance(decoder);
    var unread = in;
    var room = out;
    const success = 1;
    if (BrotliDecoderDecompressStream(decoder, &unread.len, &unread.ptr, &room.len, &room.ptr, null) == success) {
        return room.len == 0;
    }
    return switch (BrotliDecoderGetErrorCode(decoder)) {
        // BROTLI_DECODER_ERROR_ALLOC_*
        -30...-21 => error.OutOfMemory,
        else => false,
    };
}

/// Returns the compressed size, or 0 if memory ran out or `out` is too small.
pub fn compress(level: u32, in: []const u8, out: []u8) usize {
    var heap: Heap = .{};
    // The encoder owns nothing but these blocks, so this destroys it.
    defer while (heap.blocks.pop()) |block| std.c.free(block);
    return encodeOrEscape(&heap, level, in, out);
}

/// Zig does not know that `setJump` returns twice, so nothing here may be used after the second time.
noinline fn encodeOrEscape(heap: *Heap, level: u32, in: []const u8, out: []u8) usize {
    if (os.setJump(&heap.escape, null) != 0) return 0;
    var size: usize = undefined;
    // The result goes through this frame, which rules out a tail call: the frame must outlive the encoding.
    @call(.never_inline, encode, .{ heap, level, in, out, &size });
    return size;
}

fn encode(heap: *Heap, level: u32, in: []const u8, out: []u8, size: *volatile usize) void {
    const encoder = BrotliEncoderCreateInstance(Heap.allocate, Heap.free, heap);
    _ = BrotliEncoderSetParameter(encoder, .quality, level);
    _ = BrotliEncoderSetParameter(encoder, .size_hint, @intCast(in.len));
    var unread = in;
    var room = out;
    const is_accepted = BrotliEncoderCompressStream(
        encoder,
        .finish,
        &unread.len,
        &unread.ptr,
        &room.len,
        &room.ptr,
        null,
    ) != 0;
    size.* = if (is_accepted and BrotliEncoderIsFinished(encoder) != 0) out.len - room.len else 0;
}

/// The encoder's allocator. It never returns null, but jumps out of the encoder.
const Heap = struct {
    const Header = std.DoublyLinkedList.Node;

    blocks: std.DoublyLinkedList = .{},
    escape: os.JumpBuffer = undefined,

    fn allocate(heap: *Heap, size: usize) callconv(.c) *anyopaque {
        const block: [*]Header =
            @ptrCast(@alignCast(std.c.malloc(@sizeOf(Header) +| size) orelse os.longJump(&heap.escape, 1)));
        heap.blocks.append(&block[0]);
        return block + 1;
    }

    fn free(heap: *Heap, address: ?*anyopaque) callconv(.c) void {
        const block = @as([*]Header, @ptrCast(@alignCast(address orelse return))) - 1;
        heap.blocks.remove(&block[0]);
        std.c.free(block);
    }
};
