//! Random columns in Arrow's layout, of every type that the writer stores.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const bits = @import("../../encoding/bits.zig");
const encoders = @import("../../write/encoders.zig");
const Case = @import("case.zig").Case;
const request_bytes = @import("request_bytes.zig");
const regionOf = request_bytes.regionOf;

pub const deepest_path = 4;

pub fn makeBitmap(case: *Case, count: usize) ![]u8 {
    const bitmap = try case.guarded(u8, bits.bytesFor(count));
    case.random.bytes(bitmap);
    switch (case.below(8)) {
        0 => @memset(bitmap, case.pick(u8, &.{ 0, 0xff })),
        1, 2 => for (bitmap) |*byte| {
            if (!case.oneIn(4)) byte.* = 0xff;
        },
        3 => for (bitmap) |*byte| {
            byte.* = if (byte.* < 128) 0 else 0xff;
        },
        else => {},
    }
    return bitmap;
}

/// They need not start at 0, as those of a slice do not.
pub fn makeOffsets(case: *Case, count: usize, longest: usize) ![]u32 {
    const offsets = try case.guarded(u32, count + 1);
    const is_even = case.oneIn(4);
    offsets[0] = @intCast(case.below(3));
    for (offsets[1..], offsets[0..count]) |*end, *start| {
        end.* = start.* + @as(u32, @intCast(if (is_even) longest else case.below(longest + 1)));
    }
    return offsets;
}

/// Little-endian integers that need at most `significant` bytes. As floats they have every class, NaN too.
pub fn makeCells(case: *Case, count: usize, width: usize, stride: usize, significant: usize) ![]u8 {
    const cells = try case.guarded(u8, if (count == 0) 0 else (count - 1) * stride + width);
    case.random.bytes(cells);
    const style = case.random.enumValue(enum { random, short, rising, few, runs, extremes });
    const used = if (style == .short) 1 + case.below(significant) else significant;
    const few = 1 + case.below(20);
    for (0..count) |i| {
        const cell = cells[i * stride ..][0..width];
        switch (style) {
            .random, .short => {},
            .rising => for (cell[0..used], 0..) |*byte, k| {
                byte.* = @truncate(std.math.shr(u64, i * few, 8 * k));
            },
            .few => if (i >= few) @memcpy(cell, cells[cell[0] % few * stride ..][0..width]),
            .runs => if (i > 0 and cell[0] > 16) @memcpy(cell, cells[(i - 1) * stride ..][0..width]),
            .extremes => {
                const choice = cell[0];
                @memset(cell, if (choice & 1 == 0) 0 else 0xff);
                if (choice & 12 == 0) inline for (.{ f16, f32, f64 }) |T| {
                    if (used == @sizeOf(T)) cell[0..@sizeOf(T)].* = std.mem.toBytes(std.math.inf(T));
                };
                if (choice & 2 == 0) cell[used - 1] ^= 0x80;
            },
        }
        @memset(cell[used..], if (cell[used - 1] < 0x80) 0 else 0xff);
    }
    return cells;
}

/// The bytes that `offsets` point into. A small alphabet gives repeats and common prefixes.
pub fn makeArrays(case: *Case, offsets: []const u32) ![]u8 {
    const bytes = try case.guarded(u8, offsets[offsets.len - 1]);
    case.random.bytes(bytes);
    const alphabet = case.pick([]const u8, &.{ "", "a", "ab", "aaaaaaaaab", "\xff\xff\xff\x00", "a\xc3\xa9\x7f" });
    if (alphabet.len > 0) for (bytes) |*byte| {
        byte.* = alphabet[byte.* % alphabet.len];
    };
    return bytes;
}

/// One leaf, with the optional and repeated nodes above it.
pub const Vector = struct {
    nodes: [deepest_path]abi.PathNode = undefined,
    depth: usize,
    source: abi.LeafSource,

    pub fn path(vector: *const Vector) []const abi.PathNode {
        return vector.nodes[0..vector.depth];
    }

    /// Not for booleans.
    pub fn valueAt(vector: *const Vector, slot: usize) []const u8 {
        const source = vector.source;
        if (source.form != .bytes) return source.values.bytes()[slot * source.stride ..][0..source.width];
        const start, const end = rangeAt(source.offsets, slot);
        return source.values.bytes()[start..end];
    }

    pub fn make(case: *Case, rows: usize) !Vector {
        var vector: Vector = .{
            .depth = case.pick(usize, &.{ 0, 0, 1, 1, 1, 2, 3, deepest_path }),
            .source = std.mem.zeroInit(abi.LeafSource, .{
                .dictionary = case.random.enumValue(abi.DictionaryPolicy),
                .has_bloom_filter = case.oneIn(6),
            }),
        };
        const source = &vector.source;
        const significant = chooseType(case, source);
        var slots = rows;
        for (vector.nodes[0..vector.depth]) |*node| {
            node.* = .{ .region = request_bytes.no_region, .is_list = case.oneIn(3) };
            source.leaf.max_definition_level += 1;
            source.leaf.max_repetition_level += @intFromBool(node.is_list);
            if (node.is_list) {
                const offsets = try makeOffsets(case, slots, if (slots < 20 and case.oneIn(4)) 40 else 2);
                node.region = regionOf(@ptrCast(offsets));
                slots = offsets[slots];
            } else if (!case.oneIn(4)) node.region = regionOf(try makeBitmap(case, slots));
        }
        switch (source.form) {
            .booleans => source.values = regionOf(try makeBitmap(case, slots)),
            .bytes => {
                // Long values are cut short as bounds, and thousands of them overflow a dictionary.
                const may_be_long = slots < 40 or (slots > 4000 and slots < 10_000);
                const longest = case.pick(usize, if (may_be_long) &.{ 2, 9, 40, 70, 400 } else &.{ 0, 2, 9, 36 });
                const offsets = try makeOffsets(case, slots, longest);
                source.offsets = regionOf(@ptrCast(offsets));
                source.values = regionOf(try makeArrays(case, offsets));
            },
            else => {
                source.stride = source.width * case.pick(u64, &.{ 1, 1, 1, 3 });
                source.values = regionOf(try makeCells(case, slots, source.width, source.stride, significant));
            },
        }
        for (0..3) |_| {
            const encoding = case.random.enumValue(abi.ValueEncoding);
            if (encoders.suits(encoding, source.leaf.physical_type)) source.encoding = encoding;
        }
        return vector;
    }
};

