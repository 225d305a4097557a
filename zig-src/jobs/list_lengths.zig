//! Finds how many target columns each list column needs: the length of its first row that has elements.
const std = @import("std");
const abi = @import("../abi.zig");
const fault = @import("../fault.zig");
const handles = @import("../handles.zig");
const Access = @import("../io/access.zig").Access;
const jobs = @import("../io/job.zig");
const os = @import("../io/os.zig");
const ChunkReader = @import("../read/chunk_reader.zig").ChunkReader;
const Finder = @import("../read/extents.zig").Finder;
const lists = @import("../read/lists.zig");
const selection = @import("../read/selection.zig");
const Workspace = @import("../read/workspace.zig").Workspace;
const requests = @import("../request.zig");

pub const ListLengthsJob = struct {
    job: jobs.Job,
    request: requests.Request,
    arena: std.heap.ArenaAllocator = .init(os.allocator),
    /// For each leaf; 0 where no row has an element.
    lengths: []f64 = &.{},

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
        var access: Access = try .init(file.source, head.io.backend);
        defer access.deinit();
        var workspace: Workspace = .{ .input = .{ .access = &access } };
        defer workspace.deinit();
        defer self.job.collect(&workspace.input.counters);
        var finder: Finder = .init(file, footer);
        defer finder.deinit(&workspace.input.counters);

        const visits = try selection.visits(self.arena.allocator(), footer, try self.request.array(abi.Segment, head.segments));
        const leaves = try self.request.array(u32, head.selected);
        self.lengths = try self.arena.allocator().alloc(f64, leaves.len);
        for (self.lengths, leaves) |*length, leaf| {
            length.* = 0;
            for (visits) |visit| {
                if (length.* > 0 or self.job.isStopping()) break;
                length.* = @floatFromInt(self.search(&finder, &workspace, visit, leaf, head.verify_checksums) catch |err| {
                    return file.explain(fault.inChunk(err, visit.row_group, leaf), footer, &access, head.is_footer_borrowed);
                });
            }
        }
        return .done;
    }

    fn search(self: *const ListLengthsJob, finder: *Finder, workspace: *Workspace, visit: selection.Visit, leaf: u32, verify_checksums: bool) fault.Error!u64 {
        const extent = try finder.findFor(visit, leaf, false);
        const reader = try ChunkReader.create(finder.footer.leaf(leaf), extent, verify_checksums);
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
