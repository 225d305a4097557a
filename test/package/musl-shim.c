// Bun's musl build needs libstdc++, and Debian has only glibc's. This stands in for what that lacks under musl.
// libbunquet.so uses none of it.
#include <stddef.h>

extern int getentropy(void *, size_t);
extern unsigned long getauxval(unsigned long);

char __libc_single_threaded;
unsigned __cpu_model[4];

int __cpu_indicator_init(void) { return 0; }
unsigned long __getauxval(unsigned long type) { return getauxval(type); }
int _dl_find_object(void *address, void *result) { return -1; }
int __cxa_thread_atexit_impl(void (*destroy)(void *), void *object, void *library) { return 0; }
size_t __strftime_l(char *out, size_t size, const char *format, const void *time, void *locale) { return 0; }

unsigned arc4random(void) {
    unsigned value;
    getentropy(&value, sizeof value);
    return value;
}
