//! A data page's levels and values. The values stay in the file, or compressed, until someone asks for them,
//! because PLAIN values can often go from there straight to the target.
const std = @import("std");
const errors = @import("../base/errors.zig");
const Range = @import("../base/ranges.zig").Range;
const codecs = @import("../codec/codecs.zig");
const snappy = @import("../codec/snappy.zig");
const bits = @import("../encoding/bits.zig");
const Hybrid = @import("../encoding/hybrid.zig").Hybrid;
const Encoding = @import("../format/page_header.zig").Encoding;
const kernels = @import("../kernels/dispatch.zig");
const memory = @import("../memory/memory.zig");
const chunk_metadata = @import("chunk_metadata.zig");
const page_reader = @import("page_reader.zig");
const Workspace = @import("workspace.zig").Workspace;
const Page = page_reader.Page;
const PageReader = page_reader.PageReader;

/// A shorter read costs more as a system call of its own than as a copy from the read buffer.
const smallest_direct_read = 4 << 10;
/// Values that need decoding come from the file in pieces that stay in the cache.
const step_size = 64 << 10;

const release_step = 2 * memory.huge_page_size;
/// Reading only the start of a smaller compressed page would save nothing.
const smallest_deferred = 16 << 10;
/// Snappy has literals of up to 64 KiB, and ZSTD has blocks of up to 128 KiB. Either is needed whole.
const head_overshoot = 132 << 10;
/// The first bytes of a ZSTD page cost a whole block, so enough for usual levels is taken at once, and only from a page
/// of several blocks.
const least_zstd_head = 32 << 10;
const smallest_partial_zstd = 384 << 10;

/// What the reader expects to do with a page's values.
pub const Use = enum {
    decode,
    /// They are fixed-width PLAIN, and may go straight from the file or the decompressor to the target.
    copy,
    /// They will probably not be needed.
    skip,
};

pub const Levels = struct { repetitions: Hybrid, definitions: Hybrid };

