//! The sink of `readInto`: numbers into the caller's arrays, whichever way their rows and columns lie.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const Categories = @import("../column/categories.zig").Categories;
const cells_module = @import("../column/cells.zig");
const chunk_readers = @import("../column/chunk_reader.zig");
const Conversion = @import("../column/conversion.zig").Conversion;
const Workspace = @import("../column/workspace.zig").Workspace;
const Footer = @import("../format/footer.zig").Footer;
const Destination = @import("../io/input.zig").Destination;
const memory = @import("../memory/memory.zig");
const os = @import("../os/os.zig");
const list_shape = @import("list_shape.zig");
const lists = @import("lists.zig");
const plans = @import("plan.zig");
const tiles = @import("tiles.zig");
const ChunkReader = chunk_readers.ChunkReader;

const widest_group_bytes = 512;
/// Where a group's part of each row is whole cache lines, the group can be narrower. A tile then has more rows, so each
/// read is longer.
const aligned_group_bytes = 256;
/// The memory for one column group, in which each column holds a page and a dictionary at the same time.
const group_memory = 16 << 20;

fn nullsOf(column: abi.MatrixLeaf) cells_module.Nulls {
    return .{
        .are_allowed = column.allows_nulls,
        .fill = @intFromEnum(column.fill),
        .validity = column.validity.bytes(),
    };
}

