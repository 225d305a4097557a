//! ALP, for FLOAT and DOUBLE. A page is a header, an offset for each vector, and the vectors. A vector holds its values
//! as bit-packed integers to be scaled by powers of ten, and then the exceptions: values that no integer gives exactly.
const std = @import("std");
const errors = @import("../base/errors.zig");
const kernels = @import("../kernels/dispatch.zig");

const header_size = 7;
const offset_size = 4;
const position_size = 2;

/// The specification prescribes the floats nearest to these literals, which computed powers need not be.
const powers = [_]comptime_float{
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,
    1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18,
};
const inverse_powers = [_]comptime_float{
    1e0,   1e-1,  1e-2,  1e-3,  1e-4,  1e-5,  1e-6,  1e-7,  1e-8,  1e-9,
    1e-10, 1e-11, 1e-12, 1e-13, 1e-14, 1e-15, 1e-16, 1e-17, 1e-18,
};

fn roundedTo(comptime Float: type, comptime literals: anytype) [literals.len]Float {
    var floats: [literals.len]Float = undefined;
    for (&floats, literals) |*float, literal| float.* = literal;
    return floats;
}

pub const Alp = struct {
    /// The page after its header. Offsets count from here.
    bytes: []const u8,
    count: usize,
    log_vector_size: u4,
    /// The values read or skipped so far.
    taken: usize = 0,
    /// The vector that was read last. Those that are skipped whole are never looked at.
    vector: Vector = .{},

    pub fn init(page: []const u8) errors.Error!Alp {
        if (page.len < header_size) return cutShort();
        const mode, const integer_encoding, const log_vector_size = page[0..3].*;
        if (mode != 0 or integer_encoding != 0) return errors.raise(
            .UNSUPPORTED,
            "an ALP page has compression mode {d} and integer encoding {d}, and only 0 is known for each",
            .{ mode, integer_encoding },
        );
        if (log_vector_size < 3 or log_vector_size > 15) {
            return errors.corrupt("an ALP page has vectors of 2^{d} values", .{log_vector_size});
        }
        const count = std.mem.readInt(i32, page[3..header_size], .little);
        if (count < 0) return errors.corrupt("an ALP page has {d} values", .{count});
        const alp: Alp = .{
            .bytes = page[header_size..],
            .count = @intCast(count),
            .log_vector_size = @intCast(log_vector_size),
        };
        if (alp.vectorCount() * offset_size > alp.bytes.len) return cutShort();
        if (count > 0 and alp.offset(0) != alp.vectorCount() * offset_size) return wrongOffsets();
        return alp;
    }

    /// `present` is the number of values that the page's levels define.
    pub fn checkCount(alp: *const Alp, present: usize) errors.Error!void {
        if (alp.count == present) return;
        return errors.corrupt("an ALP page has {d} values, and should have {d}", .{ alp.count, present });
    }

    pub fn skip(alp: *Alp, count: usize) errors.Error!void {
        if (count > alp.count - alp.taken) return cutShort();
        alp.taken += count;
    }

    /// Fills `out` with the next values, as PLAIN stores them. `Float` is the same in every call.
    pub fn read(alp: *Alp, comptime Float: type, out: []u8) errors.Error!void {
        const size = @sizeOf(Float);
        if (out.len / size > alp.count - alp.taken) return cutShort();
        var rest = out;
        while (rest.len >= size) {
            const vector = &alp.vector;
            if (alp.taken >= vector.start + vector.count) vector.* = try alp.openVector(Float);
            const first = alp.taken - vector.start;
            const count = @min(rest.len / size, vector.count - first);
            kernels.decodeAlp(Float, vector.packed_values, vector.parameters, first, rest[0 .. count * size]);
            vector.patch(size, first, rest[0 .. count * size]);
            rest = rest[count * size ..];
            alp.taken += count;
        }
    }

    fn vectorCount(alp: *const Alp) usize {
        return (alp.count + (@as(usize, 1) << alp.log_vector_size) - 1) >> alp.log_vector_size;
    }

    /// Where a vector starts. The last one ends with the page.
    fn offset(alp: *const Alp, index: usize) usize {
        if (index == alp.vectorCount()) return alp.bytes.len;
        return std.mem.readInt(u32, alp.bytes[index * offset_size ..][0..offset_size], .little);
    }

    /// Parses and checks the vector that holds the next value.
    fn openVector(alp: *const Alp, comptime Float: type) errors.Error!Vector {
        const size = @sizeOf(Float);
        const vector_header_size = 5 + size;
        const index = alp.taken >> alp.log_vector_size;
        const start = index << alp.log_vector_size;
        const count = @min(alp.count - start, @as(usize, 1) << alp.log_vector_size);
        const from = alp.offset(index);
        const to = alp.offset(index + 1);
        if (from < alp.offset(0) or from + vector_header_size > to or to > alp.bytes.len) return wrongOffsets();

        const header = alp.bytes[from..][0..vector_header_size];
        const exponent, const factor = header[0..2].*;
        const exceptions: usize = std.mem.readInt(u16, header[2..4], .little);
        const frame_of_reference = std.mem.readInt(std.meta.Int(.signed, 8 * size), header[4..][0..size], .little);
        const bit_width = header[4 + size];
        if (exponent > (if (Float == f32) 10 else 18) or factor > exponent) {
            return errors.corrupt("an ALP vector has exponent {d} and factor {d}", .{ exponent, factor });
        }
        if (bit_width > 8 * size) return errors.corrupt("an ALP vector has integers of {d} bits", .{bit_width});
        if (exceptions > count) {
            return errors.corrupt("an ALP vector has {d} exceptions among {d} values", .{ exceptions, count });
        }
        const positions_at = from + vector_header_size + (count * bit_width + 7) / 8;
        const exceptions_at = positions_at + exceptions * position_size;
        if (exceptions_at + exceptions * size != to) return wrongOffsets();

        const positions: []align(1) const u16 = @ptrCast(alp.bytes[positions_at..exceptions_at]);
        return .{
            .start = start,
            .count = count,
            .parameters = .{
                .frame_of_reference = frame_of_reference,
                .factor = (comptime roundedTo(Float, powers))[factor],
                .inverse_exponent = (comptime roundedTo(Float, inverse_powers))[exponent],
                .bit_width = bit_width,
            },
            .packed_values = alp.bytes[from + vector_header_size ..],
            .positions = positions,
            .exceptions = alp.bytes[exceptions_at..to],
            .are_positions_sorted = try checkPositions(positions, count),
        };
    }
};

