//! Rows and their values, as JSON Lines or CSV.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const columns = @import("columns.zig");
const floats = @import("floats.zig");
const integers = @import("integers.zig");
const Output = @import("output.zig").Output;
const strings = @import("strings.zig");
const times = @import("times.zig");
const Column = columns.Column;
const Style = abi.TextStyle;
const Syntax = strings.Syntax;

pub const Error = error{ Full, Raised };

/// The bytes that the labels of these names may take: each byte may become `\u0000`.
pub fn labelRoom(names: requests.Strings) usize {
    return 6 * names.bytes.len + ",\"\"\"\":".len * names.ends.len + strings.vector_size;
}

/// Escapes each name once, and not for every row.
pub fn makeLabels(all: []Column, room: []u8, style: Style) strings.Error!void {
    var out: Output = .{ .bytes = room };
    for (all) |*column| {
        const start = out.end;
        const name: strings.Text = .of(column.name);
        switch (style.format) {
            .csv => try strings.print(.json_in_csv, &out, name, style),
            .jsonl => try strings.print(.json, &out, name, style),
        }
        try out.put(":");
        column.label = .{ .rest = room[start..], .length = out.end - start };
    }
}

pub fn printRow(out: *Output, table: *const Column, row: usize, style: Style) Error!void {
    switch (style.format) {
        .jsonl => try printObject(.json, out, table, row, style),
        .csv => for (table.children, 0..) |*column, i| {
            if (i > 0) try out.put(",");
            try printValue(.csv, out, column, row, style);
        },
    }
    try out.put("\n");
}

inline fn printValue(
    comptime syntax: Syntax,
    out: *Output,
    column: *const Column,
    slot: usize,
    style: Style,
) Error!void {
    if (!column.isValid(slot)) return out.put(if (syntax == .csv) "" else "null");
    switch (column.given.kind) {
        .list, .@"struct", .map, .pairs => {
            if (syntax != .csv) return printNested(syntax, out, column, slot, style);
            const start = out.end;
            try out.put("\"");
            try printNested(.json_in_csv, out, column, slot, style);
            try strings.closeCell(out, start);
        },
        .boolean => {
            const bit: usize = @intFromBool(columns.bitAt(column.values, slot));
            (try out.room(8)).* = ([_][8]u8{ "false   ".*, "true    ".* })[bit];
            out.end += "false".len - bit;
        },
        .number => switch (column.given.dtype) {
            inline .float16, .float32, .float64 => |dtype| try printFloat(
                syntax,
                out,
                column.valueAt(dtype.Type(), slot),
            ),
            inline else => |dtype| {
                const is_quoted = comptime dtype.width() == 8;
                if (is_quoted and style.quotes_int64) try out.put(syntax.quote());
                out.end += integers.print(try out.room(32), column.valueAt(dtype.Type(), slot));
                if (is_quoted and style.quotes_int64) try out.put(syntax.quote());
            },
        },
        .string => strings.print(syntax, out, try column.bytesAt(slot), style) catch |err| {
            return if (err == error.Full) error.Full else notUtf8(column, slot);
        },
        .binary => try strings.printBase64(syntax, out, (try column.bytesAt(slot)).slice(), style),
        .json => try strings.printJson(syntax, out, (try column.bytesAt(slot)).slice()),
        .unquoted_decimal => try printUnescaped(.decimal, out, column, slot),
        inline .decimal, .date, .time, .timestamp, .uuid => |kind| {
            try out.put(syntax.quote());
            try printUnescaped(kind, out, column, slot);
            try out.put(syntax.quote());
        },
    }
}

fn notUtf8(column: *const Column, slot: usize) error{Raised} {
    const err = errors.corrupt("the file marks the value as text, but it is not UTF-8", .{});
    // The value is not empty, so its column has a byte or an offset for each slot, and the slot fits an i64.
    errors.current.location.leaf = column.index;
    return errors.atRow(slot, err);
}

inline fn printFloat(comptime syntax: Syntax, out: *Output, value: f64) Error!void {
    if (std.math.isFinite(value)) {
        out.end += floats.print(try out.room(floats.room), value);
        return;
    }
    try out.put(syntax.quote());
    try out.append(if (std.math.isNan(value)) "NaN" else if (value < 0) "-Infinity" else "Infinity");
    try out.put(syntax.quote());
}

/// The kinds that JSON has as strings, in which nothing ever needs an escape.
inline fn printUnescaped(comptime kind: abi.TextKind, out: *Output, column: *const Column, slot: usize) Error!void {
    const width = column.given.width;
    const scale = column.given.scale;
    switch (kind) {
        .decimal => {
            const room = try out.extend(integers.decimalRoom(scale));
            const length = integers.printDecimal(room, column.cellAt(slot, width), scale);
            out.end -= room.len - length;
        },
        .uuid => try out.put(&strings.uuid(column.cellAt(slot, 16)[0..16])),
        .date => out.end += times.printDate(try out.room(times.room), column.valueAt(i32, slot)),
        else => switch (scale) {
            3 => try printInUnit(times.Unit(3), out, column, slot),
            6 => try printInUnit(times.Unit(6), out, column, slot),
            else => try printInUnit(times.Unit(9), out, column, slot),
        },
    }
}

/// A time or a timestamp.
inline fn printInUnit(comptime Unit: type, out: *Output, column: *const Column, slot: usize) Error!void {
    const room = try out.room(times.room);
    const has_64_bits = column.given.width == 8;
    if (column.given.kind == .time) {
        out.end += Unit.printTime(room, if (has_64_bits) column.valueAt(i64, slot) else column.valueAt(i32, slot));
        return;
    }
    const length = if (has_64_bits)
        Unit.printTimestamp(room, column.valueAt(i64, slot))
    else
        Unit.printTimestamp(room, column.valueAt(i128, slot));
    out.end += length orelse return requests.malformed();
    if (column.given.is_utc) try out.put("Z");
}

fn printObject(comptime syntax: Syntax, out: *Output, column: *const Column, slot: usize, style: Style) Error!void {
    try out.put("{");
    for (column.children, 0..) |*field, i| {
        if (i > 0) try out.put(",");
        const label = field.label;
        if (label.length <= strings.vector_size) {
            // `labelRoom` leaves a vector after the last label.
            (try out.room(strings.vector_size)).* = label.rest[0..strings.vector_size].*;
            out.end += label.length;
        } else try out.append(label.slice());
        try printValue(syntax, out, field, slot, style);
    }
    try out.put("}");
}

fn printNested(comptime syntax: Syntax, out: *Output, column: *const Column, slot: usize, style: Style) Error!void {
    const kind = column.given.kind;
    if (kind == .@"struct") return printObject(syntax, out, column, slot, style);
    const start, const end = try column.rangeAt(slot);
    try out.put(&[_]u8{if (kind == .map) '{' else '['});
    for (start..end) |item| {
        if (item > start) try out.put(",");
        if (kind == .pairs) try out.put("[");
        for (column.children, 0..) |*child, i| {
            if (i > 0) try out.put(&[_]u8{if (kind == .map) ':' else ','});
            try printValue(syntax, out, child, item, style);
        }
        if (kind == .pairs) try out.put("]");
    }
    try out.put(&[_]u8{if (kind == .map) '}' else ']'});
}
