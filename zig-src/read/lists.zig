//! List columns whose rows all have one length, such as embeddings: each row fills that many target columns. Lists
//! of lists of one shape do too, with their values in the order in which they are stored.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const cells_module = @import("../column/cells.zig");
const chunk_readers = @import("../column/chunk_reader.zig");
const levels = @import("../column/levels.zig");
const workspaces = @import("../column/workspace.zig");
const bits = @import("../encoding/bits.zig");
const hybrid = @import("../encoding/hybrid.zig");
const Destination = @import("../io/input.zig").Destination;
const memory = @import("../memory/memory.zig");
const list_shape = @import("list_shape.zig");
const PaddedWriter = @import("padded_lists.zig").PaddedWriter;
const tiles = @import("tiles.zig");
const ChunkReader = chunk_readers.ChunkReader;
const Workspace = workspaces.Workspace;

pub const ListWriter = struct {
    cells: cells_module.Cells,
    nulls: cells_module.Nulls,
    /// One for each value of a row.
    targets: []const abi.TargetColumn,
    /// Empty unless the column is a list of lists.
    dimensions: []const list_shape.Dimension,
    layout: enum { contiguous, rows, columns, scattered },
    /// How many cells of the row that was begun last are written.
    filled: usize,
    /// Takes over the levels where the lists may differ in length.
    padded: ?PaddedWriter,

    pub fn init(
        cells: cells_module.Cells,
        nulls: cells_module.Nulls,
        targets: []const abi.TargetColumn,
        dimensions: []const list_shape.Dimension,
        padding: ?u64,
    ) ListWriter {
        var are_adjacent = true;
        var are_columns = true;
        for (targets, 0..) |target, i| {
            are_adjacent = are_adjacent and target.row_stride == targets[0].row_stride and
                cellAt(target, 0) == cellAt(targets[0], 0) + i * cells.width;
            are_columns = are_columns and target.row_stride == cells.width;
        }
        const is_contiguous = are_adjacent and targets[0].row_stride == targets.len * cells.width;
        return .{
            .cells = cells,
            .nulls = nulls,
            .targets = targets,
            .dimensions = dimensions,
            .layout = if (is_contiguous)
                .contiguous
            else if (are_adjacent)
                .rows
            else if (are_columns)
                .columns
            else
                .scattered,
            .filled = targets.len,
            .padded = if (padding) |cell|
                .{ .cells = cells, .nulls = nulls, .padding = cell, .row_size = targets.len * cells.width }
            else
                null,
        };
    }

    fn cellAt(target: abi.TargetColumn, row: u64) [*]u8 {
        return @ptrFromInt(target.region.address + target.offset + row * target.row_stride);
    }

    const Columns = struct {
        targets: []const abi.TargetColumn,
        row: u64,

        pub fn line(columns: Columns, index: usize) [*]u8 {
            return cellAt(columns.targets[index], columns.row);
        }
    };

    /// Reads on in the segment, and returns how many more of its rows are complete.
    pub fn write(
        self: *ListWriter,
        reader: *ChunkReader,
        workspace: *Workspace,
        segment: abi.Segment,
        destination: Destination,
        tile_buffer: *memory.Buffer,
        staging: *memory.Buffer,
    ) errors.Error!u64 {
        if (!try reader.stepToRow(workspace, segment.first_row)) return 0;
        if (self.layout == .contiguous) {
            // A padded row is written in short pieces, for which stores that bypass the cache are slow.
            workspace.input.destination = if (self.padded == null) destination else .target;
            const has_more = try self.writeLevelBatch(
                reader,
                workspace,
                segment,
                cellAt(self.targets[0], segment.target_row),
            );
            return if (has_more) reader.completedRows(segment.first_row) else segment.rows;
        }

        workspace.input.destination = .scratch;
        const width = self.cells.width;
        const row_size = self.targets.len * width;
        var part = segment;
        part.rows = std.math.clamp(tiles.tile_bytes / row_size, 1, segment.rows);
        const tile = try tile_buffer.reserve(part.rows * row_size);
        while (try self.writeLevelBatch(reader, workspace, part, tile.ptr)) {}
        switch (self.layout) {
            .contiguous => unreachable,
            .rows => for (0..part.rows) |row| {
                destination.copy(
                    tile[row * row_size ..][0..row_size],
                    cellAt(self.targets[0], part.target_row + row)[0..row_size],
                );
            },
            .columns => {
                const whole: tiles.Tile = .{
                    .bytes = tile.ptr,
                    .stride = row_size,
                    .lines = part.rows,
                    .length = self.targets.len,
                    .width = width,
                };
                try tiles.transpose(
                    whole,
                    Columns{ .targets = self.targets, .row = part.target_row },
                    destination,
                    staging,
                );
            },
            .scattered => for (0..part.rows) |row| for (self.targets, 0..) |target, i| {
                @memcpy(cellAt(target, part.target_row + row), tile[row * row_size + i * width ..][0..width]);
            },
        }
        return part.rows;
    }

    /// Writes some levels; `out` holds the segment's rows one after another. Returns false once they are complete.
    fn writeLevelBatch(
        self: *ListWriter,
        reader: *ChunkReader,
        workspace: *Workspace,
        segment: abi.Segment,
        out: [*]u8,
    ) errors.Error!bool {
        if (self.padded) |*padded| return padded.writeLevelBatch(reader, workspace, segment, out);
        const leaf = reader.leaf;
        var level_batch, const run = try reader.peekListLevels(workspace, segment.first_row + segment.rows);
        if (level_batch.level_count == 0) {
            try self.checkComplete(reader.row);
            return false;
        }
        const continues = workspace.continues.bytes;
        const width = self.cells.width;
        const next_cell = out +
            ((reader.row - segment.first_row) * self.targets.len + self.filled - self.targets.len) * width;
        const next_target_row = segment.target_row + (reader.row - segment.first_row);

        var present: ?levels.Bitmap = null;
        if (level_batch.level_count > run) {
            var bitmaps: levels.LevelBitmaps = .init(reader, level_batch.level_count);
            const elements = try bitmaps.definedTo(leaf.element_definition_level);
            level_batch.level_count = bits.find(std.mem.asBytes(&elements), level_batch.level_count, false, 0) orelse
                level_batch.level_count;
            if (level_batch.level_count == 0 and self.dimensions.len > 0) {
                try self.writeMissingList(reader, next_target_row, next_cell);
                return true;
            }
            if (level_batch.level_count == 0) {
                const is_null = (try bitmaps.definedTo(leaf.element_definition_level - 1))[0] & 1 == 0;
                try self.writeMissingRow(reader, workspace, is_null, next_target_row, next_cell);
                return true;
            }
            level_batch.rows = level_batch.level_count - bits.countSet(continues, level_batch.level_count);
            present = try bitmaps.definedTo(leaf.max_definition_level);
        }
        // The lengths come first: a row that is too long must not be written.
        if (self.dimensions.len > 0) {
            try self.checkShape(reader, level_batch.level_count);
        } else try self.checkLengths(reader.row, continues, level_batch.level_count);
        self.nulls.mark(next_target_row, null, level_batch.rows);
        self.writeValues(
            reader,
            workspace,
            present,
            next_target_row,
            next_cell[0 .. level_batch.level_count * width],
        ) catch |err| {
            const row = &errors.describe(err).location.row;
            if (row.* >= 0) row.* = @intCast(reader.row + rowsStarted(continues, @intCast(row.*)) - 1);
            return error.Raised;
        };
        try reader.definitions.skip(level_batch.level_count);
        try reader.advancePeeked(level_batch);
        return true;
    }

    /// How many rows start at the positions up to and including `level`.
    fn rowsStarted(continues: []const u8, level: usize) usize {
        return level + 1 - bits.countSet(continues, level + 1);
    }

    /// A row counts as present only if all its values are.
    fn writeValues(
        self: *ListWriter,
        reader: *ChunkReader,
        workspace: *Workspace,
        present: ?levels.Bitmap,
        next_target_row: u64,
        out: []u8,
    ) errors.Error!void {
        const validity = std.mem.asBytes(&(present orelse return self.cells.writeDense(reader, workspace, out)));
        const count = out.len / self.cells.width;
        if (!self.nulls.are_allowed) {
            if (bits.find(validity, count, false, 0)) |level| return cells_module.Nulls.refuse(level);
        }
        const filled = try self.cells.writeSpaced(reader, workspace, validity, self.nulls.fill, out);
        if (filled == 0 or self.nulls.validity.len == 0) return;
        var row_end = next_target_row;
        for (0..count) |level| {
            row_end += @intFromBool(!bits.isSet(workspace.continues.bytes, level));
            if (!bits.isSet(validity, level)) self.nulls.mark(row_end - 1, &.{0}, 1);
        }
    }

    fn writeMissingRow(
        self: *ListWriter,
        reader: *ChunkReader,
        workspace: *Workspace,
        is_null: bool,
        target_row: u64,
        out: [*]u8,
    ) errors.Error!void {
        if (bits.isSet(workspace.continues.bytes, 0)) return levels.inconsistent();
        try self.checkComplete(reader.row);
        if (!is_null) return self.ragged(reader.row, 0);
        if (!self.nulls.are_allowed) return cells_module.Nulls.refuse(reader.row);
        self.fillNulls(out, self.targets.len);
        self.nulls.mark(target_row, &.{0}, 1);
        try reader.definitions.skip(1);
        try reader.advancePeeked(.{ .level_count = 1, .rows = 1 });
    }

    fn fillNulls(self: *const ListWriter, out: [*]u8, count: usize) void {
        const width = self.cells.width;
        for (0..count) |i| @memcpy(out[i * width ..][0..width], std.mem.asBytes(&self.nulls.fill)[0..width]);
    }

    /// In a list of lists, the next level is a list with no element, at any depth. A null one stands for all the values
    /// that it would hold.
    fn writeMissingList(self: *ListWriter, reader: *ChunkReader, next_target_row: u64, out: [*]u8) errors.Error!void {
        var level: [1 + hybrid.slack]u32 = undefined;
        var lookahead = reader.repetitions;
        try lookahead.read(1, &level);
        const repetition = level[0];
        try reader.definitions.read(1, &level);
        const definition = level[0];
        var depth: usize = 0;
        while (depth + 1 < self.dimensions.len and definition >= self.dimensions[depth].definition_level) depth += 1;
        const missing = self.dimensions[depth];
        if (repetition > depth) return levels.inconsistent();
        if (repetition != list_shape.repetitionAfter(self.dimensions, self.filled)) {
            return self.ragged(reader.row -| 1, null);
        }
        const rows_started: u64 = @intFromBool(repetition == 0);
        const row = reader.row + rows_started - 1;
        if (definition + 1 == missing.definition_level) return self.ragged(row, null);
        if (!self.nulls.are_allowed) return cells_module.Nulls.refuse(row);
        self.fillNulls(out, missing.size);
        self.filled = self.filled % self.targets.len + missing.size;
        self.nulls.mark(next_target_row + rows_started - 1, &.{0}, 1);
        try reader.advancePeeked(.{ .level_count = 1, .rows = rows_started });
    }

    /// In a list of lists, checks that the next levels, which are all values, have the repetitions of the shape.
    fn checkShape(self: *ListWriter, reader: *const ChunkReader, count: usize) errors.Error!void {
        const depth = self.dimensions.len;
        const inner_length = self.dimensions[depth - 1].length;
        var repetitions: [workspaces.batch_size + hybrid.slack]u32 = undefined;
        var lookahead = reader.repetitions;
        var rows = reader.row;
        var filled = self.filled;
        // How many values the innermost list still lacks.
        var lacking = (inner_length - filled % inner_length) % inner_length;
        var done: usize = 0;
        while (done < count) : (done += workspaces.batch_size) {
            const part = @min(count - done, workspaces.batch_size);
            try lookahead.read(part, &repetitions);
            for (repetitions[0..part]) |repetition| {
                const expected = if (lacking > 0) depth else list_shape.repetitionAfter(self.dimensions, filled);
                if (repetition != expected) return self.ragged(rows -| 1, null);
                if (lacking == 0) lacking = inner_length;
                if (repetition == 0) {
                    rows += 1;
                    filled = 0;
                }
                lacking -= 1;
                filled += 1;
            }
        }
        self.filled = filled;
    }

    fn checkLengths(self: *ListWriter, rows_before: u64, continues: []const u8, count: usize) errors.Error!void {
        var rows = rows_before;
        var counted: usize = 0;
        var bit: usize = 0;
        while (bit < count) : (bit += 64) {
            const word = std.mem.readInt(u64, continues[bit / 8 ..][0..8], .little);
            if (word == std.math.maxInt(u64)) continue;
            var starts = ~word & bits.lowBits(count - bit);
            while (starts != 0) : (starts &= starts - 1) {
                self.filled += bit + @ctz(starts) - counted;
                counted = bit + @ctz(starts);
                try self.checkComplete(rows);
                self.filled = 0;
                rows += 1;
            }
        }
        self.filled += count - counted;
        if (self.filled > self.targets.len) return self.ragged(rows - 1, null);
    }

    fn checkComplete(self: *const ListWriter, rows_started: u64) errors.Error!void {
        if (self.filled != self.targets.len) return self.ragged(rows_started - 1, self.filled);
    }

    fn ragged(self: *const ListWriter, row: u64, length: ?usize) error{Raised} {
        if (self.dimensions.len > 0) return list_shape.ragged(self.dimensions, row);
        const advice = "; only lists of one length fit a matrix, so give them one with `pad`, " ++
            "or read this column with readColumns";
        return errors.atRow(row, if (length) |known|
            errors.raise(
                .TYPE_MISMATCH,
                "the list has {d} values where the first has {d}" ++ advice,
                .{ known, self.targets.len },
            )
        else
            errors.raise(
                .TYPE_MISMATCH,
                "the list has more values than the {d} of the first" ++ advice,
                .{self.targets.len},
            ));
    }
};
