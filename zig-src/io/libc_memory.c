// Zig links its own portable memcpy, memmove and memset into a shared library, and the codecs then use them too.
// These send all of it to the C library's, which are tuned to the CPU and several times faster on long runs.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stddef.h>

static void *(*libc_memmove)(void *, const void *, size_t);
static void *(*libc_memset)(void *, int, size_t);

__attribute__((constructor(101))) static void find_libc_functions(void) {
    libc_memmove = dlsym(RTLD_DEFAULT, "memmove");
    libc_memset = dlsym(RTLD_DEFAULT, "memset");
}

void *memcpy(void *to, const void *from, size_t length) {
    return libc_memmove(to, from, length);
}

void *memmove(void *to, const void *from, size_t length) {
    return libc_memmove(to, from, length);
}

void *memset(void *to, int byte, size_t length) {
    return libc_memset(to, byte, length);
}
