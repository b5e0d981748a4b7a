#!/usr/bin/env python3
"""Tests an lnxsh against the rules of the course's "Unix File System" assignment.

    python3 tests/course.py [PROGRAM [TEST...]]
    python3 tests/course.py --class FOLDER

PROGRAM may be anyone's, so a test demands only what the course does: docs/course/testing.md lists
what it leaves open. The tests come in the order in which you would build a file system.

A test's docstring is its rule, and `@test(...)` names the earlier rules that it relies on.
`sh.new(...)` runs steps on a new disk, and `sh.run(...)` starts the program again on the same one.
A step is a command and the reply that it must get. A bare command must print nothing.
"""

import os
import sys

sys.dont_write_bytecode = True  # What is handed in may hold nothing compiled.

from judge.command_line import main
from judge.probes import (DISK_SIZE, MAY_WRITE, SECTOR, can_reach, directory_growth, fill, grow,
                          long_name)
from judge.replies import (ANY, DONE, NO_CAT, NO_CD, NO_CLOSE, NO_CREATE, NO_LINK, NO_MKDIR,
                           NO_OPEN, NO_READ, NO_RMDIR, NO_SEEK, NO_STAT, NO_UNLINK, NO_WRITE, OK,
                           Like, data, either, field, handle, status, usage)
from judge.runner import test

# The shell and the disk


@test()
def program_starts(sh):
    """The program starts without a disk, prompts with `# `, and ends at exit."""
    sh.output([])


@test(program_starts)
def banner_prompt_and_exit(sh):
    """The shell greets, prompts before each line, passes over an empty line, and says goodbye."""
    printed = sh.output([""])
    wanted = "ShellShock Version 0.000003\n\n# # Goodbye\n"
    sh.history = ["(an empty line)", "exit"]
    sh.check(printed == wanted, wanted, printed)


@test(program_starts)
def unknown_words_and_usage(sh):
    """An unknown word, and the wrong number of words, have replies of their own."""
    sh.run(("nonsense", "nonsense : Command not found.\n"))
    words = "open read write lseek close mkdir rmdir cd link unlink stat cat create".split()
    for line in ["ls a b", "mkfs now", *words]:
        sh.history = []
        sh.run((line, usage(line.split()[0])))


@test(program_starts)
def mkfs_succeeds(sh):
    """mkfs formats the file `disk`, of at most 2048 sectors, and prints nothing."""
    sh.new()
    check_disk_size(sh)


def check_disk_size(sh):
    sh.check(os.path.isfile(sh.disk), "a file named disk in the current folder", "there is none")
    size = os.path.getsize(sh.disk)
    sh.check(size <= DISK_SIZE, f"a disk of at most {DISK_SIZE} bytes", f"{size} bytes")


@test(mkfs_succeeds)
def stat_of_the_root(sh):
    """After mkfs, . is a directory. stat fails on a name that does not exist."""
    sh.new(("stat .", status("DIRECTORY")), ("stat nothing", NO_STAT))


# Opening and closing


@test(mkfs_succeeds)
def open_makes_a_file(sh):
    """open with the flag 2 or 3 makes a missing file. Descriptors count from 0."""
    sh.new(("open f 2", handle(0)), ("open g 3", handle(1)), ("open f 1", handle(2)))


@test(open_makes_a_file, stat_of_the_root)
def empty_file_has_no_block(sh):
    """A new file has one link, the size 0, and no data block."""
    sh.new(("open f 3", handle(0)), ("stat f", status(links=1, size=0, blocks=0)))


@test(open_makes_a_file, stat_of_the_root)
def open_flags(sh):
    """The flags are 1, 2 and 3. A missing file fails with 1, and a failed open makes nothing."""
    for flag in (1, 0, 4, -1):
        sh.new((f"open f {flag}", NO_OPEN), ("stat f", NO_STAT))
    sh.new(("open f 3", handle(0)), ("open f 0", NO_OPEN), ("open f 4", NO_OPEN))


