//! A reader for each column, stopped within one row group. They let a batch go on where the one before it ended.
const abi = @import("../abi.zig");
const os = @import("../io/os.zig");
const ChunkReader = @import("chunk_reader.zig").ChunkReader;

pub const Positions = struct {
    row_group: u32 = 0,
    readers: []?*ChunkReader = &.{},

    pub fn init(row_group: u32, columns: usize) error{OutOfMemory}!Positions {
        const readers = try os.allocator.alloc(?*ChunkReader, columns);
        @memset(readers, null);
        return .{ .row_group = row_group, .readers = readers };
    }

    pub fn deinit(positions: *Positions) void {
        for (positions.readers) |reader| if (reader) |present| present.destroy();
        os.allocator.free(positions.readers);
        positions.* = .{};
    }

    pub fn isEmpty(positions: Positions) bool {
        return positions.readers.len == 0;
    }

    /// Drops the readers unless they can all go on with the segment.
    pub fn keepFor(positions: *Positions, segment: abi.Segment) void {
        if (positions.row_group != segment.row_group) return positions.deinit();
        for (positions.readers) |maybe| {
            const reader = maybe orelse continue;
            const mask = reader.pages.extent.mask orelse "";
            if (reader.row > segment.first_row or mask.len != segment.mask.length or (mask.len > 0 and @intFromPtr(mask.ptr) != segment.mask.address)) return positions.deinit();
        }
    }

    pub fn peek(positions: Positions, column: usize) ?*ChunkReader {
        return if (positions.isEmpty()) null else positions.readers[column];
    }

    pub fn take(positions: *Positions, column: usize) ?*ChunkReader {
        const reader = positions.peek(column) orelse return null;
        positions.readers[column] = null;
        return reader;
    }
};
