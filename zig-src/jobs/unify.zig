//! Merges the dictionaries that a column's row groups and files gave into one of distinct values, in the order of their
//! first occurrence, and rewrites the column's codes.
//!
//! There may be millions of values, so each phase is divided among the threads. The values are first grouped by their
//! hash into partitions. Equal values then lie in one partition, whose hash table fits the cache.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const bits = @import("../encoding/bits.zig");
const memory = @import("../memory/memory.zig");
const os = @import("../os/os.zig");
const jobs = @import("../runtime/job.zig");

/// The values, and the codes, that one task takes.
const section_values = 64 << 10;
const section_codes = 256 << 10;
const most_partitions = 256;
const match_batch = 128;

const HashedValue = extern struct { hash: u32, index: u32 };
const no_value = std.math.maxInt(u32);

/// Of one partition, with linear probing. It is never more than half full.
const HashTable = struct {
    slots: []HashedValue,
    partition_bits: u5,

    fn firstPosition(table: HashTable, hash: u32) usize {
        return hash >> table.partition_bits;
    }

    /// The first slot from `start` on that is empty or has this hash.
    fn nextCandidate(table: HashTable, hash: u32, start: usize) usize {
        var position = start & (table.slots.len - 1);
        while (table.slots[position].index != no_value and table.slots[position].hash != hash) {
            position = (position + 1) & (table.slots.len - 1);
        }
        return position;
    }
};

/// Consecutive values.
const Section = struct {
    /// Where each partition starts among the section's hashed values, then their end.
    partition_starts: [most_partitions + 1]u32,
    /// First its values that no earlier one equals, and their bytes. Then the sums of those over the earlier sections.
    distinct: abi.BufferSize,
};

