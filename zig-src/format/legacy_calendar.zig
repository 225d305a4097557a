//! Spark's legacy calendar, which is Julian before 15 October 1582, where Parquet's is Gregorian throughout. To rebase
//! a value is to find the one that has the same date and time of day in Parquet's calendar.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const os = @import("../os/os.zig");
const thrift = @import("thrift.zig");

/// 15 October 1582, in days since 1970.
const first_gregorian_day = -141_427;
/// 1 January 1900. Before it, Java's two sets of classes for time also disagree on the offsets of regional time zones.
const first_agreed_day = -25_567;
/// 1 March of the year 0 in the Julian calendar.
const julian_epoch_day = -719_470;
const unix_epoch_julian_day = 2_440_588;

/// What Spark's key-value metadata says of a file.
pub const Marks = struct {
    version: ?[]const u8 = null,
    time_zone: ?[]const u8 = null,
    has_legacy_date_time: bool = false,
    has_legacy_int96: bool = false,

    /// From a Thrift list of keys and values. Like Spark, it ignores a key that has no value.
    pub fn read(list: []const u8) thrift.Error!Marks {
        const prefix = "org.apache.spark.";
        var marks: Marks = .{};
        var reader: thrift.Reader = .{ .bytes = list };
        for (0..try reader.list(.list, .@"struct")) |_| {
            var key: []const u8 = "";
            var value: ?[]const u8 = null;
            var field: thrift.Field = .{};
            while (try reader.next(&field)) switch (field.id) {
                1 => key = try reader.binary(field.type),
                2 => value = try reader.binary(field.type),
                else => try reader.skip(field.type),
            };
            if (std.mem.eql(u8, key, prefix ++ "version")) marks.version = value;
            if (std.mem.eql(u8, key, prefix ++ "timeZone")) marks.time_zone = value;
            if (std.mem.eql(u8, key, prefix ++ "legacyDateTime")) marks.has_legacy_date_time = value != null;
            if (std.mem.eql(u8, key, prefix ++ "legacyINT96")) marks.has_legacy_int96 = value != null;
        }
        return marks;
    }

    /// Notes in each leaf whether Spark would rebase it. Versions compare as text, as they do in Spark.
    pub fn apply(marks: Marks, nodes: []abi.Node) void {
        const version = marks.version orelse return;
        const date_time = marks.has_legacy_date_time or std.mem.lessThan(u8, version, "3.0.0");
        const int96 = marks.has_legacy_int96 or std.mem.lessThan(u8, version, "3.1.0");
        if (!date_time and !int96) return;
        // Where the file names no time zone, Spark takes that of the machine that reads it.
        const offset: ?i16 = if (marks.time_zone) |name| fixedOffset(name) else if (os.isLocalTimeUtc()) 0 else null;
        for (nodes) |*node| {
            if (!canBeLegacy(node.*) or !(if (node.physical_type == .INT96) int96 else date_time)) continue;
            node.is_legacy_calendar = true;
            if (node.physical_type == .INT32) continue;
            node.calendar_offset = offset orelse 0;
            if (offset == null) node.calendar_zone = if (marks.time_zone == null) .unstated else .regional;
        }
    }
};

/// Spark has had timestamps without a time zone, or in nanoseconds, only in the Gregorian calendar.
pub fn canBeLegacy(node: abi.Node) bool {
    return switch (node.physical_type) {
        .INT32 => node.logical_type == .DATE,
        .INT64 => node.logical_type == .TIMESTAMP and node.is_utc and node.time_unit != .NANOS,
        .INT96 => true,
        else => false,
    };
}

/// Minutes ahead of UTC, as java.util.TimeZone reads the name. Null for a zone whose offset may have a history.
fn fixedOffset(name: []const u8) ?i16 {
    const is_etc = std.mem.startsWith(u8, name, "Etc/");
    const short = if (is_etc) name["Etc/".len..] else name;
    for ([_][]const u8{ "UTC", "UCT", "UT", "GMT", "GMT0", "Greenwich", "Universal", "Zulu", "Z" }) |utc| {
        if (std.mem.eql(u8, short, utc)) return 0;
    }
    // It does not know a bare offset such as "+08:00", and takes what it does not know for UTC.
    if (signedMinutes(name) != null) return 0;
    if (!std.mem.startsWith(u8, short, "GMT")) return null;
    const minutes = signedMinutes(short["GMT".len..]) orelse return null;
    // The names in Etc/ count westwards.
    return if (is_etc) -minutes else minutes;
}

/// Of text such as "+8" or "-03:30".
fn signedMinutes(text: []const u8) ?i16 {
    if (text.len == 0 or (text[0] != '+' and text[0] != '-')) return null;
    var parts = std.mem.splitScalar(u8, text[1..], ':');
    const hours: i16 = std.fmt.parseUnsigned(u8, parts.first(), 10) catch return null;
    const minutes: i16 = std.fmt.parseUnsigned(u8, parts.next() orelse "0", 10) catch return null;
    if (hours > 18 or minutes > 59 or parts.next() != null) return null;
    return if (text[0] == '-') -(hours * 60 + minutes) else hours * 60 + minutes;
}

/// The days to add to a day of the legacy calendar. 29 February of a year such as 1500 becomes 1 March.
fn daysToAdd(day: i64) i64 {
    if (day >= first_gregorian_day) return 0;
    // Years start in March here, so that a leap day is the last of its year.
    const year = @divFloor(4 * (day - julian_epoch_day) + 3, 4 * 365 + 1);
    return 2 - @divFloor(year, 100) + @divFloor(year, 400);
}

