//! The sink of `readColumns`: Arrow-layout buffers that JavaScript owns. JavaScript says which buffers each leaf has,
//! and allocates those with one item for each row. The job stops for space to get the others: before decoding where
//! their sizes can be predicted, and after it where they could not be or the prediction was wrong.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const Footer = @import("../format/footer.zig").Footer;
const schema = @import("../format/schema.zig");
const Destination = @import("../io/input.zig").Destination;
const huge_pages = @import("../memory/huge_pages.zig");
const buffer_builders = @import("buffer_builder.zig");
const Matcher = @import("matcher.zig").Matcher;
const plans = @import("plan.zig");
const prediction = @import("size_prediction.zig");
const BufferBuilder = buffer_builders.BufferBuilder;

/// A guess at the bytes that a value of unknown size brings, to weigh the work.
const typical_value = 16;
/// A footer's size statistics may be false. They are trusted up to this many times the bytes that the read's chunks
/// take in the file. Beyond that, the pages are counted.
const most_believed_expansion = 16;
/// A smaller column is staged in memory that stays in the cache, which costs less than a second pass over its pages.
const smallest_counted = 1 << 20;

/// What the morsels of one leaf share.
const Column = struct {
    /// Whether its buffers are allocated before decoding. Any morsel that cannot be counted clears it.
    is_predicted: std.atomic.Value(bool) = .init(false),
    /// Counting decompresses some pages that decoding will decompress again. This is how many more such bytes it may
    /// spend before staging would have been cheaper.
    counting_budget: std.atomic.Value(i64) = .init(0),
    /// The items staged so far, so that a column that is too large is refused before memory runs out.
    staged_items: std.atomic.Value(u64) = .init(0),
};

/// What one morsel writes.
pub const Part = struct {
    /// One for each buffer of its leaf.
    builders: []BufferBuilder,
    first_row: u64,
    needs_counting: bool = false,
};

