//! Text and binary, quoted and escaped.
const std = @import("std");
const abi = @import("../base/abi.zig");
const Full = @import("output.zig").Full;
const Output = @import("output.zig").Output;

pub const Error = Full || error{NotUtf8};

/// Where a value is printed. In the order of how many quotes stand for one of JSON's.
pub const Syntax = enum {
    csv,
    json,
    /// A nested value in a CSV cell, within whose quotes every quote is doubled.
    json_in_csv,

    /// What JSON has around a string. CSV needs nothing around a date or the like.
    pub inline fn quote(comptime syntax: Syntax) *const [@intFromEnum(syntax)]u8 {
        return "\"" ** @intFromEnum(syntax);
    }
};

/// A value within its column's bytes. Those that follow it may be loaded with it, which spares short values a loop.
pub const Text = struct {
    rest: []const u8,
    length: usize,

    pub fn of(bytes: []const u8) Text {
        return .{ .rest = bytes, .length = bytes.len };
    }

    pub inline fn slice(text: Text) []const u8 {
        return text.rest[0..text.length];
    }
};

pub const vector_size = 16;
const Vector = @Vector(vector_size, u8);
const Mask = std.meta.Int(.unsigned, vector_size);

/// Some spreadsheets split at semicolons and tabs too, and what follows one would then begin a cell.
const needing_quotes = "\",;\t\r\n";

inline fn anyOf(vector: Vector, comptime set: []const u8) Mask {
    var found: @Vector(vector_size, bool) = @splat(false);
    inline for (set) |byte| found |= vector == @as(Vector, @splat(byte));
    return @bitCast(found);
}

inline fn below(vector: Vector, byte: u8) Mask {
    return @bitCast(vector < @as(Vector, @splat(byte)));
}

/// The bytes at which `copyPlain` stops.
const Stops = enum {
    csv_unquoted,
    csv_quoted,
    json,
    /// All that another set has, and whatever may begin a control character.
    terminal,

    inline fn find(comptime stops: Stops, vector: Vector) Mask {
        return switch (stops) {
            .csv_unquoted => anyOf(vector, needing_quotes),
            .csv_quoted => anyOf(vector, "\""),
            .json => anyOf(vector, "\"\\") | below(vector, ' '),
            .terminal => anyOf(vector, "\"\\\x7f\xc2\xd8\xe2") | below(vector, ' '),
        };
    }
};

/// Zeros stand in for bytes that are missing.
inline fn load(bytes: []const u8) Vector {
    return if (bytes.len >= vector_size) bytes[0..vector_size].* else loadLast(bytes);
}

fn loadLast(bytes: []const u8) Vector {
    var padded: [vector_size]u8 = @splat(0);
    @memcpy(padded[0..bytes.len], bytes);
    return padded;
}

/// Copies the text from `start` up to the first of `stops`, and returns where that is. Clears `is_ascii` if it meets a
/// byte that is not ASCII.
inline fn copyPlain(comptime stops: Stops, out: *Output, text: Text, start: usize, is_ascii: *bool) Full!usize {
    var at = start;
    // Long text passes here, two vectors at a time, with one test for both.
    while (text.length - at >= 2 * vector_size) : (at += 2 * vector_size) {
        const pair = text.rest[at..][0 .. 2 * vector_size];
        const first: Vector = pair[0..vector_size].*;
        const second: Vector = pair[vector_size..].*;
        if (stops.find(first) | stops.find(second) != 0) break;
        if (~below(first | second, 0x80) != 0) is_ascii.* = false;
        try out.put(pair);
    }
    while (true) {
        const vector = load(text.rest[at..]);
        (try out.room(vector_size)).* = vector;
        const end_bit = @as(u32, 1) << @min(text.length - at, vector_size);
        if (~below(vector, 0x80) & (end_bit - 1) != 0) is_ascii.* = false;
        const count = @ctz(stops.find(vector) | end_bit);
        out.end += count;
        at += count;
        if (count < vector_size) return at;
    }
}

inline fn checkUtf8(text: Text, is_ascii: bool) Error!void {
    if (!is_ascii and !std.unicode.utf8ValidateSlice(text.slice())) return error.NotUtf8;
}

/// C0, DEL, C1, the line separators, and what changes the direction of text. src/cli/escape.ts has them for messages.
fn isControl(code_point: u21) bool {
    return switch (code_point) {
        0...0x1f, 0x7f...0x9f, 0x61c, 0x200e, 0x200f, 0x2028...0x202e, 0x2066...0x2069 => true,
        else => false,
    };
}

