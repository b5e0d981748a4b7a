#!/usr/bin/env python3
"""Tests an lnxsh against the rules of the course's "Unix File System" assignment.

    python3 tests/course.py [PROGRAM [TEST...]]

PROGRAM is ./lnxsh unless given, and may be anyone's. So no test assumes an inode number, a block
size, a number of inodes, a largest file, the layout of `ls`, or what a directory's bytes and link
count are. Each test runs in an empty folder of its own. The exit status is 1 if any test fails.
"""

import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import time

SECONDS = float(os.environ.get("COURSE_SECONDS", 20))  # for one run of the program
MOST_OUTPUT = 8 << 20
DISK_SIZE = 2048 * 512
PROMPT = "# "

# The shell's replies, as regular expressions.
NOTHING, OK, DONE = "", "OK\n", "Done\n"
NO_OPEN = "Error while opening file\n"
NO_READ = "Read failed\n"
NO_WRITE = "Error while writing file\n"
NO_SEEK = "Problem with seeking\n"
NO_CLOSE = "Problem with closing file\n"
NO_MKDIR = "Problem with making directory\n"
NO_RMDIR = "Problem with removing directory\n"
NO_CD = "Problem with changing directory\n"
NO_LINK = "Problem with link\n"
NO_UNLINK = "Problem with unlink\n"
NO_STAT = "Stat failed\n"
NO_CAT = "Cat failed\n"
ANY = "(?s).*"
NUMBER = r"\d+"


def handle(fd):
    return f"File handle is : {fd}\n"


def data(text):
    return f"Data read in : {re.escape(text)}\n"


def status(kind="FILE", links=NUMBER, size=NUMBER, blocks=NUMBER):
    return (
        f"    Inode No         : {NUMBER}\n    Type             : {kind}\n"
        f"    Link Count       : {links}\n    Size             : {size}\n"
        f"    Blocks allocated : {blocks}\n"
    )


def field(reply, label):
    """A number from the reply to stat, or None."""
    match = re.search(label + r" *: (\d+)", reply)
    return match and int(match.group(1))


def long_name(number):
    """Names of one length take equal room in any directory. The course allows up to 31 bytes."""
    return f"n{number:030}"


class Failure(Exception):
    pass


class CannotTell(Exception):
    """The program's own limits, which the course leaves open, keep the rule from showing."""


class Shell:
    """Runs the program in one folder, once for each script."""

    def __init__(self, program, folder):
        self.program, self.folder = program, folder
        self.disk = os.path.join(folder, "disk")
        self.commands = []

    def output(self, commands):
        """All that the program prints for these lines."""
        self.commands += ["(the program starts)", *commands]
        with tempfile.TemporaryFile() as script:
            script.write("".join(line + "\n" for line in commands).encode())
            script.seek(0)
            child = subprocess.Popen(
                [self.program], cwd=self.folder, stdin=script, stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL, start_new_session=True)
        with child:
            try:
                return self.collect(child).decode("latin-1")
            finally:
                if child.poll() is None:
                    os.killpg(child.pid, signal.SIGKILL)

    def collect(self, child):
        printed, deadline = b"", time.monotonic() + SECONDS
        while len(printed) < MOST_OUTPUT and time.monotonic() < deadline:
            if select.select([child.stdout], [], [], 0.01)[0]:
                more = os.read(child.stdout.fileno(), 1 << 16)
                printed += more
                if not more and child.poll() is not None:
                    break
        if child.poll() is None:
            self.fail("the program ends", f"it was still running after printing {len(printed)} bytes")
        if child.returncode < 0 or child.returncode >= 126:
            self.fail("the program ends by itself", f"it crashed, with status {child.returncode}")
        return printed

    def run(self, *steps):
        """A step is a command and the reply that it must get. A bare command must print nothing."""
        steps = [(step, NOTHING) if isinstance(step, str) else step for step in steps]
        printed = self.output([command for command, _ in steps] + ["exit"])
        replies = printed.split(PROMPT)[1:]
        for i, (command, wanted) in enumerate(steps):
            if i >= len(replies) or not re.fullmatch(wanted, replies[i]):
                del self.commands[i - len(steps):]
                self.fail(repr(wanted), repr(replies[i][:300]) if i < len(replies) else "no reply")
        return replies[:len(steps)]

    def new(self, *steps):
        """The same, on a newly formatted disk."""
        return self.run("mkfs", *steps)[1:]

    def check(self, holds, expected, came):
        if not holds:
            self.fail(expected, came)

    def fail(self, expected, came):
        shown = self.commands
        if len(shown) > 40:
            shown = shown[:10] + [f"... {len(shown) - 30} more ..."] + shown[-20:]
        lines = ["commands:", *("  " + line for line in shown), f"expected: {expected}", f"came:     {came}"]
        raise Failure("\n".join("    " + line for line in lines))


