//! Appends an encoded row group to a file, or ends the file. Each job takes over the file's metadata from the one
//! before it.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const magic = @import("../format/magic.zig");
const Bytes = @import("../memory/bytes.zig").Bytes;
const os = @import("../os/os.zig");
const jobs = @import("../runtime/job.zig");
const Description = @import("../write/description.zig").Description;
const FileMetadataBuilder = @import("../write/file_metadata.zig").FileMetadataBuilder;
const encoding = @import("encode.zig");
const handles = @import("handles.zig");

/// A step writes about this much and starts its write-back, so that little is left for the final sync.
const step_size = 2 << 20;
/// Smaller parts are joined, to save system calls.
const smallest_alone = 64 << 10;

pub const StoreJob = struct {
    job: jobs.Job,
    request: requests.Request,
    params: *const abi.StoreRequest,
    file_metadata: FileMetadataBuilder = .{},
    group: encoding.RowGroup = .{},
    footer: Bytes = .{},
    parts: std.ArrayList([]const u8) = .empty,
    /// The parts still to be written, and where they go.
    left: [][]const u8 = &.{},
    offset: u64 = 0,
    /// Without a descriptor, all the parts.
    joined: Bytes = .{},
    size: f64 = 0,

    pub fn init(request: requests.Request) errors.Error!StoreJob {
        var self: StoreJob = .{
            .job = .init(StoreJob, 1),
            .request = request,
            .params = try request.params(abi.StoreRequest),
        };
        const previous = try handles.previousJob(StoreJob, self.params.previous_job);
        if (try handles.previousJob(encoding.EncodeJob, self.params.encode_job)) |encoder| {
            std.mem.swap(encoding.RowGroup, &self.group, &encoder.group);
        }
        if (previous) |job| std.mem.swap(FileMetadataBuilder, &self.file_metadata, &job.file_metadata);
        return self;
    }

    pub fn deinit(self: *StoreJob) void {
        self.file_metadata.deinit();
        self.group.deinit();
        self.footer.deinit();
        self.joined.deinit();
        self.parts.deinit(os.allocator);
    }

    pub fn advance(self: *StoreJob) errors.Error!jobs.Next {
        if (self.parts.items.len == 0) {
            try self.listParts();
            if (self.params.descriptor != abi.none) return .{ .tasks = 1 };
            for (self.parts.items) |part| try self.joined.append(part);
        } else {
            self.joined.deinit();
            if (self.params.encode_job == 0) try os.sync(os.borrow(self.params.descriptor));
        }
        self.group.deinit();
        return .done;
    }

    fn listParts(self: *StoreJob) errors.Error!void {
        const description: Description = try .init(self.request);
        const file_metadata = &self.file_metadata;
        const chunks = self.group.chunks;
        const leaves = description.leaves.len;
        if (file_metadata.chunks.items.len != file_metadata.groups.items.len * leaves or
            (self.params.encode_job != 0 and chunks.len != leaves))
        {
            return requests.malformed();
        }
        try self.parts.ensureTotalCapacity(os.allocator, 4);
        self.offset = file_metadata.size;
        if (file_metadata.size == 0) {
            self.parts.appendAssumeCapacity(magic.magic);
            file_metadata.size = magic.magic.len;
        }
        if (self.params.encode_job == 0) {
            try file_metadata.finish(description, &self.footer);
            self.parts.appendSliceAssumeCapacity(&.{
                file_metadata.column_indexes.items(),
                file_metadata.offset_indexes.items(),
                self.footer.items(),
            });
        } else try file_metadata.addRowGroup(description, chunks, self.group.rows, self.group.sorting_columns);
        for (chunks) |chunk| for ([_][]Bytes{ chunk.dictionary.list.items, chunk.pages.list.items }) |buffers| {
            for (buffers) |bytes| try self.parts.append(os.allocator, bytes.items());
        };
        for (chunks) |chunk| try self.parts.append(os.allocator, chunk.bloom_filter.items());
        self.left = self.parts.items;
        self.size = @floatFromInt(file_metadata.size);
    }

    /// The summary is the file's size so far.
    pub fn output(self: *StoreJob, part: abi.Output) []const u8 {
        return switch (part) {
            .result => self.joined.items(),
            .summary => std.mem.asBytes(&self.size),
            else => "",
        };
    }

    /// The job has one task, and is its state.
    pub const Task = struct {
        pub fn begin(owner: *StoreJob, _: usize) errors.Error!*StoreJob {
            return owner;
        }

        pub fn step(self: *StoreJob) errors.Error!bool {
            self.joined.length = 0;
            while (self.left.len > 0 and self.left[0].len < smallest_alone and
                self.joined.length < step_size) : (self.left = self.left[1..])
            {
                try self.joined.append(self.left[0]);
            }
            var bytes: []const u8 = self.joined.items();
            if (bytes.len == 0 and self.left.len > 0) {
                bytes = self.left[0][0..@min(step_size, self.left[0].len)];
                self.left[0] = self.left[0][bytes.len..];
            }
            const descriptor = os.borrow(self.params.descriptor);
            try os.writeAt(descriptor, self.offset, bytes);
            const before = self.offset / step_size * step_size;
            self.offset += bytes.len;
            const whole = self.offset / step_size * step_size;
            if (whole > before) os.beginSync(descriptor, before, whole - before);
            return self.left.len == 0;
        }

        pub fn end(_: *StoreJob) void {}
    };
};
