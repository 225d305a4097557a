//! The targets that put a whole file through the library's jobs, on the calling thread.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const ranges = @import("../../base/ranges.zig");
const bits = @import("../../encoding/bits.zig");
const schema = @import("../../format/schema.zig");
const handles = @import("../../jobs/handles.zig");
const ListLengthsJob = @import("../../jobs/list_lengths.zig").ListLengthsJob;
const metadata_jobs = @import("../../jobs/metadata.zig");
const OpenJob = @import("../../jobs/open.zig").OpenJob;
const PagesJob = @import("../../jobs/pages.zig").PagesJob;
const PrefetchJob = @import("../../jobs/prefetch.zig").PrefetchJob;
const PruneJob = @import("../../jobs/prune.zig").PruneJob;
const MatrixJob = @import("../../jobs/read.zig").MatrixJob;
const TableJob = @import("../../jobs/read.zig").TableJob;
const os = @import("../../os/os.zig");
const Job = @import("../../runtime/job.zig").Job;
const pool = @import("../../runtime/pool.zig");
const Case = @import("case.zig").Case;
const Seed = @import("corpus.zig").Seed;
const requests = @import("request_builder.zig");
const Builder = requests.Builder;
const regionOf = requests.regionOf;

/// The file, where it is read as a remote one.
var remote_bytes: []const u8 = "";

/// Gives a job that needs bytes exactly those that it asks for, as the fetcher in JavaScript may.
fn run(job: *Job) abi.JobState {
    while (pool.run(job, null) == .needs_bytes) {
        var arena: std.heap.ArenaAllocator = .init(os.allocator);
        defer arena.deinit();
        const fetch_ranges = job.remote.fetch_ranges.items;
        const wanted = arena.allocator().alloc(ranges.Range, fetch_ranges.len) catch @panic("out of memory");
        for (wanted, fetch_ranges) |*range, want| {
            if (want.end > remote_bytes.len) @panic("a job wants bytes beyond the file");
            range.* = .{ .start = want.start, .end = want.end };
        }
        const merged = ranges.merge(wanted, 0);
        const fetched = arena.allocator().alloc(abi.FetchedRegion, merged.len) catch @panic("out of memory");
        for (fetched, merged) |*each, range| {
            each.* = .{ .offset = range.start, .region = regionOf(remote_bytes[range.start..range.end]) };
        }
        pool.pushBytes(job, fetched);
    }
    return job.state;
}

const Running = struct {
    job: *Job,
    handle: u32,

    /// Runs a job until it is done or needs space.
    fn start(comptime Owner: type, request: []const u8) !Running {
        const job = try Job.create(Owner, request);
        const running: Running = .{ .job = job, .handle = try handles.add(.{ .job = job }, 0) };
        errdefer running.release();
        return if (run(job) == .failed) error.Refused else running;
    }

    fn release(running: Running) void {
        handles.release(running.handle);
    }

    fn result(running: Running, comptime T: type) []align(1) const T {
        return std.mem.bytesAsSlice(T, pool.output(running.job, .result));
    }
};

var descriptor: ?os.Descriptor = null;

/// Bytes are decoded where they lie. A descriptor takes them through the read buffers and the read-ahead, and a
/// remote file through the rounds of fetching.
fn sourceOf(case: *Case, bytes: []const u8) !abi.SourceSpec {
    remote_bytes = bytes;
    if (case.oneIn(4)) return std.mem.zeroInit(abi.SourceSpec, .{ .kind = .remote, .size = bytes.len });
    if (!case.oneIn(3)) return std.mem.zeroInit(abi.SourceSpec, .{ .kind = .bytes, .bytes = regionOf(bytes) });
    if (descriptor == null) descriptor = std.posix.memfd_create("fuzz", 0) catch @panic("cannot make a file in memory");
    try os.writeAt(descriptor.?, 0, bytes);
    _ = std.c.ftruncate(descriptor.?, @intCast(bytes.len));
    return std.mem.zeroInit(abi.SourceSpec, .{ .kind = .descriptor, .number = @as(u32, @intCast(descriptor.?)) });
}

const Read = fn (*Builder) anyerror!void;

fn openAndRead(case: *Case, bytes: []const u8, index: ?[]const u8, comptime read: Read) !void {
    var request = std.mem.zeroInit(abi.OpenRequest, .{
        .source = try sourceOf(case, bytes),
        .footer_size_limit = 1 << 20,
        .mode = .whole,
        .wants_tail = case.oneIn(2),
    });
    if (index) |given| {
        request.index.kind = .bytes;
        request.index.bytes = regionOf(given);
        if (!case.oneIn(4)) request.mode = .lazy;
    }
    const opening: Running = try .start(OpenJob, std.mem.asBytes(&request));
    defer opening.release();
    var status: abi.Status = .{};
    _ = pool.report(opening.job, &status);
    defer handles.release(status.file);
    case.is_admitted = true;
    const file = try handles.retainFile(status.file);
    defer file.release();
    var builder: Builder = try .init(case, status.file, try file.footer.view());
    try read(&builder);
}

