/* Preloaded, this makes the host behave as others do. $ODD_HOST lists how, between commas. */
#define _GNU_SOURCE
#include <ctype.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int is_on(const char *habit) {
  const char *habits = getenv("ODD_HOST");
  return habits && strstr(habits, habit);
}

static void *real_dlsym(void *library, const char *name) {
  void *(*real)(void *, const char *) = dlvsym(RTLD_NEXT, "dlsym", "GLIBC_2.34");
  return real(library, name);
}

#define NEXT(call) ((__typeof__(&call))real_dlsym(dlopen("libc.so.6", RTLD_NOW), #call))

/* "no-NAME,": the C library lacks that call. */
void *dlsym(void *library, const char *name) {
  char habit[300] = "no-";
  if (is_on(strcat(strncat(habit, name, 200), ","))) return NULL;
  return strcmp(name, "dlsym") == 0 ? (void *)dlsym : real_dlsym(library, name);
}

/* "musl": the program cannot be opened as a library without a name. */
void *dlopen(const char *name, int flags) {
  void *(*real)(const char *, int) = dlvsym(RTLD_NEXT, "dlopen", "GLIBC_2.34");
  return real(name && !*name && is_on("musl") ? "no such library" : name, flags);
}

/* "folder-sync": a folder cannot be synced. */
int fsync(int fd) {
  struct stat status;
  if (is_on("folder-sync") && fstat(fd, &status) == 0 && S_ISDIR(status.st_mode)) {
    errno = EINVAL;
    return -1;
  }
  return NEXT(fsync)(fd);
}

/* "folds-case": names in an open directory are stored in small letters. */
static const char *folded(int directory, const char *name) {
  static __thread char copy[4096];
  if (directory <= 0 || !is_on("folds-case")) return name;
  for (int i = 0; (copy[i] = tolower(name[i])); i++) continue;
  return copy;
}

int openat(int directory, const char *name, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  return NEXT(openat)(directory, folded(directory, name), flags, va_arg(rest, int));
}

int mkdirat(int directory, const char *name, mode_t mode) {
  return NEXT(mkdirat)(directory, folded(directory, name), mode);
}

/* Whether this is an open file in a folder named "out", other than a lock file. */
static int is_output(int fd) {
  char link[40];
  char path[4096] = "";
  sprintf(link, "/proc/self/fd/%d", fd);
  readlink(link, path, sizeof path - 1);
  return strstr(path, "/out/") && !strstr(path, ".lock");
}

/* "close-fails": as on NFS, a write to "out" is found to have failed only at the close. */
int close(int fd) {
  static int (*real)(int);
  if (!real) real = NEXT(close);
  int fails = is_on("close-fails") && (fcntl(fd, F_GETFL) & O_WRONLY) && is_output(fd);
  int result = real(fd);
  if (fails) errno = EIO;
  return fails ? -1 : result;
}

/* "signal-N": signal N arrives during the first write to "out". */
ssize_t pwrite(int fd, const void *bytes, size_t count, off_t position) {
  static int has_signalled;
  if (is_on("signal-") && !has_signalled && is_output(fd)) {
    has_signalled = 1;
    kill(getpid(), atoi(strstr(getenv("ODD_HOST"), "signal-") + strlen("signal-")));
    usleep(200000);
  }
  return NEXT(pwrite)(fd, bytes, count, position);
}

/* "zero-blocks": no file takes any space. */
int statx(int directory, const char *name, int flags, unsigned mask, struct statx *status) {
  int result = NEXT(statx)(directory, folded(directory, name), flags, mask, status);
  if (result == 0 && is_on("zero-blocks")) status->stx_blocks = 0;
  return result;
}
