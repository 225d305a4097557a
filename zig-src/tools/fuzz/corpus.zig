//! Takes sound files apart into the seeds of each parser.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const Decompressor = @import("../../codec/codecs.zig").Decompressor;
const isPlainFixedWidth = @import("../../column/values.zig").isPlainFixedWidth;
const bits = @import("../../encoding/bits.zig");
const Plain = @import("../../encoding/byte_arrays.zig").Plain;
const Hybrid = @import("../../encoding/hybrid.zig").Hybrid;
const chunks = @import("../../format/chunk.zig");
const OwnedFooter = @import("../../format/footer.zig").OwnedFooter;
const page_headers = @import("../../format/page_header.zig");
const palletjack = @import("../../format/palletjack.zig");
const thrift = @import("../../format/thrift.zig");
const memory = @import("../../memory/memory.zig");
const chunk_finder = @import("../../read/chunk_finder.zig");

const allocator = std.heap.c_allocator;

pub const longest_seed = 1 << 20;

pub const Kind = enum {
    /// For the targets that make their own input.
    none,
    file,
    footer,
    page_header,
    statistics,
    offset_index,
    column_index,
    bloom,
    palletjack,
    snappy,
    levels,
    plain,
    dictionary,
    boolean_runs,
    delta,
    delta_length,
    delta_prefix,
    split,
    alp,
};

pub const Seed = struct {
    bytes: []const u8,
    /// Where varints start. Most mutations aim at these.
    varint_offsets: []const u32 = &.{},
    /// This many of the first bytes must stay where they are, because offsets point to them.
    fixed_length: usize = 0,
    leaf: abi.Node = .{},
    encoding: page_headers.Encoding = .PLAIN,
    /// Of values, pages, rows or decompressed bytes.
    count: usize = 0,
    highest_level: u16 = 0,
    /// The file that it describes.
    file: []const u8 = "",
};

pub var seeds: std.EnumArray(Kind, std.ArrayList(Seed)) = .initFill(.empty);

const VarintOffsets = std.ArrayList(u32);

fn add(kind: Kind, seed: Seed) !void {
    if (seed.bytes.len > longest_seed) return error.SeedTooLong;
    try seeds.getPtr(kind).append(allocator, seed);
}

fn findVarints(reader: *thrift.Reader, kind: thrift.Type, varint_offsets: *VarintOffsets) !void {
    switch (kind) {
        .@"struct" => {
            var field: thrift.Field = .{};
            while (try reader.next(&field)) try findVarints(reader, field.type, varint_offsets);
        },
        .list => {
            var elements = reader.*;
            const length, const element = try elements.listHeader();
            if (element == .true or element == .false) return reader.skip(kind);
            reader.* = elements;
            for (0..length) |_| try findVarints(reader, element, varint_offsets);
        },
        else => {
            if (kind == .i32 or kind == .i64 or (kind == .binary and varint_offsets.items.len % 4 == 0)) {
                try varint_offsets.append(allocator, @intCast(reader.position));
            }
            try reader.skip(kind);
        },
    }
}

/// Each file is preceded by its length, as u32.
pub fn load(bytes: []const u8) !void {
    try add(.none, .{ .bytes = "" });
    var files: Plain = .{ .bytes = bytes };
    var left = bytes.len;
    while (left > 0) {
        var extractor: SeedExtractor = .{ .file = try files.next() };
        try extractor.run();
        left -= 4 + extractor.file.len;
    }
}

