//! Predicts how much a morsel will add to the buffers of strings and lists, so that JavaScript can allocate them before
//! anything is decoded. A prediction comes from the footer's size statistics, or from counting levels and lengths in
//! the pages. It need not be right: a part of another size is copied afterwards, as a staged one is.
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const ChunkMetadata = @import("../column/chunk_metadata.zig").ChunkMetadata;
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const levels = @import("../column/levels.zig");
const workspaces = @import("../column/workspace.zig");
const Footer = @import("../format/footer.zig").Footer;
const SizeStatistics = @import("../format/size_statistics.zig").SizeStatistics;
const buffer_builders = @import("buffer_builder.zig");
const chunk_finder = @import("chunk_finder.zig");
const BufferBuilder = buffer_builders.BufferBuilder;
const Workspace = workspaces.Workspace;

/// A page with at most this many bytes for each value, as dictionary indices have, is cheap to decompress twice.
const compact_value = 3;

/// How many of a leaf's first buffers have a size that can be predicted. Those for a dictionary's strings do not,
/// because only decoding tells how many there are.
pub fn predictable(specs: []const abi.BufferSpec) usize {
    for (specs, 1..) |spec, count| if (spec.kind == .indices or spec.kind == .codes) return count;
    return specs.len;
}

/// Whether a predictable buffer is allocated from the prediction. Bitmaps are small, and most are never needed.
pub fn isAllocated(spec: abi.BufferSpec) bool {
    return spec.region.length == 0 and !buffer_builders.isBitmap(spec);
}

/// Sets the predictions for a whole chunk, and returns the bytes that they ask for. Null where the footer is silent.
pub fn fromStatistics(footer: Footer, row_group: u32, leaf: u32, chunk: ChunkMetadata, builders: []BufferBuilder) ?u64 {
    if (footer.chunk_offsets.len == 0) return null;
    const entry = chunk_finder.readChunk(footer, row_group, leaf) catch return null;
    const statistics: ChunkSizes = .{
        .stored = SizeStatistics.read(entry.size_statistics.of(entry.bytes)) catch return null,
        .leaf = footer.leaf(leaf),
        .values = chunk.values,
    };
    var total: u64 = 0;
    for (builders) |*builder| {
        if (buffer_builders.isBitmap(builder.spec)) continue;
        builder.predicted = statistics.sizeOf(builder.spec) orelse return null;
        if (isAllocated(builder.spec)) total +|= buffer_builders.bytesFor(builder.spec, builder.predicted.items);
    }
    return total;
}

const ChunkSizes = struct {
    stored: SizeStatistics,
    leaf: abi.Node,
    values: u64,

    fn sizeOf(self: ChunkSizes, spec: abi.BufferSpec) ?buffer_builders.Size {
        if (spec.kind == .bytes) return .{ .items = self.stored.byte_array_bytes orelse return null };
        const items = self.slots(spec.slot_repetition, spec.slot_definition);
        const count = switch (spec.kind) {
            .list_offsets => self.slots(@as(u32, spec.slot_repetition) + 1, spec.definition),
            .byte_offsets => self.stored.byte_array_bytes,
            else => 0,
        };
        return .{ .items = items orelse return null, .count = count orelse return null };
    }

    /// A value that repeats at a deeper level lies in a slot that has already begun, so it is defined at least that
    /// far.
    fn slots(self: ChunkSizes, repetition: u32, definition: u32) ?u64 {
        const defined = self.stored.definitions.atLeast(definition, self.leaf.max_definition_level, self.values);
        const repeated = self.stored.repetitions.atLeast(repetition + 1, self.leaf.max_repetition_level, self.values);
        return (defined orelse return null) -| (repeated orelse return null);
    }
};

/// Whether counting in `rows` of a chunk is likely to cost less than staging and copying their values.
pub fn isWorthCounting(chunk: ChunkMetadata, rows: u64, leaf: abi.Node, counts_bytes: bool) bool {
    // Some strings of a page cannot be counted without decompressing it.
    if (chunk.mask != null or counts_bytes and chunk.has_large_pages and rows < chunk.rows) return false;
    if (chunk.codec == .UNCOMPRESSED) return true;
    // The lengths of a dictionary's strings are known only once it is decompressed.
    if (counts_bytes and (chunk.data_start - chunk.start) / 4 > chunk.values) return false;
    // These codecs are slow, and cannot stop after a page's levels.
    const is_slow = chunk.codec == .GZIP or chunk.codec == .BROTLI;
    return !is_slow or leaf.max_definition_level == 0 or chunk.uncompressed_size / compact_value <= chunk.values;
}

