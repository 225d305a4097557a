//! Finds how many of some sorting columns are true of a row group. Readers trust them, so the rows themselves decide.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const Bytes = @import("../memory/bytes.zig").Bytes;
const Order = @import("bounds.zig").Order;
const Shredder = @import("shred.zig").Shredder;
const stored = @import("stored.zig");

const batch_rows = 4096;
/// A batch of byte arrays is cut to about this size, but has two rows at least.
const batch_bytes = 1 << 20;

pub const SortCheck = struct {
    request: requests.Request,
    sources: []const abi.LeafSource,
    /// It is cut before each column that proves to be out of order. Its leaves are among `sources`.
    columns: *[]const abi.SortingColumn,
    /// The next batch begins with this row, which was the last of the batch before.
    row: u64,
    end: u64,
    /// Its buffers serve each column in turn.
    shredder: Shredder,
    converted: Bytes = .{},

    pub fn init(
        request: requests.Request,
        params: *const abi.EncodeRequest,
        sources: []const abi.LeafSource,
        columns: *[]const abi.SortingColumn,
    ) SortCheck {
        for (columns.*, 0..) |column, position| {
            const leaf = sources[column.leaf].leaf;
            if (leaf.max_repetition_level == 0 and Order.of(leaf) != .none) continue;
            columns.len = position;
            break;
        }
        return .{
            .request = request,
            .sources = sources,
            .columns = columns,
            .row = params.first_row,
            .end = params.first_row + params.rows,
            .shredder = .{ .leaf = sources[0].leaf, .source = sources[0], .path = &.{} },
        };
    }

    pub fn deinit(self: *SortCheck) void {
        self.shredder.deinit();
        self.converted.deinit();
    }

    /// Checks the next batch, and returns whether that was the last.
    pub fn step(self: *SortCheck) errors.Error!bool {
        var rows: usize = @min(batch_rows, self.end - self.row);
        for (self.columns.*) |column| {
            while (rows > 2 and arrayBytes(self.sources[column.leaf], self.row, rows) > batch_bytes) {
                rows = (rows + 1) / 2;
            }
        }
        // Whether each row equals the one before it in all the columns so far.
        var ties: [batch_rows]bool = @splat(true);
        for (self.columns.*, 0..) |column, position| {
            const is_sorted = self.checkColumn(column, ties[0..rows]) catch |err|
                return errors.inChunk(err, 0, column.leaf);
            if (!is_sorted) self.columns.len = position;
            if (!is_sorted or std.mem.indexOfScalar(bool, ties[1..rows], true) == null) break;
        }
        self.row += rows - 1;
        return self.columns.len == 0 or self.row + 1 == self.end;
    }

    fn checkColumn(self: *SortCheck, column: abi.SortingColumn, ties: []bool) errors.Error!bool {
        const source = self.sources[column.leaf];
        const shredder = &self.shredder;
        shredder.leaf = source.leaf;
        shredder.source = source;
        shredder.path = try self.request.array(abi.PathNode, source.path);
        shredder.clear();
        try shredder.addRows(self.row, self.row + ties.len);
        const cells = shredder.values.items();
        const batch: Batch = .{
            .values = try stored.convert(source.leaf, source, cells, shredder.value_count, &self.converted),
            .definitions = @ptrCast(shredder.definitions.items()),
            .max_definition = source.leaf.max_definition_level,
        };
        return switch (Order.of(source.leaf)) {
            .none => false,
            inline else => |order| batch.isSorted(order, column, ties),
        };
    }
};

/// Only an estimate: the shredder checks the offsets when it uses them.
fn arrayBytes(source: abi.LeafSource, first: u64, rows: usize) u64 {
    if (source.form != .bytes) return @as(u64, source.width) * rows;
    if (first + rows >= source.offsets.length / 4) return 0;
    const offsets: [*]align(1) const volatile u32 = @ptrCast(source.offsets.bytes().ptr);
    return offsets[first + rows] -| offsets[first];
}

/// Some rows of one column.
const Batch = struct {
    values: stored.PlainValues,
    definitions: []const u16,
    max_definition: u16,

    /// Whether the rows that are tied with the one before them are in order. Clears the ties that this column breaks.
    /// A NaN is neither before nor after a number, because engines disagree on its place.
    fn isSorted(batch: Batch, comptime order: Order, column: abi.SortingColumn, ties: []bool) bool {
        const has_nulls = batch.values.count < ties.len;
        var rest = batch.values;
        var previous: ?[]const u8 = null;
        for (ties, 0..) |*is_tied, row| {
            const value = if (has_nulls and batch.definitions[row] < batch.max_definition) null else rest.next();
            defer previous = value;
            if (row == 0 or !is_tied.*) continue;
            if (previous == null or value == null) {
                is_tied.* = previous == null and value == null;
                if (!is_tied.* and (previous == null) != column.nulls_first) return false;
                continue;
            }
            const low, const high = if (column.descending) .{ value.?, previous.? } else .{ previous.?, value.? };
            if (!order.atMost(low, high)) return false;
            is_tied.* = order.atMost(high, low);
        }
        return true;
    }
};
