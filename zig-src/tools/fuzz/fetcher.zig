//! Answers a job that needs bytes of a remote file. It stands in for the fetcher in JavaScript, and can do worse.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const ranges = @import("../../base/ranges.zig");
const Job = @import("../../runtime/job.zig").Job;
const pool = @import("../../runtime/pool.zig");
const Case = @import("case.zig").Case;
const guard = @import("guard.zig");
const regionOf = @import("request_bytes.zig").regionOf;
const Range = ranges.Range;

const allocator = std.heap.c_allocator;
/// Further ranges are given from the file's own bytes.
const most_copies = 64;

pub const Answers = enum {
    /// The ranges that were asked for.
    exact,
    /// All that the protocol allows: ranges joined, lengthened, split or unasked for, and prefetches left out.
    varied,
    /// Also ranges that are short, overlapping, repeated, out of order or missing.
    faulty,
};

pub const Fetcher = struct {
    file: []const u8 = "",
    answers: Answers = .exact,
    /// After these, the answers are only varied, so that a job which keeps asking comes to an end.
    faults_left: usize = 8,
    has_given_fault: bool = false,
    /// Each range of the latest answer has guards of its own.
    copies: [most_copies]guard.Allocation = undefined,
    copy_count: usize = 0,

    /// JavaScript reuses the buffers, so a job that still points into one must get wrong bytes.
    pub fn releaseCopies(fetcher: *Fetcher) void {
        for (fetcher.copies[0..fetcher.copy_count]) |copy| {
            @memset(copy.bytes, 0xdd);
            copy.release();
        }
        fetcher.copy_count = 0;
    }

    pub fn answer(fetcher: *Fetcher, case: *Case, job: *Job) error{OutOfMemory}!void {
        var given: std.ArrayList(Range) = .empty;
        defer given.deinit(allocator);
        const prefetches = fetcher.answers == .exact or case.oneIn(2);
        for (std.mem.bytesAsSlice(abi.FetchRange, pool.output(job, .fetch_ranges))) |asked| {
            if (asked.start >= asked.end or asked.end > fetcher.file.len) @panic("a job wants bytes beyond the file");
            if (asked.priority > 0 and !prefetches) continue;
            try given.append(allocator, .{ .start = asked.start, .end = asked.end });
        }
        if (fetcher.answers == .exact) {
            given.items.len = ranges.merge(given.items, 0).len;
        } else try vary(case, &given, fetcher.file.len);
        while (fetcher.answers == .faulty and fetcher.faults_left > 0 and given.items.len > 0 and case.oneIn(2)) {
            try addFault(case, &given);
            fetcher.faults_left -= 1;
            fetcher.has_given_fault = true;
        }
        try fetcher.push(job, given.items);
    }

    fn push(fetcher: *Fetcher, job: *Job, given: []const Range) error{OutOfMemory}!void {
        fetcher.releaseCopies();
        const fetched = try allocator.alloc(abi.FetchedRegion, given.len);
        defer allocator.free(fetched);
        for (fetched, given) |*each, range| {
            const bytes = fetcher.file[range.start..range.end];
            each.* = .{ .offset = range.start, .region = regionOf(bytes) };
            if (fetcher.copy_count == most_copies) continue;
            const copy: guard.Allocation = try .init(bytes.len, 1);
            @memcpy(copy.bytes, bytes);
            each.region = regionOf(copy.bytes);
            fetcher.copies[fetcher.copy_count] = copy;
            fetcher.copy_count += 1;
        }
        pool.pushBytes(job, fetched);
    }
};

fn vary(case: *Case, given: *std.ArrayList(Range), file_size: usize) error{OutOfMemory}!void {
    if (case.oneIn(3)) for (given.items) |*range| {
        range.* = .{ .start = range.start -| case.below(40), .end = @min(file_size, range.end + case.below(40)) };
    };
    if (case.oneIn(3)) {
        const start = case.below(file_size + 1);
        try given.append(allocator, .{ .start = start, .end = @min(file_size, start + case.below(300)) });
    }
    given.items.len = ranges.merge(given.items, case.pick(u64, &.{ 0, 0, 0, 30, 1000 })).len;
    while (given.items.len > 0 and case.oneIn(2)) {
        const index = case.below(given.items.len);
        const whole = given.items[index];
        if (whole.length() < 2) continue;
        const middle = whole.start + 1 + case.below(whole.length() - 1);
        given.items[index].end = middle;
        try given.insert(allocator, index + 1, .{ .start = middle, .end = whole.end });
    }
}

fn addFault(case: *Case, given: *std.ArrayList(Range)) error{OutOfMemory}!void {
    const index = case.below(given.items.len);
    const range = &given.items[index];
    const cut = @min(range.length(), if (case.oneIn(2)) 1 else case.below(range.length() + 1));
    switch (case.below(8)) {
        0 => range.end -= cut,
        1 => range.start += cut,
        2 => range.start -|= 1 + case.below(200),
        3 => try given.insert(allocator, index + 1, .{ .start = range.start + cut / 2, .end = range.end - cut / 2 }),
        4 => try given.insert(allocator, case.below(given.items.len + 1), range.*),
        5 => case.random.shuffle(Range, given.items),
        6 => _ = given.orderedRemove(index),
        else => given.clearRetainingCapacity(),
    }
}
