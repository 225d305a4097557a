//! Reads a task's merged ranges ahead of its decoding, in windows, through a bounded set of slots.
//! With io_uring the windows load while earlier ones are decoded. Without it, for `preBuffer`, pread fills them,
//! and the kernel is advised of the windows that come next.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const Range = @import("../base/ranges.zig").Range;
const memory = @import("../memory/memory.zig");
const Ring = @import("../os/io_uring.zig").Ring;
const os = @import("../os/os.zig");
const Access = @import("access.zig").Access;
const advice = @import("advice.zig");

/// About the most that one thread's slots hold, unless the caller asks for larger windows.
const memory_budget = 8 << 20;
const max_depth = 64;
/// Large enough for a device to stream, and small enough that many are in flight.
const ring_window_size = 256 << 10;
const min_window_size = 4096;
const max_window_size = 64 << 20;
/// O_DIRECT gives the device a list of the physical pages to fill, and a device takes only so long a list at once.
/// Into huge pages, a virtio disk read four times as fast. So slots of this many bytes or more are worth those.
const smallest_in_huge_pages = 1 << 20;
/// The smallest size that memory.zig backs with huge pages. More reads in flight than fit in it gain nothing.
const direct_budget = 4 << 20;
/// Without io_uring, the kernel is advised of this many bytes beyond the latest read.
const advice_lead = 8 << 20;

const Slot = struct {
    window: ?u64 = null,
    /// The window, widened to the back end's alignment.
    offset: u64 = 0,
    bytes: []u8 = &.{},
    /// Fewer than `bytes` where the alignment reaches beyond the window.
    needed: usize = 0,
    filled: usize = 0,
    is_in_ring: bool = false,
    last_use: u64 = 0,
};

