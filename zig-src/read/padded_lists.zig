//! The `pad` option: lists of any length become rows of one length. The values that are cut off are skipped without
//! being converted, so they cause no error.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const cells_module = @import("../column/cells.zig");
const chunk_readers = @import("../column/chunk_reader.zig");
const levels = @import("../column/levels.zig");
const workspaces = @import("../column/workspace.zig");
const bits = @import("../encoding/bits.zig");
const ChunkReader = chunk_readers.ChunkReader;
const Workspace = workspaces.Workspace;

/// Bitmaps with a bit for each level of a batch, needed only where the batch has nulls or empty lists. The bit is set
/// in `lists` if the list is not null, in `elements` if the level is an element of that list, and in `values` if that
/// element is not null.
const Defined = struct { lists: levels.Bitmap, elements: levels.Bitmap, values: levels.Bitmap };

pub const PaddedWriter = struct {
    cells: cells_module.Cells,
    nulls: cells_module.Nulls,
    padding: u64,
    /// The cells of the row that was begun last which are not written yet. A row may go on in the next page.
    unwritten: []u8 = &.{},
    /// Whether that row's list has elements. Only then can more of them follow.
    is_open: bool = false,
    row_size: usize,

    /// Writes some levels; `out` holds the segment's rows one after another. Returns false once they are complete.
    pub fn writeLevelBatch(
        self: *PaddedWriter,
        reader: *ChunkReader,
        workspace: *Workspace,
        segment: abi.Segment,
        out: [*]u8,
    ) errors.Error!bool {
        const level_batch, const run = try reader.peekListLevels(workspace, segment.first_row + segment.rows);
        const count = level_batch.level_count;
        if (count == 0) {
            self.finishRow(self.padding);
            return false;
        }
        var bitmaps: Defined = undefined;
        const defined: ?*const Defined = if (count > run) &bitmaps else null;
        if (count > run) {
            var decoded: levels.LevelBitmaps = .init(reader, count);
            bitmaps.lists = try decoded.definedTo(reader.leaf.element_definition_level -| 1);
            bitmaps.elements = try decoded.definedTo(reader.leaf.element_definition_level);
            bitmaps.values = try decoded.definedTo(reader.leaf.max_definition_level);
        }
        const continues = workspace.continues.bytes;
        var rows_begun = reader.row - segment.first_row;
        var start: usize = 0;
        while (start < count) {
            const end = nextRowStart(continues, start + 1, count);
            const begins_row = !bits.isSet(continues, start);
            if (begins_row) {
                self.finishRow(self.padding);
                self.unwritten = out[rows_begun * self.row_size ..][0..self.row_size];
                self.nulls.mark(segment.target_row + rows_begun, null, 1);
                rows_begun += 1;
            } else if (!self.is_open or rows_begun == 0) return levels.inconsistent();
            self.is_open = true;
            const target_row = segment.target_row + rows_begun - 1;
            const written = if (defined) |known|
                self.writeWithNulls(reader, workspace, known, start, end, begins_row, target_row)
            else
                self.writeValues(reader, workspace, end - start);
            written catch |err| {
                const row = &errors.describe(err).location.row;
                if (row.* >= 0) row.* = @intCast(segment.first_row + rows_begun - 1);
                return error.Raised;
            };
            start = end;
        }
        try reader.definitions.skip(count);
        try reader.advancePeeked(level_batch);
        return true;
    }

    /// Writes as many of the next `count` values as the row has room for, and skips the others.
    fn writeValues(self: *PaddedWriter, reader: *ChunkReader, workspace: *Workspace, count: usize) errors.Error!void {
        const size = @min(count * self.cells.width, self.unwritten.len);
        try self.cells.writeDense(reader, workspace, self.unwritten[0..size]);
        self.unwritten = self.unwritten[size..];
        try reader.skipPresent(workspace, count - size / self.cells.width);
    }

    /// Writes the levels from `start` to `end`, which belong to one row.
    fn writeWithNulls(
        self: *PaddedWriter,
        reader: *ChunkReader,
        workspace: *Workspace,
        defined: *const Defined,
        start: usize,
        end: usize,
        begins_row: bool,
        target_row: u64,
    ) errors.Error!void {
        const values = std.mem.asBytes(&defined.values);
        if (bits.countRange(values, start, end - start) == end - start) {
            return self.writeValues(reader, workspace, end - start);
        }
        if (bits.countRange(std.mem.asBytes(&defined.elements), start, end - start) < end - start) {
            if (!begins_row or end - start > 1) return levels.inconsistent();
            if (bits.isSet(std.mem.asBytes(&defined.lists), start)) return self.finishRow(self.padding);
            try self.markNull(target_row);
            return self.finishRow(self.nulls.fill);
        }
        var level = start;
        while (level < end) {
            const first = level;
            while (level < end and bits.isSet(values, level)) level += 1;
            try self.writeValues(reader, workspace, level - first);
            if (level == end) break;
            level += 1;
            if (self.unwritten.len == 0) continue;
            try self.markNull(target_row);
            fill(self.unwritten[0..self.cells.width], self.cells.width, self.nulls.fill);
            self.unwritten = self.unwritten[self.cells.width..];
        }
    }

    fn markNull(self: *const PaddedWriter, target_row: u64) errors.Error!void {
        if (!self.nulls.are_allowed) return cells_module.Nulls.refuse(0);
        self.nulls.mark(target_row, &.{0}, 1);
    }

    fn finishRow(self: *PaddedWriter, cell: u64) void {
        fill(self.unwritten, self.cells.width, cell);
        self.unwritten = &.{};
        self.is_open = false;
    }
};

/// Repeats the low `width` bytes of `cell`.
fn fill(out: []u8, width: usize, cell: u64) void {
    const word: u64 = switch (width) {
        1 => (cell & 0xff) * 0x0101_0101_0101_0101,
        2 => (cell & 0xffff) * 0x0001_0001_0001_0001,
        4 => (cell & 0xffff_ffff) * 0x0000_0001_0000_0001,
        else => cell,
    };
    const pattern: [32]u8 = @bitCast(@as(@Vector(4, u64), @splat(word)));
    var rest = out;
    while (rest.len >= pattern.len) : (rest = rest[pattern.len..]) rest[0..pattern.len].* = pattern;
    @memcpy(rest, pattern[0..rest.len]);
}

/// The first level from `from` on that starts a row, or else `count`.
fn nextRowStart(continues: []const u8, from: usize, count: usize) usize {
    var level = from;
    while (level < count) : (level += 64 - level % 64) {
        const starts = ~std.mem.readInt(u64, continues[level / 64 * 8 ..][0..8], .little) >> @intCast(level % 64);
        if (starts != 0) return @min(level + @ctz(starts), count);
    }
    return count;
}