/// The target that damages a file, mends its footer's length, and reads it in this way.
pub fn damaged(comptime read: Read) fn (*Case, Seed) anyerror!void {
    return struct {
        fn target(case: *Case, seed: Seed) anyerror!void {
            const front = try case.mutate(seed);
            const bytes = try case.guarded(u8, front.len + 8);
            @memcpy(bytes[0..front.len], front);
            bytes[front.len..][0..8].* = std.mem.toBytes(@as(u32, @intCast(front.len - seed.fixed_length))) ++ "PAR1".*;
            try openAndRead(case, bytes, null, read);
        }
    }.target;
}

pub fn withDamagedIndex(case: *Case, seed: Seed) !void {
    try openAndRead(case, try case.copy(seed.file), try case.mutate(seed), table);
}

pub fn table(builder: *Builder) !void {
    try readTable(builder, false);
}

pub fn tests(builder: *Builder) !void {
    try readTable(builder, true);
}

fn readTable(builder: *Builder, is_test: bool) !void {
    var leaves = try builder.pickLeaves(false);
    var entries: requests.BoundedList(abi.TableLeaf, leaves.storage.len) = .{};
    var made: requests.BoundedList(abi.Test, leaves.storage.len) = .{};
    var specs: requests.Specs = .{};
    for (leaves.items()) |leaf| {
        const first = specs.count;
        try builder.addSpecs(&specs, leaf, is_test);
        try entries.add(.{
            .leaf = leaf,
            .first_buffer = @intCast(first),
            .buffer_count = @intCast(specs.count - first),
        });
        if (is_test) try made.add(try builder.makeTest(leaf));
    }
    builder.params.leaves = try builder.array(abi.TableLeaf, entries.items());
    builder.params.targets = try builder.array(abi.BufferSpec, specs.items());
    builder.params.tests = try builder.array(abi.Test, made.items());
    const running: Running = try .start(TableJob, builder.bytes());
    defer running.release();
    while (running.job.state == .needs_space) {
        var regions: requests.BoundedList(abi.Region, specs.storage.len) = .{};
        for (specs.items(), running.result(abi.BufferSize)) |spec, size| {
            try regions.add(if (size.needs_space) try builder.space(spec, size.items) else spec.region);
        }
        pool.provideBuffers(running.job, regions.items());
        _ = run(running.job);
    }
    if (running.job.state != .done) return error.Refused;
}

pub fn matrix(builder: *Builder) !void {
    const case = builder.case;
    const rows = builder.rows;
    var leaves = try builder.pickLeaves(!case.oneIn(4));
    const dtype = if (case.oneIn(6))
        case.random.enumValue(abi.Dtype)
    else
        case.pick(abi.Dtype, &.{ .float32, .float64 });
    var entries: requests.BoundedList(abi.MatrixLeaf, leaves.storage.len) = .{};
    var columns: u32 = 0;
    var categories: requests.BoundedList(abi.Strings, leaves.storage.len) = .{};
    for (leaves.items()) |leaf| {
        const node = builder.footer.leaf(leaf);
        const has_categories = node.number == .not_a_number;
        if (has_categories and node.physical_type != .BYTE_ARRAY) continue;
        const is_padded = node.max_repetition_level == 1 and case.oneIn(2);
        const count: u32 = if (node.max_repetition_level == 0)
            1
        else if (is_padded)
            @intCast(1 + case.below(12))
        else
            listLength(builder, leaf) catch continue;
        const validity = if (case.oneIn(2)) try case.guarded(u8, bits.bytesFor(rows)) else "";
        try entries.add(.{
            .leaf = leaf,
            .target = columns,
            .target_count = count,
            .dtype = dtype,
            .allows_nulls = !case.oneIn(30),
            .fill = @enumFromInt(0),
            .validity = regionOf(validity),
            .round = !case.oneIn(4),
            .is_padded = is_padded,
            .padding = @enumFromInt(case.random.int(u64)),
            .has_categories = has_categories,
        });
        if (has_categories) try categories.add(.{
            .bytes = try builder.array(u8, "abcab"),
            .ends = try builder.array(u32, &.{ 0, 1, 2, 3, 5 }),
        });
        columns += count;
    }
    var targets: requests.BoundedList(abi.TargetColumn, 256) = .{};
    const width = dtype.width();
    const row_major = if (case.oneIn(2)) try case.guarded(u8, rows * columns * width) else null;
    for (0..columns) |column| try targets.add(if (row_major) |all|
        .{ .region = regionOf(all), .offset = column * width, .row_stride = columns * width }
    else
        .{ .region = regionOf(try case.guarded(u8, rows * width)), .offset = 0, .row_stride = width });
    builder.params.leaves = try builder.array(abi.MatrixLeaf, entries.items());
    builder.params.targets = try builder.array(abi.TargetColumn, targets.items());
    builder.params.categories = try builder.array(abi.Strings, categories.items());

    // The segments are read in two jobs, of which the second takes over the readers of the first.
    const all = builder.params.segments;
    const first_count: u32 = @intCast(if (case.oneIn(2)) all.count else case.below(all.count + 1));
    builder.params.keeps_readers = first_count < all.count;
    builder.params.segments.count = first_count;
    const first: Running = try .start(MatrixJob, builder.bytes());
    defer first.release();
    if (first_count == all.count) return;
    builder.params.previous_job = first.handle;
    builder.params.segments = .{
        .offset = all.offset + first_count * @sizeOf(abi.Segment),
        .count = all.count - first_count,
    };
    (try Running.start(MatrixJob, builder.bytes())).release();
}

