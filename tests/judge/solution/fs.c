/* The disk holds a magic number, a byte for each block that says whether it is in use, the inodes,
   and then the data. Nothing is cached: each access reads and writes whole sectors. */

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fs.h"

typedef struct {
  int type, links, size;
  short direct[DIRECT], indirect;
} Inode;

typedef struct {
  int inode;
  char name[ENTRY - sizeof(int)];
} Entry;

enum {
  SECTOR = 512,
  BLOCKS = 2048 * SECTOR / BLOCK,
  MAGIC = 0x5eed,
  MAP_AT = SECTOR,
  INODES_AT = MAP_AT + BLOCKS,
  FIRST_DATA = (INODES_AT + INODES * sizeof(Inode)) / BLOCK + 1,
  FILE_BLOCKS = DIRECT + POINTERS,
  DESCRIPTORS = 256,
};

static struct {
  int flags, inode, offset;
} table[DESCRIPTORS];
static int disk, cwd;
static char zeros[BLOCK];

static int min(int a, int b) { return a < b ? a : b; }

/* The block layer */

static void transfer(int at, void *memory, int count, int is_write) {
  for (int done = 0, part; done < count; done += part) {
    char sector[SECTOR] = {0};
    int within = (at + done) % SECTOR;
    int start = at + done - within;
    part = min(count - done, SECTOR - within);
    pread(disk, sector, SECTOR, start);
    if (is_write) {
      memcpy(sector + within, (char *)memory + done, part);
      pwrite(disk, sector, SECTOR, start);
    } else {
      memcpy((char *)memory + done, sector + within, part);
    }
  }
}

static void load(int at, void *memory, int count) { transfer(at, memory, count, 0); }
static void store(int at, void *memory, int count) { transfer(at, memory, count, 1); }

/* Blocks and inodes */

static void mark(int block, char is_used) { store(MAP_AT + block, &is_used, 1); }

/* Returns 0 if the disk is full. */
static int new_block(void) {
  char used[BLOCKS];
  load(MAP_AT, used, BLOCKS);
  for (int block = FIRST_DATA; block < BLOCKS; block++) {
    if (used[block]) continue;
    mark(block, 1);
    store(block * BLOCK, zeros, BLOCK);
    return block;
  }
  return 0;
}

static Inode get(int number) {
  Inode inode;
  load(INODES_AT + number * sizeof inode, &inode, sizeof inode);
  return inode;
}

static void put(int number, Inode inode) {
  store(INODES_AT + number * sizeof inode, &inode, sizeof inode);
}

static int new_inode(int type) {
  for (int number = ROOT; number < INODES; number++) {
    if (get(number).type != FREE_INODE) continue;
    put(number, (Inode){.type = type, .links = 1});
    return number;
  }
  return -1;
}

static int pointer_at(Inode *inode, int index) {
  return inode->indirect * BLOCK + (index - DIRECT) * sizeof(short);
}

static int block_of(Inode *inode, int index) {
  if (index < DIRECT) return inode->direct[index];
  short block = 0;
  if (inode->indirect) load(pointer_at(inode, index), &block, sizeof block);
  return block;
}

static void set_block(Inode *inode, int index, short block) {
  if (index < DIRECT) inode->direct[index] = block;
  else store(pointer_at(inode, index), &block, sizeof block);
}

/* Returns the file's block, which is allocated if need be, or 0. */
static int need_block(Inode *inode, int index) {
  if (index >= FILE_BLOCKS) return 0;
  if (index >= DIRECT && !inode->indirect) inode->indirect = new_block();
  if (index >= DIRECT && !inode->indirect) return 0;
  if (!block_of(inode, index)) set_block(inode, index, new_block());
  return block_of(inode, index);
}

static void cut(int number, int size) {
  Inode inode = get(number);
  int kept = (size + BLOCK - 1) / BLOCK;
  for (int index = kept; index < FILE_BLOCKS; index++) {
    if (!block_of(&inode, index)) continue;
    mark(block_of(&inode, index), 0);
    set_block(&inode, index, 0);
  }
  if (kept <= DIRECT && inode.indirect) {
    mark(inode.indirect, 0);
    inode.indirect = 0;
  }
  inode.size = size;
  put(number, inode);
}

