//! The `categories` option of one text column: each value becomes its position in the caller's list.
const std = @import("std");
const abi = @import("../base/abi.zig");
const errors = @import("../base/errors.zig");
const requests = @import("../base/request.zig");

/// An error quotes at most so many bytes of a value.
const quoted_bytes = 60;

pub const Categories = struct {
    positions: std.StringHashMapUnmanaged(u32) = .empty,

    /// It points into `names`.
    pub fn init(arena: std.mem.Allocator, names: requests.Strings) errors.Error!Categories {
        if (names.ends.len > abi.most_categories) return requests.malformed();
        var categories: Categories = .{};
        try categories.positions.ensureTotalCapacity(arena, @intCast(names.ends.len));
        for (0..names.ends.len) |i| categories.positions.putAssumeCapacity(names.at(i), @intCast(i));
        return categories;
    }

    /// Writes the value's position into cell `index` of `out`. JavaScript has checked that `dtype` holds them all.
    pub fn write(
        categories: *const Categories,
        value: []const u8,
        dtype: abi.Dtype,
        index: usize,
        out: []u8,
    ) errors.Error!void {
        const position = categories.positions.get(value) orelse return errors.atRow(index, unknown(value));
        switch (dtype) {
            inline else => |known| {
                const cells: []align(1) known.Type() = @ptrCast(out);
                cells[index] = std.math.lossyCast(known.Type(), position);
            },
        }
    }

    noinline fn unknown(value: []const u8) error{Raised} {
        return errors.raise(
            .TYPE_MISMATCH,
            "the value \"{s}{s}\" is not among the column's `categories`; add it, or leave its rows out with `filter`",
            .{ value[0..@min(value.len, quoted_bytes)], if (value.len > quoted_bytes) "..." else "" },
        );
    }
};
