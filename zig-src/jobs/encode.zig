//! Encodes one row group into memory, a column chunk to a task. A store job then takes the chunks over.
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
const stored = @import("../write/stored.zig");

pub const RowGroup = struct {
    rows: u64 = 0,
    chunks: []EncodedChunk = &.{},

    pub fn deinit(group: *RowGroup) void {
        for (group.chunks) |*chunk| chunk.deinit();
        os.allocator.free(group.chunks);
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
    }

    pub fn advance(self: *EncodeJob) errors.Error!jobs.Next {
        if (self.order.len > 0) return .done;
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
        const codec = switch (params.codec) {
            inline else => |known| @field(Codec, @tagName(known)),
        };
        if (!compressors.hasLevel(codec, params.level)) return requests.malformed();
        self.group = .{ .rows = params.rows, .chunks = try os.allocator.alloc(EncodedChunk, self.sources.len) };
        for (self.group.chunks, self.sources) |*chunk, source| chunk.* = .{ .leaf = source.leaf, .codec = codec };
        self.order = try os.allocator.alloc(u32, self.sources.len);
        for (self.order, 0..) |*leaf, i| leaf.* = @intCast(i);
        std.sort.block(u32, self.order, self.sources, isLarger);
        return .{ .tasks = self.order.len };
    }

    fn isLarger(sources: []const abi.LeafSource, a: u32, b: u32) bool {
        return sources[a].values.length > sources[b].values.length;
    }

    pub const Task = struct {
        writer: ChunkWriter,
        leaf: u32,

        pub fn begin(owner: *EncodeJob, index: usize) errors.Error!*Task {
            const leaf = owner.order[index];
            const source = owner.sources[leaf];
            const task = try os.allocator.create(Task);
            errdefer os.allocator.destroy(task);
            const path = try owner.request.array(abi.PathNode, source.path);
            task.* = .{
                .leaf = leaf,
                .writer = ChunkWriter.init(&owner.group.chunks[leaf], owner.params, source, path) catch |err|
                    return errors.inChunk(err, 0, leaf),
            };
            errdefer task.writer.deinit();
            if (source.categories.count > 0) {
                const categories = try owner.request.array(u8, source.categories);
                const has_dictionary = source.leaf.physical_type == .BYTE_ARRAY and source.dictionary == .always;
                if (!has_dictionary or !try task.writer.dictionary.addCategories(categories)) {
                    return requests.malformed();
                }
            }
            return task;
        }

        pub fn step(task: *Task) errors.Error!bool {
            return task.writer.step() catch |err| errors.inChunk(err, 0, task.leaf);
        }

        pub fn end(task: *Task) void {
            task.writer.deinit();
            os.allocator.destroy(task);
        }
    };
};
