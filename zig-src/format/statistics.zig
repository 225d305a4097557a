//! A column chunk's statistics.
const std = @import("std");
const abi = @import("../abi.zig");
const schema = @import("schema.zig");
const thrift = @import("thrift.zig");

/// Adds the statistics that the reader is at to `facts`, leaving out bounds that cannot be the column's.
pub fn read(reader: *thrift.Reader, leaf: abi.Node, facts: *abi.ChunkFacts) thrift.Error!void {
    var old_max: abi.Span = .absent;
    var old_min: abi.Span = .absent;
    var field: thrift.Field = .{};
    while (try reader.next(&field)) switch (field.id) {
        1 => old_max = try reader.binarySpan(field.type),
        2 => old_min = try reader.binarySpan(field.type),
        3 => facts.null_count = try reader.optionalInt(field.type),
        4 => facts.distinct_count = try reader.optionalInt(field.type),
        5 => facts.max = try reader.binarySpan(field.type),
        6 => facts.min = try reader.binarySpan(field.type),
        else => try reader.skip(field.type),
    };
    const has_new = facts.min.offset != abi.none or facts.max.offset != abi.none;
    if (!has_new and (sortsAsSigned(leaf) or std.mem.eql(u8, old_min.of(reader.bytes), old_max.of(reader.bytes)))) {
        facts.min = old_min;
        facts.max = old_max;
    }
    const has_order = leaf.physical_type != .INT96 and leaf.physical_type != .UNKNOWN and switch (leaf.logical_type) {
        .INTERVAL, .GEOMETRY, .GEOGRAPHY => false,
        else => true,
    };
    for ([_]*abi.Span{ &facts.min, &facts.max }) |bound| {
        if (!has_order or bound.count != schema.storedWidth(leaf) orelse bound.count) bound.* = .absent;
    }
}

/// The old `min` and `max` fields were compared as signed, whatever the type.
fn sortsAsSigned(leaf: abi.Node) bool {
    return switch (leaf.physical_type) {
        .BOOLEAN, .FLOAT, .DOUBLE => true,
        .INT32, .INT64 => leaf.logical_type != .INT or leaf.is_signed,
        else => false,
    };
}
