//! The targets for the jobs that work on the caller's memory alone. A sound request must give what a plain loop gives.
//! One request in three is damaged, and may then do anything within its buffers.
const std = @import("std");
const abi = @import("../../base/abi.zig");
const bits = @import("../../encoding/bits.zig");
const ConcatJob = @import("../../jobs/concat.zig").ConcatJob;
const NarrowJob = @import("../../jobs/narrow.zig").NarrowJob;
const TakeJob = @import("../../jobs/take.zig").TakeJob;
const TransposeJob = @import("../../jobs/transpose.zig").TransposeJob;
const UnifyJob = @import("../../jobs/unify.zig").UnifyJob;
const pool = @import("../../runtime/pool.zig");
const cases = @import("case.zig");
const Seed = @import("corpus.zig").Seed;
const Running = @import("driver.zig").Running;
const request_bytes = @import("request_bytes.zig");
const vectors = @import("vectors.zig");
const Case = cases.Case;
const damage = request_bytes.damage;
const regionOf = request_bytes.regionOf;
const RequestBytes = request_bytes.RequestBytes;

fn expect(is_same: bool) void {
    if (!is_same) @panic("a job's result differs from a plain loop's");
}

fn start(comptime Owner: type, case: *Case, request: []const u8, is_damaged: bool) !Running {
    const running = Running.start(Owner, request) catch |err| {
        return if (is_damaged) err else cases.refused("a sound request");
    };
    case.is_admitted = true;
    return running;
}

fn randomBytes(case: *Case, size: usize) ![]u8 {
    const bytes = try case.guarded(u8, size);
    case.random.bytes(bytes);
    return bytes;
}

pub fn narrow(case: *Case, _: Seed) !void {
    const group_rows = 1 + case.below(400);
    const from = if (case.oneIn(4)) "" else try vectors.makeBitmap(case, group_rows);
    const rows = if (from.len == 0) group_rows else bits.countSet(from, 8 * from.len);
    const first_match = case.below(100);
    const matches = try vectors.makeBitmap(case, first_match + rows);
    const to = try randomBytes(case, std.mem.alignForward(usize, bits.bytesFor(group_rows), 8));
    var given: abi.Narrowing = .{
        .from = regionOf(from),
        .to = regionOf(to),
        .rows = rows,
        .first_match = first_match,
    };
    const is_damaged = case.oneIn(3);
    if (is_damaged) try damage(case, &given);
    var request: RequestBytes(abi.NarrowRequest) = .init(.{ .matches = regionOf(matches) });
    request.params.narrowings = try request.array(abi.Narrowing, &.{given});
    if (is_damaged and case.oneIn(3)) try damage(case, request.params);
    const running = try start(NarrowJob, case, request.bytes(), is_damaged);
    defer running.release();
    if (is_damaged) return;
    var position = first_match;
    var kept: u64 = 0;
    for (0..8 * to.len) |row| {
        const is_candidate = if (from.len == 0) row < rows else row < 8 * from.len and bits.isSet(from, row);
        expect(bits.isSet(to, row) == (is_candidate and bits.isSet(matches, position)));
        position += @intFromBool(is_candidate);
        kept += @intFromBool(bits.isSet(to, row));
    }
    expect(running.result(u64)[0] == kept);
}

pub fn unify(case: *Case, _: Seed) !void {
    // The longest dictionaries have several sections and partitions.
    const count = 1 + case.below(if (case.oneIn(5000)) 140_000 else 60);
    const offsets = try vectors.makeOffsets(case, count, case.pick(usize, &.{ 1, 3, 20 }));
    const bytes = try vectors.makeArrays(case, offsets);
    const old_codes = try case.guarded(u32, case.below(100));
    for (old_codes) |*code| code.* = @intCast(case.below(count));
    const codes: []align(1) u32 = @ptrCast(try case.copy(@ptrCast(old_codes)));
    const validity = if (case.oneIn(2)) "" else try vectors.makeBitmap(case, codes.len);
    var request: abi.UnifyRequest = .{
        .offsets = regionOf(@ptrCast(offsets)),
        .bytes = regionOf(bytes),
        .codes = regionOf(@ptrCast(codes)),
        .validity = regionOf(validity),
        .threads = 1,
    };
    const is_damaged = case.oneIn(3);
    if (is_damaged) try damage(case, &request);
    const running = try start(UnifyJob, case, std.mem.asBytes(&request), is_damaged);
    defer running.release();
    var merged = [2]abi.Region{ request.offsets, request.bytes };
    if (running.job.state == .needs_space) {
        const size = running.result(abi.BufferSize)[0];
        merged = .{
            regionOf(try randomBytes(case, 4 * (size.items + 1))),
            regionOf(try randomBytes(case, size.count)),
        };
        if (is_damaged and case.oneIn(4)) try damage(case, &merged[case.below(2)]);
        pool.provideBuffers(running.job, &merged);
        running.proceed() catch |err| return if (is_damaged) err else cases.refused("a sound request");
    }
    if (is_damaged) return;
    var distinct: std.StringArrayHashMapUnmanaged(void) = .empty;
    defer distinct.deinit(std.heap.c_allocator);
    for (0..count) |i| try distinct.put(std.heap.c_allocator, bytes[offsets[i]..offsets[i + 1]], {});
    expect(merged[0].length == 4 * (distinct.count() + 1));
    for (distinct.keys(), 0..) |value, code| {
        const first, const end = vectors.rangeAt(merged[0], code);
        expect(std.mem.eql(u8, value, merged[1].bytes()[first..end]));
    }
    for (codes, old_codes, 0..) |code, old, slot| {
        const is_null = validity.len > 0 and !bits.isSet(validity, slot);
        expect(code == if (is_null) 0 else distinct.getIndex(bytes[offsets[old]..offsets[old + 1]]).?);
    }
}

