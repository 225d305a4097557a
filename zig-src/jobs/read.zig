//! The read job: plans the morsels, then decodes them on the pool into a sink.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const ranges = @import("../base/ranges.zig");
const requests = @import("../base/request.zig");
const chunk_readers = @import("../column/chunk_reader.zig");
const page_reader = @import("../column/page_reader.zig");
const Workspace = @import("../column/workspace.zig").Workspace;
const Footer = @import("../format/footer.zig").Footer;
const Access = @import("../io/access.zig").Access;
const advice = @import("../io/advice.zig");
const Input = @import("../io/input.zig").Input;
const kernels = @import("../kernels/dispatch.zig");
const os = @import("../os/os.zig");
const ChunkLoader = @import("../read/chunk_loader.zig").ChunkLoader;
const files = @import("../read/file.zig");
const io_rounds = @import("../read/io_rounds.zig");
const MatrixSink = @import("../read/matrix_sink.zig").MatrixSink;
const plans = @import("../read/plan.zig");
const row_selection = @import("../read/row_selection.zig");
const SavedReaders = @import("../read/saved_readers.zig").SavedReaders;
const TableSink = @import("../read/table_sink.zig").TableSink;
const TableFiller = @import("../read/table_filler.zig").TableFiller;
const jobs = @import("../runtime/job.zig");
const handles = @import("handles.zig");
const ChunkReader = chunk_readers.ChunkReader;

/// The usual weight of a task, in bytes read and written. Reading ahead works only within a task, so it needs longer
/// ones.
const grain = 8 << 20;
const read_ahead_grain = 128 << 20;
/// A step goes on until it has written about this many bytes, so that tiny pages do not each pay for the bookkeeping.
const step_cost = 128 << 10;
/// The overhead of one call to the filler, expressed in rows.
const call_cost = 256;
/// From this many columns on, readers that outlive their job should hold as little as they can.
const many_columns = 64;

pub const MatrixJob = ReadJob(MatrixSink, MatrixSink.Filler);
pub const TableJob = ReadJob(TableSink, TableFiller);

