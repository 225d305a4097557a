//! Reads a selection as tables, with a chain of jobs, and gives each job the space that it asks for.
const abi = @import("../../base/abi.zig");
const buffer_builders = @import("../../read/buffer_builder.zig");
const TableJob = @import("../../jobs/read.zig").TableJob;
const pool = @import("../../runtime/pool.zig");
const Running = @import("driver.zig").Running;
const requests = @import("request_builder.zig");
const BoundedList = @import("request_bytes.zig").BoundedList;

/// One buffer of a finished job.
pub const Buffer = struct {
    spec: abi.BufferSpec,
    size: abi.BufferSize,
    /// Empty for a validity buffer without nulls.
    bytes: []const u8,
};

pub const Table = struct {
    segments: []const abi.Segment,
    leaves: []const abi.TableLeaf,
    buffers: []const Buffer,
};

/// `visitor.visitTable` gets the result of each job.
pub fn read(builder: *requests.Builder, is_test: bool, visitor: anytype) !void {
    var leaves = try builder.pickLeaves(false);
    var tests: BoundedList(abi.Test, leaves.storage.len) = .{};
    if (is_test) for (leaves.items()) |leaf| try tests.add(try builder.makeTest(leaf));
    const request = &builder.request;
    request.params.tests = try request.array(abi.Test, tests.items());
    // Readers go on only in a job that wants the same buffers.
    const layouts = builder.case.random.int(u64);
    var previous: ?Running = null;
    defer if (previous) |running| running.release();
    while (try builder.nextBatch(if (previous) |running| running.handle else 0, .own_target)) |segments| {
        var rows: u64 = 0;
        for (segments) |segment| rows += segment.rows;
        var entries: BoundedList(abi.TableLeaf, leaves.storage.len) = .{};
        var specs: requests.Specs = .{};
        for (leaves.items(), 0..) |leaf, i| {
            const first: u32 = @intCast(specs.count);
            try builder.addSpecs(&specs, leaf, rows, is_test, @truncate(layouts >> @intCast(2 * i)));
            try entries.add(.{ .leaf = leaf, .first_buffer = first, .buffer_count = @intCast(specs.count - first) });
        }
        request.params.leaves = try request.array(abi.TableLeaf, entries.items());
        request.params.targets = try request.array(abi.BufferSpec, specs.items());
        const running: Running = try .start(TableJob, request.bytes());
        if (previous) |earlier| earlier.release();
        previous = running;
        var buffers: [specs.storage.len]Buffer = undefined;
        try finish(builder, running, specs.items(), buffers[0..specs.count]);
        visitor.visitTable(.{ .segments = segments, .leaves = entries.items(), .buffers = buffers[0..specs.count] });
    }
}

fn finish(builder: *requests.Builder, running: Running, specs: []const abi.BufferSpec, buffers: []Buffer) !void {
    var regions: BoundedList(abi.Region, requests.most_specs) = .{};
    for (specs) |spec| try regions.add(spec.region);
    while (running.job.state == .needs_space) {
        for (regions.items(), specs, running.result(abi.BufferSize)) |*region, spec, size| {
            if (size.needs_space) region.* = try builder.space(spec, size.items);
        }
        pool.provideBuffers(running.job, regions.items());
        try running.proceed();
    }
    for (buffers, regions.items(), specs, running.result(abi.BufferSize)) |*buffer, region, spec, size| {
        const has_no_nulls = spec.kind == .validity and size.count == 0;
        const length = if (has_no_nulls) 0 else buffer_builders.bytesFor(spec, size.items);
        buffer.* = .{ .spec = spec, .size = size, .bytes = region.bytes()[0..length] };
    }
}
