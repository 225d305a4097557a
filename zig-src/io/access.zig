//! How one job reads a source: through the back end that it asked for, or with pread once the system has refused that.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const memory = @import("../memory/memory.zig");
const os = @import("../os/os.zig");
const RemoteBuffers = @import("remote_buffers.zig").RemoteBuffers;
const sources = @import("source.zig");

/// For file systems that do not say what O_DIRECT needs. No common device has larger sectors.
const default_alignment = 4096;
const bounce_size = 1 << 20;

pub const Access = struct {
    source: *sources.Source,
    backend: abi.Backend = .pread,
    /// The whole file, where it is in memory or mapped.
    bytes: ?[]const u8 = null,
    /// Where the file is remote.
    remote: ?*const RemoteBuffers = null,
    direct_descriptor: ?os.Descriptor = null,
    alignment: usize = 1,
    fallback_errno: std.atomic.Value(u32) = .init(0),
    is_direct_refused: std.atomic.Value(bool) = .init(false),

    /// `remote` holds the job's fetched bytes. It may be null only if the source cannot be remote.
    pub fn init(source: *sources.Source, backend: abi.Backend, remote: ?*const RemoteBuffers) errors.Error!Access {
        const descriptor = source.descriptor orelse
            return .{ .source = source, .bytes = source.bytes, .remote = if (source.bytes == null) remote.? else null };
        var access: Access = .{ .source = source, .backend = backend };
        if (!os.has_io_uring and access.usesRing()) access.refuse(.NOSYS);
        switch (backend) {
            .pread, .io_uring => {},
            .mmap => {
                // Touching a mapping beyond the end of its file kills the process.
                if ((try os.status(descriptor)).size < source.size) return sources.shrunk();
                access.bytes = source.map();
                if (access.bytes == null) access.refuse(os.errno());
            },
            .io_uring_odirect => access.openDirect(descriptor),
        }
        return access;
    }

    fn openDirect(access: *Access, descriptor: os.Descriptor) void {
        const alignment = access.source.direct_alignment orelse default_alignment;
        if (alignment == 0 or !std.math.isPowerOfTwo(alignment)) return access.refuse(.INVAL);
        access.direct_descriptor = os.reopen(descriptor, true) orelse return access.refuse(os.errno());
        access.alignment = alignment;
    }

    pub fn deinit(access: *Access) void {
        if (access.direct_descriptor) |descriptor| os.close(descriptor);
    }

    pub fn refuse(access: *Access, cause: os.Errno) void {
        _ = access.fallback_errno.cmpxchgStrong(0, @intFromEnum(cause), .monotonic, .monotonic);
    }

    pub fn effectiveBackend(access: *const Access) abi.Backend {
        return if (access.fallback_errno.load(.monotonic) == 0) access.backend else .pread;
    }

    pub fn usesRing(access: *const Access) bool {
        return switch (access.effectiveBackend()) {
            .io_uring, .io_uring_odirect => true,
            .pread, .mmap => false,
        };
    }

    /// Whether reads pass the page cache by. A system that has no io_uring still makes them, one at a time.
    pub fn isDirect(access: *const Access) bool {
        if (os.has_io_uring) return access.effectiveBackend() == .io_uring_odirect;
        return access.direct_descriptor != null and !access.is_direct_refused.load(.monotonic);
    }

    fn refuseDirect(access: *Access, cause: os.Errno) void {
        access.refuse(cause);
        access.is_direct_refused.store(true, .monotonic);
    }

    pub fn report(access: *const Access, status: *abi.Status) void {
        status.backend = access.effectiveBackend();
        status.fallback_errno = access.fallback_errno.load(.monotonic);
    }

    /// Room for `size` bytes at an address that the back end accepts.
    pub fn alignedScratch(access: *const Access, buffer: *memory.Buffer, size: usize) error{OutOfMemory}![]u8 {
        const spare = if (access.alignment > memory.page_size) access.alignment else 0;
        const bytes = try if (access.direct_descriptor == null)
            buffer.reserve(size)
        else
            buffer.reserveForDirectIo(size + spare);
        return bytes[std.mem.alignPointerOffset(bytes.ptr, access.alignment).?..][0..size];
    }

    /// How many of `most` bytes from `offset` on can be read without being fetched.
    pub fn readable(access: *const Access, offset: u64, most: u64) u64 {
        return if (access.remote) |remote| remote.held(offset, most) else most;
    }

    /// Fills `out`, and waits for it. The range must lie within the source's size.
    pub fn read(access: *Access, offset: u64, out: []u8, counters: *abi.Counters) errors.Error!void {
        if (out.len == 0) return;
        // JavaScript counts what it fetches.
        if (access.remote) |remote| return remote.read(offset, out);
        counters.requests += 1;
        counters.bytes_read += out.len;
        if (access.bytes) |bytes| return @memmove(out, bytes[offset..][0..out.len]);
        if (access.isDirect() and try access.readDirect(offset, out)) return;
        const count = os.readAt(access.source.descriptor.?, offset, out) orelse
            return os.ioError("read the file", os.errno());
        if (count < out.len) return sources.shrunk();
    }

    /// Returns false if the file system refuses, which some do at the first read and not on opening.
    fn readDirect(access: *Access, offset: u64, out: []u8) errors.Error!bool {
        var bounce: memory.Buffer = .{};
        defer bounce.release();
        var done: usize = 0;
        while (done < out.len) {
            const lead = (offset + done) % access.alignment;
            const size = std.mem.alignForward(usize, @min(lead + out.len - done, bounce_size), access.alignment);
            const scratch = try access.alignedScratch(&bounce, size);
            const count = os.readOnceAt(access.direct_descriptor.?, offset + done - lead, scratch) orelse {
                access.refuseDirect(os.errno());
                return false;
            };
            // Either the file has shrunk, or a short read left an offset that O_DIRECT cannot go on from.
            if (count <= lead) {
                if ((try os.status(access.direct_descriptor.?)).size < offset + out.len) return sources.shrunk();
                access.refuseDirect(.INVAL);
                return false;
            }
            const useful = @min(count - lead, out.len - done);
            @memcpy(out[done..][0..useful], scratch[lead..][0..useful]);
            done += useful;
        }
        return true;
    }
};
