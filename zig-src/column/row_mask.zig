//! Applies a filter's row mask to a column chunk, so that a sink reads the selected rows as if there were no
//! others. A page with no selected row is skipped, and one with only selected rows is read as usual. From any other
//! page, the selected levels and values are copied into a new page in memory.
const std = @import("std");
const errors = @import("../base/errors.zig");
const bits = @import("../encoding/bits.zig");
const hybrid = @import("../encoding/hybrid.zig");
const page_index = @import("../format/page_index.zig");
const schema = @import("../format/schema.zig");
const kernels = @import("../kernels/dispatch.zig");
const memory = @import("../memory/memory.zig");
const chunk_metadata = @import("chunk_metadata.zig");
const levels = @import("levels.zig");
const workspaces = @import("workspace.zig");
const Hybrid = hybrid.Hybrid;
const Workspace = workspaces.Workspace;

/// Each `ChunkReader` holds one. It passes its own type, so that the two files need not import each other.
pub fn RowMask(comptime ChunkReader: type) type {
    return struct {
        const Self = @This();

        /// How many rows, selected or not, have begun in the pages seen so far.
        source_row: u64 = 0,
        /// The first row that the mask keeps from `source_row` on, once that has been looked for.
        next_kept: ?u64 = null,
        /// Empty without an offset index, or once it has proved wrong.
        locations: []const page_index.Location = &.{},
        next_unwanted_page: usize = 0,
        has_started: bool = false,
        /// Pages have been skipped by the offset index. If the index then proves wrong, the read must fail.
        has_skipped_pages: bool = false,
        /// The page index was used to make the mask. If its row numbers prove wrong, the read must fail.
        is_mask_from_index: bool = false,
        buffers: struct {
            locations: memory.Buffer = .{},
            kept_levels: memory.Buffer = .{},
            repetitions: memory.Buffer = .{},
            definitions: memory.Buffer = .{},
            values: memory.Buffer = .{},
        } = .{},

        pub fn restart(self: *Self) void {
            self.* = .{ .buffers = self.buffers };
        }

        pub fn deinit(self: *Self) void {
            inline for (@typeInfo(@TypeOf(self.buffers)).@"struct".fields) |field| {
                @field(self.buffers, field.name).release();
            }
        }

        /// The next row that the mask keeps, or the row group's row count if there is none.
        fn nextKept(self: *Self, chunk: chunk_metadata.ChunkMetadata) u64 {
            if (self.next_kept == null or self.next_kept.? < self.source_row) {
                self.next_kept = bits.nextSet(chunk.mask.?, self.source_row) orelse chunk.rows;
            }
            return self.next_kept.?;
        }

        /// The latest row is kept, and may go on in the next page.
        fn isInKeptRow(self: *const Self, reader: *const ChunkReader) bool {
            return reader.leaf.max_repetition_level > 0 and self.source_row > 0 and
                bits.peek(reader.pages.chunk.mask.?, self.source_row - 1) & 1 == 1;
        }

        /// Whether the remaining pages hold nothing that is kept.
        pub fn isExhausted(self: *Self, reader: *const ChunkReader) bool {
            if (self.has_skipped_pages and reader.data_pages_seen == self.locations.len) return true;
            return self.nextKept(reader.pages.chunk) == reader.pages.chunk.rows and !self.isInKeptRow(reader);
        }

        /// Moves to the next page and opens it, unless its column is flat and it keeps no more than `unwanted` rows.
        /// Returns how many kept rows it skipped in that way.
        pub fn nextPage(self: *Self, reader: *ChunkReader, workspace: *Workspace, unwanted: u64) errors.Error!u64 {
            const chunk = reader.pages.chunk;
            const mask = chunk.mask.?;
            if (!self.has_started) try self.start(reader, workspace);
            self.has_started = true;
            try self.skipPages(reader);
            const page = try reader.nextDataPage(
                workspace,
                unwanted == 0 and self.nextKept(chunk) == self.source_row,
            );
            const count = page.header.num_values;
            if (reader.leaf.max_repetition_level == 0) {
                const first = self.source_row;
                try self.passRows(reader, count, true);
                const kept = bits.countRange(mask, first, count);
                if (kept <= unwanted) return kept;
                try reader.open(workspace, page);
                if (kept < count) try self.compactPage(reader, workspace, mask, first, kept);
            } else if (count > 0) {
                try reader.open(workspace, page);
                const kept_levels = try self.markKeptLevels(reader, workspace);
                const kept = bits.countSet(kept_levels, count);
                if (kept == 0) {
                    reader.levels_left = 0;
                } else {
                    if (kept < count) try self.compactPage(reader, workspace, kept_levels, 0, kept);
                }
            }
            return 0;
        }

        /// Reads the offset index, and steps over the dictionary page to where that says the first page is.
        fn start(self: *Self, reader: *ChunkReader, workspace: *Workspace) errors.Error!void {
            const chunk = reader.pages.chunk;
            const locations = try chunk.readLocations(&workspace.input, &self.buffers.locations);
            if (locations.len == 0) return;
            if (locations[0].offset > chunk.start) {
                const before = reader.pages;
                reader.pages.read_ahead_limit = chunk.start + chunk_metadata.header_guess;
                defer reader.pages.read_ahead_limit = before.read_ahead_limit;
                const page = try reader.pages.next(&workspace.input);
                if (page.header.type != .DICTIONARY_PAGE) {
                    reader.pages.position = before.position;
                    return;
                }
                reader.dictionary.page = page;
            }
            self.locations = locations;
        }

        fn skipPages(self: *Self, reader: *ChunkReader) errors.Error!void {
            const locations = self.locations;
            if (locations.len == 0) return;
            const chunk = reader.pages.chunk;
            var page: usize = reader.data_pages_seen;
            if (page >= locations.len or locations[page].offset != reader.pages.position) {
                return self.dropOffsetIndex(reader);
            }
            const wanted = page_index.pageOf(locations, self.nextKept(chunk));
            if (wanted > page and !self.isInKeptRow(reader)) {
                page = wanted;
                self.has_skipped_pages = true;
                // Each row has at least one level.
                reader.levels_ahead -|= locations[page].first_row - self.source_row;
                self.source_row = locations[page].first_row;
                reader.pages.position = locations[page].offset;
                reader.data_pages_seen = @intCast(page);
            }
            if (page < self.next_unwanted_page) return;
            page += 1;
            while (page < locations.len and chunk.keepsRowOf(locations, page)) page += 1;
            self.next_unwanted_page = page;
            reader.pages.read_ahead_limit = if (page < locations.len) locations[page].offset else std.math.maxInt(u64);
        }

        fn dropOffsetIndex(self: *Self, reader: *ChunkReader) errors.Error!void {
            if (self.has_skipped_pages) return wrongIndex();
            self.locations = &.{};
            reader.pages.read_ahead_limit = std.math.maxInt(u64);
        }

        /// Counts the rows that begin in the page just reached, and checks them against the index.
        fn passRows(self: *Self, reader: *ChunkReader, rows: u64, starts_a_row: bool) errors.Error!void {
            const total = reader.pages.chunk.rows;
            self.source_row += rows;
            if (self.locations.len > 0) {
                const next = reader.data_pages_seen;
                const expected = if (next < self.locations.len) self.locations[next].first_row else total;
                if (!starts_a_row or self.source_row != expected) {
                    if (self.is_mask_from_index) return wrongIndex();
                    try self.dropOffsetIndex(reader);
                }
            }
            if (self.source_row > total) {
                return errors.corrupt("the column chunk has more rows than its row group", .{});
            }
        }

        /// A bit for each level of the open page that belongs to a kept row.
        fn markKeptLevels(self: *Self, reader: *ChunkReader, workspace: *Workspace) errors.Error![]const u8 {
            const count = reader.levels_left;
            const size = bits.bytesFor(count) + bits.slack;
            const continues = try workspace.continues.reserve(size);
            var lookahead = reader.repetitions;
            try lookahead.readMask(count, 1, reader.leaf.max_repetition_level, continues);
            if (self.source_row == 0 and bits.isSet(continues, 0)) {
                return errors.corrupt("the column chunk starts in the middle of a row", .{});
            }

            var writer: bits.Writer = .{ .out = try self.buffers.kept_levels.reserve(size) };
            var is_kept = self.isInKeptRow(reader);
            var rows: u64 = 0;
            var marked: usize = 0;
            var at: usize = 0;
            while (at < count) : (at += 64) {
                var starts = ~bits.peek(continues, at) & bits.lowBits(count - at);
                while (starts != 0) : (starts &= starts - 1) {
                    const is_next_kept = bits.peek(reader.pages.chunk.mask.?, self.source_row + rows) & 1 == 1;
                    rows += 1;
                    if (is_next_kept == is_kept) continue;
                    writer.appendRun(is_kept, at + @ctz(starts) - marked);
                    marked = at + @ctz(starts);
                    is_kept = is_next_kept;
                }
            }
            writer.appendRun(is_kept, count - marked);
            try self.passRows(reader, rows, !bits.isSet(continues, 0));
            return writer.out;
        }

        /// Replaces the open page with its `kept` levels, and their values, whose bits are set in `mask` from position
        /// `first` on.
        fn compactPage(
            self: *Self,
            reader: *ChunkReader,
            workspace: *Workspace,
            mask: []const u8,
            first: usize,
            kept: usize,
        ) errors.Error!void {
            const leaf = reader.leaf;
            const total = reader.levels_left;
            try reader.pages.chunk.checkPageSize(kept / 8 * (reader.repetitions.width + reader.definitions.width));
            var repetitions: KeptLevels = try .init(
                &reader.repetitions,
                leaf.max_repetition_level,
                total,
                kept,
                &self.buffers.repetitions,
            );
            var definitions: KeptLevels = try .init(
                &reader.definitions,
                leaf.max_definition_level,
                total,
                kept,
                &self.buffers.definitions,
            );
            var values: KeptValues = .{
                .buffer = &self.buffers.values,
                .chunk = &reader.pages.chunk,
                .floor = reader.body.size,
            };
            values.are_indices = reader.encoding.usesDictionary() and !keepsFewOfDictionary(reader, kept, total);
            const batch = workspaces.batchFor(schema.storedWidth(leaf) orelse 1);
            var done: usize = 0;
            var left = kept;
            while (left > 0) {
                const gap = bits.nextSet(mask, first + done).? - first - done;
                try reader.repetitions.skip(gap);
                try reader.skipValues(workspace, gap);
                done += gap;

                // The batch ends with a kept level, so that nothing after the last is read.
                var chosen: levels.Bitmap = @splat(0);
                const room = @min(batch, total - done);
                for (chosen[0 .. (room + 63) / 64], 0..) |*word, i| word.* = bits.wordAt(mask, first + done + 64 * i);
                chosen[room / 64] &= bits.lowBits(room % 64);
                var last = room / 64;
                while (chosen[last] == 0) last -= 1;
                const count = 64 * last + 64 - @clz(chosen[last]);
                var chosen_values = chosen;
                var present = count;
                if (!definitions.is_constant) {
                    var bitmaps: levels.LevelBitmaps = .init(reader, count);
                    present = levels.compact(
                        chosen,
                        try bitmaps.slots(leaf.max_repetition_level, leaf.max_definition_level),
                        &chosen_values,
                    );
                }
                try repetitions.take(&reader.repetitions, workspace, &chosen, count);
                try definitions.take(&reader.definitions, workspace, &chosen, count);
                if (present > 0 and !reader.ignores_values) try values.take(reader, workspace, &chosen_values, present);
                left -= bits.countSet(std.mem.asBytes(&chosen), count);
                done += count;
            }
            reader.repetitions = repetitions.finish(kept);
            reader.definitions = definitions.finish(kept);
            reader.levels_left = kept;
            try values.finish(reader);
        }
    };
}

