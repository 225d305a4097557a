//! The decoder of one page's values, whichever their encoding.
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const Alp = @import("../encoding/alp.zig").Alp;
const bits = @import("../encoding/bits.zig");
const byte_arrays = @import("../encoding/byte_arrays.zig");
const Delta = @import("../encoding/delta.zig").Delta;
const Hybrid = @import("../encoding/hybrid.zig").Hybrid;
const Encoding = @import("../format/page_header.zig").Encoding;
const schema = @import("../format/schema.zig");
const kernels = @import("../kernels/dispatch.zig");
const memory = @import("../memory/memory.zig");
const Dictionary = @import("dictionary.zig").Dictionary;
const valuesCutShort = @import("page_body.zig").valuesCutShort;
const Workspace = @import("workspace.zig").Workspace;

/// Fixed-width PLAIN values need no decoder: they are taken from the page's body as they are.
pub fn isPlainFixedWidth(leaf: abi.Node, encoding: Encoding) bool {
    return encoding == .PLAIN and leaf.physical_type != .BOOLEAN and leaf.physical_type != .BYTE_ARRAY;
}

/// For an encoding in the footer's list, which also has those of the levels.
pub fn checkListed(leaf: abi.Node, encoding: Encoding) errors.Error!void {
    return if (encoding == .ALP) checkEncoding(leaf, encoding) else checkKnown(encoding);
}

fn checkKnown(encoding: Encoding) errors.Error!void {
    switch (encoding) {
        _ => return errors.raise(
            .UNSUPPORTED,
            "unknown encoding {d}; rewrite the file with a standard one",
            .{@intFromEnum(encoding)},
        ),
        else => {},
    }
}

pub fn checkEncoding(leaf: abi.Node, encoding: Encoding) errors.Error!void {
    try checkKnown(encoding);
    const stored = leaf.physical_type;
    const fits = switch (encoding) {
        .PLAIN, .PLAIN_DICTIONARY, .RLE_DICTIONARY => true,
        .RLE => stored == .BOOLEAN,
        .DELTA_BINARY_PACKED => stored == .INT32 or stored == .INT64,
        .DELTA_LENGTH_BYTE_ARRAY, .DELTA_BYTE_ARRAY => stored == .BYTE_ARRAY or stored == .FIXED_LEN_BYTE_ARRAY,
        .BYTE_STREAM_SPLIT => stored != .BOOLEAN and stored != .BYTE_ARRAY,
        .ALP => stored == .FLOAT or stored == .DOUBLE,
        else => false,
    };
    if (!fits) {
        return errors.raise(.UNSUPPORTED, "the encoding {t} is not defined for {t} values", .{ encoding, stored });
    }
}

