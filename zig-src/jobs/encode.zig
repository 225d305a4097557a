//! Encodes one row group into memory, with a task for each column chunk and for each order that the rows may be in.
//! A store job then takes the chunks over.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const compressors = @import("../codec/compressor.zig");
const Codec = @import("../format/chunk.zig").Codec;
const schema = @import("../format/schema.zig");
const os = @import("../os/os.zig");
const jobs = @import("../runtime/job.zig");
const ChunkWriter = @import("../write/chunk_writer.zig").ChunkWriter;
const EncodedChunk = @import("../write/encoded_chunk.zig").EncodedChunk;
const encoders = @import("../write/encoders.zig");
const SortCheck = @import("../write/sort_check.zig").SortCheck;
const stored = @import("../write/stored.zig");

pub const RowGroup = struct {
    rows: u64 = 0,
    chunks: []EncodedChunk = &.{},
    sorting_columns: []const abi.SortingColumn = &.{},

    pub fn deinit(group: *RowGroup) void {
        for (group.chunks) |*chunk| chunk.deinit();
        os.allocator.free(group.chunks);
        os.allocator.free(group.sorting_columns);
        group.* = .{};
    }
};

pub const EncodeJob = struct {
    job: jobs.Job,
    request: requests.Request,
    params: *const abi.EncodeRequest,
    sources: []const abi.LeafSource = &.{},
    group: RowGroup = .{},
    /// The leaves, largest first, so that the threads finish together.
    order: []u32 = &.{},
    /// Their tasks cut them down to what is true of the rows.
    sort_orders: [][]const abi.SortingColumn = &.{},

    pub fn init(request: requests.Request) errors.Error!EncodeJob {
        const params = try request.params(abi.EncodeRequest);
        var job: jobs.Job = .init(EncodeJob, params.threads);
        // The sooner the first row group is complete, the sooner the disk has work.
        job.is_ordered = true;
        return .{ .job = job, .request = request, .params = params };
    }

    pub fn deinit(self: *EncodeJob) void {
        self.group.deinit();
        os.allocator.free(self.order);
        os.allocator.free(self.sort_orders);
    }

    pub fn advance(self: *EncodeJob) errors.Error!jobs.Next {
        if (self.order.len > 0) {
            var longest: []const abi.SortingColumn = &.{};
            for (self.sort_orders) |columns| if (columns.len > longest.len) {
                longest = columns;
            };
            self.group.sorting_columns = try os.allocator.dupe(abi.SortingColumn, longest);
            return .done;
        }
        const params = self.params;
        self.sources = try self.request.array(abi.LeafSource, params.leaves);
        if (self.sources.len == 0 or params.rows == 0 or params.page_rows == 0 or
            params.first_row +| params.rows > 1 << 53)
        {
            return requests.malformed();
        }
        for (self.sources) |source| {
            const path = try self.request.array(abi.PathNode, source.path);
            var lists: usize = 0;
            for (path) |node| lists += @intFromBool(node.is_list);
            const has_levels = path.len == source.leaf.max_definition_level and
                lists == source.leaf.max_repetition_level and path.len <= schema.max_depth;
            if (!has_levels or !stored.suits(source.leaf, source) or
                !encoders.suits(source.encoding, source.leaf.physical_type))
            {
                return requests.malformed();
            }
        }
        const sort_orders = try self.request.array(abi.Span, params.sort_orders);
        self.sort_orders = try os.allocator.alloc([]const abi.SortingColumn, sort_orders.len);
        for (self.sort_orders, sort_orders) |*columns, span| {
            columns.* = try self.request.array(abi.SortingColumn, span);
            for (columns.*) |column| if (column.leaf >= self.sources.len) return requests.malformed();
        }
        const codec = switch (params.codec) {
            inline else => |known| @field(Codec, @tagName(known)),
        };
        if (!compressors.hasLevel(codec, params.level)) return requests.malformed();
        self.group = .{ .rows = params.rows, .chunks = try os.allocator.alloc(EncodedChunk, self.sources.len) };
        for (self.group.chunks, self.sources) |*chunk, source| {
            chunk.* = .{ .leaf = source.leaf, .codec = codec, .sizes = .init(source.leaf) };
        }
        self.order = try os.allocator.alloc(u32, self.sources.len);
        for (self.order, 0..) |*leaf, i| leaf.* = @intCast(i);
        std.sort.block(u32, self.order, self.sources, isLarger);
        return .{ .tasks = self.order.len + self.sort_orders.len };
    }

    fn isLarger(sources: []const abi.LeafSource, a: u32, b: u32) bool {
        return sources[a].values.length > sources[b].values.length;
    }

    fn chunkWriter(self: *EncodeJob, leaf: u32) errors.Error!ChunkWriter {
        const source = self.sources[leaf];
        const path = try self.request.array(abi.PathNode, source.path);
        var writer = ChunkWriter.init(&self.group.chunks[leaf], self.params, source, path) catch |err|
            return errors.inChunk(err, 0, leaf);
        errdefer writer.deinit();
        if (source.categories.count > 0) {
            const categories = try self.request.array(u8, source.categories);
            const has_dictionary = source.leaf.physical_type == .BYTE_ARRAY and source.dictionary == .always;
            if (!has_dictionary or !try writer.dictionary.addCategories(categories)) return requests.malformed();
        }
        return writer;
    }

    pub const Task = union(enum) {
        chunk: struct { writer: ChunkWriter, leaf: u32 },
        sort_check: SortCheck,

        pub fn begin(owner: *EncodeJob, index: usize) errors.Error!*Task {
            const task = try os.allocator.create(Task);
            errdefer os.allocator.destroy(task);
            if (index < owner.order.len) {
                const leaf = owner.order[index];
                task.* = .{ .chunk = .{ .leaf = leaf, .writer = try owner.chunkWriter(leaf) } };
            } else {
                const columns = &owner.sort_orders[index - owner.order.len];
                task.* = .{ .sort_check = .init(owner.request, owner.params, owner.sources, columns) };
            }
            return task;
        }

        pub fn step(task: *Task) errors.Error!bool {
            return switch (task.*) {
                .chunk => |*chunk| chunk.writer.step() catch |err| errors.inChunk(err, 0, chunk.leaf),
                .sort_check => |*check| check.step(),
            };
        }

        pub fn end(task: *Task) void {
            switch (task.*) {
                .chunk => |*chunk| chunk.writer.deinit(),
                .sort_check => |*check| check.deinit(),
            }
            os.allocator.destroy(task);
        }
    };
};
