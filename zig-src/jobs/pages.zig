//! `bunquet/pages`: one call on a column chunk's reader, which each job takes over from the one before it.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");
const Cells = @import("../column/cells.zig").Cells;
const ChunkReader = @import("../column/chunk_reader.zig").ChunkReader;
const Page = @import("../column/page_reader.zig").Page;
const workspaces = @import("../column/workspace.zig");
const hybrid = @import("../encoding/hybrid.zig");
const schema = @import("../format/schema.zig");
const Access = @import("../io/access.zig").Access;
const memory = @import("../memory/memory.zig");
const ChunkFinder = @import("../read/chunk_finder.zig").ChunkFinder;
const fetching = @import("../read/fetch_plan.zig");
const jobs = @import("../runtime/job.zig");
const handles = @import("handles.zig");
const Workspace = workspaces.Workspace;

const Position = struct {
    reader: ?*ChunkReader = null,
    /// The page that the next read draws from. It is decoded only once a read asks.
    page: ?Page = null,
    /// A byte array that was decoded, and did not fit the caller's array.
    held: memory.Buffer = .{},
    held_length: ?usize = null,

    pub fn take(position: *Position, value: []const u8) errors.Error!void {
        @memcpy(try position.held.reserve(value.len), value);
        position.held_length = value.len;
    }
};

