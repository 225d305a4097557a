//! Runs numbered cases, each of which depends only on its number and the corpus, and names the one that fails.
const std = @import("std");
const kernels = @import("../../kernels/dispatch.zig");
const os = @import("../../os/os.zig");
const Case = @import("case.zig").Case;
const corpus = @import("corpus.zig");
const files = @import("files.zig");
const guard = @import("guard.zig");
const heap = @import("heap.zig");
const parsers = @import("parsers.zig");

const Target = struct { name: []const u8, kind: corpus.Kind, run: *const fn (*Case, corpus.Seed) anyerror!void };

const targets = [_]Target{
    .{ .name = "thrift", .kind = .page_header, .run = parsers.skipThrift },
    .{ .name = "footer", .kind = .footer, .run = parsers.footer },
    .{ .name = "page header", .kind = .page_header, .run = parsers.pageHeader },
    .{ .name = "statistics", .kind = .statistics, .run = parsers.statistics },
    .{ .name = "offset index", .kind = .offset_index, .run = parsers.offsetIndex },
    .{ .name = "column index", .kind = .column_index, .run = parsers.columnIndex },
    .{ .name = "bloom filter", .kind = .bloom, .run = parsers.bloomFilter },
    .{ .name = "snappy", .kind = .snappy, .run = parsers.snappyBlock },
    .{ .name = "levels", .kind = .levels, .run = parsers.levels },
    .{ .name = "plain", .kind = .plain, .run = parsers.values },
    .{ .name = "dictionary indices", .kind = .dictionary, .run = parsers.values },
    .{ .name = "boolean runs", .kind = .boolean_runs, .run = parsers.values },
    .{ .name = "delta", .kind = .delta, .run = parsers.values },
    .{ .name = "delta length", .kind = .delta_length, .run = parsers.values },
    .{ .name = "delta byte array", .kind = .delta_prefix, .run = parsers.values },
    .{ .name = "byte stream split", .kind = .split, .run = parsers.values },
    .{ .name = "palletjack", .kind = .palletjack, .run = files.withDamagedIndex },
    .{ .name = "file: matrix", .kind = .file, .run = files.damaged(files.matrix) },
    .{ .name = "file: table", .kind = .file, .run = files.damaged(files.table) },
    .{ .name = "file: tests", .kind = .file, .run = files.damaged(files.tests) },
    .{ .name = "file: prune", .kind = .file, .run = files.damaged(files.prune) },
    .{ .name = "file: pages", .kind = .file, .run = files.damaged(files.pages) },
    .{ .name = "file: metadata", .kind = .file, .run = files.damaged(files.metadata) },
};

/// The order in which cases take the targets. The cheap ones come up more often.
const schedule = schedule: {
    var order: []const usize = &.{};
    for (targets, 0..) |target, i| order = order ++ [_]usize{i} ** switch (target.kind) {
        .file, .palletjack, .footer => 1,
        else => 3,
    };
    break :schedule order;
};

const timeout_seconds = 20;

const Tally = struct { cases: u64 = 0, admitted: u64 = 0, accepted: u64 = 0, nanos: u64 = 0 };

var current: ?u64 = null;
var at_last_alarm: ?u64 = null;

fn nameCase() void {
    const number = @as(*volatile ?u64, &current).* orelse return;
    current = null;
    std.debug.print(
        "\nA case of \"{s}\" failed. Repeat it with: npm run fuzz -- --cases 1 --seed {d}\n",
        .{ targets[schedule[number % schedule.len]].name, number },
    );
}

pub fn panic(message: []const u8, address: ?usize) noreturn {
    nameCase();
    std.debug.defaultPanic(message, address);
}

pub fn handleSegfault(address: ?usize, name: []const u8, context: ?std.debug.CpuContextPtr) noreturn {
    nameCase();
    std.debug.defaultHandleSegfault(address, name, context);
}

/// A failed check in a kernel aborts by itself, because each tier's object has its own handler.
fn onAbort(_: std.posix.SIG) callconv(.c) void {
    nameCase();
}

fn watch(_: std.posix.SIG) callconv(.c) void {
    const number = @as(*volatile ?u64, &current).*;
    if (number == at_last_alarm) @panic("the case hangs");
    at_last_alarm = number;
    _ = std.c.alarm(timeout_seconds);
}

var tier: ?kernels.Tier = null;

/// It changes rarely, because a virtual machine takes longer to say what its CPU has than to run a case.
fn selectTier(number: u64) void {
    const tiers = std.enums.values(kernels.Tier);
    const wanted = tiers[number / 1000 % tiers.len];
    if (wanted != tier) _ = kernels.useTier(wanted);
    tier = wanted;
}

/// Returns whether it left memory behind.
fn runCase(number: u64, tally: *Tally) bool {
    @as(*volatile ?u64, &current).* = number;
    const target = targets[schedule[number % schedule.len]];
    const before = .{ heap.allocationsInUse(), guard.allocations_in_use };
    const started = os.monotonicNanos();
    var generator: std.Random.DefaultPrng = .init(number);
    var case: Case = .{ .random = generator.random() };
    guard.side = if (case.oneIn(4)) .start else .end;
    selectTier(number);
    if (target.run(&case, case.pick(corpus.Seed, corpus.seeds.get(target.kind).items))) tally.accepted += 1 else |_| {}
    case.end();
    tally.cases += 1;
    tally.admitted += @intFromBool(case.is_admitted);
    tally.nanos += os.monotonicNanos() - started;
    return heap.allocationsInUse() > before[0] or guard.allocations_in_use > before[1];
}

/// The arguments are the corpus's path, the first case's number, and the number of cases.
pub fn main(init: std.process.Init) !void {
    const arena = init.arena.allocator();
    const args = try init.minimal.args.toSlice(arena);
    if (args.len != 4) return error.UseNpmRunFuzz;
    try corpus.load(try std.Io.Dir.cwd().readFileAlloc(init.io, args[1], arena, .unlimited));
    const first = try std.fmt.parseInt(u64, args[2], 10);
    const count = try std.fmt.parseInt(u64, args[3], 10);
    std.posix.sigaction(.ALRM, &.{
        .handler = .{ .handler = watch },
        .mask = std.posix.sigemptyset(),
        .flags = std.posix.SA.RESTART,
    }, null);
    std.posix.sigaction(.ABRT, &.{
        .handler = .{ .handler = onAbort },
        .mask = std.posix.sigemptyset(),
        .flags = 0,
    }, null);
    _ = std.c.alarm(timeout_seconds);

    var tallies: [targets.len]Tally = @splat(.{});
    for (first..first + count) |number| {
        var repeated: Tally = .{};
        // A table that lasts for the process grows once; a leak comes back.
        if (runCase(number, &tallies[schedule[number % schedule.len]]) and runCase(number, &repeated)) {
            @panic("the case leaks memory");
        }
    }
    std.debug.print("{s:<20}{s:>10}{s:>10}{s:>10}{s:>10}\n", .{ "target", "cases", "admitted", "accepted", "seconds" });
    for (targets, tallies) |target, tally| if (tally.cases > 0) {
        std.debug.print(
            "{s:<20}{d:>10}{d:>9}%{d:>9}%{d:>10}\n",
            .{
                target.name,
                tally.cases,
                100 * tally.admitted / tally.cases,
                100 * tally.accepted / tally.cases,
                tally.nanos / std.time.ns_per_s,
            },
        );
    };
}
