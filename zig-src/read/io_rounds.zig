//! Runs a plan on a remote file in rounds of fetching and decoding. Each round waits for its own bytes while those of
//! later rounds are prefetched, so that fetching overlaps with decoding and memory stays within a budget. A morsel that
//! runs out of bytes is suspended with its readers, and continues in the next round.
const std = @import("std");
const errors = @import("../base/errors.zig");
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const Access = @import("../io/access.zig").Access;
const Input = @import("../io/input.zig").Input;
const RemoteBuffers = @import("../io/remote_buffers.zig").RemoteBuffers;
const fetching = @import("fetch_plan.zig");
const MorselPlan = @import("plan.zig").MorselPlan;
const SavedReaders = @import("saved_readers.zig").SavedReaders;
const windows_in_budget = fetching.windows_in_budget;

/// The average length from which the chunks of a column group are split into windows although they fit the budget.
const shortest_split_chunk = 2 << 20;

/// Each morsel of a divided chunk is reached from the chunk's start, so chunks are divided only if they can all be
/// fetched at once.
pub fn allowsDividing(plan: MorselPlan, budget: u64) bool {
    var size: u64 = 0;
    for (plan.chunks) |chunk| size +|= chunk.end - chunk.start;
    return size <= budget / windows_in_budget;
}

/// Asks for the offset indexes, which say what else is needed. Returns whether there are any.
pub fn requireOffsetIndexes(plan: MorselPlan, remote: *RemoteBuffers) errors.Error!bool {
    const before = remote.fetch_ranges.items.len;
    for (plan.chunks) |chunk| if (chunk.offset_index) |range| try remote.require(range);
    return remote.fetch_ranges.items.len > before;
}

