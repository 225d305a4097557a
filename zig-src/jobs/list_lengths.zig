//! Finds how many target columns each list column needs: the length of its first row that has elements.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const Range = @import("../base/ranges.zig").Range;
const requests = @import("../base/request.zig");
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const Workspace = @import("../column/workspace.zig").Workspace;
const Access = @import("../io/access.zig").Access;
const remote_buffers = @import("../io/remote_buffers.zig");
const os = @import("../os/os.zig");
const ChunkFinder = @import("../read/chunk_finder.zig").ChunkFinder;
const lists = @import("../read/lists.zig");
const row_selection = @import("../read/row_selection.zig");
const jobs = @import("../runtime/job.zig");
const handles = @import("handles.zig");

/// The least of a remote chunk that is fetched to find its first list. The read that follows uses it again.
const first_fetch = 256 << 10;

/// The search for the first list in one column chunk. With a remote file, it stops for more bytes.
const Search = struct {
    reader: *ChunkReader,
    segments: []const abi.Segment,
    length: u64 = 0,

    fn goOn(search: *Search, workspace: *Workspace, is_cancelled: *const std.atomic.Value(bool)) errors.Error!u64 {
        while (search.segments.len > 0) : (search.segments = search.segments[1..]) {
            const found = try lists.firstLength(
                search.reader,
                workspace,
                search.segments[0],
                &search.length,
                is_cancelled,
            );
            if (found) |length| return length;
        }
        return 0;
    }

    /// Where no index says which page is next, what has been fetched doubles each time, as far as the budget allows.
    fn requestBytes(
        search: Search,
        missed: Range,
        budget: u64,
        remote: *remote_buffers.RemoteBuffers,
    ) errors.Error!void {
        const chunk = search.reader.pages.chunk;
        if (chunk.offset_index) |index| {
            try remote.require(index);
            return remote.require(missed);
        }
        const more = @min(@max(first_fetch, missed.end -| chunk.start), budget / 2);
        try remote.require(.{ .start = missed.start, .end = @max(missed.end, @min(missed.start + more, chunk.end)) });
    }
};

pub const ListLengthsJob = struct {
    job: jobs.Job,
    request: requests.Request,
    arena: std.heap.ArenaAllocator = .init(os.allocator),
    /// For each leaf; 0 where no row has an element.
    lengths: []f64 = &.{},
    selections: []const row_selection.RowGroupSelection = &.{},
    /// The leaf and selection being searched.
    column: usize = 0,
    selection: usize = 0,
    search: ?Search = null,

    pub fn init(request: requests.Request) ListLengthsJob {
        return .{ .job = .init(ListLengthsJob, 1), .request = request };
    }

    pub fn deinit(self: *ListLengthsJob) void {
        self.endSearch();
        self.arena.deinit();
    }

    pub fn advance(self: *ListLengthsJob) errors.Error!jobs.Next {
        const params = try self.request.params(abi.ReadRequest);
        const file = try handles.retainFile(params.file);
        defer file.release();
        const footer = try file.footerFor(params.footer);
        var access: Access = try .init(file.source, params.io.backend, &self.job.remote);
        defer access.deinit();
        var workspace: Workspace = .{ .input = .{ .access = &access } };
        defer workspace.deinit();
        defer self.job.collect(&workspace.input.counters);
        var finder: ChunkFinder = .init(file, footer, params.io.page_size_limit);
        defer finder.deinit(&workspace.input.counters);

        const leaves = try self.request.array(u32, params.leaves);
        if (self.lengths.len == 0) {
            self.selections = try row_selection.groupSegments(
                self.arena.allocator(),
                footer,
                try self.request.array(abi.Segment, params.segments),
            );
            self.lengths = try self.arena.allocator().alloc(f64, leaves.len);
            @memset(self.lengths, 0);
        }
        while (self.column < leaves.len and !self.job.isStopping()) {
            if (self.lengths[self.column] > 0 or self.selection == self.selections.len) {
                self.column += 1;
                self.selection = 0;
                continue;
            }
            const selection = self.selections[self.selection];
            const leaf = leaves[self.column];
            if (self.search == null) {
                const chunk = finder.findFor(selection, leaf, params.uses_page_index) catch |err| {
                    return file.explain(err, footer, &access, params.is_footer_borrowed);
                };
                if (footer.leaf(leaf).max_repetition_level != 1) return requests.malformed();
                self.search = .{
                    .reader = try ChunkReader.create(footer.leaf(leaf), chunk, params.verify_checksums),
                    .segments = selection.segments,
                };
                self.search.?.reader.ignores_values = true;
            }
            self.lengths[self.column] = @floatFromInt(self.search.?.goOn(
                &workspace,
                &self.job.is_cancelled,
            ) catch |err| {
                const range = remote_buffers.missed(err) orelse return file.explain(
                    errors.inChunk(err, selection.row_group, leaf),
                    footer,
                    &access,
                    params.is_footer_borrowed,
                );
                self.job.remote.fetch_ranges.clearRetainingCapacity();
                try self.search.?.requestBytes(range, params.io.byte_budget, &self.job.remote);
                return .needs_bytes;
            });
            self.endSearch();
            self.selection += 1;
        }
        return .done;
    }

    fn endSearch(self: *ListLengthsJob) void {
        if (self.search) |search| search.reader.destroy();
        self.search = null;
    }

    pub fn output(self: *ListLengthsJob, part: abi.Output) []const u8 {
        return if (part == .result) @ptrCast(self.lengths) else "";
    }
};
