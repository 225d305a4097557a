//! The part of the Windows API that the library calls, under its own names.

pub const Handle = *opaque {};
pub const WidePath = [*:0]const u16;
const Bool = c_int;

pub const generic_read = 0x8000_0000;
pub const delete = 0x1_0000;
pub const read_control = 0x2_0000;
pub const write_dac = 0x4_0000;
/// Others may read, write, rename and delete the file, as on other systems.
pub const share_all = 7;
pub const open_existing = 3;

pub const flag_write_through = 0x8000_0000;
pub const flag_overlapped = 0x4000_0000;
pub const flag_no_buffering = 0x2000_0000;
pub const flag_delete_on_close = 0x0400_0000;
/// Without it a folder cannot be opened.
pub const flag_backup_semantics = 0x0200_0000;
pub const flag_open_reparse_point = 0x0020_0000;
pub const attribute_read_only = 1;
pub const attribute_directory = 0x10;
pub const invalid_attributes = 0xffff_ffff;

pub const Overlapped = extern struct { status: usize = 0, count: usize = 0, offset: u64, event: ?Handle = null };

pub const FileInformation = extern struct {
    attributes: u32,
    created: u64 align(4),
    accessed: u64 align(4),
    written: u64 align(4),
    volume: u32,
    size_high: u32,
    size_low: u32,
    links: u32,
    index_high: u32,
    index_low: u32,
};

pub const MemoryInformation = extern struct {
    start: usize,
    allocation: usize,
    allocation_protection: u32,
    size: usize,
    state: u32,
    protection: u32,
    kind: u32,
};

pub const Range = extern struct { start: *const anyopaque, size: usize };
pub const InformationClass = enum(c_int) { rename = 3, disposition_ex = 21, rename_ex = 22 };

/// Calls report a failure with either null or -1.
pub fn valid(handle: ?Handle) ?Handle {
    return if (@intFromPtr(handle) == ~@as(usize, 0)) null else handle;
}

pub extern "kernel32" fn GetLastError() u32;
pub extern "kernel32" fn CloseHandle(handle: Handle) Bool;
pub extern "kernel32" fn GetCurrentProcess() Handle;
pub extern "kernel32" fn DuplicateHandle(
    from: Handle,
    handle: Handle,
    to: Handle,
    copy: *Handle,
    access: u32,
    is_inherited: Bool,
    options: u32,
) Bool;
pub extern "kernel32" fn GetModuleHandleExW(flags: u32, name: ?*const anyopaque, module: *Handle) Bool;
pub extern "kernel32" fn GetProcAddress(module: Handle, name: [*:0]const u8) ?*const anyopaque;
pub extern "kernel32" fn GetStdHandle(which: i32) ?Handle;

pub extern "kernel32" fn CreateFileW(
    path: WidePath,
    access: u32,
    share: u32,
    security: ?*anyopaque,
    disposition: u32,
    flags: u32,
    template: ?Handle,
) ?Handle;
pub extern "kernel32" fn ReOpenFile(file: Handle, access: u32, share: u32, flags: u32) ?Handle;
pub extern "kernel32" fn ReadFile(file: Handle, out: [*]u8, size: u32, count: ?*u32, at: ?*Overlapped) Bool;
pub extern "kernel32" fn WriteFile(file: Handle, bytes: [*]const u8, size: u32, count: *u32, at: ?*Overlapped) Bool;
pub extern "kernel32" fn GetOverlappedResult(file: Handle, at: *Overlapped, count: *u32, waits: Bool) Bool;
pub extern "kernel32" fn SetFilePointerEx(file: Handle, distance: i64, position: ?*i64, origin: u32) Bool;
pub extern "kernel32" fn FlushFileBuffers(file: Handle) Bool;
pub extern "kernel32" fn GetFileType(file: Handle) u32;
pub extern "kernel32" fn GetFileInformationByHandle(file: Handle, out: *FileInformation) Bool;
pub extern "kernel32" fn SetFileInformationByHandle(
    file: Handle,
    class: InformationClass,
    information: *const anyopaque,
    size: u32,
) Bool;
pub extern "kernel32" fn GetFileAttributesW(path: WidePath) u32;
pub extern "kernel32" fn SetFileAttributesW(path: WidePath, attributes: u32) Bool;
pub extern "kernel32" fn CreatePipe(read_end: *Handle, write_end: *Handle, security: ?*anyopaque, size: u32) Bool;
pub extern "kernel32" fn SetNamedPipeHandleState(pipe: Handle, mode: *const u32, count: ?*u32, timeout: ?*u32) Bool;
pub extern "ntdll" fn NtQuerySecurityObject(object: Handle, parts: u32, out: *anyopaque, size: u32, needed: *u32) i32;
pub extern "ntdll" fn NtSetSecurityObject(object: Handle, parts: u32, security: *const anyopaque) i32;