const SeedExtractor = struct {
    file: []const u8,
    varint_offsets: VarintOffsets = .empty,

    /// Adds the struct at `start`, and returns its length.
    fn addStruct(self: *SeedExtractor, kind: Kind, start: usize, template: Seed) !usize {
        var reader: thrift.Reader = .{ .bytes = self.file[start..] };
        var varint_offsets: VarintOffsets = .empty;
        try findVarints(&reader, .@"struct", &varint_offsets);
        // A footer has so many numbers that they would draw the damage away from the pages.
        for (varint_offsets.items, 0..) |varint_offset, i| {
            if (kind != .footer or i % 2 == self.file.len % 2) {
                try self.varint_offsets.append(allocator, @intCast(start + varint_offset));
            }
        }
        var seed = template;
        seed.bytes = reader.bytes[0..reader.position];
        seed.varint_offsets = varint_offsets.items;
        try add(kind, seed);
        return reader.position;
    }

    fn run(self: *SeedExtractor) !void {
        const file = self.file;
        const length = std.mem.readInt(u32, file[file.len - 8 ..][0..4], .little);
        const start = file.len - 8 - length;
        var owned: OwnedFooter = .{};
        defer owned.deinit();
        @memcpy(try owned.reserveThrift(length), file[start..][0..length]);
        try owned.parse(file.len, length);
        const footer = try owned.view();
        _ = try self.addStruct(.footer, start, .{ .bytes = "", .file = file });
        for (footer.row_groups, 0..) |group, row_group| for (0..footer.leaves.len) |leaf| {
            const chunk = try chunk_finder.readChunk(footer, row_group, leaf);
            var template: Seed = .{
                .bytes = "",
                .leaf = footer.leaf(leaf),
                .count = try self.addPages(chunk, footer.leaf(leaf)),
            };
            if (chunk.statistics.offset != abi.none) {
                _ = try self.addStruct(.statistics, start + chunk.statistics.offset, template);
            }
            if (chunk.column_index.offset > 0) {
                _ = try self.addStruct(.column_index, @intCast(chunk.column_index.offset), template);
            }
            if (chunk.metadata.bloom_filter_offset > 0) {
                _ = try self.addStruct(.bloom, @intCast(chunk.metadata.bloom_filter_offset), template);
            }
            template.count = group.rows;
            if (chunk.offset_index.offset > 0) {
                _ = try self.addStruct(.offset_index, @intCast(chunk.offset_index.offset), template);
            }
        };
        try add(.file, .{
            .bytes = file[0 .. file.len - 8],
            .varint_offsets = self.varint_offsets.items,
            .fixed_length = start,
            .file = file,
        });

        var buffer: memory.Buffer = .{};
        defer buffer.release();
        const index = palletjack.build(footer, &buffer) catch return;
        // Its tables of offsets precede its copy of the footer.
        const varint_offsets = try allocator.alloc(u32, (index.len - length) / 4);
        for (varint_offsets, 0..) |*varint_offset, i| varint_offset.* = @intCast(4 * i);
        try add(.palletjack, .{
            .bytes = try allocator.dupe(u8, index),
            .varint_offsets = varint_offsets,
            .fixed_length = index.len - 8,
            .file = file,
        });
    }

    /// Returns the number of data pages.
    fn addPages(self: *SeedExtractor, chunk: chunks.Chunk, leaf: abi.Node) !usize {
        var position: usize = @intCast(chunk.start());
        var pages: usize = 0;
        var values: i64 = 0;
        while (values < chunk.metadata.num_values) {
            var reader: thrift.Reader = .{ .bytes = self.file[position..] };
            const header: page_headers.PageHeader = try .read(&reader);
            position += try self.addStruct(.page_header, position, .{ .bytes = "" });
            for (0..@min(12, header.compressed_size)) |i| {
                try self.varint_offsets.append(allocator, @intCast(position + i));
            }
            const body = self.file[position..][0..header.compressed_size];
            position += body.len;
            if (!header.type.holdsData()) continue;
            try addBody(header, body, chunk.codec(), leaf);
            values += header.num_values;
            pages += 1;
        }
        return pages;
    }
};

fn addBody(header: page_headers.PageHeader, body: []const u8, codec: chunks.Codec, leaf: abi.Node) !void {
    const level_bytes = header.repetition_bytes + header.definition_bytes;
    var bytes = body[level_bytes..];
    if (codec != .UNCOMPRESSED and header.is_compressed and bytes.len > 0) {
        const out = try allocator.alloc(u8, header.uncompressed_size - level_bytes);
        if (codec == .SNAPPY) try add(.snappy, .{ .bytes = bytes, .count = out.len });
        var decompressor: Decompressor = .{};
        defer decompressor.deinit();
        try decompressor.decompress(codec, bytes, out);
        bytes = out;
    }
    var present: usize = header.num_values;
    const highest_levels = [_]u16{ leaf.max_repetition_level, leaf.max_definition_level };
    const in_version_2 = [_][]const u8{ body[0..header.repetition_bytes], body[header.repetition_bytes..level_bytes] };
    for (highest_levels, in_version_2, [_]page_headers.Encoding{
        header.repetition_encoding,
        header.definition_encoding,
    }) |highest, given, encoding| {
        if (highest == 0) continue;
        var levels = given;
        if (header.type == .DATA_PAGE) {
            if (encoding != .RLE) return;
            var prefixed: Plain = .{ .bytes = bytes };
            levels = try prefixed.next();
            bytes = bytes[4 + levels.len ..];
        }
        try add(.levels, .{ .bytes = levels, .count = header.num_values, .highest_level = highest });
        // The definition levels come last.
        present = try countHighest(levels, highest, header.num_values);
    }
    if (present == 0 or isPlainFixedWidth(leaf, header.encoding)) return;
    try add(switch (header.encoding) {
        .PLAIN => .plain,
        .RLE => .boolean_runs,
        .DELTA_BINARY_PACKED => .delta,
        .DELTA_LENGTH_BYTE_ARRAY => .delta_length,
        .DELTA_BYTE_ARRAY => .delta_prefix,
        .BYTE_STREAM_SPLIT => .split,
        .ALP => .alp,
        else => .dictionary,
    }, .{ .bytes = bytes, .leaf = leaf, .encoding = header.encoding, .count = present });
}

fn countHighest(levels: []const u8, highest: u16, count: usize) !usize {
    const mask = try allocator.alloc(u8, bits.bytesFor(count) + bits.slack);
    defer allocator.free(mask);
    var decoder: Hybrid = .init(levels, 16 - @clz(highest));
    try decoder.readMask(count, highest, highest, mask);
    return bits.countSet(mask, count);
}
