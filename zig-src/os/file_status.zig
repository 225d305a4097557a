//! What the library needs to know about an open file.

pub const Identity = struct { device: [2]u32, inode: u64 };

pub const FileStatus = struct {
    identity: Identity,
    /// Seconds and nanoseconds.
    modified: [2]i64,
    size: u64,
    kind: enum { regular, directory, other },
    /// What uncached reads need of offsets and addresses: 0 if the file system has none, null if it does not say.
    direct_alignment: ?u32,
};
