//! Finds and checks the metadata of every column chunk that a read needs. Decoding a footer entry takes as long as
//! copying a few kilobytes, so the threads share the work for a wide read, in parts. No page is read until all parts
//! have ended.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const ChunkMetadata = @import("../column/chunk_metadata.zig").ChunkMetadata;
const Footer = @import("../format/footer.zig").Footer;
const ChunkFinder = @import("chunk_finder.zig").ChunkFinder;
const File = @import("file.zig").File;
const RowGroupSelection = @import("row_selection.zig").RowGroupSelection;
const SavedReaders = @import("saved_readers.zig").SavedReaders;

/// Decoding this many entries takes longer than waking a thread.
const chunks_per_part = 384;

pub const ChunkLoader = struct {
    file: *File,
    footer: Footer,
    params: *const abi.ReadRequest,
    selections: []const RowGroupSelection,
    /// The previous batch's readers, which continue in the first selection. May be empty.
    resumed: *const SavedReaders,
    /// For each selection in order, one for each of the request's columns.
    chunks: []ChunkMetadata,

    /// Room for `chunks`. `alloc` would fill it in a safe build, and so take all its page faults on one thread.
    pub fn allocate(arena: std.mem.Allocator, count: usize) error{OutOfMemory}![]ChunkMetadata {
        if (count == 0) return &.{};
        const size = std.math.mul(usize, count, @sizeOf(ChunkMetadata)) catch return error.OutOfMemory;
        const bytes = arena.rawAlloc(size, .of(ChunkMetadata), @returnAddress()) orelse return error.OutOfMemory;
        return @ptrCast(@alignCast(bytes[0..size]));
    }

    pub fn partCount(loader: ChunkLoader) usize {
        return (loader.chunks.len + chunks_per_part - 1) / chunks_per_part;
    }

    /// `sink` gives each column's leaf. What was read of an index is added to `counters`.
    pub fn run(loader: ChunkLoader, part: usize, sink: anytype, counters: *abi.Counters) errors.Error!void {
        var finder: ChunkFinder = .init(loader.file, loader.footer, loader.params.io.page_size_limit);
        defer finder.deinit(counters);
        const columns = loader.params.leaves.count;
        const first = part * chunks_per_part;
        for (loader.chunks[first..@min(first + chunks_per_part, loader.chunks.len)], first..) |*chunk, i| {
            const selection = loader.selections[i / columns];
            // A resumed reader already has the metadata. With a mask, though, that depends on the selected rows too.
            const reader = if (i < columns and selection.mask() == null) loader.resumed.peek(i) else null;
            chunk.* = if (reader) |known|
                known.pages.chunk
            else
                try finder.findFor(selection, sink.leafOf(i % columns), loader.params.uses_page_index);
        }
    }
};
