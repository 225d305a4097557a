//! Prints src/native/abi.ts: the names, layouts, readers and writers of everything in abi.zig.
const std = @import("std");
const abi = @import("../base/abi.zig");
const Writer = std.Io.Writer;

const preamble =
    \\// Generated from zig-src/base/abi.zig by `npm run build`. Do not edit.
    \\// biome-ignore-all format: generated
    \\
    \\/** Writes one kind of struct into a buffer. */
    \\export interface StructWriter<T> {
    \\  readonly size: number;
    \\  write(view: DataView, at: number, value: T): void;
    \\}
    \\
    \\/** Reads one kind of struct from a buffer. */
    \\export interface StructReader<T> {
    \\  readonly size: number;
    \\  read(view: DataView, at: number): T;
    \\}
    \\
    \\const HIGH = 2 ** 32;
    \\
    \\function read64(view: DataView, at: number): number {
    \\  return view.getInt32(at + 4, true) * HIGH + view.getUint32(at, true);
    \\}
    \\
    \\export function write64(view: DataView, at: number, value: number): void {
    \\  view.setUint32(at, value >>> 0, true);
    \\  view.setInt32(at + 4, Math.floor(value / HIGH), true);
    \\}
    \\
;

/// Every program parses abi.ts when it starts, so a struct gets only the direction that JavaScript needs. It reads
/// these, and writes those in neither list.
const results = .{
    abi.Counters,       abi.Location, abi.Status,      abi.FetchRange, abi.BufferSize, abi.PrunedRows,
    abi.ColumnMetadata, abi.PageInfo, abi.PagesResult, abi.TextResult,
};
const sent_both_ways = .{ abi.Span, abi.Node, abi.SortingColumn, abi.RowGroup, abi.Summary, abi.KeyValue };

/// A wide file has so many of these structs that JavaScript reaches some fields without making an object of each.
const field_offsets = .{
    .{ "NODE_PARENT_OFFSET", abi.Node, "parent" },
    .{ "NODE_LOGICAL_TYPE_OFFSET", abi.Node, "logical_type" },
    .{ "NODE_NUMBER_OFFSET", abi.Node, "number" },
    .{ "NODE_MAX_REPETITION_LEVEL_OFFSET", abi.Node, "max_repetition_level" },
    .{ "MATRIX_LEAF_INDEX_OFFSET", abi.MatrixLeaf, "leaf" },
    .{ "MATRIX_LEAF_TARGET_OFFSET", abi.MatrixLeaf, "target" },
    .{ "MATRIX_LEAF_TARGET_COUNT_OFFSET", abi.MatrixLeaf, "target_count" },
    .{ "TARGET_COLUMN_OFFSET_OFFSET", abi.TargetColumn, "offset" },
};

pub fn main(init: std.process.Init) !void {
    var buffer: [4096]u8 = undefined;
    var stdout = std.Io.File.stdout().writerStreaming(init.io, &buffer);
    const out = &stdout.interface;
    try out.writeAll(preamble);
    try out.print(
        "\nexport const VERSION = {d};\nexport const NONE = {d};\n",
        .{ @import("../base/abi_version.zig").version, abi.none },
    );
    try out.print("export const MOST_TARGET_COLUMNS = {d};\n", .{abi.most_target_columns});
    try out.print("export const MOST_CATEGORIES = {d};\n", .{abi.most_categories});
    try out.print("export const DEEPEST_SCHEMA = {d};\n", .{abi.deepest_schema});
    inline for (@typeInfo(abi).@"struct".decls) |declaration| {
        const T = @field(abi, declaration.name);
        if (@TypeOf(T) == type and T != abi.Bits) {
            if (@typeInfo(T) == .@"enum") try printEnum(out, T) else try printStruct(out, T);
        }
    }
    try out.flush();
}

fn nameOf(comptime T: type) []const u8 {
    return @typeName(T)["base.abi.".len..];
}

fn camelCase(comptime name: []const u8) []const u8 {
    @setEvalBranchQuota(100_000);
    const cut = std.mem.indexOfScalar(u8, name, '_') orelse return name;
    return name[0..cut] ++ .{std.ascii.toUpper(name[cut + 1])} ++ camelCase(name[cut + 2 ..]);
}