pub const PagesJob = struct {
    job: jobs.Job,
    request: requests.Request,
    params: *const abi.PagesRequest,
    position: Position = .{},
    result: abi.PagesResult = .{},
    /// The bytes of byte arrays given to the caller.
    written: usize = 0,
    status: abi.Status = .{},
    /// The call has finished its page, and is looking for the next.
    is_between_pages: bool = false,

    pub fn init(request: requests.Request) errors.Error!PagesJob {
        var self: PagesJob = .{
            .job = .init(PagesJob, 1),
            .request = request,
            .params = try request.params(abi.PagesRequest),
        };
        if (try handles.previousJob(PagesJob, self.params.previous_job)) |previous| {
            if (previous.params.file != self.params.file) return requests.malformed();
            std.mem.swap(Position, &self.position, &previous.position);
        }
        return self;
    }

    pub fn deinit(self: *PagesJob) void {
        if (self.position.reader) |reader| reader.destroy();
        self.position.held.release();
    }

    pub fn advance(self: *PagesJob) errors.Error!jobs.Next {
        const params = self.params;
        const file = try handles.retainFile(params.file);
        defer file.release();
        const footer = try file.footerFor(params.footer);
        var access: Access = try .init(file.source, params.backend, &self.job.remote);
        defer access.deinit();
        defer access.report(&self.status);
        var workspace: Workspace = .{ .input = .{ .access = &access } };
        defer workspace.deinit();
        const has_bytes = self.job.remote.fetch_ranges.items.len > 0;
        if (params.action == .open and !has_bytes) {
            if (self.position.reader != null or params.row_group >= footer.row_groups.len) return requests.malformed();
            if (footer.row_groups[params.row_group].rows == 0) return .done;
            var finder: ChunkFinder = .init(file, footer, params.page_size_limit);
            defer finder.deinit(&workspace.input.counters);
            const chunk = try finder.find(params.row_group, params.leaf);
            // This job gives values as they are stored.
            var leaf = footer.leaf(params.leaf);
            leaf.is_legacy_calendar = false;
            self.position.reader = try ChunkReader.create(leaf, chunk, params.verify_checksums);
        }
        const reader = self.position.reader orelse return .done;
        if (access.remote != null and !has_bytes) return self.requestBytes(reader);
        reader.pages.awaited = null;
        self.act(reader, &workspace) catch |err| {
            if (reader.isWaiting()) return self.requestBytes(reader);
            return file.explain(
                errors.inChunk(err, params.row_group, params.leaf),
                footer,
                &access,
                params.is_footer_borrowed,
            );
        };
        self.result.page = infoOf(self.position.page);
        self.result.dictionary = infoOf(reader.dictionary.page);
        return .done;
    }

    fn requestBytes(self: *PagesJob, reader: *const ChunkReader) errors.Error!jobs.Next {
        const remote = &self.job.remote;
        remote.fetch_ranges.clearRetainingCapacity();
        const chunk = &reader.pages.chunk;
        var fetch_plan: fetching.FetchPlan = .fromRanges(chunk, &.{.{ .start = chunk.start, .end = chunk.end }});
        fetch_plan.splitIntoWindows(fetch_plan.length, self.params.byte_budget);
        if (self.position.page) |page| try remote.require(page.range());
        for (0..fetching.windows_in_budget) |ahead| {
            _ = try fetch_plan.request(reader, @intCast(ahead), remote, @intCast(ahead));
        }
        return .needs_bytes;
    }

    fn act(self: *PagesJob, reader: *ChunkReader, workspace: *Workspace) errors.Error!void {
        const position = &self.position;
        if (self.params.action == .read and !self.is_between_pages) {
            if (reader.levels_left == 0) try reader.open(workspace, position.page orelse return);
            try self.read(reader, workspace);
            if (reader.levels_left > 0) return;
        }
        self.is_between_pages = true;
        reader.levels_left = 0;
        position.held_length = null;
        position.page = null;
        while (reader.levels_ahead > 0 and position.page == null) {
            const page = try reader.nextDataPage(workspace, false);
            if (page.header.num_values > 0) position.page = page;
        }
    }

    fn read(self: *PagesJob, reader: *ChunkReader, workspace: *Workspace) errors.Error!void {
        const params = self.params;
        const leaf = reader.leaf;
        const width = schema.storedWidth(leaf);
        const has_room = if (width) |known|
            params.values.length >= params.capacity *| known
        else
            params.offsets.length / 4 > params.capacity;
        if (!has_room) return requests.malformed();
        for ([_]abi.Region{ params.definitions, params.repetitions }) |region| {
            if (region.length > 0 and region.length / 2 < params.capacity) return requests.malformed();
        }
        if (width == null) offsetsOf(params)[0] = 0;

        const result = &self.result;
        while (result.level_count < params.capacity and reader.levels_left > 0) {
            const wanted = @min(params.capacity - result.level_count, reader.levels_left, workspaces.batch_size);
            var definitions: [workspaces.batch_size + hybrid.slack]u32 = undefined;
            var lookahead = reader.definitions;
            try lookahead.read(wanted, &definitions);
            var count: usize = wanted;
            if (width) |known| {
                const present = std.mem.countScalar(u32, definitions[0..count], leaf.max_definition_level);
                try Cells.init(.toStored(leaf)).writeDense(
                    reader,
                    workspace,
                    params.values.bytes()[result.values * known ..][0 .. present * known],
                );
                result.values += present;
            } else count = try self.readArrays(reader, workspace, definitions[0..count]);

            try storeLevels(definitions[0..count], leaf.max_definition_level, params.definitions, result.level_count);
            try reader.definitions.skip(count);
            try reader.repetitions.read(count, &workspace.indices);
            try storeLevels(
                workspace.indices[0..count],
                leaf.max_repetition_level,
                params.repetitions,
                result.level_count,
            );
            reader.advance(count, 0);
            result.level_count += count;
            if (count < wanted) break;
        }
        if (result.level_count == 0) result.needed = self.position.held_length orelse 0;
    }

    /// Returns how many of the levels it had room for.
    fn readArrays(
        self: *PagesJob,
        reader: *ChunkReader,
        workspace: *Workspace,
        definitions: []const u32,
    ) errors.Error!usize {
        const position = &self.position;
        const offsets = offsetsOf(self.params);
        const bytes = self.params.values.bytes();
        for (definitions, 0..) |level, entry| if (level == reader.leaf.max_definition_level) {
            if (position.held_length == null) {
                try (try reader.decoder(workspace)).readArrays(&reader.dictionary, workspace, 1, position);
            }
            const length = position.held_length.?;
            if (self.written + length > @min(bytes.len, std.math.maxInt(i32))) return entry;
            @memcpy(bytes[self.written..][0..length], position.held.bytes[0..length]);
            position.held_length = null;
            self.written += length;
            self.result.values += 1;
            offsets[self.result.values] = @intCast(self.written);
        };
        return definitions.len;
    }

    pub fn report(self: *PagesJob, status: *abi.Status) void {
        status.fallback_errno = self.status.fallback_errno;
    }

    pub fn output(self: *PagesJob, part: abi.Output) []const u8 {
        return if (part == .result) std.mem.asBytes(&self.result) else "";
    }
};

fn offsetsOf(params: *const abi.PagesRequest) [*]align(1) i32 {
    return @ptrCast(params.offsets.bytes().ptr);
}

fn storeLevels(levels: []const u32, max: u32, region: abi.Region, first: usize) errors.Error!void {
    for (levels, first..) |level, i| {
        if (level > max) return hybrid.levelTooHigh(level, max);
        if (region.length > 0) std.mem.writeInt(u16, region.bytes()[2 * i ..][0..2], @intCast(level), .little);
    }
}

fn infoOf(maybe: ?Page) abi.PageInfo {
    const page = maybe orelse return .{};
    const header = page.header;
    return .{
        .offset = page.start,
        .type = @intFromEnum(header.type),
        .encoding = @intFromEnum(header.encoding),
        .num_values = header.num_values,
        .num_nulls = header.num_nulls orelse -1,
        .num_rows = header.num_rows orelse -1,
        .compressed_size = header.compressed_size,
        .uncompressed_size = header.uncompressed_size,
        .crc = if (header.crc) |crc| crc else -1,
    };
}
