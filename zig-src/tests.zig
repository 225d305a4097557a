//! The root of `zig build test`.
test {
    _ = @import("base/ranges.zig");
    _ = @import("codec/codecs.zig");
    _ = @import("codec/snappy_compress.zig");
    _ = @import("codec/snappy_test.zig");
    _ = @import("column/decimal.zig");
    _ = @import("encoding/bits.zig");
    _ = @import("encoding/byte_arrays.zig");
    _ = @import("encoding/alp.zig");
    _ = @import("encoding/delta.zig");
    _ = @import("encoding/hybrid.zig");
    _ = @import("format/legacy_calendar.zig");
    _ = @import("format/shape_skipper.zig");
    _ = @import("format/size_statistics.zig");
    _ = @import("format/statistics.zig");
    _ = @import("format/thrift.zig");
    _ = @import("format/thrift_writer.zig");
    _ = @import("io/remote_buffers.zig");
    _ = @import("jobs/narrow.zig");
    _ = @import("jobs/take.zig");
    _ = @import("jobs/text_test.zig");
    _ = @import("jobs/write_test.zig");
    _ = @import("kernels/reference_test.zig");
    _ = @import("memory/memory.zig");
    _ = @import("memory/result_memory.zig");
    _ = @import("os/cpus.zig");
    _ = @import("os/panic.zig");
    if (@import("os/os.zig").is_windows) _ = @import("os/windows/memory.zig");
    _ = @import("read/io_rounds.zig");
    _ = @import("read/matcher.zig");
    _ = @import("read/plan.zig");
    _ = @import("text/floats.zig");
    _ = @import("text/integers.zig");
    _ = @import("write/bounds.zig");
}
