//! Thrift's compact protocol, read in place.
const std = @import("std");
const abi = @import("../base/abi.zig");

pub const Error = error{ Truncated, Malformed };

pub const Type = enum(u4) { stop, true, false, i8, i16, i32, i64, double, binary, list, set, map, @"struct", uuid, _ };

pub const Field = struct { id: i32 = 0, type: Type = .stop };

/// Far deeper than any Parquet struct, and shallow enough for any stack.
const max_depth = 32;

pub const Reader = struct {
    bytes: []const u8,
    position: usize = 0,

    /// Moves `field` to a struct's next field. Returns false at the struct's end.
    pub inline fn next(reader: *Reader, field: *Field) Error!bool {
        const header = try reader.byte();
        if (header == 0) return false;
        field.type = @enumFromInt(header & 15);
        field.id = if (header >> 4 != 0) field.id +% (header >> 4) else try reader.zigzag(i16);
        return true;
    }

    pub inline fn int(reader: *Reader, comptime T: type, kind: Type) Error!T {
        return switch (kind) {
            .i8 => std.math.cast(T, @as(i8, @bitCast(try reader.byte()))) orelse error.Malformed,
            .i16, .i32, .i64 => reader.zigzag(T),
            else => error.Malformed,
        };
    }

    /// -1 where the field has another type: forks of the format have used the later field ids for their own ends.
    pub fn optionalInt(reader: *Reader, kind: Type) Error!i64 {
        if (kind == .i32 or kind == .i64) return reader.zigzag(i64);
        try reader.skip(kind);
        return -1;
    }

    pub fn boolean(_: *Reader, kind: Type) Error!bool {
        return if (kind == .true or kind == .false) kind == .true else error.Malformed;
    }

    pub fn double(reader: *Reader, kind: Type) Error!f64 {
        return if (kind == .double) @bitCast((try reader.take(8))[0..8].*) else error.Malformed;
    }

    pub inline fn binary(reader: *Reader, kind: Type) Error![]const u8 {
        if (kind != .binary) return error.Malformed;
        return reader.take(try reader.varint());
    }

    /// Begins a struct-valued field; pass the result to `next`.
    pub fn enter(_: *Reader, kind: Type) Error!Field {
        return if (kind == .@"struct") .{} else error.Malformed;
    }

    /// Begins a list and returns its length, which is at most the number of bytes left.
    pub inline fn list(reader: *Reader, kind: Type, element: Type) Error!usize {
        if (kind != .list) return error.Malformed;
        const length, const actual = try reader.listHeader();
        // Some writers give an empty list the element type 0.
        return if (length == 0 or actual == element) length else error.Malformed;
    }

    pub fn skip(reader: *Reader, kind: Type) Error!void {
        reader.position = try skipValue(reader.bytes, reader.position, kind, 0);
    }

    /// Skips a value, and says where it lay.
    pub fn span(reader: *Reader, kind: Type) Error!abi.Span {
        const start = reader.position;
        try reader.skip(kind);
        return reader.spanFrom(start);
    }

    /// Where the content of a binary value lies.
    pub fn binarySpan(reader: *Reader, kind: Type) Error!abi.Span {
        const length = (try reader.binary(kind)).len;
        return reader.spanFrom(reader.position - length);
    }

    pub fn spanFrom(reader: *const Reader, start: usize) abi.Span {
        return .{ .offset = @intCast(start), .count = @intCast(reader.position - start) };
    }

    pub inline fn listHeader(reader: *Reader) Error!struct { usize, Type } {
        const header = try reader.byte();
        const length = if (header >> 4 == 15) try reader.varint() else header >> 4;
        if (length > reader.bytes.len - reader.position) return error.Truncated;
        return .{ length, @enumFromInt(header & 15) };
    }

    inline fn byte(reader: *Reader) Error!u8 {
        if (reader.position >= reader.bytes.len) return error.Truncated;
        defer reader.position += 1;
        return reader.bytes[reader.position];
    }

    inline fn take(reader: *Reader, length: u64) Error![]const u8 {
        if (length > reader.bytes.len - reader.position) return error.Truncated;
        defer reader.position += length;
        return reader.bytes[reader.position..][0..length];
    }

    /// ULEB128, which Parquet's encodings use too.
    pub inline fn varint(reader: *Reader) Error!u64 {
        const first = try reader.byte();
        if (first < 0x80) return first;
        var value: u64 = first & 0x7f;
        var shift: u7 = 7;
        while (shift < 64) : (shift += 7) {
            const part = try reader.byte();
            value |= @as(u64, part & 0x7f) << @intCast(shift);
            if (part < 0x80) return value;
        }
        return error.Malformed;
    }

    pub inline fn zigzag(reader: *Reader, comptime T: type) Error!T {
        const value = try reader.varint();
        return std.math.cast(T, @as(i64, @bitCast(value >> 1 ^ 0 -% (value & 1)))) orelse error.Malformed;
    }

    inline fn skipVarint(reader: *Reader) Error!void {
        while (try reader.byte() >= 0x80) {}
    }
};

