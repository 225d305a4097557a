//! Advises the kernel of where the selected rows lie, in file order, and does not wait for them.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const ranges = @import("../base/ranges.zig");
const requests = @import("../base/request.zig");
const advice = @import("../io/advice.zig");
const os = @import("../os/os.zig");
const ChunkFinder = @import("../read/chunk_finder.zig").ChunkFinder;
const File = @import("../read/file.zig").File;
const row_selection = @import("../read/row_selection.zig");
const jobs = @import("../runtime/job.zig");
const handles = @import("handles.zig");

/// Advice blocks while the device's queue is full, so a step gives only this much.
const step_size = 8 << 20;

pub const PrefetchJob = struct {
    job: jobs.Job,
    request: requests.Request,
    arena: std.heap.ArenaAllocator = .init(os.allocator),
    file: ?*File = null,
    left: []ranges.Range = &.{},
    range_size_limit: u64 = 0,

    pub fn init(request: requests.Request) PrefetchJob {
        return .{ .job = .init(PrefetchJob, 1), .request = request };
    }

    pub fn deinit(self: *PrefetchJob) void {
        if (self.file) |file| file.release();
        self.arena.deinit();
    }

    pub fn advance(self: *PrefetchJob) errors.Error!jobs.Next {
        if (self.file != null) return .done;
        const params = try self.request.params(abi.ReadRequest);
        const file = try handles.retainFile(params.file);
        self.file = file;
        const footer = try file.footerFor(params.footer);
        const arena = self.arena.allocator();
        var counters: abi.Counters = .{};
        var finder: ChunkFinder = .init(file, footer, params.io.page_size_limit);
        defer finder.deinit(&counters);
        var byte_ranges: std.ArrayList(ranges.Range) = .empty;
        const segments = try self.request.array(abi.Segment, params.segments);
        for (try row_selection.groupSegments(arena, footer, segments)) |selection| {
            for (try self.request.array(u32, params.leaves)) |leaf| {
                const chunk = try finder.findFor(selection, leaf, false);
                try row_selection.Cursor.init(selection, 0, selection.rows).addLikelyRanges(chunk, arena, &byte_ranges);
            }
        }
        self.left = ranges.merge(byte_ranges.items, params.io.hole_size_limit);
        self.range_size_limit = params.io.range_size_limit;
        return if (file.source.descriptor == null or self.left.len == 0) .done else .{ .tasks = 1 };
    }

    /// The job has one task, and is its state.
    pub const Task = struct {
        pub fn begin(owner: *PrefetchJob, _: usize) errors.Error!*PrefetchJob {
            return owner;
        }

        pub fn step(self: *PrefetchJob) errors.Error!bool {
            const range = &self.left[0];
            const stop = @min(range.end, std.mem.alignBackward(u64, range.start + step_size, step_size));
            advice.advise(
                self.file.?.source.descriptor.?,
                .{ .start = range.start, .end = stop },
                self.range_size_limit,
            );
            range.start = stop;
            if (range.length() == 0) self.left = self.left[1..];
            return self.left.len == 0;
        }

        pub fn end(_: *PrefetchJob) void {}
    };
};
