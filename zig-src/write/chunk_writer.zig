//! Encodes one column chunk, a page at a time, into memory.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const codecs = @import("../codec/codecs.zig");
const compressors = @import("../codec/compressor.zig");
const hybrid = @import("../encoding/hybrid.zig");
const bloom = @import("../format/bloom.zig");
const page_headers = @import("../format/page_header.zig");
const schema = @import("../format/schema.zig");
const Struct = @import("../format/thrift_writer.zig").Struct;
const Bytes = @import("../memory/bytes.zig").Bytes;
const bounds = @import("bounds.zig");
const BufferList = @import("buffer_list.zig").BufferList;
const DictionaryBuilder = @import("dictionary_builder.zig").DictionaryBuilder;
const EncodedChunk = @import("encoded_chunk.zig").EncodedChunk;
const encoders = @import("encoders.zig");
const Shredder = @import("shred.zig").Shredder;
const stored_values = @import("stored.zig");
const Encoding = page_headers.Encoding;
const PlainValues = stored_values.PlainValues;

/// Of the page headers that we write.
const longest_header = 48;
/// How many later values are tried before a dictionary is given up.
const sample_size = 512;

pub const ChunkWriter = struct {
    chunk: *EncodedChunk,
    params: *const abi.EncodeRequest,
    shredder: Shredder,
    compressor: compressors.Compressor,
    row: u64,
    expected_values: u64,
    dictionary: DictionaryBuilder = .{},
    /// It becomes `never` once a page has fallen back from the dictionary.
    policy: abi.DictionaryPolicy,
    filter: ?bloom.Builder = null,
    converted: Bytes = .{},
    page: Bytes = .{},
    scratch: Bytes = .{},
    /// Of the latest page.
    header: Bytes = .{},

    pub fn init(
        chunk: *EncodedChunk,
        params: *const abi.EncodeRequest,
        source: abi.LeafSource,
        path: []const abi.PathNode,
    ) errors.Error!ChunkWriter {
        const shredder: Shredder = .{ .leaf = chunk.leaf, .source = source, .path = path };
        const expected_values = try shredder.estimateValues(params.first_row, params.first_row + params.rows);
        return .{
            .chunk = chunk,
            .params = params,
            .shredder = shredder,
            .compressor = .{ .codec = chunk.codec, .level = params.level },
            .row = params.first_row,
            .expected_values = expected_values,
            .policy = if (chunk.leaf.physical_type == .BOOLEAN) .never else source.dictionary,
            .filter = if (source.has_bloom_filter) try .init(expected_values) else null,
        };
    }

    pub fn deinit(self: *ChunkWriter) void {
        self.shredder.deinit();
        self.compressor.deinit();
        self.dictionary.deinit();
        if (self.filter) |*filter| filter.deinit();
        self.converted.deinit();
        self.page.deinit();
        self.scratch.deinit();
        self.header.deinit();
    }

    /// Writes the next page, and returns whether it was the last.
    pub fn step(self: *ChunkWriter) errors.Error!bool {
        const first_row = self.row - self.params.first_row;
        try self.fillPage();
        const shredder = &self.shredder;
        const leaf = shredder.leaf;
        if (shredder.values.length + 4 * shredder.level_count > compressors.longest_input) return tooLarge();
        const values = try stored_values.convert(
            leaf,
            shredder.source,
            shredder.values.items(),
            shredder.value_count,
            &self.converted,
        );
        try self.chunk.sizes.addPage(shredder, values, self.row - self.params.first_row - first_row);
        self.page.length = 0;
        try self.addLevels(shredder.repetitions, leaf.max_repetition_level);
        try self.addLevels(shredder.definitions, leaf.max_definition_level);
        const indices = try self.indicesOf(values);
        const encoding = try self.addValues(values, indices);
        const distinct = try self.withFewerRepeats(values, indices);
        if (self.filter) |*filter| addToFilter(filter, leaf, distinct);
        var scratch: [16]u8 = undefined;
        const offset = self.chunk.pages.length;
        const stride = if (encoding == .PLAIN) values.stride() else 0;
        try self.emit(.DATA_PAGE, encoding, shredder.level_count, self.page.items(), stride, &self.chunk.pages);
        try self.chunk.notePage(.{
            .offset = offset,
            .first_row = first_row,
            .level_count = shredder.level_count,
            .nulls = shredder.level_count - values.count,
            .encoding = encoding,
        }, bounds.find(.of(leaf), distinct, &scratch));
        if (self.row < self.params.first_row + self.params.rows) return false;

        if (self.chunk.dictionary_pages > 0) {
            try self.emit(
                .DICTIONARY_PAGE,
                .PLAIN,
                self.dictionary.count,
                self.dictionary.entries.items(),
                0,
                &self.chunk.dictionary,
            );
        }
        if (self.filter) |*filter| try filter.finish(&self.chunk.bloom_filter);
        return true;
    }

    /// Takes whole rows until the page is full. Their sizes are known only afterwards, so the batches grow slowly.
    fn fillPage(self: *ChunkWriter) errors.Error!void {
        const shredder = &self.shredder;
        const first = self.row;
        const end = @min(self.params.first_row + self.params.rows, first +| self.params.page_rows);
        const limit = @min(self.params.page_size, compressors.longest_input / 4);
        const width = schema.storedWidth(shredder.leaf);
        shredder.clear();
        var batch: u64 = 1;
        while (self.row < end) {
            const stop = @min(end, self.row + batch);
            try shredder.addRows(self.row, stop);
            self.row = stop;
            const size = @max(
                1,
                (if (width) |known| known * shredder.value_count else shredder.values.length) +
                    (shredder.repetitions.length + shredder.definitions.length) / 16,
            );
            if (size >= limit or 4 * shredder.level_count >= compressors.longest_input / 4) break;
            batch = std.math.clamp((limit - size) *| (stop - first) / size, 1, @min(4 * (stop - first), 4096));
        }
    }

    fn addLevels(self: *ChunkWriter, levels: Bytes, max: u16) errors.Error!void {
        if (max == 0) return;
        const start = self.page.length;
        try self.page.appendInt(u32, 0);
        try hybrid.encode(u16, @ptrCast(levels.items()), 16 - @clz(max), &self.page);
        std.mem.writeInt(u32, self.page.items()[start..][0..4], @intCast(self.page.length - start - 4), .little);
    }

    fn addValues(self: *ChunkWriter, values: PlainValues, numbered: ?[]const u32) errors.Error!Encoding {
        if (numbered) |indices| {
            // Some readers refuse a width of 0.
            const width = std.math.log2_int_ceil(u32, @max(2, self.dictionary.count));
            try self.page.appendInt(u8, width);
            try hybrid.encode(u32, indices, width, &self.page);
            return .RLE_DICTIONARY;
        }
        self.policy = .never;
        const encoding = self.shredder.source.encoding;
        try encoders.encode(encoding, self.shredder.leaf.physical_type, values, &self.scratch, &self.page);
        return switch (encoding) {
            inline else => |known| @field(Encoding, @tagName(known)),
        };
    }

    fn indicesOf(self: *ChunkWriter, values: PlainValues) errors.Error!?[]const u32 {
        if (self.policy == .never) return null;
        const indices = try self.dictionary.add(values) orelse return null;
        if (self.policy == .always or values.count == 0) return indices;
        self.policy = .always;
        const expected = self.expected_values *| values.count / self.shredder.level_count;
        // A small page is too small a sample.
        if (values.count < @min(expected, 4096)) return indices;
        const total = @max(expected, values.count);
        const size = total *| values.bytes.len / values.count;
        if (self.dictionary.wouldShrinkChunk(self.dictionary.estimateDistinct(values.count, total), total, size)) {
            return indices;
        }
        if (self.dictionary.wouldShrinkChunk(try self.sampleDistinct() orelse total, total, size)) return indices;
        self.dictionary.count = 0;
        self.dictionary.entries.length = 0;
        return null;
    }

    /// Values may repeat only after the first page, as in a long cycle, so later rows are tried too.
    fn sampleDistinct(self: *ChunkWriter) errors.Error!?u64 {
        const rows = self.params.first_row + self.params.rows - self.row;
        var sample: Shredder = .{
            .leaf = self.shredder.leaf,
            .source = self.shredder.source,
            .path = self.shredder.path,
        };
        defer sample.deinit();
        for (0..@min(rows, sample_size)) |i| {
            if (sample.level_count >= 16 * sample_size or sample.values.length >= 1 << 20) break;
            // Evenly spaced rows could have the same period as the values.
            const row = self.row + std.hash.int(@as(u64, i)) % rows;
            try sample.addRows(row, row + 1);
        }
        var converted: Bytes = .{};
        defer converted.deinit();
        const values = try stored_values.convert(
            sample.leaf,
            sample.source,
            sample.values.items(),
            sample.value_count,
            &converted,
        );
        var own: DictionaryBuilder = .{};
        defer own.deinit();
        const repeats = if (try own.add(values)) |_| values.count - own.count else 0;
        const known = @max(repeats, self.dictionary.countKnown(values));
        return if (known == 0) null else @as(u64, self.dictionary.count) *| sample.value_count / known;
    }

    /// Bounds and Bloom filters need each value only once. Floats stay as they are, because their NaNs are counted.
    fn withFewerRepeats(self: *ChunkWriter, values: PlainValues, numbered: ?[]const u32) errors.Error!PlainValues {
        const indices = numbered orelse return values;
        const is_costly = self.filter != null or self.shredder.leaf.physical_type == .BYTE_ARRAY or
            self.shredder.leaf.physical_type == .FIXED_LEN_BYTE_ARRAY;
        if (!is_costly or schema.isFloat(self.shredder.leaf) or self.dictionary.count > indices.len / 4) return values;
        return self.dictionary.distinctOf(indices, values.width, &self.scratch);
    }

    /// Compresses straight into `out`, after room for a header as long as the last one.
    fn emit(
        self: *ChunkWriter,
        page_type: page_headers.PageType,
        encoding: Encoding,
        count: usize,
        content: []const u8,
        stride: usize,
        out: *BufferList,
    ) errors.Error!void {
        if (content.len > compressors.longest_input) return tooLarge();
        const room = try out.room(longest_header + compressors.bound(content.len));
        const guess = self.header.length;
        const compressed = room[guess..][0..try self.compressor.compress(content, stride, room[guess..])];
        self.header.length = 0;
        var header: Struct = .{ .out = &self.header };
        try header.int(i32, 1, page_type);
        try header.int(i32, 2, content.len);
        try header.int(i32, 3, compressed.len);
        if (self.params.has_checksums) try header.int(i32, 4, @as(i32, @bitCast(codecs.crc32(compressed))));
        var part = try header.begin(if (page_type == .DATA_PAGE) 5 else 7);
        try part.int(i32, 1, count);
        try part.int(i32, 2, encoding);
        if (page_type == .DATA_PAGE) for ([_]u8{ 3, 4 }) |id| try part.int(i32, id, Encoding.RLE);
        try part.end();
        try header.end();
        const start = self.header.length;
        if (start != guess) @memmove(room[start..][0..compressed.len], compressed);
        @memcpy(room[0..start], self.header.items());
        out.keep(start + compressed.len);
        self.chunk.uncompressed_size += start + content.len;
    }
};

noinline fn addToFilter(filter: *bloom.Builder, leaf: abi.Node, values: PlainValues) void {
    var rest = values;
    for (0..values.count) |_| filter.insert(bloom.hashOf(rest.next()));
    switch (bounds.Order.of(leaf)) {
        .f32 => addEquals(f32, filter, values),
        .f64 => addEquals(f64, filter, values),
        else => {},
    }
}

/// Spark takes the two zeros for equal, and all NaNs, but looks up only the bits that it was given.
fn addEquals(comptime T: type, filter: *bloom.Builder, values: PlainValues) void {
    for (values.as(T)) |value| if (value == 0 or value != value) {
        filter.insert(bloom.hashOf(&std.mem.toBytes(if (value == 0) -value else std.math.nan(T))));
    };
}

fn tooLarge() error{Raised} {
    return errors.raise(.LIMIT_EXCEEDED, "a row is too large for a page, which holds less than 2 GB", .{});
}
