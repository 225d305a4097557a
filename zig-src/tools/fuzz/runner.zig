//! Runs numbered cases, each of which depends only on its number and the corpus, and names the one that fails.
const std = @import("std");
const kernels = @import("../../kernels/dispatch.zig");
const os = @import("../../os/os.zig");
const Case = @import("case.zig").Case;
const copies = @import("copies.zig");
const corpus = @import("corpus.zig");
const driver = @import("driver.zig");
const files = @import("files.zig");
const guard = @import("guard.zig");
const heap = @import("heap.zig");
const anyKernel = @import("kernels.zig").anyKernel;
const parsers = @import("parsers.zig");
const read_back = @import("read_back.zig");
const remote = @import("remote.zig");
const text = @import("text.zig");
const writer = @import("writer.zig");

const Target = struct {
    name: []const u8,
    kind: corpus.Kind = .none,
    run: *const fn (*Case, corpus.Seed) anyerror!void,
    /// How often it comes up in the schedule. The dearer its cases are, the smaller its share is.
    share: usize = 20,
};

const targets = [_]Target{
    .{ .name = "thrift", .kind = .page_header, .run = parsers.skipThrift },
    .{ .name = "footer", .kind = .footer, .run = parsers.footer, .share = 2 },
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
    .{ .name = "alp", .kind = .alp, .run = parsers.values },
    .{ .name = "palletjack", .kind = .palletjack, .run = files.withDamagedIndex, .share = 2 },
    .{ .name = "file: matrix", .kind = .file, .run = files.damaged(files.matrix), .share = 2 },
    .{ .name = "file: table", .kind = .file, .run = files.damaged(files.table), .share = 2 },
    .{ .name = "file: tests", .kind = .file, .run = files.damaged(files.tests), .share = 2 },
    .{ .name = "file: prune", .kind = .file, .run = files.damaged(files.prune), .share = 2 },
    .{ .name = "file: pages", .kind = .file, .run = files.damaged(files.pages), .share = 2 },
    .{ .name = "file: metadata", .kind = .file, .run = files.damaged(files.metadata), .share = 2 },
    .{ .name = "remote: matrix", .kind = .file, .run = remote.compared(files.matrix), .share = 1 },
    .{ .name = "remote: table", .kind = .file, .run = remote.compared(files.table), .share = 1 },
    .{ .name = "remote: tests", .kind = .file, .run = remote.compared(files.tests), .share = 1 },
    .{ .name = "remote: prune", .kind = .file, .run = remote.compared(files.prune), .share = 1 },
    .{ .name = "remote: pages", .kind = .file, .run = remote.compared(files.pages), .share = 1 },
    .{ .name = "write: table", .run = writer.sound(read_back.asTable), .share = 3 },
    .{ .name = "write: matrix", .run = writer.sound(read_back.asMatrix), .share = 2 },
    .{ .name = "write: prune", .run = writer.sound(read_back.byPruning), .share = 1 },
    .{ .name = "write: damaged", .run = writer.damagedRequests, .share = 4 },
    .{ .name = "kernels", .run = anyKernel, .share = 60 },
    .{ .name = "text", .run = text.print, .share = 12 },
    .{ .name = "narrow", .run = copies.narrow, .share = 6 },
    .{ .name = "unify", .run = copies.unify, .share = 6 },
    .{ .name = "concat", .run = copies.concat, .share = 6 },
    .{ .name = "transpose", .run = copies.transpose, .share = 6 },
    .{ .name = "take", .run = copies.take, .share = 6 },
};

/// The order in which cases take the targets.
const schedule = schedule: {
    var order: []const usize = &.{};
    for (targets, 0..) |target, i| order = order ++ [_]usize{i} ** target.share;
    break :schedule order;
};

const timeout_seconds = 20;
const cases_between_reports = 5_000_000;

const Tally = struct { cases: u64 = 0, admitted: u64 = 0, accepted: u64 = 0, nanos: u64 = 0 };