pub const MatrixSink = struct {
    footer: Footer,
    leaves: []const abi.MatrixLeaf,
    targets: []const abi.TargetColumn,
    /// For each leaf, the dimensions of a list of lists. Empty where no leaf is in one.
    shapes: []const []const list_shape.Dimension,
    /// For each leaf. Empty where no leaf has any.
    categories: []const Categories,
    is_target_shared: bool,
    destination: Destination,

    pub fn init(arena: std.mem.Allocator, request: requests.Request, footer: Footer) errors.Error!MatrixSink {
        const params = try request.params(abi.ReadRequest);
        const leaves = try request.array(abi.MatrixLeaf, params.leaves);
        const targets = try request.array(abi.TargetColumn, params.targets);
        var rows: u64 = 0;
        var end_row: u64 = 0;
        for (try request.array(abi.Segment, params.segments)) |segment| {
            rows +|= segment.rows;
            end_row = @max(end_row, segment.target_row +| segment.rows);
        }
        var size: u64 = 0;
        var advised: u64 = 0;
        var has_lists_of_lists = false;
        var has_categories = false;
        for (leaves) |column| {
            if (column.leaf >= footer.leaves.len or @as(u64, column.target) + column.target_count > targets.len) {
                return requests.malformed();
            }
            const leaf = footer.leaf(column.leaf);
            const is_text = leaf.number == .not_a_number and leaf.physical_type == .BYTE_ARRAY;
            if (leaf.number == .not_a_number and !(is_text and column.has_categories)) return requests.malformed();
            // A column without a type has only nulls, whichever its physical type is.
            if (column.has_categories and !is_text and leaf.logical_type != .UNKNOWN) return requests.malformed();
            if (column.is_padded and leaf.max_repetition_level != 1) return requests.malformed();
            if (column.has_categories) has_categories = true;
            if (leaf.max_repetition_level > 1) has_lists_of_lists = true;
            if (end_row > 0 and
                (column.target_count == 0 or (leaf.max_repetition_level == 0 and column.target_count > 1)))
            {
                return requests.malformed();
            }
            if (column.validity.length > 0 and column.validity.length *| 8 < end_row) return requests.malformed();
            for (targets[column.target..][0..column.target_count]) |target| {
                if (end_row > 0 and target.offset +| (end_row - 1) *| target.row_stride +|
                    column.dtype.width() > target.region.length)
                {
                    return requests.malformed();
                }
                size = if (params.is_target_shared)
                    @max(size, target.region.length)
                else
                    size +| rows *| column.dtype.width();
                if (params.is_target_fresh and target.region.address != advised) {
                    memory.adviseHugePages(target.region.bytes());
                }
                advised = target.region.address;
            }
        }
        return .{
            .footer = footer,
            .leaves = leaves,
            .targets = targets,
            .shapes = if (has_lists_of_lists and end_row > 0)
                try shapesOf(arena, footer, leaves, try request.array(u32, params.list_shapes))
            else
                &.{},
            .categories = if (has_categories) try categoriesOf(arena, request, leaves, params.categories) else &.{},
            .is_target_shared = params.is_target_shared,
            .destination = .ofTarget(size),
        };
    }

    fn shapesOf(
        arena: std.mem.Allocator,
        footer: Footer,
        leaves: []const abi.MatrixLeaf,
        all_lengths: []const u32,
    ) errors.Error![]const []const list_shape.Dimension {
        const shapes = try arena.alloc([]const list_shape.Dimension, leaves.len);
        @memset(shapes, &.{});
        var lengths = all_lengths;
        for (shapes, leaves) |*shape, column| {
            const depth = footer.leaf(column.leaf).max_repetition_level;
            if (depth < 2) continue;
            if (lengths.len < depth) return requests.malformed();
            const dimensions = try list_shape.dimensionsOf(arena, footer, column.leaf);
            try list_shape.setLengths(dimensions, lengths[0..depth], column.target_count);
            lengths = lengths[depth..];
            shape.* = dimensions;
        }
        return shapes;
    }

    fn categoriesOf(
        arena: std.mem.Allocator,
        request: requests.Request,
        leaves: []const abi.MatrixLeaf,
        span: abi.Span,
    ) errors.Error![]const Categories {
        const all = try arena.alloc(Categories, leaves.len);
        @memset(all, .{});
        var given = try request.array(abi.Strings, span);
        for (all, leaves) |*categories, column| {
            if (!column.has_categories) continue;
            if (given.len == 0) return requests.malformed();
            categories.* = try .init(arena, try request.strings(given[0]));
            given = given[1..];
        }
        return all;
    }

    fn conversionOf(sink: *const MatrixSink, column: usize, leaf: abi.Node) Conversion {
        const entry = sink.leaves[column];
        return if (leaf.number == .not_a_number)
            .toPositions(leaf, entry.dtype, &sink.categories[column])
        else
            .toNumbers(leaf, entry.dtype, entry.round);
    }

    pub fn deinit(_: *MatrixSink) void {}

    pub fn leafOf(sink: *const MatrixSink, column: usize) u32 {
        return sink.leaves[column].leaf;
    }

    fn targetOf(sink: *const MatrixSink, column: usize) abi.TargetColumn {
        return sink.targets[sink.leaves[column].target];
    }

    fn address(sink: *const MatrixSink, column: usize) u64 {
        return sink.targetOf(column).region.address + sink.targetOf(column).offset;
    }

    fn isList(sink: *const MatrixSink, column: usize) bool {
        return sink.footer.leaf(sink.leafOf(column)).max_repetition_level > 0;
    }

    fn isContiguous(sink: *const MatrixSink, column: usize) bool {
        return sink.targetOf(column).row_stride == sink.leaves[column].dtype.width();
    }

    /// Joins neighbours in a row-major target into column groups.
    pub fn groupColumns(
        sink: *const MatrixSink,
        arena: std.mem.Allocator,
        plan: plans.MorselPlan,
    ) errors.Error![]plans.ColumnGroup {
        if (plan.selections.len == 0) return &.{};
        const order = try arena.alloc(u32, sink.leaves.len);
        for (order, 0..) |*column, i| column.* = @intCast(i);
        std.sort.pdq(u32, order, sink, hasLowerAddress);
        var list: std.ArrayList(plans.ColumnGroup) = try .initCapacity(arena, order.len);
        var start: usize = 0;
        while (start < order.len) {
            const width = sink.leaves[order[start]].dtype.width();
            var end = start + 1;
            var held: u64 = 0;
            const is_aligned = (sink.address(order[start]) | sink.targetOf(order[start]).row_stride) % 64 == 0;
            const widest: usize = if (sink.is_target_shared and is_aligned) aligned_group_bytes else widest_group_bytes;
            while (end < order.len and (end - start) * width < widest and
                sink.areNeighbours(order[end - 1], order[end])) : (end += 1)
            {
                held +|= memoryHeld(plan, order[end]);
                // Writing less than a cache line of each row is so slow that a wider group is worth more memory.
                if (held > @as(u64, if ((end - start) * width < 64) 4 * group_memory else group_memory)) break;
            }
            std.sort.pdq(u32, order[start..end], sink, hasLowerLeaf);
            list.appendAssumeCapacity(.{
                .columns = order[start..end],
                .row_size = (end - start) * width * sink.leaves[order[start]].target_count,
                .is_divisible = !sink.isList(order[start]),
            });
            start = end;
        }
        return list.items;
    }

    fn hasLowerAddress(sink: *const MatrixSink, a: u32, b: u32) bool {
        return sink.address(a) < sink.address(b);
    }

    fn hasLowerLeaf(sink: *const MatrixSink, a: u32, b: u32) bool {
        return sink.leafOf(a) < sink.leafOf(b);
    }

    fn areNeighbours(sink: *const MatrixSink, left: u32, right: u32) bool {
        const dtype = sink.leaves[left].dtype;
        return !sink.isContiguous(left) and !sink.isList(left) and !sink.isList(right) and
            sink.leaves[right].dtype == dtype and
            sink.targetOf(right).row_stride == sink.targetOf(left).row_stride and
            sink.address(right) == sink.address(left) + dtype.width();
    }

    /// An estimate of the buffers that reading a column keeps.
    fn memoryHeld(plan: plans.MorselPlan, column: u32) u64 {
        const chunk = plan.chunkAt(0, column);
        if (chunk.codec == .UNCOMPRESSED and !chunk.hasDictionary()) return 64 << 10;
        const dictionary: u64 = if (chunk.hasDictionary()) @min(chunk.uncompressed_size, 1 << 20) else 0;
        return 2 *| @max(dictionary, chunk.uncompressed_size / @max(1, chunk.data_pages));
    }

    /// Writes the morsels of one task.
    pub const Filler = struct {
        sink: *const MatrixSink,
        columns: []const u32 = &.{},
        cells: std.ArrayList(cells_module.Cells) = .empty,
        list: ?lists.ListWriter = null,
        /// The address of the column group's leftmost column.
        first: u64 = 0,
        tile: memory.Buffer = .{},
        staging: memory.Buffer = .{},

        pub fn deinit(filler: *Filler) void {
            filler.cells.deinit(os.allocator);
            filler.tile.release();
            filler.staging.release();
        }

        pub fn openMorsel(
            filler: *Filler,
            plan: plans.MorselPlan,
            morsel: *const plans.Morsel,
            readers: []const *ChunkReader,
        ) errors.Error!void {
            const sink = filler.sink;
            const columns = plan.column_groups[morsel.column_group].columns;
            filler.columns = columns;
            filler.cells.clearRetainingCapacity();
            filler.first = std.math.maxInt(u64);
            for (columns, readers) |column, reader| {
                try filler.cells.append(os.allocator, .init(sink.conversionOf(column, reader.leaf)));
                filler.first = @min(filler.first, sink.address(column));
            }
            const first = sink.leaves[columns[0]];
            filler.list = if (sink.isList(columns[0]))
                .init(
                    filler.cells.items[0],
                    nullsOf(first),
                    sink.targets[first.target..][0..first.target_count],
                    if (sink.shapes.len > 0) sink.shapes[columns[0]] else &.{},
                    if (first.is_padded) @intFromEnum(first.padding) else null,
                )
            else
                null;
        }

        /// Reads some of the segment's first rows, and returns how many.
        pub fn write(
            filler: *Filler,
            readers: []const *ChunkReader,
            workspace: *Workspace,
            segment: abi.Segment,
        ) errors.Error!u64 {
            const sink = filler.sink;
            if (filler.list) |*list| {
                return list.write(
                    readers[0],
                    workspace,
                    segment,
                    sink.destination,
                    &filler.tile,
                    &filler.staging,
                ) catch |err| errors.inChunk(err, segment.row_group, sink.leafOf(filler.columns[0]));
            }
            const row_stride = sink.targetOf(filler.columns[0]).row_stride;
            const out: [*]u8 = @ptrFromInt(filler.first + segment.target_row * row_stride);
            if (sink.isContiguous(filler.columns[0])) {
                workspace.input.destination = sink.destination;
                return filler.writeFromPage(0, readers[0], workspace, segment, out);
            }

            workspace.input.destination = .scratch;
            const width = filler.cells.items[0].width;
            const rows = @min(segment.rows, tiles.tile_bytes / (readers.len * width), 16 << 10);
            const stride = tiles.paddedStride(rows * width);
            const tile = try filler.tile.reserve(readers.len * stride);
            for (readers, filler.columns, 0..) |reader, column, i| {
                const line = tile[(sink.address(column) - filler.first) / width * stride ..];
                // The tile may have been begun before another of its columns had to wait.
                var done: u64 = reader.row -| segment.first_row;
                while (done < rows) {
                    const rest: abi.Segment = .{
                        .row_group = segment.row_group,
                        .first_row = segment.first_row + done,
                        .rows = rows - done,
                        .target_row = segment.target_row + done,
                    };
                    done += filler.writeFromPage(i, reader, workspace, rest, line[done * width ..].ptr) catch |err|
                        if (reader.isWaiting()) break else return err;
                }
            }
            // Checked only after the loop, so that the missing bytes of all the columns are fetched in one round.
            if (chunk_readers.anyIsWaiting(readers)) return 0;
            const lines: tiles.EvenLines = .{ .first = out, .stride = row_stride };
            try tiles.transpose(.{
                .bytes = tile.ptr,
                .stride = stride,
                .lines = readers.len,
                .length = rows,
                .width = width,
            }, lines, sink.destination, &filler.staging);
            return rows;
        }

        /// Stops at the end of the page, so that the next call can take a page whole.
        fn writeFromPage(
            filler: *Filler,
            member: usize,
            reader: *ChunkReader,
            workspace: *Workspace,
            segment: abi.Segment,
            out: [*]u8,
        ) errors.Error!u64 {
            const column = filler.sink.leaves[filler.columns[member]];
            reader.seek(workspace, segment.first_row) catch |err| {
                return errors.inChunk(err, segment.row_group, column.leaf);
            };
            const rows = @min(segment.rows, reader.levels_left, chunk_readers.longest_level_batch);
            _ = filler.cells.items[member].writeRows(
                reader,
                workspace,
                rows,
                nullsOf(column),
                segment.target_row,
                out,
            ) catch |err| return errors.inChunk(err, segment.row_group, column.leaf);
            return rows;
        }
    };
};
