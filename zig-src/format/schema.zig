//! The footer's schema elements, linked into a tree.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const os = @import("../os/os.zig");
const thrift = @import("thrift.zig");

pub const max_depth = abi.deepest_schema;

pub const Schema = struct {
    nodes: std.ArrayList(abi.Node) = .empty,
    leaves: std.ArrayList(u32) = .empty,
    names: std.ArrayList(u8) = .empty,
    name_starts: std.ArrayList(u32) = .empty,
    /// As `abi.Summary` describes it.
    geospatial: std.ArrayList(u8) = .empty,
    /// The nodes whose logical type we do not know. Their values may sort in any way.
    of_unknown_type: std.ArrayList(u32) = .empty,

    pub fn deinit(schema: *Schema) void {
        schema.nodes.deinit(os.allocator);
        schema.leaves.deinit(os.allocator);
        schema.names.deinit(os.allocator);
        schema.name_starts.deinit(os.allocator);
        schema.geospatial.deinit(os.allocator);
        schema.of_unknown_type.deinit(os.allocator);
    }

    pub fn nameOf(schema: *const Schema, node: usize) []const u8 {
        return schema.names.items[schema.name_starts.items[node]..schema.name_starts.items[node + 1]];
    }

    /// Reads the list of elements that the reader is at.
    pub fn read(schema: *Schema, reader: *thrift.Reader, kind: thrift.Type) (thrift.Error || errors.Error)!void {
        const count = try reader.list(kind, .@"struct");
        if (count == 0 or schema.nodes.items.len > 0) return error.Malformed;
        // The count comes from the file, so the first allocation is limited to what a wide schema needs.
        try schema.nodes.ensureTotalCapacityPrecise(os.allocator, @min(count, 1 << 16));
        try schema.name_starts.append(os.allocator, 0);
        var ancestors: [max_depth + 1]struct { node: u32, children_left: u32 } = undefined;
        var depth: usize = 0;
        for (0..count) |index| {
            var node = try schema.readElement(reader);
            if (index > 0) {
                while (depth > 0 and ancestors[depth - 1].children_left == 0) depth -= 1;
                if (depth == 0) {
                    return errors.corrupt("the schema has more elements than its groups have children", .{});
                }
                ancestors[depth - 1].children_left -= 1;
                node.parent = ancestors[depth - 1].node;
                const parent = schema.nodes.items[node.parent];
                node.max_definition_level = parent.max_definition_level + @intFromBool(node.repetition != .required);
                node.max_repetition_level = parent.max_repetition_level + @intFromBool(node.repetition == .repeated);
                node.element_definition_level = if (node.repetition == .repeated)
                    node.max_definition_level
                else
                    parent.element_definition_level;
            }
            if (index == 0 or node.child_count > 0) node.physical_type = .GROUP;
            if (node.physical_type == .GROUP) {
                if (depth == max_depth) {
                    return errors.raise(
                        .LIMIT_EXCEEDED,
                        "the schema is nested more than {d} levels deep",
                        .{max_depth},
                    );
                }
                ancestors[depth] = .{ .node = @intCast(index), .children_left = node.child_count };
                depth += 1;
            } else {
                node.number = numberKind(node);
                try schema.leaves.append(os.allocator, @intCast(index));
            }
            try schema.nodes.append(os.allocator, node);
        }
        for (ancestors[0..depth]) |ancestor| {
            if (ancestor.children_left > 0) {
                return errors.corrupt("the schema ends before all children of a group", .{});
            }
        }
    }

    /// Reads the footer's list of column orders.
    pub fn readOrders(schema: *Schema, start: thrift.Reader, kind: thrift.Type) thrift.Error!void {
        const type_defined = 1;
        const ieee_754_total = 2;
        var reader = start;
        if (try reader.list(kind, .@"struct") != schema.leaves.items.len) return error.Malformed;
        defer for (schema.of_unknown_type.items) |index| {
            schema.nodes.items[index].has_known_order = false;
        };
        for (schema.leaves.items) |index| {
            const leaf = &schema.nodes.items[index];
            var choice: thrift.Field = .{};
            while (try reader.next(&choice)) {
                try reader.skip(choice.type);
                leaf.has_known_order = choice.id == type_defined or (choice.id == ieee_754_total and isFloat(leaf.*));
            }
        }
    }

    fn readElement(schema: *Schema, reader: *thrift.Reader) (thrift.Error || errors.Error)!abi.Node {
        var node: abi.Node = .{};
        var name: ?[]const u8 = null;
        var converted: ?i32 = null;
        var logical: ?thrift.Reader = null;
        var field: thrift.Field = .{};
        while (try reader.next(&field)) switch (field.id) {
            1 => node.physical_type = physicalType(try reader.int(i32, field.type)),
            2 => node.type_length = @max(0, try reader.int(i32, field.type)),
            3 => node.repetition = std.enums.fromInt(abi.Repetition, try reader.int(i32, field.type)) orelse
                // Some writers give the root a repetition of -1.
                if (schema.nodes.items.len == 0) .required else return error.Malformed,
            4 => name = try reader.binary(field.type),
            5 => node.child_count = try reader.int(u31, field.type),
            6 => converted = try reader.int(i32, field.type),
            7 => node.scale = try reader.int(i32, field.type),
            8 => node.precision = try reader.int(i32, field.type),
            9 => {
                node.field_id = try reader.int(i32, field.type);
                node.has_field_id = true;
            },
            else => {
                if (field.id == 10 and field.type == .@"struct") logical = reader.*;
                try reader.skip(field.type);
            },
        };
        var geospatial: Geospatial = .{};
        if (logical) |*at| try readLogicalType(at, &node, &geospatial);
        if (geospatial.crs.len > 0 or geospatial.edge_algorithm != 0) try schema.addGeospatial(geospatial);
        // The union has no INTERVAL, so parquet-mr writes UNKNOWN beside that converted type.
        if (node.logical_type == .UNKNOWN and converted == converted_interval) node.logical_type = .INTERVAL;
        if (node.logical_type == .NONE) if (converted) |code| applyConvertedType(code, &node);
        if (logical != null and node.logical_type == .NONE) {
            try schema.of_unknown_type.append(os.allocator, @truncate(schema.nodes.items.len));
        }
        try schema.names.appendSlice(os.allocator, name orelse return error.Malformed);
        try schema.name_starts.append(os.allocator, @intCast(schema.names.items.len));
        return node;
    }

    /// For the element that is being read.
    fn addGeospatial(schema: *Schema, geospatial: Geospatial) errors.Error!void {
        const head = [3]u32{
            @truncate(schema.nodes.items.len),
            @bitCast(geospatial.edge_algorithm),
            @truncate(geospatial.crs.len),
        };
        try schema.geospatial.appendSlice(os.allocator, std.mem.asBytes(&head));
        try schema.geospatial.appendSlice(os.allocator, geospatial.crs);
    }
};

