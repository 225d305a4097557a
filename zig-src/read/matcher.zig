//! A filter's test on one leaf: applied to its values, to its dictionary, or to its bounds.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const Cells = @import("../column/cells.zig").Cells;
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const Conversion = @import("../column/conversion.zig").Conversion;
const Dictionary = @import("../column/dictionary.zig").Dictionary;
const Bitmap = @import("../column/levels.zig").Bitmap;
const workspaces = @import("../column/workspace.zig");
const bits = @import("../encoding/bits.zig");
const isAtMost = @import("../encoding/byte_arrays.zig").isAtMost;
const Footer = @import("../format/footer.zig").Footer;
const Rebaser = @import("../format/legacy_calendar.zig").Rebaser;
const schema = @import("../format/schema.zig");
const Bounds = @import("../format/statistics.zig").Bounds;
const kernels = @import("../kernels/dispatch.zig");
const batch_size = workspaces.batch_size;
const Workspace = workspaces.Workspace;

/// How a leaf's values become the integers that are compared. src/expr/keys.ts makes its keys to match.
const Numbers = struct {
    conversion: Conversion,
    order: enum { unsigned, signed, float },

    fn of(leaf: abi.Node) ?Numbers {
        return switch (leaf.number) {
            .not_a_number => null,
            .boolean, .uint32, .uint64 => .{ .conversion = .toStored(leaf), .order = .unsigned },
            .uint8, .uint16 => .{ .conversion = .toNumbers(leaf, .uint32, false), .order = .unsigned },
            .int32, .int64 => .{ .conversion = .toStored(leaf), .order = .signed },
            .float16, .float32, .float64 => .{ .conversion = .toStored(leaf), .order = .float },
            .int96 => .{ .conversion = .toWideIntegers(leaf, 16), .order = .signed },
            .decimal => .{
                .conversion = if (leaf.physical_type == .INT32 or leaf.physical_type == .INT64)
                    .toStored(leaf)
                else
                    .toWideIntegers(leaf, if (leaf.precision > 38) 32 else 16),
                .order = .signed,
            },
        };
    }

    fn flips(numbers: Numbers) kernels.Flips {
        const sign = @as(u64, 1) << @intCast(8 * numbers.conversion.width - 1);
        return .{
            .always = if (numbers.order == .unsigned) 0 else sign,
            .negative = if (numbers.order == .float) sign - 1 else 0,
        };
    }

    fn keyOf(numbers: Numbers, cell: []const u8) u256 {
        const sign = @as(u256, 1) << @intCast(8 * cell.len - 1);
        const value = integerOf(cell);
        return switch (numbers.order) {
            .unsigned => value,
            .signed => value ^ sign,
            .float => value ^ (if (value & sign == 0) sign else sign | (sign - 1)),
        };
    }

    /// Null where the bytes are no value of the column's, or are NaN.
    fn keyOfStored(numbers: Numbers, stored: []const u8) ?u256 {
        const conversion = numbers.conversion;
        if (stored.len == 0 or stored.len != conversion.stored_width orelse stored.len) return null;
        var buffer: [32]u8 = undefined;
        const cell = buffer[0..conversion.width];
        numbers.convert(stored, cell) catch return null;
        const is_value = switch (conversion.number) {
            .boolean => stored[0] <= 1,
            // A sign-extended bound was not chosen in the order of the values that we read.
            .uint8, .uint16 => std.mem.eql(u8, stored, cell),
            inline .float16, .float32, .float64 => |kind| !std.math.isNan(std.mem.bytesToValue(
                @field(abi.Dtype, @tagName(kind)).Type(),
                cell,
            )),
            else => true,
        };
        return if (is_value) numbers.keyOf(cell) else null;
    }

    /// `stored` is whole values of a fixed width, or one byte array.
    fn convert(numbers: Numbers, stored: []const u8, cells: []u8) errors.Error!void {
        const conversion = numbers.conversion;
        if (conversion.stored_width == null) return conversion.applyToArray(stored, 0, cells);
        if (conversion.isCopy()) @memcpy(cells, stored) else try conversion.apply(stored, cells);
    }
};

