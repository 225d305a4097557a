//! The byte ranges of a remote column chunk that a reader will need. They are split into read-ahead windows, which are
//! fetched one after another so that a large chunk stays within the byte budget.
const std = @import("std");
const errors = @import("../base/errors.zig");
const ranges = @import("../base/ranges.zig");
const chunk_metadata = @import("../column/chunk_metadata.zig");
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const bits = @import("../encoding/bits.zig");
const Input = @import("../io/input.zig").Input;
const RemoteBuffers = @import("../io/remote_buffers.zig").RemoteBuffers;
const memory = @import("../memory/memory.zig");
const ChunkMetadata = chunk_metadata.ChunkMetadata;
const Range = ranges.Range;

/// One window is decoded while the others are fetched.
pub const windows_in_budget = 4;
/// The size at which most writers close a page.
const usual_page = 1 << 20;

pub const FetchPlan = struct {
    chunk: *const ChunkMetadata,
    /// In file order. A distance, and a window's size, count only the bytes within these ranges.
    ranges: []const Range,
    length: u64,
    /// An estimate of how many bytes, from the start of `ranges`, must be read to reach the end of the last selected
    /// row. The bytes after those are fetched only if the estimate proves too low.
    likely_length: u64,
    window_size: u64,
    windows_at_once: u8 = windows_in_budget,

    /// Leaves out the pages that column/row_mask.zig will skip, so the offset index must have been fetched.
    pub fn init(arena: std.mem.Allocator, chunk: *const ChunkMetadata, input: *Input) errors.Error!FetchPlan {
        var buffer: memory.Buffer = .{};
        defer buffer.release();
        const locations = try chunk.readLocations(input, &buffer);
        var list: std.ArrayList(Range) = try .initCapacity(arena, 1);
        list.appendAssumeCapacity(.{
            .start = chunk.start,
            .end = if (locations.len > 0) locations[0].offset else chunk.end,
        });
        for (locations, 0..) |location, page| {
            // Only the next page can show that a list has ended.
            const may_go_on = chunk.is_repeated and page > 0 and
                bits.peek(chunk.mask.?, location.first_row - 1) & 1 == 1;
            if (!may_go_on and !chunk.keepsRowOf(locations, page)) continue;
            try list.append(arena, .{
                .start = location.offset,
                .end = if (page + 1 < locations.len) locations[page + 1].offset else chunk.end,
            });
        }
        var plan = fromRanges(chunk, ranges.merge(list.items, 0));
        if (locations.len == 0) if (chunk.mask) |mask| plan.estimateEnd(mask);
        return plan;
    }

    /// Without an offset index, only the chunk's size suggests where the mask's last row lies.
    fn estimateEnd(plan: *FetchPlan, mask: []const u8) void {
        const kept = bits.countSet(mask, 8 * mask.len);
        if (kept == 0) return;
        const last = bits.find(mask, 8 * mask.len, true, kept - 1) orelse return;
        if (last >= plan.chunk.rows) return;
        const likely = @max(usual_page, plan.distanceTo(plan.chunk.likelyRange(0, last + 1).end));
        // A small saving is not worth the risk of another round trip.
        if (likely > plan.length / 2) return;
        plan.likely_length = likely;
        plan.window_size = likely;
    }

    pub fn fromRanges(chunk: *const ChunkMetadata, merged: []const Range) FetchPlan {
        var length: u64 = 0;
        for (merged) |range| length += range.length();
        return .{
            .chunk = chunk,
            .ranges = merged,
            .length = length,
            .likely_length = length,
            .window_size = @max(length, 1),
        };
    }

    /// Chooses the window size. The chunks that are read side by side have `together` bytes in all, and share the
    /// budget in proportion to their sizes. A page is needed whole, so windows shorter than a page would only add
    /// requests.
    pub fn splitIntoWindows(plan: *FetchPlan, together: u64, budget: u64) void {
        const chunk = plan.chunk;
        // Several columns keep the connections busy by themselves, so their windows can be fewer and longer.
        if (together > 2 * plan.length) plan.windows_at_once = 2;
        // Less than the whole, to leave room for the pages that cross from one window into the next.
        const allowed = budget / 8 * 7 / plan.windows_at_once;
        const page = if (chunk.data_pages > 0)
            (chunk.end - chunk.data_start) / chunk.data_pages
        else
            @min(usual_page, budget / 64);
        const windows = @min(together / @max(allowed, 1) + 1, plan.length / @max(page, chunk_metadata.header_guess));
        if (windows > 1) plan.window_size = @min(plan.window_size, (plan.length + windows - 1) / windows);
    }

    /// Requests the window that lies `ahead` windows after the reader's current one. With 0, it requests all that the
    /// reader needs up to the end of its current window. A null reader has not begun. Returns the number of bytes.
    pub fn request(
        plan: FetchPlan,
        reader: ?*const ChunkReader,
        ahead: u8,
        remote: *RemoteBuffers,
        priority: u8,
    ) error{OutOfMemory}!u64 {
        if (ahead >= plan.windows_at_once) return 0;
        const end = plan.windowEnd(reader) + ahead * plan.window_size;
        if (ahead > 0) {
            const has_overrun = plan.windowEnd(reader) - plan.window_size >= plan.likely_length;
            if (end - plan.window_size >= plan.likely_length and !has_overrun) return 0;
            return plan.requestBetween(end - plan.window_size, end, remote, priority);
        }
        var size: u64 = 0;
        var start: u64 = 0;
        if (plan.chunk.offset_index) |range| size += try remote.request(range, priority);
        if (reader) |begun| {
            if (begun.dictionary.page) |page| if (!begun.dictionary.is_loaded) {
                size += try remote.request(page.range(), priority);
            };
            // Values that go straight to their target are read from the file as they are taken.
            const is_in_file = begun.levels_left > 0 and begun.body.storage == .in_file;
            const reached = reachedBy(begun);
            size += try remote.request(.{
                .start = if (is_in_file) begun.body.storage.in_file else begun.pages.position,
                .end = reached,
            }, priority);
            start = plan.distanceTo(reached);
        }
        return size + try plan.requestBetween(start, end, remote, priority);
    }

    fn reachedBy(reader: *const ChunkReader) u64 {
        return reader.pages.awaited orelse reader.pages.position;
    }

    fn windowEnd(plan: FetchPlan, reader: ?*const ChunkReader) u64 {
        const distance = plan.distanceTo(if (reader) |begun| reachedBy(begun) else plan.chunk.data_start + 1);
        return @max(1, (distance + plan.window_size - 1) / plan.window_size) * plan.window_size;
    }

    fn distanceTo(plan: FetchPlan, offset: u64) u64 {
        var distance: u64 = 0;
        for (plan.ranges) |range| distance += @min(range.length(), offset -| range.start);
        return distance;
    }

    fn requestBetween(
        plan: FetchPlan,
        start: u64,
        end: u64,
        remote: *RemoteBuffers,
        priority: u8,
    ) error{OutOfMemory}!u64 {
        var consumed: u64 = 0;
        var size: u64 = 0;
        for (plan.ranges) |range| {
            if (consumed >= end) break;
            size += try remote.request(.{
                .start = range.start + (start -| consumed),
                .end = @min(range.end, range.start + (end - consumed)),
            }, priority);
            consumed += range.length();
        }
        return size;
    }
};