/// The parameters of GEOMETRY and GEOGRAPHY. Empty and 0 stand for the defaults.
pub const Geospatial = struct { crs: []const u8 = "", edge_algorithm: i32 = 0 };

const converted_interval = 21;

pub fn physicalType(code: i32) abi.PhysicalType {
    return if (code >= 0 and code < @intFromEnum(abi.PhysicalType.GROUP)) @enumFromInt(code) else .UNKNOWN;
}

/// By their field in the LogicalType union.
pub const logical_types_by_id = [_]abi.LogicalType{
    .NONE, .STRING,  .MAP,  .LIST, .ENUM, .DECIMAL, .DATE,    .TIME,     .TIMESTAMP, .NONE,
    .INT,  .UNKNOWN, .JSON, .BSON, .UUID, .FLOAT16, .VARIANT, .GEOMETRY, .GEOGRAPHY, .FILE,
};

/// Indexed by ConvertedType, for the first codes, which need no parameter such as a unit or a bit width.
pub const first_converted_types = [_]abi.LogicalType{ .STRING, .MAP, .MAP_KEY_VALUE, .LIST, .ENUM, .DECIMAL, .DATE };

/// Leaves the type NONE where it is one that this reader does not know.
fn readLogicalType(reader: *thrift.Reader, node: *abi.Node, geospatial: *Geospatial) thrift.Error!void {
    var choice: thrift.Field = .{};
    if (!try reader.next(&choice) or choice.id < 0 or choice.id >= logical_types_by_id.len) return;
    node.logical_type = logical_types_by_id[@intCast(choice.id)];
    var field = try reader.enter(choice.type);
    while (try reader.next(&field)) {
        if (field.id != 1 and field.id != 2) {
            try reader.skip(field.type);
        } else switch (node.logical_type) {
            .DECIMAL => (if (field.id == 1) &node.scale else &node.precision).* = try reader.int(i32, field.type),
            .INT => if (field.id == 1) {
                node.bit_width = try reader.int(u8, field.type);
            } else {
                node.is_signed = try reader.boolean(field.type);
            },
            .TIME, .TIMESTAMP => if (field.id == 1) {
                node.is_utc = try reader.boolean(field.type);
            } else {
                var unit = try reader.enter(field.type);
                while (try reader.next(&unit)) {
                    if (std.enums.fromInt(abi.TimeUnit, unit.id -% 1)) |known| {
                        node.time_unit = known;
                    } else {
                        node.logical_type = .NONE;
                    }
                    try reader.skip(unit.type);
                }
            },
            .GEOMETRY, .GEOGRAPHY => if (field.id == 1 and field.type == .binary) {
                geospatial.crs = try reader.binary(field.type);
            } else if (field.id == 2 and field.type == .i32 and node.logical_type == .GEOGRAPHY) {
                geospatial.edge_algorithm = try reader.int(i32, field.type);
            } else try reader.skip(field.type),
            else => try reader.skip(field.type),
        }
    }
}

