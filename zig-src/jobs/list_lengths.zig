//! Finds how many target columns each list column needs: the length of its first row that has elements.
const std = @import("std");
const abi = @import("../abi.zig");
const fault = @import("../fault.zig");
const handles = @import("../handles.zig");
const Access = @import("../io/access.zig").Access;
const jobs = @import("../io/job.zig");
const os = @import("../io/os.zig");
const supplies = @import("../io/supply.zig");
const ChunkReader = @import("../read/chunk_reader.zig").ChunkReader;
const Finder = @import("../read/extents.zig").Finder;
const lists = @import("../read/lists.zig");
const Extent = @import("../read/pages.zig").Extent;
const selection = @import("../read/selection.zig");
const Workspace = @import("../read/workspace.zig").Workspace;
const requests = @import("../request.zig");

/// The least of a remote chunk that is fetched to find its first list. The read that follows uses it again.
const first_fetch = 256 << 10;

pub const ListLengthsJob = struct {
    job: jobs.Job,
    request: requests.Request,
    arena: std.heap.ArenaAllocator = .init(os.allocator),
    /// For each leaf; 0 where no row has an element.
    lengths: []f64 = &.{},
    visits: []const selection.Visit = &.{},
    /// The leaf and visit being searched. With a remote file, the job stops there for more bytes.
    column: usize = 0,
    visit: usize = 0,

    pub fn init(request: requests.Request) ListLengthsJob {
        return .{ .job = .init(ListLengthsJob, 1), .request = request };
    }

    pub fn deinit(self: *ListLengthsJob) void {
        self.arena.deinit();
    }

    pub fn advance(self: *ListLengthsJob) fault.Error!jobs.Next {
        const head = try self.request.head(abi.ReadRequest);
        const file = try handles.retainFile(head.file);
        defer file.release();
        const footer = try file.footerFor(head.footer);
        var access: Access = try .init(file.source, head.io.backend, &self.job.supply);
        defer access.deinit();
        var workspace: Workspace = .{ .input = .{ .access = &access } };
        defer workspace.deinit();
        defer self.job.collect(&workspace.input.counters);
        var finder: Finder = .init(file, footer, head.io.page_size_limit);
        defer finder.deinit(&workspace.input.counters);

        const leaves = try self.request.array(u32, head.selected);
        if (self.lengths.len == 0) {
            self.visits = try selection.visits(self.arena.allocator(), footer, try self.request.array(abi.Segment, head.segments));
            self.lengths = try self.arena.allocator().alloc(f64, leaves.len);
            @memset(self.lengths, 0);
        }
        while (self.column < leaves.len and !self.job.isStopping()) {
            if (self.lengths[self.column] > 0 or self.visit == self.visits.len) {
                self.column += 1;
                self.visit = 0;
                continue;
            }
            const visit = self.visits[self.visit];
            const leaf = leaves[self.column];
            const extent = finder.findFor(visit, leaf, false) catch |err| return file.explain(err, footer, &access, head.is_footer_borrowed);
            self.lengths[self.column] = @floatFromInt(self.search(footer.leaf(leaf), extent, &workspace, visit, head.verify_checksums) catch |err| {
                const range = supplies.missed(err) orelse return file.explain(fault.inChunk(err, visit.row_group, leaf), footer, &access, head.is_footer_borrowed);
                const doubled = extent.start + @max(first_fetch, 2 * (range.end - extent.start));
                self.job.supply.wants.clearRetainingCapacity();
                try self.job.supply.need(.{ .start = extent.start, .end = @max(range.end, @min(doubled, extent.end)) });
                return .needs_bytes;
            });
            self.visit += 1;
        }
        return .done;
    }

    fn search(self: *const ListLengthsJob, leaf: abi.Node, extent: Extent, workspace: *Workspace, visit: selection.Visit, verify_checksums: bool) fault.Error!u64 {
        const reader = try ChunkReader.create(leaf, extent, verify_checksums);
        defer reader.destroy();
        reader.ignores_values = true;
        if (reader.leaf.max_repetition_level != 1) return requests.malformed();
        for (visit.segments) |segment| if (try lists.firstLength(reader, workspace, segment, &self.job.is_cancelled)) |length| return length;
        return 0;
    }

    pub fn output(self: *ListLengthsJob, part: abi.Output) []const u8 {
        return if (part == .result) @ptrCast(self.lengths) else "";
    }
};