pub const Values = union(enum) {
    dictionary: Hybrid,
    packed_booleans: struct { bytes: []const u8, taken: usize = 0 },
    boolean_runs: Hybrid,
    delta: Delta,
    split: struct { bytes: []const u8, stream_length: usize, taken: usize = 0 },
    alp: Alp,
    plain_arrays: byte_arrays.Plain,
    delta_length: byte_arrays.DeltaLength,
    delta_prefix: byte_arrays.DeltaPrefix,

    /// The encoding has passed `checkEncoding`, and is not fixed-width PLAIN.
    pub fn init(
        leaf: abi.Node,
        encoding: Encoding,
        bytes: []const u8,
        value_buffer: *memory.Buffer,
    ) errors.Error!Values {
        switch (encoding) {
            .PLAIN => return if (leaf.physical_type == .BOOLEAN)
                .{ .packed_booleans = .{ .bytes = bytes } }
            else
                .{ .plain_arrays = .{ .bytes = bytes } },
            .PLAIN_DICTIONARY, .RLE_DICTIONARY => {
                if (bytes.len == 0) return valuesCutShort();
                if (bytes[0] > 32) return errors.corrupt("a page has dictionary indices of {d} bits", .{bytes[0]});
                return .{ .dictionary = .init(bytes[1..], bytes[0]) };
            },
            .RLE => {
                var prefixed: byte_arrays.Plain = .{ .bytes = bytes };
                return .{ .boolean_runs = .init(try prefixed.next(), 1) };
            },
            .DELTA_BINARY_PACKED => return .{ .delta = try .init(bytes) },
            .DELTA_LENGTH_BYTE_ARRAY => return .{ .delta_length = try .init(bytes) },
            .DELTA_BYTE_ARRAY => return .{ .delta_prefix = try .init(bytes, value_buffer) },
            .BYTE_STREAM_SPLIT => {
                const width = schema.storedWidth(leaf).?;
                if (bytes.len % width != 0) return unevenStreams();
                return .{ .split = .{ .bytes = bytes, .stream_length = bytes.len / width } };
            },
            .ALP => return .{ .alp = try .init(bytes) },
            else => unreachable,
        }
    }

    pub fn skip(values: *Values, count: usize) errors.Error!void {
        switch (values.*) {
            inline .dictionary, .boolean_runs, .delta, .alp, .plain_arrays => |*decoder| try decoder.skip(count),
            inline .packed_booleans, .split => |*decoder| decoder.taken += count,
            inline .delta_length, .delta_prefix => |*decoder| for (0..count) |_| {
                _ = try decoder.next();
            },
        }
    }

    /// Decodes at most a batch of values of `width` bytes each, as PLAIN stores them; a boolean takes a byte.
    pub fn readFixed(
        values: *Values,
        dictionary: *const Dictionary,
        workspace: *Workspace,
        width: usize,
        out: []u8,
    ) errors.Error!void {
        const count = out.len / width;
        switch (values.*) {
            .dictionary => try values.lookUp(dictionary, dictionary.bytes, workspace, width, out),
            .packed_booleans => |*booleans| {
                if (booleans.taken + count > booleans.bytes.len * 8) return valuesCutShort();
                bits.unpackToBytes(booleans.bytes, booleans.taken, out);
                booleans.taken += count;
            },
            .boolean_runs => |*runs| {
                var mask: @TypeOf(workspace.validity) = undefined;
                try runs.readMask(count, 1, 1, &mask);
                bits.unpackToBytes(&mask, 0, out);
            },
            .delta => |*delta| if (width == 4) try delta.read(
                u32,
                @ptrCast(out),
            ) else try delta.read(u64, @ptrCast(out)),
            .split => |*split| {
                if (split.taken + count > split.stream_length) return valuesCutShort();
                kernels.decodeByteStreamSplit(split.bytes[split.taken..], split.stream_length, width, out);
                split.taken += count;
            },
            .alp => |*alp| if (width == 4) try alp.read(f32, out) else try alp.read(f64, out),
            inline .plain_arrays, .delta_length, .delta_prefix => |*decoder| for (0..count) |i| {
                const value = try decoder.next();
                if (value.len != width) {
                    return errors.corrupt(
                        "a value has {d} bytes in a column of {d}-byte values",
                        .{ value.len, width },
                    );
                }
                @memcpy(out[i * width ..][0..width], value);
            },
        }
    }

    /// Reads at most a batch of dictionary indices, and copies their `entries`: the dictionary's own, or converted
    /// ones.
    pub fn lookUp(
        values: *Values,
        dictionary: *const Dictionary,
        entries: []const u8,
        workspace: *Workspace,
        width: usize,
        out: []u8,
    ) errors.Error!void {
        const count = out.len / width;
        try values.dictionary.read(count, &workspace.indices);
        if (!kernels.lookup(entries, dictionary.count, width, workspace.indices[0..count], out)) {
            return dictionary.indexTooHigh();
        }
    }

    /// Calls `sink.take(bytes)` for at most a batch of byte arrays.
    pub inline fn readArrays(
        values: *Values,
        dictionary: *const Dictionary,
        workspace: *Workspace,
        count: usize,
        sink: anytype,
    ) errors.Error!void {
        switch (values.*) {
            .dictionary => |*indices| {
                try indices.read(count, &workspace.indices);
                for (workspace.indices[0..count]) |index| try sink.take(try dictionary.byteArray(index));
            },
            // A copy stays in registers, where the original could be changed by any store of the sink.
            .plain_arrays => |*stored| {
                var decoder = stored.*;
                defer stored.* = decoder;
                for (0..count) |_| try sink.take(try decoder.next());
            },
            inline .delta_length, .delta_prefix => |*decoder| for (0..count) |_| try sink.take(try decoder.next()),
            else => unreachable,
        }
    }
};

/// The streams' length follows from the page's, so spare bytes would shift every value.
pub fn unevenStreams() error{Raised} {
    return errors.corrupt("a BYTE_STREAM_SPLIT page's size does not match its number of values", .{});
}
