//! Threads, locks and time on Windows. os.zig says what each must do.
const std = @import("std");
const api = @import("api.zig");

const forever = std.math.maxInt(u32);

pub fn monotonicNanos() u64 {
    var ticks: u64 = 0;
    var ticks_per_second: u64 = 1;
    _ = api.QueryPerformanceCounter(&ticks);
    _ = api.QueryPerformanceFrequency(&ticks_per_second);
    return @truncate(@as(u128, ticks) * std.time.ns_per_s / ticks_per_second);
}

pub const Mutex = struct {
    inner: usize = 0,

    pub fn lock(mutex: *Mutex) void {
        api.AcquireSRWLockExclusive(&mutex.inner);
    }

    pub fn unlock(mutex: *Mutex) void {
        api.ReleaseSRWLockExclusive(&mutex.inner);
    }
};

pub const Condition = struct {
    inner: usize = 0,

    pub fn wait(condition: *Condition, mutex: *Mutex) void {
        _ = api.SleepConditionVariableSRW(&condition.inner, &mutex.inner, forever, 0);
    }

    /// Returns false if the time ran out.
    pub fn waitFor(condition: *Condition, mutex: *Mutex, nanos: u64) bool {
        const millis = @min((nanos +| (std.time.ns_per_ms - 1)) / std.time.ns_per_ms, forever - 1);
        return api.SleepConditionVariableSRW(&condition.inner, &mutex.inner, millis, 0) != 0;
    }

    pub fn signal(condition: *Condition) void {
        api.WakeConditionVariable(&condition.inner);
    }

    pub fn broadcast(condition: *Condition) void {
        api.WakeAllConditionVariable(&condition.inner);
    }
};

pub fn spawn(main: *const fn (?*anyopaque) callconv(.c) ?*anyopaque) bool {
    const size_is_a_reservation = 0x1_0000;
    _ = api.CloseHandle(api.CreateThread(null, 1 << 20, main, null, size_is_a_reservation, null) orelse return false);
    return true;
}

/// A value for each thread, which `destroy` gets when that thread ends.
fn ThreadValue(comptime destroy: fn (*anyopaque) void) type {
    return struct {
        const no_index = std.math.maxInt(u32);
        var mutex: Mutex = .{};
        var index: std.atomic.Value(u32) = .init(no_index);

        fn get() ?*anyopaque {
            const known = index.load(.acquire);
            return if (known == no_index) null else api.FlsGetValue(known);
        }

        fn set(value: *anyopaque) bool {
            mutex.lock();
            defer mutex.unlock();
            if (index.raw == no_index) index.store(api.FlsAlloc(destructor), .release);
            return index.raw != no_index and api.FlsSetValue(index.raw, value) != 0;
        }

        fn destructor(value: ?*anyopaque) callconv(.c) void {
            // Windows also calls this as the process exits, after it has killed the other threads wherever they were.
            // Waiting for one of them, or for a lock that it held, would never end.
            if (api.RtlDllShutdownInProgress() == 0) destroy(value orelse return);
        }
    };
}

pub fn atThreadExit(comptime callback: fn () void) void {
    const Value = ThreadValue(struct {
        fn destroy(_: *anyopaque) void {
            callback();
        }
    }.destroy);
    _ = Value.set(&Value.index);
}

/// The event with which the calling thread waits for its reads. Null if Windows has none to spare.
pub fn ownEvent() ?api.Handle {
    const Value = ThreadValue(closeEvent);
    if (Value.get()) |event| return @ptrCast(event);
    const event = api.CreateEventW(null, 1, 0, null) orelse return null;
    if (Value.set(event)) return event;
    closeEvent(event);
    return null;
}

fn closeEvent(event: *anyopaque) void {
    _ = api.CloseHandle(@ptrCast(event));
}

pub fn keepLibraryLoaded() void {
    const pin = 1;
    const from_address = 4;
    var module: api.Handle = undefined;
    _ = api.GetModuleHandleExW(pin | from_address, &keepLibraryLoaded, &module);
}

/// Windows does not say which thread came first.
pub fn isFirstThread() bool {
    return false;
}