pub fn concat(case: *Case, _: Seed) !void {
    const from: []align(1) u32 = @ptrCast(try randomBytes(case, 4 * case.below(100)));
    const to: []align(1) u32 = @ptrCast(try randomBytes(case, 4 * from.len));
    var copy: abi.BufferCopy = .{
        .from = regionOf(@ptrCast(from)),
        .to = regionOf(@ptrCast(to)),
        .addend = if (case.oneIn(3)) 0 else case.random.int(u31),
        .is_last_use = false,
    };
    const is_damaged = case.oneIn(3);
    if (is_damaged) try damage(case, &copy);
    var request: RequestBytes(abi.ConcatRequest) = .init(.{});
    request.params.copies = try request.array(abi.BufferCopy, &.{copy});
    request.params.targets = try request.array(abi.Region, &.{copy.to});
    if (is_damaged and case.oneIn(3)) try damage(case, request.params);
    (try start(ConcatJob, case, request.bytes(), is_damaged)).release();
    if (!is_damaged) for (from, to) |old, new| expect(old +% copy.addend == new);
}

fn expectCell(a: []const u8, a_index: usize, b: []const u8, b_index: usize, width: usize) void {
    expect(std.mem.eql(u8, a[a_index * width ..][0..width], b[b_index * width ..][0..width]));
}

const most_rows = 70;

/// Rows and columns, of which either may be many.
fn makeShape(case: *Case) [2]usize {
    const rows = 1 + case.below(case.pick(usize, &.{ 8, most_rows }));
    return .{ rows, 1 + case.below(if (case.oneIn(50)) 600 else if (rows > 8) 20 else 70) };
}

pub fn transpose(case: *Case, _: Seed) !void {
    const dtype = case.random.enumValue(abi.Dtype);
    const width = dtype.width();
    const rows, const columns = makeShape(case);
    const column_cells = rows + case.below(3);
    const row_cells = columns + case.below(3);
    const from = try randomBytes(case, ((columns - 1) * column_cells + rows) * width);
    const to = try randomBytes(case, ((rows - 1) * row_cells + columns) * width);
    var request: RequestBytes(abi.TransposeRequest) = .init(.{
        .from = abi.Strided{ .region = regionOf(from), .row_stride = width, .column_stride = column_cells * width },
        .to = abi.Strided{ .region = regionOf(to), .row_stride = row_cells * width, .column_stride = width },
        .rows = rows,
        .columns = columns,
        .dtype = dtype,
    });
    var order: [most_rows]u64 = undefined;
    for (order[0..rows], 0..) |*row, i| row.* = i;
    const is_damaged = case.oneIn(3);
    if (case.oneIn(2)) {
        case.random.shuffle(u64, order[0..rows]);
        if (is_damaged and case.oneIn(4)) try damage(case, &order[case.below(rows)]);
        request.params.row_indices = try request.array(u64, order[0..rows]);
    }
    if (is_damaged) try damage(case, request.params);
    (try start(TransposeJob, case, request.bytes(), is_damaged)).release();
    if (!is_damaged) for (0..rows) |row| for (0..columns) |column| {
        expectCell(from, column * column_cells + row, to, order[row] * row_cells + column, width);
    };
}

pub fn take(case: *Case, _: Seed) !void {
    const dtype = case.random.enumValue(abi.Dtype);
    const width = dtype.width();
    const source_rows, const columns = makeShape(case);
    const is_shuffled = case.oneIn(2);
    const row_cells = columns + if (is_shuffled) case.below(3) else 0;
    const source = try randomBytes(case, source_rows * row_cells * width);
    const order = try case.guarded(u32, if (is_shuffled) source_rows else 0);
    for (order, 0..) |*row, i| row.* = @intCast(i);
    const first_row = if (case.oneIn(2)) 0 else case.below(source_rows);
    const rows = 1 + case.below(source_rows - first_row);
    const batches = try randomBytes(case, rows * columns * width);
    var request = std.mem.zeroInit(abi.TakeRequest, .{
        .source = regionOf(source),
        .batches = regionOf(batches),
        .order = regionOf(@ptrCast(order)),
        .seed = @as(abi.Bits, @enumFromInt(case.random.int(u64))),
        .source_rows = source_rows,
        .source_stride = row_cells * width,
        .first_row = first_row,
        .rows = rows,
        .columns = columns,
        // Long rows bypass the cache if a whole batch is large.
        .batch_rows = if (case.oneIn(3)) 1 << 20 else 1 + case.below(rows),
        .dtype = dtype,
        .is_row_major = case.oneIn(2),
    });
    const is_damaged = case.oneIn(3);
    if (is_damaged) try damage(case, &request);
    (try start(TakeJob, case, std.mem.asBytes(&request), is_damaged)).release();
    if (is_damaged) return;
    var seen: std.StaticBitSet(most_rows) = .initEmpty();
    for (order) |row| seen.set(row);
    expect(seen.count() == order.len);
    for (0..rows) |row| for (0..columns) |column| {
        const from = if (is_shuffled)
            order[first_row + row] * row_cells + column
        else if (request.is_row_major)
            (first_row + row) * columns + column
        else
            column * source_rows + first_row + row;
        const batch_start = row - row % request.batch_rows;
        const in_columns = batch_start * columns + column * @min(request.batch_rows, rows - batch_start);
        const to = if (request.is_row_major) row * columns + column else in_columns + row - batch_start;
        expectCell(source, from, batches, to, width);
    };
}
