//! Turns one leaf's levels and values into its layers: validity and offsets of the groups above it, then its own.
const std = @import("std");
const abi = @import("../abi.zig");
const bits = @import("../encoding/bits.zig");
const fault = @import("../fault.zig");
const Cells = @import("cells.zig").Cells;
const chunk_readers = @import("chunk_reader.zig");
const lanes_module = @import("lane.zig");
const levels = @import("levels.zig");
const share = @import("pages.zig").share;
const plans = @import("plan.zig");
const StringWriter = @import("strings.zig").StringWriter;
const TableSink = @import("table_sink.zig").TableSink;
const workspaces = @import("workspace.zig");
const ChunkReader = chunk_readers.ChunkReader;
const Lane = lanes_module.Lane;
const Workspace = workspaces.Workspace;

/// Staging starts at the size that the footer suggests, but a footer is not trusted with more than this.
const largest_guess = 64 << 20;

pub const TableWriter = struct {
    sink: *TableSink,
    leaf: u32 = 0,
    column: u32 = 0,
    piece_rows: u64 = 0,
    groups: []Lane = &.{},
    validity: ?*Lane = null,
    values: []Lane = &.{},
    cells: Cells = undefined,
    strings: StringWriter = .{},

    pub fn deinit(self: *TableWriter) void {
        self.strings.deinit();
    }

    pub fn openPiece(self: *TableWriter, plan: plans.Plan, piece: *const plans.Piece, readers: []const *ChunkReader) fault.Error!void {
        const leaf = readers[0].leaf;
        self.column = plan.bands[piece.band].columns[0];
        self.piece_rows = piece.rows;
        self.leaf = self.sink.leafOf(self.column);
        const lanes = self.sink.lanes[plan.indexOf(piece)];
        var own = lanes.len - 1;
        while (own > 0 and lanes[own - 1].layer.kind != .validity and lanes[own - 1].layer.kind != .list_offsets) own -= 1;
        self.values = lanes[own..];
        const has_validity = own > 0 and lanes[own - 1].layer.kind == .validity and lanes[own - 1].layer.definition == leaf.max_definition_level;
        self.validity = if (has_validity) &lanes[own - 1] else null;
        self.groups = lanes[0 .. own - @intFromBool(has_validity)];
        self.strings.is_known_cleared = false;

        const layer = lanes[lanes.len - 1].layer;
        switch (layer.kind) {
            .numbers => self.cells = .init(.toNumbers(leaf, layer.dtype, false)),
            .stored, .booleans => self.cells = .init(.toStored(leaf)),
            .wide_integers => self.cells = .init(.toWideIntegers(leaf, layer.width)),
            .matches => {
                const kind = self.sink.matchers[self.column].kind;
                readers[0].ignores_values = kind == .presence;
                readers[0].sieve.is_mask_from_index = kind == .ranges and readers[0].pages.extent.has_column_index;
            },
            else => {},
        }
        const last = &lanes[lanes.len - 1];
        if (!last.isStaged() or lanes_module.isBitmap(layer)) return;
        const extent = readers[0].pages.extent;
        const whole = if (layer.kind == .bytes) extent.uncompressed_size else extent.values *| layer.width;
        _ = try last.staged.reserve(@min(largest_guess, share(whole, piece.rows, extent.rows)));
    }

    /// Reads on in the segment, and returns how many more of its rows are complete.
    pub fn write(self: *TableWriter, readers: []const *ChunkReader, workspace: *Workspace, segment: abi.Segment) fault.Error!u64 {
        return self.writeSome(readers[0], workspace, segment) catch |err| fault.inChunk(err, segment.row_group, self.leaf);
    }

    fn writeSome(self: *TableWriter, reader: *ChunkReader, workspace: *Workspace, segment: abi.Segment) fault.Error!u64 {
        if (reader.leaf.max_repetition_level == 0) {
            try reader.seek(workspace, segment.first_row);
        } else if (!try reader.approach(workspace, segment.first_row)) return 0;
        const values = &self.values[0];
        const is_cells = self.values.len == 1 and !lanes_module.isBitmap(values.layer);
        workspace.input.destination = if (is_cells and !values.isStaged()) self.sink.destination else .scratch;
        if (is_cells and self.groups.len == 0 and reader.leaf.max_repetition_level == 0) {
            const rows = @min(segment.rows, reader.entries_left, chunk_readers.longest_stretch);
            const validity: []u8 = if (self.validity) |lane| lane.layer.region.bytes() else &.{};
            const nulls = try self.cells.writeRows(reader, workspace, rows, .{ .are_allowed = true, .fill = 0, .validity = validity }, segment.target_row, (try values.extend(rows)).ptr);
            if (self.validity) |lane| lane.size = .{ .items = lane.size.items + rows, .count = lane.size.count + nulls };
            return rows;
        }

        const batch = if (is_cells) workspaces.batchFor(values.layer.width) else workspaces.batch_size;
        const stretch = try reader.measure(workspace, segment.first_row + segment.rows, batch);
        if (stretch.entries == 0) return segment.rows;
        var masks: levels.Masks = .init(reader, stretch.entries);
        const counted = self.values[self.values.len - 1].size.items;
        for (self.groups) |*lane| try if (lane.layer.kind == .validity) writeValidity(lane, &masks) else writeOffsets(lane, &masks);

        const leaf = reader.leaf;
        var present: levels.Mask = undefined;
        const count = levels.select(try masks.definedTo(leaf.max_definition_level), try masks.slots(leaf.max_repetition_level, leaf.element_definition_level), &present);
        self.writeSlots(reader, workspace, std.mem.asBytes(&present), count) catch |err| {
            // An index among slots names a row only where each row has one.
            if (leaf.max_repetition_level == 0) fault.shiftRow(reader.row) else fault.describe(err).location.row = -1;
            return err;
        };
        const last = &self.values[self.values.len - 1];
        if (last.isStaged()) {
            try self.sink.countStaged(self.column, last.size.items - counted);
            const staged = lanes_module.bytesFor(last.layer, last.size.items);
            try last.pay(staged);
            // The footer does not say how long a dictionary's strings will be together, but the first rows do.
            if (counted == 0 and last.layer.kind == .bytes and self.values.len == 2 and leaf.max_repetition_level == 0) {
                const guess = (staged + staged / 16) *| self.piece_rows / stretch.entries;
                _ = try last.staged.reserveKeeping(@max(staged, @min(largest_guess, guess)), staged);
            }
        }
        try reader.definitions.skip(stretch.entries);
        try reader.passMeasured(stretch);
        return reader.completedRows(segment.first_row);
    }

    fn writeSlots(self: *TableWriter, reader: *ChunkReader, workspace: *Workspace, present: []const u8, count: usize) fault.Error!void {
        if (count == 0) return;
        if (self.validity) |lane| try lane.appendValidity(present, count);
        const values = self.values;
        switch (values[0].layer.kind) {
            .entries => try self.strings.writeDistinct(reader, workspace, present, count, &values[0], &values[1], &values[2]),
            .byte_offsets => try self.strings.write(reader, workspace, present, count, &values[0], &values[1]),
            .matches => {
                var passed: levels.Mask = undefined;
                try self.sink.matchers[self.column].matchSlots(reader, workspace, present, count, &passed);
                try values[0].appendBits(std.mem.asBytes(&passed), count);
            },
            .booleans => {
                var bytes: [workspaces.batch_size + 8]u8 = undefined;
                _ = try self.cells.writeSpaced(reader, workspace, present, 0, bytes[0..count]);
                bytes[count..][0..8].* = @splat(0);
                bits.gather(&bytes, workspace.mask[0..bits.bytesFor(count)]);
                try values[0].appendBits(&workspace.mask, count);
            },
            else => _ = try self.cells.writeSpaced(reader, workspace, present, 0, try values[0].extend(count)),
        }
    }
};

