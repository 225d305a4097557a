//! Checks the Snappy decoder, in every tier, on blocks whose content is worked out byte by byte.
const std = @import("std");
const kernels = @import("../kernels/dispatch.zig");
const snappy = @import("snappy.zig");
const expectEqualSlices = std.testing.expectEqualSlices;

/// Each takes another path through the decoder.
const Style = enum { any, short, pairs, rising_integers, row_numbers };

const Maker = struct {
    random: std.Random,
    size: usize,
    block: std.ArrayList(u8),
    content: std.ArrayList(u8),

    fn between(maker: Maker, least: usize, most: usize) usize {
        return maker.random.intRangeAtMost(usize, least, most);
    }

    fn literal(maker: *Maker, most: usize) void {
        const length = @min(most, maker.size - maker.content.items.len);
        if (length == 0) return;
        maker.block.appendSliceAssumeCapacity(if (length > 60) &.{
            60 << 2,
            @intCast(length - 1),
        } else &.{@intCast(length - 1 << 2)});
        const bytes = maker.content.addManyAsSliceAssumeCapacity(length);
        maker.random.bytes(bytes);
        maker.block.appendSliceAssumeCapacity(bytes);
    }

    fn copy(maker: *Maker, kind: usize, most: usize, farthest: usize) void {
        const length = @min(most, maker.size - maker.content.items.len);
        const offset = @min(farthest, maker.content.items.len);
        if (length == 0 or offset == 0) return;
        if (kind == 1 and length >= 4 and length <= 11 and offset < 2048) {
            maker.block.appendSliceAssumeCapacity(&.{
                @intCast(offset >> 8 << 5 | length - 4 << 2 | 1),
                @truncate(offset),
            });
        } else {
            maker.block.appendAssumeCapacity(@intCast(length - 1 << 2 | @max(kind, 2)));
            maker.block.appendSliceAssumeCapacity(std.mem.asBytes(&offset)[0..if (kind == 3) 4 else 2]);
        }
        for (0..length) |_| maker.content.appendAssumeCapacity(maker.content.items[maker.content.items.len - offset]);
    }

    fn fill(maker: *Maker, style: Style) void {
        const size = maker.size;
        maker.block.appendSliceAssumeCapacity(&.{
            @intCast(size & 0x7f | 0x80),
            @intCast(size >> 7 & 0x7f | 0x80),
            @intCast(size >> 14),
        });
        while (maker.content.items.len < size) switch (if (maker.between(0, 200) == 0) .any else style) {
            .any => switch (maker.between(0, 3)) {
                0 => maker.literal(maker.between(1, 90)),
                else => |kind| maker.copy(
                    kind,
                    maker.between(1, if (kind == 1) 11 else 64),
                    maker.between(1, if (maker.random.boolean()) 20 else 2047),
                ),
            },
            .short => switch (maker.between(0, 2)) {
                0 => maker.literal(maker.between(1, 16)),
                else => |kind| maker.copy(
                    kind,
                    maker.between(1, 16),
                    maker.between(15, if (kind == 1) 2047 else 0xffff),
                ),
            },
            .pairs => {
                maker.literal(maker.between(0, 17));
                maker.copy(
                    maker.between(1, 2),
                    maker.between(1, if (maker.random.boolean()) 17 else 64),
                    maker.between(1, 300),
                );
            },
            .row_numbers => {
                maker.literal(1);
                maker.copy(1, 7, 8);
            },
            .rising_integers => {
                const low_bytes = maker.between(1, 4);
                maker.literal(low_bytes);
                maker.copy(1, 8 - low_bytes, if (maker.between(0, 20) == 0) maker.between(1, 300) else 8);
            },
        };
    }
};

/// Random blocks decompress whole, as a head, and after a head. Damaged ones stay inside their buffers.
fn checkTier(tier: kernels.Tier) !void {
    if (kernels.useTier(tier) != tier) return error.SkipZigTest;
    const largest = 80_000;
    const fence = 300;
    var generator: std.Random.DefaultPrng = .init(7);
    const random = generator.random();
    const space = try std.testing.allocator.create(struct {
        block: [5 * largest]u8,
        content: [largest]u8,
        head: [largest]u8,
        out: [largest + 2 * fence]u8,
    });
    defer std.testing.allocator.destroy(space);
    for (0..600) |round| {
        const size = random.uintAtMost(usize, if (round % 50 == 0) largest else 3000);
        var maker: Maker = .{
            .random = random,
            .size = size,
            .block = .initBuffer(&space.block),
            .content = .initBuffer(&space.content),
        };
        maker.fill(random.enumValue(Style));
        const block = maker.block.items;

        const head = space.head[0..if (random.boolean()) 0 else random.uintAtMost(usize, size)];
        const fenced = space.out[0 .. size - head.len + 2 * fence];
        const out = fenced[fence..][0 .. size - head.len];
        @memset(fenced, 0xaa);
        try snappy.decompressHead(block, size, head);
        try snappy.decompress(block, head, out);
        try expectEqualSlices(u8, maker.content.items[0..head.len], head);
        try expectEqualSlices(u8, maker.content.items[head.len..], out);
        try std.testing.expectError(error.Malformed, snappy.decompress(block[0 .. block.len - 1], head, out));

        block[random.uintLessThan(usize, block.len)] = random.int(u8);
        snappy.decompress(block, head, out) catch {};
        try std.testing.expect(std.mem.allEqual(u8, fenced[0..fence], 0xaa) and std.mem.allEqual(
            u8,
            fenced[fence + out.len ..],
            0xaa,
        ));
    }
}

test "baseline: random Snappy blocks decompress, and damaged ones stay inside their buffers" {
    try checkTier(.baseline);
}

test "AVX2: random Snappy blocks decompress, and damaged ones stay inside their buffers" {
    try checkTier(.avx2);
}

test "AVX-512: random Snappy blocks decompress, and damaged ones stay inside their buffers" {
    try checkTier(.avx512);
}