@test(open_makes_a_file)
def lowest_descriptor(sh):
    """close frees a descriptor, and open gives the lowest that is free."""
    sh.new(("open f 3", handle(0)), ("close 0", OK), ("open f 1", handle(0)))
    sh.new(*[("open f 3", handle(fd)) for fd in range(4)], ("close 1", OK), ("close 2", OK),
           ("open f 1", handle(1)), ("open f 1", handle(2)), ("open f 1", handle(4)))


@test(lowest_descriptor, stat_of_the_root)
def most_descriptors(sh):
    """256 descriptors can be open. One more fails, and makes no file."""
    sh.new(*[("open f 3", handle(fd)) for fd in range(256)], ("open g 3", NO_OPEN),
           ("stat g", NO_STAT), ("close 100", OK), ("open g 3", handle(100)))


# Writing, reading and seeking


@test(empty_file_has_no_block)
def write_grows_a_file(sh):
    """write adds to the size of a file, and a file with data has a block."""
    reply = sh.new(("open f 3", handle(0)), ("write 0 abc", DONE), ("stat f", status(size=3)),
                   ("write 0 de", DONE), ("stat f", status(size=5)))[-1]
    sh.check(field(reply, "Blocks allocated"), "at least one block", reply)


@test(write_grows_a_file)
def read_advances(sh):
    """read gives what was written, moves the offset on, and gives less at the end of the file."""
    sh.new(("open f 2", handle(0)), ("write 0 abcde", DONE), ("open f 1", handle(1)),
           ("read 1 2", data("ab")), ("read 1 9", data("cde")), ("read 1 9", data("")))


@test(read_advances)
def write_advances(sh):
    """write moves the offset on, and keeps the bytes around it. Each descriptor has an offset of
    its own, on the same bytes."""
    sh.new(("open f 3", handle(0)), ("open f 3", handle(1)), ("write 0 abc", DONE),
           ("write 0 def", DONE), ("write 1 X", DONE), ("read 1 9", data("bcdef")),
           ("open f 1", handle(2)), ("read 2 9", data("Xbcdef")))


@test(write_advances, lowest_descriptor)
def open_keeps_contents(sh):
    """A file outlasts its descriptor. open never cuts it, and the offset starts at 0."""
    sh.new(("open f 2", handle(0)), ("write 0 abcde", DONE), ("close 0", OK),
           ("open f 2", handle(0)), ("write 0 XY", DONE), ("cat f", "XYcde\n"))


@test(open_keeps_contents)
def create_writes_letters(sh):
    """create writes letters from A on, with a line break after every 40, and cat prints them.
    The shell does both with fs_open, fs_write, fs_read and fs_close."""
    letters = "".join(chr(65 + i % 37) + "\n" * (i % 40 == 39) for i in range(100))
    sh.new("create f 3", ("cat f", "ABC\n"))
    sh.new("create f 100", ("stat f", status(size=102)), ("cat f", letters + "\n"))


@test(create_writes_letters)
def longest_read(sh):
    """The shell reads at most 50 bytes at a time."""
    sh.new("create f 3", ("open f 1", handle(0)), ("read 0 51", "Requested size too big\n"),
           ("read 0 50", data("ABC")))


@test(create_writes_letters)
def descriptor_modes(sh):
    """A descriptor does only what it was opened for, and a negative count fails."""
    sh.new("create f 3", ("open f 1", handle(0)), ("write 0 x", NO_WRITE), ("cat f", "ABC\n"))
    sh.new("create f 3", ("open f 2", handle(0)), ("read 0 1", NO_READ))
    sh.new("create f 3", ("open f 1", handle(0)), ("read 0 -1", NO_READ))


@test(read_advances)
def count_of_zero(sh):
    """A count of 0 is no error on any open descriptor, even one that is only for writing."""
    for flag in (3, 2):
        sh.new((f"open f {flag}", handle(0)), ("read 0 0", data("")))


@test(create_writes_letters)
def lseek_is_absolute(sh):
    """lseek counts from the start. It may pass the end, which leaves the size alone, but it may
    not go below 0."""
    start = ["create f 9", ("open f 3", handle(0))]
    sh.new(*start, ("lseek 0 4", OK), ("lseek 0 2", OK), ("read 0 1", data("C")))
    sh.new(*start, ("lseek 0 -1", NO_SEEK), ("read 0 1", data("A")))
    sh.new(*start, ("lseek 0 500", OK), ("read 0 1", data("")), ("stat f", status(size=9)))