fn writeValidity(lane: *Lane, masks: *levels.Masks) fault.Error!void {
    const layer = lane.layer;
    var valid: levels.Mask = undefined;
    const count = levels.select(try masks.definedTo(layer.definition), try masks.slots(layer.slot_repetition, layer.slot_definition), &valid);
    try lane.appendValidity(std.mem.asBytes(&valid), count);
}

/// A list starts at the number of elements before it.
fn writeOffsets(lane: *Lane, masks: *levels.Masks) fault.Error!void {
    const layer = lane.layer;
    const lists = try masks.slots(layer.slot_repetition, layer.slot_definition);
    const elements = try masks.slots(layer.slot_repetition + 1, layer.definition);
    const in_element = try masks.definedTo(layer.definition);
    const continuing = try masks.repeatedBeyond(layer.slot_repetition);
    var out = try lane.extendIndices(bits.countSet(std.mem.asBytes(&lists), masks.count));
    var before = lane.size.count;
    var carry: u64 = @intFromBool(lane.is_list_open);
    for (0..(masks.count + 63) / 64) |i| {
        const may_continue = in_element[i] & (in_element[i] << 1 | carry);
        if (continuing[i] & ~may_continue & bits.lowBits(masks.count - 64 * i) != 0) return levels.inconsistent();
        carry = in_element[i] >> 63;
        var starts = lists[i];
        while (starts != 0) : (starts &= starts - 1) {
            out[0] = @truncate(before + @popCount(elements[i] & (starts - 1) & ~starts));
            out = out[1..];
        }
        before += @popCount(elements[i]);
    }
    lane.is_list_open = bits.isSet(std.mem.asBytes(&in_element), masks.count - 1);
    lane.size.count = before;
}
