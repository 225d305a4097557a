//! The root of one tier's object file. build.zig compiles it once for each instruction set.
const alp = @import("kernels/alp.zig");
const convert = @import("kernels/convert.zig");
const expand = @import("kernels/expand.zig");
const lookup = @import("kernels/lookup.zig");
const table = @import("kernels/table.zig");
const transpose = @import("kernels/transpose.zig");
const vector = @import("kernels/vector.zig");

pub const panic = @import("os/panic.zig").panic;

const kernels: table.Table = .{
    .unpack = @import("kernels/unpack.zig").unpack,
    .decodeByteStreamSplit = @import("kernels/byte_stream_split.zig").decodeByteStreamSplit,
    .decodeAlpFloats = alp.Alp(f32).run,
    .decodeAlpDoubles = alp.Alp(f64).run,
    .stream = @import("kernels/stream.zig").stream,
    .streamRows = @import("kernels/stream.zig").streamRows,
    .countBits = @import("kernels/count.zig").countBits,
    .decodeSnappy = if (vector.tier == .avx512) @import("kernels/snappy_avx512.zig").decodeSnappy else null,
    .findSnappyPairs = if (vector.has_byte_shuffle) @import("kernels/snappy_pairs.zig").findPairs else null,
    .lookup = forEachWidth(table.Lookup, lookup.Lookup),
    .lookup_wide = lookup.Lookup(@Vector(2, u64)).run,
    .expand = forEachWidth(table.Expand, expand.Expand),
    .compare = forEachWidth(table.Compare, @import("kernels/compare.zig").Compare),
    .transpose = forEachWidth(table.Transpose, transpose.Transpose),
    .convert = convert.all,
};

fn forEachWidth(comptime Function: type, comptime Kernel: fn (type) type) [4]Function {
    return .{ Kernel(u8).run, Kernel(u16).run, Kernel(u32).run, Kernel(u64).run };
}

comptime {
    @export(&kernels, .{ .name = vector.tier.symbol(), .visibility = .hidden });
}
