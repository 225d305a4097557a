//! The targets that put a whole file through the library's jobs, on the calling thread.
const std = @import("std");
const abi = @import("../../base/abi.zig");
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
const os = @import("../../os/os.zig");
const pool = @import("../../runtime/pool.zig");
const Case = @import("case.zig").Case;
const Seed = @import("corpus.zig").Seed;
const driver = @import("driver.zig");
const Answers = @import("fetcher.zig").Answers;
const requests = @import("request_builder.zig");
const request_bytes = @import("request_bytes.zig");
const tables = @import("tables.zig");
const BoundedList = request_bytes.BoundedList;
const Builder = requests.Builder;
const regionOf = request_bytes.regionOf;
const Running = driver.Running;

var memory_file: ?os.Descriptor = null;

/// The same descriptor each time, with whatever an earlier case left in it.
pub fn memoryFile() os.Descriptor {
    if (memory_file == null) memory_file = std.posix.memfd_create("fuzz", 0) catch @panic("cannot make a memfd");
    return memory_file.?;
}

/// Bytes are decoded where they lie. A descriptor takes them through the read buffers and the read-ahead, and a
/// remote file through the rounds of fetching.
fn sourceOf(case: *Case, bytes: []const u8) !abi.SourceSpec {
    driver.fetcher = .{ .file = bytes, .answers = case.pick(Answers, &.{ .exact, .varied, .faulty }) };
    if (case.oneIn(4)) return std.mem.zeroInit(abi.SourceSpec, .{ .kind = .remote, .size = bytes.len });
    if (!case.oneIn(3)) return std.mem.zeroInit(abi.SourceSpec, .{ .kind = .bytes, .bytes = regionOf(bytes) });
    const descriptor = memoryFile();
    try os.writeAt(descriptor, 0, bytes);
    _ = std.c.ftruncate(descriptor, @intCast(bytes.len));
    return std.mem.zeroInit(abi.SourceSpec, .{ .kind = .descriptor, .number = @as(u32, @intCast(descriptor)) });
}

pub const Read = *const fn (*Builder) anyerror!void;

/// Returns the file's handle.
pub fn open(request: abi.OpenRequest) !u32 {
    const opening: Running = try .start(OpenJob, std.mem.asBytes(&request));
    defer opening.release();
    var status: abi.Status = .{};
    _ = pool.report(opening.job, &status);
    return status.file;
}

pub fn openBytes(bytes: []const u8) !u32 {
    return open(std.mem.zeroInit(abi.OpenRequest, .{
        .source = .{ .kind = .bytes, .bytes = regionOf(bytes) },
        .footer_size_limit = 1 << 20,
        .mode = .whole,
    }));
}

pub const close = handles.release;

/// Returns a hash of the results.
pub fn readOpen(case: *Case, handle: u32, read: Read) !u64 {
    const file = try handles.retainFile(handle);
    defer file.release();
    var builder: Builder = try .init(case, handle, try file.footer.view());
    try read(&builder);
    return builder.digest.final();
}

