//! The only decoder of column chunks. It moves forward by rows, and gives out the levels and values of one page at a
//! time.
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const bits = @import("../encoding/bits.zig");
const Hybrid = @import("../encoding/hybrid.zig").Hybrid;
const Rebaser = @import("../format/legacy_calendar.zig").Rebaser;
const Encoding = @import("../format/page_header.zig").Encoding;
const schema = @import("../format/schema.zig");
const memory = @import("../memory/memory.zig");
const os = @import("../os/os.zig");
const chunk_metadata = @import("chunk_metadata.zig");
const Dictionary = @import("dictionary.zig").Dictionary;
const LevelBitmaps = @import("levels.zig").LevelBitmaps;
const page_body = @import("page_body.zig");
const page_reader = @import("page_reader.zig");
const RowMask = @import("row_mask.zig").RowMask;
const values_module = @import("values.zig");
const workspaces = @import("workspace.zig");
const Values = values_module.Values;
const Workspace = workspaces.Workspace;

/// Consecutive levels of the open page. There is one level for each value or null, as `num_values` counts them.
pub const LevelBatch = struct {
    level_count: usize,
    /// How many of them start a row.
    rows: usize,
    /// The state of the repetition decoder after the first `peeked` levels, which saves decoding them again. A caller
    /// may take fewer than those.
    repetitions_after: Hybrid = .{},
    peeked: usize = 0,
};

/// A position between two pages, from which another reader of the same chunk can go on.
pub const Checkpoint = struct {
    position: u64,
    overrun: u64,
    row: u64,
    levels_ahead: u64,
    data_pages_seen: u32,
    dictionary_page: ?page_reader.Page,
};

/// Bounds the scratch of `peekLevels`, and the time that one step takes.
pub const longest_level_batch = 2 << 20;

pub fn anyIsWaiting(readers: []const *ChunkReader) bool {
    for (readers) |reader| if (reader.isWaiting()) return true;
    return false;
}

