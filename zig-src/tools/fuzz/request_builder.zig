//! Random requests, of the forms that JavaScript makes, for whatever a damaged footer says.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const bits = @import("../../encoding/bits.zig");
const Footer = @import("../../format/footer.zig").Footer;
const schema = @import("../../format/schema.zig");
const buffer_builders = @import("../../read/buffer_builder.zig");
const Matcher = @import("../../read/matcher.zig").Matcher;
const Case = @import("case.zig").Case;
const Running = @import("driver.zig").Running;
const request_bytes = @import("request_bytes.zig");
const BoundedList = request_bytes.BoundedList;
const regionOf = request_bytes.regionOf;

pub const page_size_limit = 1 << 20;
const most_rows = 5000;
const most_row_groups = 4;
const most_leaves = 6;
pub const most_specs = 128;

pub const Specs = BoundedList(abi.BufferSpec, most_specs);
const Segments = BoundedList(abi.Segment, 3 * most_row_groups);
pub const Leaves = BoundedList(u32, most_leaves);

/// Only one exists at a time.
pub const Builder = struct {
    case: *Case,
    footer: Footer,
    request: request_bytes.RequestBytes(abi.ReadRequest),
    segments: Segments = .{},
    rows: u64 = 0,
    /// The segments of the latest job in a chain, and how many the chain has had so far.
    batch: Segments = .{},
    segments_done: ?usize = null,
    /// Of all that the jobs have given.
    digest: std.hash.Wyhash = .init(0),

    pub fn init(case: *Case, file: u32, footer: Footer) !Builder {
        var self: Builder = .{ .case = case, .footer = footer, .request = .init(.{
            .file = file,
            .threads = 1,
            .staging_limit = 4 << 20,
            .verify_checksums = case.oneIn(8),
            .uses_page_index = !case.oneIn(4),
            .io = .{
                .hole_size_limit = 64,
                .range_size_limit = 4096,
                .byte_budget = case.pick(u64, &.{ 1, 300, 4096, 1 << 20 }),
                .page_size_limit = page_size_limit,
                .pre_buffer = case.oneIn(4),
            },
        }) };
        try self.selectRows();
        return self;
    }

    /// Sets the request up for the next job of a chain, and returns its segments. Half of all chains have one job.
    pub fn nextBatch(self: *Builder, previous_job: u32, target: enum { own_target, shared_target }) !?[]abi.Segment {
        if (self.segments_done == self.segments.count) return null;
        const left = self.segments.items()[self.segments_done orelse 0 ..];
        const count = if (self.case.oneIn(2)) left.len else self.case.below(left.len + 1);
        self.segments_done = self.segments.count - left.len + count;
        self.batch.count = 0;
        for (left[0..count]) |segment| try self.batch.add(segment);
        if (target == .own_target) for (self.batch.items()) |*segment| {
            segment.target_row -= left[0].target_row;
        };
        const params = self.request.params;
        params.segments = try self.request.array(abi.Segment, self.batch.items());
        params.keeps_readers = count < left.len;
        params.previous_job = previous_job;
        return self.batch.items();
    }

    /// For jobs that fill one target, and need no space.
    pub fn runChain(self: *Builder, comptime Owner: type) !void {
        var previous: ?Running = null;
        defer if (previous) |running| running.release();
        while (try self.nextBatch(if (previous) |running| running.handle else 0, .shared_target)) |_| {
            const running: Running = try .start(Owner, self.request.bytes());
            if (previous) |earlier| earlier.release();
            previous = running;
        }
    }

    fn selectRows(self: *Builder) !void {
        const case = self.case;
        const groups = self.footer.row_groups;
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
                try self.segments.add(.{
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
        self.request.params.segments = try self.request.array(abi.Segment, self.segments.items());
    }

    fn makeMask(self: *Builder, rows: usize) ![]const u8 {
        const mask = try self.case.zeroed(bits.bytesFor(rows));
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
            if (wants_numbers and leaf.number == .not_a_number) continue;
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
            .bytes = try self.request.array(u8, content[0 .. count * width]),
            .ends = try self.request.array(u32, ends[0..count]),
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
            _ = Matcher.init(.{ .bytes = self.request.bytes() }, made, self.footer) catch continue;
            return made;
        }
        return error.NothingToRead;
    }

    /// As `Projection` in src/table/ plans them. `layout` chooses whether byte arrays come with a dictionary.
    pub fn addSpecs(self: *Builder, specs: *Specs, leaf_index: u32, rows: u64, is_test: bool, layout: u2) !void {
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
        } else if (leaf.physical_type == .FIXED_LEN_BYTE_ARRAY and layout == 0) {
            try addSpec(specs, spec, .codes, 4);
            try addSpec(specs, spec, .byte_offsets, 4);
            try addSpec(specs, spec, .bytes, 1);
        } else if (schema.storedWidth(leaf)) |width| {
            try addSpec(specs, spec, .stored, width);
        } else {
            if (layout < 2) try addSpec(specs, spec, if (layout == 0) .codes else .indices, 4);
            try addSpec(specs, spec, .byte_offsets, 4);
            try addSpec(specs, spec, .bytes, 1);
        }
        if (leaf.max_repetition_level == 0) for (specs.items()[first..]) |*sized| {
            if (sized.kind != .bytes) sized.region = try self.space(sized.*, rows);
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
        // The bits after a bitmap's end are not written, and must not change the digest.
        if (buffer_builders.isBitmap(spec)) return regionOf(try self.case.zeroed(size));
        return regionOf(try self.case.guarded(u8, size));
    }
};

fn addSpec(specs: *Specs, like: abi.BufferSpec, kind: abi.BufferKind, width: usize) !void {
    var spec = like;
    spec.kind = kind;
    spec.width = @intCast(width);
    try specs.add(spec);
}
