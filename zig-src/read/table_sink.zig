//! The sink of `readColumns`: Arrow-layout buffers that JavaScript owns. JavaScript says which layers each leaf has.
const std = @import("std");
const abi = @import("../abi.zig");
const fault = @import("../fault.zig");
const Footer = @import("../format/footer.zig").Footer;
const schema = @import("../format/schema.zig");
const Destination = @import("../io/input.zig").Destination;
const memory = @import("../io/memory.zig");
const requests = @import("../request.zig");
const lanes_module = @import("lane.zig");
const Matcher = @import("matcher.zig").Matcher;
const plans = @import("plan.zig");
const Lane = lanes_module.Lane;

/// A guess at the bytes that a value of unknown size brings, to weigh the work.
const typical_value = 16;

pub const TableSink = struct {
    footer: Footer,
    leaves: []const abi.TableLeaf,
    layers: []const abi.Layer,
    /// One for each leaf, or none.
    matchers: []const Matcher,
    /// For each layer: its whole buffer, once there is one, and what it holds.
    regions: []abi.Region,
    sizes: []abi.LayerSize,
    /// For each leaf, the items staged so far, so that a column that is too large is refused before memory runs out.
    staged_items: []std.atomic.Value(u64),
    allowance: lanes_module.Allowance,
    /// Of the layers that are written in place.
    destination: Destination,
    /// For each piece, a lane for each layer of its leaf.
    lanes: [][]Lane = &.{},
    /// The pieces' indices, in the order of their rows.
    row_order: []usize = &.{},

    pub const Writer = @import("table_writer.zig").TableWriter;

    pub fn init(arena: std.mem.Allocator, request: requests.Request, footer: Footer) fault.Error!TableSink {
        const head = try request.head(abi.ReadRequest);
        const leaves = try request.array(abi.TableLeaf, head.selected);
        const layers = try request.array(abi.Layer, head.targets);
        var rows: u64 = 0;
        for (try request.array(abi.Segment, head.segments)) |segment| {
            if (segment.target_row != rows) return requests.malformed();
            rows +|= segment.rows;
        }
        const tests = try request.array(abi.Test, head.tests);
        const matchers = try arena.alloc(Matcher, tests.len);
        for (matchers, tests) |*matcher, each| matcher.* = try .init(request, each, footer);
        for (leaves, 0..) |leaf, i| {
            if (leaf.leaf >= footer.leaves.len or leaf.layer_count == 0 or @as(u64, leaf.first_layer) + leaf.layer_count > layers.len) return requests.malformed();
            if (!suits(footer.leaf(leaf.leaf), layers[leaf.first_layer..][0..leaf.layer_count], rows)) return requests.malformed();
            if (layers[leaf.first_layer + leaf.layer_count - 1].kind == .matches and (i >= tests.len or tests[i].leaf != leaf.leaf)) return requests.malformed();
        }
        // The kernel leaves a fresh page in the cache as it clears it, and then streaming to it is slower.
        var used_before: u64 = 0;
        for (layers) |layer| used_before +|= if (memory.isLargeAndResident(layer.region.bytes())) layer.region.length else 0;
        const sink: TableSink = .{
            .destination = .ofTarget(used_before),
            .footer = footer,
            .leaves = leaves,
            .layers = layers,
            .matchers = matchers,
            .allowance = .{ .left = .init(std.math.lossyCast(i64, head.staging_limit)) },
            .regions = try arena.alloc(abi.Region, layers.len),
            .sizes = try arena.alloc(abi.LayerSize, layers.len),
            .staged_items = try arena.alloc(std.atomic.Value(u64), leaves.len),
        };
        for (sink.regions, layers) |*region, layer| {
            region.* = layer.region;
            memory.adviseHugePages(region.bytes());
        }
        @memset(sink.sizes, .{});
        @memset(sink.staged_items, .init(0));
        return sink;
    }

    /// Whether writing these layers from this leaf stays within their buffers.
    fn suits(leaf: abi.Node, layers: []const abi.Layer, rows: u64) bool {
        for (layers, 0..) |layer, i| {
            const after = layers[i + 1 ..];
            const is_whole = switch (layer.kind) {
                .validity => after.len > 0,
                .list_offsets => after.len > 0 and layer.width == 4,
                .numbers => after.len == 0 and leaf.number != .not_a_number and layer.width == layer.dtype.width(),
                .stored => after.len == 0 and layer.width == schema.storedWidth(leaf),
                .wide_integers => after.len == 0 and (leaf.number == .decimal or leaf.number == .int96) and (layer.width == 16 or layer.width == 32),
                .booleans => after.len == 0 and leaf.number == .boolean,
                .matches => after.len == 0,
                .entries => after.len == 2 and after[0].kind == .byte_offsets and layer.width == 4,
                .byte_offsets => after.len == 1 and after[0].kind == .bytes and layer.width == 4,
                .bytes => after.len == 0 and i > 0 and layers[i - 1].kind == .byte_offsets and layer.width == 1 and leaf.physical_type == .BYTE_ARRAY,
            };
            const has_slot_a_row = leaf.max_repetition_level == 0 and layer.kind != .bytes and (i == 0 or layers[i - 1].kind != .entries);
            if (!is_whole or (if (has_slot_a_row) layer.region.length < lanes_module.bytesFor(layer, rows) else layer.region.length > 0)) return false;
        }
        return true;
    }

    pub fn deinit(sink: *TableSink) void {
        for (sink.lanes) |lanes| for (lanes) |*lane| lane.staged.release();
    }

    pub fn leafOf(sink: *const TableSink, column: usize) u32 {
        return sink.leaves[column].leaf;
    }

    fn layersOf(sink: *const TableSink, column: usize) []const abi.Layer {
        return sink.layers[sink.leaves[column].first_layer..][0..sink.leaves[column].layer_count];
    }

    pub fn bands(sink: *const TableSink, arena: std.mem.Allocator, _: plans.Plan) fault.Error![]plans.Band {
        const columns = try arena.alloc(u32, sink.leaves.len);
        const result = try arena.alloc(plans.Band, columns.len);
        for (result, 0..) |*band, column| {
            columns[column] = @intCast(column);
            band.* = .{ .columns = columns[column..][0..1], .row_size = 1, .is_divisible = sink.footer.leaf(sink.leafOf(column)).max_repetition_level == 0 };
            for (sink.layersOf(column)) |layer| {
                band.row_size += if (layer.kind == .bytes) typical_value else layer.width;
                // Two pieces of a chunk would each write its dictionary.
                if (layer.kind == .entries) band.is_divisible = false;
            }
        }
        return result;
    }

    pub fn prepare(sink: *TableSink, arena: std.mem.Allocator, plan: plans.Plan) fault.Error!void {
        const all = try arena.alloc([]Lane, plan.pieces.len);
        sink.row_order = try arena.alloc(usize, plan.pieces.len);
        for (all, plan.pieces, 0..) |*lanes, piece, index| {
            const layers = sink.layersOf(piece.band);
            const first_row = plan.rowsOf(piece).peek().target_row;
            lanes.* = try arena.alloc(Lane, layers.len);
            for (lanes.*, layers) |*lane, layer| lane.* = .{ .layer = layer, .first_item = first_row, .allowance = &sink.allowance };
            sink.row_order[index] = index;
        }
        std.sort.pdq(usize, sink.row_order, all, hasEarlierRows);
        sink.lanes = all;
    }

    fn hasEarlierRows(lanes: [][]Lane, a: usize, b: usize) bool {
        return lanes[a][0].first_item < lanes[b][0].first_item;
    }

    pub fn countStaged(sink: *TableSink, column: usize, items: u64) fault.Error!void {
        if (sink.staged_items[column].fetchAdd(items, .monotonic) + items > lanes_module.most_items) return lanes_module.tooLarge();
    }

    /// Adds up the pieces, which gives each its place. Returns whether some layer still needs its buffer.
    pub fn measure(sink: *TableSink, plan: plans.Plan) bool {
        for (sink.row_order) |piece| {
            const lanes = sink.lanes[piece];
            for (lanes, sink.sizes[sink.leaves[plan.pieces[piece].band].first_layer..][0..lanes.len]) |*lane, *total| {
                lane.first_item = total.items;
                if (lane.layer.kind != .validity) lane.base = total.count;
                total.* = .{ .items = total.items + lane.size.items, .count = total.count + lane.size.count };
            }
        }
        for (sink.regions) |region| if (region.length == 0) return true;
        return false;
    }

    pub fn supply(sink: *TableSink, regions: []align(1) const abi.Region) void {
        if (regions.len == sink.regions.len) @memcpy(sink.regions, regions);
    }

    pub fn checkSpace(sink: *const TableSink) fault.Error!void {
        for (sink.layers, sink.regions, sink.sizes) |layer, region, size| {
            if (layer.kind != .validity and size.count > lanes_module.most_items) return lanes_module.tooLarge();
            if (region.length < lanes_module.bytesFor(layer, size.items)) return requests.malformed();
            if (layer.region.length == 0) memory.adviseHugePages(region.bytes());
        }
    }

    pub fn gather(sink: *TableSink, plan: plans.Plan, piece: *const plans.Piece) void {
        for (sink.lanes[plan.indexOf(piece)], sink.leaves[piece.band].first_layer..) |*lane, layer| lane.gather(sink.regions[layer].bytes());
    }
};
