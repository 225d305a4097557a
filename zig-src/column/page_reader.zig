//! Walks the pages of one column chunk, and decides how much to read at a time.
const std = @import("std");
const errors = @import("../base/errors.zig");
const Range = @import("../base/ranges.zig").Range;
const codecs = @import("../codec/codecs.zig");
const PageHeader = @import("../format/page_header.zig").PageHeader;
const thrift = @import("../format/thrift.zig");
const input_module = @import("../io/input.zig");
const remote_buffers = @import("../io/remote_buffers.zig");
const chunk_metadata = @import("chunk_metadata.zig");
const ChunkMetadata = chunk_metadata.ChunkMetadata;
const header_guess = chunk_metadata.header_guess;
const Input = input_module.Input;

pub const Page = struct {
    header: PageHeader,
    /// The file offsets of its header, and of its body.
    start: u64,
    offset: u64,

    /// The page's body in the file.
    pub fn range(page: Page) Range {
        return .{ .start = page.offset, .end = page.offset + page.header.compressed_size };
    }

    pub fn verify(page: Page, crc: u32) errors.Error!void {
        if (crc == page.header.crc.?) return;
        return errors.corrupt(
            "the page at byte {d} fails its checksum; get a fresh copy of the file, " ++
                "or read it as it is with `verifyChecksums: false`",
            .{page.start},
        );
    }
};

/// Below this, a system call for each page costs more than reading several at once and copying them.
const tiny_page = 2 << 10;
const small_compressed_page = 16 << 10;
const group_read = 64 << 10;

pub const PageReader = struct {
    chunk: ChunkMetadata,
    verify_checksums: bool,
    position: u64,
    read_buffer: input_module.ReadBuffer = .{},
    /// Old writers leave the dictionary page's header out of the chunk's size.
    overrun: u64 = 0,
    reads_in_groups: bool,
    /// Bytes from this offset on are read only when they are needed, never ahead.
    read_ahead_limit: u64 = std.math.maxInt(u64),
    /// Set when `next` failed because a remote file's bytes up to this offset have not been fetched. The reader has not
    /// moved, so `next` can be called again.
    awaited: ?u64 = null,

    pub fn init(chunk: ChunkMetadata, verify_checksums: bool) PageReader {
        const is_small = chunk.codec != .UNCOMPRESSED and chunk.end - chunk.start <= small_compressed_page;
        return .{
            .chunk = chunk,
            .verify_checksums = verify_checksums,
            .position = chunk.start,
            .reads_in_groups = is_small,
        };
    }

    pub fn deinit(pages: *PageReader) void {
        pages.read_buffer.deinit();
    }

    fn end(pages: *const PageReader) u64 {
        return @min(pages.chunk.end + pages.overrun, pages.chunk.limit);
    }

    /// Reads the next header and steps over its page.
    pub fn next(pages: *PageReader, input: *Input) errors.Error!Page {
        const start = pages.position;
        pages.awaited = null;
        if (start >= pages.end()) return errors.corrupt("the column chunk ends before all its values", .{});
        const header, const header_size = try pages.readHeader(input);
        if (header.type == .DICTIONARY_PAGE) pages.overrun = header_size;
        const page: Page = .{ .header = header, .start = start, .offset = start + header_size };
        if (page.range().end > pages.end()) {
            return errors.corrupt("the page at byte {d} runs past the end of its column chunk", .{start});
        }
        if (pages.chunk.codec == .UNCOMPRESSED and header.compressed_size != header.uncompressed_size) {
            return errors.corrupt("the page at byte {d} is compressed, and the footer says that it is not", .{start});
        }
        if (pages.chunk.codec != .UNCOMPRESSED) try pages.chunk.checkPageSize(header.uncompressed_size);
        try pages.require(input, page.range().end - start, 0);
        pages.position = page.range().end;
        pages.reads_in_groups = if (pages.chunk.codec == .UNCOMPRESSED)
            header.compressed_size < tiny_page and pages.chunk.end - pages.chunk.start > 8 * tiny_page
        else
            header.compressed_size < small_compressed_page;
        return page;
    }

    /// Fails unless the next `length` bytes have been fetched. On failure it asks for them, and for `extra` bytes more.
    fn require(pages: *PageReader, input: *Input, length: u64, extra: u64) errors.Error!void {
        if (input.access.readable(pages.position, length) == length) return;
        pages.awaited = @min(pages.end(), pages.position + length + extra);
        return remote_buffers.miss(.{ .start = pages.position, .end = pages.awaited.? });
    }

    fn readHeader(pages: *PageReader, input: *Input) errors.Error!struct { PageHeader, usize } {
        const available = pages.end() - pages.position;
        var needed: usize = if (input.access.bytes == null) 1 else @min(available, 32);
        while (true) {
            try pages.require(input, needed, @max(needed, header_guess));
            var reader: thrift.Reader = .{ .bytes = try pages.view(input, pages.position, needed, 0) };
            if (PageHeader.read(&reader)) |header| return .{ header, reader.position } else |err| {
                if (err == error.Malformed or reader.bytes.len >= available) {
                    return errors.corrupt("the page header at byte {d} is damaged", .{pages.position});
                }
                needed = @min(
                    available,
                    @max(reader.bytes.len + 1, input.access.readable(pages.position, reader.bytes.len * 4)),
                );
            }
        }
    }

    /// At least `length` bytes of the chunk, valid until the next view. A read brings `extra` bytes more, or the next
    /// header.
    pub fn view(pages: *PageReader, input: *Input, offset: u64, length: usize, extra: usize) errors.Error![]const u8 {
        const wanted = @max(
            length + @max(extra, header_guess),
            @as(usize, if (pages.reads_in_groups) group_read else 0),
        );
        return pages.read_buffer.view(
            input,
            offset,
            length,
            @min(wanted, @min(pages.end(), pages.read_ahead_limit) -| offset),
        );
    }

    pub fn mustVerify(pages: *const PageReader, page: Page) bool {
        // Parquet.jl writes 0 for every page, where it means that there is no checksum.
        return pages.verify_checksums and (page.header.crc orelse 0) != 0;
    }

    /// The page as the file stores it, its checksum verified.
    pub fn storedBytes(pages: *PageReader, input: *Input, page: Page) errors.Error![]const u8 {
        const size = page.header.compressed_size;
        const bytes = (try pages.view(input, page.offset, size, 0))[0..size];
        if (pages.mustVerify(page)) try page.verify(codecs.crc32(bytes));
        return bytes;
    }
};

/// Where the footer does not count the pages of a large compressed chunk, this reads the header of the first.
pub fn checkForLargePages(chunk: *ChunkMetadata, input: *Input) void {
    if (chunk.codec == .UNCOMPRESSED or
        chunk.uncompressed_size / @max(1, chunk.data_pages) < chunk_metadata.large_page)
    {
        return;
    }
    chunk.has_large_pages = chunk.data_pages > 0;
    if (chunk.has_large_pages or input.access.remote != null) return;
    var pages: PageReader = .init(chunk.*, false);
    defer pages.deinit();
    pages.position = chunk.data_start;
    // If the header is damaged, decoding reports that later.
    const page = pages.next(input) catch return;
    chunk.has_large_pages = page.header.uncompressed_size >= chunk_metadata.large_page;
}
