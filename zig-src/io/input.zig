//! Reading for one task. An `Input` counts bytes and holds the read-ahead. Each reader has a `ReadBuffer` of its own.
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const kernels = @import("../kernels/dispatch.zig");
const memory = @import("../memory/memory.zig");
const Access = @import("access.zig").Access;
const ReadAhead = @import("read_ahead.zig").ReadAhead;

/// Where the values being read go: into scratch memory, or into the caller's array.
pub const Destination = enum {
    scratch,
    target,
    /// Too large for the cache, so copies into it should bypass that.
    large_target,

    pub fn ofTarget(size: u64) Destination {
        return if (size >= 32 << 20) .large_target else .target;
    }

    pub fn copy(destination: Destination, bytes: []const u8, out: []u8) void {
        if (destination == .large_target) kernels.stream(bytes, out) else @memcpy(out, bytes);
    }
};

pub const Input = struct {
    access: *Access,
    counters: abi.Counters = .{},
    ahead: ?ReadAhead = null,
    destination: Destination = .scratch,
    /// Reads only the values that are needed now. With thousands of open readers, buffering would take too much memory.
    is_unbuffered: bool = false,
    /// Views may point into a remote file's fetched bytes. JavaScript reuses those once the job has stopped, so no
    /// reader may be within a page by then.
    borrows_fetched: bool = false,

    pub fn deinit(input: *Input) void {
        if (input.ahead) |*ahead| ahead.deinit();
    }

    pub fn read(input: *Input, offset: u64, out: []u8) errors.Error!void {
        _ = try input.fill(offset, out, .scratch);
    }

    /// Reads values that need no decoding to their destination.
    pub fn readValues(input: *Input, offset: u64, out: []u8) errors.Error!void {
        input.countDirect(out.len - try input.fill(offset, out, input.destination));
    }

    pub fn countDirect(input: *Input, length: usize) void {
        if (input.destination != .scratch) input.counters.bytes_direct += length;
    }

    /// Returns how many of the bytes came through the read-ahead's buffers.
    fn fill(input: *Input, offset: u64, out: []u8, destination: Destination) errors.Error!usize {
        if (input.access.bytes) |bytes| {
            input.counters.bytes_read += out.len;
            destination.copy(bytes[offset..][0..out.len], out);
            return 0;
        }
        var done: usize = 0;
        if (input.ahead) |*ahead| while (done < out.len) {
            const bytes = try ahead.bytesAt(offset + done) orelse break;
            const count = @min(bytes.len, out.len - done);
            destination.copy(bytes[0..count], out[done..][0..count]);
            done += count;
        };
        try input.access.read(offset + done, out[done..], &input.counters);
        return done;
    }
};

pub const ReadBuffer = struct {
    buffer: memory.Buffer = .{},
    offset: u64 = 0,
    length: usize = 0,

    pub fn deinit(read_buffer: *ReadBuffer) void {
        read_buffer.buffer.release();
    }

    /// Gives the memory of part of the latest view back to the system, unless that is the caller's or a mapping.
    pub fn discard(read_buffer: *ReadBuffer, part: []const u8) void {
        const start = @intFromPtr(part.ptr) -% @intFromPtr(read_buffer.buffer.bytes.ptr);
        if (start >= read_buffer.buffer.bytes.len) return;
        memory.discard(read_buffer.buffer.bytes[start..][0..part.len]);
        read_buffer.length = 0;
    }

    /// At least `needed` bytes from `offset`, valid until the next call. If it has to read, it reads `wanted` bytes.
    /// Both must lie within the file.
    pub fn view(
        read_buffer: *ReadBuffer,
        input: *Input,
        offset: u64,
        needed: usize,
        wanted: usize,
    ) errors.Error![]const u8 {
        const held_end = read_buffer.offset + read_buffer.length;
        const held = if (offset >= read_buffer.offset and offset <= held_end) held_end - offset else 0;
        if (input.access.bytes) |bytes| {
            input.counters.bytes_read += needed -| held;
            read_buffer.* = .{ .buffer = read_buffer.buffer, .offset = offset, .length = @max(needed, held) };
            return bytes[offset..][0..needed];
        }
        if (input.borrows_fetched) if (input.access.remote) |remote| {
            const bytes = remote.bytesAt(offset);
            if (bytes.len >= needed) return bytes[0..@min(bytes.len, @max(needed, wanted))];
        };
        const kept = read_buffer.buffer.bytes[read_buffer.length - held .. read_buffer.length];
        if (held >= needed) return kept;

        const size = @max(needed, input.access.readable(offset, wanted));
        @memmove(read_buffer.buffer.bytes[0..held], kept);
        read_buffer.length = 0;
        const bytes = try read_buffer.buffer.reserveKeeping(size, held);
        try input.read(offset + held, bytes[held..]);
        read_buffer.offset = offset;
        read_buffer.length = size;
        return bytes;
    }
};