/// Prints the character that `bytes` starts with, and returns its length there.
fn printEscaped(comptime syntax: Syntax, out: *Output, bytes: []const u8) Error!usize {
    if (bytes[0] == '"') {
        try out.put(if (syntax == .csv) "\"\"" else "\\" ++ comptime syntax.quote());
        return 1;
    }
    if (syntax != .csv) if (std.mem.indexOfScalar(u8, "\n\\\t\r\x08\x0c", bytes[0])) |index| {
        try out.put(&[_]u8{ '\\', "n\\trbf"[index] });
        return 1;
    };
    const length = std.unicode.utf8ByteSequenceLength(bytes[0]) catch return error.NotUtf8;
    if (length > bytes.len) return error.NotUtf8;
    const code_point = std.unicode.utf8Decode(bytes[0..length]) catch return error.NotUtf8;
    if (isControl(code_point)) {
        try out.put("\\u");
        try out.put(&std.fmt.bytesToHex([_]u8{ @intCast(code_point >> 8), @truncate(code_point) }, .lower));
    } else try out.append(bytes[0..length]);
    return length;
}

inline fn copyEscaping(comptime syntax: Syntax, comptime stops: Stops, out: *Output, text: Text) Error!void {
    var is_ascii = true;
    var at = try copyPlain(stops, out, text, 0, &is_ascii);
    while (at < text.length) {
        at += try printEscaped(syntax, out, text.slice()[at..]);
        at = try copyPlain(stops, out, text, at, &is_ascii);
    }
    try checkUtf8(text, is_ascii);
}

/// What stands between the quotes.
inline fn copyQuoted(comptime syntax: Syntax, out: *Output, text: Text, style: abi.TextStyle) Error!void {
    if (style.escapes_controls) return copyEscaping(syntax, .terminal, out, text);
    return copyEscaping(syntax, if (syntax == .csv) .csv_quoted else .json, out, text);
}

/// Text that only looks guarded gets an apostrophe too, so that the guard can be undone.
inline fn looksLikeFormula(bytes: []const u8) bool {
    for (bytes) |byte| switch (byte) {
        '\'' => {},
        '=', '+', '-', '@', '\t', '\r' => return true,
        else => return false,
    };
    return false;
}

pub fn print(comptime syntax: Syntax, out: *Output, text: Text, style: abi.TextStyle) Error!void {
    if (syntax == .csv) return printCell(out, text, style);
    try out.put(syntax.quote());
    try copyQuoted(syntax, out, text, style);
    try out.put(syntax.quote());
}

inline fn printCell(out: *Output, text: Text, style: abi.TextStyle) Error!void {
    const start = out.end;
    const needs_guard = style.guards_formulas and looksLikeFormula(text.slice());
    if (text.length > 0 and !needs_guard and !style.escapes_controls) {
        var is_ascii = true;
        if (try copyPlain(.csv_unquoted, out, text, 0, &is_ascii) == text.length) return checkUtf8(text, is_ascii);
        out.end = start;
    }
    try out.put("\"");
    if (needs_guard) try out.put("'");
    try copyQuoted(.csv, out, text, style);
    try closeCell(out, start);
}

/// Ends a CSV cell that was begun with a quote at `start`. If it needs none, it loses that one.
pub fn closeCell(out: *Output, start: usize) Full!void {
    const content = out.bytes[start + 1 .. out.end];
    var at: usize = 0;
    while (at < content.len) : (at += vector_size) {
        if (anyOf(load(content[at..]), needing_quotes) != 0) return out.put("\"");
    }
    if (content.len == 0) return out.put("\"");
    @memmove(out.bytes[start..][0..content.len], content);
    out.end -= 1;
}

/// It needs no formula guard: of all JSON, only a negative number starts as a formula does.
pub fn printJson(comptime syntax: Syntax, out: *Output, json: []const u8) Full!void {
    if (syntax == .json) return out.append(json);
    const start = out.end;
    if (syntax == .csv) try out.put("\"");
    var parts = std.mem.splitScalar(u8, json, '"');
    try out.append(parts.first());
    while (parts.next()) |part| {
        try out.put("\"\"");
        try out.append(part);
    }
    if (syntax == .csv) try closeCell(out, start);
}

/// Of all that text may need, base64 needs only quotes where it is empty, and a guard where it starts with `+`.
pub fn printBase64(comptime syntax: Syntax, out: *Output, bytes: []const u8, style: abi.TextStyle) Full!void {
    const encoder = std.base64.standard.Encoder;
    if (syntax == .csv and bytes.len == 0) return out.put("\"\"");
    if (syntax == .csv and style.guards_formulas and encoder.alphabet_chars[bytes[0] >> 2] == '+') try out.put("'");
    try out.put(syntax.quote());
    _ = encoder.encode(try out.extend(encoder.calcSize(bytes.len)), bytes);
    try out.put(syntax.quote());
}

pub fn uuid(bytes: *const [16]u8) [36]u8 {
    const hex = std.fmt.bytesToHex(bytes, .lower);
    return (hex[0..8] ++ "-" ++ hex[8..12] ++ "-" ++ hex[12..16] ++ "-" ++ hex[16..20] ++ "-" ++ hex[20..]).*;
}