/// Passing on dictionary indices makes the sink convert or test the whole dictionary. That is wasted where the chunk
/// keeps far fewer values than the dictionary has entries, as estimated from the share that this page keeps.
fn keepsFewOfDictionary(reader: anytype, kept: usize, total: usize) bool {
    const is_number = reader.leaf.number != .not_a_number and reader.leaf.number != .boolean;
    if (!is_number or schema.storedWidth(reader.leaf) == null or reader.dictionary.converted != .not_yet) return false;
    return chunk_metadata.share(reader.pages.chunk.values, kept, total) < reader.dictionary.count / 4;
}

fn wrongIndex() error{Raised} {
    return errors.corrupt("the page index does not match the pages; read without it, with `pushdown: false`", .{});
}

/// Iterates over the positions of the set bits among the first `count` bits of a mask.
const BitIndexIterator = struct {
    mask: *const levels.Bitmap,
    count: usize,
    next_word: usize = 0,
    word: u64 = 0,

    inline fn next(self: *BitIndexIterator) ?usize {
        while (self.word == 0) : (self.next_word += 1) {
            if (64 * self.next_word >= self.count) return null;
            self.word = self.mask[self.next_word] & bits.lowBits(self.count - 64 * self.next_word);
        }
        defer self.word &= self.word - 1;
        return 64 * (self.next_word - 1) + @ctz(self.word);
    }
};

