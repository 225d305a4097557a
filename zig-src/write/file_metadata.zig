//! Builds the FileMetaData and the page index of a file being written, a row group at a time.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const magic = @import("../format/magic.zig");
const sorting_columns = @import("../format/sorting_columns.zig");
const thrift_writer = @import("../format/thrift_writer.zig");
const Bytes = @import("../memory/bytes.zig").Bytes;
const os = @import("../os/os.zig");
const Description = @import("description.zig").Description;
const EncodedChunk = @import("encoded_chunk.zig").EncodedChunk;
const Struct = thrift_writer.Struct;

const Group = struct { rows: u64, start: u64, size: u64, uncompressed_size: u64, sorting_count: usize };

/// Where a chunk's bytes end in `metadata`, `column_indexes` and `offset_indexes`.
const Ends = struct { metadata: usize = 0, column_index: usize = 0, offset_index: usize = 0 };

pub const FileMetadataBuilder = struct {
    /// Of the file so far.
    size: u64 = 0,
    groups: std.ArrayList(Group) = .empty,
    chunks: std.ArrayList(Ends) = .empty,
    /// The sorting columns of all the row groups, end to end.
    sorting: std.ArrayList(abi.SortingColumn) = .empty,
    metadata: Bytes = .{},
    /// The indexes go together before the footer, because some readers fetch them all as one range.
    column_indexes: Bytes = .{},
    offset_indexes: Bytes = .{},

    pub fn deinit(builder: *FileMetadataBuilder) void {
        builder.groups.deinit(os.allocator);
        builder.chunks.deinit(os.allocator);
        builder.sorting.deinit(os.allocator);
        for ([_]*Bytes{ &builder.metadata, &builder.column_indexes, &builder.offset_indexes }) |bytes| bytes.deinit();
    }

    /// The file is to go on with each chunk's dictionary and pages, and then with their Bloom filters.
    pub fn addRowGroup(
        builder: *FileMetadataBuilder,
        description: Description,
        chunks: []const EncodedChunk,
        rows: u64,
        sorting: []const abi.SortingColumn,
    ) errors.Error!void {
        var group: Group = .{
            .rows = rows,
            .start = builder.size,
            .size = 0,
            .uncompressed_size = 0,
            .sorting_count = sorting.len,
        };
        try builder.sorting.appendSlice(os.allocator, sorting);
        for (chunks) |*chunk| {
            group.size += chunk.size();
            group.uncompressed_size += chunk.uncompressed_size;
        }
        try builder.groups.append(os.allocator, group);
        builder.size += group.size;
        var start = group.start;
        for (chunks, description.leaves) |*chunk, leaf| {
            const data_start = start + chunk.dictionary.length;
            var fields: Struct = .{ .out = &builder.metadata };
            try fields.int(i32, 1, chunk.leaf.physical_type);
            try chunk.writeEncodings(&fields);
            try description.writePath(leaf.node, &fields);
            try chunk.writeSizes(&fields);
            try description.writeKeyValues(leaf.key_values, &fields, 8);
            try fields.int(i64, 9, data_start);
            if (data_start > start) try fields.int(i64, 11, start);
            try chunk.writeStatistics(&fields);
            try chunk.writeEncodingStatistics(&fields);
            if (chunk.bloom_filter.length > 0) {
                try fields.int(i64, 14, builder.size);
                try fields.int(i32, 15, chunk.bloom_filter.length);
            }
            try chunk.sizes.writeTotals(&fields);
            try fields.end();
            try chunk.writeColumnIndex(&builder.column_indexes);
            try chunk.writeOffsetIndex(data_start, &builder.offset_indexes);
            try builder.chunks.append(os.allocator, .{
                .metadata = builder.metadata.length,
                .column_index = builder.column_indexes.length,
                .offset_index = builder.offset_indexes.length,
            });
            start += chunk.size();
            builder.size += chunk.bloom_filter.length;
        }
    }

    /// The file is to end with `column_indexes`, `offset_indexes` and `out`.
    pub fn finish(builder: *FileMetadataBuilder, description: Description, out: *Bytes) errors.Error!void {
        const indexes_size = builder.column_indexes.length + builder.offset_indexes.length;
        if (indexes_size > std.math.maxInt(i32)) return tooLarge();
        var rows: u64 = 0;
        for (builder.groups.items) |group| rows += group.rows;
        var file: Struct = .{ .out = out };
        try file.int(i32, 1, 1);
        try description.writeSchema(&file);
        try file.int(i64, 3, rows);
        try file.list(4, .@"struct", builder.groups.items.len);
        const leaves = description.leaves.len;
        var sorting = builder.sorting.items;
        for (builder.groups.items, 0..) |group, index| {
            var fields: Struct = .{ .out = out };
            try fields.list(1, .@"struct", leaves);
            for (index * leaves..(index + 1) * leaves) |chunk| try builder.writeChunk(chunk, out);
            try fields.int(i64, 2, group.uncompressed_size);
            try fields.int(i64, 3, group.rows);
            try sorting_columns.write(sorting[0..group.sorting_count], &fields);
            sorting = sorting[group.sorting_count..];
            try fields.int(i64, 5, group.start);
            try fields.int(i64, 6, group.size);
            try fields.end();
        }
        try description.writeKeyValues(description.params.key_values, &file, 5);
        try file.binary(6, description.created_by);
        try file.list(7, .@"struct", leaves);
        const type_defined_order = 1;
        for (0..leaves) |_| try thrift_writer.appendChoice(out, type_defined_order);
        try file.end();
        try out.appendInt(i32, std.math.cast(i32, out.length) orelse return tooLarge());
        try out.append(magic.magic);
        builder.size += indexes_size + out.length;
    }

    fn writeChunk(builder: *const FileMetadataBuilder, index: usize, out: *Bytes) errors.Error!void {
        const starts: Ends = if (index == 0) .{} else builder.chunks.items[index - 1];
        const ends = builder.chunks.items[index];
        var fields: Struct = .{ .out = out };
        try fields.int(i64, 2, 0);
        _ = try fields.begin(3);
        try out.append(builder.metadata.items()[starts.metadata..ends.metadata]);
        try fields.int(i64, 4, builder.size + builder.column_indexes.length + starts.offset_index);
        try fields.int(i32, 5, ends.offset_index - starts.offset_index);
        if (ends.column_index > starts.column_index) {
            try fields.int(i64, 6, builder.size + starts.column_index);
            try fields.int(i32, 7, ends.column_index - starts.column_index);
        }
        try fields.end();
    }
};

fn tooLarge() error{Raised} {
    return errors.raise(
        .LIMIT_EXCEEDED,
        "the footer or the page index needs more than 2 GiB; use larger row groups and pages, or several files",
        .{},
    );
}
