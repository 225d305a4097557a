//! The targets that write a file of random vectors, with encode and store jobs.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const EncodeJob = @import("../../jobs/encode.zig").EncodeJob;
const StoreJob = @import("../../jobs/store.zig").StoreJob;
const os = @import("../../os/os.zig");
const cases = @import("case.zig");
const Seed = @import("corpus.zig").Seed;
const Running = @import("driver.zig").Running;
const files = @import("files.zig");
const guard = @import("guard.zig");
const read_back = @import("read_back.zig");
const request_bytes = @import("request_bytes.zig");
const vectors = @import("vectors.zig");
const BoundedList = request_bytes.BoundedList;
const Case = cases.Case;
const damage = request_bytes.damage;
const Vector = vectors.Vector;

const most_vectors = 3;
const most_nodes = 1 + most_vectors * (vectors.deepest_path + 1);
const names = [_][]const u8{ "schema", "a", "b", "c" };

var file_bytes: [8 << 20]u8 = undefined;

/// Where a case does its damage.
const Part = enum { nothing, options, source, leaf, path, nodes, description };

const Writer = struct {
    case: *Case,
    damaged: Part,
    columns: BoundedList(Vector, most_vectors) = .{},
    /// The first row of each row group, then the end of the last.
    starts: BoundedList(u64, 4) = .{},
    /// Null where the jobs return their bytes.
    descriptor: ?os.Descriptor,
    size: usize = 0,
    latest: ?Running = null,

    fn init(case: *Case, damaged: Part) !Writer {
        var self: Writer = .{
            .case = case,
            .damaged = damaged,
            .descriptor = if (case.oneIn(8)) files.memoryFile() else null,
        };
        // A dictionary is judged only by a page of 4096 values.
        const longest = if (case.oneIn(300)) 9000 else case.pick(usize, &.{ 4, 12, 40, 40, 300 });
        try self.starts.add(case.below(10));
        for (0..case.pick(usize, &.{ 1, 1, 1, 1, 2, 3 })) |group| {
            try self.starts.add(self.starts.storage[group] + 1 + case.below(longest));
        }
        const rows = self.starts.storage[self.starts.count - 1];
        for (0..case.pick(usize, &.{ 1, 1, 1, 2, most_vectors })) |_| try self.columns.add(try .make(case, rows));
        return self;
    }

    fn write(self: *Writer) ![]const u8 {
        defer if (self.latest) |running| running.release();
        const starts = self.starts.items();
        for (starts[0 .. starts.len - 1], starts[1..]) |first, end| {
            const encoded = try self.encode(first, end - first);
            defer encoded.release();
            self.case.is_admitted = true;
            try self.store(encoded.handle);
        }
        try self.store(0);
        if (self.descriptor) |descriptor| {
            const size = std.c.pread(descriptor, &file_bytes, self.size, 0);
            if (size != self.size) @panic("the file is shorter than the store job says");
        }
        return self.case.copy(file_bytes[0..self.size]);
    }

    fn encode(self: *Writer, first_row: u64, rows: u64) !Running {
        const case = self.case;
        // The contexts of the other codecs take longer to make than a case takes to run.
        const codec = if (case.oneIn(8))
            case.random.enumValue(abi.Compression)
        else
            case.pick(abi.Compression, &.{ .UNCOMPRESSED, .SNAPPY });
        var request: request_bytes.RequestBytes(abi.EncodeRequest) = .init(.{
            .first_row = first_row,
            .rows = rows,
            .page_size = case.pick(u64, &.{ 1 << 20, 1 << 20, 1 + 4 * rows, if (rows < 12) 1 else 20 * rows }),
            .page_rows = case.pick(u64, &.{ 20_000, 20_000, 1 + rows / 2, 1 + rows / 5 }),
            .codec = codec,
            .level = @as(i32, @intCast(1 + case.below(3))),
            .has_checksums = case.oneIn(4),
            .threads = 1,
        });
        var sources: BoundedList(abi.LeafSource, most_vectors) = .{};
        const chosen = case.below(self.columns.count);
        for (self.columns.items(), 0..) |column, i| {
            var vector = column;
            const source = &vector.source;
            const part = if (i == chosen) self.damaged else .nothing;
            if (part == .path and vector.depth > 0) try damage(case, &vector.nodes[case.below(vector.depth)]);
            source.path = try request.array(abi.PathNode, vector.path());
            if (source.form == .bytes and source.dictionary == .always and case.oneIn(2)) {
                source.categories = try request.array(u8, "\x02\x00\x00\x00ab\x00\x00\x00\x00\x01\x00\x00\x00z");
            }
            for (0..1 + case.below(2)) |_| {
                if (part == .source) try damage(case, source);
                if (part == .leaf) try damage(case, &source.leaf);
            }
            try sources.add(source.*);
        }
        request.params.leaves = try request.array(abi.LeafSource, sources.items());
        var keys: [2]abi.SortingColumn = undefined;
        for (&keys) |*key| key.* = .{
            .leaf = @intCast(case.below(sources.count)),
            .descending = case.oneIn(2),
            .nulls_first = case.oneIn(2),
        };
        if (self.damaged == .options and case.oneIn(4)) try damage(case, &keys[0]);
        const order = try request.array(abi.SortingColumn, &keys);
        request.params.sort_orders = try request.array(abi.Span, &.{order});
        if (case.oneIn(2)) request.params.sort_orders.count = 0;
        if (self.damaged == .options) for (0..1 + case.below(2)) |_| try damage(case, request.params);
        return .start(EncodeJob, request.bytes());
    }

    fn store(self: *Writer, encode_job: u32) !void {
        const case = self.case;
        var request: request_bytes.RequestBytes(abi.StoreRequest) = .init(.{});
        try self.describe(&request);
        const params = request.params;
        if (self.damaged == .description and case.oneIn(2)) try damage(case, params);
        // These are set after the damage, which must not turn the writes to another descriptor.
        params.descriptor = if (self.descriptor) |descriptor| @intCast(descriptor) else abi.none;
        params.previous_job = if (self.latest) |running| running.handle else 0;
        params.encode_job = encode_job;
        if (self.damaged == .description and case.oneIn(8)) std.mem.swap(u32, &params.previous_job, &params.encode_job);
        const running: Running = try .start(StoreJob, request.bytes());
        if (self.latest) |earlier| earlier.release();
        self.latest = running;
        const size: usize = @intFromFloat(running.job.finishedAs(StoreJob).?.size);
        if (size > file_bytes.len) return error.FileTooLong;
        if (self.descriptor == null) {
            const bytes = running.result(u8);
            if (self.damaged == .nothing and self.size + bytes.len != size) @panic("a store job miscounts its bytes");
            @memcpy(file_bytes[size - bytes.len .. size], bytes);
        }
        self.size = size;
    }

    /// Each node of a vector's path becomes a node of the schema, of which the last is the leaf.
    fn describe(self: *Writer, request: *request_bytes.RequestBytes(abi.StoreRequest)) !void {
        const case = self.case;
        var nodes: BoundedList(abi.Node, most_nodes) = .{};
        var node_names: BoundedList([]const u8, most_nodes) = .{};
        var leaves: BoundedList(abi.LeafMetadata, most_vectors) = .{};
        var pair: abi.KeyValue = .{ .key = try request.array(u8, "key"), .value = .absent };
        if (case.oneIn(2)) pair.value = try request.array(u8, "value");
        if (self.damaged == .description and case.oneIn(8)) try damage(case, &pair);
        var key_values = try request.array(abi.KeyValue, &.{pair});
        if (!case.oneIn(4)) key_values.count = 0;
        try nodes.add(.{ .child_count = @intCast(self.columns.count) });
        try node_names.add(names[0]);
        for (self.columns.items(), names[1..][0..self.columns.count]) |*vector, name| {
            for (0..@max(1, vector.depth)) |depth| {
                var node: abi.Node = if (depth + 1 < vector.depth) .{ .child_count = 1 } else vector.source.leaf;
                node.parent = if (depth == 0) 0 else @intCast(nodes.count - 1);
                if (vector.depth > 0) node.repetition = if (vector.nodes[depth].is_list) .repeated else .optional;
                try nodes.add(node);
                try node_names.add(name);
            }
            const node: u32 = @intCast(nodes.count - 1);
            try leaves.add(.{ .node = node, .key_values = key_values, .crs = pair.key, .edge_algorithm = 0 });
        }
        if (self.damaged == .nodes) for (0..1 + case.below(3)) |_| {
            try damage(case, &nodes.storage[case.below(nodes.count)]);
        };
        if (self.damaged == .description and case.oneIn(4)) try damage(case, &leaves.storage[case.below(leaves.count)]);
        request.params.nodes = try request.array(abi.Node, nodes.items());
        request.params.names = try request.strings(node_names.items());
        request.params.leaves = try request.array(abi.LeafMetadata, leaves.items());
        request.params.key_values = key_values;
        request.params.created_by = try request.array(u8, "bunquet");
    }
};