// Parsing a wide file's footer is nearly all skipping. These take the position by value so that it stays in a register.

fn skipValue(bytes: []const u8, position: usize, kind: Type, depth: usize) Error!usize {
    var reader: Reader = .{ .bytes = bytes, .position = position };
    switch (kind) {
        .true, .false => {},
        .i8 => _ = try reader.byte(),
        .i16, .i32, .i64 => try reader.skipVarint(),
        .double => _ = try reader.take(8),
        .uuid => _ = try reader.take(16),
        .binary => _ = try reader.take(try reader.varint()),
        .@"struct" => return skipStruct(bytes, position, depth + 1),
        .list, .set => try skipList(&reader, depth + 1),
        .map => {
            const length = try reader.varint();
            const types = if (length == 0) 0 else try reader.byte();
            for (0..length) |_| {
                for ([_]u8{ types >> 4, types & 15 }) |element| {
                    try skipElement(&reader, @enumFromInt(element), depth + 1);
                }
            }
        },
        .stop, _ => return error.Malformed,
    }
    return reader.position;
}

inline fn skipElement(reader: *Reader, kind: Type, depth: usize) Error!void {
    if (depth > max_depth) return error.Malformed;
    // In a container a boolean takes a byte.
    reader.position = try skipValue(
        reader.bytes,
        reader.position,
        if (kind == .true or kind == .false) .i8 else kind,
        depth,
    );
}

inline fn skipList(reader: *Reader, depth: usize) Error!void {
    const length, const element = try reader.listHeader();
    switch (element) {
        .i32, .i64 => for (0..length) |_| try reader.skipVarint(),
        .binary => for (0..length) |_| {
            _ = try reader.take(try reader.varint());
        },
        .@"struct" => for (0..length) |_| {
            reader.position = try skipStruct(reader.bytes, reader.position, depth + 1);
        },
        else => for (0..length) |_| try skipElement(reader, element, depth),
    }
}

fn skipStruct(bytes: []const u8, position: usize, depth: usize) Error!usize {
    if (depth > max_depth) return error.Malformed;
    var reader: Reader = .{ .bytes = bytes, .position = position };
    // A struct directly within a struct needs no call: it only adds a stop byte to wait for.
    var open: usize = 1;
    while (true) {
        const header = try reader.byte();
        if (header < 16) {
            if (header != 0) {
                try reader.skipVarint();
            } else {
                open -= 1;
                if (open == 0) return reader.position;
                continue;
            }
        }
        const kind: Type = @enumFromInt(header & 15);
        if (kind == .i32 or kind == .i64) {
            try reader.skipVarint();
        } else if (kind == .@"struct") {
            open += 1;
        } else if (kind == .binary) {
            _ = try reader.take(try reader.varint());
        } else if (kind == .list) {
            try skipList(&reader, depth);
        } else if (kind != .true and kind != .false) {
            reader.position = try skipValue(bytes, reader.position, kind, depth);
        }
    }
}

test "fields of every type are skipped, and a long-form field id is read" {
    const bytes = [_]u8{
        // bool, i8, i64, double, binary
        0x11, 0x13, 0xff, 0x16, 0x80, 0x01, 0x17, 1, 2,    3, 4,   5, 6,    7,    8,    0x18, 2, 'h', 'i',
        // lists, map, nested structs
        0x19, 0x21, 1,    2,    0x19, 0x00, 0x1b, 1, 0x85, 1, 'k', 4, 0x1c, 0x1c, 0x15, 2,    0, 0,
        // field 100 holds -42
          0x05,
        0xc8, 0x01, 0x53, 0,
    };
    var reader: Reader = .{ .bytes = &bytes };
    var field: Field = .{};
    while (try reader.next(&field) and field.id != 100) try reader.skip(field.type);
    try std.testing.expectEqual(-42, try reader.int(i32, field.type));
    try std.testing.expectEqual(bytes.len, try skipStruct(&bytes, 0, 0));
    for (0..bytes.len) |cut| try std.testing.expectError(error.Truncated, skipStruct(bytes[0..cut], 0, 0));
}

test "deep nesting and impossible lengths are refused" {
    try std.testing.expectError(error.Malformed, skipStruct(&(.{0x19} ** 200), 0, 0));
    try std.testing.expectError(error.Truncated, skipStruct(&.{ 0x19, 0xf5, 0xff, 0xff, 0xff, 0xff, 0x7f, 0 }, 0, 0));
}
