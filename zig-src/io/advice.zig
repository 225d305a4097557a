//! Tells the kernel which bytes of a file will be read soon.
const std = @import("std");
const Range = @import("../base/ranges.zig").Range;
const os = @import("../os/os.zig");

pub fn advise(descriptor: os.Descriptor, range: Range, range_size_limit: u64) void {
    // The limit counts whole pages, so pieces start on one.
    const page = os.pageSize();
    const piece = @max(page, std.mem.alignBackward(u64, @min(os.advice_limit, range_size_limit), page));
    var offset = std.mem.alignBackward(u64, range.start, page);
    while (offset < range.end) : (offset += piece) {
        os.adviseWillNeed(descriptor, offset, @min(piece, range.end - offset));
    }
}
