//! Finds rows in which no value can pass a filter's tests, without decoding a data page. Each job uses one
//! `PruningSource`: statistics, Bloom filters, dictionaries or the page index. A source that is damaged or doubtful
//! rules nothing out.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const Range = @import("../base/ranges.zig").Range;
const requests = @import("../base/request.zig");
const chunk_metadata = @import("../column/chunk_metadata.zig");
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const Workspace = @import("../column/workspace.zig").Workspace;
const bloom = @import("../format/bloom.zig");
const Chunk = @import("../format/chunk.zig").Chunk;
const Footer = @import("../format/footer.zig").Footer;
const Rebaser = @import("../format/legacy_calendar.zig").Rebaser;
const page_index = @import("../format/page_index.zig");
const statistics = @import("../format/statistics.zig");
const thrift = @import("../format/thrift.zig");
const Access = @import("../io/access.zig").Access;
const ReadBuffer = @import("../io/input.zig").ReadBuffer;
const remote_buffers = @import("../io/remote_buffers.zig");
const memory = @import("../memory/memory.zig");
const os = @import("../os/os.zig");
const chunk_finder = @import("../read/chunk_finder.zig");
const File = @import("../read/file.zig").File;
const Matcher = @import("../read/matcher.zig").Matcher;
const jobs = @import("../runtime/job.zig");
const handles = @import("handles.zig");
const ChunkMetadata = chunk_metadata.ChunkMetadata;

/// A dictionary that does not rule its chunk out is read a second time. So one above this size is used only if it is no
/// larger than the data pages that it could save.
const small_dictionary = 64 << 10;
/// A remote Bloom filter up to this size is fetched whole. Of a larger one, the header is fetched first.
const small_bloom_filter = 64 << 10;
const checks_per_task = 8;

/// One test on one column chunk.
const ChunkCheck = struct {
    row_group: u32,
    test_index: u32,
    chunk: ChunkMetadata,
    /// Where the Bloom filter, dictionary page or column index lies in the file.
    range: Range,
    is_all_dictionary: bool,
    /// Further bytes of a remote file that an earlier attempt found missing.
    more: ?Range = null,
};

