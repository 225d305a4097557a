//! The process's one thread pool. Threads start when a job has work for them, and end when they have been idle a while.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const memory = @import("../memory/memory.zig");
const result_memory = @import("../memory/result_memory.zig");
const cpus = @import("../os/cpus.zig");
const os = @import("../os/os.zig");
const jobs = @import("job.zig");
const Job = jobs.Job;

const idle_nanos = 2 * std.time.ns_per_s;
const progress_nanos = 5 * std.time.ns_per_ms;
/// Freed memory is kept this long for the next read. Its age is checked twice in that time.
const kept_nanos = 2 * std.time.ns_per_s;
/// Up to this much freed memory may be kept indefinitely. More needs a thread that returns it to the system later.
const kept_unattended = 8 << 20;
const never = std.math.maxInt(u64);

var mutex: os.Mutex = .{};
var work_arrived: os.Condition = .{};
/// Callers of `run` wait on this for their job's next phase, or for the pool's threads to leave it.
var job_changed: os.Condition = .{};
/// The jobs that the pool's threads may work on, served in turn so that a large read does not hold up a small one.
var queue: std.DoublyLinkedList = .{};
var thread_count: usize = 0;
var idle_count: usize = 0;
var pending_wakeups: usize = 0;
var next_trim: u64 = 0;

/// Runs a job in the background, and writes to `wake_pipe` when it stops. Returns false if no thread can be started.
pub fn start(job: *Job, wake_pipe: os.Descriptor) bool {
    mutex.lock();
    defer mutex.unlock();
    wake(1, job);
    if (thread_count == 0) return false;
    job.wake_pipe = wake_pipe;
    if (job.state == .running) enqueue(job) else os.notify(wake_pipe);
    return true;
}

/// Waits until a job that was started has stopped, or `nanos` have passed.
pub fn wait(job: *Job, nanos: u64) void {
    const deadline = os.monotonicNanos() + nanos;
    mutex.lock();
    defer mutex.unlock();
    while (job.state == .running and job_changed.waitFor(&mutex, deadline -| os.monotonicNanos())) {}
}

/// Works on a job, with the pool's help, until it stops or about `nanos` have passed.
/// On return no thread is in the job, so its targets may vanish without harm.
pub fn run(job: *Job, nanos: ?u64) abi.JobState {
    const deadline = if (nanos) |limit| os.monotonicNanos() + limit else never;
    mutex.lock();
    defer mutex.unlock();
    if (job.state == .running) enqueue(job);
    wake(job.claimable() -| 1, job);
    while (job.state == .running) {
        const worked = work(job, deadline);
        const now = if (deadline == never) 0 else os.monotonicNanos();
        if (now >= deadline) break;
        if (worked) continue;
        if (deadline == never) job_changed.wait(&mutex) else _ = job_changed.waitFor(&mutex, deadline - now);
    }
    job.is_paused.store(true, .monotonic);
    dequeue(job);
    while (job.threads_inside > 0) job_changed.wait(&mutex);
    return job.state;
}

/// The job stops at the end of its current steps.
pub fn cancel(job: *Job) void {
    job.is_cancelled.store(true, .monotonic);
}

pub fn destroy(job: *Job) void {
    cancel(job);
    _ = run(job, null);
    job.vtable.destroy(job);
}

/// Makes sure that a thread is there to return kept buffers to the system, once they have been unused a while.
pub fn scheduleTrim() void {
    if (memory.keptBytes() + result_memory.keptBytes() <= kept_unattended) return;
    mutex.lock();
    defer mutex.unlock();
    if (thread_count == 0 and os.spawn(threadMain)) thread_count += 1;
}

pub fn report(job: *Job, status: *abi.Status) abi.JobState {
    mutex.lock();
    defer mutex.unlock();
    status.* = .{ .counters = job.readCounters(), .code = job.failure.code, .location = job.failure.location };
    if (job.state == .done) job.vtable.report(job, status);
    return job.state;
}

/// Valid until the job is destroyed or runs again.
pub fn output(job: *Job, part: abi.Output) []const u8 {
    mutex.lock();
    defer mutex.unlock();
    return switch (job.state) {
        .running, .cancelled => "",
        .failed => if (part == .message) job.failure.message() else "",
        .needs_bytes => if (part == .fetch_ranges) @ptrCast(job.remote.fetch_ranges.items) else "",
        .done, .needs_space => job.vtable.output(job, part),
    };
}

/// Gives a job the space that it asked for, after which it can run again.
pub fn provideBuffers(job: *Job, regions: []align(1) const abi.Region) void {
    mutex.lock();
    defer mutex.unlock();
    if (job.state != .needs_space) return;
    job.vtable.provideBuffers(job, regions);
    job.state = .running;
}

/// Gives a job the bytes that it asked for, after which it can run again.
pub fn pushBytes(job: *Job, fetched: []align(1) const abi.FetchedRegion) void {
    mutex.lock();
    defer mutex.unlock();
    if (job.state != .needs_bytes) return;
    job.remote.push(fetched) catch |err| job.recordFailure(0, errors.describe(err));
    job.state = .running;
}

fn enqueue(job: *Job) void {
    job.is_paused.store(false, .monotonic);
    if (!job.is_queued) queue.append(&job.link);
    job.is_queued = true;
}