@test(lowest_descriptor, lseek_is_absolute)
def closed_descriptors(sh):
    """A descriptor that was closed, or never opened, is of no use."""
    for fd in (0, 1, 256, -1):
        sh.new(("open f 3", handle(0)), ("close 0", OK), (f"close {fd}", NO_CLOSE),
               (f"read {fd} 1", NO_READ), (f"write {fd} x", NO_WRITE), (f"lseek {fd} 0", NO_SEEK))


@test(create_writes_letters)
def files_keep_apart(sh):
    """Each file has an inode and blocks of its own."""
    sh.new(("open f 2", handle(0)), ("open g 2", handle(1)), ("write 0 first", DONE),
           ("write 1 second", DONE), ("cat f", "first\n"), ("cat g", "second\n"))


@test(lseek_is_absolute)
def largest_file(sh):
    """A write far out either works, or is past the largest file size, fails with -1 and leaves
    the size alone."""
    far = 900_000_000
    size = far + 1 if can_reach(sh, far) else 0
    start = [("open f 3", handle(0)), (f"lseek 0 {far}", either(OK, NO_SEEK))]
    if sh.new(*start)[-1] == OK:
        sh.new(*start, ("write 0 x", MAY_WRITE), ("stat f", status(size=size)))


@test(files_keep_apart, largest_file)
def block_edges(sh):
    """Bytes that lie across the edge of a block come back as they were written."""
    for edge in (512, 1024, 2048, 4096):
        if edge > SECTOR and not can_reach(sh, edge + 4):
            break
        sh.new(("open f 3", handle(0)), (f"lseek 0 {edge - 4}", OK), ("write 0 across-it", DONE),
               ("stat f", status(size=edge + 5)), (f"lseek 0 {edge - 4}", OK),
               ("read 0 9", data("across-it")), (f"lseek 0 {edge}", OK),
               ("read 0 9", data("ss-it")))


@test(files_keep_apart)
def long_names(sh):
    """Names of 31 bytes work. Two names are the same only if all their letters are."""
    sh.new(f"create {long_name(1)} 1", (f"cat {long_name(1)}", "A\n"),
           (f"stat {long_name(2)}", NO_STAT))
    sh.new("create abc 0", ("stat ab", NO_STAT), ("stat abcd", NO_STAT))


@test(files_keep_apart)
def files_last(sh):
    """Files outlast the program: fs_init mounts a formatted disk, and knows what is in use."""
    sh.new(("open f 2", handle(0)), ("write 0 kept", DONE))
    sh.run(("cat f", "kept\n"), "create g 3", ("cat f", "kept\n"))


@test(block_edges, files_last)
def large_files(sh):
    """However far a file can grow, each of its blocks keeps what was written to it."""
    sh.new()
    steps = [("open f 1", handle(0))]
    for sector in range(grow(sh, "f", 600)):
        steps += [(f"lseek 0 {sector * SECTOR}", OK), ("read 0 4", data(f"{sector:04}"))]
    sh.run(*steps)


# Directories


@test(create_writes_letters)
def mkdir_makes_a_directory(sh):
    """mkdir makes a directory, unless the name exists."""
    sh.new(("mkdir d", OK), ("stat d", status("DIRECTORY")), ("mkdir d", NO_MKDIR))
    sh.new("create f 0", ("mkdir f", NO_MKDIR))


@test(mkdir_makes_a_directory, files_keep_apart, open_flags)
def cd_moves(sh):
    """cd takes only directories, and each directory has its own names."""
    sh.new("create f 1", ("cd f", NO_CD), ("cd nothing", NO_CD))
    sh.new("create f 1", ("mkdir d", OK), ("cd d", OK), ("cat f", NO_CAT), "create f 2",
           ("cat f", "AB\n"))


