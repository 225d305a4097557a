//! The target that prints random columns. The text must not depend on the output's size, and Zig's JSON parser must
//! find the same lists, numbers and strings in JSON Lines. One request in three is damaged.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const bits = @import("../../encoding/bits.zig");
const TextJob = @import("../../jobs/text.zig").TextJob;
const cases = @import("case.zig");
const Seed = @import("corpus.zig").Seed;
const Running = @import("driver.zig").Running;
const request_bytes = @import("request_bytes.zig");
const vectors = @import("vectors.zig");
const Case = cases.Case;
const regionOf = request_bytes.regionOf;
const Value = std.json.Value;

const most_columns = 12;
const names = [most_columns][]const u8{ "", "a", "b\"", "\n", "é", "long" ** 9, "=1", "c,", "d", "e", "f", "\x7f" };
const characters = [_][]const u8{ "a", "\"", "\\", ",", "\n", "\x00", "=", "\x7f", "é", "\u{85}", "\u{2028}", "😀" };
const json_values = [_][]const u8{ "null", "-1.5", "\"\"", "\"a\\\"é\"", "[1,[]]", "{\"a,\":{\"b\":true}}" };

const Columns = request_bytes.BoundedList(abi.TextColumn, most_columns);

fn expect(is_same: bool) void {
    if (!is_same) @panic("the text does not say what the columns hold");
}

fn addColumn(case: *Case, columns: *Columns, kind: abi.TextKind, length: u64) !void {
    const has_nulls = columns.count > 0 and case.oneIn(3);
    try columns.add(std.mem.zeroInit(abi.TextColumn, .{
        .kind = kind,
        .length = length,
        .validity = regionOf(if (has_nulls) try vectors.makeBitmap(case, length) else ""),
        .is_utc = case.oneIn(2),
    }));
}

/// Gives a column its buffers, and adds its children for a later call to fill.
fn fillColumn(case: *Case, columns: *Columns, index: usize) !void {
    const column = &columns.storage[index];
    column.first_child = @intCast(columns.count);
    switch (column.kind) {
        .@"struct", .list, .map, .pairs => {
            var length = column.length;
            column.child_count = if (column.kind == .list) 1 else 2;
            if (column.kind == .@"struct") column.child_count = @intCast(1 + case.below(2)) else {
                const offsets = try vectors.makeOffsets(case, length, 2);
                column.offsets = regionOf(@ptrCast(offsets));
                length = offsets[length];
            }
            for (0..column.child_count) |child| {
                var kind = case.random.enumValue(abi.TextKind);
                const is_key = column.kind == .map and child == 0;
                if (columns.count > 4 and @intFromEnum(kind) >= @intFromEnum(abi.TextKind.list)) kind = .number;
                try addColumn(case, columns, if (is_key) .string else kind, length);
                if (is_key) columns.storage[columns.count - 1].validity = request_bytes.no_region;
            }
        },
        .boolean => column.values = regionOf(try vectors.makeBitmap(case, column.length)),
        .binary => {
            const offsets = try vectors.makeOffsets(case, column.length, case.pick(usize, &.{ 4, 60 }));
            column.offsets = regionOf(@ptrCast(offsets));
            column.values = regionOf(try vectors.makeArrays(case, offsets));
        },
        .string => try fillStrings(case, column),
        .json => try fillJson(case, column),
        else => try fillCells(case, column),
    }
}

fn fillStrings(case: *Case, column: *abi.TextColumn) !void {
    var content: request_bytes.BoundedList(u8, 4096) = .{};
    const offsets = try case.guarded(u32, column.length + 1);
    const rarity = case.pick(usize, &.{ 1, 8, 100 });
    offsets[0] = 0;
    for (offsets[1..]) |*end| {
        for (0..case.below(case.pick(usize, &.{ 4, 4, 70 }))) |_| {
            for (if (case.oneIn(rarity)) case.pick([]const u8, &characters) else "x") |byte| try content.add(byte);
        }
        end.* = @intCast(content.count);
    }
    column.offsets = regionOf(@ptrCast(offsets));
    column.values = regionOf(try case.copy(content.items()));
}

/// JavaScript gives such a column only valid JSON.
fn fillJson(case: *Case, column: *abi.TextColumn) !void {
    var content: request_bytes.BoundedList(u8, 4096) = .{};
    const offsets = try case.guarded(u32, column.length + 1);
    offsets[0] = 0;
    for (offsets[1..]) |*end| {
        for (case.pick([]const u8, &json_values)) |byte| try content.add(byte);
        end.* = @intCast(content.count);
    }
    column.offsets = regionOf(@ptrCast(offsets));
    column.values = regionOf(try case.copy(content.items()));
}

fn fillCells(case: *Case, column: *abi.TextColumn) !void {
    column.dtype = case.random.enumValue(abi.Dtype);
    const is_decimal = column.kind == .decimal or column.kind == .unquoted_decimal;
    column.scale = case.pick(u32, if (is_decimal) &.{ 0, 2, 20, 38, 80 } else &.{ 3, 6, 9 });
    column.width = switch (column.kind) {
        .number => @intCast(column.dtype.width()),
        .decimal, .unquoted_decimal => case.pick(u32, &.{ 16, 32 }),
        .date => 4,
        .time => case.pick(u32, &.{ 4, 8 }),
        .timestamp => case.pick(u32, &.{ 8, 16 }),
        else => 16,
    };
    const significant = if (column.kind == .timestamp) 8 else column.width;
    column.values = regionOf(try vectors.makeCells(case, column.length, column.width, column.width, significant));
}