pub const IoRounds = struct {
    /// Each of its tasks is one morsel.
    plan: *const MorselPlan,
    resumed: *const SavedReaders,
    saved: *const SavedReaders,
    budget: u64,
    /// One for each of `plan.chunks`.
    fetch_plans: []fetching.FetchPlan,
    /// For each morsel: its readers while it is suspended, and otherwise empty.
    waiting: [][]const *ChunkReader,
    /// The unfinished morsels, ordered by selection. The first `count` are the current round.
    pending: []u32,
    count: usize = 0,
    /// The first selection goes on with resumed readers.
    is_resumed: bool,

    pub fn init(
        arena: std.mem.Allocator,
        plan: *const MorselPlan,
        resumed: *const SavedReaders,
        saved: *const SavedReaders,
        access: *Access,
        budget: u64,
    ) errors.Error!IoRounds {
        const rounds: IoRounds = .{
            .plan = plan,
            .resumed = resumed,
            .saved = saved,
            .budget = budget,
            .fetch_plans = try arena.alloc(fetching.FetchPlan, plan.chunks.len),
            .waiting = try arena.alloc([]const *ChunkReader, plan.morsels.len),
            .pending = try arena.alloc(u32, plan.morsels.len),
            .is_resumed = !resumed.isEmpty(),
        };
        @memset(rounds.waiting, &.{});
        for (rounds.pending, 0..) |*morsel, i| morsel.* = @intCast(i);
        std.mem.sort(u32, rounds.pending, plan, hasEarlierSelection);
        var input: Input = .{ .access = access };
        for (rounds.fetch_plans, plan.chunks) |*fetch_plan, *chunk| fetch_plan.* = try .init(arena, chunk, &input);
        for (0..plan.selections.len) |selection| rounds.chooseWindows(selection);
        return rounds;
    }

    fn hasEarlierSelection(plan: *const MorselPlan, a: u32, b: u32) bool {
        return plan.morsels[a].selection < plan.morsels[b].selection;
    }

    fn fetchPlansOf(rounds: IoRounds, selection: usize) []fetching.FetchPlan {
        const columns = rounds.fetch_plans.len / rounds.plan.selections.len;
        return rounds.fetch_plans[selection * columns ..][0..columns];
    }

    /// Whether all of a selection's columns must advance together, because its row group is shared with the previous
    /// batch or the next.
    fn isLockstep(rounds: IoRounds, selection: usize) bool {
        return selection == 0 and rounds.is_resumed or
            selection == rounds.plan.selections.len - 1 and !rounds.saved.isEmpty();
    }

    fn chooseWindows(rounds: IoRounds, selection: usize) void {
        const own = rounds.fetchPlansOf(selection);
        var together: u64 = 0;
        if (rounds.isLockstep(selection)) {
            for (own) |fetch_plan| together +|= fetch_plan.length;
            // Whole chunks merge into fewer requests.
            if (together > rounds.budget) for (own) |*fetch_plan| fetch_plan.splitIntoWindows(together, rounds.budget);
        } else for (rounds.plan.column_groups) |column_group| {
            together = 0;
            for (column_group.columns) |column| together +|= own[column].length;
            // Splitting many short chunks would turn a few merged requests into several for each column.
            const count = column_group.columns.len;
            if (count > 1 and together <= rounds.budget and together / count < shortest_split_chunk) continue;
            for (column_group.columns) |column| own[column].splitIntoWindows(together, rounds.budget);
        }
    }

    /// Moves to the next round, and asks for its bytes. Returns false once every morsel is finished.
    pub fn next(rounds: *IoRounds, remote: *RemoteBuffers) errors.Error!bool {
        const unfinished = rounds.dropFinished();
        if (rounds.pending.len == 0) return false;
        remote.fetch_ranges.clearRetainingCapacity();
        var size = try rounds.requestSaved(0, remote);
        const round_end = size +| rounds.budget / windows_in_budget;
        rounds.count = 0;
        while (rounds.count < rounds.pending.len) {
            const group = rounds.groupAt(rounds.count);
            const mark = remote.fetch_ranges.items.len;
            const more = try rounds.requestMorsels(group, 0, remote, 0);
            if (rounds.count >= @max(1, unfinished) and size +| more > round_end) {
                remote.fetch_ranges.shrinkRetainingCapacity(mark);
                break;
            }
            size +|= more;
            rounds.count += group.len;
        }
        try rounds.prefetch(size, remote);
        return true;
    }

    /// Returns how many of the last round's morsels are left.
    fn dropFinished(rounds: *IoRounds) usize {
        var first = rounds.count;
        var i = rounds.count;
        while (i > 0) : (i -= 1) if (rounds.waiting[rounds.pending[i - 1]].len > 0) {
            first -= 1;
            rounds.pending[first] = rounds.pending[i - 1];
        };
        rounds.pending = rounds.pending[first..];
        return rounds.count - first;
    }

    /// The pending morsels from `first` on that enter a round together.
    fn groupAt(rounds: IoRounds, first: usize) []const u32 {
        const selection = rounds.plan.morsels[rounds.pending[first]].selection;
        var end = first + 1;
        while (rounds.isLockstep(selection) and end < rounds.pending.len and
            rounds.plan.morsels[rounds.pending[end]].selection == selection)
        {
            end += 1;
        }
        return rounds.pending[first..end];
    }

    /// Spends the rest of the budget on prefetching, in the order in which the bytes will be needed.
    fn prefetch(rounds: IoRounds, asked: u64, remote: *RemoteBuffers) errors.Error!void {
        var size = asked;
        var group: []const u32 = rounds.pending[0..rounds.count];
        var consumed: usize = 0;
        while (true) : (group = rounds.groupAt(consumed)) {
            for (@intFromBool(consumed == 0)..windows_in_budget) |window| {
                const ahead: u8 = @intCast(window);
                const mark = remote.fetch_ranges.items.len;
                const priority: u8 = @max(
                    1,
                    ahead,
                    @min(windows_in_budget, size / @max(1, rounds.budget / windows_in_budget)),
                );
                size +|= try rounds.requestMorsels(group, ahead, remote, priority);
                if (consumed == 0) size +|= try rounds.requestSaved(ahead, remote);
                if (size > rounds.budget) return remote.fetch_ranges.shrinkRetainingCapacity(mark);
            }
            consumed += group.len;
            if (consumed == rounds.pending.len) return;
        }
    }

    fn requestMorsels(
        rounds: IoRounds,
        indices: []const u32,
        ahead: u8,
        remote: *RemoteBuffers,
        priority: u8,
    ) errors.Error!u64 {
        var size: u64 = 0;
        for (indices) |index| {
            const morsel = rounds.plan.morsels[index];
            const waiting = rounds.waiting[index];
            for (rounds.plan.column_groups[morsel.column_group].columns, 0..) |column, i| {
                const reader = if (waiting.len > 0)
                    waiting[i]
                else if (morsel.selection == 0)
                    rounds.resumed.peek(column)
                else
                    null;
                size +|= try rounds.fetchPlansOf(morsel.selection)[column].request(reader, ahead, remote, priority);
            }
        }
        return size;
    }

    /// Requests the bytes of the readers that are already saved for the next batch. JavaScript would otherwise drop
    /// them while the other columns catch up.
    fn requestSaved(rounds: IoRounds, ahead: u8, remote: *RemoteBuffers) errors.Error!u64 {
        var size: u64 = 0;
        for (rounds.saved.readers, 0..) |reader, column| if (reader != null) {
            size +|= try rounds.fetchPlansOf(rounds.plan.selections.len - 1)[column].request(
                reader,
                ahead,
                remote,
                @max(ahead, 1),
            );
        };
        return size;
    }
};

test "chunks that are read side by side may claim more than 2^64 bytes together" {
    var arena_state: std.heap.ArenaAllocator = .init(std.testing.allocator);
    defer arena_state.deinit();
    const arena = arena_state.allocator();
    const columns = 2100;
    const end = 1 << 53;
    const chunks = try arena.alloc(@import("../column/chunk_metadata.zig").ChunkMetadata, columns);
    const column_groups = try arena.alloc(@import("plan.zig").ColumnGroup, columns);
    for (chunks, column_groups, 0..) |*chunk, *column_group, column| {
        chunk.* = std.mem.zeroInit(@TypeOf(chunk.*), .{ .end = end, .limit = end, .rows = 1, .data_pages = 1 });
        column_group.* = .{ .columns = try arena.dupe(u32, &.{@intCast(column)}), .row_size = 4 };
    }
    var plan: MorselPlan = .{
        .selections = &.{.{ .row_group = 0, .segments = &.{}, .rows = 1, .touched_rows = 1 }},
        .chunks = chunks,
    };
    try plan.divide(arena, column_groups, 1, 0);
    var saved: SavedReaders = try .init(0, columns);
    defer saved.deinit();
    var remote: RemoteBuffers = .{};
    defer remote.deinit();
    var access: Access = .{ .source = undefined, .remote = &remote };
    var rounds: IoRounds = try .init(arena, &plan, &.{}, &saved, &access, 64 << 20);
    try std.testing.expect(try rounds.next(&remote));
    try std.testing.expectEqual(columns, remote.fetch_ranges.items.len);
}
