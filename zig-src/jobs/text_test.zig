//! Text jobs on random columns, sound and damaged. test/cli/values.test.js checks the text of each value.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const TextJob = @import("text.zig").TextJob;

const most_columns = 24;
const name_bytes = "a\"\n\x7f,";

const Request = extern struct {
    params: abi.TextRequest,
    columns: [most_columns]abi.TextColumn,
    name_ends: [most_columns]u32,
    names: [most_columns]u8,
};

fn regionOf(bytes: []const u8) abi.Region {
    return .{ .address = @intFromPtr(bytes.ptr), .length = bytes.len };
}

const Maker = struct {
    random: std.Random,
    arena: std.mem.Allocator,
    request: Request = std.mem.zeroes(Request),
    count: u32 = 1,

    fn pick(maker: *Maker, comptime T: type, choices: []const T) T {
        return choices[maker.random.uintLessThan(usize, choices.len)];
    }

    /// Runs of 0x00 and 0xff make small and extreme values likely.
    fn bytes(maker: *Maker, size: usize) !abi.Region {
        const made = try maker.arena.alloc(u8, size);
        maker.random.bytes(made);
        for (made, 0..) |*byte, i| {
            if (maker.random.boolean()) byte.* = if (i > 0) made[i - 1] else 0;
            if (maker.random.boolean()) byte.* = maker.pick(u8, &.{ 0, 0, 0xff, 0x7f, 0x80 });
        }
        return regionOf(made);
    }

    /// Returns the items that they point to.
    fn addOffsets(maker: *Maker, column: *abi.TextColumn, longest: u32) !u32 {
        const offsets = try maker.arena.alloc(u32, column.length + 1);
        offsets[0] = 0;
        for (offsets[1..], 0..) |*offset, i| offset.* = offsets[i] + maker.random.uintAtMost(u32, longest);
        column.offsets = regionOf(@ptrCast(offsets));
        return offsets[column.length];
    }

    fn addChildren(maker: *Maker, column: *abi.TextColumn, count: u32, length: u64) error{OutOfMemory}!void {
        column.first_child = maker.count;
        column.child_count = count;
        maker.count += count;
        for (maker.request.columns[column.first_child..][0..count], 0..) |*child, i| {
            child.* = std.mem.zeroInit(abi.TextColumn, .{ .length = length, .first_child = maker.count });
            const is_key = column.kind == .map and i == 0;
            child.kind = if (is_key) .string else maker.random.enumValue(abi.TextKind);
            if (!is_key and maker.random.boolean()) child.validity = try maker.bytes((length + 7) / 8);
            try maker.fill(child);
        }
    }

    fn fill(maker: *Maker, column: *abi.TextColumn) !void {
        const is_nested = @intFromEnum(column.kind) >= @intFromEnum(abi.TextKind.list);
        if (is_nested and maker.count + 2 > most_columns) column.kind = .date;
        column.dtype = maker.random.enumValue(abi.Dtype);
        column.scale = maker.pick(u32, if (column.kind == .decimal) &.{ 0, 2, 19, 20, 77, 1000 } else &.{ 3, 6, 9 });
        column.width = switch (column.kind) {
            .@"struct" => return maker.addChildren(column, 2, column.length),
            .list => return maker.addChildren(column, 1, try maker.addOffsets(column, 3)),
            .map, .pairs => return maker.addChildren(column, 2, try maker.addOffsets(column, 2)),
            .string => {
                column.values = try maker.bytes(try maker.addOffsets(column, 80));
                for (column.values.bytes()) |*byte| byte.* = maker.pick(u8, "aaaaaaa '=\",\\\n\x00\x7f");
                return;
            },
            .json => {
                column.width = 4;
                column.values = try maker.bytes(column.length * column.width);
                for (column.values.bytes(), 0..) |*byte, i| byte.* = "\"a,\""[i % 4];
                return;
            },
            .boolean => 1,
            .number => @intCast(column.dtype.width()),
            .decimal, .unquoted_decimal => maker.pick(u32, &.{ 16, 32 }),
            .date => 4,
            .time => maker.pick(u32, &.{ 4, 8 }),
            .timestamp => 8,
            .uuid => 16,
            .binary => maker.random.uintAtMost(u32, 40),
        };
        column.values = try maker.bytes(column.length * column.width);
    }

    fn makeTable(maker: *Maker) !void {
        const request = &maker.request;
        const rows = maker.random.uintAtMost(u32, 9);
        request.columns[0] = std.mem.zeroInit(abi.TextColumn, .{ .length = rows, .kind = .@"struct" });
        try maker.addChildren(&request.columns[0], maker.random.uintAtMost(u32, 4), rows);
        for (&request.names, &request.name_ends, 1..) |*name, *end, i| {
            name.* = maker.pick(u8, name_bytes);
            end.* = @intCast(i);
        }
        request.params.rows = rows;
        request.params.columns = .{ .offset = @offsetOf(Request, "columns"), .count = maker.count };
        request.params.names.bytes = .{ .offset = @offsetOf(Request, "names"), .count = maker.count };
        request.params.names.ends = .{ .offset = @offsetOf(Request, "name_ends"), .count = maker.count };
        request.params.style = .{
            .format = maker.random.enumValue(abi.TextFormat),
            .quotes_int64 = maker.random.boolean(),
            .guards_formulas = maker.random.boolean(),
            .escapes_controls = maker.random.boolean(),
        };
    }

    /// A region may shrink or change its content, but it always tells the truth about its memory.
    fn damage(maker: *Maker) void {
        const column = &maker.request.columns[maker.random.uintLessThan(u32, maker.count)];
        const number = maker.pick(u64, &.{ 0, 1, 2, 8, 16, maker.random.int(u5), 1 << 31, 1 << 63, ~@as(u64, 0) });
        const region = maker.pick(*abi.Region, &.{ &column.values, &column.validity, &column.offsets });
        switch (maker.random.uintLessThan(u8, 8)) {
            0 => region.length -|= number,
            1, 2, 3 => if (region.length > 0) {
                const at = maker.random.uintLessThan(usize, region.length);
                region.bytes()[at] = maker.pick(u8, &.{ 0, 9, 0x80, 0xc2, 0xd8, 0xe2, 0xff });
            },
            4 => column.kind = maker.random.enumValue(abi.TextKind),
            5 => maker.pick(
                *u64,
                &.{ &column.length, &maker.request.params.first_row, &maker.request.params.rows },
            ).* = number,
            else => {
                const field = maker.pick(
                    *u32,
                    &.{ &column.width, &column.scale, &column.first_child, &column.child_count },
                );
                field.* = @truncate(number);
            },
        }
    }

    fn run(maker: *Maker, output: []u8) errors.Error!abi.TextResult {
        maker.request.params.output = regionOf(output);
        var job: TextJob = try .init(.{ .bytes = std.mem.asBytes(&maker.request) });
        _ = try job.advance();
        return job.result;
    }
};