fn openAndRead(case: *Case, bytes: []const u8, index: ?[]const u8, read: Read) !void {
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
    const file = try open(request);
    defer close(file);
    case.is_admitted = true;
    _ = try readOpen(case, file, read);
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

const TableDigest = struct {
    digest: *std.hash.Wyhash,

    pub fn visitTable(self: TableDigest, result: tables.Table) void {
        for (result.buffers) |buffer| {
            std.hash.autoHash(self.digest, .{ buffer.size.items, buffer.size.count });
            self.digest.update(buffer.bytes);
        }
    }
};

pub fn table(builder: *Builder) !void {
    try tables.read(builder, false, TableDigest{ .digest = &builder.digest });
}

pub fn tests(builder: *Builder) !void {
    try tables.read(builder, true, TableDigest{ .digest = &builder.digest });
}

pub fn matrix(builder: *Builder) !void {
    const case = builder.case;
    const request = &builder.request;
    const rows = builder.rows;
    var leaves = try builder.pickLeaves(!case.oneIn(4));
    const dtype = if (case.oneIn(6))
        case.random.enumValue(abi.Dtype)
    else
        case.pick(abi.Dtype, &.{ .float32, .float64 });
    var entries: BoundedList(abi.MatrixLeaf, leaves.storage.len) = .{};
    var columns: u32 = 0;
    var categories: BoundedList(abi.Strings, leaves.storage.len) = .{};
    var shapes: Shapes = .{};
    for (leaves.items()) |leaf| {
        const node = builder.footer.leaf(leaf);
        const has_categories = node.number == .not_a_number;
        if (has_categories and node.physical_type != .BYTE_ARRAY) continue;
        // Few lists of lists have one shape, and the others fail the read.
        if (node.max_repetition_level > 1 and !case.oneIn(4)) continue;
        const is_padded = node.max_repetition_level == 1 and !case.oneIn(4);
        const count: u32 = if (node.max_repetition_level == 0)
            1
        else if (is_padded)
            @intCast(1 + case.below(12))
        else
            try listLength(builder, leaf, &shapes) orelse continue;
        try entries.add(.{
            .leaf = leaf,
            .target = columns,
            .target_count = count,
            .dtype = dtype,
            .allows_nulls = !case.oneIn(30),
            .fill = @enumFromInt(0),
            .validity = regionOf(if (case.oneIn(2)) try case.zeroed(bits.bytesFor(rows)) else ""),
            .round = !case.oneIn(4),
            .is_padded = is_padded,
            .padding = @enumFromInt(case.random.int(u64)),
            .has_categories = has_categories,
        });
        if (has_categories) try categories.add(try request.strings(&.{ "", "a", "b", "c", "ab" }));
        columns += count;
    }
    var targets: BoundedList(abi.TargetColumn, 256) = .{};
    const width = dtype.width();
    const row_major = if (case.oneIn(2)) try case.guarded(u8, rows * columns * width) else null;
    for (0..columns) |column| try targets.add(if (row_major) |all|
        .{ .region = regionOf(all), .offset = column * width, .row_stride = columns * width }
    else
        .{ .region = regionOf(try case.guarded(u8, rows * width)), .offset = 0, .row_stride = width });
    request.params.leaves = try request.array(abi.MatrixLeaf, entries.items());
    request.params.targets = try request.array(abi.TargetColumn, targets.items());
    request.params.categories = try request.array(abi.Strings, categories.items());
    request.params.list_shapes = try request.array(u32, shapes.items());
    try builder.runChain(MatrixJob);
    for (entries.items()) |entry| builder.digest.update(entry.validity.bytes());
    for (targets.items()) |target| if (target.offset == 0) builder.digest.update(target.region.bytes());
}

const Shapes = BoundedList(u32, 32);

/// The values in each row, or null if they are too many. A list of lists adds its lengths to `shapes`.
fn listLength(builder: *Builder, leaf: u32, shapes: *Shapes) !?u32 {
    builder.request.params.leaves = try builder.request.array(u32, &.{leaf});
    const running: Running = try .start(ListLengthsJob, builder.request.bytes());
    defer running.release();
    const lengths = running.result(u32)[1..];
    builder.digest.update(std.mem.sliceAsBytes(lengths));
    var count: u32 = 1;
    for (lengths) |length| count *|= length;
    if (lengths.len == 0 or count == 0 or count > 40) return null;
    if (lengths.len > 1) for (lengths) |length| try shapes.add(length);
    return count;
}

pub fn prune(builder: *Builder) !void {
    var leaves = try builder.pickLeaves(false);
    var made: BoundedList(abi.Test, leaves.storage.len) = .{};
    for (leaves.items()) |leaf| try made.add(try builder.makeTest(leaf));
    builder.request.params.leaves = try builder.request.array(abi.Test, made.items());
    for (std.enums.values(abi.PruningSource)) |pruning_source| {
        builder.request.params.pruning_source = pruning_source;
        const running: Running = try .start(PruneJob, builder.request.bytes());
        defer running.release();
        // A sum, because the results of a remote file come in another order.
        var sum: u64 = 0;
        for (running.result(abi.PrunedRows)) |found| {
            sum +%= std.hash.Wyhash.hash(0, std.mem.asBytes(&found));
            if (found.first_row + found.rows > builder.footer.row_groups[found.row_group].rows) {
                @panic("pruned rows beyond their row group");
            }
        }
        // To save requests, a remote file's dictionaries rule out fewer chunks.
        if (pruning_source != .dictionary) std.hash.autoHash(&builder.digest, sum);
    }
}

/// The jobs that read no page. One that refuses the footer does not spare the others.
pub fn metadata(builder: *Builder) !void {
    const footer = builder.footer;
    const file = try handles.retainFile(builder.request.params.file);
    defer file.release();
    const summary = regionOf(file.footer.summary);
    const image: abi.FooterImage = .{
        .summary = summary,
        .chunk_offsets = regionOf(@ptrCast(footer.chunk_offsets)),
        .thrift = regionOf(footer.thrift),
    };
    const whole: abi.FooterRequest = .{ .footer = image, .file = builder.request.params.file };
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
        .{ metadata_jobs.describeGeospatial, abi.GeospatialRequest{ .statistics = key_values } },
        .{ metadata_jobs.findFields, names },
    }) |pair| {
        driver.run(metadata_jobs.Job(pair[0]), std.mem.asBytes(&pair[1])) catch {};
    }
    var leaves = try builder.pickLeaves(false);
    builder.request.params.leaves = try builder.request.array(u32, leaves.items());
    try driver.run(PrefetchJob, builder.request.bytes());
}

