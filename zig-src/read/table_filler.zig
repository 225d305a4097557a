//! Turns one leaf's levels and values into its buffers: validity and offsets of the groups above it, then its own.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const Cells = @import("../column/cells.zig").Cells;
const chunk_readers = @import("../column/chunk_reader.zig");
const levels = @import("../column/levels.zig");
const workspaces = @import("../column/workspace.zig");
const bits = @import("../encoding/bits.zig");
const schema = @import("../format/schema.zig");
const buffer_builders = @import("buffer_builder.zig");
const strings = @import("byte_array_appender.zig");
const DictionaryFiller = @import("dictionary_strings.zig").DictionaryFiller;
const plans = @import("plan.zig");
const Counter = @import("size_prediction.zig").Counter;
const TableSink = @import("table_sink.zig").TableSink;
const BufferBuilder = buffer_builders.BufferBuilder;
const ChunkReader = chunk_readers.ChunkReader;
const Workspace = workspaces.Workspace;

/// The nulls of a column that is not repeated, as `Cells.writeRows` takes them.
const FlatNulls = struct {
    are_allowed: bool = true,
    fill: u64 = 0,
    validity: ?*BufferBuilder,

    pub fn mark(nulls: FlatNulls, _: u64, mask: ?[]const u8, count: usize) void {
        // Such a column's bitmap is in place, so nothing is allocated.
        if (nulls.validity) |builder| builder.appendValidity(mask, count) catch unreachable;
    }
};

pub const TableFiller = struct {
    sink: *TableSink,
    leaf: u32 = 0,
    column: u32 = 0,
    /// All of the morsel's builders. The next three fields divide them: those of the groups above the leaf, its
    /// validity, and its values.
    builders: []BufferBuilder = &.{},
    groups: []BufferBuilder = &.{},
    validity: ?*BufferBuilder = null,
    values: []BufferBuilder = &.{},
    cells: Cells = undefined,
    dictionary: DictionaryFiller = .{},
    /// While the sink is counting. Null for a morsel that it need not count.
    counter: ?Counter = null,

    pub fn deinit(self: *TableFiller) void {
        self.dictionary.deinit();
    }

    pub fn openMorsel(
        self: *TableFiller,
        plan: plans.MorselPlan,
        morsel: *const plans.Morsel,
        readers: []const *ChunkReader,
    ) errors.Error!void {
        const leaf = readers[0].leaf;
        const part = self.sink.parts[plan.indexOf(morsel)];
        self.column = plan.column_groups[morsel.column_group].columns[0];
        self.leaf = self.sink.leafOf(self.column);
        if (self.sink.is_counting) {
            self.counter = if (self.sink.countedBuilders(part, self.column)) |builders|
                .init(builders, readers[0])
            else
                null;
            return;
        }
        const builders = part.builders;
        var own = builders.len - 1;
        while (own > 0 and builders[own - 1].spec.kind != .validity and builders[own - 1].spec.kind != .list_offsets) {
            own -= 1;
        }
        const has_validity = own > 0 and builders[own - 1].spec.kind == .validity and
            builders[own - 1].spec.definition == leaf.max_definition_level;
        self.builders = builders;
        self.values = builders[own..];
        self.validity = if (has_validity) &builders[own - 1] else null;
        self.groups = builders[0 .. own - @intFromBool(has_validity)];
        self.dictionary.morsel = .{};
        for (builders) |builder| {
            if (!buffer_builders.isBitmap(builder.spec)) self.sink.fresh_pages.prepare(builder.room);
        }

        const spec = builders[builders.len - 1].spec;
        switch (spec.kind) {
            .numbers => self.cells = .init(.toNumbers(leaf, spec.dtype, false)),
            .stored, .booleans => self.cells = .init(.toStored(leaf)),
            .wide_integers => self.cells = .init(.toWideIntegers(leaf, spec.width)),
            .matches => {
                const kind = self.sink.matchers[self.column].kind;
                readers[0].ignores_values = kind == .presence;
                readers[0].row_mask.is_mask_from_index = kind == .ranges and readers[0].pages.chunk.has_column_index;
            },
            else => {},
        }
    }

    pub fn closeMorsel(self: *TableFiller) void {
        for (self.builders) |*builder| builder.releaseSpare();
    }

    /// Reads on in the segment, and returns how many more of its rows are complete.
    pub fn write(
        self: *TableFiller,
        readers: []const *ChunkReader,
        workspace: *Workspace,
        segment: abi.Segment,
    ) errors.Error!u64 {
        if (self.sink.is_counting) return self.countSome(readers[0], workspace, segment);
        return self.writeSome(readers[0], workspace, segment) catch |err|
            errors.inChunk(err, segment.row_group, self.leaf);
    }

    /// A damaged page only ends the counting. Decoding finds it again, and reports the file's first error.
    fn countSome(self: *TableFiller, reader: *ChunkReader, workspace: *Workspace, segment: abi.Segment) u64 {
        const counter = if (self.counter) |*present| present else return segment.rows;
        const rows = counter.count(reader, workspace, segment) catch null;
        defer counter.repeated_bytes = 0;
        if (rows != null and self.sink.chargeCounting(self.column, counter.repeated_bytes)) return rows.?;
        self.sink.stopPredicting(self.column);
        self.counter = null;
        return segment.rows;
    }

    fn writeSome(
        self: *TableFiller,
        reader: *ChunkReader,
        workspace: *Workspace,
        segment: abi.Segment,
    ) errors.Error!u64 {
        if (!try reader.moveTowards(workspace, segment.first_row)) return 0;
        reader.releaseTaken();
        const leaf = reader.leaf;
        const values = &self.values[0];
        const is_cells = self.values.len == 1 and !buffer_builders.isBitmap(values.spec);
        workspace.input.destination = if (is_cells and values.is_in_place) self.sink.destination else .scratch;
        if (is_cells and self.groups.len == 0 and leaf.max_repetition_level == 0) {
            const rows = @min(segment.rows, reader.levels_left, chunk_readers.longest_level_batch);
            const nulls: FlatNulls = .{ .validity = self.validity };
            _ = try self.cells.writeRows(
                reader,
                workspace,
                rows,
                nulls,
                segment.target_row,
                (try values.extend(rows)).ptr,
            );
            return rows;
        }

        const batch = workspaces.batchFor(if (is_cells) values.spec.width else schema.storedWidth(leaf) orelse 1);
        const level_batch = try reader.peekLevels(workspace, segment.first_row + segment.rows, batch);
        if (level_batch.level_count == 0) return segment.rows;
        var bitmaps: levels.LevelBitmaps = .init(reader, level_batch.level_count);
        bitmaps.reusePeeked(workspace);
        const last = &self.values[self.values.len - 1];
        const items_before = last.size.items;
        for (self.groups) |*builder| {
            const is_validity = builder.spec.kind == .validity;
            try if (is_validity) writeValidity(builder, &bitmaps) else writeOffsets(builder, &bitmaps);
        }

        var present: levels.Bitmap = undefined;
        const slots = try bitmaps.slots(leaf.max_repetition_level, leaf.element_definition_level);
        const count = levels.compact(try bitmaps.definedTo(leaf.max_definition_level), slots, &present);
        self.writeSlots(reader, workspace, std.mem.asBytes(&present), count) catch |err| {
            // An index among slots names a row only where each row has one.
            if (leaf.max_repetition_level == 0) errors.shiftRow(reader.row) else errors.describe(err).location.row = -1;
            return err;
        };
        if (!last.is_in_place) try self.sink.countStaged(self.column, last.size.items - items_before);
        for (self.builders) |*builder| try builder.updateReservation();
        try reader.advanceDecoded(&bitmaps, level_batch);
        return reader.completedRows(segment.first_row);
    }

    fn writeSlots(
        self: *TableFiller,
        reader: *ChunkReader,
        workspace: *Workspace,
        present: []const u8,
        count: usize,
    ) errors.Error!void {
        if (count == 0) return;
        if (self.validity) |builder| try builder.appendValidity(present, count);
        const values = self.values;
        switch (values[0].spec.kind) {
            .indices, .codes => try self.dictionary.write(reader, workspace, present, count, values[0..3]),
            .byte_offsets => try strings.write(reader, workspace, present, count, &values[0], &values[1]),
            .matches => {
                var passed: levels.Bitmap = undefined;
                try self.sink.matchers[self.column].matchSlots(reader, workspace, present, count, &passed);
                try values[0].appendBits(std.mem.asBytes(&passed), count);
            },
            .booleans => {
                var bytes: [workspaces.batch_size + 8]u8 = undefined;
                _ = try self.cells.writeSpaced(reader, workspace, present, 0, bytes[0..count]);
                bytes[count..][0..8].* = @splat(0);
                bits.packBytes(&bytes, workspace.validity[0..bits.bytesFor(count)]);
                try values[0].appendBits(&workspace.validity, count);
            },
            else => _ = try self.cells.writeSpaced(reader, workspace, present, 0, try values[0].extend(count)),
        }
    }
};

