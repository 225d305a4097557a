//! A row group's list of SortingColumn, read and written.
const std = @import("std");
const abi = @import("../base/abi.zig");
const Error = @import("../memory/bytes.zig").Error;
const os = @import("../os/os.zig");
const thrift = @import("thrift.zig");
const Struct = @import("thrift_writer.zig").Struct;

/// The lists of a footer's row groups, end to end.
pub const SortingColumns = struct {
    columns: std.ArrayList(abi.SortingColumn) = .empty,
    /// The latest list, which the next row group nearly always shares.
    latest_bytes: []const u8 = "",
    latest: abi.Span = .{ .offset = 0, .count = 0 },

    pub fn deinit(self: *SortingColumns) void {
        self.columns.deinit(os.allocator);
    }

    /// Returns the list's place in `columns`. No read depends on it, so it just ends before an entry that is damaged.
    pub fn add(self: *SortingColumns, list: []const u8, leaves: usize) Error!abi.Span {
        if (std.mem.eql(u8, list, self.latest_bytes)) return self.latest;
        const first = self.columns.items.len;
        var reader: thrift.Reader = .{ .bytes = list };
        for (0..@min(leaves, reader.list(.list, .@"struct") catch 0)) |_| {
            const column = readColumn(&reader) catch break;
            if (column.leaf >= leaves) break;
            try self.columns.append(os.allocator, column);
        }
        self.latest_bytes = list;
        self.latest = .{ .offset = @intCast(first), .count = @intCast(self.columns.items.len - first) };
        return self.latest;
    }
};

fn readColumn(reader: *thrift.Reader) thrift.Error!abi.SortingColumn {
    var leaf: ?u31 = null;
    var flags: [2]?bool = @splat(null);
    var field: thrift.Field = .{};
    while (try reader.next(&field)) switch (field.id) {
        1 => leaf = try reader.int(u31, field.type),
        2, 3 => flags[@intCast(field.id - 2)] = try reader.boolean(field.type),
        else => try reader.skip(field.type),
    };
    return .{
        .leaf = leaf orelse return error.Malformed,
        .descending = flags[0] orelse return error.Malformed,
        .nulls_first = flags[1] orelse return error.Malformed,
    };
}

pub fn write(columns: []const abi.SortingColumn, row_group: *Struct) Error!void {
    if (columns.len == 0) return;
    try row_group.list(4, .@"struct", columns.len);
    for (columns) |column| {
        var fields: Struct = .{ .out = row_group.out };
        try fields.int(i32, 1, column.leaf);
        try fields.boolean(2, column.descending);
        try fields.boolean(3, column.nulls_first);
        try fields.end();
    }
}
