//! Reads some rows of a written file, and compares them with the vectors that went in.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const bits = @import("../../encoding/bits.zig");
const handles = @import("../../jobs/handles.zig");
const PruneJob = @import("../../jobs/prune.zig").PruneJob;
const MatrixJob = @import("../../jobs/read.zig").MatrixJob;
const Case = @import("case.zig").Case;
const Running = @import("driver.zig").Running;
const Builder = @import("request_builder.zig").Builder;
const request_bytes = @import("request_bytes.zig");
const tables = @import("tables.zig");
const vectors = @import("vectors.zig");
const BoundedList = request_bytes.BoundedList;
const regionOf = request_bytes.regionOf;
const Vector = vectors.Vector;

fn expect(is_same: bool) void {
    if (!is_same) @panic("the file does not hold what was written");
}

pub const Written = struct {
    columns: []const Vector,
    /// The vectors' row with which each row group starts, then the end of the last.
    starts: []const u64,

    fn begin(written: Written, case: *Case, handle: u32) !Builder {
        const file = try handles.retainFile(handle);
        defer file.release();
        const footer = try file.footer.view();
        expect(footer.leaves.len == written.columns.len and footer.row_groups.len + 1 == written.starts.len);
        for (footer.row_groups, 0..) |group, i| expect(group.rows == written.starts[i + 1] - written.starts[i]);
        for (written.columns, 0..) |vector, i| expect(footer.leaf(i).number == vector.source.leaf.number);
        var builder: Builder = try .init(case, handle, footer);
        builder.request.params.verify_checksums = true;
        builder.request.params.staging_limit = 1 << 30;
        builder.request.params.io.page_size_limit = 1 << 30;
        return builder;
    }

    pub fn visitTable(written: Written, table: tables.Table) void {
        for (table.leaves) |leaf| for (table.segments) |segment| {
            var rows: Rows = .init(segment);
            for (segment.target_row..segment.target_row + segment.rows) |target_row| compareSlot(
                &written.columns[leaf.leaf],
                0,
                written.starts[segment.row_group] + rows.next(),
                table.buffers[leaf.first_buffer..][0..leaf.buffer_count],
                target_row,
            );
        };
    }
};

/// The rows of its row group that a segment stands for.
const Rows = struct {
    mask: []const u8,
    row: usize,

    fn init(segment: abi.Segment) Rows {
        var rows: Rows = .{ .mask = segment.mask.bytes(), .row = 0 };
        for (0..segment.first_row) |_| _ = rows.next();
        return rows;
    }

    fn next(rows: *Rows) usize {
        while (rows.mask.len > 0 and !bits.isSet(rows.mask, rows.row)) rows.row += 1;
        rows.row += 1;
        return rows.row - 1;
    }
};

fn isValid(validity: []const u8, slot: usize) bool {
    return validity.len == 0 or bits.isSet(validity, slot);
}

/// The job leaves the last offset to JavaScript.
fn rangeAt(buffer: tables.Buffer, slot: usize) [2]usize {
    const offsets = std.mem.bytesAsSlice(u32, buffer.bytes);
    return .{ offsets[slot], if (slot + 1 < offsets.len) offsets[slot + 1] else buffer.size.count };
}

fn compareSlot(vector: *const Vector, depth: usize, slot: usize, buffers: []const tables.Buffer, found: usize) void {
    if (depth == vector.depth) return compareValue(vector, slot, buffers[depth..], found);
    const node = vector.nodes[depth];
    if (node.is_list) {
        const start, const end = vectors.rangeAt(node.region, slot);
        const found_start, const found_end = rangeAt(buffers[depth], found);
        expect(end - start == found_end - found_start);
        for (start..end, found_start..) |own, other| compareSlot(vector, depth + 1, own, buffers, other);
        return;
    }
    const is_valid = isValid(node.region.bytes(), slot);
    expect(is_valid == isValid(buffers[depth].bytes, found));
    if (is_valid) compareSlot(vector, depth + 1, slot, buffers, found);
}