pub fn pages(builder: *Builder) !void {
    const case = builder.case;
    const leaf = (try builder.pickLeaves(false)).storage[0];
    const capacity = case.pick(usize, &.{ 7, 64, 3000 });
    const width = schema.storedWidth(builder.footer.leaf(leaf));
    var request = std.mem.zeroInit(abi.PagesRequest, .{
        .file = builder.request.params.file,
        .leaf = leaf,
        .row_group = @as(u32, @intCast(case.below(@max(1, builder.footer.row_groups.len)))),
        .capacity = capacity,
        .page_size_limit = requests.page_size_limit,
        .byte_budget = builder.request.params.io.byte_budget,
        .values = regionOf(try case.guarded(u8, @min(1 << 20, capacity * (width orelse 8)))),
        .offsets = regionOf(@ptrCast(try case.guarded(i32, capacity + 1))),
        .definitions = regionOf(@ptrCast(try case.guarded(u16, capacity))),
        .repetitions = regionOf(@ptrCast(try case.guarded(u16, capacity))),
    });
    var latest: Running = try .start(PagesJob, std.mem.asBytes(&request));
    defer latest.release();
    for (0..12) |_| {
        const result = latest.result(abi.PagesResult)[0];
        std.hash.autoHash(&builder.digest, result);
        const offsets = std.mem.bytesAsSlice(u32, request.offsets.bytes());
        const size = if (width) |known| result.values * known else if (result.values > 0) offsets[result.values] else 0;
        builder.digest.update(request.values.bytes()[0..size]);
        for ([_]abi.Region{ request.definitions, request.repetitions }) |levels| {
            builder.digest.update(levels.bytes()[0 .. 2 * result.level_count]);
        }
        if (result.page.type < 0) return;
        request.previous_job = latest.handle;
        request.action = if (case.oneIn(5)) .skip else .read;
        const next: Running = try .start(PagesJob, std.mem.asBytes(&request));
        latest.release();
        latest = next;
    }
}