pub fn rangeAt(offsets: abi.Region, slot: usize) [2]u32 {
    return std.mem.bytesAsSlice(u32, offsets.bytes())[slot..][0..2].*;
}

/// Returns how many bytes of each cell the type can store.
fn chooseType(case: *Case, source: *abi.LeafSource) usize {
    const leaf = &source.leaf;
    leaf.* = .{};
    source.form = .numbers;
    switch (case.below(12)) {
        0 => {
            leaf.* = .{ .physical_type = .BOOLEAN, .number = .boolean };
            source.form = .booleans;
        },
        1, 2 => {
            source.width = case.pick(u32, &.{ 1, 2, 4, 8 });
            leaf.logical_type = .INT;
            leaf.bit_width = @intCast(8 * source.width);
            leaf.is_signed = case.oneIn(2);
            leaf.physical_type = if (source.width == 8) .INT64 else .INT32;
            leaf.number = if (leaf.is_signed)
                (if (source.width == 8) .int64 else .int32)
            else
                ([_]abi.NumberKind{ .uint8, .uint16, .uint32, .uint64 })[@ctz(source.width)];
        },
        3 => if (case.oneIn(2)) {
            leaf.* = .{ .physical_type = .INT32, .number = .int32 };
            leaf.logical_type = case.pick(abi.LogicalType, &.{ .NONE, .DATE, .TIME });
            source.width = 4;
        } else {
            leaf.* = .{ .physical_type = .INT64, .number = .int64, .is_utc = case.oneIn(2) };
            leaf.logical_type = case.pick(abi.LogicalType, &.{ .NONE, .TIMESTAMP });
            leaf.time_unit = case.random.enumValue(abi.TimeUnit);
            source.width = 8;
        },
        4, 5 => {
            source.width = case.pick(u32, &.{ 2, 4, 8 });
            leaf.* = switch (source.width) {
                2 => .{
                    .physical_type = .FIXED_LEN_BYTE_ARRAY,
                    .type_length = 2,
                    .logical_type = .FLOAT16,
                    .number = .float16,
                },
                4 => .{ .physical_type = .FLOAT, .number = .float32 },
                else => .{ .physical_type = .DOUBLE, .number = .float64 },
            };
        },
        6, 7 => return chooseWideType(case, source),
        8 => {
            source.form = .stored;
            source.width = case.pick(u32, &.{ 1, 3, 4, 8, 12, 16, 70 });
            leaf.* = .{ .physical_type = .FIXED_LEN_BYTE_ARRAY, .type_length = source.width };
            if (source.width == 16) leaf.logical_type = .UUID;
            if (source.width == 12) leaf.logical_type = .INTERVAL;
        },
        else => {
            source.form = .bytes;
            leaf.physical_type = .BYTE_ARRAY;
            leaf.logical_type = case.pick(abi.LogicalType, &.{ .NONE, .STRING, .STRING, .ENUM, .JSON, .GEOMETRY });
        },
    }
    return source.width;
}

fn chooseWideType(case: *Case, source: *abi.LeafSource) usize {
    const stored = case.pick(abi.PhysicalType, &.{ .INT32, .INT64, .INT96, .BYTE_ARRAY, .FIXED_LEN_BYTE_ARRAY });
    const significant: u32 = switch (stored) {
        .INT32 => 4,
        .INT64, .INT96 => 8,
        else => @intCast(1 + case.below(32)),
    };
    source.form = .wide_integers;
    source.width = if (significant > 16) 32 else 16;
    source.leaf = if (stored == .INT96) .{ .physical_type = stored, .number = .int96 } else .{
        .physical_type = stored,
        .logical_type = .DECIMAL,
        .number = .decimal,
        .type_length = if (stored == .FIXED_LEN_BYTE_ARRAY) significant else 0,
        .precision = @intCast((8 * significant - 1) * 3 / 10),
        .scale = @intCast(case.below(3)),
    };
    return significant;
}
