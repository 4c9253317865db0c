// Preloaded into a bridge, this makes the disk under its shows stand still for one second in three.
// It acts only while the file named by STALLS exists, and adds a byte to that for each stall.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static void maybe_stall(int fd) {
    static time_t next_stall;
    char link[32], path[512] = "";
    struct stat count;
    const char *stalls = getenv("STALLS");
    if (time(NULL) < next_stall || !stalls || stat(stalls, &count)) return;
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (readlink(link, path, sizeof path - 1) < 0 || !strstr(path, "/shows/")) return;
    next_stall = time(NULL) + 3;
    if (truncate(stalls, count.st_size + 1) == 0) sleep(1);
}

ssize_t read(int fd, void *data, size_t length) {
    maybe_stall(fd);
    return ((ssize_t(*)(int, void *, size_t))dlsym(RTLD_NEXT, "read"))(fd, data, length);
}

int fsync(int fd) {
    maybe_stall(fd);
    return ((int (*)(int))dlsym(RTLD_NEXT, "fsync"))(fd);
}
