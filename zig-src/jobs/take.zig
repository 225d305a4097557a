//! `loadBatches`: copies the next rows of the shuffle buffer, `source`, into dense batches, which lie end to end.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const kernels = @import("../kernels/dispatch.zig");
const memory = @import("../memory/memory.zig");
const os = @import("../os/os.zig");
const tiles = @import("../read/tiles.zig");
const jobs = @import("../runtime/job.zig");

const stripe_bytes = 256 << 10;
/// Enough for a column's part of a stripe to fill cache lines.
const fewest_column_rows = 64;
/// How many random accesses are prefetched at once.
const prefetch_distance = 16;
const cache_line = 64;
const long_row = 2048;
const interleaved_rows = 4;
const step_bytes = 512;
/// More than a core's own cache holds.
const large_batch = 2 << 20;

/// Steps of Fisher and Yates's shuffle: each of the first `count` entries is drawn evenly from those not yet drawn.
fn draw(order: []align(1) u32, count: usize, seed: u64) void {
    var generator: std.Random.Xoshiro256 = .init(seed);
    var done: usize = 0;
    while (done < count) : (done += prefetch_distance) {
        var positions: [prefetch_distance]usize = undefined;
        const draws = @min(prefetch_distance, count - done);
        for (positions[0..draws], done..) |*position, i| {
            // With 64 random bits for at most 2^32 positions, the bias is below 2^-32.
            position.* = i + @as(usize, @intCast(std.math.mulWide(u64, generator.next(), order.len - i) >> 64));
            @prefetch(&order[position.*], .{ .rw = .write });
        }
        for (positions[0..draws], done..) |position, i| {
            const drawn = order[position];
            order[position] = order[i];
            order[i] = drawn;
        }
    }
}

inline fn pickSized(
    source: []const u8,
    stride: usize,
    picks: []align(1) const u32,
    size: usize,
    out: [*]u8,
) errors.Error!void {
    for (picks, 0..) |row, i| {
        if (i + prefetch_distance < picks.len) @prefetch(source.ptr + picks[i + prefetch_distance] *% stride, .{});
        if (row *| stride +| size > source.len) return requests.malformed();
        @memcpy(out[i * size ..][0..size], source[row * stride ..][0..size]);
    }
}

/// For long rows of batches that the cache would not hold anyway. The rows are copied side by side, which keeps more
/// loads on their way from memory than one row does.
fn pickStreaming(
    source: []const u8,
    stride: usize,
    picks: []align(1) const u32,
    size: usize,
    out: [*]u8,
) errors.Error!void {
    defer kernels.fenceStreams();
    for (picks) |row| if (row *| stride +| size > source.len) return requests.malformed();
    var first: usize = 0;
    while (first < picks.len) : (first += interleaved_rows) {
        var done: usize = 0;
        while (done < size + cache_line) : (done += step_bytes) {
            for (picks[first..@min(first + interleaved_rows, picks.len)], first..) |row, i| {
                const from = source.ptr + row * stride;
                const to = out + i * size;
                // Each step ends where a cache line of the target does.
                const skew = @intFromPtr(to) % cache_line;
                const start = @min(done -| skew, size);
                const end = @min(done + step_bytes - skew, size);
                inline for (0..step_bytes / cache_line) |line| {
                    @prefetch(from + end + step_bytes + line * cache_line, .{ .locality = 2 });
                }
                kernels.stream(from[start..end], to[start..end]);
            }
        }
    }
}

/// Packs the picked rows, of `size` bytes each. A short row is not worth a call.
fn pick(source: []const u8, stride: usize, picks: []align(1) const u32, size: usize, out: [*]u8) errors.Error!void {
    return switch (size) {
        inline 1, 2, 4, 8, 12, 16, 20, 24, 28, 32 => |known| pickSized(source, stride, picks, known, out),
        else => pickSized(source, stride, picks, size, out),
    };
}

