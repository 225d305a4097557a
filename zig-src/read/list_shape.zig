//! The shape of a list column's rows: the length of its lists at each depth, the outermost first.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const request = @import("../base/request.zig");
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const workspaces = @import("../column/workspace.zig");
const hybrid = @import("../encoding/hybrid.zig");
const Footer = @import("../format/footer.zig").Footer;
const Workspace = workspaces.Workspace;

/// The lists at one depth.
pub const Dimension = struct {
    /// The definition level from which such a list has an element. One below, it is empty; further below, null.
    definition_level: u16,
    length: u32 = 0,
    /// How many values such a list holds, at any depth.
    size: u32 = 0,
    /// While the shape is searched for: the list whose elements were counted has ended.
    is_measured: bool = false,
};

/// A leaf's dimensions, with no lengths yet.
pub fn dimensionsOf(arena: std.mem.Allocator, footer: Footer, leaf: u32) errors.Error![]Dimension {
    var node = footer.leaf(leaf);
    const dimensions = try arena.alloc(Dimension, node.max_repetition_level);
    while (node.max_repetition_level > 0) : (node = footer.nodes[node.parent]) {
        if (node.repetition != .repeated) continue;
        dimensions[node.max_repetition_level - 1] = .{ .definition_level = node.max_definition_level };
    }
    return dimensions;
}

/// Gives the dimensions the lengths of a request, which must come to `size` values.
pub fn setLengths(dimensions: []Dimension, lengths: []const u32, size: u32) errors.Error!void {
    var left = size;
    for (dimensions, lengths) |*dimension, length| {
        if (length == 0 or left % length != 0) return request.malformed();
        dimension.length = length;
        dimension.size = left;
        left /= length;
    }
    if (left != 1) return request.malformed();
}

/// Counts the elements of the first list that has any, at each depth, and returns whether the segment showed them all.
/// It stops counting beyond what a target can take, and once `is_cancelled` is set. `dimensions` keep the counts while
/// the job waits for remote bytes.
pub fn measure(
    reader: *ChunkReader,
    workspace: *Workspace,
    segment: abi.Segment,
    dimensions: []Dimension,
    is_cancelled: *const std.atomic.Value(bool),
) errors.Error!bool {
    const innermost = &dimensions[dimensions.len - 1];
    while (!is_cancelled.load(.monotonic) and !try reader.stepToRow(workspace, segment.first_row)) {}
    while (!is_cancelled.load(.monotonic)) {
        const level_batch = try reader.peekLevels(workspace, segment.first_row + segment.rows, workspaces.batch_size);
        const count = level_batch.level_count;
        if (count == 0) break;
        var repetitions: [workspaces.batch_size + hybrid.slack]u32 = undefined;
        var definitions: @TypeOf(repetitions) = undefined;
        var lookahead = reader.repetitions;
        try lookahead.read(count, &repetitions);
        lookahead = reader.definitions;
        try lookahead.read(count, &definitions);
        for (repetitions[0..count], definitions[0..count]) |repetition, definition| {
            if (repetition == 0 and innermost.length > 0) return true;
            for (dimensions, 1..) |*dimension, depth| {
                if (repetition < depth and dimension.length > 0) dimension.is_measured = true;
                if (dimension.is_measured or repetition > depth or definition < dimension.definition_level) continue;
                dimension.length += 1;
                if (dimension.length <= abi.most_target_columns) continue;
                for (dimensions) |*each| each.length = @max(1, each.length);
                return true;
            }
        }
        try reader.skipValues(workspace, count);
        try reader.advancePeeked(level_batch);
    }
    return innermost.length > 0;
}

/// The repetition level of the value that comes after `filled` values of a row, of which there is at least one.
pub fn repetitionAfter(dimensions: []const Dimension, filled: usize) usize {
    var depth = dimensions.len;
    while (depth > 0 and filled % dimensions[depth - 1].size == 0) depth -= 1;
    return depth;
}

pub fn ragged(dimensions: []const Dimension, row: u64) error{Raised} {
    var buffer: [100]u8 = undefined;
    var text: std.Io.Writer = .fixed(&buffer);
    for (dimensions, 0..) |dimension, i| {
        text.print("{s}{d}", .{ if (i > 0) " x " else "", dimension.length }) catch break;
    }
    return errors.atRow(row, errors.raise(
        .TYPE_MISMATCH,
        "the lists do not have the shape {s} of the first ones; only lists of one shape fit a matrix, " ++
            "so read this column with readColumns",
        .{text.buffered()},
    ));
}