fn applyConvertedType(code: i32, node: *abi.Node) void {
    node.logical_type = switch (code) {
        0...6 => first_converted_types[@intCast(code)],
        7...10 => time: {
            node.time_unit = if (code & 1 == 1) .MILLIS else .MICROS;
            node.is_utc = true;
            break :time if (code <= 8) .TIME else .TIMESTAMP;
        },
        11...18 => integer: {
            node.bit_width = @as(u8, 8) << @intCast((code - 11) & 3);
            node.is_signed = code >= 15;
            break :integer .INT;
        },
        19 => .JSON,
        20 => .BSON,
        converted_interval => .INTERVAL,
        else => .NONE,
    };
}

fn numberKind(node: abi.Node) abi.NumberKind {
    const is_unsigned = node.logical_type == .INT and !node.is_signed;
    switch (node.physical_type) {
        .INT32, .INT64, .BYTE_ARRAY, .FIXED_LEN_BYTE_ARRAY => if (node.logical_type == .DECIMAL)
            return if (node.scale >= 0) .decimal else .not_a_number,
        else => {},
    }
    return switch (node.physical_type) {
        .BOOLEAN => .boolean,
        .INT32 => if (!is_unsigned)
            .int32
        else if (node.bit_width == 8)
            .uint8
        else if (node.bit_width == 16)
            .uint16
        else
            .uint32,
        .INT64 => if (is_unsigned) .uint64 else .int64,
        .INT96 => .int96,
        .FLOAT => .float32,
        .DOUBLE => .float64,
        .FIXED_LEN_BYTE_ARRAY => if (node.logical_type == .FLOAT16 and node.type_length == 2)
            .float16
        else
            .not_a_number,
        .BYTE_ARRAY, .GROUP, .UNKNOWN => .not_a_number,
    };
}

pub fn isFloat(leaf: abi.Node) bool {
    return leaf.number == .float16 or leaf.number == .float32 or leaf.number == .float64;
}

/// Bytes in one decoded value, a boolean taking one. Null where the length varies.
pub fn storedWidth(leaf: abi.Node) ?usize {
    return switch (leaf.physical_type) {
        .BOOLEAN => 1,
        .INT32, .FLOAT => 4,
        .INT64, .DOUBLE => 8,
        .INT96 => 12,
        .FIXED_LEN_BYTE_ARRAY => leaf.type_length,
        .BYTE_ARRAY, .GROUP, .UNKNOWN => null,
    };
}
