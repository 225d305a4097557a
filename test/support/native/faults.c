// Loaded with LD_PRELOAD, this fails chosen calls of one library and counts what that library holds. It redirects the
// library's own imports, so the runtime's calls are untouched. Its settings:
//   FAULTS_LIBRARY=path  the library
//   FAULTS_CONTROL=path  a file that holds a `struct control`, which test/support/faults.js reads and writes
//   FAULTS_RING=1        also traps the system calls that liburing makes without the C library
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <linux/filter.h>
#include <linux/io_uring.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

enum manner { NEVER, ONCE, FROM_THEN_ON, INTERRUPTED, SHORT };

static struct control {
    atomic_int manner, chosen, calls, failures;
    atomic_int blocks, mapped_pages, threads;
    char first_failure[36];
} *control;

/// `is_transfer` and `can_block` say whether the call can come up short, and whether a signal can interrupt it.
static enum manner fate(const char *name, int can_block, int is_transfer) {
    enum manner manner = control->manner;
    if (manner == NEVER || (manner == INTERRUPTED && !can_block) || (manner == SHORT && !is_transfer)) return NEVER;
    int call = control->calls++;
    if (manner == FROM_THEN_ON ? call < control->chosen : call != control->chosen) return NEVER;
    if (control->failures++ == 0) strcpy(control->first_failure, name);
    return manner;
}

static int fails(const char *name, int can_block, int error) {
    enum manner manner = fate(name, can_block, 0);
    if (manner != NEVER) errno = manner == INTERRUPTED ? EINTR : error;
    return manner != NEVER;
}

static int transfer_fails(const char *name, size_t *length, int error) {
    enum manner manner = fate(name, 1, 1);
    if (manner == SHORT) *length = (*length + 1) / 2;
    else if (manner != NEVER) errno = manner == INTERRUPTED ? EINTR : error;
    return manner != NEVER && manner != SHORT;
}

static void *counted(void *block) {
    control->blocks += block != NULL;
    return block;
}

static int pages(size_t size) { return (size + 4095) / 4096; }

static void *our_malloc(size_t size) { return fails("malloc", 0, ENOMEM) ? NULL : counted(malloc(size)); }
static void *our_calloc(size_t count, size_t size) { return fails("calloc", 0, ENOMEM) ? NULL : counted(calloc(count, size)); }

static void *our_realloc(void *block, size_t size) {
    return fails("realloc", 0, ENOMEM) ? NULL : block ? realloc(block, size) : counted(malloc(size));
}

static int our_posix_memalign(void **out, size_t alignment, size_t size) {
    int error = fails("posix_memalign", 0, ENOMEM) ? ENOMEM : posix_memalign(out, alignment, size);
    control->blocks += error == 0;
    return error;
}

static void our_free(void *block) {
    control->blocks -= block != NULL;
    free(block);
}

static void *our_mmap(void *at, size_t size, int protection, int flags, int descriptor, off_t offset) {
    void *address = fails("mmap", 0, ENOMEM) ? MAP_FAILED : mmap(at, size, protection, flags, descriptor, offset);
    if (address != MAP_FAILED) control->mapped_pages += pages(size);
    return address;
}

static void *our_mremap(void *at, size_t size, size_t new_size, int flags) {
    void *address = fails("mremap", 0, ENOMEM) ? MAP_FAILED : mremap(at, size, new_size, flags);
    if (address != MAP_FAILED) control->mapped_pages += pages(new_size) - pages(size);
    return address;
}

static int our_munmap(void *at, size_t size) {
    control->mapped_pages -= pages(size);
    return munmap(at, size);
}

static void on_trap(int signal, siginfo_t *info, void *context);

static int our_open(const char *path, int flags) {
    // Set this late, because Bun puts in a handler of its own as it starts.
    sigaction(SIGSYS, &(struct sigaction){.sa_sigaction = on_trap, .sa_flags = SA_SIGINFO}, NULL);
    return fails("open", 1, EMFILE) ? -1 : open(path, flags);
}

static int our_fsync(int descriptor) { return fails("fsync", 1, EIO) ? -1 : fsync(descriptor); }
static int our_pipe2(int *ends, int flags) { return fails("pipe2", 0, EMFILE) ? -1 : pipe2(ends, flags); }

static int our_fcntl(int descriptor, int command, long argument) {
    return fails("fcntl", 0, EMFILE) ? -1 : fcntl(descriptor, command, argument);
}

static int our_statx(int descriptor, const char *path, int flags, unsigned mask, struct statx *out) {
    return fails("statx", 0, EIO) ? -1 : statx(descriptor, path, flags, mask, out);
}

static ssize_t our_pread(int descriptor, void *out, size_t length, off_t offset) {
    return transfer_fails("pread", &length, EIO) ? -1 : pread(descriptor, out, length, offset);
}

static ssize_t our_pwrite(int descriptor, const void *bytes, size_t length, off_t offset) {
    return transfer_fails("pwrite", &length, ENOSPC) ? -1 : pwrite(descriptor, bytes, length, offset);
}

static void *run_thread(void *main) {
    ((void *(*)(void *))main)(NULL);
    control->threads--;
    return NULL;
}

