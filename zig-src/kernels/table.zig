//! What each tier's object file exports. dispatch.zig wraps these in slices and states their contracts.
const std = @import("std");
const Dtype = @import("../base/abi.zig").Dtype;

pub const Tier = enum {
    /// SSE2 on x86-64, NEON on ARM.
    baseline,
    avx2,
    /// With VBMI and VBMI2: Ice Lake, Zen 4 and later.
    avx512,

    pub fn compiledFor(arch: std.Target.Cpu.Arch) []const Tier {
        return if (arch == .x86_64) &.{ .baseline, .avx2, .avx512 } else &.{.baseline};
    }

    pub fn symbol(comptime tier: Tier) []const u8 {
        return "kernels_" ++ @tagName(tier);
    }
};

/// Scratch that a kernel may run past its count in must be this many bytes longer.
pub const slack = 64;

pub const dtype_count = std.enums.values(Dtype).len;

/// What turns a value's bits into an unsigned key that sorts as the values do: the bits to flip in every value, and
/// those to flip as well where its highest bit is set.
pub const Flips = extern struct { always: u64 = 0, negative: u64 = 0 };

/// How far a Snappy block has been read, and its content written.
pub const SnappyCursor = extern struct { position: usize, at: usize };

/// An ALP value is `(packed + frame_of_reference) * factor * inverse_exponent`, in the column's own precision. A double
/// holds every float exactly, so these fields serve both types.
pub const AlpParameters = extern struct {
    frame_of_reference: i64,
    factor: f64,
    inverse_exponent: f64,
    bit_width: usize,
};

pub const DecodeAlp = *const fn (
    in: [*]const u8,
    in_length: usize,
    parameters: *const AlpParameters,
    first: usize,
    count: usize,
    out: [*]u8,
) callconv(.c) void;
pub const Lookup = *const fn (
    dictionary: [*]const u8,
    entries: usize,
    indices: [*]const u32,
    count: usize,
    out: [*]u8,
) callconv(.c) bool;
pub const Expand = *const fn (
    dense: [*]const u8,
    mask: [*]const u8,
    count: usize,
    fill: u64,
    out: [*]u8,
) callconv(.c) void;
pub const Convert = *const fn (in: [*]const u8, count: usize, round: bool, out: [*]u8) callconv(.c) usize;
pub const Compare = *const fn (
    cells: [*]const u8,
    words: usize,
    flips: *const Flips,
    keys: [*]const u8,
    key_count: usize,
    out: [*]u64,
) callconv(.c) void;
pub const Transpose = *const fn (
    in: [*]const u8,
    in_stride: usize,
    lines: usize,
    length: usize,
    out: [*]u8,
    out_stride: usize,
) callconv(.c) void;

/// Arrays of four are indexed by the logarithm of the value's width in bytes.
pub const Table = extern struct {
    unpack: *const fn (in: [*]const u8, in_length: usize, width: u32, count: usize, out: [*]u32) callconv(.c) void,
    decodeByteStreamSplit: *const fn (
        in: [*]const u8,
        stride: usize,
        width: usize,
        count: usize,
        out: [*]u8,
    ) callconv(.c) void,
    decodeAlpFloats: DecodeAlp,
    decodeAlpDoubles: DecodeAlp,
    stream: *const fn (in: [*]const u8, length: usize, out: [*]u8) callconv(.c) void,
    streamRows: *const fn (
        in: [*]const u8,
        in_stride: usize,
        rows: usize,
        length: usize,
        out: [*]u8,
        out_stride: usize,
    ) callconv(.c) void,
    countBits: *const fn (bytes: [*]const u8, words: usize) callconv(.c) usize,
    decodeSnappy: ?*const fn (
        block: [*]const u8,
        block_length: usize,
        out: [*]u8,
        out_length: usize,
        cursor: *SnappyCursor,
    ) callconv(.c) void,
    findSnappyPairs: ?*const fn (block: [*]const u8, count: usize, skips: [*]u8, next: [*]u16) callconv(.c) void,
    lookup: [4]Lookup,
    /// For 16 bytes, as decimals and UUIDs have.
    lookup_wide: Lookup,
    expand: [4]Expand,
    compare: [4]Compare,
    transpose: [4]Transpose,
    /// Indexed by source, then target. Parquet stores no 8- or 16-bit integers but booleans, so those rows are null.
    convert: [dtype_count][dtype_count]?Convert,
};
