// Loaded with LD_PRELOAD, this disturbs or records the calls on files named *.parquet. Its settings:
//   SHIM_SHORT=n     a read brings at most n bytes
//   SHIM_EINTR=1     every other read on a thread is interrupted
//   SHIM_EIO=offset  a read that covers this offset fails
//   SHIM_GATE=path   a read waits until this file exists
//   SHIM_MISALIGN=1  O_DIRECT seems to need no alignment, so the kernel accepts the open and refuses the reads
//   SHIM_LOG=path    gets a line "read|advise offset length" for each call
//   SHIM_FORK=1      forks at each O_DIRECT read, and logs "inherited|uninherited offset length" of its buffer
// And on any file:
//   SHIM_SYNC_LOG=path  gets a line "size path" for each fsync
//   SHIM_SYNC_FAILS=1   an fsync of a *.tmp file fails
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static int is_parquet(int descriptor) {
    char link[32], path[4096];
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t length = readlink(link, path, sizeof path);
    return length > 8 && memcmp(path + length - 8, ".parquet", 8) == 0;
}

static long setting(const char *name) {
    return getenv(name) ? atol(getenv(name)) : 0;
}

static void record(const char *call, long offset, long length) {
    if (!getenv("SHIM_LOG")) return;
    int log = open(getenv("SHIM_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0600);
    dprintf(log, "%s %ld %ld\n", call, offset, length);
    close(log);
}

static int fail(int error) {
    errno = error;
    return -1;
}

static int is_inherited(void *address) {
    void *page = (void *)((unsigned long)address & -(unsigned long)getpagesize());
    // The bare call runs none of the runtime's fork handlers.
    long child = syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
    if (child == 0) _exit(msync(page, 1, MS_ASYNC) == 0);
    int status = 1;
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    return status != 0;
}

ssize_t pread(int descriptor, void *out, size_t length, off_t offset) {
    static _Thread_local unsigned calls;
    if (is_parquet(descriptor)) {
        long most = setting("SHIM_SHORT"), bad = setting("SHIM_EIO");
        if (most && length > (size_t)most) length = most;
        record("read", offset, length);
        if (setting("SHIM_FORK") && (fcntl(descriptor, F_GETFL) & O_DIRECT))
            record(is_inherited(out) ? "inherited" : "uninherited", offset, length);
        while (getenv("SHIM_GATE") && access(getenv("SHIM_GATE"), F_OK) != 0) usleep(1000);
        if (setting("SHIM_EINTR") && calls++ % 2 == 0) return fail(EINTR);
        if (bad && offset <= bad && bad < offset + (long)length) return fail(EIO);
    }
    return syscall(SYS_pread64, descriptor, out, length, offset);
}

int posix_fadvise(int descriptor, off_t offset, off_t length, int advice) {
    if (advice == POSIX_FADV_WILLNEED && is_parquet(descriptor)) record("advise", offset, length);
    return syscall(SYS_fadvise64, descriptor, offset, length, advice) == 0 ? 0 : errno;
}

int statx(int descriptor, const char *path, int flags, unsigned mask, struct statx *out) {
    int result = syscall(SYS_statx, descriptor, path, flags, mask, out);
    if (result == 0 && setting("SHIM_MISALIGN") && is_parquet(descriptor)) {
        out->stx_mask |= STATX_DIOALIGN;
        out->stx_dio_mem_align = out->stx_dio_offset_align = 1;
    }
    return result;
}

int fsync(int descriptor) {
    char link[32], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t length = readlink(link, path, sizeof path - 1);
    if (setting("SHIM_SYNC_FAILS") && length > 4 && strcmp(path + length - 4, ".tmp") == 0) return fail(EIO);
    struct stat facts;
    if (getenv("SHIM_SYNC_LOG") && fstat(descriptor, &facts) == 0) {
        int log = open(getenv("SHIM_SYNC_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0600);
        dprintf(log, "%ld %s\n", (long)facts.st_size, path);
        close(log);
    }
    return syscall(SYS_fsync, descriptor);
}