def fill(sh, *first):
    """Fills a new disk with the files big0, big1 and so on, after the first steps."""
    names = [f"big{i}" for i in range(300)]
    sh.new(*first, "create empty 0", "create probe 0",
           *[(f"create {name} {DISK_SIZE}", ANY) for name in names])
    # A large write may leave a block or two that it has no use for. Small files take those.
    sh.run(*[(f"create {name} 1", ANY) for name in names[-8:]])
    last = sh.run(("open probe 2", handle(0)), ("write 0 x", ANY))[-1]
    if last == DONE:
        raise CannotTell("its inodes ran out before its blocks")
    sh.check(last == NO_WRITE, repr(NO_WRITE), repr(last))


TESTS = []


def test(function):
    TESTS.append(function)
    return function


# The shell greets, prompts before each line, passes over an empty line, and says goodbye.
@test
def banner_prompt_and_exit(sh):
    printed = sh.output(["", "exit", "ls"])
    wanted = "ShellShock Version 0.000003\n\n# # Goodbye\n"
    sh.check(printed == wanted, repr(wanted), repr(printed[:300]))


# The end of the input ends the shell as exit does, but without the reply. Nothing is lost.
@test
def end_of_input(sh):
    printed = sh.output(["mkfs", "create f 3"])
    sh.check("Goodbye" not in printed, "no Goodbye", repr(printed[:300]))
    sh.run(("cat f", "ABC\n"))


# An unknown word, and the wrong number of words, have replies of their own.
@test
def unknown_words_and_usage(sh):
    usages = ["open <filename> <flag>", "read <fd> <size>", "write <fd> <string>",
              "lseek <fd> <offset>", "close <fd>", "mkdir <dirname>", "rmdir <dirname>",
              "cd <dirname>", "link <src> <dest>", "unlink <name>", "stat <name>",
              "cat <filename>", "create <filename> <size>"]
    sh.new(("nonsense", r"nonsense : Command not found\.\n"), ("ls a b", "Usage : ls\n"),
           ("mkfs now", "Usage : mkfs\n"),
           *[(usage.split()[0], f"Usage : {usage}\n") for usage in usages])


# A number that is not a decimal integer makes the command fail.
@test
def numbers_are_decimal(sh):
    sh.new(("open f 3x", NO_OPEN), ("open f 3", handle(0)), ("lseek 0 ten", NO_SEEK),
           ("read 0 1.5", NO_READ), ("close zero", NO_CLOSE))


# The disk is the file `disk`, of 2048 sectors. mkfs takes a raw one, and lengthens a short one.
@test
def mkfs_formats_a_raw_disk(sh):
    with open(sh.disk, "wb") as disk:
        disk.write(b"junk" * 5000)
    sh.new("create f 3", ("cat f", "ABC\n"))
    size = os.path.getsize(sh.disk)
    sh.check(size == DISK_SIZE, f"a disk of {DISK_SIZE} bytes", f"{size} bytes")


# mkfs of a disk in use drops its files and descriptors, and goes back to the root.
@test
def mkfs_starts_afresh(sh):
    dot, dot_dot = sh.new(
        ("mkdir d", OK), ("cd d", OK), ("open f 3", handle(0)), "mkfs", ("close 0", NO_CLOSE),
        ("stat d", NO_STAT), ("stat f", NO_STAT), ("stat .", ANY), ("stat ..", ANY))[-2:]
    sh.check(dot == dot_dot, "the root, whose . and .. are the same", dot + dot_dot)


# Files outlast the program, and the next run starts at the root.
@test
def files_last(sh):
    sh.new(("mkdir d", OK), ("cd d", OK), ("open f 2", handle(0)), ("write 0 kept", DONE))
    sh.run(("stat f", NO_STAT), ("cd d", OK), ("cat f", "kept\n"))


# The flags are 1, 2 and 3. Only 2 and 3 make a missing file, and a failed open makes nothing.
@test
def open_flags(sh):
    sh.new(*[(f"open f {flag}", NO_OPEN) for flag in (0, 1, 4, -1)], ("stat f", NO_STAT),
           ("open f 2", handle(0)), ("open g 3", handle(1)), ("open f 1", handle(2)),
           ("open f 0", NO_OPEN))