pub const TableSink = struct {
    arena: std.mem.Allocator,
    footer: Footer,
    leaves: []const abi.TableLeaf,
    specs: []const abi.BufferSpec,
    /// One for each leaf, or none.
    matchers: []const Matcher,
    columns: []Column,
    /// For each spec: its buffer, once that is allocated, and how much it holds.
    regions: []abi.Region,
    sizes: []abi.BufferSize,
    reservation: buffer_builders.MemoryReservation,
    /// Of the buffers that are written in place.
    destination: Destination = .target,
    fresh_pages: huge_pages.Targets = .{},
    is_counting: bool = false,
    /// One for each morsel.
    parts: []Part = &.{},
    /// The morsels' indices, in the order of their rows.
    row_order: []usize = &.{},

    pub fn init(arena: std.mem.Allocator, request: requests.Request, footer: Footer) errors.Error!TableSink {
        const params = try request.params(abi.ReadRequest);
        const leaves = try request.array(abi.TableLeaf, params.leaves);
        const specs = try request.array(abi.BufferSpec, params.targets);
        var rows: u64 = 0;
        for (try request.array(abi.Segment, params.segments)) |segment| {
            if (segment.target_row != rows) return requests.malformed();
            rows +|= segment.rows;
        }
        const tests = try request.array(abi.Test, params.tests);
        const matchers = try arena.alloc(Matcher, tests.len);
        for (matchers, tests) |*matcher, each| matcher.* = try .init(request, each, footer);
        for (leaves, 0..) |leaf, i| {
            if (leaf.leaf >= footer.leaves.len or leaf.buffer_count == 0) return requests.malformed();
            if (@as(u64, leaf.first_buffer) + leaf.buffer_count > specs.len) return requests.malformed();
            const own = specs[leaf.first_buffer..][0..leaf.buffer_count];
            if (!suits(footer.leaf(leaf.leaf), own, rows)) return requests.malformed();
            if (own[own.len - 1].kind == .matches and (i >= tests.len or tests[i].leaf != leaf.leaf)) {
                return requests.malformed();
            }
        }
        const sink: TableSink = .{
            .arena = arena,
            .footer = footer,
            .leaves = leaves,
            .specs = specs,
            .matchers = matchers,
            .reservation = .{ .limit = params.staging_limit },
            .regions = try arena.alloc(abi.Region, specs.len),
            .sizes = try arena.alloc(abi.BufferSize, specs.len),
            .columns = try arena.alloc(Column, leaves.len),
        };
        for (sink.regions, specs) |*region, spec| region.* = spec.region;
        @memset(sink.sizes, .{});
        @memset(sink.columns, .{});
        return sink;
    }

    /// Whether the specs fit the leaf, so that decoding it stays within their buffers.
    fn suits(leaf: abi.Node, specs: []const abi.BufferSpec, rows: u64) bool {
        const per_slot = prediction.predictable(specs);
        for (specs, 0..) |spec, i| {
            const after = specs[i + 1 ..];
            const is_whole = switch (spec.kind) {
                .validity => after.len > 0,
                .list_offsets => after.len > 0 and spec.width == 4,
                .numbers => after.len == 0 and leaf.number != .not_a_number and spec.width == spec.dtype.width(),
                .stored => after.len == 0 and spec.width == schema.storedWidth(leaf),
                .wide_integers => after.len == 0 and (leaf.number == .decimal or leaf.number == .int96) and
                    (spec.width == 16 or spec.width == 32),
                .booleans => after.len == 0 and leaf.number == .boolean,
                .matches => after.len == 0,
                .indices, .codes => after.len == 2 and after[0].kind == .byte_offsets and spec.width == 4,
                .byte_offsets => after.len == 1 and after[0].kind == .bytes and spec.width == 4,
                .bytes => after.len == 0 and i > 0 and specs[i - 1].kind == .byte_offsets and spec.width == 1 and
                    (leaf.physical_type == .BYTE_ARRAY or
                        leaf.physical_type == .FIXED_LEN_BYTE_ARRAY and specs[per_slot - 1].kind == .codes),
            };
            const has_slot_a_row = leaf.max_repetition_level == 0 and spec.kind != .bytes and i < per_slot;
            const length = spec.region.length;
            if (!is_whole or (if (has_slot_a_row) length < buffer_builders.bytesFor(spec, rows) else length > 0)) {
                return false;
            }
        }
        return true;
    }

    pub fn deinit(sink: *TableSink) void {
        for (sink.parts) |part| for (part.builders) |*builder| builder.staged.release();
    }

    pub fn leafOf(sink: *const TableSink, column: usize) u32 {
        return sink.leaves[column].leaf;
    }

    fn specsOf(sink: *const TableSink, column: usize) []const abi.BufferSpec {
        return sink.specs[sink.leaves[column].first_buffer..][0..sink.leaves[column].buffer_count];
    }

    pub fn groupColumns(
        sink: *const TableSink,
        arena: std.mem.Allocator,
        plan: plans.MorselPlan,
    ) errors.Error![]plans.ColumnGroup {
        const columns = try arena.alloc(u32, sink.leaves.len);
        const result = try arena.alloc(plans.ColumnGroup, columns.len);
        for (result, 0..) |*column_group, column| {
            columns[column] = @intCast(column);
            column_group.* = .{ .columns = columns[column..][0..1], .row_size = 1 };
            for (sink.specsOf(column)) |spec| {
                column_group.row_size += if (spec.kind == .bytes) typical_value else spec.width;
                // Two morsels of a chunk would each make the strings of its dictionary.
                if (spec.kind == .indices) column_group.is_divisible = false;
            }
            var values: u64 = 0;
            var rows: u64 = 0;
            for (0..plan.selections.len) |selection| {
                const chunk = plan.chunkAt(selection, column);
                if (!chunk.findsRowsCheaply()) column_group.is_divisible = false;
                values +|= chunk.values;
                rows +|= chunk.rows;
            }
            column_group.row_size *|= @max(1, values / @max(1, rows));
        }
        return result;
    }

    /// Makes each morsel's builders, and predicts what the footer can. Returns whether some pages are to be counted.
    pub fn prepare(sink: *TableSink, plan: plans.MorselPlan, may_count: bool) errors.Error!bool {
        const parts = try sink.arena.alloc(Part, plan.morsels.len);
        sink.row_order = try sink.arena.alloc(usize, plan.morsels.len);
        for (parts, plan.morsels, sink.row_order, 0..) |*part, morsel, *position, index| {
            const specs = sink.specsOf(morsel.column_group);
            part.* = .{
                .builders = try sink.arena.alloc(BufferBuilder, specs.len),
                .first_row = plan.rowsOf(morsel).peek().target_row,
            };
            for (part.builders, specs) |*builder, spec| {
                builder.* = .{ .spec = spec, .reservation = &sink.reservation };
                if (spec.region.length == 0) continue;
                builder.start.items = part.first_row;
                builder.writeInto(spec.region.bytes(), morsel.rows);
            }
            position.* = index;
        }
        std.sort.pdq(usize, sink.row_order, parts, hasEarlierRows);
        sink.parts = parts;
        sink.predictFromFooter(plan, may_count);
        return sink.is_counting;
    }

    fn hasEarlierRows(parts: []const Part, a: usize, b: usize) bool {
        return parts[a].first_row < parts[b].first_row;
    }

    fn predictableBuilders(sink: *const TableSink, part: Part, column: usize) []BufferBuilder {
        return part.builders[0..prediction.predictable(sink.specsOf(column))];
    }

    fn predictFromFooter(sink: *TableSink, plan: plans.MorselPlan, may_count: bool) void {
        var stored: u64 = 0;
        for (plan.chunks) |chunk| stored +|= chunk.end - chunk.start;
        var believed = @min(sink.reservation.limit, @min(stored, sink.footer.dataEnd()) *| most_believed_expansion);
        for (sink.columns, 0..) |*column, index| {
            const specs = sink.specsOf(index);
            for (specs[0..prediction.predictable(specs)]) |spec| {
                if (prediction.isAllocated(spec)) column.is_predicted.raw = true;
            }
        }
        for (sink.parts, plan.morsels) |*part, morsel| {
            const column = &sink.columns[morsel.column_group];
            if (!column.is_predicted.raw) continue;
            const chunk = plan.chunkAt(morsel.selection, morsel.column_group);
            const leaf = sink.leafOf(morsel.column_group);
            const builders = sink.predictableBuilders(part.*, morsel.column_group);
            column.counting_budget.raw +|= std.math.lossyCast(i64, chunk.shareOfSize(morsel.rows) / 8);
            if (morsel.rows == chunk.rows) {
                const claimed = prediction.fromStatistics(
                    sink.footer,
                    plan.selections[morsel.selection].row_group,
                    leaf,
                    chunk,
                    builders,
                );
                if (claimed != null and claimed.? <= believed) {
                    believed -= claimed.?;
                    continue;
                }
            }
            const counts_bytes = builders[builders.len - 1].spec.kind == .bytes;
            part.needs_counting = true;
            column.is_predicted.raw = may_count and likelySize(plan, morsel.column_group) >= smallest_counted and
                prediction.isWorthCounting(chunk, morsel.rows, sink.footer.leaf(leaf), counts_bytes);
        }
        for (sink.parts, plan.morsels) |part, morsel| {
            if (part.needs_counting and sink.columns[morsel.column_group].is_predicted.raw) sink.is_counting = true;
        }
    }

    /// Roughly the bytes that a column's selected rows decode to, as far as `smallest_counted`.
    fn likelySize(plan: plans.MorselPlan, column: usize) u64 {
        var size: u64 = 0;
        for (plan.selections, 0..) |selection, index| {
            size +|= plan.chunkAt(index, column).shareOfSize(selection.rows) +| selection.rows *| 4;
            if (size >= smallest_counted) break;
        }
        return size;
    }

    /// The builders to count a morsel into. Null where it needs no counting.
    pub fn countedBuilders(sink: *const TableSink, part: Part, column: usize) ?[]BufferBuilder {
        const is_wanted = part.needs_counting and sink.columns[column].is_predicted.load(.monotonic);
        return if (is_wanted) sink.predictableBuilders(part, column) else null;
    }

    /// Takes `bytes` from the column's counting budget, and returns whether counting is still worth its cost.
    pub fn chargeCounting(sink: *TableSink, column: usize, bytes: u64) bool {
        const cost = std.math.lossyCast(i32, bytes);
        return cost == 0 or sink.columns[column].counting_budget.fetchSub(cost, .monotonic) >= cost;
    }

    pub fn stopPredicting(sink: *TableSink, column: usize) void {
        sink.columns[column].is_predicted.store(false, .monotonic);
    }

    /// Adds up the predictions, which gives each part its position. Returns whether some buffer must be allocated now.
    pub fn sumPredictions(sink: *TableSink, plan: plans.MorselPlan) bool {
        sink.is_counting = false;
        for (sink.row_order) |index| {
            const column = plan.morsels[index].column_group;
            if (!sink.columns[column].is_predicted.raw) continue;
            for (sink.predictableBuilders(
                sink.parts[index],
                column,
            ), sink.leaves[column].first_buffer..) |*builder, buffer| {
                if (buffer_builders.isBitmap(builder.spec)) continue;
                const total = &sink.sizes[buffer];
                builder.start = .{
                    .items = if (builder.is_in_place) builder.start.items else total.items,
                    .count = total.count,
                };
                total.items +|= builder.predicted.items;
                total.count +|= builder.predicted.count;
            }
        }
        var left = sink.reservation.limit;
        for (sink.columns, sink.leaves) |*column, leaf| {
            if (!column.is_predicted.raw) continue;
            const specs = sink.specs[leaf.first_buffer..][0..leaf.buffer_count];
            const sizes = sink.sizes[leaf.first_buffer..][0..leaf.buffer_count];
            // A column that seems too large is staged. It then fails only if its pages really hold so much.
            const bytes = predictedBytes(specs, sizes);
            column.is_predicted.raw = bytes != null and bytes.? <= left;
            if (!column.is_predicted.raw) continue;
            left -= bytes.?;
            for (specs, sizes) |spec, *size| size.needs_space = prediction.isAllocated(spec) and size.items > 0;
        }
        return sink.needsSpace();
    }

    /// Null where they would not fit Arrow's offsets.
    fn predictedBytes(specs: []const abi.BufferSpec, sizes: []const abi.BufferSize) ?u64 {
        var bytes: u64 = 0;
        for (specs, sizes) |spec, size| if (prediction.isAllocated(spec)) {
            if (size.items > buffer_builders.most_items) return null;
            // JavaScript adds the last offset.
            bytes +|= buffer_builders.bytesFor(spec, size.items + @intFromBool(size.count > 0));
        };
        return bytes;
    }

    fn needsSpace(sink: *const TableSink) bool {
        for (sink.sizes) |size| if (size.needs_space) return true;
        return false;
    }

    pub fn provideBuffers(sink: *TableSink, regions: []align(1) const abi.Region) void {
        if (regions.len != sink.regions.len) return;
        for (sink.regions, regions, sink.sizes) |*own, region, size| {
            if (size.needs_space) own.* = region;
        }
    }

    fn checkSpace(sink: *const TableSink) errors.Error!void {
        for (sink.specs, sink.regions, sink.sizes) |spec, region, size| {
            if (size.needs_space and region.length < buffer_builders.bytesFor(spec, size.items)) {
                return requests.malformed();
            }
        }
    }

    /// Gives the predicted parts their positions, in the buffers that JavaScript has supplied.
    pub fn startDecoding(sink: *TableSink, plan: plans.MorselPlan) errors.Error!void {
        try sink.checkSpace();
        for (sink.parts, plan.morsels) |part, morsel| {
            const first = sink.leaves[morsel.column_group].first_buffer;
            for (part.builders, first..) |*builder, buffer| {
                if (sink.sizes[buffer].needs_space) {
                    builder.writeInto(sink.regions[buffer].bytes(), builder.predicted.items);
                } else if (!builder.is_in_place) builder.start.items = 0;
            }
        }
        // The kernel leaves a fresh page in the cache as it clears it, and then streaming to it is slower.
        var used_before: u64 = 0;
        for (sink.specs, sink.regions, sink.sizes) |spec, region, size| {
            used_before +|= if (huge_pages.isLargeAndResident(region.bytes())) region.length else 0;
            if (size.needs_space) sink.reservation.limit -|= buffer_builders.bytesFor(spec, size.items);
        }
        sink.destination = .ofTarget(used_before);
        sink.fresh_pages = try .init(sink.arena, sink.regions);
    }

    pub fn countStaged(sink: *TableSink, column: usize, items: u64) errors.Error!void {
        const before = sink.columns[column].staged_items.fetchAdd(items, .monotonic);
        if (before + items > buffer_builders.most_items) return buffer_builders.tooLarge();
    }

    /// Adds up what was decoded. Returns whether some buffer must be allocated, or allocated again in another size.
    pub fn measure(sink: *TableSink, plan: plans.MorselPlan) errors.Error!bool {
        @memset(sink.sizes, .{});
        for (sink.row_order) |index| {
            const first = sink.leaves[plan.morsels[index].column_group].first_buffer;
            for (sink.parts[index].builders, first..) |*builder, buffer| {
                const total = &sink.sizes[buffer];
                builder.final_start = .{ .items = total.items, .count = total.count };
                total.items += builder.size.items;
                total.count += builder.size.count;
                const fills_its_room = builder.is_in_place and builder.size.items == builder.predicted.items;
                if (builder.spec.region.length == 0 and !fills_its_room) total.needs_space = true;
            }
        }
        for (sink.specs, sink.regions, sink.sizes) |spec, region, *size| {
            const items = if (spec.region.length == 0) size.items else 0;
            if (@max(items, if (spec.kind == .validity) 0 else size.count) > buffer_builders.most_items) {
                return buffer_builders.tooLarge();
            }
            const is_empty = if (spec.kind == .validity) size.count == 0 else size.items == 0 and region.length == 0;
            if (is_empty) size.needs_space = false;
        }
        return sink.needsSpace();
    }

    /// Returns whether some part is still to be copied or completed, by `finish`.
    pub fn startFinishing(sink: *TableSink, plan: plans.MorselPlan) errors.Error!bool {
        try sink.checkSpace();
        if (sink.needsSpace()) sink.fresh_pages = try .init(sink.arena, sink.regions);
        for (sink.parts, plan.morsels) |part, morsel| {
            const first = sink.leaves[morsel.column_group].first_buffer;
            for (part.builders, first..) |*builder, buffer| {
                if (builder.needsFinishing(sink.sizes[buffer])) return true;
            }
        }
        return false;
    }

    pub fn finish(sink: *TableSink, plan: plans.MorselPlan, morsel: *const plans.Morsel) void {
        const first = sink.leaves[morsel.column_group].first_buffer;
        for (sink.parts[plan.indexOf(morsel)].builders, first..) |*builder, buffer| {
            if (!builder.needsFinishing(sink.sizes[buffer])) continue;
            const whole = sink.regions[buffer].bytes();
            if (!buffer_builders.isBitmap(builder.spec)) {
                const width = builder.spec.width;
                sink.fresh_pages.prepare(whole[builder.final_start.items * width ..][0 .. builder.size.items * width]);
            }
            builder.finish(whole);
        }
    }
};