fn compareValue(vector: *const Vector, slot: usize, buffers: []const tables.Buffer, found: usize) void {
    const buffer = buffers[0];
    switch (buffer.spec.kind) {
        .booleans => expect(bits.isSet(vector.source.values.bytes(), slot) == bits.isSet(buffer.bytes, found)),
        .indices, .codes => compareValue(vector, slot, buffers[1..], std.mem.bytesAsSlice(u32, buffer.bytes)[found]),
        .byte_offsets => {
            const start, const end = rangeAt(buffer, found);
            expect(std.mem.eql(u8, vector.valueAt(slot), buffers[1].bytes[start..end]));
        },
        else => compareCell(vector.valueAt(slot), buffer.bytes[found * buffer.spec.width ..][0..buffer.spec.width]),
    }
}

/// Signed integers of 8 and 16 bits come back with 32.
fn compareCell(value: []const u8, cell: []const u8) void {
    const sign: u8 = if (value[value.len - 1] < 0x80) 0 else 0xff;
    expect(std.mem.startsWith(u8, cell, value) and std.mem.allEqual(u8, cell[value.len..], sign));
}

pub fn asTable(case: *Case, file: u32, written: Written) !void {
    var builder = try written.begin(case, file);
    try tables.read(&builder, false, written);
}

/// The statistics, page index and dictionaries that were written may rule out only rows that fail a test.
pub fn byPruning(case: *Case, file: u32, written: Written) !void {
    var builder = try written.begin(case, file);
    var check: PruningCheck = .{ .builder = &builder };
    try tables.read(&builder, true, &check);
    const params = builder.request.params;
    params.leaves = params.tests;
    params.segments = try builder.request.array(abi.Segment, builder.segments.items());
    params.previous_job = 0;
    for ([_]abi.PruningSource{ .statistics, .dictionary, .page_index }) |source| {
        params.pruning_source = source;
        const running: Running = try .start(PruneJob, builder.request.bytes());
        defer running.release();
        for (running.result(abi.PrunedRows)) |pruned| for (check.passing.items()) |row| {
            if (row.test_index != pruned.test_index or row.row_group != pruned.row_group) continue;
            if (row.first_row -% pruned.first_row < pruned.rows) @panic("a row that passes its test was pruned");
        };
    }
}

const PruningCheck = struct {
    builder: *Builder,
    /// Some of the rows that pass, in the leaves that are not in a list.
    passing: BoundedList(abi.PrunedRows, 256) = .{},

    pub fn visitTable(check: *PruningCheck, table: tables.Table) void {
        for (table.leaves, 0..) |leaf, test_index| for (table.segments) |segment| {
            if (check.builder.footer.leaf(leaf.leaf).max_repetition_level > 0) continue;
            const matches = table.buffers[leaf.first_buffer + leaf.buffer_count - 1].bytes;
            var rows: Rows = .init(segment);
            for (segment.target_row..segment.target_row + segment.rows) |target_row| {
                const row = rows.next();
                if (bits.isSet(matches, target_row)) check.passing.add(.{
                    .first_row = row,
                    .rows = 1,
                    .row_group = segment.row_group,
                    .test_index = @intCast(test_index),
                }) catch return;
            }
        };
    }
};