# open gives the lowest descriptor that is free.
@test
def lowest_descriptor(sh):
    sh.new(*[("open f 3", handle(fd)) for fd in range(4)], ("close 2", OK), ("close 1", OK),
           ("open f 1", handle(1)), ("open f 1", handle(2)), ("open f 1", handle(4)))


# 256 descriptors can be open. One more fails, and makes no file.
@test
def most_descriptors(sh):
    sh.new(*[("open f 3", handle(fd)) for fd in range(256)], ("open g 3", NO_OPEN),
           ("stat g", NO_STAT), ("close 100", OK), ("open g 3", handle(100)))


# open never cuts a file, and the offset starts at 0.
@test
def open_keeps_contents(sh):
    sh.new("create f 5", ("open f 2", handle(0)), ("write 0 xy", DONE), ("cat f", "xyCDE\n"))


# A directory opens only for reading. It then reads as its entries, but cat refuses it.
@test
def reading_a_directory(sh):
    sh.new(("mkdir d", OK), ("open d 2", NO_OPEN), ("open d 3", NO_OPEN), ("cat d", NO_CAT),
           ("open d 1", handle(0)), ("write 0 x", NO_WRITE), ("read 0 1", "(?s)Data read in : .\n"))


# A descriptor that was closed, or never opened, is of no use.
@test
def closed_descriptors(sh):
    sh.new(("open f 3", handle(0)), ("close 0", OK), ("close 0", NO_CLOSE), ("close -1", NO_CLOSE),
           ("close 256", NO_CLOSE), ("read 0 1", NO_READ), ("read 0 0", NO_READ),
           ("write 0 x", NO_WRITE), ("lseek 0 0", NO_SEEK))


# read moves the offset on, and gives fewer bytes at the end of the file.
@test
def read_advances(sh):
    sh.new("create f 5", ("open f 1", handle(0)), ("read 0 2", data("AB")),
           ("read 0 9", data("CDE")), ("read 0 9", data("")))


# A descriptor does only what it was opened for, and a negative count fails.
@test
def descriptor_modes(sh):
    sh.new("create f 5", ("open f 1", handle(0)), ("open f 2", handle(1)), ("write 0 x", NO_WRITE),
           ("read 1 1", NO_READ), ("read 0 -1", NO_READ), ("cat f", "ABCDE\n"))


# A count of 0 is no error, even on a descriptor that is open only for writing.
@test
def count_of_zero(sh):
    sh.new(("open f 2", handle(0)), ("read 0 0", data("")))


# The shell reads at most 50 bytes at a time.
@test
def longest_read(sh):
    sh.new("create f 99", ("open f 1", handle(0)), ("read 0 51", "Requested size too big\n"),
           ("read 0 50", "(?s)Data read in : .{50}\n"))


# write moves the offset on. Each descriptor has an offset of its own, on the same bytes.
@test
def write_advances(sh):
    sh.new(("open f 3", handle(0)), ("open f 3", handle(1)), ("write 0 abc", DONE),
           ("write 0 def", DONE), ("write 1 X", DONE), ("read 1 9", data("bcdef")),
           ("cat f", "Xbcdef\n"))


# Bytes that lie across the edge of a block come back as they were written.
@test
def block_edges(sh):
    steps = [("open f 3", handle(0))]
    for offset in (508, 1020, 2044):
        steps += [(f"lseek 0 {offset}", OK), ("write 0 across-it", DONE),
                  (f"lseek 0 {offset}", OK), ("read 0 9", data("across-it"))]
    sh.new(*steps, ("stat f", status(size=2053)))


# An empty file holds no block; one with data does.
@test
def empty_file_has_no_block(sh):
    sh.new(("open f 3", handle(0)), ("stat f", status(links=1, size=0, blocks=0)),
           ("write 0 x", DONE), ("stat f", status(size=1, blocks=r"[1-9]\d*")))


# lseek counts from the start. It may pass the end, which leaves the size alone, but not go below 0.
@test
def lseek_is_absolute(sh):
    sh.new("create f 9", ("open f 3", handle(0)), ("lseek 0 4", OK), ("lseek 0 2", OK),
           ("lseek 0 -1", NO_SEEK), ("read 0 1", data("C")), ("lseek 0 500", OK),
           ("read 0 1", data("")), ("stat f", status(size=9)))


# A write past the end leaves a gap of zeros, even in blocks that another file has used.
@test
def gaps_read_as_zeros(sh):
    sh.new("create old 3000", "unlink old", ("open f 3", handle(0)), ("write 0 a", DONE),
           ("lseek 0 2100", OK), ("write 0 z", DONE), ("stat f", status(size=2101)),
           ("lseek 0 0", OK), ("read 0 3", data("a\0\0")), ("lseek 0 1100", OK),
           ("read 0 2", data("\0\0")), ("lseek 0 2098", OK), ("read 0 9", data("\0\0z")))


