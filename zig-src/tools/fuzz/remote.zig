//! The targets for the protocol of remote jobs. A sound file is read twice with the same requests: from memory, and
//! through a fetcher. The results must be equal. Only after a faulty answer may the second read alone fail.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const cases = @import("case.zig");
const Seed = @import("corpus.zig").Seed;
const driver = @import("driver.zig");
const files = @import("files.zig");
const regionOf = @import("request_bytes.zig").regionOf;
const Case = cases.Case;

/// The hash of the results, or null after an error.
fn attempt(case: *Case, file: u32, seed: u64, read: files.Read) error{ Cancelled, OutOfMemory }!?u64 {
    var generator: std.Random.DefaultPrng = .init(seed);
    const own = case.random;
    case.random = generator.random();
    defer case.random = own;
    return files.readOpen(case, file, read) catch |err| switch (err) {
        error.Cancelled, error.OutOfMemory => |known| known,
        else => null,
    };
}

fn readFrom(case: *Case, source: abi.SourceSpec, seed: u64, read: files.Read) !?u64 {
    const request = std.mem.zeroInit(abi.OpenRequest, .{
        .source = source,
        .footer_size_limit = 1 << 20,
        .mode = .whole,
    });
    const file = files.open(request) catch |err| if (err == error.Cancelled) try files.open(request) else return null;
    defer files.close(file);
    // A cancelled read must leave the open file fit for the next.
    return attempt(case, file, seed, read) catch |err| {
        return if (err == error.Cancelled) try attempt(case, file, seed, read) else err;
    };
}

fn compare(case: *Case, bytes: []const u8, read: files.Read) !void {
    const seed = case.random.int(u64);
    const in_memory = std.mem.zeroInit(abi.SourceSpec, .{ .kind = .bytes, .bytes = regionOf(bytes) });
    const expected = try readFrom(case, in_memory, seed, read);
    case.is_admitted = expected != null;

    driver.fetcher = .{ .file = bytes, .answers = if (case.oneIn(2)) .faulty else .varied };
    if (case.oneIn(4)) driver.stops_until_cancel = case.below(case.pick(usize, &.{ 6, 30 }));
    const remote = std.mem.zeroInit(abi.SourceSpec, .{ .kind = .remote, .size = bytes.len });
    const found = try readFrom(case, remote, seed, read) orelse {
        if (expected != null and !driver.fetcher.has_given_fault) cases.refused("a remote read");
        return error.Refused;
    };
    if (found != expected) @panic("a remote read differs from the local one");
}

pub fn compared(comptime read: files.Read) fn (*Case, Seed) anyerror!void {
    return struct {
        fn target(case: *Case, seed: Seed) anyerror!void {
            try compare(case, seed.file, read);
        }
    }.target;
}