/// Counts one morsel's slots and bytes into its builders' predictions.
pub const Counter = struct {
    builders: []BufferBuilder,
    /// The open page's PLAIN byte arrays that have been consumed, and whose bytes are not counted yet.
    uncounted: usize = 0,
    /// The bytes of the pages that were costly to decompress, and will be decompressed again.
    repeated_bytes: u64 = 0,

    pub fn init(builders: []BufferBuilder, reader: *ChunkReader) Counter {
        for (builders) |*builder| builder.predicted = .{};
        const counter: Counter = .{ .builders = builders };
        reader.ignores_values = !counter.countsBytes();
        reader.defers_values = true;
        return counter;
    }

    fn countsBytes(self: Counter) bool {
        return self.builders[self.builders.len - 1].spec.kind == .bytes;
    }

    /// Goes on in the segment, and returns how many more of its rows are complete. Null where it cannot count.
    pub fn count(self: *Counter, reader: *ChunkReader, workspace: *Workspace, segment: abi.Segment) errors.Error!?u64 {
        if (!try reader.moveTowards(workspace, segment.first_row)) return 0;
        const level_batch = try reader.peekLevels(workspace, segment.first_row + segment.rows, workspaces.batch_size);
        if (level_batch.level_count == 0) {
            try self.countPlain(reader, workspace);
            return segment.rows;
        }
        var bitmaps: levels.LevelBitmaps = .init(reader, level_batch.level_count);
        bitmaps.reusePeeked(workspace);
        for (self.builders) |*builder| {
            const spec = builder.spec;
            if (spec.kind == .bytes or buffer_builders.isBitmap(spec)) continue;
            builder.predicted.items += try bitmaps.countSlots(spec.slot_repetition, spec.slot_definition);
            if (spec.kind == .list_offsets) {
                builder.predicted.count += try bitmaps.countSlots(@as(u32, spec.slot_repetition) + 1, spec.definition);
            }
        }
        if (self.countsBytes()) {
            const present = try bitmaps.countSlots(reader.leaf.max_repetition_level, reader.leaf.max_definition_level);
            if (reader.encoding == .PLAIN) {
                self.uncounted += present;
            } else if (!reader.encoding.usesDictionary()) {
                return null;
            } else if (present > 0) {
                try (try reader.decoder(workspace)).dictionary.read(present, &workspace.indices);
                self.addBytes(try reader.dictionary.sumLengths(workspace.indices[0..present]));
            }
        }
        try reader.advanceDecoded(&bitmaps, level_batch);
        const rows = reader.completedRows(segment.first_row);
        if (reader.levels_left == 0 or rows == segment.rows) try self.countPlain(reader, workspace);
        if (reader.levels_left == 0) self.notePage(reader);
        const last = self.builders[self.builders.len - 1];
        return if (last.spec.region.length == 0 and last.predicted.items > buffer_builders.most_items) null else rows;
    }

    /// At the end of a page, the page's size says how long its byte arrays are, so it need not be decompressed.
    fn countPlain(self: *Counter, reader: *ChunkReader, workspace: *Workspace) errors.Error!void {
        if (self.uncounted == 0) return;
        defer self.uncounted = 0;
        var size = reader.body.remaining();
        if (reader.levels_left > 0 or reader.values != null) {
            const arrays = &(try reader.decoder(workspace)).plain_arrays;
            size = arrays.bytes.len;
            try arrays.skip(self.uncounted);
            size -= arrays.bytes.len;
        }
        self.addBytes(size -| 4 * self.uncounted);
    }

    fn addBytes(self: *Counter, size: u64) void {
        self.builders[self.builders.len - 2].predicted.count +|= size;
        self.builders[self.builders.len - 1].predicted.items +|= size;
    }

    fn notePage(self: *Counter, reader: *const ChunkReader) void {
        const is_costly = reader.pages.chunk.codec == .ZSTD and reader.body.storage == .loaded;
        if (is_costly and !reader.encoding.usesDictionary()) self.repeated_bytes +|= reader.body.size;
    }
};