fn dequeue(job: *Job) void {
    if (job.is_queued) queue.remove(&job.link);
    job.is_queued = false;
}

fn wake(count: usize, job: *const Job) void {
    for (0..count) |_| {
        if (idle_count > 0) {
            idle_count -= 1;
            pending_wakeups += 1;
            work_arrived.signal();
        } else if (thread_count < @max(job.threads, cpus.count()) and os.spawn(threadMain)) {
            thread_count += 1;
        } else return;
    }
}

fn threadMain(_: ?*anyopaque) callconv(.c) ?*anyopaque {
    mutex.lock();
    while (true) {
        trimIfDue();
        if (nextJob()) |job| {
            _ = work(job, never);
            continue;
        }
        idle_count += 1;
        while (pending_wakeups == 0 and work_arrived.waitFor(&mutex, idle_nanos)) {}
        if (pending_wakeups == 0) break;
        pending_wakeups -= 1;
    }
    idle_count -= 1;
    thread_count -= 1;
    const was_last = thread_count == 0;
    mutex.unlock();
    if (was_last) trim(never);
    return null;
}

/// The last thread to exit returns freed memory. In a busy pool none exits, so threads also trim between tasks.
/// Releases the lock meanwhile.
fn trimIfDue() void {
    const now = os.monotonicNanos();
    if (now < next_trim) return;
    next_trim = now + kept_nanos / 2;
    mutex.unlock();
    defer mutex.lock();
    trim(now -| kept_nanos);
}

fn trim(time: u64) void {
    memory.trim(time);
    result_memory.trim(time);
}

fn nextJob() ?*Job {
    var link = queue.first;
    while (link) |current| : (link = current.next) {
        const job: *Job = @alignCast(@fieldParentPtr("link", current));
        if (job.claimable() == 0 and !job.isPhaseOver()) continue;
        endTurn(job);
        return job;
    }
    return null;
}

/// Moves a job to the end of the queue. If it is ordered, all ordered jobs move too, keeping their order.
fn endTurn(served: *Job) void {
    var moved: std.DoublyLinkedList = .{};
    var link = queue.first;
    while (link) |current| {
        link = current.next;
        const job: *Job = @alignCast(@fieldParentPtr("link", current));
        if (job != served and !(served.is_ordered and job.is_ordered)) continue;
        queue.remove(current);
        moved.append(current);
    }
    while (moved.popFirst()) |current| queue.append(current);
}

/// Runs one task or ends a phase, releasing the lock meanwhile. Returns false if there was nothing to do.
fn work(job: *Job, deadline: u64) bool {
    job.threads_inside += 1;
    defer job.threads_inside -= 1;
    if (job.claim()) |task| {
        runTask(job, task, deadline);
    } else if (job.isPhaseOver()) {
        advance(job);
    } else return false;
    job_changed.broadcast();
    return true;
}

fn runTask(job: *Job, claimed: jobs.Task, deadline: u64) void {
    var task = claimed;
    mutex.unlock();
    const outcome = runSteps(job, &task, deadline);
    const is_paused = if (outcome) |is_over| !is_over else |_| false;
    if (!is_paused) if (task.state) |state| job.vtable.end(state);
    mutex.lock();
    if (is_paused) return job.paused_tasks.appendAssumeCapacity(task);
    job.open_tasks -= 1;
    _ = outcome catch |err| job.recordFailure(task.index, errors.describe(err));
}

/// Returns false if the task was paused.
fn runSteps(job: *Job, task: *jobs.Task, deadline: u64) errors.Error!bool {
    while (!job.shouldAbandon(task.*)) {
        if (task.state == null) task.state = try job.vtable.begin(job, task.index);
        const is_finished = try job.vtable.step(task.state.?);
        if (job.reports_progress) announceProgress(job);
        if (is_finished) break;
        if (job.is_paused.load(.monotonic) or (deadline != never and os.monotonicNanos() >= deadline)) return false;
    }
    return true;
}

fn announceProgress(job: *Job) void {
    const wake_pipe = job.wake_pipe orelse return;
    const now = os.monotonicNanos();
    if (now -| job.last_progress.load(.monotonic) < progress_nanos) return;
    job.last_progress.store(now, .monotonic);
    os.notify(wake_pipe);
}

fn advance(job: *Job) void {
    if (job.isStopping()) return stop(job, if (job.hasFailed()) .failed else .cancelled);
    job.is_advancing = true;
    mutex.unlock();
    const outcome = nextPhase(job);
    mutex.lock();
    job.is_advancing = false;
    switch (outcome catch |err| return job.recordFailure(0, errors.describe(err))) {
        .done => stop(job, .done),
        .needs_space => stop(job, .needs_space),
        .needs_bytes => stop(job, .needs_bytes),
        .tasks => |count| {
            job.task_count = count;
            job.next_task = 0;
            wake(job.claimable() -| 1, job);
        },
    }
}

fn nextPhase(job: *Job) errors.Error!jobs.Next {
    const next = try job.vtable.advance(job);
    // Room is made now so that pausing cannot fail.
    if (next == .tasks) try job.paused_tasks.ensureTotalCapacity(os.allocator, @min(next.tasks, job.threads));
    return next;
}

fn stop(job: *Job, state: abi.JobState) void {
    job.state = state;
    dequeue(job);
    if (job.wake_pipe) |wake_pipe| os.notify(wake_pipe);
}