/// The job has one `Sink`, which knows where the values go. Each task has a `Filler`, which puts them there.
fn ReadJob(comptime Sink: type, comptime Filler: type) type {
    return struct {
        const Self = @This();
        /// Such a sink learns the sizes of some of its buffers from the file, and stops the job to ask for them.
        const asks_for_space = @hasDecl(Sink, "provideBuffers");

        job: jobs.Job,
        request: requests.Request,
        params: *const abi.ReadRequest,
        arena: std.heap.ArenaAllocator = .init(os.allocator),
        file: ?*files.File = null,
        access: ?Access = null,
        // Set by the first phase.
        footer: Footer = undefined,
        sink: Sink = undefined,
        loader: ChunkLoader = undefined,
        plan: plans.MorselPlan = undefined,
        phase: enum {
            planning,
            loading_metadata,
            counting,
            allocating,
            fetching_offset_indexes,
            fetching,
            decoding,
            reallocating,
            finishing,
        } = .planning,
        /// Set while a remote file is decoded. Each morsel is then a task of its own, and is kept in `waiting` while
        /// its bytes are fetched.
        rounds: ?io_rounds.IoRounds = null,
        waiting: []?*Task = &.{},
        /// The readers that the previous batch saved, and those that this one saves for the next.
        resumed: SavedReaders = .{},
        saved: SavedReaders = .{},

        pub fn init(request: requests.Request) errors.Error!Self {
            const params = try request.params(abi.ReadRequest);
            var job: jobs.Job = .init(Self, params.threads);
            job.reports_progress = params.reports_progress;
            var self: Self = .{ .job = job, .request = request, .params = params };
            if (try handles.previousJob(Self, params.previous_job)) |previous| {
                if (previous.params.file != params.file or previous.params.leaves.count != params.leaves.count) {
                    return requests.malformed();
                }
                std.mem.swap(SavedReaders, &self.resumed, &previous.saved);
                self.job.remote.takeOverRanges(&previous.job.remote);
            }
            return self;
        }

        pub fn deinit(self: *Self) void {
            for (self.waiting) |task| if (task) |present| present.destroy();
            if (self.phase != .planning) self.sink.deinit();
            self.resumed.deinit();
            self.saved.deinit();
            if (self.access) |*access| access.deinit();
            if (self.file) |file| file.release();
            self.arena.deinit();
        }

        pub fn advance(self: *Self) errors.Error!jobs.Next {
            switch (self.phase) {
                .planning => return self.start(),
                .loading_metadata => return self.startPlan(),
                .counting => if (asks_for_space) {
                    self.phase = .allocating;
                    return if (self.sink.sumPredictions(self.plan)) .needs_space else self.advance();
                },
                .allocating => return self.startDecoding(),
                .fetching_offset_indexes => {
                    const arena = self.arena.allocator();
                    self.rounds = try .init(
                        arena,
                        &self.plan,
                        &self.resumed,
                        &self.saved,
                        &self.access.?,
                        self.params.io.byte_budget,
                    );
                    self.waiting = try arena.alloc(?*Task, self.plan.morsels.len);
                    @memset(self.waiting, null);
                    self.phase = .decoding;
                    return self.advance();
                },
                .fetching => {
                    self.phase = .decoding;
                    return .{ .tasks = self.rounds.?.count };
                },
                .decoding => if (self.rounds != null and try self.rounds.?.next(&self.job.remote)) {
                    self.phase = .fetching;
                    return .needs_bytes;
                } else if (asks_for_space) {
                    self.rounds = null;
                    self.phase = .reallocating;
                    return if (try self.sink.measure(self.plan)) .needs_space else self.advance();
                },
                .reallocating => if (asks_for_space) {
                    self.phase = .finishing;
                    if (try self.sink.startFinishing(self.plan)) return .{ .tasks = self.plan.taskCount() };
                },
                .finishing => {},
            }
            return .done;
        }

        fn start(self: *Self) errors.Error!jobs.Next {
            const file = try handles.retainFile(self.params.file);
            self.file = file;
            self.footer = try file.footerFor(self.params.footer);
            self.access = try .init(file.source, self.params.io.backend, &self.job.remote);
            self.sink = try .init(self.arena.allocator(), self.request, self.footer);
            self.phase = .loading_metadata;
            const arena = self.arena.allocator();
            const selections = try row_selection.groupSegments(
                arena,
                self.footer,
                try self.request.array(abi.Segment, self.params.segments),
            );
            if (selections.len > 0) try self.resumed.keepFor(arena, selections[0].segments[0]);
            self.loader = .{
                .file = file,
                .footer = self.footer,
                .params = self.params,
                .selections = selections,
                .resumed = &self.resumed,
                .chunks = try ChunkLoader.allocate(arena, selections.len * self.params.leaves.count),
            };
            if (self.loader.partCount() > 1) return .{ .tasks = self.loader.partCount() };
            try self.findChunks(0);
            return self.startPlan();
        }

        fn findChunks(self: *Self, part: usize) errors.Error!void {
            var counters: abi.Counters = .{};
            defer self.job.collect(&counters);
            self.loader.run(part, &self.sink, &counters) catch |err| return self.explain(err);
        }

        fn startPlan(self: *Self) errors.Error!jobs.Next {
            self.makePlan() catch |err| return self.explain(err);
            if (!asks_for_space) return self.startDecoding();
            self.phase = .counting;
            return if (try self.sink.prepare(self.plan, self.mayCount()))
                .{ .tasks = self.plan.taskCount() }
            else
                self.advance();
        }

        /// Counting reads parts of the pages a second time, and from the start of each chunk. That is cheap only for a
        /// whole read through the page cache.
        fn mayCount(self: *const Self) bool {
            if (self.params.keeps_readers or !self.resumed.isEmpty()) return false;
            return self.access.?.remote == null and !self.readsAhead() and !self.advises();
        }

        fn startDecoding(self: *Self) errors.Error!jobs.Next {
            if (asks_for_space) try self.sink.startDecoding(self.plan);
            self.phase = .decoding;
            if (self.access.?.remote == null) return .{ .tasks = self.plan.taskCount() };
            self.phase = .fetching_offset_indexes;
            return if (try io_rounds.requireOffsetIndexes(self.plan, &self.job.remote))
                .needs_bytes
            else
                self.advance();
        }

        fn makePlan(self: *Self) errors.Error!void {
            const arena = self.arena.allocator();
            const selections = self.loader.selections;
            self.plan = .{ .selections = selections, .chunks = self.loader.chunks };
            if (asks_for_space) {
                var input: Input = .{ .access = &self.access.? };
                for (self.loader.chunks) |*chunk| page_reader.checkForLargePages(chunk, &input);
                self.job.collect(&input.counters);
            }
            const column_groups = try self.sink.groupColumns(arena, self.plan);
            if (selections.len > 0 and self.params.keeps_readers) {
                self.saved = try .init(selections[selections.len - 1].row_group, self.params.leaves.count);
            }
            const fits_budget = self.access.?.remote == null or
                io_rounds.allowsDividing(self.plan, self.params.io.byte_budget);
            for (column_groups) |*column_group| {
                column_group.is_divisible = column_group.is_divisible and fits_budget and
                    self.mayDivide(column_group.*);
            }
            try self.plan.divide(arena, column_groups, self.job.threads, self.taskWeight());
        }

        fn mayDivide(self: *const Self, column_group: plans.ColumnGroup) bool {
            const is_chained = self.params.keeps_readers or !self.resumed.isEmpty();
            if (self.access.?.remote != null) return !is_chained;
            if (!self.params.keeps_readers) return true;
            return asks_for_space and self.resumed.allowsDividing(self.plan, column_group.columns[0]);
        }

        fn taskWeight(self: *const Self) u64 {
            if (self.access.?.remote != null) return 0;
            return if (self.readsAhead() or self.advises()) read_ahead_grain else grain;
        }

        /// Whether this job is one of a chain that keeps many readers open. Only matrix jobs count, because each reads
        /// enough rows to be worth a system call for each column.
        fn keepsManyReaders(self: *const Self) bool {
            return !asks_for_space and (self.params.keeps_readers or self.params.previous_job != 0) and
                self.params.leaves.count >= many_columns;
        }

        fn savesReadersOf(self: *const Self, morsel: plans.Morsel) bool {
            return self.params.keeps_readers and morsel.selection == self.plan.selections.len - 1;
        }

        fn readsAhead(self: *const Self) bool {
            return self.access.?.bytes == null and self.access.?.remote == null and
                (self.access.?.usesRing() or self.access.?.isDirect() or self.params.io.pre_buffer);
        }

        /// O_DIRECT bypasses the page cache, and must leave it as it is.
        fn advises(self: *const Self) bool {
            return self.params.io.prefetch and self.file.?.source.descriptor != null and
                !self.access.?.isDirect();
        }

        fn explain(self: *Self, err: errors.Error) error{Raised} {
            return self.file.?.explain(err, self.footer, &self.access.?, self.params.is_footer_borrowed);
        }

        pub fn report(self: *Self, status: *abi.Status) void {
            self.access.?.report(status);
        }

        pub fn output(self: *Self, part: abi.Output) []const u8 {
            return if (asks_for_space and part == .result) @ptrCast(self.sink.sizes) else "";
        }

        pub fn provideBuffers(self: *Self, regions: []align(1) const abi.Region) void {
            if (asks_for_space) self.sink.provideBuffers(regions);
        }

        pub const Task = struct {
            owner: *Self,
            workspace: Workspace,
            filler: Filler,
            index: usize,
            /// The first of these is being read.
            morsels: []const plans.Morsel,
            rows: row_selection.Cursor = undefined,
            readers: std.ArrayList(*ChunkReader) = .empty,
            byte_ranges: std.ArrayList(ranges.Range) = .empty,

            pub fn begin(owner: *Self, position: usize) errors.Error!*Task {
                const index = if (owner.rounds) |rounds| rounds.pending[position] else position;
                if (owner.rounds != null) if (owner.waiting[index]) |task| return task.continueTask(index);
                const task = try os.allocator.create(Task);
                task.* = .{
                    .owner = owner,
                    .workspace = .{ .input = .{ .access = &owner.access.? } },
                    .filler = .{ .sink = &owner.sink },
                    .index = index,
                    .morsels = if (owner.phase == .loading_metadata) &.{} else owner.plan.morselsOf(index),
                };
                errdefer task.destroy();
                if (owner.phase == .loading_metadata or owner.phase == .finishing) return task;
                if (owner.readsAhead() or owner.advises()) try task.announceRanges();
                try task.openMorsel();
                return task;
            }

            fn continueTask(task: *Task, index: usize) *Task {
                task.owner.waiting[index] = null;
                task.owner.rounds.?.waiting[index] = &.{};
                for (task.readers.items) |reader| reader.pages.awaited = null;
                return task;
            }

            pub fn end(task: *Task) void {
                if (task.morsels.len == 0 or !chunk_readers.anyIsWaiting(task.readers.items)) return task.destroy();
                const index = task.owner.plan.indexOf(&task.morsels[0]);
                task.owner.waiting[index] = task;
                task.owner.rounds.?.waiting[index] = task.readers.items;
                // Thousands of columns may wait at once.
                task.workspace.releaseScratch();
            }

            fn destroy(task: *Task) void {
                task.keepReaders(0);
                task.filler.deinit();
                task.workspace.deinit();
                task.readers.deinit(os.allocator);
                task.byte_ranges.deinit(os.allocator);
                os.allocator.destroy(task);
            }

            fn announceRanges(task: *Task) errors.Error!void {
                const owner = task.owner;
                const plan = owner.plan;
                const options = owner.params.io;
                for (task.morsels) |morsel| for (plan.column_groups[morsel.column_group].columns) |column| {
                    try plan.rowsOf(morsel).addLikelyRanges(
                        plan.chunkAt(morsel.selection, column),
                        os.allocator,
                        &task.byte_ranges,
                    );
                };
                const merged = ranges.merge(task.byte_ranges.items, options.hole_size_limit);
                if (owner.advises()) {
                    for (merged) |range| {
                        advice.advise(owner.file.?.source.descriptor.?, range, options.range_size_limit);
                    }
                }
                if (!owner.readsAhead()) return;
                const input = &task.workspace.input;
                const first = task.morsels[0];
                const columns = plan.column_groups[first.column_group].columns;
                input.ahead = try .init(input.access, &input.counters, merged, options, columns.len);
                if (columns.len > 1 and !options.lazy) {
                    for (columns) |column| try input.ahead.?.expect(plan.chunkAt(first.selection, column).start);
                }
            }

            fn openMorsel(task: *Task) errors.Error!void {
                const owner = task.owner;
                const morsel = task.morsels[0];
                const columns = owner.plan.column_groups[morsel.column_group].columns;
                task.rows = owner.plan.rowsOf(morsel);
                task.workspace.input.is_unbuffered = owner.keepsManyReaders() and task.rows.segments.len == 1;
                // A lone reader waits for bytes only between pages. One of several can be suspended within a page.
                task.workspace.input.borrows_fetched = columns.len == 1 and !owner.savesReadersOf(morsel);
                task.keepReaders(columns.len);
                try task.readers.ensureTotalCapacity(os.allocator, columns.len);
                const resumes = morsel.selection == 0 and morsel.skipped == 0;
                if (resumes) owner.resumed.prefetch(columns);
                for (columns, 0..) |column, i| {
                    if (if (resumes) owner.resumed.take(column) else null) |reader| {
                        task.keepReaders(i);
                        task.readers.appendAssumeCapacity(reader);
                    } else {
                        const leaf = owner.footer.leaf(owner.sink.leafOf(column));
                        const chunk = owner.plan.chunkAt(morsel.selection, column);
                        const verifies = owner.params.verify_checksums and owner.phase != .counting;
                        if (i < task.readers.items.len) {
                            task.readers.items[i].restart(leaf, chunk);
                        } else task.readers.appendAssumeCapacity(try ChunkReader.create(leaf, chunk, verifies));
                    }
                    if (morsel.selection == 0 and
                        morsel.skipped > 0) if (owner.resumed.checkpoint(column)) |checkpoint|
                    {
                        task.readers.items[i].resumeAt(checkpoint);
                    };
                    task.readers.items[i].counts_from_row = task.rows.previous_end;
                }
                try task.filler.openMorsel(owner.plan, &task.morsels[0], task.readers.items);
            }

            fn closeMorsel(task: *Task) void {
                const owner = task.owner;
                const morsel = task.morsels[0];
                const counters = &task.workspace.input.counters;
                defer task.morsels = task.morsels[1..];
                if (owner.phase == .counting) return;
                if (asks_for_space) task.filler.closeMorsel();
                if (morsel.skipped + morsel.rows < owner.plan.selections[morsel.selection].rows) return;
                if (owner.savesReadersOf(morsel)) {
                    for (owner.plan.column_groups[morsel.column_group].columns, task.readers.items) |column, reader| {
                        counters.pages_total += @max(reader.pages.chunk.data_pages, reader.data_pages_seen);
                        owner.saved.readers[column] = reader;
                    }
                    task.readers.clearRetainingCapacity();
                } else {
                    for (task.readers.items) |reader| counters.pages_total += reader.countDataPages(&task.workspace);
                }
            }

            fn keepReaders(task: *Task, count: usize) void {
                while (task.readers.items.len > count) task.readers.pop().?.destroy();
            }

            pub fn step(task: *Task) errors.Error!bool {
                if (task.owner.phase == .loading_metadata) {
                    try task.owner.findChunks(task.index);
                    return true;
                }
                const counters = &task.workspace.input.counters;
                defer task.owner.job.collect(counters);
                // Counting reads bytes, but the rows and pages are those that decoding reports.
                defer if (task.owner.phase == .counting) {
                    counters.* = .{ .bytes_read = counters.bytes_read, .requests = counters.requests };
                };
                defer kernels.fenceStreams();
                if (asks_for_space and task.owner.phase == .finishing) {
                    task.owner.sink.finish(task.owner.plan, &task.morsels[0]);
                    task.morsels = task.morsels[1..];
                    return task.morsels.len == 0;
                }
                var cost: u64 = 0;
                while (cost < step_cost) {
                    const rows = task.filler.write(task.readers.items, &task.workspace, task.rows.peek()) catch |err| {
                        // A filler of several columns handles waiting readers itself, so its errors are always real.
                        if (task.readers.items.len == 1 and task.readers.items[0].isWaiting()) return true;
                        task.owner.plan.selections[task.morsels[0].selection].unmask(&errors.describe(err).location);
                        return task.owner.explain(error.Raised);
                    };
                    if (rows == 0 and chunk_readers.anyIsWaiting(task.readers.items)) return true;
                    counters.rows_done += rows * task.readers.items.len;
                    cost +|= (rows + call_cost) *| task.owner.plan.column_groups[task.morsels[0].column_group].row_size;
                    task.rows.advance(rows);
                    if (task.rows.left > 0) continue;
                    task.closeMorsel();
                    if (task.morsels.len == 0) return true;
                    try task.openMorsel();
                }
                return false;
            }
        };
    };
}