/// Rebases the values of one leaf that has `is_legacy_calendar`.
pub const Rebaser = struct {
    physical_type: abi.PhysicalType,
    zone: abi.CalendarZone,
    /// These three are in the leaf's unit, which for INT96 is taken to be microseconds.
    per_day: i64,
    offset: i64,
    first_unchanged: i64,

    pub fn init(leaf: abi.Node) Rebaser {
        const per_day: i64 = if (leaf.physical_type == .INT32)
            1
        else if (leaf.physical_type == .INT64 and leaf.time_unit == .MILLIS)
            std.time.ms_per_day
        else
            std.time.us_per_day;
        const offset = leaf.calendar_offset * @divTrunc(per_day, 24 * 60);
        const first_day: i64 = if (leaf.calendar_zone == .fixed) first_gregorian_day else first_agreed_day;
        return .{
            .physical_type = leaf.physical_type,
            .zone = leaf.calendar_zone,
            .per_day = per_day,
            .offset = offset,
            .first_unchanged = first_day * per_day - offset,
        };
    }

    fn localDay(self: Rebaser, value: i64) i64 {
        return @divFloor(value +| self.offset, self.per_day);
    }

    /// Null where it depends on a time zone's history. The earliest values move forwards, so none overflows.
    fn rebase(self: Rebaser, value: i64) ?i64 {
        if (value >= self.first_unchanged) return value;
        if (self.zone != .fixed) return null;
        return value + daysToAdd(self.localDay(value)) * self.per_day;
    }

    /// Changes PLAIN values in place.
    pub fn rebaseAll(self: Rebaser, bytes: []u8) errors.Error!void {
        switch (self.physical_type) {
            .INT32 => for (std.mem.bytesAsSlice(i32, bytes)) |*value| {
                value.* = @intCast(self.rebase(value.*) orelse return self.refuse());
            },
            .INT64 => for (std.mem.bytesAsSlice(i64, bytes)) |*value| {
                value.* = self.rebase(value.*) orelse return self.refuse();
            },
            else => for (std.mem.bytesAsSlice([12]u8, bytes)) |*value| {
                const day = std.mem.readInt(i32, value[8..12], .little);
                // This wraps as Spark does in far years.
                const micros = (@as(i64, day) - unix_epoch_julian_day) *% std.time.us_per_day +%
                    @divFloor(std.mem.readInt(i64, value[0..8], .little), std.time.ns_per_us);
                const change = (self.rebase(micros) orelse return self.refuse()) - micros;
                const days: i32 = @intCast(@divExact(change, std.time.us_per_day));
                std.mem.writeInt(i32, value[8..12], day +% days, .little);
            },
        }
    }

    fn refuse(self: Rebaser) error{Raised} {
        const cause = "Spark wrote this column in its legacy calendar, and it has a timestamp before 1900, " ++
            "whose value depends on ";
        const advice = "leave it out with `columns`, or have Spark write the file again with " ++
            "spark.sql.parquet.datetimeRebaseModeInWrite and int96RebaseModeInWrite set to CORRECTED";
        return if (self.zone == .regional)
            errors.raise(.UNSUPPORTED, cause ++ "Java's history of the writer's time zone; " ++ advice, .{})
        else
            errors.raise(
                .UNSUPPORTED,
                cause ++ "a time zone that the file does not name; run with TZ=UTC if it was written in UTC, " ++
                    advice,
                .{},
            );
    }

    /// The integer in a PLAIN date or INT64 timestamp.
    pub fn integerOf(self: Rebaser, stored: []const u8) ?i64 {
        return switch (self.physical_type) {
            .INT32 => if (stored.len == 4) std.mem.readInt(i32, stored[0..4], .little) else null,
            .INT64 => if (stored.len == 8) std.mem.readInt(i64, stored[0..8], .little) else null,
            else => null,
        };
    }

    /// Turns a bound of the stored values into one of the rebased values, where that can be done. Two days can become
    /// the same day, so the neighbouring day may hold a value beyond the rebased bound.
    pub fn bound(self: Rebaser, side: enum { min, max }, stored: i64) ?i64 {
        const rebased = self.rebase(stored) orelse return null;
        const midnight = self.localDay(stored) *| self.per_day -| self.offset;
        return switch (side) {
            .min => @min(rebased, self.rebase(midnight +| self.per_day) orelse return null),
            .max => @max(rebased, self.rebase(midnight -| 1) orelse return null),
        };
    }

    /// Whether a row that reads as this PLAIN value is sure to store the same, so that a Bloom filter can be asked.
    pub fn isStoredAsRead(self: Rebaser, value: []const u8) bool {
        return (self.integerOf(value) orelse return false) >= self.first_unchanged + self.per_day;
    }
};

test "the extremes of each type are rebased without overflow" {
    inline for (.{ i32, i64 }, .{ .INT32, .INT64 }) |T, physical_type| {
        for ([_]abi.TimeUnit{ .MILLIS, .MICROS }) |unit| for ([_]i16{ -1080, 0, 1080 }) |offset| {
            const rebaser: Rebaser = .init(
                .{ .physical_type = physical_type, .time_unit = unit, .calendar_offset = offset },
            );
            var values = [_]T{ std.math.minInt(T), std.math.maxInt(T) };
            try std.testing.expect(rebaser.bound(.min, values[0]).? > values[0]);
            try std.testing.expectEqual(values[1], rebaser.bound(.max, values[1]).?);
            try rebaser.rebaseAll(std.mem.asBytes(&values));
            try std.testing.expect(values[0] > std.math.minInt(T) and values[1] == std.math.maxInt(T));
        };
    }
}