/// The target that writes sound vectors, and checks in this way that the file holds them.
pub fn sound(comptime check: fn (*Case, u32, read_back.Written) anyerror!void) fn (*Case, Seed) anyerror!void {
    return struct {
        fn target(case: *Case, _: Seed) anyerror!void {
            var writer: Writer = try .init(case, .nothing);
            const bytes = writer.write() catch |err| {
                return if (err == error.FileTooLong) err else cases.refused("a write");
            };
            const file = files.openBytes(bytes) catch cases.refused("opening a written file");
            defer files.close(file);
            const written: read_back.Written = .{ .columns = writer.columns.items(), .starts = writer.starts.items() };
            check(case, file, written) catch |err| {
                return if (err == error.Refused) cases.refused("reading a written file") else err;
            };
        }
    }.target;
}

/// Whatever file comes of it is read too.
pub fn damagedRequests(case: *Case, _: Seed) !void {
    // A damaged count can ask for a Bloom filter of 128 MiB, which takes as long to clear as a thousand cases take.
    guard.largest = 4 << 20;
    const parts = [_]Part{ .options, .source, .source, .source, .leaf, .leaf, .path, .nodes, .description };
    var writer: Writer = try .init(case, case.pick(Part, &parts));
    const bytes = try writer.write();
    if (!case.oneIn(4)) return;
    const file = files.openBytes(bytes) catch return;
    defer files.close(file);
    _ = files.readOpen(case, file, files.table) catch {};
}
