//! Opens a source, and reads its footer or checks the caller's against it.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const footers = @import("../format/footer.zig");
const legacy_calendar = @import("../format/legacy_calendar.zig");
const magic = @import("../format/magic.zig");
const palletjack = @import("../format/palletjack.zig");
const Access = @import("../io/access.zig").Access;
const remote_buffers = @import("../io/remote_buffers.zig");
const Source = @import("../io/source.zig").Source;
const os = @import("../os/os.zig");
const chunk_finder = @import("../read/chunk_finder.zig");
const files = @import("../read/file.zig");
const indexes = @import("../read/palletjack_reader.zig");
const jobs = @import("../runtime/job.zig");
const handles = @import("handles.zig");

pub const OpenJob = struct {
    job: jobs.Job,
    request: requests.Request,
    caller: os.ThreadId,
    /// What the caller's descriptor was at the call. By the time the job runs, its number may be another file's.
    identity: ?os.Identity,
    file: ?*files.File = null,
    handle: u32 = 0,
    is_handed_over: bool = false,
    access: ?Access = null,

    pub fn init(request: requests.Request) errors.Error!OpenJob {
        const source = (try request.params(abi.OpenRequest)).source;
        return .{
            .job = .init(OpenJob, 1),
            .request = request,
            .caller = os.currentThread(),
            .identity = if (source.kind == .descriptor)
                (if (os.status(os.borrow(source.number))) |status| status.identity else |_| null)
            else
                null,
        };
    }

    pub fn deinit(self: *OpenJob) void {
        self.close();
        if (!self.is_handed_over) handles.release(self.handle);
    }

    fn close(self: *OpenJob) void {
        if (self.access) |*access| access.deinit();
        if (self.file) |file| file.release();
        self.access = null;
        self.file = null;
    }

    /// A remote file's last bytes say where its footer starts, so the job cannot list its ranges beforehand. It starts
    /// again each time that missing bytes have been fetched.
    pub fn advance(self: *OpenJob) errors.Error!jobs.Next {
        self.open() catch |err| {
            try self.job.remote.require(remote_buffers.missed(err) orelse return err);
            self.close();
            return .needs_bytes;
        };
        return .done;
    }

    fn open(self: *OpenJob) errors.Error!void {
        const params = try self.request.params(abi.OpenRequest);
        const file = try files.File.create(try self.openSource(params.source));
        self.file = file;
        // The footer is copied anyway, so only O_DIRECT, which must spare the page cache, differs from pread here.
        self.access = try .init(
            file.source,
            if (params.backend == .io_uring_odirect) params.backend else .pread,
            &self.job.remote,
        );
        var counters: abi.Counters = .{};
        defer self.job.collect(&counters);

        const length = try self.readTail(&counters);
        if (length > params.footer_size_limit) {
            return errors.raise(
                .LIMIT_EXCEEDED,
                "the footer has {d} bytes, and `limits.footerSize` is {d}; raise that if the file is sound",
                .{ length, params.footer_size_limit },
            );
        }
        if (params.mode == .check) {
            try self.checkGiven(try .fromImage(params.given), length, &counters);
        } else if (params.index.kind == .absent) {
            try self.readFooter(&file.footer, length, &counters);
        } else try self.readIndex(params, length, &counters);
        self.handle = try handles.add(.{ .file = file }, self.caller);
        _ = file.retain();
    }

    fn openSource(self: *OpenJob, spec: abi.SourceSpec) errors.Error!*Source {
        switch (spec.kind) {
            .absent => return requests.malformed(),
            .path => return .fromPath(try self.request.path(spec.path)),
            .descriptor => return .fromDescriptor(os.borrow(spec.number), self.identity),
            .bytes => return .fromBytes(spec.bytes.bytes()),
            .remote => return .fromRemote(spec.size),
            .file => {
                const file = try handles.retainFile(spec.number);
                defer file.release();
                return file.source.retain();
            },
        }
    }

    /// Returns the footer's length.
    fn readTail(self: *OpenJob, counters: *abi.Counters) errors.Error!u32 {
        const access = &self.access.?;
        const size = access.source.size;
        var bytes: [magic.sample_size]u8 = undefined;
        if (size >= magic.magic.len + magic.tail_size) {
            try access.read(size - magic.tail_size, bytes[0..magic.tail_size], counters);
            if (try magic.footerLength(bytes[0..magic.tail_size], size)) |length| return length;
        }
        const start = bytes[0..@min(size, bytes.len)];
        try access.read(0, start, counters);
        return magic.diagnose(start);
    }

    fn readFooter(
        self: *OpenJob,
        footer: *footers.OwnedFooter,
        length: u32,
        counters: *abi.Counters,
    ) errors.Error!void {
        const size = self.file.?.source.size;
        try self.access.?.read(size - magic.tail_size - length, try footer.reserveThrift(length), counters);
        try footer.parse(size, length);
    }

    fn checkGiven(self: *OpenJob, given: footers.Footer, length: u32, counters: *abi.Counters) errors.Error!void {
        const size = self.file.?.source.size;
        if (size != given.summary.file_size) {
            return files.stale("it describes {d} bytes, and this file has {d}", .{ given.summary.file_size, size });
        }
        if (length != given.summary.footer_length) return files.stale("the footers differ in length", .{});
        const bytes = try Source.fromBytes(given.thrift);
        defer bytes.release();
        var access: Access = try .init(bytes, .pread, null);
        var uncounted: abi.Counters = .{};
        const front = if (given.chunk_offsets.len > 0) given.chunk_offsets[0] else length;
        if (try self.contradicts(.{
            .access = &access,
            .counters = &uncounted,
            .start = 0,
            .front = front,
        }, length, counters)) {
            return files.stale("the schemas or row counts differ", .{});
        }
    }

    /// A footer from elsewhere. Its `front` bytes hold the schema and end with the row count.
    const Borrowed = struct { access: *Access, counters: *abi.Counters, start: u64, front: u64 };

    /// Compares both ends of the front with the file's own: two small reads that catch most look-alikes.
    /// Statistics come later in a footer, so files that differ only in their values pass.
    fn contradicts(self: *OpenJob, borrowed: Borrowed, length: u32, counters: *abi.Counters) errors.Error!bool {
        var ours: [512]u8 = undefined;
        var theirs: [ours.len]u8 = undefined;
        const front = @min(borrowed.front, length);
        const count = @min(front, ours.len);
        const offsets = [_]u64{ 0, front - count };
        for (offsets[0..if (front > count) 2 else 1]) |offset| {
            try self.access.?.read(
                self.file.?.source.size - magic.tail_size - length + offset,
                ours[0..count],
                counters,
            );
            try borrowed.access.read(borrowed.start + offset, theirs[0..count], borrowed.counters);
            if (!std.mem.eql(u8, ours[0..count], theirs[0..count])) break;
        } else return false;
        // A footer that is itself damaged says nothing against the borrowed one.
        var own: footers.OwnedFooter = .{};
        defer own.deinit();
        self.readFooter(&own, length, counters) catch |err| return if (errors.describe(err).code == .CORRUPT)
            false
        else
            error.Raised;
        return true;
    }

    fn readIndex(
        self: *OpenJob,
        params: *const abi.OpenRequest,
        length: u32,
        counters: *abi.Counters,
    ) errors.Error!void {
        const file = self.file.?;
        if (params.index.kind != .path and params.index.kind != .bytes) return requests.malformed();
        const source = self.openSource(params.index) catch |err| {
            const cause = errors.describe(err);
            return errors.raise(cause.code, "the index: {s}", .{cause.message()});
        };
        file.index = indexes.Index.open(source, counters) catch |err| {
            source.release();
            return err;
        };
        const index = &file.index.?;
        const indexed_length = index.layout.header.footer_length;
        var reader: indexes.Reader = .init(index);
        defer reader.deinit();
        defer self.job.collect(&reader.input.counters);
        const borrowed: Borrowed = .{
            .access = &index.access,
            .counters = counters,
            .start = index.layout.footer,
            .front = try reader.frontLength(),
        };
        const is_alike = indexed_length == length and !try self.contradicts(borrowed, length, counters);
        if (params.mode == .lazy and is_alike) {
            var builder: footers.FooterBuilder = .{};
            defer builder.deinit();
            try reader.readSchemaAndRowCounts(&builder);
            // The key-value metadata says which calendar dates and timestamps are in.
            const has_dates = for (builder.schema.nodes.items) |node| {
                if (legacy_calendar.canBeLegacy(node)) break true;
            } else false;
            if (params.wants_tail or has_dates) try reader.readTail(&builder, &file.footer);
            return file.footer.summarize(&builder, file.source.size, length);
        }

        var indexed: footers.OwnedFooter = .{};
        defer indexed.deinit();
        try index.access.read(index.layout.footer, try indexed.reserveThrift(indexed_length), counters);
        indexed.parse(file.source.size, length) catch |err| return if (err == error.Raised)
            palletjack.damaged("its footer cannot be read")
        else
            err;
        index.deinit();
        file.index = null;
        if (is_alike) return std.mem.swap(footers.OwnedFooter, &file.footer, &indexed);
        // PalletJack encodes the footer anew, which for some writers changes its bytes. Then the file's own serves, if
        // they agree.
        try self.readFooter(&file.footer, length, counters);
        if (!try describeSameFile(try indexed.view(), try file.footer.view())) {
            return files.stale("the footers differ", .{});
        }
    }

    pub fn report(self: *OpenJob, status: *abi.Status) void {
        self.access.?.report(status);
        status.file = self.handle;
        status.file_version = @enumFromInt(self.file.?.source.version);
        self.is_handed_over = true;
    }

    pub fn output(self: *OpenJob, part: abi.Output) []const u8 {
        const footer = &self.file.?.footer;
        return switch (part) {
            .summary => footer.summary,
            .chunk_offsets => @ptrCast(footer.chunk_offsets),
            .thrift => footer.thrift,
            .key_values => (footer.view() catch return "").summary.key_values.of(footer.thrift),
            else => "",
        };
    }
};

fn describeSameFile(a: footers.Footer, b: footers.Footer) errors.Error!bool {
    if (a.leaves.len != b.leaves.len or a.row_groups.len != b.row_groups.len or !std.mem.eql(u8, a.names, b.names)) {
        return false;
    }
    inline for (.{ "created_by", "key_values" }) |field| {
        if (!std.mem.eql(u8, @field(a.summary, field).of(a.thrift), @field(b.summary, field).of(b.thrift))) {
            return false;
        }
    }
    for (a.row_groups, b.row_groups, 0..) |group_a, group_b, row_group| {
        if (group_a.rows != group_b.rows) return false;
        for (0..a.leaves.len) |leaf| {
            const chunk_a = try chunk_finder.readChunk(a, row_group, leaf);
            const chunk_b = try chunk_finder.readChunk(b, row_group, leaf);
            if (chunk_a.physical_type != chunk_b.physical_type) return false;
            inline for (.{ "codec", "num_values", "total_compressed_size", "data_page_offset" }) |field| {
                if (@field(chunk_a.metadata, field) != @field(chunk_b.metadata, field)) return false;
            }
        }
    }
    return true;
}