fn integerOf(bytes: []const u8) u256 {
    return switch (bytes.len) {
        inline 1, 2, 4, 8, 16, 32 => |width| std.mem.readInt(std.meta.Int(
            .unsigned,
            8 * width,
        ), bytes[0..width], .little),
        else => unreachable,
    };
}

pub const Matcher = struct {
    kind: abi.TestKind,
    leaf: abi.Node,
    keys: requests.Strings,
    points: requests.Strings,
    passes_nan: bool,
    /// Null where values are compared as bytes.
    numbers: ?Numbers,

    pub fn init(request: requests.Request, given: abi.Test, footer: Footer) errors.Error!Matcher {
        if (given.leaf >= footer.leaves.len) return requests.malformed();
        const leaf = footer.leaf(given.leaf);
        const keys = try request.strings(given.keys);
        const numbers: ?Numbers = .of(leaf);
        const is_sound = switch (given.kind) {
            .presence => true,
            .ranges => if (numbers) |known| keys.bytes.len == keys.ends.len * known.conversion.width else true,
            .contains, .lacks => numbers == null and keys.ends.len == 1,
        };
        if (!is_sound) return requests.malformed();
        return .{
            .kind = given.kind,
            .leaf = leaf,
            .keys = keys,
            .points = try request.strings(given.points),
            .passes_nan = given.passes_nan,
            .numbers = numbers,
        };
    }

    /// Reads the values of at most a batch of slots, and sets a bit for each that is present and passes.
    pub fn matchSlots(
        matcher: *const Matcher,
        reader: *ChunkReader,
        workspace: *Workspace,
        present: []const u8,
        count: usize,
        out: *Bitmap,
    ) errors.Error!void {
        const out_bytes = std.mem.asBytes(out)[0..bits.bytesFor(count)];
        const values = bits.countSet(present, count);
        if (matcher.kind == .presence or values == 0) return @memcpy(out_bytes, present[0..out_bytes.len]);

        var dense: [batch_size + kernels.slack]u8 = undefined;
        const entries = if (reader.encoding.usesDictionary()) entries: {
            _ = try reader.decoder(workspace);
            break :entries try matcher.matchDictionary(&reader.dictionary, workspace);
        } else null;
        if (entries) |passing| {
            try reader.values.?.lookUp(&reader.dictionary, passing, workspace, 1, dense[0..values]);
        } else if (matcher.numbers) |numbers| {
            const cells = try cellsFor(numbers, workspace);
            _ = try Cells.init(numbers.conversion).writeSpaced(
                reader,
                workspace,
                present,
                0,
                cells[0 .. count * numbers.conversion.width],
            );
            matcher.matchCells(cells, count, out);
            if (values < count) for (out_bytes, present[0..out_bytes.len]) |*passed, is_present| {
                passed.* &= is_present;
            };
            return;
        } else if (schema.storedWidth(matcher.leaf)) |width| {
            var done: usize = 0;
            while (done < values) {
                const part = @min(values - done, workspaces.batchFor(width));
                const stored = try reader.takeFixed(workspace, width, part);
                for (dense[done..][0..part], 0..) |*passes, i| {
                    passes.* = @intFromBool(matcher.passesBytes(stored[i * width ..][0..width]));
                }
                done += part;
            }
        } else {
            var sink: ArraySink = .{ .matcher = matcher, .out = &dense };
            try (try reader.decoder(workspace)).readArrays(&reader.dictionary, workspace, values, &sink);
        }
        var spaced: [batch_size + 8]u8 = undefined;
        if (values < count) kernels.expand(&dense, 1, present, count, 0, spaced[0..count]);
        bits.packBytes(if (values < count) &spaced else &dense, out_bytes);
    }

    /// A byte for each entry of a loaded dictionary, worked out once: 1 where it passes.
    /// Null where an entry does not convert, which is an error only in a row that uses it.
    pub fn matchDictionary(
        matcher: *const Matcher,
        dictionary: *Dictionary,
        workspace: *Workspace,
    ) error{OutOfMemory}!?[]const u8 {
        if (dictionary.converted == .not_yet) {
            const passing = try dictionary.converted_buffer.reserve(dictionary.count);
            if (matcher.matchEntries(dictionary, workspace, passing)) {
                dictionary.converted = .{ .entries = passing };
            } else |err| dictionary.converted = if (err == error.OutOfMemory) return error.OutOfMemory else .impossible;
        }
        return if (dictionary.converted == .entries) dictionary.converted.entries else null;
    }

    fn matchEntries(
        matcher: *const Matcher,
        dictionary: *const Dictionary,
        workspace: *Workspace,
        out: []u8,
    ) errors.Error!void {
        if (matcher.kind == .presence) return @memset(out, 1);
        const stored_width = schema.storedWidth(matcher.leaf);
        const numbers = matcher.numbers orelse {
            for (out, 0..) |*passes, i| {
                const value = if (stored_width) |width|
                    dictionary.bytes[i * width ..][0..width]
                else
                    try dictionary.byteArray(i);
                passes.* = @intFromBool(matcher.passesBytes(value));
            }
            return;
        };
        const width = numbers.conversion.width;
        const cells = try cellsFor(numbers, workspace);
        var done: usize = 0;
        while (done < out.len) : (done += batch_size) {
            const count: usize = @min(batch_size, out.len - done);
            if (stored_width) |known| {
                try numbers.convert(dictionary.bytes[done * known ..][0 .. count * known], cells[0 .. count * width]);
            } else for (0..count) |i| {
                try numbers.convert(try dictionary.byteArray(done + i), cells[i * width ..][0..width]);
            }
            var passed: Bitmap = undefined;
            matcher.matchCells(cells, count, &passed);
            bits.unpackToBytes(std.mem.asBytes(&passed), 0, out[done..][0..count]);
        }
    }

    fn cellsFor(numbers: Numbers, workspace: *Workspace) error{OutOfMemory}![]u8 {
        return workspace.output.reserve(batch_size * numbers.conversion.width);
    }

    /// `cells` has room for a whole batch.
    fn matchCells(matcher: *const Matcher, cells: []const u8, count: usize, out: *Bitmap) void {
        const numbers = matcher.numbers.?;
        const width = numbers.conversion.width;
        const words = (count + 63) / 64;
        if (width <= 8) {
            return kernels.compare(
                cells[0 .. words * 64 * width],
                width,
                numbers.flips(),
                matcher.keys.bytes,
                out[0..words],
            );
        }
        @memset(out[0..words], 0);
        for (0..count) |i| {
            out[i / 64] |= @as(u64, matcher.rankOfNumber(numbers.keyOf(cells[i * width ..][0..width])) &
                1) << @intCast(i % 64);
        }
    }

    inline fn passesBytes(matcher: *const Matcher, value: []const u8) bool {
        return switch (matcher.kind) {
            .presence => true,
            .ranges => matcher.rankOfBytes(value, false) & 1 == 1,
            .contains, .lacks => contains(value, matcher.keys.bytes) == (matcher.kind == .contains),
        };
    }

    /// How many keys are at most this one.
    fn rankOfNumber(matcher: *const Matcher, key: u256) usize {
        const width = matcher.numbers.?.conversion.width;
        var low: usize = 0;
        var high = matcher.keys.ends.len;
        while (low < high) {
            const middle = (low + high) / 2;
            if (integerOf(matcher.keys.bytes[middle * width ..][0..width]) <= key) low = middle + 1 else high = middle;
        }
        return low;
    }

    /// As `rankOfNumber`. With `is_prefix`, the rank of the greatest value that could start with these bytes.
    inline fn rankOfBytes(matcher: *const Matcher, value: []const u8, is_prefix: bool) usize {
        var low: usize = 0;
        var high = matcher.keys.ends.len;
        while (low < high) {
            const middle = (low + high) / 2;
            const key = matcher.keys.at(middle);
            if (isAtMost(if (is_prefix) key[0..@min(key.len, value.len)] else key, value)) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        return low;
    }

    /// False only where the bounds show that no value passes. Bounds that cannot be right show nothing.
    pub fn mayPass(matcher: *const Matcher, bounds: Bounds) bool {
        if (matcher.kind != .ranges or (matcher.passes_nan and bounds.may_hold_nan)) return true;
        var min = bounds.min orelse return true;
        var max = bounds.max orelse return true;
        var rebased: [2][8]u8 = undefined;
        if (matcher.leaf.is_legacy_calendar) {
            const rebaser: Rebaser = .init(matcher.leaf);
            inline for (.{ .min, .max }, .{ &min, &max }, &rebased) |side, stored, *bytes| {
                const value = rebaser.integerOf(stored.*) orelse return true;
                std.mem.writeInt(i64, bytes, rebaser.bound(side, value) orelse return true, .little);
                stored.* = bytes[0..stored.len];
            }
        }
        const low, const high = if (matcher.numbers) |numbers| ranks: {
            // No key lies between -0 and +0, so it does not matter which of them a writer gave as a bound.
            const least = numbers.keyOfStored(min) orelse return true;
            const greatest = numbers.keyOfStored(max) orelse return true;
            if (least > greatest) return true;
            break :ranks .{ matcher.rankOfNumber(least), matcher.rankOfNumber(greatest) };
        } else ranks: {
            if (schema.storedWidth(matcher.leaf)) |width| if (min.len != width or max.len != width) return true;
            if (!isAtMost(min, max)) return true;
            break :ranks .{ matcher.rankOfBytes(min, false), matcher.rankOfBytes(max, !bounds.is_max_exact) };
        };
        return low & 1 == 1 or high > low;
    }
};

const ArraySink = struct {
    matcher: *const Matcher,
    out: [*]u8,

    pub inline fn take(sink: *ArraySink, value: []const u8) errors.Error!void {
        sink.out[0] = @intFromBool(sink.matcher.passesBytes(value));
        sink.out += 1;
    }
};

/// Looks at 16 positions at once for the part's first and last bytes.
fn contains(value: []const u8, part: []const u8) bool {
    if (part.len == 0) return true;
    if (value.len < part.len) return false;
    const Vector = @Vector(16, u8);
    const positions = value.len - part.len + 1;
    if (positions < 16) {
        for (0..positions) |at| {
            if (value[at] == part[0] and std.mem.eql(u8, value[at..][0..part.len], part)) return true;
        }
        return false;
    }
    var next: usize = 0;
    while (next < positions) : (next += 16) {
        const at = @min(next, positions - 16);
        const firsts: u16 = @bitCast(@as(Vector, value[at..][0..16].*) == @as(Vector, @splat(part[0])));
        const lasts: u16 =
            @bitCast(@as(Vector, value[at + part.len - 1 ..][0..16].*) == @as(Vector, @splat(part[part.len - 1])));
        var found = firsts & lasts;
        while (found != 0) : (found &= found - 1) {
            if (std.mem.eql(u8, value[at + @ctz(found) ..][0..part.len], part)) return true;
        }
    }
    return false;
}

test "byte comparisons agree with the standard library's" {
    var generator: std.Random.DefaultPrng = .init(1);
    const random = generator.random();
    for (0..5000) |_| {
        var bytes: [80]u8 = undefined;
        for (&bytes) |*byte| byte.* = if (random.uintLessThan(u8, 8) == 0) 0x80 else 1;
        const value = bytes[0..random.uintAtMost(usize, 60)];
        const other = bytes[60..][0..random.uintAtMost(usize, 20)];
        try std.testing.expectEqual(std.mem.indexOf(u8, value, other) != null, contains(value, other));
        try std.testing.expectEqual(std.mem.order(u8, value, other) != .gt, isAtMost(value, other));
    }
}

test "every entry of a dictionary of numbers is present, whatever keys the test brings" {
    const leaf: abi.Node = .{ .physical_type = .INT96, .number = .int96 };
    const keys: requests.Strings = .{ .bytes = "a", .ends = &.{1} };
    const matcher: Matcher = .{
        .kind = .presence,
        .leaf = leaf,
        .keys = keys,
        .points = keys,
        .passes_nan = false,
        .numbers = .of(leaf),
    };
    var dictionary: Dictionary = .{ .bytes = &(.{0} ** 24), .count = 2 };
    defer dictionary.converted_buffer.release();
    var workspace: Workspace = .{ .input = .{ .access = undefined } };
    defer workspace.deinit();
    try std.testing.expectEqualSlices(u8, &.{ 1, 1 }, (try matcher.matchDictionary(&dictionary, &workspace)).?);
}
