//! The schema and key-value metadata of a file being written, as JavaScript gives them and as the footer has them.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const schema = @import("../format/schema.zig");
const thrift_writer = @import("../format/thrift_writer.zig");
const Error = @import("../memory/bytes.zig").Error;
const Struct = thrift_writer.Struct;

/// The only version of the Variant encoding.
const variant_version = 1;

pub const Description = struct {
    params: *const abi.StoreRequest,
    request: requests.Request,
    nodes: []const abi.Node,
    names: requests.Strings,
    leaves: []const abi.LeafMetadata,
    created_by: []const u8,

    pub fn init(request: requests.Request) errors.Error!Description {
        const params = try request.params(abi.StoreRequest);
        const self: Description = .{
            .params = params,
            .request = request,
            .nodes = try request.array(abi.Node, params.nodes),
            .names = try request.strings(params.names),
            .leaves = try request.array(abi.LeafMetadata, params.leaves),
            .created_by = try request.array(u8, params.created_by),
        };
        if (self.nodes.len == 0 or self.names.ends.len != self.nodes.len) return requests.malformed();
        for (self.nodes[1..], 1..) |node, index| if (node.parent >= index) return requests.malformed();
        // Thrift has these as i32.
        for (self.nodes) |node| if (@max(node.type_length, node.child_count) >= 1 << 31) return requests.malformed();
        for (self.leaves) |leaf| if (leaf.node == 0 or leaf.node >= self.nodes.len) return requests.malformed();
        return self;
    }

    pub fn writePath(self: Description, leaf: u32, metadata: *Struct) errors.Error!void {
        var path: [schema.max_depth + 1]u32 = undefined;
        var depth: usize = 0;
        var node = leaf;
        while (node != 0) : (node = self.nodes[node].parent) {
            if (depth == path.len) return requests.malformed();
            path[depth] = node;
            depth += 1;
        }
        try metadata.list(3, .binary, depth);
        for (0..depth) |i| try thrift_writer.appendBinary(metadata.out, self.names.at(path[depth - 1 - i]));
    }

    /// `span` is of `KeyValue`s, whose own spans lie in the request.
    pub fn writeKeyValues(self: Description, span: abi.Span, owner: *Struct, id: u8) errors.Error!void {
        if (span.count == 0) return;
        try owner.list(id, .@"struct", span.count);
        for (try self.request.array(abi.KeyValue, span)) |pair| {
            var fields: Struct = .{ .out = owner.out };
            try fields.binary(1, try self.request.array(u8, pair.key));
            if (pair.value.offset != abi.none) try fields.binary(2, try self.request.array(u8, pair.value));
            try fields.end();
        }
    }

    pub fn writeSchema(self: Description, file: *Struct) errors.Error!void {
        try file.list(2, .@"struct", self.nodes.len);
        var leaves = self.leaves;
        for (self.nodes, 0..) |node, index| {
            var geospatial: schema.Geospatial = .{};
            if (leaves.len > 0 and leaves[0].node == index) {
                geospatial.crs = try self.request.array(u8, leaves[0].crs);
                geospatial.edge_algorithm = leaves[0].edge_algorithm;
                leaves = leaves[1..];
            }
            var fields: Struct = .{ .out = file.out };
            if (node.physical_type != .GROUP) try fields.int(i32, 1, node.physical_type);
            if (node.physical_type == .FIXED_LEN_BYTE_ARRAY) try fields.int(i32, 2, node.type_length);
            if (index > 0) try fields.int(i32, 3, node.repetition);
            try fields.binary(4, self.names.at(index));
            if (node.physical_type == .GROUP) try fields.int(i32, 5, node.child_count);
            if (convertedType(node)) |code| try fields.int(i32, 6, code);
            if (node.logical_type == .DECIMAL) {
                try fields.int(i32, 7, node.scale);
                try fields.int(i32, 8, node.precision);
            }
            if (node.has_field_id) try fields.int(i32, 9, node.field_id);
            try writeLogicalType(node, geospatial, &fields);
            try fields.end();
        }
    }
};

/// Old readers know only these. The specification asks for those of times even where they are local.
fn convertedType(node: abi.Node) ?i32 {
    return switch (node.logical_type) {
        .TIME, .TIMESTAMP => if (node.time_unit == .NANOS)
            null
        else
            @as(i32, if (node.logical_type == .TIME) 7 else 9) + @intFromEnum(node.time_unit),
        .INT => @as(i32, if (node.is_signed) 15 else 11) + @ctz(node.bit_width) - 3,
        .JSON => 19,
        .BSON => 20,
        .INTERVAL => 21,
        else => |other| code: {
            const index = std.mem.indexOfScalar(abi.LogicalType, &schema.first_converted_types, other);
            break :code if (index) |known| @intCast(known) else null;
        },
    };
}

fn writeLogicalType(node: abi.Node, geospatial: schema.Geospatial, element: *Struct) Error!void {
    if (node.logical_type == .NONE) return;
    const id = std.mem.indexOfScalar(abi.LogicalType, &schema.logical_types_by_id, node.logical_type) orelse return;
    var choices = try element.begin(10);
    var fields = try choices.begin(@intCast(id));
    switch (node.logical_type) {
        .DECIMAL => {
            try fields.int(i32, 1, node.scale);
            try fields.int(i32, 2, node.precision);
        },
        .TIME, .TIMESTAMP => {
            try fields.boolean(1, node.is_utc);
            try fields.choice(2, @intFromEnum(node.time_unit) + 1);
        },
        .INT => {
            try fields.int(i8, 1, node.bit_width & 0x7f);
            try fields.boolean(2, node.is_signed);
        },
        // Thrift has it as optional, but LogicalTypes.md requires it.
        .VARIANT => try fields.int(i8, 1, variant_version),
        .GEOMETRY, .GEOGRAPHY => {
            if (geospatial.crs.len > 0) try fields.binary(1, geospatial.crs);
            if (geospatial.edge_algorithm != 0) try fields.int(i32, 2, geospatial.edge_algorithm);
        },
        else => {},
    }
    try fields.end();
    try choices.end();
}
