//! The bytes of one file: behind a descriptor of our own, in the caller's memory, or where only JavaScript can fetch
//! them.
const std = @import("std");
const errors = @import("../base/errors.zig");
const os = @import("../os/os.zig");

pub const Source = struct {
    references: std.atomic.Value(usize) = .init(1),
    /// Null for bytes in memory, and for a remote file.
    descriptor: ?os.Descriptor = null,
    size: u64,
    /// A hash of the file's device, inode and modification time when it was opened. 0 without a descriptor.
    version: u64 = 0,
    direct_alignment: ?u32 = null,
    mutex: os.Mutex = .{},
    /// The caller's bytes, or the file's mapping once a read has asked for one.
    bytes: ?[]const u8 = null,

    pub fn fromBytes(bytes: []const u8) errors.Error!*Source {
        const source = try os.allocator.create(Source);
        source.* = .{ .size = bytes.len, .bytes = bytes };
        return source;
    }

    pub fn fromRemote(size: u64) errors.Error!*Source {
        const source = try os.allocator.create(Source);
        source.* = .{ .size = size };
        return source;
    }

    pub fn fromPath(path: [*:0]const u8) errors.Error!*Source {
        const descriptor = os.openForReading(path) orelse return os.ioError("open the file", os.errno());
        return adopt(descriptor);
    }

    /// Duplicates the descriptor, so that the caller's closing it cannot turn our reads to another file.
    pub fn fromDescriptor(descriptor: os.Descriptor, identity: ?os.Identity) errors.Error!*Source {
        const copy = if (os.isDirect(descriptor)) os.reopen(descriptor, false) else os.duplicate(descriptor);
        const own = copy orelse return os.ioError("use the file descriptor", os.errno());
        const source = try adopt(own);
        errdefer source.release();
        if (!std.meta.eql(identity, (try os.status(own)).identity)) {
            return errors.raise(.IO, "the file descriptor was closed before the call had finished (EBADF)", .{});
        }
        return source;
    }

    fn adopt(descriptor: os.Descriptor) errors.Error!*Source {
        errdefer os.close(descriptor);
        const status = try os.status(descriptor);
        switch (status.kind) {
            .regular => {},
            .directory => {
                const message = "this is a directory, not a file (EISDIR); `openDataset` opens a folder of files";
                return errors.raise(.IO, message, .{});
            },
            .other => return errors.raise(
                .IO,
                "this is not a regular file; Parquet is read from its end, " ++
                    "so read a stream into memory and pass the bytes",
                .{},
            ),
        }
        const source = try os.allocator.create(Source);
        var version: std.hash.Wyhash = .init(0);
        std.hash.autoHash(&version, .{ status.identity, status.modified });
        source.* = .{
            .descriptor = descriptor,
            .size = status.size,
            .version = version.final(),
            .direct_alignment = status.direct_alignment,
        };
        return source;
    }

    pub fn retain(source: *Source) *Source {
        _ = source.references.fetchAdd(1, .monotonic);
        return source;
    }

    pub fn release(source: *Source) void {
        if (source.references.fetchSub(1, .acq_rel) > 1) return;
        if (source.descriptor) |descriptor| {
            if (source.bytes) |mapping| os.unmapFile(mapping);
            os.close(descriptor);
        }
        os.allocator.destroy(source);
    }

    /// Maps the file on first use, and keeps the mapping. Returns null with errno set on failure.
    pub fn map(source: *Source) ?[]const u8 {
        source.mutex.lock();
        defer source.mutex.unlock();
        if (source.size == 0) return "";
        if (source.bytes == null) source.bytes = os.mapFile(source.descriptor.?, source.size);
        return source.bytes;
    }
};

pub fn shrunk() error{Raised} {
    return errors.raise(
        .IO,
        "the file has become shorter since it was opened; open it again once it is completely written",
        .{},
    );
}