pub const UnifyJob = struct {
    job: jobs.Job,
    request: requests.Request,
    params: *const abi.UnifyRequest,
    phase: enum { checking, hashing, matching, counting, allocating, copying, recoding } = .checking,
    /// It differs from run to run, so that no file can be made to collide. The result does not depend on it.
    seed: u64,
    offsets: []align(1) const u32 = &.{},
    count: usize = 0,
    partitions: usize = 1,
    sections: []Section = &.{},
    /// A `HashedValue` for each value. Once they are matched: for each first occurrence, its new code.
    scratch: memory.Buffer = .{},
    /// For each value, the index of the first one that equals it.
    firsts: memory.Buffer = .{},
    distinct: abi.BufferSize = .{},
    merged: [2]abi.Region = @splat(.{ .address = 0, .length = 0 }),

    pub fn init(request: requests.Request) errors.Error!UnifyJob {
        const params = try request.params(abi.UnifyRequest);
        return .{
            .job = .init(UnifyJob, params.threads),
            .request = request,
            .params = params,
            .seed = os.monotonicNanos(),
        };
    }

    pub fn deinit(self: *UnifyJob) void {
        os.allocator.free(self.sections);
        self.scratch.release();
        self.firsts.release();
    }

    pub fn output(self: *UnifyJob, part: abi.Output) []const u8 {
        return if (part == .result) std.mem.asBytes(&self.distinct) else "";
    }

    pub fn provideBuffers(self: *UnifyJob, regions: []align(1) const abi.Region) void {
        if (regions.len == self.merged.len) @memcpy(&self.merged, regions);
    }

    pub fn advance(self: *UnifyJob) errors.Error!jobs.Next {
        if (self.phase == .recoding) return .done;
        self.phase = @enumFromInt(@intFromEnum(self.phase) + 1);
        switch (self.phase) {
            .checking => unreachable,
            .hashing => try self.start(),
            .matching => return .{ .tasks = self.partitions },
            .counting => {},
            .allocating => {
                self.sumSections();
                return if (self.distinct.needs_space) .needs_space else self.advance();
            },
            .copying => if (self.distinct.needs_space) try self.checkSpace() else return self.advance(),
            .recoding => return .{ .tasks = (self.params.codes.length / 4 + section_codes - 1) / section_codes },
        }
        return .{ .tasks = self.sections.len };
    }

    fn start(self: *UnifyJob) errors.Error!void {
        const params = self.params;
        if (params.offsets.length < 4 or params.offsets.length % 4 != 0 or params.offsets.length / 4 > 1 << 31) {
            return requests.malformed();
        }
        if (params.codes.length % 4 != 0) return requests.malformed();
        if (params.validity.length > 0 and params.validity.length < bits.bytesFor(params.codes.length / 4)) {
            return requests.malformed();
        }
        self.offsets = @ptrCast(params.offsets.bytes());
        self.count = self.offsets.len - 1;
        self.sections = try os.allocator.alloc(Section, (self.count + section_values - 1) / section_values);
        self.partitions = @min(
            most_partitions,
            std.math.ceilPowerOfTwoAssert(usize, @max(1, self.count / (section_values / 4))),
        );
        _ = try self.scratch.reserve(self.count * @sizeOf(HashedValue));
        _ = try self.firsts.reserve(self.count * 4);
    }

    fn sumSections(self: *UnifyJob) void {
        for (self.sections) |*section| {
            const own = section.distinct;
            section.distinct = self.distinct;
            self.distinct = .{ .items = self.distinct.items + own.items, .count = self.distinct.count + own.count };
        }
        self.distinct.needs_space = self.distinct.items < self.count;
    }

    fn checkSpace(self: *UnifyJob) errors.Error!void {
        const offsets, const bytes = self.merged;
        if (offsets.length != 4 * (self.distinct.items + 1) or bytes.length != self.distinct.count) {
            return requests.malformed();
        }
        for (self.merged) |region| memory.adviseHugePages(region.bytes());
        std.mem.writeInt(u32, offsets.bytes()[offsets.length - 4 ..][0..4], @intCast(self.distinct.count), .little);
    }

    fn value(self: *const UnifyJob, index: usize) []const u8 {
        return self.params.bytes.bytes()[self.offsets[index]..self.offsets[index + 1]];
    }

    fn rangeOf(self: *const UnifyJob, section: usize) [2]usize {
        return .{ section * section_values, @min(self.count, (section + 1) * section_values) };
    }

    fn hashedValues(self: *const UnifyJob) []HashedValue {
        return @ptrCast(self.scratch.bytes[0 .. self.count * @sizeOf(HashedValue)]);
    }

    fn newCodes(self: *const UnifyJob) []u32 {
        return @ptrCast(self.scratch.bytes[0 .. self.count * 4]);
    }

    fn firstIndices(self: *const UnifyJob) []u32 {
        return @ptrCast(self.firsts.bytes[0 .. self.count * 4]);
    }

    /// The lowest bits of a hash choose the partition, and the others the slot.
    fn partitionOf(self: *const UnifyJob, hash: u32) usize {
        return hash & (self.partitions - 1);
    }

    /// Sorts a section's values by partition, and keeps their order within each.
    fn hashSection(self: *UnifyJob, section: usize) errors.Error!void {
        const first, const end = self.rangeOf(section);
        const firsts = self.firstIndices()[first..end];
        const starts = &self.sections[section].partition_starts;
        @memset(starts, 0);
        // The hashes wait in `firsts`, which has no other use yet.
        for (firsts, first..) |*hash, index| {
            if (self.offsets[index] > self.offsets[index + 1] or self.offsets[index + 1] > self.params.bytes.length) {
                return requests.malformed();
            }
            hash.* = @truncate(std.hash.Wyhash.hash(self.seed, self.value(index)));
            starts[self.partitionOf(hash.*) + 1] += 1;
        }
        for (1..starts.len) |i| starts[i] += starts[i - 1];
        var next = starts.*;
        const hashed = self.hashedValues()[first..end];
        for (firsts, first..) |*hash, index| {
            const position = &next[self.partitionOf(hash.*)];
            hashed[position.*] = .{ .hash = hash.*, .index = @intCast(index) };
            position.* += 1;
            hash.* = @intCast(index);
        }
    }

    fn partOf(self: *const UnifyJob, section: usize, partition: usize) []const HashedValue {
        const starts = &self.sections[section].partition_starts;
        return self.hashedValues()[section * section_values ..][starts[partition]..starts[partition + 1]];
    }

    /// Finds the values of a partition that an earlier one equals.
    fn matchPartition(self: *UnifyJob, partition: usize) errors.Error!void {
        var count: usize = 0;
        for (0..self.sections.len) |section| count += self.partOf(section, partition).len;
        var buffer: memory.Buffer = .{};
        defer buffer.release();
        const size = std.math.ceilPowerOfTwoAssert(usize, 2 * count + 1);
        const slots: []HashedValue = @ptrCast(try buffer.reserve(size * @sizeOf(HashedValue)));
        @memset(slots, .{ .hash = 0, .index = no_value });
        const table: HashTable = .{ .slots = slots, .partition_bits = @intCast(@ctz(self.partitions)) };
        for (0..self.sections.len) |section| {
            var rest = self.partOf(section, partition);
            while (rest.len > 0) {
                const batch = rest[0..@min(rest.len, match_batch)];
                self.prefetchMatches(table, batch);
                for (batch) |hashed| self.match(table, hashed);
                rest = rest[batch.len..];
            }
        }
    }

    /// Comparing two values waits for memory four times: for the offsets of both, and then for their bytes. Asking for
    /// those of a whole batch first lets the waits overlap.
    fn prefetchMatches(self: *const UnifyJob, table: HashTable, batch: []const HashedValue) void {
        var indices: [2 * match_batch]u32 = @splat(0);
        var count: usize = 0;
        for (batch) |hashed| {
            const other = table.slots[table.nextCandidate(hashed.hash, table.firstPosition(hashed.hash))];
            if (other.index == no_value) continue;
            indices[count..][0..2].* = .{ hashed.index, other.index };
            count += 2;
            @prefetch(&self.firstIndices()[hashed.index], .{ .rw = .write });
            for ([_]u32{ hashed.index, other.index }) |index| @prefetch(&self.offsets[index], .{});
        }
        for (indices[0..count]) |index| {
            const bytes = self.value(index);
            @prefetch(bytes.ptr, .{});
            @prefetch(bytes.ptr + bytes.len, .{});
        }
    }

    fn match(self: *UnifyJob, table: HashTable, hashed: HashedValue) void {
        var position = table.nextCandidate(hashed.hash, table.firstPosition(hashed.hash));
        while (table.slots[position].index != no_value) : (position = table.nextCandidate(hashed.hash, position + 1)) {
            const other = table.slots[position].index;
            if (!std.mem.eql(u8, self.value(other), self.value(hashed.index))) continue;
            self.firstIndices()[hashed.index] = other;
            return;
        }
        table.slots[position] = hashed;
    }

    fn countSection(self: *UnifyJob, section: usize) void {
        const first, const end = self.rangeOf(section);
        var size: abi.BufferSize = .{};
        for (self.firstIndices()[first..end], first..) |first_index, index| {
            const is_first = @intFromBool(first_index == index);
            size.items += is_first;
            size.count += is_first * (self.offsets[index + 1] - self.offsets[index]);
        }
        self.sections[section].distinct = size;
    }

    /// Copies the first occurrences, each run of them at once. The old bytes then go back to the system.
    fn copySection(self: *UnifyJob, section: usize) void {
        const first, const end = self.rangeOf(section);
        const firsts = self.firstIndices();
        const codes = self.newCodes();
        const offsets: []align(1) u32 = @ptrCast(self.merged[0].bytes());
        var code: u32 = @intCast(self.sections[section].distinct.items);
        var length: u32 = @intCast(self.sections[section].distinct.count);
        var index = first;
        while (index < end) : (index += 1) {
            const run_start = self.offsets[index];
            while (index < end and firsts[index] == index) : (index += 1) {
                offsets[code] = length + (self.offsets[index] - run_start);
                codes[index] = code;
                code += 1;
            }
            const run = self.params.bytes.bytes()[run_start..self.offsets[index]];
            @memcpy(self.merged[1].bytes()[length..][0..run.len], run);
            length += @intCast(run.len);
        }
        memory.discard(self.params.bytes.bytes()[self.offsets[first]..self.offsets[end]]);
    }

    fn recodeSection(self: *UnifyJob, section: usize) errors.Error!void {
        const all: []align(1) u32 = @ptrCast(self.params.codes.bytes());
        const first = section * section_codes;
        const codes = all[first..@min(all.len, first + section_codes)];
        const validity = self.params.validity.bytes();
        const firsts = self.firstIndices();
        const new_codes = self.newCodes();
        for (codes, first..) |*code, slot| {
            if (validity.len > 0 and !bits.isSet(validity, slot)) {
                code.* = 0;
            } else if (code.* >= firsts.len) {
                return requests.malformed();
            } else if (self.distinct.needs_space) code.* = new_codes[firsts[code.*]];
        }
    }

    pub const Task = struct {
        owner: *UnifyJob,
        index: usize,

        pub fn begin(owner: *UnifyJob, index: usize) errors.Error!*Task {
            const task = try os.allocator.create(Task);
            task.* = .{ .owner = owner, .index = index };
            return task;
        }

        pub fn end(task: *Task) void {
            os.allocator.destroy(task);
        }

        pub fn step(task: *Task) errors.Error!bool {
            const owner = task.owner;
            switch (owner.phase) {
                .hashing => try owner.hashSection(task.index),
                .matching => try owner.matchPartition(task.index),
                .counting => owner.countSection(task.index),
                .copying => owner.copySection(task.index),
                .recoding => try owner.recodeSection(task.index),
                .checking, .allocating => unreachable,
            }
            return true;
        }
    };
};