pub const Body = struct {
    storage: union(enum) {
        loaded: []const u8,
        in_file: u64,
        compressed: []const u8,
        /// Compressed, and still in the file.
        deferred: Range,
    } = .{ .loaded = "" },
    /// Of the bytes in `storage`, once decompressed.
    size: usize = 0,
    /// Where the values start in those bytes, and where the next one does.
    start: usize = 0,
    position: usize = 0,
    /// A page in the file whose checksum is still to be verified: in the target, if all its values go there at once.
    unverified: ?Page = null,
    decompressed: memory.Buffer = .{},
    /// A copy of the bytes before `start`, where the page is not loaded.
    head: memory.Buffer = .{},
    /// How much of `head` a deferred page has filled.
    head_length: usize = 0,
    /// Up to here, the values of a large page have been given back to the system.
    released: usize = 0,
    repacked: [2]memory.Buffer = .{ .{}, .{} },

    pub fn deinit(body: *Body) void {
        for ([_]*memory.Buffer{ &body.decompressed, &body.head, &body.repacked[0], &body.repacked[1] }) |buffer| {
            buffer.release();
        }
    }

    /// `max_levels` are those of repetition and definition.
    pub fn open(
        body: *Body,
        pages: *PageReader,
        workspace: *Workspace,
        page: Page,
        max_levels: [2]u16,
        use: Use,
    ) errors.Error!Levels {
        const levels = body.findLevels(pages, workspace, page, max_levels, use) catch |err| {
            try body.verify(pages, workspace);
            return err;
        };
        // The checksum can wait only if the levels say that there are no nulls. Then all the values are copied at once,
        // and verified with the levels.
        var lookahead = levels.definitions;
        if (body.unverified != null and
            (max_levels[0] > 0 or (lookahead.leadingRun(max_levels[1]) catch 0) < page.header.num_values))
        {
            try body.verify(pages, workspace);
        }
        return levels;
    }

    pub fn verify(body: *Body, pages: *PageReader, workspace: *Workspace) errors.Error!void {
        const page = body.unverified orelse return;
        body.storage = .{ .loaded = try pages.storedBytes(&workspace.input, page) };
        body.unverified = null;
    }

    fn findLevels(
        body: *Body,
        pages: *PageReader,
        workspace: *Workspace,
        page: Page,
        max_levels: [2]u16,
        use: Use,
    ) errors.Error!Levels {
        const may_bypass = use != .decode;
        const header = page.header;
        const is_version_2 = header.type == .DATA_PAGE_V2;
        // Arrow before 3.0 marked its compressed version 2 pages as not compressed. Their two sizes give them away.
        const is_compressed = pages.chunk.codec != .UNCOMPRESSED and
            (header.is_compressed or header.compressed_size != header.uncompressed_size);
        body.size = if (is_compressed) header.uncompressed_size else header.compressed_size;
        body.unverified = null;
        body.released = 0;
        if (may_bypass and !is_compressed) {
            if (pages.mustVerify(page)) body.unverified = page;
            body.storage = .{ .in_file = page.offset };
        } else if (use == .skip and !pages.mustVerify(page) and header.compressed_size >= smallest_deferred) {
            body.storage = .{ .deferred = page.range() };
            body.head_length = 0;
        } else {
            const stored = try pages.storedBytes(&workspace.input, page);
            body.storage = if (is_compressed) .{ .compressed = stored } else .{ .loaded = stored };
        }
        body.start = 0;
        defer body.position = body.start;
        const widths = [2]u32{ 16 - @clz(max_levels[0]), 16 - @clz(max_levels[1]) };
        if (is_version_2) return body.openVersion2(pages, workspace, page, widths);

        const encodings = [2]Encoding{ header.repetition_encoding, header.definition_encoding };
        var sections: [2][2]usize = undefined;
        for (&sections, widths, encodings) |*section, width, encoding| {
            const length: usize = if (width == 0) 0 else switch (encoding) {
                .RLE => length: {
                    body.start += 4;
                    const prefix = try body.firstBytes(pages, workspace, body.start, may_bypass);
                    break :length std.mem.readInt(u32, prefix[body.start - 4 ..][0..4], .little);
                },
                .BIT_PACKED => bits.bytesFor(@as(usize, header.num_values) * width),
                else => return errors.raise(
                    .UNSUPPORTED,
                    "unknown encoding {d} for a page's levels",
                    .{@intFromEnum(encoding)},
                ),
            };
            section.* = .{ body.start, body.start + length };
            body.start += length;
        }
        const head = try body.firstBytes(pages, workspace, body.start, may_bypass);
        var decoders: [2]Hybrid = undefined;
        for (&decoders, sections, widths, encodings, &body.repacked) |*decoder, section, width, encoding, *scratch| {
            const bytes = head[section[0]..section[1]];
            decoder.* = if (width == 0 or encoding == .RLE)
                .init(bytes, width)
            else
                .initLegacy(bytes, width, header.num_values, try scratch.reserve(bytes.len + bits.slack));
        }
        return .{ .repetitions = decoders[0], .definitions = decoders[1] };
    }

    /// Version 2 gives the levels' lengths in its header, and never compresses them.
    fn openVersion2(
        body: *Body,
        pages: *PageReader,
        workspace: *Workspace,
        page: Page,
        widths: [2]u32,
    ) errors.Error!Levels {
        const split = page.header.repetition_bytes;
        const length = @as(usize, split) + page.header.definition_bytes;
        if (length > body.size or length > page.header.compressed_size) return levelsTooLong();
        const head = if (body.storage == .compressed) head: {
            const stored = body.storage.compressed;
            body.size -= length;
            body.storage = .{ .compressed = stored[length..] };
            break :head stored[0..length];
        } else if (body.storage == .deferred) head: {
            body.size -= length;
            body.storage.deferred.start += length;
            break :head try body.copyHead(pages, workspace, page.offset, length);
        } else head: {
            body.start = length;
            break :head try body.firstBytes(pages, workspace, length, true);
        };
        return .{ .repetitions = .init(head[0..split], widths[0]), .definitions = .init(head[split..], widths[1]) };
    }

    fn firstBytes(
        body: *Body,
        pages: *PageReader,
        workspace: *Workspace,
        length: usize,
        may_bypass: bool,
    ) errors.Error![]const u8 {
        if (length == 0) return "";
        if (length > body.size) return levelsTooLong();
        switch (body.storage) {
            .loaded => {},
            .in_file => |offset| return body.copyHead(pages, workspace, offset, length),
            .deferred => |range| {
                if (length <= body.head_length or try body.decompressHead(pages, workspace, range, length)) {
                    return body.head.bytes[0..length];
                }
                try body.load(pages, workspace);
            },
            // Long levels mean nulls, and then the values cannot go straight to the target anyway.
            .compressed => |block| if (may_bypass and pages.chunk.codec == .SNAPPY and length <= body.size / 64) {
                const head = try body.head.reserve(length);
                snappy.decompressHead(block, body.size, head) catch return codecs.undecodable(.SNAPPY, body.size);
                return head;
            } else try body.load(pages, workspace),
        }
        return body.storage.loaded[0..length];
    }

    fn copyHead(
        body: *Body,
        pages: *PageReader,
        workspace: *Workspace,
        offset: u64,
        length: usize,
    ) errors.Error![]const u8 {
        if (length == 0) return "";
        const head = try body.head.reserve(length);
        @memcpy(head, (try pages.view(&workspace.input, offset, length, 0))[0..length]);
        return head;
    }

    /// Returns whether it got the first `length` bytes of a deferred page for much less than the whole would cost.
    fn decompressHead(
        body: *Body,
        pages: *PageReader,
        workspace: *Workspace,
        stored: Range,
        length: usize,
    ) errors.Error!bool {
        const codec = pages.chunk.codec;
        if (length > body.size / 4 or codec != .SNAPPY and (codec != .ZSTD or body.size < smallest_partial_zstd)) {
            return false;
        }
        const head = try body.head.reserve(if (codec == .ZSTD) @max(length, least_zstd_head) else length);
        const needed = @min(stored.length(), head.len + head_overshoot);
        const start = (try pages.view(&workspace.input, stored.start, needed, 0))[0..needed];
        body.head_length = if (workspace.decompressor.decompressHead(codec, start, body.size, head)) head.len else 0;
        return body.head_length > 0;
    }

    fn load(body: *Body, pages: *PageReader, workspace: *Workspace) errors.Error!void {
        const block = switch (body.storage) {
            .deferred => |range| (try pages.view(&workspace.input, range.start, range.length(), 0))[0..range.length()],
            else => body.storage.compressed,
        };
        const literal = if (pages.chunk.codec == .SNAPPY) snappy.soleLiteral(block, body.size) else null;
        body.storage = .{
            .loaded = literal orelse bytes: {
                const bytes = try body.decompressed.reserve(body.size);
                try workspace.decompressor.decompress(pages.chunk.codec, block, bytes);
                // A version 2 page's levels lie before the block, and are still needed.
                if (bytes.len >= chunk_metadata.large_page) pages.read_buffer.discard(block);
                break :bytes bytes;
            },
        };
    }

    /// Gives the start of a large page's values back to the system, up to `position`. Otherwise a read would end with
    /// both its result and each thread's last page in memory.
    pub fn releaseBefore(body: *Body, position: usize) void {
        const first = @max(body.start, body.released);
        if (body.size < chunk_metadata.large_page or position -| first < release_step) return;
        if (body.storage != .loaded or body.storage.loaded.ptr != body.decompressed.bytes.ptr) return;
        body.released = position / release_step * release_step;
        memory.discard(body.decompressed.bytes[first..body.released]);
    }

    /// Replaces the page's values, as row_mask.zig does with the ones that it keeps.
    pub fn replace(body: *Body, values: []const u8) void {
        body.storage = .{ .loaded = values };
        body.unverified = null;
        body.size = values.len;
        body.start = 0;
        body.position = 0;
    }

    pub fn remaining(body: *const Body) usize {
        return body.size - body.position;
    }

    /// Returns where the skipped bytes start.
    pub fn skip(body: *Body, length: usize) errors.Error!usize {
        if (length > body.remaining()) return valuesCutShort();
        defer body.position += length;
        return body.position;
    }

    /// The next bytes of the values. Where the page is in the file, they are valid only until the next call.
    pub fn take(body: *Body, pages: *PageReader, workspace: *Workspace, length: usize) errors.Error![]const u8 {
        try body.verify(pages, workspace);
        const position = try body.skip(length);
        if (body.storage == .compressed or body.storage == .deferred) try body.load(pages, workspace);
        return switch (body.storage) {
            .in_file => |offset| bytes: {
                const extra = if (workspace.input.is_unbuffered) 0 else @min(body.remaining(), step_size);
                break :bytes (try pages.view(&workspace.input, offset + position, length, extra))[0..length];
            },
            else => body.storage.loaded[position..][0..length],
        };
    }

    /// Fills `out` with the next bytes of the values, through no buffer where that is possible.
    pub fn copyTo(body: *Body, pages: *PageReader, workspace: *Workspace, out: []u8) errors.Error!void {
        const input = &workspace.input;
        const takes_rest = out.len == body.remaining();
        if (body.unverified) |page| {
            if (takes_rest and body.position == body.start and !pages.reads_in_groups) {
                return body.copyVerifying(page, workspace, out);
            }
        }
        try body.verify(pages, workspace);
        switch (body.storage) {
            .in_file => |offset| if (input.access.bytes != null or
                !pages.reads_in_groups and (takes_rest or input.is_unbuffered or out.len >= smallest_direct_read))
            {
                return input.readValues(offset + try body.skip(out.len), out);
            },
            .compressed => |block| if (takes_rest and body.position == body.start) {
                if (pages.chunk.codec == .SNAPPY) {
                    const copy = if (input.destination == .large_target) &kernels.stream else null;
                    snappy.decompressWith(block, body.head.bytes[0..body.start], out, copy) catch {
                        return codecs.undecodable(.SNAPPY, body.size);
                    };
                } else try workspace.decompressor.decompress(pages.chunk.codec, block, out);
                body.position = body.size;
                return input.countDirect(out.len);
            },
            .loaded, .deferred => {},
        }
        input.destination.copy(try body.take(pages, workspace, out.len), out);
    }

    /// In pieces, so that each is still in the cache for its checksum.
    fn copyVerifying(body: *Body, page: Page, workspace: *Workspace, out: []u8) errors.Error!void {
        const input = &workspace.input;
        const destination = input.destination;
        defer input.destination = destination;
        if (destination == .large_target) input.destination = .target;
        var crc = codecs.crc32(body.head.bytes[0..body.start]);
        var done: usize = 0;
        while (done < out.len) : (done += 4 * step_size) {
            const part = out[done..@min(out.len, done + 4 * step_size)];
            try input.readValues(page.offset + body.start + done, part);
            crc = codecs.continueCrc32(crc, part);
        }
        try page.verify(crc);
        body.position = body.size;
        body.unverified = null;
    }
};

fn levelsTooLong() error{Raised} {
    return errors.corrupt("a page's levels are longer than the page", .{});
}

pub fn valuesCutShort() error{Raised} {
    return errors.corrupt("a page holds fewer values than its header and levels say", .{});
}