fn listLength(builder: *Builder, leaf: u32) !u32 {
    builder.params.leaves = try builder.array(u32, &.{leaf});
    const running: Running = try .start(ListLengthsJob, builder.bytes());
    defer running.release();
    const found = running.result(u32);
    return if (found.len < 2) 1 else std.math.clamp(found[1], 1, 40);
}

pub fn prune(builder: *Builder) !void {
    var leaves = try builder.pickLeaves(false);
    var made: requests.BoundedList(abi.Test, leaves.storage.len) = .{};
    for (leaves.items()) |leaf| try made.add(try builder.makeTest(leaf));
    builder.params.leaves = try builder.array(abi.Test, made.items());
    for (std.enums.values(abi.PruningSource)) |pruning_source| {
        builder.params.pruning_source = pruning_source;
        const running: Running = try .start(PruneJob, builder.bytes());
        defer running.release();
        for (running.result(abi.PrunedRows)) |found| {
            if (found.first_row + found.rows > builder.footer.row_groups[found.row_group].rows) {
                @panic("pruned rows beyond their row group");
            }
        }
    }
}

/// The jobs that read no page. One that refuses the footer does not spare the others.
pub fn metadata(builder: *Builder) !void {
    const footer = builder.footer;
    const file = try handles.retainFile(builder.params.file);
    defer file.release();
    const summary = regionOf(file.footer.summary);
    const image: abi.FooterImage = .{
        .summary = summary,
        .chunk_offsets = regionOf(@ptrCast(footer.chunk_offsets)),
        .thrift = regionOf(footer.thrift),
    };
    const whole: abi.FooterRequest = .{ .footer = image, .file = builder.params.file };
    const row_group: u32 = @intCast(builder.case.below(@max(1, footer.row_groups.len)));
    const key_values = regionOf(footer.summary.key_values.of(footer.thrift));
    const Names = extern struct { params: abi.FieldsRequest, text: [8]u8 = "id\x00score".* };
    const names: Names = .{
        .params = .{ .summary = summary, .names = .{ .offset = @offsetOf(Names, "text"), .count = 8 } },
    };
    inline for (.{
        .{ metadata_jobs.buildIndex, whole },
        .{ metadata_jobs.checkReadable, whole },
        .{ metadata_jobs.describeChunks, abi.ChunksRequest{ .footer = image, .row_group = row_group } },
        .{ metadata_jobs.listKeyValues, abi.KeyValuesRequest{ .list = key_values } },
        .{ metadata_jobs.findFields, names },
    }) |pair| {
        if (Running.start(metadata_jobs.Job(pair[0]), std.mem.asBytes(&pair[1]))) |running|
            running.release()
        else |_| {}
    }
    var leaves = try builder.pickLeaves(false);
    builder.params.leaves = try builder.array(u32, leaves.items());
    (try Running.start(PrefetchJob, builder.bytes())).release();
}

pub fn pages(builder: *Builder) !void {
    const case = builder.case;
    const leaf = (try builder.pickLeaves(false)).storage[0];
    const capacity = case.pick(usize, &.{ 7, 64, 3000 });
    const width = schema.storedWidth(builder.footer.leaf(leaf));
    var request = std.mem.zeroInit(abi.PagesRequest, .{
        .file = builder.params.file,
        .leaf = leaf,
        .row_group = @as(u32, @intCast(case.below(@max(1, builder.footer.row_groups.len)))),
        .capacity = capacity,
        .page_size_limit = requests.page_size_limit,
        .byte_budget = builder.params.io.byte_budget,
        .values = regionOf(try case.guarded(u8, @min(1 << 20, capacity * (width orelse 8)))),
        .offsets = regionOf(@ptrCast(try case.guarded(i32, capacity + 1))),
        .definitions = regionOf(@ptrCast(try case.guarded(u16, capacity))),
        .repetitions = regionOf(@ptrCast(try case.guarded(u16, capacity))),
    });
    var latest: Running = try .start(PagesJob, std.mem.asBytes(&request));
    defer latest.release();
    for (0..12) |_| {
        if (latest.result(abi.PagesResult)[0].page.type < 0) return;
        request.previous_job = latest.handle;
        request.action = if (case.oneIn(5)) .skip else .read;
        const next: Running = try .start(PagesJob, std.mem.asBytes(&request));
        latest.release();
        latest = next;
    }
}
