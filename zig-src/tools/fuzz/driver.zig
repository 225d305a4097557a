//! Runs jobs on the calling thread, and does for them what JavaScript does: it fetches, pauses and cancels.
const std = @import("std");
const handles = @import("../../jobs/handles.zig");
const Job = @import("../../runtime/job.zig").Job;
const pool = @import("../../runtime/pool.zig");
const Case = @import("case.zig").Case;
const Fetcher = @import("fetcher.zig").Fetcher;

pub var fetcher: Fetcher = .{};
/// Jobs are paused after each step, as in a Worker.
pub var pauses = false;
/// A job is cancelled when it has stopped or paused this many more times.
pub var stops_until_cancel: ?usize = null;

/// The driver has random choices of its own, so that a target makes the same requests however its jobs are run.
var generator: std.Random.DefaultPrng = undefined;
var choices: Case = undefined;

pub fn beginCase(seed: u64) void {
    generator = .init(seed);
    choices = .{ .random = generator.random() };
    fetcher = .{};
    pauses = choices.oneIn(4);
    stops_until_cancel = null;
}

pub fn endCase() void {
    fetcher.releaseCopies();
}

pub const Error = error{ Refused, Cancelled, Raised, OutOfMemory };

pub const Running = struct {
    job: *Job,
    handle: u32,

    /// Runs a job until it is done or needs space.
    pub fn start(comptime Owner: type, request: []const u8) Error!Running {
        const job = try Job.create(Owner, request);
        job.threads = 1;
        const running: Running = .{ .job = job, .handle = try handles.add(.{ .job = job }, 0) };
        errdefer running.release();
        try running.proceed();
        return running;
    }

    pub fn proceed(running: Running) Error!void {
        const job = running.job;
        while (true) {
            const state = pool.run(job, if (pauses) 0 else null);
            if (state == .done) return;
            if (state == .failed) {
                if (pool.output(job, .message).len == 0) @panic("a job failed without a message");
                return error.Refused;
            }
            if (stops_until_cancel) |*left| {
                if (left.* == 0) return running.cancel();
                left.* -= 1;
            }
            if (state == .needs_space) return;
            if (state == .needs_bytes) try fetcher.answer(&choices, job);
        }
    }

    /// The bytes that it asked for may still arrive, or never.
    fn cancel(running: Running) Error {
        stops_until_cancel = null;
        pool.cancel(running.job);
        if (running.job.state == .needs_bytes and choices.oneIn(2)) try fetcher.answer(&choices, running.job);
        if (pool.run(running.job, null) == .done) @panic("a job went on after it was cancelled");
        return error.Cancelled;
    }

    pub fn release(running: Running) void {
        handles.release(running.handle);
    }

    pub fn result(running: Running, comptime T: type) []align(1) const T {
        return std.mem.bytesAsSlice(T, pool.output(running.job, .result));
    }
};

/// For a job whose results are all in the caller's memory.
pub fn run(comptime Owner: type, request: []const u8) Error!void {
    (try Running.start(Owner, request)).release();
}
