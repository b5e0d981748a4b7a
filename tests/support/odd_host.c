/* Preloaded, this makes the host behave as others do. $ODD_HOST lists how, between commas. */
#define _GNU_SOURCE
#include <ctype.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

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

/* "zero-blocks": no file takes any space. */
int statx(int directory, const char *name, int flags, unsigned mask, struct statx *status) {
  int result = NEXT(statx)(directory, folded(directory, name), flags, mask, status);
  if (result == 0 && is_on("zero-blocks")) status->stx_blocks = 0;
  return result;
}
