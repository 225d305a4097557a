//! Finds how many target columns each list column needs: at each depth, the length of its first list that has
//! elements.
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
const list_shape = @import("../read/list_shape.zig");
const row_selection = @import("../read/row_selection.zig");
const jobs = @import("../runtime/job.zig");
const handles = @import("handles.zig");

/// The least of a remote chunk that is fetched to find its first list. The read that follows uses it again.
const first_fetch = 256 << 10;

/// The search for the first list in one column chunk. With a remote file, it stops for more bytes.
const Search = struct {
    reader: *ChunkReader,
    segments: []const abi.Segment,
    dimensions: []list_shape.Dimension,

    fn goOn(search: *Search, workspace: *Workspace, is_cancelled: *const std.atomic.Value(bool)) errors.Error!bool {
        while (search.segments.len > 0) : (search.segments = search.segments[1..]) {
            if (try list_shape.measure(search.reader, workspace, search.segments[0], search.dimensions, is_cancelled)) {
                return true;
            }
        }
        return false;
    }

    /// The bytes whose absence stopped the search. Null where it cannot go on with them: a reader that has stepped over
    /// a page and then failed to open it would leave that page out.
    fn awaitedRange(search: Search, err: errors.Error) ?Range {
        const reader = search.reader;
        const needs_index = reader.pages.chunk.mask != null and !reader.row_mask.has_started;
        return if (reader.isWaiting() or needs_index) remote_buffers.missed(err) else null;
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
    /// For each leaf, a count and then that many lengths, one for each level of nested lists. The count is 0 if no
    /// selected row has a value to measure.
    lengths: std.ArrayList(u32) = .empty,
    is_started: bool = false,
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
        if (!self.is_started) {
            self.selections = try row_selection.groupSegments(
                self.arena.allocator(),
                footer,
                try self.request.array(abi.Segment, params.segments),
            );
            self.is_started = true;
        }
        while (self.column < leaves.len and !self.job.isStopping()) {
            if (self.selection == self.selections.len) {
                try self.endColumn(&.{});
                continue;
            }
            const selection = self.selections[self.selection];
            const leaf = leaves[self.column];
            if (self.search == null) {
                const chunk = finder.findFor(selection, leaf, params.uses_page_index) catch |err| {
                    return file.explain(err, footer, &access, params.is_footer_borrowed);
                };
                if (footer.leaf(leaf).max_repetition_level == 0) return requests.malformed();
                const dimensions = try list_shape.dimensionsOf(self.arena.allocator(), footer, leaf);
                self.search = .{
                    .reader = try ChunkReader.create(footer.leaf(leaf), chunk, params.verify_checksums),
                    .segments = selection.segments,
                    .dimensions = dimensions,
                };
                self.search.?.reader.ignores_values = true;
            }
            const is_found = self.search.?.goOn(&workspace, &self.job.is_cancelled) catch |err| {
                const range = self.search.?.awaitedRange(err) orelse return file.explain(
                    errors.inChunk(err, selection.row_group, leaf),
                    footer,
                    &access,
                    params.is_footer_borrowed,
                );
                self.job.remote.fetch_ranges.clearRetainingCapacity();
                try self.search.?.requestBytes(range, params.io.byte_budget, &self.job.remote);
                return .needs_bytes;
            };
            self.selection += 1;
            if (is_found) try self.endColumn(self.search.?.dimensions);
            self.endSearch();
        }
        return .done;
    }

    fn endColumn(self: *ListLengthsJob, dimensions: []const list_shape.Dimension) errors.Error!void {
        try self.lengths.append(self.arena.allocator(), @intCast(dimensions.len));
        for (dimensions) |dimension| try self.lengths.append(self.arena.allocator(), dimension.length);
        self.column += 1;
        self.selection = 0;
    }

    fn endSearch(self: *ListLengthsJob) void {
        if (self.search) |search| search.reader.destroy();
        self.search = null;
    }

    pub fn output(self: *ListLengthsJob, part: abi.Output) []const u8 {
        return if (part == .result) @ptrCast(self.lengths.items) else "";
    }
};
