// probe ring            succeeds if io_uring is allowed
// probe direct FILE     succeeds if the file can be read with O_DIRECT
// probe evict FILE      drops the file from the page cache
// probe residency FILE  prints the page size, then 1 or 0 for each page: whether the page cache holds it
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/io_uring.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static int has_ring(void) {
    struct io_uring_params parameters = {0};
    int ring = syscall(SYS_io_uring_setup, 1, &parameters);
    return ring >= 0 && syscall(SYS_io_uring_enter, ring, 0, 0, 0, NULL, 0) >= 0;
}

static int reads_direct(const char *path) {
    return pread(open(path, O_RDONLY | O_DIRECT), aligned_alloc(4096, 4096), 4096, 0) > 0;
}

static int evict(int file) {
    // Dirty pages cannot be dropped.
    return fdatasync(file) == 0 && posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) == 0;
}

static int print_residency(int file) {
    size_t size = lseek(file, 0, SEEK_END), page = getpagesize(), count = (size + page - 1) / page;
    unsigned char *pages = malloc(count);
    if (mincore(mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0), size, pages) != 0) return 0;
    printf("%zu ", page);
    for (size_t i = 0; i < count; i++) putchar('0' + (pages[i] & 1));
    return 1;
}

int main(int count, char **arguments) {
    if (count == 2 && strcmp(arguments[1], "ring") == 0) return !has_ring();
    if (count != 3) return 2;
    if (strcmp(arguments[1], "direct") == 0) return !reads_direct(arguments[2]);
    int file = open(arguments[2], O_RDONLY);
    return strcmp(arguments[1], "evict") == 0 ? !evict(file) : !print_residency(file);
}
