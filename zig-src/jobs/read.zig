//! The read job: plans the pieces, then decodes them on the pool into a sink.
const std = @import("std");
const abi = @import("../abi.zig");
const fault = @import("../fault.zig");
const Footer = @import("../format/footer.zig").Footer;
const handles = @import("../handles.zig");
const Access = @import("../io/access.zig").Access;
const jobs = @import("../io/job.zig");
const os = @import("../io/os.zig");
const ranges = @import("../io/ranges.zig");
const kernels = @import("../kernels/dispatch.zig");
const ChunkReader = @import("../read/chunk_reader.zig").ChunkReader;
const Finder = @import("../read/extents.zig").Finder;
const files = @import("../read/file.zig");
const Extent = @import("../read/pages.zig").Extent;
const plans = @import("../read/plan.zig");
const selection = @import("../read/selection.zig");
const Workspace = @import("../read/workspace.zig").Workspace;
const requests = @import("../request.zig");

/// The weight of a task. Reading ahead pays only within a task, so then tasks are long.
const grain = 2 << 20;
const read_ahead_grain = 128 << 20;
/// A step goes on until it has read this many rows, so that tiny pages do not each pay for the bookkeeping.
const step_rows = 32 << 10;

pub fn ReadJob(comptime Sink: type) type {
    return struct {
        const Self = @This();

        job: jobs.Job,
        request: requests.Request,
        head: *const abi.ReadRequest,
        arena: std.heap.ArenaAllocator = .init(os.allocator),
        file: ?*files.File = null,
        access: ?Access = null,
        // Set by the first phase.
        footer: Footer = undefined,
        sink: Sink = undefined,
        plan: plans.Plan = undefined,

        pub fn init(request: requests.Request) fault.Error!Self {
            const head = try request.head(abi.ReadRequest);
            var job: jobs.Job = .init(Self, head.threads);
            job.reports_progress = head.reports_progress;
            return .{ .job = job, .request = request, .head = head };
        }

        pub fn deinit(self: *Self) void {
            if (self.access) |*access| access.deinit();
            if (self.file) |file| file.release();
            self.arena.deinit();
        }

        pub fn advance(self: *Self) fault.Error!jobs.Next {
            if (self.file != null) return .done;
            const file = try handles.retainFile(self.head.file);
            self.file = file;
            self.footer = try file.footerFor(self.head.footer);
            self.access = try .init(file.source, self.head.io.backend);
            self.sink = try .init(self.request, self.footer);
            self.makePlan() catch |err| return self.explain(err);
            return .{ .tasks = self.plan.taskCount() };
        }

        fn makePlan(self: *Self) fault.Error!void {
            const arena = self.arena.allocator();
            const visits = try selection.visits(arena, self.footer, try self.request.array(abi.Segment, self.head.segments));
            const columns = self.head.selected.count;
            const extents = try arena.alloc(Extent, visits.len * columns);
            var counters: abi.Counters = .{};
            defer self.job.collect(&counters);
            var finder: Finder = .init(self.file.?, self.footer);
            defer finder.deinit(&counters);
            for (visits, 0..) |visit, i| for (extents[i * columns ..][0..columns], 0..) |*extent, column| {
                extent.* = try finder.find(visit.row_group, self.sink.leafOf(column));
            };
            self.plan = .{ .visits = visits, .extents = extents };
            const bands = try self.sink.bands(arena, self.plan);
            try self.plan.divide(arena, bands, self.job.threads, if (self.readsAhead() or self.advises()) read_ahead_grain else grain);
        }

        fn readsAhead(self: *const Self) bool {
            return self.access.?.bytes == null and (self.access.?.usesRing() or self.head.io.pre_buffer);
        }

        /// O_DIRECT bypasses the page cache, and must leave it as it is.
        fn advises(self: *const Self) bool {
            return self.head.io.prefetch and self.file.?.source.descriptor != null and self.access.?.effectiveBackend() != .io_uring_odirect;
        }

        /// What looks like damage may be the wrong footer. Comparing it with the file's own settles which.
        fn explain(self: *Self, err: fault.Error) error{Fault} {
            const found = fault.describe(err).*;
            if (self.head.is_footer_borrowed and (found.code == .CORRUPT or found.code == .UNSUPPORTED) and !found.blames_index) {
                const is_own = self.file.?.endsWith(self.footer, &self.access.?) catch true;
                if (!is_own) return files.stale("{s}", .{found.message()});
            }
            fault.current = found;
            return error.Fault;
        }

        pub fn report(self: *Self, status: *abi.Status) void {
            self.access.?.report(status);
        }

        pub const Task = struct {
            owner: *Self,
            workspace: Workspace,
            writer: Sink.Writer,
            /// The first of these is being read.
            pieces: []const plans.Piece,
            rows: selection.Cursor = undefined,
            readers: std.ArrayList(*ChunkReader) = .empty,
            byte_ranges: std.ArrayList(ranges.Range) = .empty,

            pub fn begin(owner: *Self, index: usize) fault.Error!*Task {
                const task = try os.allocator.create(Task);
                task.* = .{
                    .owner = owner,
                    .workspace = .{ .input = .{ .access = &owner.access.? } },
                    .writer = .{ .sink = &owner.sink },
                    .pieces = owner.plan.piecesOf(index),
                };
                errdefer task.end();
                if (owner.readsAhead() or owner.advises()) try task.announceRanges();
                try task.openPiece();
                return task;
            }

            pub fn end(task: *Task) void {
                task.closeReaders();
                task.writer.deinit();
                task.workspace.deinit();
                task.readers.deinit(os.allocator);
                task.byte_ranges.deinit(os.allocator);
                os.allocator.destroy(task);
            }

            fn announceRanges(task: *Task) fault.Error!void {
                const owner = task.owner;
                const plan = owner.plan;
                const options = owner.head.io;
                for (task.pieces) |piece| for (plan.bands[piece.band].columns) |column| {
                    const group_rows = owner.footer.row_groups[plan.visits[piece.visit].row_group].rows;
                    try task.byte_ranges.append(os.allocator, plan.likelyRange(piece, column, group_rows));
                };
                const merged = ranges.merge(task.byte_ranges.items, options.hole_size_limit);
                if (owner.advises()) for (merged) |range| ranges.advise(owner.file.?.source.descriptor.?, range, options.range_size_limit);
                if (!owner.readsAhead()) return;
                const input = &task.workspace.input;
                const first = task.pieces[0];
                const columns = plan.bands[first.band].columns;
                input.ahead = try .init(input.access, &input.counters, merged, options, columns.len);
                if (columns.len > 1 and !options.lazy) for (columns) |column| try input.ahead.?.expect(plan.extent(first.visit, column).start);
            }

            fn openPiece(task: *Task) fault.Error!void {
                const owner = task.owner;
                const piece = task.pieces[0];
                const columns = owner.plan.bands[piece.band].columns;
                task.rows = owner.plan.rowsOf(piece);
                try task.readers.ensureTotalCapacity(os.allocator, columns.len);
                for (columns) |column| {
                    const reader = try os.allocator.create(ChunkReader);
                    reader.* = .init(owner.footer.leaf(owner.sink.leafOf(column)), owner.plan.extent(piece.visit, column), owner.head.verify_checksums);
                    reader.counts_from_row = task.rows.previous_end;
                    task.readers.appendAssumeCapacity(reader);
                }
                try task.writer.openPiece(columns, task.readers.items);
            }

            fn closePiece(task: *Task) void {
                const piece = task.pieces[0];
                if (piece.skipped + piece.rows == task.owner.plan.visits[piece.visit].rows) for (task.readers.items) |reader| {
                    task.workspace.input.counters.pages_total += reader.countDataPages(&task.workspace);
                };
                task.writer.closePiece();
                task.closeReaders();
                task.pieces = task.pieces[1..];
            }

            fn closeReaders(task: *Task) void {
                while (task.readers.pop()) |reader| {
                    reader.deinit();
                    os.allocator.destroy(reader);
                }
            }

            pub fn step(task: *Task) fault.Error!bool {
                const counters = &task.workspace.input.counters;
                defer task.owner.job.collect(counters);
                defer kernels.fenceStreams();
                var calls: usize = 0;
                while (counters.rows_done + 64 * calls < step_rows) : (calls += 1) {
                    const rows = task.writer.write(task.readers.items, &task.workspace, task.rows.peek()) catch |err| return task.owner.explain(err);
                    counters.rows_done += rows * task.readers.items.len;
                    task.rows.advance(rows);
                    if (task.rows.left > 0) continue;
                    task.closePiece();
                    if (task.pieces.len == 0) return true;
                    try task.openPiece();
                }
                return false;
            }
        };
    };
}
