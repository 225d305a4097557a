//! The one decoder: a position in a column chunk, which can move forward by rows and hand out levels and values.
const std = @import("std");
const abi = @import("../abi.zig");
const bits = @import("../encoding/bits.zig");
const Hybrid = @import("../encoding/hybrid.zig").Hybrid;
const fault = @import("../fault.zig");
const Encoding = @import("../format/page_header.zig").Encoding;
const schema = @import("../format/schema.zig");
const memory = @import("../io/memory.zig");
const Dictionary = @import("dictionary.zig").Dictionary;
const Body = @import("page_body.zig").Body;
const pages_module = @import("pages.zig");
const values_module = @import("values.zig");
const workspaces = @import("workspace.zig");
const Values = values_module.Values;
const Workspace = workspaces.Workspace;

/// Must not move once it has read: its decoders point into it.
pub const ChunkReader = struct {
    leaf: abi.Node,
    pages: pages_module.Pages,
    body: Body = .{},
    dictionary: Dictionary = .{},
    /// The rows passed so far.
    row: u64 = 0,
    /// An entry is a value or a null. These count those in the pages not yet reached, and in the open page.
    entries_ahead: u64,
    entries_left: usize = 0,
    repetitions: Hybrid = .{},
    definitions: Hybrid = .{},
    encoding: Encoding = .PLAIN,
    /// Made on first use, because a page of nulls may have no value bytes at all.
    values: ?Values = null,
    value_buffer: memory.Buffer = .{},
    data_pages_passed: u32 = 0,
    /// Pages that start before this row were counted by the task that reads the rows before it.
    counts_from_row: u64 = 0,

    pub fn init(leaf: abi.Node, extent: pages_module.Extent, verify_checksums: bool) ChunkReader {
        return .{ .leaf = leaf, .pages = .init(extent, verify_checksums), .entries_ahead = extent.values };
    }

    pub fn deinit(reader: *ChunkReader) void {
        reader.pages.deinit();
        reader.body.deinit();
        reader.dictionary.deinit();
        reader.value_buffer.release();
    }

    /// Moves on to `row`, whose page is then open. The pages before it are passed by their headers alone.
    pub fn seek(reader: *ChunkReader, workspace: *Workspace, row: u64) fault.Error!void {
        while (row - reader.row >= reader.entries_left) {
            reader.row += reader.entries_left;
            reader.entries_left = 0;
            const page = try reader.nextDataPage(workspace, row == reader.row);
            if (row - reader.row < page.header.num_values) try reader.open(workspace, page) else reader.row += page.header.num_values;
        }
        const count = row - reader.row;
        try reader.skipEntries(workspace, count);
        reader.row = row;
    }

    fn nextDataPage(reader: *ChunkReader, workspace: *Workspace, is_wanted: bool) fault.Error!pages_module.Page {
        while (true) {
            const page = try reader.pages.next(&workspace.input);
            if (page.header.type.holdsData()) {
                if (page.header.num_values > reader.entries_ahead) return fault.corrupt("the pages hold more values than the footer says", .{});
                reader.entries_ahead -= page.header.num_values;
                reader.data_pages_passed +|= 1;
                return page;
            }
            if (page.header.type != .DICTIONARY_PAGE) continue;
            if (reader.dictionary.page != null) return fault.corrupt("the column chunk has two dictionary pages", .{});
            reader.dictionary.page = page;
            // Loading it now keeps the reads in file order.
            if (is_wanted) try reader.dictionary.load(&reader.pages, workspace, reader.leaf);
        }
    }

    fn open(reader: *ChunkReader, workspace: *Workspace, page: pages_module.Page) fault.Error!void {
        const leaf = reader.leaf;
        reader.encoding = page.header.encoding;
        try values_module.checkEncoding(leaf, reader.encoding);
        if (reader.encoding.usesDictionary()) try reader.dictionary.load(&reader.pages, workspace, leaf);
        const levels = try reader.body.open(&reader.pages, workspace, page, .{ leaf.max_repetition_level, leaf.max_definition_level }, reader.isVerbatim());
        reader.repetitions = levels.repetitions;
        reader.definitions = levels.definitions;
        reader.values = null;
        reader.entries_left = page.header.num_values;
        if (reader.row >= reader.counts_from_row) workspace.input.counters.pages_read += 1;
        if (reader.encoding == .BYTE_STREAM_SPLIT) {
            var scout = reader.definitions;
            const present = try reader.countPresent(&scout, workspace, reader.entries_left);
            if (present * schema.storedWidth(leaf).? != reader.body.remaining()) return values_module.unevenStreams();
        }
    }

    fn skipEntries(reader: *ChunkReader, workspace: *Workspace, count: usize) fault.Error!void {
        const present = try reader.countPresent(&reader.definitions, workspace, count);
        reader.entries_left -= count;
        if (present == 0) return;
        if (reader.isVerbatim()) _ = try reader.body.skip(present * schema.storedWidth(reader.leaf).?) else try (try reader.decoder(workspace)).skip(present);
    }

    fn countPresent(reader: *const ChunkReader, definitions: *Hybrid, workspace: *Workspace, count: usize) fault.Error!usize {
        const max = reader.leaf.max_definition_level;
        var present: usize = 0;
        var left = count;
        while (left > 0) {
            const run = @min(left, try definitions.leadingRun(max));
            if (run == left or run >= workspaces.batch_size) {
                try definitions.skip(run);
                present += run;
                left -= run;
                continue;
            }
            const batch = @min(left, workspaces.batch_size);
            try definitions.readMask(batch, max, max, &workspace.mask);
            present += bits.countSet(&workspace.mask, batch);
            left -= batch;
        }
        return present;
    }

    pub fn isVerbatim(reader: *const ChunkReader) bool {
        return values_module.isVerbatim(reader.leaf, reader.encoding);
    }

    /// For pages that are not verbatim.
    pub inline fn decoder(reader: *ChunkReader, workspace: *Workspace) fault.Error!*Values {
        if (reader.values == null) try reader.startDecoder(workspace);
        return &reader.values.?;
    }

    fn startDecoder(reader: *ChunkReader, workspace: *Workspace) fault.Error!void {
        if (reader.encoding.usesDictionary() and !reader.dictionary.is_loaded) return fault.corrupt("a page refers to a dictionary, and the column chunk has none", .{});
        const bytes = try reader.body.take(&reader.pages, workspace, reader.body.remaining());
        reader.values = try .init(reader.leaf, reader.encoding, bytes, &reader.value_buffer);
    }

    /// At most a batch of fixed-width values as PLAIN stores them, valid until the next call.
    pub fn takeFixed(reader: *ChunkReader, workspace: *Workspace, width: usize, count: usize) fault.Error![]const u8 {
        if (reader.isVerbatim()) return reader.body.take(&reader.pages, workspace, count * width);
        const out = try workspace.stored.reserve(count * width);
        try (try reader.decoder(workspace)).readFixed(&reader.dictionary, workspace, width, out);
        return out;
    }

    /// The chunk's number of data pages. Where the footer does not give it, this walks the remaining headers.
    pub fn countDataPages(reader: *ChunkReader, workspace: *Workspace) u32 {
        if (reader.entries_ahead > 0 and reader.pages.extent.data_pages > 0) return @max(reader.pages.extent.data_pages, reader.data_pages_passed);
        // Damage beyond the selected rows is no reason to fail the read.
        while (reader.entries_ahead > 0) _ = reader.nextDataPage(workspace, false) catch break;
        return reader.data_pages_passed;
    }
};