static void destroy(int number) {
  cut(number, 0);
  put(number, (Inode){.type = FREE_INODE});
}

static void destroy_if_unused(int number) {
  if (get(number).links > 0) return;
  for (int fd = 0; fd < DESCRIPTORS; fd++) {
    if (table[fd].flags && table[fd].inode == number) return;
  }
  destroy(number);
}

static void add_links(int number, int change) {
  Inode inode = get(number);
  inode.links += change;
  put(number, inode);
}

/* The bytes of a file */

static int read_at(int number, int offset, void *buf, int count) {
  Inode inode = get(number);
  count = min(count, inode.size - offset);
  int done = 0;
  while (done < count) {
    int at = offset + done;
    int part = min(count - done, BLOCK - at % BLOCK);
    int block = block_of(&inode, at / BLOCK);
    if (block) load(block * BLOCK + at % BLOCK, (char *)buf + done, part);
    else memset((char *)buf + done, 0, part);
    done += part;
  }
  return done;
}

static int write_at(int number, int offset, void *buf, int count) {
  Inode inode = get(number);
  if (offset / BLOCK >= FILE_BLOCKS) return 0;
  for (int gap = inode.size / BLOCK; !HOLES && gap < offset / BLOCK; gap++) need_block(&inode, gap);
  int done = 0;
  while (done < count) {
    int at = offset + done;
    int part = min(count - done, BLOCK - at % BLOCK);
    int block = need_block(&inode, at / BLOCK);
    if (!block) break;
    store(block * BLOCK + at % BLOCK, (char *)buf + done, part);
    done += part;
    if (at + part > inode.size) inode.size = at + part;
  }
  put(number, inode);
  return done;
}

/* Directories */

/* Returns the offset of the entry in the current directory, or -1. */
static int find(char *name, Entry *entry) {
  for (int at = 0; read_at(cwd, at, entry, ENTRY); at += ENTRY) {
    if (strcmp(entry->name, name) == 0) return at;
  }
  return -1;
}

static int lookup(char *name) {
  Entry entry;
  return find(name, &entry) < 0 ? -1 : entry.inode;
}

static int is_a(int type, int number) { return number >= 0 && get(number).type == type; }

static int add_entry(int directory, char *name, int number) {
  Entry entry = {.inode = number};
  if (strlen(name) >= 32) return -1;
  strcpy(entry.name, name);
  return write_at(directory, get(directory).size, &entry, ENTRY) ? 0 : -1;
}

/* The last entry moves into the gap, so the directory is always as small as it can be. */
static void remove_entry(char *name) {
  Entry entry;
  int gap = find(name, &entry);
  int last = get(cwd).size - ENTRY;
  read_at(cwd, last, &entry, ENTRY);
  write_at(cwd, gap, &entry, ENTRY);
  cut(cwd, last);
}

static int add_dots(int directory, int parent) {
  if (add_entry(directory, ".", directory) < 0) return -1;
  return add_entry(directory, "..", parent);
}

static int make(char *name, int type) {
  int number = new_inode(type);
  if (number < 0) return -1;
  int has_room = type == FILE_TYPE || add_dots(number, cwd) == 0;
  if (has_room && add_entry(cwd, name, number) == 0) return number;
  destroy(number);
  return -1;
}

/* The calls */

static int is_open(int fd) { return fd >= 0 && fd < DESCRIPTORS && table[fd].flags; }

void fs_init(void) {
  int magic;
  disk = open("disk", O_RDWR | O_CREAT, 0644);
  cwd = ROOT;
  load(0, &magic, sizeof magic);
  if (magic != MAGIC && FORMATS_AT_START) fs_mkfs();
}