/// The targets that the cases take in turn: the schedule, or its part that `--target` names.
var turns: []const usize = schedule;
var prefix: []const u8 = "";
var current: ?u64 = null;
var at_last_alarm: ?u64 = null;

fn nameCase() void {
    const number = @as(*volatile ?u64, &current).* orelse return;
    current = null;
    const name = targets[turns[number % turns.len]].name;
    std.debug.print("\nA case of \"{s}\" failed. ", .{name});
    std.debug.print("Repeat it with: npm run fuzz -- --cases 1 --seed {d}", .{number});
    if (prefix.len > 0) std.debug.print(" --target \"{s}\"", .{prefix});
    std.debug.print("\n", .{});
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
    const target = targets[turns[number % turns.len]];
    const before = .{ heap.allocationsInUse(), guard.allocations_in_use };
    const started = os.monotonicNanos();
    var generator: std.Random.DefaultPrng = .init(number);
    var case: Case = .{ .random = generator.random() };
    guard.side = if (case.oneIn(4)) .start else .end;
    guard.gap = if (case.oneIn(4)) 1 + case.below(63) else 0;
    guard.largest = guard.usual_largest;
    selectTier(number);
    driver.beginCase(case.random.int(u64));
    if (target.run(&case, case.pick(corpus.Seed, corpus.seeds.get(target.kind).items))) tally.accepted += 1 else |_| {}
    driver.endCase();
    case.end();
    tally.cases += 1;
    tally.admitted += @intFromBool(case.is_admitted);
    tally.nanos += os.monotonicNanos() - started;
    return heap.allocationsInUse() > before[0] or guard.allocations_in_use > before[1];
}

fn turnsOf(arena: std.mem.Allocator, name_prefix: []const u8) ![]const usize {
    var chosen: std.ArrayList(usize) = .empty;
    for (schedule) |i| if (std.mem.startsWith(u8, targets[i].name, name_prefix)) try chosen.append(arena, i);
    if (chosen.items.len > 0) return chosen.items;
    std.debug.print("No target's name starts with \"{s}\".\n", .{name_prefix});
    std.process.exit(2);
}

/// The arguments are the corpus's path, the first case's number, the number of cases, and optionally how the names of
/// the wanted targets start.
pub fn main(init: std.process.Init) !void {
    const arena = init.arena.allocator();
    const args = try init.minimal.args.toSlice(arena);
    if (args.len != 4 and args.len != 5) return error.UseNpmRunFuzz;
    if (args.len == 5) prefix = args[4];
    turns = try turnsOf(arena, prefix);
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
        if (runCase(number, &tallies[turns[number % turns.len]]) and runCase(number, &repeated)) {
            @panic("the case leaks memory");
        }
        const done = number + 1 - first;
        if (done % cases_between_reports == 0) std.debug.print("Cases {d} to {d} passed.\n", .{ first, number });
    }
    report(&tallies);
}

fn report(tallies: []const Tally) void {
    std.debug.print("{s:<20}{s:>10}{s:>10}{s:>10}{s:>10}\n", .{ "target", "cases", "admitted", "accepted", "us each" });
    var all: Tally = .{};
    for (targets, tallies) |target, tally| {
        reportLine(target.name, tally);
        inline for (@typeInfo(Tally).@"struct".fields) |field| @field(all, field.name) += @field(tally, field.name);
    }
    reportLine("all", all);
    std.debug.print("The highest instruction set that this CPU has is {t}.\n", .{kernels.useTier(.avx512)});
}

fn reportLine(name: []const u8, tally: Tally) void {
    if (tally.cases > 0) std.debug.print("{s:<20}{d:>10}{d:>9}%{d:>9}%{d:>10.1}\n", .{
        name,
        tally.cases,
        100 * tally.admitted / tally.cases,
        100 * tally.accepted / tally.cases,
        @as(f64, @floatFromInt(tally.nanos / tally.cases)) / std.time.ns_per_us,
    });
}