fn compare(columns: []const abi.TextColumn, index: usize, slot: usize, found: Value) void {
    const column = columns[index];
    if (column.validity.length > 0 and !bits.isSet(column.validity.bytes(), slot)) return expect(found == .null);
    const child = column.first_child;
    const start, const end = if (column.offsets.length > 0) vectors.rangeAt(column.offsets, slot) else .{ 0, 0 };
    switch (column.kind) {
        .@"struct" => for (child..child + column.child_count) |field| {
            compare(columns, field, slot, found.object.get(names[field]).?);
        },
        .list => for (start..end, found.array.items) |item, value| compare(columns, child, item, value),
        .pairs => for (start..end, found.array.items) |item, pair| {
            for (0..2, pair.array.items) |side, value| compare(columns, child + side, item, value);
        },
        // The parser keeps one of the keys that are equal.
        .map => expect(found.object.count() <= end - start),
        .boolean => expect(found.bool == bits.isSet(column.values.bytes(), slot)),
        .string => expect(std.mem.eql(u8, found.string, column.values.bytes()[start..end])),
        .binary => {
            var buffer: [80]u8 = undefined;
            const encoded = std.base64.standard.Encoder.encode(&buffer, column.values.bytes()[start..end]);
            expect(std.mem.eql(u8, found.string, encoded));
        },
        .number => compareNumber(column, slot, if (found == .string) found.string else found.number_string),
        .unquoted_decimal => expect(found == .number_string),
        .json => {
            var buffer: [32]u8 = undefined;
            const printed = std.fmt.bufPrint(&buffer, "{f}", .{std.json.fmt(found, .{})}) catch return expect(false);
            expect(std.mem.eql(u8, printed, column.values.bytes()[start..end]));
        },
        else => expect(found == .string),
    }
}

fn compareNumber(column: abi.TextColumn, slot: usize, text: []const u8) void {
    switch (column.dtype) {
        inline else => |dtype| {
            const T = dtype.Type();
            const value = std.mem.bytesAsSlice(T, column.values.bytes())[slot];
            if (@typeInfo(T) == .int) return expect(value == std.fmt.parseInt(i128, text, 10) catch null);
            const parsed = std.fmt.parseFloat(f64, text) catch return expect(false);
            expect(parsed == value or (std.math.isNan(parsed) and std.math.isNan(value)));
        },
    }
}

fn compareLines(columns: []const abi.TextColumn, first_row: usize, text: []const u8) void {
    var arena: std.heap.ArenaAllocator = .init(std.heap.c_allocator);
    defer arena.deinit();
    const options: std.json.ParseOptions = .{ .parse_numbers = false, .duplicate_field_behavior = .use_last };
    var lines = std.mem.splitScalar(u8, text, '\n');
    for (first_row..columns[0].length) |row| {
        const value = std.json.parseFromSliceLeaky(Value, arena.allocator(), lines.next().?, options);
        compare(columns, 0, row, value catch @panic("a line is not JSON"));
    }
    expect(lines.rest().len == 0);
}

fn runJob(request: request_bytes.RequestBytes(abi.TextRequest)) !abi.TextResult {
    const running: Running = try .start(TextJob, request.bytes());
    defer running.release();
    return running.result(abi.TextResult)[0];
}

pub fn print(case: *Case, _: Seed) !void {
    var columns: Columns = .{};
    try addColumn(case, &columns, .@"struct", 1 + case.below(6));
    var filled: usize = 0;
    while (filled < columns.count) : (filled += 1) try fillColumn(case, &columns, filled);
    const first_row = case.below(2);
    const rows = columns.storage[0].length - first_row;
    const is_damaged = case.oneIn(3);
    if (is_damaged) try request_bytes.damage(case, &columns.storage[case.below(columns.count)]);
    const output = try case.guarded(u8, 64 << 10);
    var request: request_bytes.RequestBytes(abi.TextRequest) = .init(.{
        .output = regionOf(output),
        .first_row = first_row,
        .rows = rows,
        .style = abi.TextStyle{
            .format = case.random.enumValue(abi.TextFormat),
            .quotes_int64 = case.oneIn(2),
            .guards_formulas = case.oneIn(2),
            .escapes_controls = case.oneIn(2),
        },
    });
    const params = request.params;
    params.columns = try request.array(abi.TextColumn, columns.items());
    params.names = try request.strings(names[0..columns.count]);
    if (is_damaged and case.oneIn(4)) try request_bytes.damage(case, params);
    const whole = runJob(request) catch |err| return if (is_damaged) err else cases.refused("a sound request");
    case.is_admitted = true;
    if (is_damaged) return;
    expect(whole.rows == rows);
    if (params.style.format == .jsonl) compareLines(columns.items(), first_row, output[0..whole.bytes]);

    const short = try case.guarded(u8, case.below(whole.bytes + 80));
    params.output = regionOf(short);
    const part = runJob(request) catch cases.refused("a sound request");
    expect(std.mem.eql(u8, short[0..part.bytes], output[0..part.bytes]));
    expect((part.rows == rows) == (part.bytes == whole.bytes));
}
