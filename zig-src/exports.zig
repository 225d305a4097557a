//! Every exported symbol. Each takes only buffers and 32-bit integers, and none calls back into JavaScript.
const std = @import("std");
const abi = @import("base/abi.zig");
const errors = @import("base/errors.zig");
const requests = @import("base/request.zig");
const handles = @import("jobs/handles.zig");
const metadata = @import("jobs/metadata.zig");
const kernels = @import("kernels/dispatch.zig");
const memory = @import("memory/memory.zig");
const result_memory = @import("memory/result_memory.zig");
const os = @import("os/os.zig");
const Job = @import("runtime/job.zig").Job;
const pool = @import("runtime/pool.zig");

/// The default would give each of the host's threads 256 KiB of thread-local storage.
pub const std_options: std.Options = .{ .signal_stack_size = null, .enable_segfault_handler = false };
pub const panic = @import("os/panic.zig").panic;

fn JobOf(comptime kind: abi.JobKind) type {
    return switch (kind) {
        .open => @import("jobs/open.zig").OpenJob,
        .matrix => @import("jobs/read.zig").MatrixJob,
        .table => @import("jobs/read.zig").TableJob,
        .prune => @import("jobs/prune.zig").PruneJob,
        .list_lengths => @import("jobs/list_lengths.zig").ListLengthsJob,
        .pages => @import("jobs/pages.zig").PagesJob,
        .prefetch => @import("jobs/prefetch.zig").PrefetchJob,
        .transpose => @import("jobs/transpose.zig").TransposeJob,
        .concat => @import("jobs/concat.zig").ConcatJob,
        .unify => @import("jobs/unify.zig").UnifyJob,
        .take => @import("jobs/take.zig").TakeJob,
        .encode => @import("jobs/encode.zig").EncodeJob,
        .store => @import("jobs/store.zig").StoreJob,
        .text => @import("jobs/text.zig").TextJob,
        .file_system => @import("jobs/file_system.zig").FileSystemJob,
        .narrow => @import("jobs/narrow.zig").NarrowJob,
        .index => metadata.Job(metadata.buildIndex),
        .check => metadata.Job(metadata.checkReadable),
        .chunks => metadata.Job(metadata.describeChunks),
        .fields => metadata.Job(metadata.findFields),
        .key_values => metadata.Job(metadata.listKeyValues),
        .geospatial_statistics => metadata.Job(metadata.describeGeospatial),
    };
}

/// Prepares the library, and returns the version of its ABI. `highest_tier` limits the vector kernels.
export fn bq_init(highest_tier: u32) u32 {
    os.keepLibraryLoaded();
    os.atThreadExit(handles.releaseOwn);
    _ = kernels.useTier(std.enums.fromInt(kernels.Tier, highest_tier) orelse .avx512);
    return @import("base/abi_version.zig").version;
}

/// How JavaScript learns an array's address, on either runtime.
export fn bq_address(buffer: ?*const anyopaque, out: *align(1) f64) void {
    out.* = @floatFromInt(@intFromPtr(buffer));
}

/// Allocates memory for an ArrayBuffer of `size` bytes, and gives its address, its capacity and its deallocator.
/// Returns whether it could.
export fn bq_lend(size: u32, out: *align(1) [3]f64) u32 {
    const bytes = result_memory.lend(size) catch return 0;
    for (out, [_]usize{ @intFromPtr(bytes.ptr), bytes.len, @intFromPtr(&takeBack) }) |*cell, value| {
        cell.* = @floatFromInt(value);
    }
    return 1;
}

/// The MiB that `bq_lend` has given out and not got back.
export fn bq_lent() u32 {
    return std.math.lossyCast(u32, result_memory.lentBytes() >> 20);
}

/// Gives the pages of a buffer that JavaScript no longer needs back to the system, without waiting for the collector.
export fn bq_discard(buffer: [*]u8, size: u32) void {
    memory.discard(buffer[0..size]);
}

/// The machine's memory in MiB. Loading node:os to ask takes longer than a small read.
export fn bq_memory() u32 {
    return std.math.lossyCast(u32, (os.totalMemory() orelse std.math.maxInt(u64)) >> 20);
}