# A write far out either works, or is past the largest file size and changes nothing.
@test
def largest_file(sh):
    far = 2**31 - 2
    written, reply = sh.new(("open f 3", handle(0)), (f"lseek 0 {far}", OK),
                            ("write 0 x", f"{DONE}|{NO_WRITE}"), ("stat f", status()))[-2:]
    size = far + 1 if written == DONE else 0
    sh.check(field(reply, "Size") == size, f"the size {size}", reply)


# On a full disk a write fails and mkdir makes nothing. The disk's file never grows.
@test
def full_disk(sh):
    fill(sh)
    sh.run(("open empty 2", handle(0)), ("write 0 x", NO_WRITE),
                         ("stat empty", status(size=0)), ("mkdir d", NO_MKDIR), ("stat d", NO_STAT))
    size = os.path.getsize(sh.disk)
    sh.check(size <= DISK_SIZE, f"at most {DISK_SIZE} bytes", f"{size} bytes")


# A file's blocks are free again when its last name goes, and no sooner.
@test
def unlink_frees_space(sh):
    fill(sh, "create f 2000", "link f g")
    sh.run(("open empty 2", handle(0)), "unlink f", ("write 0 x", NO_WRITE), "unlink g",
           ("write 0 x", DONE))


# If the file is open then, they are free at the last close.
@test
def last_close_frees_space(sh):
    fill(sh, "create f 2000")
    sh.run(("open empty 2", handle(0)), ("open f 1", handle(1)), ("open f 1", handle(2)),
           "unlink f", ("close 1", OK), ("write 0 x", NO_WRITE), ("close 2", OK),
           ("write 0 x", DONE))


# An open file that has lost its name can still be read and written. The name is free at once.
@test
def unlink_while_open(sh):
    sh.new("create f 3", ("open f 3", handle(0)), "unlink f", ("stat f", NO_STAT), "create f 1",
           ("read 0 9", data("ABC")), ("write 0 more", DONE), ("lseek 0 0", OK),
           ("read 0 9", data("ABCmore")), ("close 0", OK), ("cat f", "A\n"))


# unlink refuses a directory, and a name that does not exist.
@test
def unlink_refusals(sh):
    sh.new(("mkdir d", OK), ("unlink d", NO_UNLINK), ("unlink .", NO_UNLINK),
           ("unlink nothing", NO_UNLINK), ("cd d", OK))


# A link is a second name for the same inode, which counts its names.
@test
def link_shares_the_inode(sh):
    first, second = sh.new("create f 3", "link f g", ("stat f", status(links=2)),
                           ("stat g", status(links=2)))[-2:]
    sh.check(first == second, first, second)
    sh.run(("open g 2", handle(0)), ("write 0 x", DONE), ("cat f", "xBC\n"), "unlink f",
           ("stat g", status(links=1)), ("cat g", "xBC\n"))


# link never replaces a name, and takes neither a directory nor a missing file.
@test
def link_refusals(sh):
    sh.new("create f 1", "create g 2", ("mkdir d", OK), ("link f g", NO_LINK), ("link f d", NO_LINK),
           ("link d e", NO_LINK), ("link nothing h", NO_LINK), ("stat e", NO_STAT),
           ("cat g", "AB\n"), ("stat f", status(links=1)))


# mkdir refuses a name that exists. A new directory has . for itself and .. for its parent.
@test
def mkdir_makes_dots(sh):
    replies = sh.new("create f 0", ("mkdir f", NO_MKDIR), ("mkdir d", OK), ("mkdir d", NO_MKDIR),
                     ("stat d", status("DIRECTORY")), ("stat .", ANY), ("cd d", OK),
                     ("stat .", ANY), ("stat ..", ANY))
    d, root, _, dot, dot_dot = [field(reply, "Inode No") for reply in replies[-5:]]
    sh.check((dot, dot_dot) == (d, root) and d != root, f"inodes {d} and {root}", f"{dot} and {dot_dot}")


# rmdir takes only an empty directory, and never . or .. or a file.
@test
def rmdir_only_empty(sh):
    sh.new(("mkdir d", OK), ("cd d", OK), ("rmdir .", NO_RMDIR), ("rmdir ..", NO_RMDIR),
           "create f 0", ("rmdir f", NO_RMDIR), ("cd ..", OK), ("rmdir d", NO_RMDIR), ("cd d", OK),
           "unlink f", ("cd ..", OK), ("rmdir d", OK), ("rmdir d", NO_RMDIR), ("stat d", NO_STAT))