const KeptLevels = struct {
    /// Where the page's levels are one run of the highest, a copy of their decoder serves for the kept ones too.
    is_constant: bool,
    start: Hybrid,
    max: u32,
    writer: bits.Writer,

    fn init(decoder: *Hybrid, max: u32, total: usize, kept: usize, buffer: *memory.Buffer) errors.Error!KeptLevels {
        const is_constant = try decoder.leadingRun(max) >= total;
        return .{
            .is_constant = is_constant,
            .start = decoder.*,
            .max = max,
            .writer = .{
                .out = if (is_constant) &.{} else try buffer.reserve(bits.bytesFor(kept * decoder.width) + bits.slack),
            },
        };
    }

    fn take(
        self: *KeptLevels,
        decoder: *Hybrid,
        workspace: *Workspace,
        chosen: *const levels.Bitmap,
        count: usize,
    ) errors.Error!void {
        if (self.is_constant) return decoder.skip(count);
        try decoder.read(count, &workspace.indices);
        var writer = self.writer;
        defer self.writer = writer;
        var positions: BitIndexIterator = .{ .mask = chosen, .count = count };
        while (positions.next()) |i| {
            const level = workspace.indices[i];
            if (level > self.max) return hybrid.levelTooHigh(level, self.max);
            writer.append(level, self.start.width);
        }
    }

    fn finish(self: KeptLevels, kept: usize) Hybrid {
        return if (self.is_constant) self.start else .initPacked(self.writer.out, self.start.width, kept);
    }
};