pub const PruneJob = struct {
    job: jobs.Job,
    request: requests.Request,
    params: *const abi.ReadRequest,
    arena: std.heap.ArenaAllocator = .init(os.allocator),
    file: ?*File = null,
    access: ?Access = null,
    footer: Footer = undefined,
    tests: []const abi.Test = &.{},
    matchers: []Matcher = &.{},
    /// The checks that have not run yet, and those of the current round.
    checks: std.ArrayList(ChunkCheck) = .empty,
    round: std.ArrayList(ChunkCheck) = .empty,
    is_fetching: bool = false,
    /// A bit for each `PruningSource` that some chunk has.
    available: u8 = 0,
    mutex: os.Mutex = .{},
    pruned: std.ArrayList(abi.PrunedRows) = .empty,

    pub fn init(request: requests.Request) errors.Error!PruneJob {
        const params = try request.params(abi.ReadRequest);
        return .{ .job = .init(PruneJob, params.threads), .request = request, .params = params };
    }

    pub fn deinit(self: *PruneJob) void {
        if (self.access) |*access| access.deinit();
        if (self.file) |file| file.release();
        self.pruned.deinit(os.allocator);
        self.checks.deinit(os.allocator);
        self.round.deinit(os.allocator);
        self.arena.deinit();
    }

    pub fn advance(self: *PruneJob) errors.Error!jobs.Next {
        if (self.file == null) try self.listChecks();
        if (!self.is_fetching) try self.startRound();
        if (self.round.items.len == 0) return .done;
        self.is_fetching = !self.is_fetching and self.access.?.remote != null;
        return if (self.is_fetching)
            .needs_bytes
        else
            .{ .tasks = (self.round.items.len + checks_per_task - 1) / checks_per_task };
    }

    /// Takes all the checks into the round. For a remote file, it takes only as many as fit the byte budget.
    fn startRound(self: *PruneJob) errors.Error!void {
        const remote = &self.job.remote;
        remote.fetch_ranges.clearRetainingCapacity();
        self.round.clearRetainingCapacity();
        var size: u64 = 0;
        for (self.checks.items) |check| {
            if (size >= self.params.io.byte_budget) break;
            try self.round.append(os.allocator, check);
            if (self.access.?.remote == null) continue;
            var first = check.range;
            if (self.params.pruning_source == .bloom_filter and first.length() > small_bloom_filter) {
                first.end = first.start + bloom.longest_header;
            }
            for ([_]?Range{
                first,
                check.more,
                if (self.params.pruning_source == .page_index) check.chunk.offset_index else null,
            }) |range| {
                try remote.require(range orelse continue);
                size += range.?.length();
            }
        }
        self.checks.replaceRangeAssumeCapacity(0, self.round.items.len, &.{});
    }

    fn retryLater(self: *PruneJob, check: ChunkCheck, missed: Range) errors.Error!void {
        var again = check;
        const before = check.more orelse missed;
        again.more = .{ .start = @min(before.start, missed.start), .end = @max(before.end, missed.end) };
        self.mutex.lock();
        defer self.mutex.unlock();
        try self.checks.append(os.allocator, again);
    }

    fn listChecks(self: *PruneJob) errors.Error!void {
        const file = try handles.retainFile(self.params.file);
        self.file = file;
        self.footer = try file.footerFor(self.params.footer);
        self.access = try .init(file.source, self.params.io.backend, &self.job.remote);
        self.tests = try self.request.array(abi.Test, self.params.leaves);
        self.matchers = try self.arena.allocator().alloc(Matcher, self.tests.len);
        for (self.matchers, self.tests) |*matcher, each| matcher.* = try .init(self.request, each, self.footer);

        var counters: abi.Counters = .{};
        defer self.job.collect(&counters);
        var finder: chunk_finder.ChunkFinder = .init(file, self.footer, self.params.io.page_size_limit);
        defer finder.deinit(&counters);
        for (try self.request.array(abi.Segment, self.params.segments)) |segment| for (0..self.tests.len) |test_index| {
            self.consultFooter(&finder, segment.row_group, @intCast(test_index)) catch |err| return self.explain(err);
        };
    }

    fn explain(self: *PruneJob, err: errors.Error) error{Raised} {
        return self.file.?.explain(err, self.footer, &self.access.?, self.params.is_footer_borrowed);
    }

    fn consultFooter(
        self: *PruneJob,
        finder: *chunk_finder.ChunkFinder,
        row_group: u32,
        test_index: u32,
    ) errors.Error!void {
        const leaf = self.tests[test_index].leaf;
        const matcher = &self.matchers[test_index];
        const entry = try finder.readEntry(row_group, leaf);
        const chunk = try finder.checkEntry(entry, row_group, leaf);
        const created_by = self.footer.summary.created_by.of(self.footer.thrift);
        if (self.params.pruning_source != .statistics) {
            const range = sourceRange(self.params.pruning_source, entry, chunk, matcher, created_by) orelse return;
            return self.checks.append(os.allocator, .{
                .row_group = row_group,
                .test_index = test_index,
                .chunk = chunk,
                .range = range,
                .is_all_dictionary = entry.is_all_dictionary == true,
            });
        }
        if (entry.statistics.offset != abi.none) {
            var reader: thrift.Reader = .{ .bytes = entry.bytes, .position = entry.statistics.offset };
            if (statistics.Statistics.read(&reader)) |found| {
                if (!matcher.mayPass(found.trusted(matcher.leaf, created_by))) {
                    return self.prune(row_group, test_index, 0, chunk.rows);
                }
            } else |_| {}
        }
        for (std.enums.values(abi.PruningSource)) |pruning_source| {
            if (sourceRange(pruning_source, entry, chunk, matcher, created_by) != null) {
                self.available |= @as(u8, 1) << @intCast(@intFromEnum(pruning_source));
            }
        }
    }

    /// Where the pruning source lies in the file. Null unless the chunk has it and it suits the test.
    fn sourceRange(
        pruning_source: abi.PruningSource,
        entry: Chunk,
        chunk: ChunkMetadata,
        matcher: *const Matcher,
        created_by: []const u8,
    ) ?Range {
        switch (pruning_source) {
            .statistics => return null,
            .bloom_filter => {
                const metadata = entry.metadata;
                if (matcher.points.ends.len == 0) return null;
                if (matcher.leaf.is_legacy_calendar) for (0..matcher.points.ends.len) |i| {
                    if (!Rebaser.init(matcher.leaf).isStoredAsRead(matcher.points.at(i))) return null;
                };
                // Old writers give no length. Then the filter's own header does.
                const length = if (metadata.bloom_filter_length > 0)
                    metadata.bloom_filter_length
                else
                    @as(i64, @intCast(chunk.limit)) -| metadata.bloom_filter_offset;
                return chunk_finder.rangeOf(.{ .offset = metadata.bloom_filter_offset, .length = length }, chunk.limit);
            },
            .dictionary => {
                const range: Range = .{ .start = chunk.start, .end = chunk.data_start };
                const is_worthwhile = chunk.hasDictionary() and
                    range.length() <= @max(small_dictionary, chunk.end - chunk.data_start);
                return if (is_worthwhile and entry.is_all_dictionary != false) range else null;
            },
            .page_index => {
                const is_usable = matcher.kind == .ranges and chunk.offset_index != null and chunk.data_pages != 1 and
                    statistics.isOrderTrusted(matcher.leaf, created_by);
                return if (is_usable) chunk_finder.rangeOf(entry.column_index, chunk.limit) else null;
            },
        }
    }

    fn prune(self: *PruneJob, row_group: u32, test_index: u32, first_row: u64, end_row: u64) errors.Error!void {
        if (first_row == end_row) return;
        self.mutex.lock();
        defer self.mutex.unlock();
        try self.pruned.append(os.allocator, .{
            .row_group = row_group,
            .test_index = test_index,
            .first_row = first_row,
            .rows = end_row - first_row,
        });
    }

    pub fn report(self: *PruneJob, status: *abi.Status) void {
        self.access.?.report(status);
    }

    pub fn output(self: *PruneJob, part: abi.Output) []const u8 {
        return switch (part) {
            .result => @ptrCast(self.pruned.items),
            .summary => std.mem.asBytes(&self.available),
            else => "",
        };
    }

    pub const Task = struct {
        owner: *PruneJob,
        workspace: Workspace,
        read_buffer: ReadBuffer = .{},
        locations: memory.Buffer = .{},
        checks: []const ChunkCheck,

        pub fn begin(owner: *PruneJob, index: usize) errors.Error!*Task {
            const task = try os.allocator.create(Task);
            const rest = owner.round.items[index * checks_per_task ..];
            task.* = .{
                .owner = owner,
                .workspace = .{ .input = .{ .access = &owner.access.? } },
                .checks = rest[0..@min(rest.len, checks_per_task)],
            };
            return task;
        }

        pub fn end(task: *Task) void {
            task.workspace.deinit();
            task.read_buffer.deinit();
            task.locations.release();
            os.allocator.destroy(task);
        }

        pub fn step(task: *Task) errors.Error!bool {
            const owner = task.owner;
            defer owner.job.collect(&task.workspace.input.counters);
            const check = task.checks[0];
            task.checks = task.checks[1..];
            task.runCheck(check) catch |err| {
                const missed = remote_buffers.missed(err) orelse
                    return owner.explain(errors.inChunk(err, check.row_group, owner.tests[check.test_index].leaf));
                try owner.retryLater(check, missed);
            };
            return task.checks.len == 0;
        }

        fn runCheck(task: *Task, check: ChunkCheck) errors.Error!void {
            const matcher = &task.owner.matchers[check.test_index];
            const may_pass = switch (task.owner.params.pruning_source) {
                .statistics => true,
                .bloom_filter => try task.bloomMayHold(check.range, matcher),
                .dictionary => try task.dictionaryMayPass(check, matcher),
                .page_index => return task.prunePages(check, matcher),
            };
            if (!may_pass) try task.owner.prune(check.row_group, check.test_index, 0, check.chunk.rows);
        }

        fn view(task: *Task, offset: u64, length: usize, wanted: usize) errors.Error![]const u8 {
            return (try task.read_buffer.view(&task.workspace.input, offset, length, wanted))[0..length];
        }

        fn bloomMayHold(task: *Task, range: Range, matcher: *const Matcher) errors.Error!bool {
            var header: thrift.Reader = .{
                .bytes = try task.view(range.start, @min(range.length(), bloom.longest_header), 0),
            };
            const size = bloom.readHeader(&header) catch return true;
            if (header.position + size > range.length()) return true;
            const start = range.start + header.position;
            const points = matcher.points;
            // One read costs about as much as copying a page of memory, and one fetch far more.
            const is_worth_reading = if (task.workspace.input.access.remote == null)
                points.ends.len * memory.page_size >= size
            else
                points.ends.len > 2;
            const whole = if (is_worth_reading) try task.view(start, size, 0) else null;
            for (0..points.ends.len) |i| {
                const hash = bloom.hashOf(points.at(i));
                const offset = bloom.blockOffset(hash, size);
                const block = if (whole) |bytes|
                    bytes[offset..]
                else
                    try task.view(start + offset, bloom.block_size, 0);
                if (bloom.mayHold(block[0..bloom.block_size], hash)) return true;
            }
            return false;
        }

        fn dictionaryMayPass(task: *Task, check: ChunkCheck, matcher: *const Matcher) errors.Error!bool {
            const workspace = &task.workspace;
            const reader = try ChunkReader.create(matcher.leaf, check.chunk, task.owner.params.verify_checksums);
            defer reader.destroy();
            reader.pages.read_ahead_limit = check.range.end;
            const first = try reader.pages.next(&workspace.input);
            if (first.header.type != .DICTIONARY_PAGE) return true;
            reader.dictionary.page = first;
            try reader.dictionary.load(&reader.pages, workspace, matcher.leaf);
            const passing = try matcher.matchDictionary(&reader.dictionary, workspace) orelse return true;
            if (std.mem.indexOfScalar(u8, passing, 1) != null) return true;
            // The footer's list of encodings cannot tell PLAIN data pages from the dictionary's own PLAIN.
            // In a remote file each header would be a request.
            if (!check.is_all_dictionary and workspace.input.access.remote != null) return true;
            while (!check.is_all_dictionary and reader.levels_ahead > 0) {
                reader.pages.read_ahead_limit = reader.pages.position + chunk_metadata.header_guess;
                if (!(try reader.nextDataPage(workspace, false)).header.encoding.usesDictionary()) return true;
            }
            return false;
        }

        fn prunePages(task: *Task, check: ChunkCheck, matcher: *const Matcher) errors.Error!void {
            const locations = try check.chunk.readLocations(&task.workspace.input, &task.locations);
            if (locations.len == 0) return;
            var index = page_index.ColumnIndex.init(
                try task.view(check.range.start, check.range.length(), 0),
                locations.len,
            ) catch return;
            var pruned_from: u64 = 0;
            for (locations, 1..) |location, next| {
                if (!matcher.mayPass(index.next() catch return)) continue;
                try task.owner.prune(check.row_group, check.test_index, pruned_from, location.first_row);
                pruned_from = if (next < locations.len) locations[next].first_row else check.chunk.rows;
            }
            try task.owner.prune(check.row_group, check.test_index, pruned_from, check.chunk.rows);
        }
    };
};