const Vector = struct {
    /// The index in the page of its first value.
    start: usize = 0,
    count: usize = 0,
    parameters: kernels.AlpParameters = undefined,
    /// Goes on to the end of the page, which leaves room for the kernel's wide loads.
    packed_values: []const u8 = "",
    positions: []align(1) const u16 = &.{},
    exceptions: []const u8 = "",
    /// Writers sort them, but the specification does not demand it.
    are_positions_sorted: bool = true,
    /// Where sorted, the exceptions that earlier reads have passed. So many short reads cost no more than a long one.
    passed: usize = 0,

    /// Copies the exceptions into `out`, which has the values from `first` on. Copying bytes keeps a NaN's payload.
    fn patch(vector: *Vector, comptime size: usize, first: usize, out: []u8) void {
        const exceptions: []const [size]u8 = @ptrCast(vector.exceptions);
        const values: [][size]u8 = @ptrCast(out);
        if (values.len == vector.count) {
            for (vector.positions, exceptions) |position, exception| values[position] = exception;
            return;
        }
        const end = first + values.len;
        const is_sorted = vector.are_positions_sorted;
        var passed = vector.passed;
        for (vector.positions[passed..], exceptions[passed..]) |position, exception| {
            if (position >= end) {
                if (is_sorted) break;
            } else if (position >= first) values[position - first] = exception;
            passed += 1;
        }
        if (is_sorted) vector.passed = passed;
    }
};

/// Returns whether they are sorted.
fn checkPositions(positions: []align(1) const u16, count: usize) errors.Error!bool {
    const is_sorted = isSorted(positions);
    var highest: u16 = 0;
    // Of sorted positions, only the last can be the highest.
    for (if (is_sorted) positions[positions.len -| 1..] else positions) |position| highest = @max(highest, position);
    if (highest < count) return is_sorted;
    return errors.corrupt("an ALP vector of {d} values has an exception at position {d}", .{ count, highest });
}

/// Vectorised, because a third of a column of floats can be exceptions.
fn isSorted(positions: []align(1) const u16) bool {
    const lanes = 16;
    const Positions = @Vector(lanes, u16);
    var rest = positions;
    while (rest.len > lanes) : (rest = rest[lanes..]) {
        if (@reduce(.Or, @as(Positions, rest[0..lanes].*) > @as(Positions, rest[1..][0..lanes].*))) return false;
    }
    while (rest.len > 1) : (rest = rest[1..]) if (rest[0] > rest[1]) return false;
    return true;
}

fn cutShort() error{Raised} {
    return errors.corrupt("an ALP page ends before its last value", .{});
}

fn wrongOffsets() error{Raised} {
    return errors.corrupt("an ALP page's offsets do not match the sizes of its vectors", .{});
}

test "each power of ten is the float nearest to its literal" {
    const parse = std.fmt.parseFloat;
    inline for (.{ f32, f64 }) |Float| {
        for (comptime roundedTo(Float, powers), comptime roundedTo(Float, inverse_powers), 0..) |power, inverse, i| {
            var text: [8]u8 = undefined;
            try std.testing.expectEqual(parse(Float, try std.fmt.bufPrint(&text, "1e{d}", .{i})), power);
            try std.testing.expectEqual(parse(Float, try std.fmt.bufPrint(&text, "1e-{d}", .{i})), inverse);
        }
    }
}