/// Whether the caller is known to be the thread with which the process began.
export fn bq_is_first_thread() u32 {
    return @intFromBool(os.isFirstThread());
}

fn takeBack(address: [*]u8, capacity: usize) callconv(.c) void {
    result_memory.takeBack(address[0..capacity]);
    pool.scheduleTrim();
}

/// Makes the wake-up pipe for `bq_job_start`, and returns whether it could.
export fn bq_wake_pipe(ends: *align(1) [2]c_int) u32 {
    ends.* = os.makeWakePipe() orelse return 0;
    return 1;
}

/// Copies the request. Returns the job's handle, or 0, and then `bq_job_create_error` says why.
export fn bq_job_create(kind: u32, request: [*]const u8, length: u32) u32 {
    return createJob(kind, request[0..length]) catch |err| {
        _ = errors.describe(err);
        return 0;
    };
}

fn createJob(kind: u32, request: []const u8) errors.Error!u32 {
    const job = switch (std.enums.fromInt(abi.JobKind, kind) orelse return requests.malformed()) {
        inline else => |known| try Job.create(JobOf(known), request),
    };
    errdefer pool.destroy(job);
    return handles.add(.{ .job = job }, os.currentThread());
}

/// Gives the error of the `bq_job_create` that has just failed on this thread. Returns the length of its message.
export fn bq_job_create_error(status: *align(1) abi.Status, out: [*]u8, capacity: u32) u32 {
    status.* = .{ .code = errors.current.code, .location = errors.current.location };
    const length: u32 = @min(errors.current.length, capacity);
    @memcpy(out[0..length], errors.current.message()[0..length]);
    return length;
}

/// Blocks for about `micros`, or with 0 until the job stops. Returns its `JobState`.
export fn bq_job_run(handle: u32, micros: u32) u32 {
    const job = handles.job(handle) orelse return @intFromEnum(abi.JobState.cancelled);
    return @intFromEnum(pool.run(job, if (micros == 0) null else @as(u64, micros) * std.time.ns_per_us));
}

/// Runs the job in the background, writing to `wake_pipe` on progress and at its end. Returns whether it could.
export fn bq_job_start(handle: u32, wake_pipe: u32) u32 {
    return @intFromBool(pool.start(handles.job(handle) orelse return 0, os.borrow(wake_pipe)));
}

/// Blocks until a job in the background stops, for at most `micros`.
export fn bq_job_wait(handle: u32, micros: u32) void {
    pool.wait(handles.job(handle) orelse return, @as(u64, micros) * std.time.ns_per_us);
}

/// Gives a job that needs space a `Region` for each of its `BufferSpec`s.
export fn bq_job_provide_buffers(handle: u32, regions: [*]align(1) const abi.Region, count: u32) void {
    pool.provideBuffers(handles.job(handle) orelse return, regions[0..count]);
}

/// Gives a job that needs bytes the fetched ranges that hold them, in file order.
export fn bq_job_push_bytes(handle: u32, fetched: [*]align(1) const abi.FetchedRegion, count: u32) void {
    pool.pushBytes(handles.job(handle) orelse return, fetched[0..count]);
}

export fn bq_job_cancel(handle: u32) void {
    pool.cancel(handles.job(handle) orelse return);
}

/// Returns the job's `JobState`.
export fn bq_job_status(handle: u32, out: *align(1) abi.Status) u32 {
    var status: abi.Status = .{};
    defer out.* = status;
    return @intFromEnum(pool.report(handles.job(handle) orelse return @intFromEnum(abi.JobState.cancelled), &status));
}

/// Returns the size of a stopped job's `Output`, at most 2^32 - 1, and copies it if it fits `capacity`.
export fn bq_job_output(handle: u32, part: u32, out: [*]u8, capacity: u32) u32 {
    const bytes = pool.output(handles.job(handle) orelse return 0, std.enums.fromInt(abi.Output, part) orelse return 0);
    if (bytes.len <= capacity) {
        memory.adviseHugePages(out[0..bytes.len]);
        @memcpy(out[0..bytes.len], bytes);
    }
    return std.math.lossyCast(u32, bytes.len);
}

/// Releases a file or a job. A job that is still running is cancelled and waited for.
export fn bq_release(handle: u32) void {
    handles.release(handle);
}