pub const TakeJob = struct {
    job: jobs.Job,
    request: requests.Request,
    params: *const abi.TakeRequest,
    /// The source's row for each row of the batches. Empty where they keep their order.
    picks: []align(1) const u32 = &.{},
    row_size: u64 = 0,
    stripe_rows: u64 = 0,

    pub fn init(request: requests.Request) errors.Error!TakeJob {
        const params = try request.params(abi.TakeRequest);
        return .{ .job = .init(TakeJob, params.threads), .request = request, .params = params };
    }

    pub fn deinit(_: *TakeJob) void {}

    pub fn advance(self: *TakeJob) errors.Error!jobs.Next {
        const params = self.params;
        if (self.stripe_rows > 0 or params.rows == 0 or params.columns == 0) return .done;
        self.row_size = params.columns *| params.dtype.width();
        if (params.batch_rows == 0 or params.first_row +| params.rows > params.source_rows) return requests.malformed();
        if (params.source_rows *| self.row_size > params.source.length or
            params.rows *| self.row_size > params.batches.length)
        {
            return requests.malformed();
        }
        if (params.order.length > 0) {
            if (params.source_rows > abi.none or params.order.length < 4 * params.source_rows) {
                return requests.malformed();
            }
            const order = std.mem.bytesAsSlice(u32, params.order.bytes()[0 .. 4 * params.source_rows]);
            if (params.first_row == 0 and !params.is_order_drawn) {
                memory.adviseHugePages(params.order.bytes());
                for (order, 0..) |*entry, row| entry.* = @intCast(row);
            }
            if (!params.is_order_drawn) draw(order[params.first_row..], params.rows, @intFromEnum(params.seed));
            self.picks = order[params.first_row..][0..params.rows];
        }
        if (params.are_batches_fresh) memory.adviseHugePages(params.batches.bytes());
        const fitting = @max(1, stripe_bytes / self.row_size);
        self.stripe_rows = std.mem.alignForward(
            u64,
            fitting,
            if (params.is_row_major) interleaved_rows else fewest_column_rows,
        );
        return .{ .tasks = (params.rows + self.stripe_rows - 1) / self.stripe_rows };
    }

    pub const Task = struct {
        owner: *const TakeJob,
        start: u64,
        tile: memory.Buffer = .{},
        staging: memory.Buffer = .{},

        pub fn begin(owner: *TakeJob, index: usize) errors.Error!*Task {
            const task = try os.allocator.create(Task);
            task.* = .{ .owner = owner, .start = index * owner.stripe_rows };
            return task;
        }

        pub fn end(task: *Task) void {
            task.tile.release();
            task.staging.release();
            os.allocator.destroy(task);
        }

        pub fn step(task: *Task) errors.Error!bool {
            const params = task.owner.params;
            const stop = @min(task.start + task.owner.stripe_rows, params.rows);
            if (params.is_row_major) {
                try task.copyRows(
                    task.start,
                    stop - task.start,
                    params.batches.bytes().ptr + task.start * task.owner.row_size,
                );
                return true;
            }
            const width = params.dtype.width();
            var row = task.start;
            while (row < stop) {
                const batch_start = row - row % params.batch_rows;
                const batch_rows = @min(params.batch_rows, params.rows - batch_start);
                const count = @min(stop, batch_start + batch_rows) - row;
                const first = params.batches.bytes().ptr + batch_start * task.owner.row_size +
                    (row - batch_start) * width;
                try task.copyColumns(row, count, .{ .first = first, .stride = batch_rows * width });
                row += count;
            }
            return true;
        }

        fn copyRows(task: *const Task, row: u64, count: u64, out: [*]u8) errors.Error!void {
            const owner = task.owner;
            const source = owner.params.source.bytes();
            const is_large = owner.params.is_row_major and owner.row_size >= long_row and
                owner.params.batch_rows *| owner.row_size > large_batch;
            if (owner.picks.len > 0 and is_large) {
                return pickStreaming(
                    source,
                    owner.params.source_stride,
                    owner.picks[row..][0..count],
                    owner.row_size,
                    out,
                );
            }
            if (owner.picks.len > 0) {
                return pick(source, owner.params.source_stride, owner.picks[row..][0..count], owner.row_size, out);
            }
            @memcpy(out, source[(owner.params.first_row + row) * owner.row_size ..][0 .. count * owner.row_size]);
        }

        /// The rows lie in one batch.
        fn copyColumns(task: *Task, row: u64, count: u64, out: tiles.EvenLines) errors.Error!void {
            const params = task.owner.params;
            const width = params.dtype.width();
            if (task.owner.picks.len == 0) {
                for (0..params.columns) |column| {
                    @memcpy(
                        out.line(column),
                        params.source.bytes()[(column * params.source_rows + params.first_row +
                            row) * width ..][0 .. count * width],
                    );
                }
                return;
            }
            const tile = try task.tile.reserve(count * task.owner.row_size);
            try task.copyRows(row, count, tile.ptr);
            try tiles.transpose(.{
                .bytes = tile.ptr,
                .stride = task.owner.row_size,
                .lines = count,
                .length = params.columns,
                .width = width,
            }, out, .target, &task.staging);
        }
    };
};

test "every order of four rows is as likely as any other, however the draws are divided" {
    var counts: [256]u32 = @splat(0);
    for (0..24_000) |seed| {
        var order: [4]u32 = .{ 0, 1, 2, 3 };
        draw(&order, 1, 2 * seed);
        draw(order[1..], 3, 2 * seed + 1);
        counts[order[0] << 6 | order[1] << 4 | order[2] << 2 | order[3]] += 1;
    }
    try std.testing.expectEqual(256 - 24, std.mem.count(u32, &counts, &.{0}));
    for (counts) |count| try std.testing.expect(count == 0 or (count > 870 and count < 1130));
}
