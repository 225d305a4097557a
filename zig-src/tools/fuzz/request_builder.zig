//! Random requests, of the forms that JavaScript makes, for whatever a damaged footer says.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const bits = @import("../../encoding/bits.zig");
const Footer = @import("../../format/footer.zig").Footer;
const schema = @import("../../format/schema.zig");
const buffer_builders = @import("../../read/buffer_builder.zig");
const Matcher = @import("../../read/matcher.zig").Matcher;
const Case = @import("case.zig").Case;

pub const page_size_limit = 1 << 20;
const most_rows = 5000;
const most_row_groups = 4;
const most_leaves = 6;

pub fn regionOf(bytes: []const u8) abi.Region {
    return .{ .address = @intFromPtr(bytes.ptr), .length = bytes.len };
}

/// A list that gives up when it is full.
pub fn BoundedList(comptime T: type, comptime capacity: usize) type {
    return struct {
        storage: [capacity]T = undefined,
        count: usize = 0,

        pub fn add(self: *@This(), item: T) error{OutOfMemory}!void {
            if (self.count == capacity) return error.OutOfMemory;
            self.storage[self.count] = item;
            self.count += 1;
        }

        pub fn items(self: *@This()) []T {
            return self.storage[0..self.count];
        }
    };
}

pub const Specs = BoundedList(abi.BufferSpec, 128);
pub const Leaves = BoundedList(u32, most_leaves);

var storage: [64 << 10]u8 align(8) = undefined;

