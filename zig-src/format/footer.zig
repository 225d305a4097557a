//! The footer, parsed once. Of each column chunk only its position is noted; chunk.zig decodes it when a read asks.
//! The result holds offsets and no pointers, so JavaScript can own a copy and pass it back.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const request = @import("../base/request.zig");
const memory = @import("../memory/memory.zig");
const os = @import("../os/os.zig");
const legacy_calendar = @import("legacy_calendar.zig");
const Schema = @import("schema.zig").Schema;
const ShapeSkipper = @import("shape_skipper.zig").ShapeSkipper;
const SortingColumns = @import("sorting_columns.zig").SortingColumns;
const thrift = @import("thrift.zig");

/// JavaScript counts rows in doubles.
const max_rows = 1 << 53;

/// A view of a parsed footer, whoever owns it.
pub const Footer = struct {
    summary: *const abi.Summary,
    nodes: []const abi.Node,
    leaves: []const u32,
    row_groups: []const abi.RowGroup,
    names: []const u8,
    name_starts: []const u32,
    /// Into `thrift`, row group by row group. Empty where an index finds the chunks.
    chunk_offsets: []const u32,
    thrift: []const u8,

    pub fn init(
        summary_bytes: []align(8) const u8,
        chunk_offsets: []const u32,
        thrift_bytes: []const u8,
    ) errors.Error!Footer {
        const image: request.Request = .{ .bytes = summary_bytes };
        const summary = try image.params(abi.Summary);
        return .{
            .summary = summary,
            .nodes = try image.array(abi.Node, summary.nodes),
            .leaves = try image.array(u32, summary.leaves),
            .row_groups = try image.array(abi.RowGroup, summary.row_groups),
            .names = try image.array(u8, summary.names),
            .name_starts = try image.array(u32, summary.name_starts),
            .chunk_offsets = chunk_offsets,
            .thrift = thrift_bytes,
        };
    }

    pub fn fromImage(image: abi.FooterImage) errors.Error!Footer {
        if (image.summary.length == 0 or image.summary.address % 8 != 0 or image.chunk_offsets.address % 4 != 0) {
            return request.malformed();
        }
        const offsets: []const u32 = if (image.chunk_offsets.length == 0)
            &.{}
        else
            @ptrCast(@alignCast(image.chunk_offsets.bytes()));
        const footer = try init(@alignCast(image.summary.bytes()), offsets, image.thrift.bytes());
        return if (offsets.len == footer.leaves.len * footer.row_groups.len) footer else request.malformed();
    }

    pub fn leaf(footer: Footer, index: usize) abi.Node {
        return footer.nodes[footer.leaves[index]];
    }

    pub fn nameOf(footer: Footer, node: usize) []const u8 {
        return footer.names[footer.name_starts[node]..footer.name_starts[node + 1]];
    }

    pub fn chunkReader(footer: Footer, row_group: usize, leaf_index: usize) thrift.Reader {
        return .{
            .bytes = footer.thrift,
            .position = footer.chunk_offsets[row_group * footer.leaves.len + leaf_index],
        };
    }

    /// Where the pages end and the footer begins.
    pub fn dataEnd(footer: Footer) u64 {
        return footer.summary.file_size - footer.summary.footer_length - 8;
    }
};

/// Collects a footer's fields while it is parsed. `OwnedFooter.summarize` then packs them into an `abi.Summary`.
pub const FooterBuilder = struct {
    schema: Schema = .{},
    row_groups: std.ArrayList(abi.RowGroup) = .empty,
    sorting: SortingColumns = .{},
    total_rows: u64 = 0,
    created_by: abi.Span = .absent,
    key_values: abi.Span = .absent,

    pub fn deinit(builder: *FooterBuilder) void {
        builder.schema.deinit();
        builder.row_groups.deinit(os.allocator);
        builder.sorting.deinit();
    }

    pub fn addRowGroup(builder: *FooterBuilder, row_group: abi.RowGroup) errors.Error!void {
        builder.total_rows +|= row_group.rows;
        if (builder.total_rows >= max_rows) return errors.corrupt("the footer claims more than 2^53 rows", .{});
        try builder.row_groups.append(os.allocator, row_group);
    }

    /// One of the fields that follow the row groups.
    pub fn readTailField(builder: *FooterBuilder, reader: *thrift.Reader, field: thrift.Field) thrift.Error!void {
        switch (field.id) {
            5 => builder.key_values = try reader.span(field.type),
            6 => builder.created_by = try reader.binarySpan(field.type),
            else => {
                // Damage here costs only the use of the statistics.
                if (field.id == 7) builder.schema.readOrders(reader.*, field.type) catch {};
                try reader.skip(field.type);
            },
        }
    }
};

