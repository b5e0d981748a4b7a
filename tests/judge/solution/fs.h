/* A small, correct solution of the course, on which the judge itself is tested. It shares nothing
   with ufs. Its settings, such as BLOCK, come from the compiler's -D: see ../solutions.py. */

enum { FREE_INODE, DIRECTORY, FILE_TYPE };
enum { FS_O_RDONLY = 1, FS_O_WRONLY, FS_O_RDWR };

typedef struct {
  int inodeNo, type, links, size, numBlocks;
} fileStat;

void fs_init(void);
int fs_mkfs(void);
int fs_open(char *name, int flags);
int fs_close(int fd);
int fs_read(int fd, char *buf, int count);
int fs_write(int fd, char *buf, int count);
int fs_lseek(int fd, int offset);
int fs_mkdir(char *name);
int fs_rmdir(char *name);
int fs_cd(char *name);
int fs_link(char *old, char *new);
int fs_unlink(char *name);
int fs_stat(char *name, fileStat *buf);
void shell_ls(void);