/// One column in a matrix: as it is, as padded lists, or as the positions of its categories.
const MatrixColumn = struct {
    vector: *const Vector,
    entry: abi.MatrixLeaf,
    categories: BoundedList([]const u8, 256) = .{},

    fn positionOf(column: *MatrixColumn, value: []const u8) ?usize {
        for (column.categories.items(), 0..) |known, i| if (std.mem.eql(u8, known, value)) return i;
        return null;
    }

    fn listCategories(column: *MatrixColumn) !void {
        for (0..column.vector.source.offsets.length / 4 - 1) |slot| {
            const value = column.vector.valueAt(slot);
            if (column.positionOf(value) == null) try column.categories.add(value);
        }
    }

    fn expectAll(column: *MatrixColumn, cells: []const u8, value: abi.Bits) void {
        var each = std.mem.window(u8, cells, column.entry.dtype.width(), column.entry.dtype.width());
        if (cells.len > 0) while (each.next()) |cell| expect(std.mem.startsWith(u8, std.mem.asBytes(&value), cell));
    }

    /// Returns whether the cells hold no null.
    fn compare(column: *MatrixColumn, depth: usize, slot: usize, cells: []const u8) bool {
        const vector = column.vector;
        if (depth == vector.depth) {
            switch (vector.source.form) {
                .booleans => expect(cells[0] == @intFromBool(bits.isSet(vector.source.values.bytes(), slot))),
                .bytes => expect(std.mem.bytesToValue(u16, cells) == column.positionOf(vector.valueAt(slot)).?),
                else => compareCell(vector.valueAt(slot), cells),
            }
            return true;
        }
        const node = vector.nodes[depth];
        if (!node.is_list) {
            if (isValid(node.region.bytes(), slot)) return column.compare(depth + 1, slot, cells);
            column.expectAll(cells, column.entry.fill);
            return false;
        }
        const width = column.entry.dtype.width();
        const start, const end = vectors.rangeAt(node.region, slot);
        const kept = @min(end - start, column.entry.target_count);
        var is_whole = true;
        for (0..kept) |i| is_whole = column.compare(depth + 1, start + i, cells[i * width ..][0..width]) and is_whole;
        column.expectAll(cells[kept * width ..], column.entry.padding);
        return is_whole;
    }
};

/// The one that holds each value as it is.
fn dtypeOf(leaf: abi.Node) ?abi.Dtype {
    if (leaf.number == .boolean) return .uint8;
    if (leaf.number == .not_a_number and leaf.physical_type == .BYTE_ARRAY) return .uint16;
    return std.meta.stringToEnum(abi.Dtype, @tagName(leaf.number));
}

pub fn asMatrix(case: *Case, file: u32, written: Written) !void {
    var builder = try written.begin(case, file);
    const request = &builder.request;
    const leaf = for (written.columns, 0..) |vector, i| {
        if (dtypeOf(vector.source.leaf) != null and vector.source.leaf.max_repetition_level < 2) break i;
    } else return error.NothingToRead;
    const vector = &written.columns[leaf];
    const is_list = vector.source.leaf.max_repetition_level == 1;
    const validity = try case.guarded(u8, bits.bytesFor(builder.rows));
    var column: MatrixColumn = .{ .vector = vector, .entry = .{
        .leaf = @intCast(leaf),
        .target = 0,
        .target_count = if (is_list) case.pick(u32, &.{ 1, 2, 3, 17 }) else 1,
        .dtype = dtypeOf(vector.source.leaf).?,
        .allows_nulls = true,
        .fill = @enumFromInt(case.random.int(u64)),
        .padding = @enumFromInt(case.random.int(u64)),
        .validity = regionOf(validity),
        .round = false,
        .is_padded = is_list,
        .has_categories = vector.source.form == .bytes,
    } };
    if (column.entry.has_categories) {
        try column.listCategories();
        request.params.categories = try request.array(abi.Strings, &.{try request.strings(column.categories.items())});
    }
    const width = column.entry.dtype.width();
    const count = column.entry.target_count;
    const cells = try case.guarded(u8, builder.rows * count * width);
    const is_row_major = case.oneIn(2);
    var targets: BoundedList(abi.TargetColumn, 17) = .{};
    for (0..count) |i| try targets.add(.{
        .region = regionOf(cells),
        .offset = i * width * (if (is_row_major) 1 else builder.rows),
        .row_stride = width * (if (is_row_major) count else 1),
    });
    request.params.leaves = try request.array(abi.MatrixLeaf, &.{column.entry});
    request.params.targets = try request.array(abi.TargetColumn, targets.items());
    try builder.runChain(MatrixJob);
    for (builder.segments.items()) |segment| {
        var rows: Rows = .init(segment);
        for (segment.target_row..segment.target_row + segment.rows) |target_row| {
            var row: [17 * 8]u8 = undefined;
            for (targets.items(), 0..) |target, i| {
                const cell = cells[target.offset + target_row * target.row_stride ..][0..width];
                @memcpy(row[i * width ..][0..width], cell);
            }
            const slot = written.starts[segment.row_group] + rows.next();
            expect(column.compare(0, slot, row[0 .. count * width]) == bits.isSet(validity, target_row));
        }
    }
}
