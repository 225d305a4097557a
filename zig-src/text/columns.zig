//! The columns of a text request, checked so that every slot below a column's length can be read.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const strings = @import("strings.zig");

pub const Column = struct {
    given: *const abi.TextColumn,
    values: []const u8,
    validity: []const u8,
    offsets: []align(1) const u32,
    /// The bytes or the children's slots that offsets may point to.
    item_count: u64,
    children: []const Column,
    name: []const u8,
    /// What JSON has before the value of a struct's field.
    label: strings.Text = .of(""),
    index: u32,
    /// The levels of columns from this one down.
    height: u32,

    pub inline fn isValid(column: *const Column, slot: usize) bool {
        return column.validity.len == 0 or bitAt(column.validity, slot);
    }

    pub inline fn valueAt(column: *const Column, comptime T: type, slot: usize) T {
        return @bitCast(column.cellAt(slot, @sizeOf(T))[0..@sizeOf(T)].*);
    }

    pub inline fn cellAt(column: *const Column, slot: usize, width: usize) []const u8 {
        const cell = column.values[slot * width ..][0..width];
        prefetchAfter(cell.ptr);
        return cell;
    }

    /// A slot's first item, and the end of its items. Offsets are checked here, as they are used.
    pub inline fn rangeAt(column: *const Column, slot: usize) error{Raised}![2]usize {
        if (column.offsets.len == 0) return .{ slot * column.given.width, (slot + 1) * column.given.width };
        const start = column.offsets[slot];
        prefetchAfter(@ptrCast(&column.offsets[slot]));
        const end = column.offsets[slot + 1];
        return if (start <= end and end <= column.item_count) .{ start, end } else requests.malformed();
    }

    pub inline fn bytesAt(column: *const Column, slot: usize) error{Raised}!strings.Text {
        const start, const end = try column.rangeAt(slot);
        prefetchAfter(column.values.ptr + start);
        return .{ .rest = column.values[start..], .length = end - start };
    }
};

/// A row takes a little from each of many buffers, which the CPU does not foresee.
inline fn prefetchAfter(address: [*]const u8) void {
    @prefetch(address + 256, .{});
}

pub inline fn bitAt(bitmap: []const u8, slot: usize) bool {
    return (bitmap[slot / 8] >> @truncate(slot)) & 1 == 1;
}

/// Fills `columns`, which is as long as `given`. The first is the table.
pub fn check(columns: []Column, given: []const abi.TextColumn, names: requests.Strings) errors.Error!void {
    if (given.len == 0 or given[0].kind != .@"struct" or names.ends.len != given.len) return requests.malformed();
    // From the last, so that a column's children are ready before it is.
    for (0..given.len) |done| {
        const index = given.len - 1 - done;
        const own = &given[index];
        const children_end = @as(u64, own.first_child) + own.child_count;
        if (own.first_child <= index or children_end > given.len) return requests.malformed();
        const offsets = own.offsets.bytes();
        var column: Column = .{
            .given = own,
            .values = own.values.bytes(),
            .validity = own.validity.bytes(),
            .offsets = std.mem.bytesAsSlice(u32, offsets[0 .. offsets.len - offsets.len % 4]),
            .item_count = if (own.child_count == 0) own.values.length else std.math.maxInt(u64),
            .children = columns[own.first_child..children_end],
            .name = names.at(index),
            .index = @intCast(index),
            .height = 1,
        };
        for (column.children) |child| {
            column.item_count = @min(column.item_count, child.given.length);
            column.height = @max(column.height, child.height + 1);
        }
        // Printing recurses. A bare repeated field is two columns for one level of the schema.
        if (column.height > 2 * abi.deepest_schema or !isSound(&column)) return requests.malformed();
        columns[index] = column;
    }
}

fn isSound(column: *const Column) bool {
    const given = column.given;
    const width = given.width;
    const bitmap_size = (given.length +| 7) / 8;
    if (column.validity.len > 0 and column.validity.len < bitmap_size) return false;
    const has_offsets = column.offsets.len > given.length;
    const has_cells = column.offsets.len == 0 and given.length *| width <= column.values.len;
    const has_unit = given.scale == 3 or given.scale == 6 or given.scale == 9;
    return switch (given.kind) {
        .list => has_offsets and given.child_count == 1,
        .map, .pairs => has_offsets and given.child_count == 2,
        .@"struct" => given.child_count == 0 or given.length <= column.item_count,
        .boolean => column.values.len >= bitmap_size,
        .binary, .string, .json => given.child_count == 0 and (has_offsets or has_cells),
        .number => has_cells and width == given.dtype.width(),
        .decimal, .unquoted_decimal => has_cells and (width == 16 or width == 32),
        .date => has_cells and width == 4,
        .time => has_cells and has_unit and (width == 4 or width == 8),
        .timestamp => has_cells and has_unit and (width == 8 or width == 16),
        .uuid => has_cells and width == 16,
    };
}
