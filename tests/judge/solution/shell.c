/* A shell with the habits of the supplied one: it never ends without `exit`, cuts long lines, takes
   any word for a number, and its `create` writes a byte at a time, whatever fs_write answers. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs.h"

enum { LONGEST_LINE = 48, LONGEST_READ = 50, RETURN = 13 };

static char *words[LONGEST_LINE];
static int word_count;

static void read_words(void) {
  static char line[LONGEST_LINE + 1];
  int length = 0;
  for (int c = getchar(); c != '\n'; c = getchar()) {
    if (length < LONGEST_LINE) line[length++] = c;
  }
  line[length] = 0;
  word_count = 0;
  for (char *word = strtok(line, " "); word; word = strtok(NULL, " ")) words[word_count++] = word;
}

static int number(int index) { return atoi(words[index]); }

static void reply(int result, char *success, char *failure) {
  fputs(result == -1 ? failure : success, stdout);
}

static void show(char *bytes, int count) {
  for (int i = 0; i < count; i++) putchar(bytes[i] == RETURN ? '\n' : bytes[i]);
}

static void do_exit(void) {
  puts("Goodbye");
  exit(0);
}

static void do_open(void) {
  int fd = fs_open(words[1], number(2));
  if (fd == -1) puts("Error while opening file");
  else printf("File handle is : %d\n", fd);
}

static void do_read(void) {
  char bytes[LONGEST_READ];
  if (number(2) > LONGEST_READ) {
    puts("Requested size too big");
    return;
  }
  int count = fs_read(number(1), bytes, number(2));
  reply(count, "Data read in : ", "Read failed");
  show(bytes, count);
  putchar('\n');
}

static void do_write(void) {
  reply(fs_write(number(1), words[2], strlen(words[2])), "Done\n", "Error while writing file\n");
}

static void do_stat(void) {
  fileStat status;
  if (fs_stat(words[1], &status) == -1) {
    puts("Stat failed");
    return;
  }
  printf("    Inode No         : %d\n", status.inodeNo);
  printf("    Type             : %s\n", status.type == FILE_TYPE ? "FILE" : "DIRECTORY");
  printf("    Link Count       : %d\n", status.links);
  printf("    Size             : %d\n", status.size);
  printf("    Blocks allocated : %d\n", status.numBlocks);
}

static void do_cat(void) {
  char bytes[256];
  fileStat status;
  int refuses = !CATS_DIRECTORIES && fs_stat(words[1], &status) == 0 && status.type == DIRECTORY;
  int fd = refuses ? -1 : fs_open(words[1], FS_O_RDONLY);
  if (fd == -1) {
    puts("Cat failed");
    return;
  }
  for (int count = 1; count > 0; show(bytes, count)) count = fs_read(fd, bytes, sizeof bytes);
  fs_close(fd);
  putchar('\n');
}

static void do_create(void) {
  int fd = fs_open(words[1], FS_O_RDWR);
  reply(fd, "", "Error creating file");
  for (int i = 0; i < number(2); i++) {
    char letter = 'A' + i % 37;
    fs_write(fd, &letter, 1);
    if (i % 40 == 39) fs_write(fd, "\r", 1);
  }
  fs_close(fd);
}

static void do_lseek(void) {
  reply(fs_lseek(number(1), number(2)), "OK\n", "Problem with seeking\n");
}

static void do_rmdir(void) {
  reply(fs_rmdir(words[1]), "OK\n", "Problem with removing directory\n");
}

static void do_mkfs(void) { reply(fs_mkfs(), "", "mkfs failed\n"); }
static void do_close(void) { reply(fs_close(number(1)), "OK\n", "Problem with closing file\n"); }
static void do_mkdir(void) { reply(fs_mkdir(words[1]), "OK\n", "Problem with making directory\n"); }
static void do_cd(void) { reply(fs_cd(words[1]), "OK\n", "Problem with changing directory\n"); }
static void do_link(void) { reply(fs_link(words[1], words[2]), "", "Problem with link\n"); }
static void do_unlink(void) { reply(fs_unlink(words[1]), "", "Problem with unlink\n"); }

static struct {
  char *name;
  int fewest, most;
  char *operands;
  void (*run)(void);
} commands[] = {
    {"exit", 1, 1, "", do_exit},
    {"mkfs", 1, 1, "", do_mkfs},
    {"open", 3, 3, " <filename> <flag>", do_open},
    {"read", 3, 3, " <fd> <size>", do_read},
    {"write", 3, 3, " <fd> <string>", do_write},
    {"lseek", 3, 3, " <fd> <offset>", do_lseek},
    {"close", 2, 2, " <fd>", do_close},
    {"mkdir", 2, 2, " <dirname>", do_mkdir},
    {"rmdir", 2, 2, " <dirname>", do_rmdir},
    {"cd", 2, 2, " <dirname>", do_cd},
    {"link", 3, 3, " <src> <dest>", do_link},
    {"unlink", 2, 2, " <name>", do_unlink},
    {"stat", 2, 2, " <name>", do_stat},
    {"ls", 1, 2, "", shell_ls},
    {"cat", 2, 2, " <filename>", do_cat},
    {"create", 3, 3, " <filename> <size>", do_create},
};

static void dispatch(void) {
  for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
    if (strcmp(words[0], commands[i].name) != 0) continue;
    if (word_count >= commands[i].fewest && word_count <= commands[i].most) commands[i].run();
    else printf("Usage : %s%s\n", words[0], NAMES_OPERANDS ? commands[i].operands : "");
    return;
  }
  printf("%s : Command not found.\n", words[0]);
}

int main(void) {
  if (!BUFFERED) setbuf(stdout, NULL);
  printf("ShellShock Version 0.000003\n\n");
  fs_init();
  for (;;) {
    printf("# ");
    read_words();
    if (word_count > 0) dispatch();
  }
}