test "a smaller output holds the first rows of a larger one, and damaged columns are refused or printed" {
    var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena.deinit();
    const whole = try std.testing.allocator.alloc(u8, 1 << 20);
    defer std.testing.allocator.free(whole);
    var refusals: usize = 0;
    for (0..3000) |seed| {
        _ = arena.reset(.retain_capacity);
        var generator: std.Random.DefaultPrng = .init(seed);
        var maker: Maker = .{ .random = generator.random(), .arena = arena.allocator() };
        try maker.makeTable();
        const all = try maker.run(whole);
        try std.testing.expectEqual(maker.request.params.rows, all.rows);
        if (maker.request.params.style.format == .jsonl) {
            var lines = std.mem.tokenizeScalar(u8, whole[0..all.bytes], '\n');
            for (0..all.rows) |_| try std.testing.expect(try std.json.validate(maker.arena, lines.next().?));
        }

        const part = try maker.arena.alloc(u8, maker.random.uintAtMost(usize, all.bytes + 100));
        const some = try maker.run(part);
        try std.testing.expectEqualStrings(whole[0..some.bytes], part[0..some.bytes]);
        maker.request.params.first_row = some.rows;
        maker.request.params.rows -= some.rows;
        try std.testing.expectEqual(all.bytes - some.bytes, (try maker.run(whole)).bytes);

        for (0..4) |_| {
            maker.damage();
            if (maker.run(whole[0..4096])) |_| {} else |_| refusals += 1;
        }
    }
    try std.testing.expect(refusals > 1000);
}

test "a timestamp of 128 bits whose day has no date is refused" {
    var generator: std.Random.DefaultPrng = .init(0);
    var arena: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena.deinit();
    var maker: Maker = .{ .random = generator.random(), .arena = arena.allocator() };
    while (maker.count != 2 or maker.request.params.rows == 0) {
        maker.count = 1;
        try maker.makeTable();
    }
    var output: [4096]u8 = undefined;
    for ([_]i128{ std.math.minInt(i128), std.math.maxInt(i128) }) |units| {
        const values: [9]i128 = @splat(units);
        const fields = .{ .length = 9, .width = 16, .scale = 9, .first_child = 2, .kind = .timestamp };
        maker.request.columns[1] = std.mem.zeroInit(abi.TextColumn, fields);
        maker.request.columns[1].values = regionOf(@ptrCast(&values));
        try errors.expect(.INVALID_ARGUMENT, "malformed", maker.run(&output));
    }
}