pub const ReadAhead = struct {
    access: *Access,
    counters: *abi.Counters,
    ranges: []const Range,
    /// The number of each range's first window, then the number of windows.
    first_windows: []u64,
    window_size: u64,
    windows_ahead: usize,
    slots: []Slot,
    /// The slots' bytes, in equal parts.
    buffer: memory.Buffer,
    scratch: []u8,
    /// The windows that the kernel was advised of and that are not yet read. Null where no advice is given.
    advised: ?struct { first: u64 = 0, end: u64 = 0, bytes: u64 = 0 },
    ring: Ring = .{},
    clock: u64 = 0,
    latest: ?*Slot = null,

    /// `ranges` are merged and must outlive this. `streams` is the number of columns between which the task alternates.
    pub fn init(
        access: *Access,
        counters: *abi.Counters,
        ranges: []const Range,
        options: abi.IoOptions,
        streams: usize,
    ) errors.Error!ReadAhead {
        const largest: u64 = if (streams > 1) memory_budget / (3 * streams) else max_window_size;
        const wanted = @min(options.range_size_limit, largest, if (access.usesRing()) ring_window_size else largest);
        const window_size = std.mem.alignBackward(u64, @max(wanted, min_window_size), min_window_size);
        const is_direct = access.direct_descriptor != null;
        var longest: u64 = 0;
        for (ranges) |range| longest = @max(longest, range.length());
        // A window is widened at both ends to the alignment.
        const widened = @min(window_size, longest) + access.alignment - 1;
        const slot_size = std.mem.alignForward(u64, widened, access.alignment);
        const depth = if (is_direct) @max(2, direct_budget / @max(slot_size, 1) -| 1) else memory_budget / window_size;
        // Without a ring or advice, reading ahead would only make the decoder wait earlier.
        const is_lazy = options.lazy or (is_direct and !access.usesRing());
        const windows_ahead = if (is_lazy) 0 else if (streams > 1) 1 else @min(max_depth, depth) -| 1;

        const first_windows = try os.allocator.alloc(u64, ranges.len + 1);
        errdefer os.allocator.free(first_windows);
        first_windows[0] = 0;
        for (ranges, 0..) |range, i| {
            first_windows[i + 1] = first_windows[i] + (range.length() + window_size - 1) / window_size;
        }
        // Two more for each stream: the window in use, and the one before, where a page header may have been cut.
        const slots = try os.allocator.alloc(Slot, @min(first_windows[ranges.len], streams * (windows_ahead + 2)));
        errdefer os.allocator.free(slots);
        @memset(slots, .{});
        var buffer: memory.Buffer = .{};
        const size = slots.len * slot_size;
        // Released buffers are kept by size. So all of a job's larger tasks ask for one size, and reuse each other's.
        const usual_size = if (is_direct) direct_budget else streams * (windows_ahead + 2) * window_size;
        const capacity = @max(size, if (size >= smallest_in_huge_pages) usual_size else 1);
        const scratch = try access.alignedScratch(&buffer, capacity);

        var self: ReadAhead = .{
            .access = access,
            .counters = counters,
            .ranges = ranges,
            .first_windows = first_windows,
            .window_size = window_size,
            .windows_ahead = windows_ahead,
            .slots = slots,
            .buffer = buffer,
            .scratch = scratch[0..size],
            .advised = if (access.usesRing() or access.isDirect() or options.lazy or options.prefetch) null else .{},
        };
        if (access.usesRing()) self.ring.open(@max(1, slots.len)) catch self.abandonRing(self.ring.errno);
        return self;
    }

    pub fn deinit(self: *ReadAhead) void {
        self.ring.close();
        self.buffer.release();
        os.allocator.free(self.slots);
        os.allocator.free(self.first_windows);
    }

    /// Starts loading the window at `offset` without waiting for it.
    pub fn expect(self: *ReadAhead, offset: u64) errors.Error!void {
        if (self.ring.handle == null) return;
        _ = try self.request(self.windowAt(offset) orelse return);
        self.submit();
    }

    /// The bytes from `offset` to the end of its window, valid until the next call. Null outside the ranges.
    pub fn bytesAt(self: *ReadAhead, offset: u64) errors.Error!?[]const u8 {
        const window = self.windowAt(offset) orelse return null;
        if (self.latest == null or self.latest.?.window != window) {
            self.latest = null;
            const slot = try self.request(window);
            const end = @min(window + 1 + self.windows_ahead, self.first_windows[self.ranges.len]);
            for (window + 1..end) |later| _ = try self.request(later);
            self.submit();
            try self.complete(slot);
            self.latest = slot;
        }
        const slot = self.latest.?;
        return slot.bytes[offset - slot.offset .. slot.needed];
    }

    fn windowAt(self: *const ReadAhead, offset: u64) ?u64 {
        const index = std.sort.partitionPoint(Range, self.ranges, offset, endsBy);
        if (index == self.ranges.len or offset < self.ranges[index].start) return null;
        return self.first_windows[index] + (offset - self.ranges[index].start) / self.window_size;
    }

    fn endsBy(offset: u64, range: Range) bool {
        return range.end <= offset;
    }

    fn isAtMost(window: u64, first_window: u64) bool {
        return first_window <= window;
    }

    /// Finds the window's slot, or starts loading it into the one that has gone unused longest.
    fn request(self: *ReadAhead, window: u64) errors.Error!*Slot {
        self.clock += 1;
        var oldest = &self.slots[0];
        for (self.slots) |*slot| {
            if (slot.window == window) {
                slot.last_use = self.clock;
                return slot;
            }
            if (slot.last_use < oldest.last_use) oldest = slot;
        }
        self.awaitRing(oldest);
        if (self.latest == oldest) self.latest = null;

        const range = self.rangeOf(window);
        const offset = std.mem.alignBackward(u64, range.start, self.access.alignment);
        const slot_size = self.scratch.len / self.slots.len;
        const room = self.scratch[(oldest - self.slots.ptr) * slot_size ..][0..slot_size];
        const bytes = room[0 .. std.mem.alignForward(u64, range.end, self.access.alignment) - offset];
        oldest.* = .{
            .window = window,
            .offset = offset,
            .bytes = bytes,
            .needed = range.end - offset,
            .last_use = self.clock,
        };
        self.adviseFrom(window);
        if (self.ring.handle != null) self.queue(oldest) else try self.complete(oldest);
        return oldest;
    }

    fn rangeOf(self: *const ReadAhead, window: u64) Range {
        const index = std.sort.partitionPoint(u64, self.first_windows, window, isAtMost) - 1;
        const start = self.ranges[index].start + (window - self.first_windows[index]) * self.window_size;
        return .{ .start = start, .end = @min(start + self.window_size, self.ranges[index].end) };
    }

    /// pread waits for one window at a time, which alone would leave the device idle in between.
    fn adviseFrom(self: *ReadAhead, window: u64) void {
        const advised = if (self.advised) |*present| present else return;
        if (window >= advised.end) advised.* = .{ .first = window, .end = window };
        while (advised.first < window) : (advised.first += 1) advised.bytes -= self.rangeOf(advised.first).length();
        while (advised.bytes < advice_lead and advised.end < self.first_windows[self.ranges.len]) : (advised.end += 1) {
            const range = self.rangeOf(advised.end);
            advice.advise(self.access.source.descriptor.?, range, self.window_size);
            advised.bytes += range.length();
        }
    }

    fn queue(self: *ReadAhead, slot: *Slot) void {
        const descriptor = self.access.direct_descriptor orelse self.access.source.descriptor.?;
        const tag = slot - self.slots.ptr;
        self.ring.queueRead(descriptor, slot.offset + slot.filled, slot.bytes[slot.filled..], tag) catch {
            return self.abandonRing(self.ring.errno);
        };
        slot.is_in_ring = true;
        self.counters.requests += 1;
    }

    fn submit(self: *ReadAhead) void {
        self.ring.submit() catch self.abandonRing(self.ring.errno);
    }

    fn awaitRing(self: *ReadAhead, awaited: *const Slot) void {
        while (true) {
            self.submit();
            if (!awaited.is_in_ring) return;
            const completion = self.ring.wait();
            const slot = &self.slots[completion.tag];
            slot.is_in_ring = false;
            switch (completion.result) {
                .bytes => |count| {
                    slot.filled += count;
                    self.counters.bytes_read += count;
                    // Otherwise `complete` reads the rest, or finds that the file has shrunk.
                    if (count > 0 and slot.filled < slot.needed and slot.filled % self.access.alignment == 0) {
                        self.queue(slot);
                    }
                },
                .failure => |cause| switch (cause) {
                    // The kernel cancels the reads of a thread that ends, as one may while its task is paused.
                    .INTR, .AGAIN, .CANCELED => {},
                    else => self.abandonRing(cause),
                },
            }
        }
    }

    /// Waits for the ring, then reads whatever it did not bring. A real I/O error shows itself again here.
    fn complete(self: *ReadAhead, slot: *Slot) errors.Error!void {
        self.awaitRing(slot);
        if (slot.filled >= slot.needed) return;
        try self.access.read(slot.offset + slot.filled, slot.bytes[slot.filled..slot.needed], self.counters);
        slot.filled = slot.needed;
    }

    fn abandonRing(self: *ReadAhead, cause: os.Errno) void {
        self.access.refuse(cause);
        self.ring.close();
        for (self.slots) |*slot| slot.is_in_ring = false;
    }
};
