//! How many CPUs this process may use: its affinity mask, limited by its cgroup's quota.
const std = @import("std");
const os = @import("os.zig");

var cached: std.atomic.Value(usize) = .init(0);

pub fn count() usize {
    if (cached.load(.monotonic) == 0) {
        const quota = if (os.has_cgroups) ownQuota() else unlimited;
        cached.store(@max(1, @min(std.Thread.getCpuCount() catch 1, quota)), .monotonic);
    }
    return cached.load(.monotonic);
}

fn ownQuota() usize {
    var buffer: [4096]u8 = undefined;
    return cgroupQuota(os.readSmallFile("/proc/self/cgroup", &buffer) orelse "", os.readSmallFile);
}

const unlimited = std.math.maxInt(usize);
const ReadFile = fn ([*:0]const u8, []u8) ?[]const u8;

/// The lowest quota, rounded up to whole CPUs, of the process's cgroups and all their ancestors.
fn cgroupQuota(membership: []const u8, comptime readFile: ReadFile) usize {
    var lowest: usize = unlimited;
    var lines = std.mem.tokenizeScalar(u8, membership, '\n');
    while (lines.next()) |line| {
        var fields = std.mem.splitScalar(u8, line, ':');
        _ = fields.first();
        const controllers = fields.next() orelse continue;
        const is_version_2 = controllers.len == 0;
        if (!is_version_2 and !listsCpu(controllers)) continue;
        var group = std.mem.trimEnd(u8, fields.rest(), "/");
        while (true) {
            const quota = if (is_version_2)
                readNumber(readFile, "", group, "cpu.max", 0)
            else
                readNumber(readFile, "/cpu", group, "cpu.cfs_quota_us", 0);
            const period = if (is_version_2)
                readNumber(readFile, "", group, "cpu.max", 1)
            else
                readNumber(readFile, "/cpu", group, "cpu.cfs_period_us", 0);
            if (quota != null and period != null) {
                lowest = @min(lowest, std.math.divCeil(usize, quota.?, period.?) catch unlimited);
            }
            group = group[0 .. std.mem.lastIndexOfScalar(u8, group, '/') orelse break];
        }
    }
    return lowest;
}

fn listsCpu(controllers: []const u8) bool {
    var names = std.mem.splitScalar(u8, controllers, ',');
    while (names.next()) |name| if (std.mem.eql(u8, name, "cpu")) return true;
    return false;
}

/// Null where the file is missing or says that there is no limit ("max" or -1).
fn readNumber(comptime readFile: ReadFile, mount: []const u8, group: []const u8, name: []const u8, word: usize) ?usize {
    var path_buffer: [1024]u8 = undefined;
    var buffer: [64]u8 = undefined;
    const path = std.fmt.bufPrintZ(&path_buffer, "/sys/fs/cgroup{s}{s}/{s}", .{ mount, group, name }) catch return null;
    var words = std.mem.tokenizeAny(u8, readFile(path, &buffer) orelse return null, " \n");
    for (0..word) |_| _ = words.next();
    return std.fmt.parseUnsigned(usize, words.next() orelse return null, 10) catch null;
}

test "the tightest quota on the way to the root counts, in both cgroup versions" {
    const Files = struct {
        fn read(path: [*:0]const u8, _: []u8) ?[]const u8 {
            return std.StaticStringMap([]const u8).initComptime(.{
                .{ "/sys/fs/cgroup/pod/box/cpu.max", "max 100000\n" },
                .{ "/sys/fs/cgroup/pod/cpu.max", "250000 100000\n" },
                .{ "/sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "-1\n" },
                .{ "/sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n" },
                .{ "/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n" },
                .{ "/sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n" },
            }).get(std.mem.span(path));
        }
    };
    try std.testing.expectEqual(3, cgroupQuota("0::/pod/box\n", Files.read));
    try std.testing.expectEqual(1, cgroupQuota("5:memory:/\n4:cpu,cpuacct:/job\n", Files.read));
    try std.testing.expectEqual(unlimited, cgroupQuota("3:cpuset:/job\n0::/\n", Files.read));
}