pub const ChunkReader = struct {
    leaf: abi.Node,
    pages: page_reader.PageReader,
    body: page_body.Body = .{},
    dictionary: Dictionary = .{},
    /// The rows read or skipped so far. In a repeated column, the last of them may go on.
    row: u64 = 0,
    /// The levels in the pages not yet reached, and those left in the open page.
    levels_ahead: u64,
    levels_left: usize = 0,
    repetitions: Hybrid = .{},
    definitions: Hybrid = .{},
    encoding: Encoding = .PLAIN,
    /// Made on first use, because a page of nulls may have no value bytes at all.
    values: ?Values = null,
    /// How many values the levels of the open page define. Counted only for BYTE_STREAM_SPLIT and ALP.
    present_count: usize = 0,
    value_buffer: memory.Buffer = .{},
    data_pages_seen: u32 = 0,
    /// Pages that start before this row were counted by the task that reads the rows before it.
    counts_from_row: u64 = 0,
    /// Only levels are wanted: no dictionary is loaded, and no value may be taken.
    ignores_values: bool = false,
    /// The values of the next pages will probably not be taken, so they are not read or decompressed until they are.
    defers_values: bool = false,
    /// The position before the page that was opened last. Not updated where the chunk has a mask.
    checkpoint: ?Checkpoint = null,
    /// Used where the chunk has a mask. Then `row` and the open page count only the rows that the mask keeps.
    row_mask: RowMask(ChunkReader) = .{},

    /// On the heap, because its decoders point into it.
    pub fn create(
        leaf: abi.Node,
        chunk: chunk_metadata.ChunkMetadata,
        verify_checksums: bool,
    ) error{OutOfMemory}!*ChunkReader {
        const reader = try os.allocator.create(ChunkReader);
        reader.* = .{ .leaf = leaf, .pages = .init(chunk, verify_checksums), .levels_ahead = chunk.values };
        return reader;
    }

    /// Starts on another chunk, and keeps its buffers. A wide file would otherwise allocate them thousands of times.
    pub fn restart(reader: *ChunkReader, leaf: abi.Node, chunk: chunk_metadata.ChunkMetadata) void {
        const read_buffer = reader.pages.read_buffer.buffer;
        reader.leaf = leaf;
        reader.pages = .init(chunk, reader.pages.verify_checksums);
        reader.pages.read_buffer.buffer = read_buffer;
        reader.dictionary.forget();
        reader.row = 0;
        reader.levels_ahead = chunk.values;
        reader.levels_left = 0;
        reader.data_pages_seen = 0;
        reader.ignores_values = false;
        reader.defers_values = false;
        reader.checkpoint = null;
        reader.row_mask.restart();
    }

    /// For a reader that has not moved yet.
    pub fn resumeAt(reader: *ChunkReader, checkpoint: Checkpoint) void {
        reader.pages.position = checkpoint.position;
        reader.pages.overrun = checkpoint.overrun;
        reader.row = checkpoint.row;
        reader.levels_ahead = checkpoint.levels_ahead;
        reader.data_pages_seen = checkpoint.data_pages_seen;
        reader.dictionary.page = checkpoint.dictionary_page;
    }

    pub fn destroy(reader: *ChunkReader) void {
        reader.pages.deinit();
        reader.body.deinit();
        reader.dictionary.deinit();
        reader.value_buffer.release();
        reader.row_mask.deinit();
        os.allocator.destroy(reader);
    }

    /// `seek` or `stepToRow`, whichever suits the column.
    pub fn moveTowards(reader: *ChunkReader, workspace: *Workspace, row: u64) errors.Error!bool {
        if (reader.leaf.max_repetition_level > 0) return reader.stepToRow(workspace, row);
        try reader.seek(workspace, row);
        return true;
    }

    /// In a column that is not repeated, moves on to `row` and opens its page. Earlier pages are skipped by their
    /// headers.
    pub fn seek(reader: *ChunkReader, workspace: *Workspace, row: u64) errors.Error!void {
        while (row - reader.row >= reader.levels_left) {
            reader.row += reader.levels_left;
            reader.levels_left = 0;
            if (reader.pages.chunk.mask != null) {
                reader.row += try reader.row_mask.nextPage(reader, workspace, row - reader.row);
                continue;
            }
            const page = try reader.nextDataPage(workspace, row == reader.row);
            if (row - reader.row < page.header.num_values) {
                try reader.open(workspace, page);
            } else {
                reader.row += page.header.num_values;
            }
        }
        const count = row - reader.row;
        try reader.skipValues(workspace, count);
        reader.advance(count, count);
    }

    /// In a repeated column, finding a row means reading all the levels before it, so this moves towards `row` by one
    /// batch of levels. Returns true once the reader is at that row, or within it.
    pub fn stepToRow(reader: *ChunkReader, workspace: *Workspace, row: u64) errors.Error!bool {
        if (row == 0 or reader.row > row) return true;
        const deferred_before = reader.defers_values;
        defer reader.defers_values = deferred_before;
        if (reader.row < row and reader.pages.chunk.mask == null) reader.defers_values = true;
        const level_batch = try reader.peekLevels(workspace, row, longest_level_batch);
        if (level_batch.level_count == 0) return true;
        // The values of a page that is skipped whole are never looked at.
        if (level_batch.level_count < reader.levels_left) try reader.skipValues(workspace, level_batch.level_count);
        try reader.advancePeeked(level_batch);
        return false;
    }

    /// Opens the next page that has levels, unless the open one has some left. Returns false at the end of the chunk.
    pub fn ensurePage(reader: *ChunkReader, workspace: *Workspace) errors.Error!bool {
        while (reader.levels_left == 0) {
            if (reader.levels_ahead == 0) return false;
            if (reader.pages.chunk.mask != null) {
                if (reader.row_mask.isExhausted(reader)) return false;
                _ = try reader.row_mask.nextPage(reader, workspace, 0);
                continue;
            }
            const page = try reader.nextDataPage(workspace, true);
            if (page.header.num_values > 0) try reader.open(workspace, page);
        }
        return true;
    }

    /// Counts the next levels of one page that belong to rows before `end_row`, at most `limit` of them, without moving
    /// past them. Sets a bit in `workspace.continues` for each that does not start a row. The count is 0 once those
    /// rows are complete.
    pub fn peekLevels(reader: *ChunkReader, workspace: *Workspace, end_row: u64, limit: usize) errors.Error!LevelBatch {
        const chunk = reader.pages.chunk;
        const rows_left = end_row - reader.row;
        const max = reader.leaf.max_repetition_level;
        if (max == 0 and rows_left == 0) return .{ .level_count = 0, .rows = 0 };
        if (!try reader.ensurePage(workspace)) {
            return if (rows_left == 0)
                .{ .level_count = 0, .rows = 0 }
            else
                errors.corrupt("the column chunk has fewer rows than its row group", .{});
        }
        if (max == 0) {
            return .{
                .level_count = @min(limit, reader.levels_left, rows_left),
                .rows = @min(limit, reader.levels_left, rows_left),
            };
        }

        // Twice the likely length of those rows, so that a few rows do not pay for scanning a whole page.
        const likely = 64 +| 2 *| (rows_left + 1) *| (chunk.values / chunk.rows + 1);
        const count = @min(limit, reader.levels_left, likely);
        const continues = try workspace.continues.reserve(bits.bytesFor(count) + bits.slack);
        var lookahead = reader.repetitions;
        try lookahead.readMask(count, 1, max, continues);
        if (reader.row == 0 and bits.isSet(continues, 0)) {
            return errors.corrupt("the column chunk starts in the middle of a row", .{});
        }
        const rows = count - bits.countSet(continues, count);
        if (rows <= rows_left) {
            return .{ .level_count = count, .rows = rows, .repetitions_after = lookahead, .peeked = count };
        }
        if (end_row == chunk.rows) return errors.corrupt("the column chunk has more rows than its row group", .{});
        return .{ .level_count = bits.find(continues, count, false, rows_left).?, .rows = rows_left };
    }

    /// As `peekLevels`, and also counts the values that come before the next null or empty list. If that run is
    /// shorter than the batch, the batch fits `LevelBitmaps`.
    pub fn peekListLevels(
        reader: *ChunkReader,
        workspace: *Workspace,
        end_row: u64,
    ) errors.Error!struct { LevelBatch, usize } {
        const max = reader.leaf.max_definition_level;
        const run = if (try reader.ensurePage(workspace)) try reader.definitions.leadingRun(max) else 0;
        const limit = @max(workspaces.batch_size, @min(run, longest_level_batch));
        return .{ try reader.peekLevels(workspace, end_row, limit), run };
    }

    /// Advances the counters, once the caller has read `level_count` definition levels and their values.
    pub fn advance(reader: *ChunkReader, level_count: usize, rows: usize) void {
        reader.levels_left -= level_count;
        reader.row += rows;
    }

    /// As `advance`, and also moves past their repetition levels.
    pub fn advancePeeked(reader: *ChunkReader, level_batch: LevelBatch) errors.Error!void {
        if (level_batch.peeked > 0 and level_batch.peeked == level_batch.level_count) {
            reader.repetitions = level_batch.repetitions_after;
        } else if (level_batch.level_count < reader.levels_left) try reader.repetitions.skip(level_batch.level_count);
        reader.advance(level_batch.level_count, level_batch.rows);
    }

    /// As `advancePeeked`, and also moves past the definition levels, which `bitmaps` may have decoded already.
    pub fn advanceDecoded(
        reader: *ChunkReader,
        bitmaps: *const LevelBitmaps,
        level_batch: LevelBatch,
    ) errors.Error!void {
        if (bitmaps.definitions.after) |after| {
            reader.definitions = after;
        } else try reader.definitions.skip(level_batch.level_count);
        try reader.advancePeeked(level_batch);
    }

    /// How many rows from `first_row` on are sure to be complete, while more levels may follow.
    pub fn completedRows(reader: *const ChunkReader, first_row: u64) u64 {
        return reader.row - first_row -| @intFromBool(reader.leaf.max_repetition_level > 0);
    }

    /// With `is_wanted`, a dictionary on the way is loaded.
    pub fn nextDataPage(reader: *ChunkReader, workspace: *Workspace, is_wanted: bool) errors.Error!page_reader.Page {
        while (true) {
            const page = try reader.pages.next(&workspace.input);
            if (page.header.type.holdsData()) {
                if (page.header.num_values > reader.levels_ahead) {
                    return errors.corrupt("the pages hold more values than the footer says", .{});
                }
                reader.levels_ahead -= page.header.num_values;
                reader.data_pages_seen +|= 1;
                return page;
            }
            if (page.header.type != .DICTIONARY_PAGE) continue;
            if (reader.dictionary.page != null) return errors.corrupt("the column chunk has two dictionary pages", .{});
            reader.dictionary.page = page;
            // Loading it now keeps the reads in file order.
            if (is_wanted and !reader.ignores_values) try reader.dictionary.load(&reader.pages, workspace, reader.leaf);
        }
    }

    pub fn open(reader: *ChunkReader, workspace: *Workspace, page: page_reader.Page) errors.Error!void {
        const leaf = reader.leaf;
        reader.encoding = page.header.encoding;
        try values_module.checkEncoding(leaf, reader.encoding);
        if (reader.encoding.usesDictionary() and !reader.ignores_values) {
            try reader.dictionary.load(&reader.pages, workspace, leaf);
        }
        // A dictionary is rebased when it is loaded.
        const must_rebase = leaf.is_legacy_calendar and !reader.encoding.usesDictionary() and !reader.ignores_values;
        const use: page_body.Use = if (must_rebase)
            .decode
        else if (reader.defers_values)
            .skip
        else if (reader.isPlainFixedWidth())
            .copy
        else
            .decode;
        const levels = try reader.body.open(
            &reader.pages,
            workspace,
            page,
            .{ leaf.max_repetition_level, leaf.max_definition_level },
            use,
        );
        if (reader.pages.chunk.mask == null) reader.checkpoint = .{
            .position = page.start,
            .overrun = reader.pages.overrun,
            .row = reader.row,
            .levels_ahead = reader.levels_ahead + page.header.num_values,
            .data_pages_seen = reader.data_pages_seen - 1,
            .dictionary_page = reader.dictionary.page,
        };
        // A page's checksum is usually verified when its values are taken, and none will be.
        if (reader.ignores_values) try reader.body.verify(&reader.pages, workspace);
        reader.repetitions = levels.repetitions;
        reader.definitions = levels.definitions;
        reader.values = null;
        reader.levels_left = page.header.num_values;
        if (reader.row >= reader.counts_from_row) workspace.input.counters.pages_read += 1;
        if (reader.encoding == .BYTE_STREAM_SPLIT or reader.encoding == .ALP) {
            var lookahead = reader.definitions;
            reader.present_count = try reader.countPresent(&lookahead, workspace, reader.levels_left);
        }
        if (reader.encoding == .BYTE_STREAM_SPLIT) {
            const size = reader.present_count * schema.storedWidth(leaf).?;
            if (size != reader.body.remaining()) return values_module.unevenStreams();
        }
        if (must_rebase) try reader.rebasePage(workspace);
    }

    /// Makes the page that was just opened a PLAIN one of rebased values, so that no sink has to know of calendars.
    noinline fn rebasePage(reader: *ChunkReader, workspace: *Workspace) errors.Error!void {
        var lookahead = reader.definitions;
        const count = try reader.countPresent(&lookahead, workspace, reader.levels_left);
        const width = schema.storedWidth(reader.leaf).?;
        if (count * width > reader.body.size) try reader.pages.chunk.checkPageSize(count * width);
        // Only the decoders of byte arrays use this buffer.
        const values = try reader.value_buffer.reserve(count * width);
        var done: usize = 0;
        while (done < count) : (done += workspaces.batchFor(width)) {
            const stored = try reader.takeFixed(workspace, width, @min(count - done, workspaces.batchFor(width)));
            const part = values[done * width ..][0..stored.len];
            @memcpy(part, stored);
            try Rebaser.init(reader.leaf).rebaseAll(part);
        }
        reader.body.replace(values);
        reader.encoding = .PLAIN;
        reader.values = null;
    }

    /// Skips `count` definition levels of the open page, and the values that they define.
    pub fn skipValues(reader: *ChunkReader, workspace: *Workspace, count: usize) errors.Error!void {
        try reader.skipPresent(workspace, try reader.countPresent(&reader.definitions, workspace, count));
    }

    /// Skips values of the open page, and leaves its levels alone.
    pub fn skipPresent(reader: *ChunkReader, workspace: *Workspace, present: usize) errors.Error!void {
        if (present == 0 or reader.ignores_values) return;
        if (reader.isPlainFixedWidth()) {
            _ = try reader.body.skip(present * schema.storedWidth(reader.leaf).?);
        } else {
            try (try reader.decoder(workspace)).skip(present);
        }
    }

    fn countPresent(
        reader: *const ChunkReader,
        definitions: *Hybrid,
        workspace: *Workspace,
        count: usize,
    ) errors.Error!usize {
        const max = reader.leaf.max_definition_level;
        var present: usize = 0;
        var left = count;
        while (left > 0) {
            const run = @min(left, try definitions.leadingRun(max));
            if (run == left or run >= workspaces.batch_size) {
                try definitions.skip(run);
                present += run;
                left -= run;
                continue;
            }
            const batch = @min(left, workspaces.batch_size);
            try definitions.readMask(batch, max, max, &workspace.validity);
            present += bits.countSet(&workspace.validity, batch);
            left -= batch;
        }
        return present;
    }

    /// Whether its last error means only that a remote file's next page has not been fetched. The call can then be
    /// repeated.
    pub fn isWaiting(reader: *const ChunkReader) bool {
        return reader.pages.awaited != null;
    }

    pub fn isPlainFixedWidth(reader: *const ChunkReader) bool {
        return values_module.isPlainFixedWidth(reader.leaf, reader.encoding);
    }

    /// For pages that are not fixed-width PLAIN.
    pub inline fn decoder(reader: *ChunkReader, workspace: *Workspace) errors.Error!*Values {
        if (reader.values == null) try reader.startDecoder(workspace);
        return &reader.values.?;
    }

    fn startDecoder(reader: *ChunkReader, workspace: *Workspace) errors.Error!void {
        if (reader.encoding.usesDictionary() and !reader.dictionary.is_loaded) {
            return errors.corrupt("a page refers to a dictionary, and the column chunk has none", .{});
        }
        const bytes = try reader.body.take(&reader.pages, workspace, reader.body.remaining());
        reader.values = try .init(reader.leaf, reader.encoding, bytes, &reader.value_buffer);
        if (reader.values.? == .alp) try reader.values.?.alp.checkCount(reader.present_count);
    }

    /// Lets a large page free the memory of the values that have been taken. The caller must be done with them.
    pub fn releaseTaken(reader: *ChunkReader) void {
        if (reader.encoding != .PLAIN) return;
        if (reader.isPlainFixedWidth()) return reader.body.releaseBefore(reader.body.position);
        const values = if (reader.values) |*started| started else return;
        if (values.* == .plain_arrays) reader.body.releaseBefore(reader.body.size - values.plain_arrays.bytes.len);
    }

    /// At most a batch of fixed-width values as PLAIN stores them, valid until the next call.
    pub fn takeFixed(reader: *ChunkReader, workspace: *Workspace, width: usize, count: usize) errors.Error![]const u8 {
        if (reader.isPlainFixedWidth()) return reader.body.take(&reader.pages, workspace, count * width);
        const out = try workspace.stored.reserve(count * width);
        try (try reader.decoder(workspace)).readFixed(&reader.dictionary, workspace, width, out);
        return out;
    }

    /// The chunk's number of data pages. Where the footer does not give it, this walks the remaining headers.
    pub fn countDataPages(reader: *ChunkReader, workspace: *Workspace) u32 {
        if (reader.row_mask.locations.len > 0) return @intCast(reader.row_mask.locations.len);
        if (reader.levels_ahead > 0 and reader.pages.chunk.data_pages > 0) {
            return @max(reader.pages.chunk.data_pages, reader.data_pages_seen);
        }
        // Damage beyond the selected rows is no reason to fail the read.
        while (reader.levels_ahead > 0) _ = reader.nextDataPage(workspace, false) catch break;
        return reader.data_pages_seen;
    }
};