# cd takes only directories, and .. of the root is the root. Each directory has its own names.
@test
def cd_moves(sh):
    sh.new("create f 1", ("cd f", NO_CD), ("cd nothing", NO_CD), ("cd ..", OK), ("cat f", "A\n"),
           ("mkdir d", OK), ("cd d", OK), "create f 2", ("mkdir d", OK), ("cd d", OK),
           ("cat f", NO_CAT), ("cd ..", OK), ("cat f", "AB\n"), ("cd ..", OK), ("cat f", "A\n"))


# Names of 31 bytes work, and differ if only their last letters do.
@test
def long_names(sh):
    sh.new(f"create {long_name(1)} 1", f"create {long_name(2)} 2", (f"cat {long_name(1)}", "A\n"),
           (f"stat {long_name(3)}", NO_STAT))


# ls shows the names that are there, and no others.
@test
def ls_shows_names(sh):
    listing = sh.new("create apple 0", "create gone 0", ("mkdir pears", OK), "unlink gone",
                     ("ls", ANY))[-1]
    shown = [name for name in ("..", "apple", "gone", "pears") if name in listing]
    sh.check(shown == ["..", "apple", "pears"], "a listing of .., apple and pears", repr(listing))


# create writes its letters from A on, with a line break after every 40.
@test
def create_writes_letters(sh):
    letters = "".join(chr(65 + i % 37) + "\n" * (i % 40 == 39) for i in range(100))
    sh.new("create f 100", ("stat f", status(size=102)), ("cat f", re.escape(letters) + "\n"),
           ("mkdir d", OK), ("create d 1", "Error creating file"))


def names_for_three_blocks(sh):
    """Asks the program how many names it takes to make a directory three blocks long."""
    steps = [step for i in range(400) for step in [(f"create {long_name(i)} 0", ANY), ("stat .", ANY)]]
    blocks = [field(reply, "Blocks allocated") for reply in sh.new(*steps)[1::2]]
    grown = [i for i, count in enumerate(blocks) if count and count >= 3]
    sh.check(grown, "a directory that grows with its names", f"{blocks[-1]} blocks for 400 names")
    return [long_name(i) for i in range(grown[0] + 1)]


# A directory shrinks as soon as its names fit in fewer blocks, whichever of them was removed.
@test
def directories_shrink(sh):
    names = names_for_three_blocks(sh)
    for gone in (names[0], names[len(names) // 2], names[-1]):
        sh.new(*[f"create {name} 0" for name in names], f"unlink {gone}",
               ("stat .", status("DIRECTORY", blocks=2)),
               *[(f"stat {name}", NO_STAT if name == gone else status()) for name in names])


# A directory that is emptied again is as small as a new one, and can be removed.
@test
def directories_shrink_fully(sh):
    names = names_for_three_blocks(sh)
    replies = sh.new(("mkdir d", OK), ("cd d", OK), ("stat .", ANY),
                     *[(f"mkdir {name}", OK) for name in names],
                     *[(f"rmdir {name}", OK) for name in names[::2] + names[1::2]],
                     ("stat .", ANY), ("cd ..", OK), ("rmdir d", OK))
    before, after = field(replies[2], "Blocks allocated"), field(replies[-3], "Blocks allocated")
    sh.check(before == after, f"{before} blocks", f"{after} blocks")


def outcome_of(function, program):
    with tempfile.TemporaryDirectory() as folder:
        try:
            function(Shell(program, folder))
            return "ok", ""
        except CannotTell as reason:
            return "skip", f": {reason}"
        except Failure as failure:
            return "FAIL", f"\n{failure}"
        except OSError as error:
            return "FAIL", f": {error}"


def main(program="./lnxsh", *wanted):
    if not (os.path.isfile(program) and os.access(program, os.X_OK)):
        sys.exit(f"{program} is no program; `make` builds ./lnxsh")
    unknown = set(wanted) - {function.__name__ for function in TESTS}
    if unknown:
        sys.exit(f"No such test: {', '.join(sorted(unknown))}")
    outcomes = []
    for function in TESTS:
        if not wanted or function.__name__ in wanted:
            outcome, details = outcome_of(function, os.path.abspath(program))
            print(f"{outcome:4} {function.__name__}{details}", flush=True)
            outcomes.append(outcome)
    passed, failed, skipped = (outcomes.count(outcome) for outcome in ("ok", "FAIL", "skip"))
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