/// A footer in native memory.
pub const OwnedFooter = struct {
    summary_buffer: memory.Buffer = .{},
    offsets_buffer: memory.Buffer = .{},
    thrift_buffer: memory.Buffer = .{},
    summary: []align(8) const u8 = &.{},
    chunk_offsets: []u32 = &.{},
    thrift: []u8 = &.{},

    pub fn deinit(owned: *OwnedFooter) void {
        owned.summary_buffer.release();
        owned.offsets_buffer.release();
        owned.thrift_buffer.release();
    }

    pub fn view(owned: *const OwnedFooter) errors.Error!Footer {
        return .init(owned.summary, owned.chunk_offsets, owned.thrift);
    }

    /// Room for the Thrift bytes, to be filled before `parse`.
    pub fn reserveThrift(owned: *OwnedFooter, length: usize) errors.Error![]u8 {
        owned.thrift = try owned.thrift_buffer.reserve(length);
        return owned.thrift;
    }

    pub fn parse(owned: *OwnedFooter, file_size: u64, footer_length: u32) errors.Error!void {
        var builder: FooterBuilder = .{};
        defer builder.deinit();
        var reader: thrift.Reader = .{ .bytes = owned.thrift };
        owned.parseFileMetadata(&reader, &builder) catch |err| return switch (err) {
            error.Truncated, error.Malformed => errors.corrupt(
                "the footer is damaged near its byte {d}; get a fresh copy of the file",
                .{reader.position},
            ),
            else => |other| other,
        };
        try owned.summarize(&builder, file_size, footer_length);
    }

    fn parseFileMetadata(
        owned: *OwnedFooter,
        reader: *thrift.Reader,
        builder: *FooterBuilder,
    ) (thrift.Error || errors.Error)!void {
        var skipper: ShapeSkipper = .{};
        var has_row_count = false;
        var field: thrift.Field = .{};
        while (try reader.next(&field)) switch (field.id) {
            // Thrift writes fields in order, so the schema is known before the row groups.
            2 => if (builder.row_groups.items.len > 0)
                return error.Malformed
            else
                try builder.schema.read(reader, field.type),
            3 => {
                // Some writers leave it 0, so the row groups are added up instead.
                _ = try reader.int(i64, field.type);
                has_row_count = true;
            },
            4 => for (0..try reader.list(field.type, .@"struct")) |_| {
                try builder.addRowGroup(try owned.parseRowGroup(reader, &skipper, builder));
            },
            else => try builder.readTailField(reader, field),
        };
        if (builder.schema.nodes.items.len == 0 or !has_row_count) return error.Malformed;
    }

    fn parseRowGroup(
        owned: *OwnedFooter,
        reader: *thrift.Reader,
        skipper: *ShapeSkipper,
        builder: *FooterBuilder,
    ) (thrift.Error || errors.Error)!abi.RowGroup {
        const leaves = builder.schema.leaves.items.len;
        var sorting_columns: abi.Span = .{ .offset = 0, .count = 0 };
        var rows: ?u63 = null;
        var total_byte_size: i64 = 0;
        var chunks: ?usize = null;
        var field: thrift.Field = .{};
        while (try reader.next(&field)) switch (field.id) {
            1 => {
                if (chunks != null) return error.Malformed;
                chunks = try reader.list(field.type, .@"struct");
                for (try owned.addOffsets(chunks.?)) |*offset| {
                    offset.* = @intCast(reader.position);
                    try skipper.skipStruct(reader);
                }
            },
            2 => total_byte_size = try reader.int(i64, field.type),
            3 => rows = try reader.int(u63, field.type),
            4 => {
                const list = (try reader.span(field.type)).of(reader.bytes);
                if (field.type == .list) sorting_columns = try builder.sorting.add(list, leaves);
            },
            else => try reader.skip(field.type),
        };
        if (chunks == 0 and rows == 0) {
            // The group's stop byte reads as a chunk with nothing in it.
            if (owned.chunk_offsets.len + leaves > reader.bytes.len) return error.Malformed;
            @memset(try owned.addOffsets(leaves), @intCast(reader.position - 1));
        } else if (chunks != leaves) {
            return errors.corrupt("the schema has {d} columns but a row group has {d}", .{ leaves, chunks orelse 0 });
        }
        return .{
            .rows = rows orelse return error.Malformed,
            .total_byte_size = total_byte_size,
            .sorting_columns = sorting_columns,
        };
    }

    fn addOffsets(owned: *OwnedFooter, count: usize) error{OutOfMemory}![]u32 {
        const before = owned.chunk_offsets.len;
        owned.chunk_offsets = @ptrCast(try owned.offsets_buffer.reserveKeeping((before + count) * 4, before * 4));
        return owned.chunk_offsets[before..];
    }

    pub fn summarize(
        owned: *OwnedFooter,
        builder: *const FooterBuilder,
        file_size: u64,
        footer_length: u32,
    ) errors.Error!void {
        // Damaged key-value metadata is reported to those who ask for it.
        if (legacy_calendar.Marks.read(builder.key_values.of(owned.thrift))) |marks| {
            marks.apply(builder.schema.nodes.items);
        } else |_| {}
        const arrays = .{
            builder.row_groups.items,
            builder.schema.nodes.items,
            builder.schema.leaves.items,
            builder.schema.name_starts.items,
            builder.sorting.columns.items,
            builder.schema.names.items,
            builder.schema.geospatial.items,
        };
        var size: usize = @sizeOf(abi.Summary);
        inline for (arrays) |items| size += std.mem.sliceAsBytes(items).len;
        if (size > std.math.maxInt(i32)) {
            return errors.raise(.LIMIT_EXCEEDED, "the schema and row groups need more than 2 GiB", .{});
        }
        const bytes = try owned.summary_buffer.reserve(size);
        // The arrays are in order of falling alignment, so none needs padding.
        var spans: [arrays.len]abi.Span = undefined;
        var offset: usize = @sizeOf(abi.Summary);
        inline for (arrays, &spans) |items, *span| {
            const item_bytes = std.mem.sliceAsBytes(items);
            @memcpy(bytes[offset..][0..item_bytes.len], item_bytes);
            span.* = .{ .offset = @intCast(offset), .count = @intCast(items.len) };
            offset += item_bytes.len;
        }
        std.mem.bytesAsValue(abi.Summary, bytes).* = .{
            .file_size = file_size,
            .footer_length = footer_length,
            .row_groups = spans[0],
            .nodes = spans[1],
            .leaves = spans[2],
            .name_starts = spans[3],
            .sorting_columns = spans[4],
            .names = spans[5],
            .geospatial = spans[6],
            .created_by = builder.created_by,
            .key_values = builder.key_values,
        };
        owned.summary = bytes;
    }
};