/// The library gives its threads no argument.
static int our_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *main) {
    int error = fails("pthread_create", 0, EAGAIN) ? EAGAIN : pthread_create(thread, attributes, run_thread, main);
    control->threads += error == 0;
    return error;
}

/// Idle threads end after a moment, and free the buffers that were kept, so that the next call needs new ones.
static int our_pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex) {
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    long nanos = until.tv_nsec + 300000;
    until = (struct timespec){until.tv_sec + nanos / 1000000000, nanos % 1000000000};
    return pthread_cond_timedwait(condition, mutex, &until);
}

#define OURS(name) {#name, our_##name}
static const struct { const char *name; void *function; } replacements[] = {
    OURS(malloc), OURS(calloc), OURS(realloc), OURS(posix_memalign), OURS(free), OURS(mmap), OURS(mremap), OURS(munmap),
    OURS(open), OURS(fsync), OURS(pipe2), OURS(fcntl), OURS(statx), OURS(pread), OURS(pwrite), OURS(pthread_create),
    OURS(pthread_cond_timedwait),
};

static void redirect(struct link_map *library, int table_tag, int size_tag) {
    uintptr_t tags[DT_NUM] = {0};
    for (ElfW(Dyn) *entry = library->l_ld; entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag < DT_NUM) tags[entry->d_tag] = entry->d_un.d_val;
    }
    ElfW(Rela) *relocations = (void *)tags[table_tag];
    for (size_t i = 0; i < tags[size_tag] / sizeof *relocations; i++) {
        const char *name = (char *)tags[DT_STRTAB] + ((ElfW(Sym) *)tags[DT_SYMTAB])[ELF64_R_SYM(relocations[i].r_info)].st_name;
        for (size_t j = 0; j < sizeof replacements / sizeof *replacements; j++) {
            if (strcmp(name, replacements[j].name) != 0) continue;
            uintptr_t slot = library->l_addr + relocations[i].r_offset;
            mprotect((void *)(slot & -(uintptr_t)getpagesize()), 1, PROT_READ | PROT_WRITE);
            *(void **)slot = replacements[j].function;
        }
    }
}

/// By the ring's descriptor.
static struct { struct io_uring_sqe *entries; size_t count; } rings[1024];

static long ring_call(int number, long *arguments) {
    if (number == SYS_io_uring_enter && arguments[1] > 0) {
        // The kernel has its own copy of the entries that it took earlier, so all may be changed.
        enum manner manner = fate("ring read", 0, 1);
        for (size_t i = 0; manner != NEVER && i < rings[arguments[0]].count; i++) {
            struct io_uring_sqe *entry = &rings[arguments[0]].entries[i];
            if (manner == SHORT) entry->len = (entry->len + 1) / 2;
            else entry->fd = -1;
        }
    }
    const char *name = number == SYS_mmap ? "ring mmap" : number == SYS_io_uring_setup ? "io_uring_setup" : "io_uring_enter";
    if (fails(name, number == SYS_io_uring_enter, ENOMEM)) return -errno;
    long result = syscall(number, arguments[0], arguments[1], arguments[2], arguments[3], arguments[4], arguments[5]);
    if (result == -1) return -errno;
    if (number == SYS_mmap && arguments[5] == IORING_OFF_SQES) {
        rings[arguments[4]].entries = (void *)result;
        rings[arguments[4]].count = arguments[1] / sizeof(struct io_uring_sqe);
    }
    return result;
}

static void on_trap(int signal, siginfo_t *info, void *context) {
    mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
#ifdef __aarch64__
    machine->regs[0] = ring_call(info->si_syscall, (long *)machine->regs);
#else
    greg_t *registers = machine->gregs;
    long arguments[] = {registers[REG_RDI], registers[REG_RSI], registers[REG_RDX], registers[REG_R10], registers[REG_R8], registers[REG_R9]};
    registers[REG_RAX] = ring_call(info->si_syscall, arguments);
#endif
}

static int trap_ring_calls(struct dl_phdr_info *object, size_t size, void *library) {
    if (object->dlpi_addr != ((struct link_map *)library)->l_addr) return 0;
    const ElfW(Phdr) *code = object->dlpi_phdr;
    while (code->p_type != PT_LOAD || !(code->p_flags & PF_X)) code++;
    uintptr_t start = object->dlpi_addr + code->p_vaddr;
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, instruction_pointer) + 4),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, start >> 32, 0, 8),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, instruction_pointer)),
        BPF_STMT(BPF_ALU | BPF_SUB | BPF_K, (unsigned)start),
        BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, code->p_memsz, 5, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_enter, 1, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {sizeof steps / sizeof *steps, steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)) abort();
    return 1;
}

__attribute__((constructor)) static void install(void) {
    int descriptor = open(getenv("FAULTS_CONTROL"), O_RDWR);
    control = mmap(NULL, sizeof *control, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    close(descriptor);
    void *handle = dlopen(getenv("FAULTS_LIBRARY"), RTLD_NOW);
    struct link_map *library;
    if (control == MAP_FAILED || !handle || dlinfo(handle, RTLD_DI_LINKMAP, &library) != 0) abort();
    redirect(library, DT_JMPREL, DT_PLTRELSZ);
    redirect(library, DT_RELA, DT_RELASZ);
    if (getenv("FAULTS_RING")) dl_iterate_phdr(trap_ring_calls, library);
}
