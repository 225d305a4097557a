//! A page's values in each encoding but the dictionary's.
const std = @import("std");
const abi = @import("../base/abi.zig");
const bits = @import("../encoding/bits.zig");
const delta = @import("../encoding/delta.zig");
const byte_lists = @import("../memory/bytes.zig");
const PlainValues = @import("stored.zig").PlainValues;
const Bytes = byte_lists.Bytes;
const Error = byte_lists.Error;

pub fn suits(encoding: abi.ValueEncoding, stored: abi.PhysicalType) bool {
    return switch (encoding) {
        .PLAIN => true,
        .DELTA_BINARY_PACKED => stored == .INT32 or stored == .INT64,
        .DELTA_LENGTH_BYTE_ARRAY => stored == .BYTE_ARRAY,
        .DELTA_BYTE_ARRAY => stored == .BYTE_ARRAY or stored == .FIXED_LEN_BYTE_ARRAY,
        .BYTE_STREAM_SPLIT => stored != .BOOLEAN and stored != .BYTE_ARRAY and stored != .INT96,
    };
}

pub fn encode(
    encoding: abi.ValueEncoding,
    stored: abi.PhysicalType,
    values: PlainValues,
    scratch: *Bytes,
    out: *Bytes,
) Error!void {
    switch (encoding) {
        .PLAIN => try if (stored == .BOOLEAN) packBooleans(values.bytes, out) else out.append(values.bytes),
        .DELTA_BINARY_PACKED => try if (stored == .INT32)
            delta.encode(i32, values.as(i32), out)
        else
            delta.encode(i64, values.as(i64), out),
        .DELTA_LENGTH_BYTE_ARRAY => try encodeSuffixes(values, false, scratch, out),
        .DELTA_BYTE_ARRAY => try encodeSuffixes(values, true, scratch, out),
        .BYTE_STREAM_SPLIT => switch (values.width.?) {
            inline 2, 4, 8 => |width| split(width, values, try out.extend(values.bytes.len)),
            else => |width| splitRest(width, values, 0, try out.extend(values.bytes.len)),
        },
    }
}

fn packBooleans(values: []const u8, out: *Bytes) Error!void {
    const whole = values.len / 8;
    bits.packBytes(values, try out.extend(whole));
    if (8 * whole == values.len) return;
    var last: [8]u8 = @splat(0);
    @memcpy(last[0 .. values.len % 8], values[8 * whole ..]);
    bits.packBytes(&last, try out.extend(1));
}

fn encodeSuffixes(values: PlainValues, shares_prefixes: bool, scratch: *Bytes, out: *Bytes) Error!void {
    const lengths: []align(1) i32 = @ptrCast(try scratch.room(8 * values.count));
    const prefixes = lengths[0..values.count];
    const suffixes = lengths[values.count..];
    var rest = values;
    var previous: []const u8 = "";
    for (prefixes, suffixes) |*prefix, *suffix| {
        const value = rest.next();
        const shared = if (shares_prefixes) std.mem.indexOfDiff(u8, previous, value) orelse value.len else 0;
        prefix.* = @intCast(shared);
        suffix.* = @intCast(value.len - shared);
        previous = value;
    }
    if (shares_prefixes) try delta.encode(i32, prefixes, out);
    try delta.encode(i32, suffixes, out);
    rest = values;
    for (prefixes) |prefix| try out.append(rest.next()[@intCast(prefix)..]);
}

fn split(comptime width: usize, values: PlainValues, out: []u8) void {
    const Vector = @Vector(16, std.meta.Int(.unsigned, 8 * width));
    var done: usize = 0;
    while (done + 16 <= values.count) : (done += 16) {
        const vector: Vector = @bitCast(values.bytes[done * width ..][0 .. 16 * width].*);
        inline for (0..width) |stream| {
            out[stream * values.count + done ..][0..16].* =
                @as(@Vector(16, u8), @truncate(vector >> @splat(8 * stream)));
        }
    }
    splitRest(width, values, done, out);
}

fn splitRest(width: usize, values: PlainValues, done: usize, out: []u8) void {
    for (0..width) |stream| for (done..values.count) |i| {
        out[stream * values.count + i] = values.bytes[i * width + stream];
    };
}