@test(cd_moves)
def mkdir_makes_dots(sh):
    """A directory has . for itself and .. for its parent. The root is its own parent."""
    directory = status("DIRECTORY")
    for down in ([], [("mkdir top", OK), ("cd top", OK)]):
        replies = sh.new(*down, ("mkdir d", OK), ("stat .", directory), ("stat d", directory),
                         ("cd d", OK), ("stat ..", directory), ("stat .", directory))
        parent, child, _, dot_dot, dot = [field(reply, "Inode No") for reply in replies[-5:]]
        sh.check((dot_dot, dot) == (parent, child) and parent != child,
                 f"two different inodes: {parent} for .. and {child} for .",
                 f"{dot_dot} for .. and {dot} for .")
    sh.new("create f 1", ("cd ..", OK), ("cat f", "A\n"))
    sh.new(("mkdir a", OK), ("cd a", OK), "create f 1", ("mkdir b", OK), ("cd b", OK),
           ("cd ..", OK), ("cat f", "A\n"))


@test(cd_moves, files_last)
def starts_at_the_root(sh):
    """Directories outlast the program too, and the next run starts at the root."""
    sh.new(("mkdir d", OK), ("cd d", OK), "create f 3")
    sh.run(("stat f", NO_STAT), ("cd d", OK), ("cat f", "ABC\n"))


@test(mkdir_makes_a_directory, descriptor_modes, closed_descriptors)
def reading_a_directory(sh):
    """A directory opens only for reading. It then reads as the raw bytes of its entries."""
    one_byte = Like("Data read in : (any one byte)", "(?s)Data read in : .\n")
    sh.new(("mkdir d", OK), ("open d 2", NO_OPEN), ("open d 3", NO_OPEN), ("create d 1", NO_CREATE))
    sh.new(("mkdir d", OK), ("open d 1", handle(0)), ("write 0 x", NO_WRITE),
           ("read 0 1", one_byte))


@test(mkdir_makes_dots, closed_descriptors)
def mkfs_starts_afresh(sh):
    """mkfs of a disk in use drops its files and descriptors, and goes back to the root."""
    sh.new("create f 3", "mkfs", ("stat f", NO_STAT))
    sh.new(("open f 3", handle(0)), "mkfs", ("close 0", NO_CLOSE))
    dot, dot_dot = sh.new(("mkdir d", OK), ("cd d", OK), "mkfs", ("stat .", status("DIRECTORY")),
                          ("stat ..", status("DIRECTORY")))[-2:]
    sh.check(dot == dot_dot, "the root, whose . and .. are the same", dot + dot_dot)


