//! Builds a file's PalletJack index.
const abi = @import("../abi.zig");
const fault = @import("../fault.zig");
const palletjack = @import("../format/palletjack.zig");
const handles = @import("../handles.zig");
const jobs = @import("../io/job.zig");
const memory = @import("../io/memory.zig");
const requests = @import("../request.zig");

pub const IndexJob = struct {
    job: jobs.Job,
    request: requests.Request,
    buffer: memory.Buffer = .{},
    index: []const u8 = "",

    pub fn init(request: requests.Request) IndexJob {
        return .{ .job = .init(IndexJob, 1), .request = request };
    }

    pub fn deinit(self: *IndexJob) void {
        self.buffer.release();
    }

    pub fn advance(self: *IndexJob) fault.Error!jobs.Next {
        const head = try self.request.head(abi.IndexRequest);
        const file = try handles.retainFile(head.file);
        defer file.release();
        self.index = try palletjack.build(try file.footerFor(head.footer), &self.buffer);
        return .done;
    }

    pub fn output(self: *IndexJob, part: abi.Output) []const u8 {
        return if (part == .index) self.index else "";
    }
};
