//! The writer's calls that node:fs does not make well enough on every system.
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const os = @import("../os/os.zig");
const jobs = @import("../runtime/job.zig");

pub const FileSystemJob = struct {
    job: jobs.Job,
    request: requests.Request,

    pub fn init(request: requests.Request) FileSystemJob {
        return .{ .job = .init(FileSystemJob, 1), .request = request };
    }

    pub fn deinit(_: *FileSystemJob) void {}

    pub fn advance(self: *FileSystemJob) errors.Error!jobs.Next {
        const request = self.request;
        const params = try request.params(abi.FileSystemRequest);
        if (params.action == .sync) {
            try os.sync(os.borrow(params.descriptor));
        } else if (!os.is_windows) {
            return requests.malformed();
        } else if (params.action == .replace) {
            try os.replace(try request.path(params.replacement), try request.path(params.path));
        } else try os.remove(try request.path(params.path));
        return .done;
    }
};