@test(mkfs_starts_afresh)
def mkfs_formats_a_raw_disk(sh):
    """A disk that holds junk is no error at the start, and mkfs formats it."""
    for size in (DISK_SIZE, 40 * SECTOR):
        sh.start_over(b"junk" * (size // 4))
        sh.history = [f"(with a disk of {size} bytes that repeats the word junk)"]
        sh.run("mkfs", "create f 3", ("cat f", "ABC\n"), ("mkdir d", OK))
        check_disk_size(sh)


# Links, and taking names away


@test(files_keep_apart)
def link_shares_the_inode(sh):
    """A link is a second name for the same inode, which counts its names."""
    first, second = sh.new("create f 3", "link f g", ("stat f", status(links=2)),
                           ("stat g", status(links=2)))[-2:]
    sh.check(first == second, first, second)
    sh.new("create f 3", "link f g", ("open g 2", handle(0)), ("write 0 x", DONE),
           ("cat f", "xBC\n"))


@test(link_shares_the_inode, mkdir_makes_a_directory)
def link_refusals(sh):
    """link never replaces a name, and takes neither a directory nor a missing file."""
    sh.new("create f 1", "create g 2", ("link f g", NO_LINK), ("cat g", "AB\n"),
           ("stat f", status(links=1)))
    sh.new(("mkdir d", OK), ("link d e", NO_LINK), ("stat e", NO_STAT))
    sh.new("create f 1", ("mkdir d", OK), ("link f d", NO_LINK))
    sh.new(("link nothing g", NO_LINK))


@test(files_keep_apart)
def unlink_removes_a_name(sh):
    """unlink takes one name away, and leaves the others. The name can then be used anew."""
    sh.new("create f 3", "unlink f", ("stat f", NO_STAT), "create f 1", ("cat f", "A\n"))
    sh.new("create f 1", "create g 2", "create h 3", "unlink g", ("stat g", NO_STAT),
           ("cat f", "A\n"), ("cat h", "ABC\n"))


@test(unlink_removes_a_name, link_shares_the_inode)
def unlink_keeps_other_links(sh):
    """A file stays as long as it has a name, and unlink counts its links down."""
    sh.new("create f 3", "link f g", "unlink f", ("stat g", status(links=1)), ("cat g", "ABC\n"))


@test(unlink_removes_a_name, cd_moves)
def unlink_refusals(sh):
    """unlink refuses a directory, and a name that does not exist."""
    sh.new(("unlink nothing", NO_UNLINK))
    sh.new(("mkdir d", OK), ("unlink d", NO_UNLINK), ("unlink .", NO_UNLINK), ("cd d", OK))


@test(unlink_removes_a_name, lseek_is_absolute)
def unlink_while_open(sh):
    """An open file that has lost its name can be read and written until its last close. The name
    is free at once."""
    start = ["create f 3", ("open f 3", handle(0))]
    sh.new(*start, "unlink f", ("stat f", NO_STAT), ("read 0 9", data("ABC")))
    sh.new(*start, "unlink f", "create f 1", ("read 0 9", data("ABC")), ("write 0 more", DONE),
           ("lseek 0 0", OK), ("read 0 9", data("ABCmore")), ("close 0", OK), ("cat f", "A\n"))
    sh.new(*start, ("open f 1", handle(1)), "unlink f", ("close 0", OK), "create g 1",
           ("read 1 9", data("ABC")))


@test(unlink_removes_a_name, block_edges)
def gaps_read_as_zeros(sh):
    """A write past the end leaves a gap of zeros, even in blocks that another file has used."""
    for end in (100, 2100):
        if end > SECTOR and not can_reach(sh, end):
            break
        sh.new(f"create old {end}", "unlink old", ("open f 3", handle(0)), ("write 0 a", DONE),
               (f"lseek 0 {end}", OK), ("write 0 z", DONE), ("stat f", status(size=end + 1)),
               ("lseek 0 0", OK), ("read 0 3", data("a\0\0")), (f"lseek 0 {end // 2}", OK),
               ("read 0 2", data("\0\0")), (f"lseek 0 {end - 2}", OK), ("read 0 9", data("\0\0z")))


@test(mkdir_makes_dots, unlink_removes_a_name)
def rmdir_only_empty(sh):
    """rmdir takes only an empty directory, and never . or .. or a file."""
    sh.new(("mkdir d", OK), ("rmdir d", OK), ("stat d", NO_STAT), ("rmdir d", NO_RMDIR))
    sh.new("create f 0", ("rmdir f", NO_RMDIR))
    sh.new(("mkdir d", OK), ("cd d", OK), ("rmdir .", NO_RMDIR), ("rmdir ..", NO_RMDIR))
    sh.new(("mkdir d", OK), ("cd d", OK), "create f 0", ("cd ..", OK), ("rmdir d", NO_RMDIR),
           ("cd d", OK), "unlink f", ("cd ..", OK), ("rmdir d", OK))


@test(mkdir_makes_a_directory, unlink_removes_a_name)
def ls_shows_names(sh):
    """ls shows the names that are there, and no others, in any order and format."""
    listing = sh.new("create apple 0", "create gone 0", ("mkdir pears", OK), "unlink gone",
                     ("ls", ANY))[-1]
    shown = [name for name in ("apple", "gone", "pears") if name in listing]
    sh.check(shown == ["apple", "pears"], "a listing with apple and pears, without gone", listing)


# Directories that grow and shrink


def directory_of(names):
    return [("mkdir d", OK), ("cd d", OK), *[f"create {name} 0" for name in names]]


@test(mkdir_makes_dots, long_names, closed_descriptors)
def directories_grow(sh):
    """A directory takes more blocks as it gets more names, and finds every name."""
    names, _ = directory_growth(sh)
    sh.new(*directory_of(names), *[(f"stat {name}", status()) for name in names])


@test(directories_grow, unlink_removes_a_name)
def directories_shrink(sh):
    """A directory shrinks as soon as its names fit in fewer blocks, whichever was removed."""
    names, blocks = directory_growth(sh)
    for gone in (names[-1], names[0], names[len(names) // 2]):
        sh.new(*directory_of(names), f"unlink {gone}",
               ("stat .", status("DIRECTORY", blocks=blocks)),
               *[(f"stat {name}", NO_STAT if name == gone else status()) for name in names])


@test(directories_shrink, rmdir_only_empty)
def directories_shrink_fully(sh):
    """A directory that is emptied again, by unlink and by rmdir, is as small as a new one."""
    names, _ = directory_growth(sh)
    blocks = field(sh.new(*directory_of([]), ("stat .", ANY))[-1], "Blocks allocated")
    files = names[::2]
    directories = names[1::2]
    sh.new(*directory_of(files), *[(f"mkdir {name}", OK) for name in directories],
           *[f"unlink {name}" for name in files], *[(f"rmdir {name}", OK) for name in directories],
           ("stat .", status("DIRECTORY", blocks=blocks)), ("cd ..", OK), ("rmdir d", OK))


# Free space


@test(unlink_keeps_other_links, files_last, directories_shrink)
def inodes_are_reused(sh):
    """A deleted file's inode is free again, so files can be made and deleted for ever."""
    sh.new()
    seen = []
    while len(seen) < 5000 and len(set(seen)) == len(seen):  # until a number comes back
        replies = sh.run(*["create f 0", ("stat f", status()), "unlink f"] * 100)
        seen += [field(reply, "Inode No") for reply in replies[1::3]]


@test(large_files, directories_grow, starts_at_the_root)
def full_disk(sh):
    """On a full disk a write fails with -1, and mkdir makes nothing. The files stay as they were,
    and `disk` never grows past 1 MiB."""
    fill(sh, "create f 3")
    check_disk_size(sh)
    sh.run(("open empty 2", handle(0)), ("write 0 x", NO_WRITE), ("stat empty", status(size=0)),
           ("mkdir d", NO_MKDIR), ("stat d", NO_STAT), ("cat f", "ABC\n"))


# In the next two tests, the write to `other` takes any block that is free too soon, and so spoils
# the file. That it succeeds proves nothing: the directory may have shrunk.


@test(full_disk, inodes_are_reused)
def unlink_frees_space(sh):
    """A file's blocks are free again when its last name goes, and no sooner."""
    fill(sh, "create f 30", "link f g")
    sh.run("unlink f", ("open other 2", handle(0)), ("write 0 x", MAY_WRITE),
           ("open g 1", handle(1)), ("read 1 3", data("ABC")), ("close 1", OK), "unlink g",
           ("open empty 2", handle(1)), ("write 1 x", DONE))


@test(unlink_frees_space, unlink_while_open)
def last_close_frees_space(sh):
    """The blocks of a file that is unlinked while open are free at its last close, no sooner."""
    fill(sh, "create f 30")
    sh.run(("open f 1", handle(0)), ("open f 1", handle(1)), "unlink f", ("close 0", OK),
           ("open other 2", handle(0)), ("write 0 x", MAY_WRITE), ("read 1 3", data("ABC")),
           ("close 1", OK), ("open empty 2", handle(1)), ("write 1 x", DONE))


@test(unlink_frees_space, rmdir_only_empty)
def rmdir_frees_space(sh):
    """rmdir frees the directory's block."""
    fill(sh, ("mkdir d", OK))
    sh.run(("rmdir d", OK), ("open empty 2", handle(0)), ("write 0 x", DONE))


@test(unlink_frees_space)
def unlink_frees_every_block(sh):
    """A large file gives all its blocks back, pointer blocks too. So it can be made again."""
    sectors = fill(sh)
    sh.run("unlink big", "create big 0")
    again = grow(sh, "big", sectors)
    sh.check(again == sectors, f"room for {sectors} sectors in big, as before", f"room for {again}")


if __name__ == "__main__":
    main()