pub extern "kernel32" fn CreateFileMappingW(
    file: Handle,
    security: ?*anyopaque,
    protection: u32,
    size_high: u32,
    size_low: u32,
    name: ?WidePath,
) ?Handle;
pub extern "kernel32" fn MapViewOfFile(mapping: Handle, access: u32, high: u32, low: u32, size: usize) ?[*]const u8;
pub extern "kernel32" fn UnmapViewOfFile(view: [*]const u8) Bool;
pub extern "kernel32" fn PrefetchVirtualMemory(process: Handle, count: usize, ranges: *const Range, flags: u32) Bool;
pub extern "kernel32" fn VirtualAlloc(address: usize, size: usize, action: u32, protection: u32) ?[*]align(64) u8;
pub extern "kernel32" fn VirtualFree(address: usize, size: usize, action: u32) Bool;
pub extern "kernel32" fn VirtualProtect(address: usize, size: usize, protection: u32, previous: *u32) Bool;
pub extern "kernel32" fn VirtualQuery(address: usize, out: *MemoryInformation, size: usize) usize;
pub extern "kernel32" fn VirtualUnlock(address: usize, size: usize) Bool;

pub extern "kernel32" fn CreateThread(
    security: ?*anyopaque,
    stack_size: usize,
    main: *const anyopaque,
    argument: ?*anyopaque,
    flags: u32,
    id: ?*u32,
) ?Handle;
pub extern "kernel32" fn CreateEventW(security: ?*anyopaque, is_manual: Bool, is_set: Bool, name: ?WidePath) ?Handle;
pub extern "kernel32" fn Sleep(millis: u32) void;
pub extern "kernel32" fn AcquireSRWLockExclusive(lock: *usize) void;
pub extern "kernel32" fn ReleaseSRWLockExclusive(lock: *usize) void;
pub extern "kernel32" fn SleepConditionVariableSRW(condition: *usize, lock: *usize, millis: u32, flags: u32) Bool;
pub extern "kernel32" fn WakeConditionVariable(condition: *usize) void;
pub extern "kernel32" fn WakeAllConditionVariable(condition: *usize) void;
pub extern "kernel32" fn FlsAlloc(destructor: *const fn (?*anyopaque) callconv(.c) void) u32;
pub extern "kernel32" fn FlsGetValue(index: u32) ?*anyopaque;
pub extern "kernel32" fn FlsSetValue(index: u32, value: *anyopaque) Bool;
pub extern "kernel32" fn QueryPerformanceCounter(ticks: *u64) Bool;
pub extern "kernel32" fn QueryPerformanceFrequency(ticks_per_second: *u64) Bool;
pub extern "ntdll" fn RtlDllShutdownInProgress() u8;

pub const TimeZone = extern struct { rules: [43]u32, key: [128]u16, ignores_daylight_time: u8 };
pub extern "kernel32" fn GetDynamicTimeZoneInformation(zone: *TimeZone) u32;
pub extern "kernel32" fn GetEnvironmentVariableA(name: [*:0]const u8, out: [*]u8, size: u32) u32;