int fs_mkfs(void) {
  int magic = MAGIC;
  if (!SHORT_DISK) ftruncate(disk, BLOCKS * BLOCK);
  for (int block = 0; block < FIRST_DATA; block++) store(block * BLOCK, zeros, BLOCK);
  store(0, &magic, sizeof magic);
  memset(table, 0, sizeof table);
  cwd = new_inode(DIRECTORY);
  return add_dots(cwd, cwd);
}

int fs_open(char *name, int flags) {
  if (flags < FS_O_RDONLY || flags > FS_O_RDWR) return -1;
  int fd = 0;
  while (is_open(fd)) fd++;
  if (fd == DESCRIPTORS) return -1;
  int number = lookup(name);
  if (number < 0 && flags != FS_O_RDONLY) number = make(name, FILE_TYPE);
  if (number < 0) return -1;
  if (is_a(DIRECTORY, number) && flags != FS_O_RDONLY) return -1;
  table[fd].flags = flags;
  table[fd].inode = number;
  table[fd].offset = 0;
  return fd;
}

int fs_close(int fd) {
  if (!is_open(fd)) return -1;
  table[fd].flags = 0;
  destroy_if_unused(table[fd].inode);
  return 0;
}

int fs_read(int fd, char *buf, int count) {
  if (count == 0 && (ZERO_ALWAYS_WORKS || is_open(fd))) return 0;
  if (!is_open(fd) || count < 0 || table[fd].flags == FS_O_WRONLY) return -1;
  int got = read_at(table[fd].inode, table[fd].offset, buf, count);
  table[fd].offset += got;
  return got;
}

int fs_write(int fd, char *buf, int count) {
  if (count == 0 && (ZERO_ALWAYS_WORKS || is_open(fd))) return 0;
  if (!is_open(fd) || count < 0 || table[fd].flags == FS_O_RDONLY) return -1;
  int written = write_at(table[fd].inode, table[fd].offset, buf, count);
  table[fd].offset += written;
  return written ? written : -1;
}

int fs_lseek(int fd, int offset) {
  if (!is_open(fd) || offset < 0) return -1;
  table[fd].offset = offset;
  return offset;
}

int fs_mkdir(char *name) {
  if (lookup(name) >= 0) return -1;
  if (make(name, DIRECTORY) < 0) return -1;
  add_links(cwd, COUNTS_SUBDIRECTORIES);
  return 0;
}

int fs_rmdir(char *name) {
  int directory = lookup(name);
  if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0) return -1;
  if (!is_a(DIRECTORY, directory) || get(directory).size > 2 * ENTRY) return -1;
  remove_entry(name);
  add_links(cwd, -COUNTS_SUBDIRECTORIES);
  add_links(directory, -get(directory).links);
  destroy_if_unused(directory);
  return 0;
}

int fs_cd(char *name) {
  if (!is_a(DIRECTORY, lookup(name))) return -1;
  cwd = lookup(name);
  return 0;
}

int fs_link(char *old, char *new) {
  int number = lookup(old);
  if (!is_a(FILE_TYPE, number) || lookup(new) >= 0) return -1;
  if (add_entry(cwd, new, number) < 0) return -1;
  add_links(number, 1);
  return 0;
}

int fs_unlink(char *name) {
  int file = lookup(name);
  if (!is_a(FILE_TYPE, file)) return -1;
  remove_entry(name);
  add_links(file, -1);
  destroy_if_unused(file);
  return 0;
}

int fs_stat(char *name, fileStat *buf) {
  int number = lookup(name);
  if (number < 0) return -1;
  Inode inode = get(number);
  int blocks = inode.indirect != 0;
  for (int index = 0; index < FILE_BLOCKS; index++) blocks += block_of(&inode, index) != 0;
  *buf = (fileStat){number, inode.type, inode.links, inode.size, blocks};
  return 0;
}

void shell_ls(void) {
  Entry entry;
  for (int at = LS_SKIPS * ENTRY; read_at(cwd, at, &entry, ENTRY); at += ENTRY) {
    printf(LS_FORMAT, entry.name, entry.inode);
  }
}