fn writeValidity(builder: *BufferBuilder, bitmaps: *levels.LevelBitmaps) errors.Error!void {
    const spec = builder.spec;
    var valid: levels.Bitmap = undefined;
    const slots = try bitmaps.slots(spec.slot_repetition, spec.slot_definition);
    const count = levels.compact(try bitmaps.definedTo(spec.definition), slots, &valid);
    try builder.appendValidity(std.mem.asBytes(&valid), count);
}

/// A list starts at the number of elements before it.
fn writeOffsets(builder: *BufferBuilder, bitmaps: *levels.LevelBitmaps) errors.Error!void {
    const spec = builder.spec;
    const lists = try bitmaps.slots(spec.slot_repetition, spec.slot_definition);
    const elements = try bitmaps.slots(spec.slot_repetition + 1, spec.definition);
    const in_element = try bitmaps.definedTo(spec.definition);
    const continuing = try bitmaps.repeatedBeyond(spec.slot_repetition);
    var out = try builder.extendIndices(bits.countSet(std.mem.asBytes(&lists), bitmaps.count));
    var before = builder.size.count;
    var carry: u64 = @intFromBool(builder.is_list_open);
    for (0..(bitmaps.count + 63) / 64) |i| {
        const may_continue = in_element[i] & (in_element[i] << 1 | carry);
        if (continuing[i] & ~may_continue & bits.lowBits(bitmaps.count - 64 * i) != 0) return levels.inconsistent();
        carry = in_element[i] >> 63;
        var starts = lists[i];
        while (starts != 0) : (starts &= starts - 1) {
            out[0] = @truncate(builder.start.count +% before +% @popCount(elements[i] & (starts - 1) & ~starts));
            out = out[1..];
        }
        before += @popCount(elements[i]);
    }
    builder.is_list_open = bits.isSet(std.mem.asBytes(&in_element), bitmaps.count - 1);
    builder.size.count = before;
}
