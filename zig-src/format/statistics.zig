//! A column chunk's statistics.
const std = @import("std");
const abi = @import("../base/abi.zig");
const Rebaser = @import("legacy_calendar.zig").Rebaser;
const schema = @import("schema.zig");
const thrift = @import("thrift.zig");

/// The least and greatest values of a chunk or page, as PLAIN stores them. Either may be unknown.
pub const Bounds = struct {
    min: ?[]const u8 = null,
    max: ?[]const u8 = null,
    /// Otherwise a writer may have cut it short.
    is_max_exact: bool = false,
    may_hold_nan: bool = true,
};

pub const Statistics = struct {
    /// Each pair is the least and the greatest.
    old: [2]abi.Span = @splat(.absent),
    new: [2]abi.Span = @splat(.absent),
    null_count: i64 = -1,
    distinct_count: i64 = -1,
    nan_count: i64 = -1,
    is_max_exact: bool = false,
    bytes: []const u8,

    pub fn read(reader: *thrift.Reader) thrift.Error!Statistics {
        var self: Statistics = .{ .bytes = reader.bytes };
        var field: thrift.Field = .{};
        while (try reader.next(&field)) switch (field.id) {
            1 => self.old[1] = try reader.binarySpan(field.type),
            2 => self.old[0] = try reader.binarySpan(field.type),
            3 => self.null_count = try reader.optionalInt(field.type),
            4 => self.distinct_count = try reader.optionalInt(field.type),
            5 => self.new[1] = try reader.binarySpan(field.type),
            6 => self.new[0] = try reader.binarySpan(field.type),
            9 => self.nan_count = try reader.optionalInt(field.type),
            else => {
                if (field.id == 7) self.is_max_exact = field.type == .true;
                try reader.skip(field.type);
            },
        };
        return self;
    }

    fn hasNew(self: Statistics) bool {
        return self.new[0].offset != abi.none or self.new[1].offset != abi.none;
    }

    /// Adds what the file says to `metadata`, leaving out only bounds that cannot be the column's.
    pub fn describe(self: Statistics, leaf: abi.Node, metadata: *abi.ColumnMetadata) void {
        metadata.null_count = self.null_count;
        metadata.distinct_count = self.distinct_count;
        const is_old_usable = sortsAsSigned(leaf) or
            std.mem.eql(u8, self.old[0].of(self.bytes), self.old[1].of(self.bytes));
        if (!hasOrder(leaf) or !self.hasNew() and !is_old_usable) return;
        for ([_]*abi.Span{ &metadata.min, &metadata.max }, if (self.hasNew()) self.new else self.old) |bound, span| {
            if (span.count == schema.storedWidth(leaf) orelse span.count) bound.* = span;
        }
        if (!leaf.is_legacy_calendar) return;
        const rebaser: Rebaser = .init(leaf);
        inline for (.{ .min, .max }) |side| {
            const span = &@field(metadata, @tagName(side));
            const stored = rebaser.integerOf(span.of(self.bytes));
            if (if (stored) |value| rebaser.bound(side, value) else null) |rebased| {
                @field(metadata, @tagName(side) ++ "_change") = rebased - stored.?;
            } else span.* = .absent;
        }
    }

    /// Only the bounds that rows may be skipped by.
    pub fn trusted(self: Statistics, leaf: abi.Node, created_by: []const u8) Bounds {
        const uses_new = self.hasNew() and isOrderTrusted(leaf, created_by);
        if (!uses_new and !sortsAsSigned(leaf)) return .{};
        const min, const max = if (uses_new) self.new else self.old;
        return .{
            .min = if (min.offset == abi.none) null else min.of(self.bytes),
            .max = if (max.offset == abi.none) null else max.of(self.bytes),
            .is_max_exact = self.is_max_exact,
            .may_hold_nan = self.nan_count != 0,
        };
    }
};

pub fn hasOrder(leaf: abi.Node) bool {
    return leaf.physical_type != .INT96 and leaf.physical_type != .UNKNOWN and switch (leaf.logical_type) {
        .INTERVAL, .VARIANT, .GEOMETRY, .GEOGRAPHY, .FILE => false,
        else => true,
    };
}

/// Whether the new bounds, and those of the column index, are in the order that we compare this leaf's values in.
pub fn isOrderTrusted(leaf: abi.Node, created_by: []const u8) bool {
    if (!leaf.has_known_order or !hasOrder(leaf)) return false;
    if (sortsAsSigned(leaf)) return true;
    // Until these versions everything was compared as signed; parquet-mr's binary bounds were even garbled before 1.8.
    if (isBefore(created_by, "parquet-mr", 1, 10) or isBefore(created_by, "parquet-cpp", 1, 3)) return false;
    // The C++ writer compared decimals in byte arrays wrongly until it became parquet-cpp-arrow 4.0.
    return leaf.number != .decimal or !isBefore(created_by, "parquet-cpp", 4, 0);
}

/// A version that cannot be read counts as old.
fn isBefore(created_by: []const u8, writer: []const u8, major: u32, minor: u32) bool {
    var words = std.mem.tokenizeScalar(u8, created_by, ' ');
    if (!std.mem.eql(u8, words.next() orelse "", writer)) return false;
    _ = words.next();
    var numbers = std.mem.splitAny(u8, words.next() orelse "", ".-");
    const its_major = std.fmt.parseInt(u32, numbers.first(), 10) catch return true;
    const its_minor = std.fmt.parseInt(u32, numbers.next() orelse "", 10) catch return true;
    return its_major < major or (its_major == major and its_minor < minor);
}

/// The old `min` and `max` fields were compared as signed, whatever the type.
pub fn sortsAsSigned(leaf: abi.Node) bool {
    return switch (leaf.physical_type) {
        .BOOLEAN, .FLOAT, .DOUBLE => true,
        .INT32, .INT64 => leaf.logical_type != .INT or leaf.is_signed,
        else => false,
    };
}

test "writers' versions" {
    try std.testing.expect(isBefore("parquet-mr version 1.9.0 (build 38262e2c)", "parquet-mr", 1, 10));
    try std.testing.expect(isBefore("parquet-mr", "parquet-mr", 1, 10));
    try std.testing.expect(!isBefore("parquet-mr version 1.10.0-SNAPSHOT", "parquet-mr", 1, 10));
    try std.testing.expect(!isBefore("parquet-cpp-arrow version 1.0.0", "parquet-cpp", 4, 0));
}
