//! Skips a long run of Thrift structs, such as a wide file's column chunks. Most differ from a recent one only in their
//! numbers and strings. Comparing the bytes that give a struct its shape is several times faster than walking it.
const std = @import("std");
const hot_loop = @import("../base/hot_loop.zig");
const thrift = @import("thrift.zig");

const Vector = @Vector(16, u8);
const longest = 256;
/// Recording a shape means parsing the struct a second time. Where shapes do not repeat, that is tried only once in
/// this many misses.
const misses_per_retry = 32;
const tolerated_misses = 8;

const Shape = struct {
    length: usize = 0,
    /// The bits that decide how the struct is walked: field headers, lengths, and whether a varint goes on.
    mask: [longest]u8 = @splat(0),
    bytes: [longest]u8 = undefined,

    inline fn matches(shape: *const Shape, bytes: *const [longest]u8) bool {
        // `skipStruct` learns no shape beyond `longest` bytes.
        @setRuntimeSafety(hot_loop.is_checked);
        var differences: Vector = @splat(0);
        var at: usize = 0;
        while (at < shape.length) : (at += 16) {
            differences |= (@as(Vector, bytes[at..][0..16].*) ^ @as(Vector, shape.bytes[at..][0..16].*)) &
                @as(Vector, shape.mask[at..][0..16].*);
        }
        return shape.length > 0 and @reduce(.And, differences == @as(Vector, @splat(0)));
    }

    /// `bytes` are one whole struct that has been walked before.
    fn learn(shape: *Shape, bytes: []const u8) void {
        shape.* = .{};
        @memcpy(shape.bytes[0..bytes.len], bytes);
        // What `mark` does not know to be content stays part of the shape.
        @memset(shape.mask[0..bytes.len], 0xff);
        var reader: thrift.Reader = .{ .bytes = bytes };
        shape.mark(&reader, .@"struct") catch return;
        shape.length = bytes.len;
    }

    fn mark(shape: *Shape, reader: *thrift.Reader, kind: thrift.Type) thrift.Error!void {
        const start = reader.position;
        switch (kind) {
            .i16, .i32, .i64 => {
                _ = try reader.varint();
                @memset(shape.mask[start..reader.position], 0x80);
            },
            .binary => {
                const content = try reader.binarySpan(kind);
                @memset(shape.mask[content.offset..][0..content.count], 0);
            },
            .@"struct" => {
                var field: thrift.Field = .{};
                while (try reader.next(&field)) try shape.mark(reader, field.type);
            },
            .list => {
                const length, const element = try reader.listHeader();
                if (element == .true or element == .false) {
                    reader.position += length;
                } else {
                    for (0..length) |_| try shape.mark(reader, element);
                }
            },
            else => try reader.skip(kind),
        }
    }
};

pub const ShapeSkipper = struct {
    shapes: [8]Shape = @splat(.{}),
    latest: usize = 0,
    oldest: usize = 0,
    /// Each miss adds one, and each hit halves it.
    recent_misses: usize = 0,

    pub fn skipStruct(self: *ShapeSkipper, reader: *thrift.Reader) thrift.Error!void {
        const start = reader.position;
        if (reader.bytes.len - start < longest) return reader.skip(.@"struct");
        const is_worthwhile = self.recent_misses < tolerated_misses or self.recent_misses % misses_per_retry < 2;
        if (is_worthwhile) for (0..self.shapes.len) |i| {
            const index = (self.latest + i) % self.shapes.len;
            if (!self.shapes[index].matches(reader.bytes[start..][0..longest])) continue;
            self.latest = index;
            self.recent_misses /= 2;
            reader.position += self.shapes[index].length;
            return;
        };
        try reader.skip(.@"struct");
        self.recent_misses += 1;
        if (!is_worthwhile or reader.position - start > longest) return;
        self.shapes[self.oldest].learn(reader.bytes[start..reader.position]);
        self.latest = self.oldest;
        self.oldest = (self.oldest + 1) % self.shapes.len;
    }
};

test "it stops where walking does, whichever byte of a struct changes" {
    const sample = [_]u8{
        0x26, 0x80, 0x01, 0x1c, 0x15, 0x08, 0x19, 0x25, 0x00, 0x06, 0x19, 0x18,
        2,    'c',  '1',  0x19, 0x21, 1,    2,    0x17, 1,    2,    3,    4,
        5,    6,    7,    8,    0x1c, 0x18, 1,    0xff, 0x11, 0,    0,    0,
    };
    var generator: std.Random.DefaultPrng = .init(3);
    const random = generator.random();
    var skipper: ShapeSkipper = .{};
    for (0..20_000) |_| {
        var bytes = sample ++ [_]u8{0} ** longest;
        if (random.boolean()) bytes[random.uintLessThan(usize, sample.len)] = random.int(u8);
        var walked: thrift.Reader = .{ .bytes = &bytes };
        var skipped = walked;
        try std.testing.expectEqual(walked.skip(.@"struct"), skipper.skipStruct(&skipped));
        try std.testing.expectEqual(walked.position, skipped.position);
    }
}
