// refuse CALL ERRNO COMMAND...: runs the command under a seccomp filter that fails CALL, as containers do.
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

// A call is refused if it has all these flags in this argument.
static const struct rule {
    const char *name;
    unsigned number, argument, flags;
} rules[] = {
    {"io_uring_setup", SYS_io_uring_setup, 0, 0},
    {"io_uring_enter", SYS_io_uring_enter, 0, 0},
    {"open_direct", SYS_openat, 2, O_DIRECT},
    {"map_shared", SYS_mmap, 3, MAP_SHARED},
};

static int install(struct rule rule, unsigned error) {
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, rule.number, 0, 4),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + 8 * rule.argument),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, rule.flags),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, rule.flags, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {sizeof steps / sizeof *steps, steps};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
}

int main(int count, char **arguments) {
    for (size_t i = 0; count > 3 && i < sizeof rules / sizeof *rules; i++) {
        if (strcmp(rules[i].name, arguments[1]) != 0) continue;
        if (install(rules[i], atoi(arguments[2])) == 0) execvp(arguments[3], arguments + 3);
        perror("refuse");
    }
    return 2;
}