fn printEnum(out: *Writer, comptime T: type) !void {
    try out.print("\nexport const {s} = [", .{nameOf(T)});
    for (std.enums.values(T), 0..) |value, i| try out.print("{s}\"{t}\"", .{ if (i == 0) "" else ", ", value });
    try out.print("] as const;\nexport type {0s} = (typeof {0s})[number];\n", .{nameOf(T)});
}

const Access = struct {
    type: []const u8,
    /// Format of an expression, given the offset.
    read: []const u8,
    /// Format of a statement, given the offset and the field's name.
    write: []const u8,

    fn of(comptime T: type) Access {
        return switch (T) {
            bool => .{
                .type = "boolean",
                .read = "view.getUint8(at + {d}) !== 0",
                .write = "view.setUint8(at + {d}, value.{s} ? 1 : 0)",
            },
            u8 => viaView("number", "Uint8", ""),
            i16 => viaView("number", "Int16", ", true"),
            u16 => viaView("number", "Uint16", ", true"),
            u32 => viaView("number", "Uint32", ", true"),
            i32 => viaView("number", "Int32", ", true"),
            abi.Bits => viaView("bigint", "BigUint64", ", true"),
            u64, i64 => .{
                .type = "number",
                .read = "read64(view, at + {d})",
                .write = "write64(view, at + {d}, value.{s})",
            },
            else => if (@typeInfo(T) == .@"enum") .{
                .type = nameOf(T),
                .read = nameOf(T) ++ "[view.getUint8(at + {d})]",
                .write = "view.setUint8(at + {d}, " ++ nameOf(T) ++ ".indexOf(value.{s}))",
            } else .{
                .type = nameOf(T),
                .read = nameOf(T) ++ ".read(view, at + {d})",
                .write = nameOf(T) ++ ".write(view, at + {d}, value.{s})",
            },
        };
    }

    fn viaView(comptime type_name: []const u8, comptime method: []const u8, comptime endian: []const u8) Access {
        return .{
            .type = type_name,
            .read = "view.get" ++ method ++ "(at + {d}" ++ endian ++ ")",
            .write = "view.set" ++ method ++ "(at + {d}, value.{s}" ++ endian ++ ")",
        };
    }
};

fn printStruct(out: *Writer, comptime T: type) !void {
    const fields = @typeInfo(T).@"struct".fields;
    try out.print("\nexport interface {s} {{\n", .{nameOf(T)});
    inline for (fields) |field| {
        try out.print("  {s}: {s};\n", comptime .{ camelCase(field.name), Access.of(field.type).type });
    }
    const is_read = comptime isAmong(T, results ++ sent_both_ways);
    const is_written = comptime !isAmong(T, results);
    const codec = if (!is_read) "StructWriter<{0s}>" else if (is_written)
        "StructReader<{0s}> & StructWriter<{0s}>"
    else
        "StructReader<{0s}>";
    try out.print("}}\nexport const {0s}: " ++ codec ++ " = {{\n  size: {1d},\n", .{ nameOf(T), @sizeOf(T) });
    if (is_read) try printReader(out, T);
    if (is_written) try printWriter(out, T);
    try out.writeAll("};\n");
    inline for (field_offsets) |entry| if (entry[1] == T) {
        try out.print("export const {s} = {d};\n", .{ entry[0], @offsetOf(T, entry[2]) });
    };
}

fn isAmong(comptime T: type, comptime types: anytype) bool {
    inline for (types) |Other| if (T == Other) return true;
    return false;
}

fn printReader(out: *Writer, comptime T: type) !void {
    try out.writeAll("  read: (view, at) => ({\n");
    inline for (@typeInfo(T).@"struct".fields) |field| {
        try out.print(
            "    {s}: " ++ Access.of(field.type).read ++ ",\n",
            comptime .{ camelCase(field.name), @offsetOf(T, field.name) },
        );
    }
    try out.writeAll("  }),\n");
}

fn printWriter(out: *Writer, comptime T: type) !void {
    try out.writeAll("  write(view, at, value) {\n");
    inline for (@typeInfo(T).@"struct".fields) |field| {
        try out.print(
            "    " ++ Access.of(field.type).write ++ ";\n",
            comptime .{ @offsetOf(T, field.name), camelCase(field.name) },
        );
    }
    try out.writeAll("  },\n");
}
