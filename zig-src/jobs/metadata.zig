//! The jobs that only read a footer. Each runs in one step.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const values = @import("../column/values.zig");
const field_names = @import("../format/field_names.zig");
const Footer = @import("../format/footer.zig").Footer;
const geospatial_statistics = @import("../format/geospatial_statistics.zig");
const palletjack = @import("../format/palletjack.zig");
const SizeStatistics = @import("../format/size_statistics.zig").SizeStatistics;
const statistics = @import("../format/statistics.zig");
const thrift = @import("../format/thrift.zig");
const memory = @import("../memory/memory.zig");
const chunk_finder = @import("../read/chunk_finder.zig");
const jobs = @import("../runtime/job.zig");
const handles = @import("handles.zig");

pub fn Job(comptime answer: fn (requests.Request, *memory.Buffer) errors.Error![]const u8) type {
    return struct {
        const Self = @This();

        job: jobs.Job,
        request: requests.Request,
        buffer: memory.Buffer = .{},
        result: []const u8 = "",

        pub fn init(request: requests.Request) Self {
            return .{ .job = .init(Self, 1), .request = request };
        }

        pub fn deinit(self: *Self) void {
            self.buffer.release();
        }

        pub fn advance(self: *Self) errors.Error!jobs.Next {
            self.result = try answer(self.request, &self.buffer);
            return .done;
        }

        pub fn output(self: *Self, part: abi.Output) []const u8 {
            return if (part == .result) self.result else "";
        }
    };
}

pub fn buildIndex(request: requests.Request, buffer: *memory.Buffer) errors.Error![]const u8 {
    const params = try request.params(abi.FooterRequest);
    const file = try handles.retainFile(params.file);
    defer file.release();
    return palletjack.build(try file.footerFor(params.footer), buffer);
}

/// Fails as a read of the whole file would, as far as the footer shows.
pub fn checkReadable(request: requests.Request, _: *memory.Buffer) errors.Error![]const u8 {
    const params = try request.params(abi.FooterRequest);
    const file = try handles.retainFile(params.file);
    defer file.release();
    const footer = try file.footerFor(params.footer);
    if (file.index != null) return requests.malformed();
    var finder: chunk_finder.ChunkFinder = .init(file, footer, 0);
    for (footer.row_groups, 0..) |group, row_group| if (group.rows > 0) for (0..footer.leaves.len) |leaf| {
        _ = try finder.find(@intCast(row_group), @intCast(leaf));
        var encodings: thrift.Reader = .{
            .bytes = (try chunk_finder.readChunk(footer, row_group, leaf)).metadata.encodings.of(footer.thrift),
        };
        while (encodings.zigzag(i32)) |code| {
            values.checkListed(footer.leaf(leaf), @enumFromInt(code)) catch |err| {
                return errors.inChunk(err, @intCast(row_group), @intCast(leaf));
            };
        } else |_| {}
    };
    return "";
}

pub fn describeChunks(request: requests.Request, buffer: *memory.Buffer) errors.Error![]const u8 {
    const params = try request.params(abi.ChunksRequest);
    const footer: Footer = try .fromImage(params.footer);
    if (params.row_group >= footer.row_groups.len) return requests.malformed();
    const bytes = try buffer.reserve(footer.leaves.len * @sizeOf(abi.ColumnMetadata));
    for (@as([]abi.ColumnMetadata, @ptrCast(bytes)), 0..) |*metadata, leaf| {
        const chunk = chunk_finder.readChunk(footer, params.row_group, leaf) catch |err| {
            return errors.inChunk(err, params.row_group, @intCast(leaf));
        };
        metadata.* = chunk.metadata;
        // Size statistics are only a hint, so damaged ones count as absent.
        if (SizeStatistics.read(chunk.size_statistics.of(footer.thrift))) |sizes| {
            sizes.describe(chunk.size_statistics.offset, metadata);
        } else |_| {}
        if (chunk.statistics.offset == abi.none) continue;
        var reader: thrift.Reader = .{ .bytes = footer.thrift, .position = chunk.statistics.offset };
        const found = statistics.Statistics.read(&reader) catch {
            return errors.inChunk(
                errors.corrupt("the footer's statistics for this column chunk are damaged", .{}),
                params.row_group,
                @intCast(leaf),
            );
        };
        found.describe(footer.leaf(leaf), metadata);
    }
    return bytes;
}

pub fn describeGeospatial(request: requests.Request, buffer: *memory.Buffer) errors.Error![]const u8 {
    const stored = (try request.params(abi.GeospatialRequest)).statistics.bytes();
    const bytes = try buffer.reserve(geospatial_statistics.capacityFor(stored.len) * @sizeOf(f64));
    return @ptrCast(geospatial_statistics.read(stored, @ptrCast(bytes)) catch return "");
}

pub fn findFields(request: requests.Request, buffer: *memory.Buffer) errors.Error![]const u8 {
    const params = try request.params(abi.FieldsRequest);
    if (params.summary.length == 0 or params.summary.address % 8 != 0) return requests.malformed();
    const names = try request.array(u8, params.names);
    const bytes = try buffer.reserve((std.mem.countScalar(u8, names, 0) + 1) * @sizeOf(u32));
    try field_names.find(try .init(@alignCast(params.summary.bytes()), &.{}, ""), names, @ptrCast(bytes));
    return bytes;
}

pub fn listKeyValues(request: requests.Request, buffer: *memory.Buffer) errors.Error![]const u8 {
    var reader: thrift.Reader = .{ .bytes = (try request.params(abi.KeyValuesRequest)).list.bytes() };
    const count = reader.list(.list, .@"struct") catch return damagedKeyValues();
    const bytes = try buffer.reserve(count * @sizeOf(abi.KeyValue));
    for (@as([]abi.KeyValue, @ptrCast(bytes))) |*pair| pair.* = readKeyValue(&reader) catch return damagedKeyValues();
    return bytes;
}

fn readKeyValue(reader: *thrift.Reader) thrift.Error!abi.KeyValue {
    var pair: abi.KeyValue = .{ .key = .absent, .value = .absent };
    var field: thrift.Field = .{};
    while (try reader.next(&field)) switch (field.id) {
        1 => pair.key = try reader.binarySpan(field.type),
        // Old versions of fastparquet stored numbers and booleans as they were. Thrift's own readers skip those too.
        2 => if (field.type == .binary) {
            pair.value = try reader.binarySpan(field.type);
        } else try reader.skip(field.type),
        else => try reader.skip(field.type),
    };
    return if (pair.key.offset == abi.none) error.Malformed else pair;
}

fn damagedKeyValues() error{Raised} {
    return errors.corrupt("the footer's key-value metadata is damaged", .{});
}