/// Only one exists at a time.
pub const Builder = struct {
    case: *Case,
    footer: Footer,
    params: *abi.ReadRequest = @ptrCast(&storage),
    length: usize = @sizeOf(abi.ReadRequest),
    rows: u64 = 0,

    pub fn init(case: *Case, file: u32, footer: Footer) !Builder {
        var self: Builder = .{ .case = case, .footer = footer };
        self.params.* = std.mem.zeroInit(abi.ReadRequest, .{
            .file = file,
            .threads = 1,
            .staging_limit = 4 << 20,
            .verify_checksums = case.oneIn(8),
            .uses_page_index = !case.oneIn(4),
            .io = .{
                .hole_size_limit = 64,
                .range_size_limit = 4096,
                .byte_budget = case.pick(u64, &.{ 1, 4096, 1 << 20 }),
                .page_size_limit = page_size_limit,
                .pre_buffer = case.oneIn(4),
            },
        });
        try self.selectRows();
        return self;
    }

    pub fn bytes(self: *const Builder) []align(8) const u8 {
        return storage[0..self.length];
    }

    pub fn array(self: *Builder, comptime T: type, items: []const T) !abi.Span {
        const start = std.mem.alignForward(usize, self.length, 8);
        const size = items.len * @sizeOf(T);
        if (start + size > storage.len) return error.OutOfMemory;
        @memcpy(storage[start..][0..size], std.mem.sliceAsBytes(items));
        self.length = start + size;
        return .{ .offset = @intCast(start), .count = @intCast(items.len) };
    }

    fn selectRows(self: *Builder) !void {
        const case = self.case;
        const groups = self.footer.row_groups;
        var segments: BoundedList(abi.Segment, 3 * most_row_groups) = .{};
        const has_masks = case.oneIn(2);
        const first = case.below(groups.len -| most_row_groups + 1);
        for (groups[first..@min(groups.len, first + most_row_groups)], first..) |group, row_group| {
            var available: usize = @min(group.rows, most_rows);
            const mask = if (has_masks) try self.makeMask(available) else "";
            if (has_masks) available = bits.countSet(mask, available);
            const is_whole = case.oneIn(2);
            var row: usize = 0;
            for (0..3) |_| if (row < available) {
                if (!is_whole) row += case.below(available - row);
                const rows = if (is_whole) available else 1 + case.below(available - row);
                try segments.add(.{
                    .row_group = @intCast(row_group),
                    .first_row = row,
                    .rows = rows,
                    .target_row = self.rows,
                    .mask = regionOf(mask),
                });
                self.rows += rows;
                row += rows;
            };
        }
        self.params.segments = try self.array(abi.Segment, segments.items());
    }

    fn makeMask(self: *Builder, rows: usize) ![]const u8 {
        const mask = try self.case.guarded(u8, bits.bytesFor(rows));
        @memset(mask, 0);
        const longest = [_]usize{
            self.case.pick(usize, &.{ 2, 20, rows + 1 }),
            self.case.pick(usize, &.{ 2, 20, rows + 1 }),
        };
        var row = self.case.below(longest[0]);
        while (row < rows) : (row += self.case.below(longest[0])) {
            const end = @min(rows, row + 1 + self.case.below(longest[1]));
            while (row < end) : (row += 1) mask[row / 8] |= @as(u8, 1) << @intCast(row % 8);
        }
        return mask;
    }

    /// Neighbouring leaves, without those that JavaScript refuses by their type.
    pub fn pickLeaves(self: *Builder, wants_numbers: bool) !Leaves {
        var leaves: Leaves = .{};
        const total = self.footer.leaves.len;
        const first = self.case.below(@max(1, total));
        for (0..total) |i| {
            const leaf = self.footer.leaf((first + i) % total);
            if (leaf.physical_type == .UNKNOWN or schema.storedWidth(leaf) == 0) continue;
            if (wants_numbers and (leaf.number == .not_a_number or leaf.max_repetition_level > 1)) continue;
            leaves.add(@intCast((first + i) % total)) catch break;
        }
        return if (leaves.count == 0) error.NothingToRead else leaves;
    }

    /// Ascending, as numbers and as bytes alike, and close to the values that files tend to hold.
    fn makeStrings(self: *Builder, count: usize, width: usize, is_number: bool) !abi.Strings {
        var content: [70 * 32]u8 = @splat(0);
        var ends: [70]u32 = undefined;
        const top = self.case.pick(u8, &.{ 0, 0x61, 0x7f, 0x80, 0x80, 0xc0 });
        var low = self.case.below(40);
        for (ends[0..count], 0..) |*end, i| {
            const key = content[i * width ..][0..width];
            key[if (is_number) width - 1 else 0] = top;
            key[if (is_number) 0 else width - 1] = @intCast(low);
            low += 1 + self.case.below(200 / count);
            end.* = @intCast((i + 1) * width);
        }
        return .{
            .bytes = try self.array(u8, content[0 .. count * width]),
            .ends = try self.array(u32, ends[0..count]),
        };
    }

    pub fn makeTest(self: *Builder, leaf: u32) !abi.Test {
        const case = self.case;
        const is_number = self.footer.leaf(leaf).number != .not_a_number;
        const kind = case.pick(
            abi.TestKind,
            if (is_number)
                &.{ .presence, .ranges, .ranges, .ranges }
            else
                &.{ .presence, .ranges, .ranges, .contains, .lacks },
        );
        const count = if (kind == .ranges) case.pick(usize, &.{ 0, 1, 2, 2, 5, 70 }) else 1;
        const points = try self.makeStrings(case.below(3), 4, true);
        // The matcher refuses every width but the leaf's.
        for ([_]usize{ if (is_number) 4 else 1 + case.below(3), 8, 1, 2, 16, 32 }) |width| {
            const made: abi.Test = .{
                .leaf = leaf,
                .kind = kind,
                .passes_nan = case.oneIn(4),
                .points = points,
                .keys = try self.makeStrings(count, width, is_number),
            };
            _ = Matcher.init(.{ .bytes = self.bytes() }, made, self.footer) catch continue;
            return made;
        }
        return error.NothingToRead;
    }

    /// As `Projection` in src/table/ plans them.
    pub fn addSpecs(self: *Builder, specs: *Specs, leaf_index: u32, is_test: bool) !void {
        const first = specs.count;
        var spec: abi.BufferSpec = std.mem.zeroes(abi.BufferSpec);
        try self.addGroupSpecs(specs, self.footer.leaves[leaf_index], &spec);
        const leaf = self.footer.leaf(leaf_index);
        spec.definition = 0;
        if (is_test) {
            try addSpec(specs, spec, .matches, 1);
        } else if (leaf.number == .boolean) {
            try addSpec(specs, spec, .booleans, 1);
        } else if (leaf.number == .decimal or leaf.number == .int96) {
            try addSpec(specs, spec, .wide_integers, if (leaf.precision > 38) 32 else 16);
        } else if (leaf.number != .not_a_number) {
            spec.dtype = std.meta.stringToEnum(abi.Dtype, @tagName(leaf.number)).?;
            try addSpec(specs, spec, .numbers, spec.dtype.width());
        } else if (leaf.physical_type == .FIXED_LEN_BYTE_ARRAY and self.case.oneIn(3)) {
            try addSpec(specs, spec, .codes, 4);
            try addSpec(specs, spec, .byte_offsets, 4);
            try addSpec(specs, spec, .bytes, 1);
        } else if (schema.storedWidth(leaf)) |width| {
            try addSpec(specs, spec, .stored, width);
        } else {
            if (self.case.oneIn(2)) try addSpec(specs, spec, self.case.pick(abi.BufferKind, &.{ .indices, .codes }), 4);
            try addSpec(specs, spec, .byte_offsets, 4);
            try addSpec(specs, spec, .bytes, 1);
        }
        if (leaf.max_repetition_level == 0) for (specs.items()[first..]) |*sized| {
            if (sized.kind != .bytes) sized.region = try self.space(sized.*, self.rows);
            if (sized.kind == .indices or sized.kind == .codes) break;
        };
    }

    fn addGroupSpecs(self: *Builder, specs: *Specs, index: u32, spec: *abi.BufferSpec) !void {
        if (index == 0) return;
        const node = self.footer.nodes[index];
        try self.addGroupSpecs(specs, node.parent, spec);
        spec.definition = node.max_definition_level;
        if (node.repetition == .repeated) {
            try addSpec(specs, spec.*, .list_offsets, 4);
            spec.slot_repetition = node.max_repetition_level;
            spec.slot_definition = node.max_definition_level;
        } else if (spec.definition > spec.slot_definition) try addSpec(specs, spec.*, .validity, 1);
    }

    pub fn space(self: *Builder, spec: abi.BufferSpec, items: u64) !abi.Region {
        const size = buffer_builders.bytesFor(spec, items);
        if (size > 16 << 20) return error.OutOfMemory;
        return regionOf(try self.case.guarded(u8, size));
    }
};

fn addSpec(specs: *Specs, like: abi.BufferSpec, kind: abi.BufferKind, width: usize) !void {
    var spec = like;
    spec.kind = kind;
    spec.width = @intCast(width);
    try specs.add(spec);
}
