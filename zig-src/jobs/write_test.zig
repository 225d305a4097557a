//! Requests that JavaScript never makes, and that the writer's jobs must refuse before a safety check meets them.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const EncodeJob = @import("encode.zig").EncodeJob;
const StoreJob = @import("store.zig").StoreJob;

/// Runs the first phase, which checks the request.
fn check(comptime Owner: type, request: anytype) errors.Error!void {
    var job: Owner = try .init(.{ .bytes = @alignCast(std.mem.asBytes(request)) });
    defer job.deinit();
    _ = try job.advance();
}

fn encode(codec: abi.Compression, level: i32, leaf: abi.Node, form: abi.BufferKind, width: u32) errors.Error!void {
    const Request = extern struct { params: abi.EncodeRequest, source: abi.LeafSource };
    try check(EncodeJob, &std.mem.zeroInit(Request, .{
        .params = .{
            .rows = 1,
            .page_rows = 1,
            .leaves = .{ .offset = @offsetOf(Request, "source"), .count = 1 },
            .codec = codec,
            .level = level,
        },
        .source = .{ .leaf = leaf, .form = form, .width = width },
    }));
}

fn store(node: abi.Node) errors.Error!void {
    const Request = extern struct { params: abi.StoreRequest align(8), node: abi.Node, name_end: u32 };
    try check(StoreJob, &std.mem.zeroInit(Request, .{
        .params = .{
            .nodes = .{ .offset = @offsetOf(Request, "node"), .count = 1 },
            .names = .{ .ends = .{ .offset = @offsetOf(Request, "name_end"), .count = 1 } },
            .descriptor = abi.none,
        },
        .node = node,
    }));
}

fn expectRefused(result: errors.Error!void) !void {
    try errors.expect(.INVALID_ARGUMENT, "malformed request", result);
}

const int32: abi.Node = .{ .physical_type = .INT32, .number = .int32 };

test "a level that the codec does not have is refused" {
    for ([_]abi.Compression{ .GZIP, .BROTLI }, [_]i32{ 12, 11 }) |codec, highest| {
        for ([_]i32{ 0, highest }) |level| try encode(codec, level, int32, .numbers, 4);
        for ([_]i32{ -1, highest + 1 }) |level| try expectRefused(encode(codec, level, int32, .numbers, 4));
    }
}

test "cells narrower than their type are refused, unless they are numbers that can be widened" {
    try encode(.SNAPPY, 0, int32, .numbers, 2);
    try expectRefused(encode(.SNAPPY, 0, int32, .stored, 2));
}

test "byte arrays of any length are refused for a leaf of numbers" {
    try encode(.SNAPPY, 0, .{ .physical_type = .BYTE_ARRAY }, .bytes, 0);
    for ([_]abi.NumberKind{ .decimal, .float16 }) |number| {
        try expectRefused(encode(.SNAPPY, 0, .{ .physical_type = .BYTE_ARRAY, .number = number }, .bytes, 0));
    }
}

test "a schema's counts must fit an i32" {
    try store(.{ .child_count = (1 << 31) - 1 });
    try expectRefused(store(.{ .child_count = 1 << 31 }));
    try expectRefused(store(.{ .physical_type = .FIXED_LEN_BYTE_ARRAY, .type_length = 1 << 31 }));
}