/// The kept values of a page: as dictionary indices of 32 bits, or as PLAIN stores them.
const KeptValues = struct {
    buffer: *memory.Buffer,
    chunk: *const chunk_metadata.ChunkMetadata,
    /// The size of the original page. Only growth beyond that is checked against `limits.pageSize`.
    floor: usize,
    are_indices: bool = false,
    length: usize = 0,

    fn extend(self: *KeptValues, size: usize) errors.Error![]u8 {
        if (self.length + size > self.floor + 8) try self.chunk.checkPageSize(self.length + size);
        defer self.length += size;
        return (try self.buffer.reserveKeeping(self.length + size, self.length))[self.length..];
    }

    fn take(
        self: *KeptValues,
        reader: anytype,
        workspace: *Workspace,
        chosen: *const levels.Bitmap,
        count: usize,
    ) errors.Error!void {
        if (reader.encoding.usesDictionary()) {
            try (try reader.decoder(workspace)).dictionary.read(count, &workspace.indices);
            if (self.are_indices) return self.pick(std.mem.asBytes(&workspace.indices), 4, chosen, count);
            return self.lookUp(reader, &workspace.indices, chosen, count);
        }
        if (schema.storedWidth(reader.leaf)) |width| {
            return self.pick(try reader.takeFixed(workspace, width, count), width, chosen, count);
        }
        const decoder = try reader.decoder(workspace);
        var positions: BitIndexIterator = .{ .mask = chosen, .count = count };
        var consumed: usize = 0;
        while (positions.next()) |i| : (consumed = i + 1) {
            try decoder.skip(i - consumed);
            try decoder.readArrays(&reader.dictionary, workspace, 1, ArraySink{ .values = self });
        }
        try decoder.skip(count - consumed);
    }

    /// Only the chosen indices are looked up. `indices` is overwritten.
    fn lookUp(
        self: *KeptValues,
        reader: anytype,
        indices: []u32,
        chosen: *const levels.Bitmap,
        count: usize,
    ) errors.Error!void {
        var positions: BitIndexIterator = .{ .mask = chosen, .count = count };
        var picked: usize = 0;
        while (positions.next()) |i| : (picked += 1) indices[picked] = indices[i];
        const dictionary = &reader.dictionary;
        const width = schema.storedWidth(reader.leaf).?;
        const out = try self.extend(picked * width);
        if (!kernels.lookup(dictionary.bytes, dictionary.count, width, indices[0..picked], out)) {
            return dictionary.indexTooHigh();
        }
    }

    fn pick(
        self: *KeptValues,
        cells: []const u8,
        width: usize,
        chosen: *const levels.Bitmap,
        count: usize,
    ) errors.Error!void {
        var out = (try self.extend(bits.countSet(std.mem.asBytes(chosen), count) * width)).ptr;
        var positions: BitIndexIterator = .{ .mask = chosen, .count = count };
        switch (width) {
            inline 1, 2, 4, 8, 16 => |known| while (positions.next()) |i| : (out += known) {
                out[0..known].* = cells[i * known ..][0..known].*;
            },
            else => while (positions.next()) |i| : (out += width) @memcpy(out, cells[i * width ..][0..width]),
        }
    }

    fn finish(self: *KeptValues, reader: anytype) errors.Error!void {
        const count = self.length;
        // `bits.packBytes` reads whole words.
        _ = try self.extend(8);
        const bytes = self.buffer.bytes[0..count];
        reader.body.replace(bytes);
        if (self.are_indices) {
            reader.values = .{ .dictionary = .initPacked(bytes, 32, count / 4) };
            return;
        }
        if (reader.leaf.physical_type == .BOOLEAN) bits.packBytes(self.buffer.bytes, bytes[0..bits.bytesFor(count)]);
        reader.encoding = .PLAIN;
        reader.values = null;
    }

    const ArraySink = struct {
        values: *KeptValues,

        pub inline fn take(sink: ArraySink, value: []const u8) errors.Error!void {
            const out = try sink.values.extend(4 + value.len);
            std.mem.writeInt(u32, out[0..4], @intCast(value.len), .little);
            @memcpy(out[4..], value);
        }
    };
};
