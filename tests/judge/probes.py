"""Asks the program about what the course leaves open: how large a file, a block or its disk is."""

from .replies import (ANY, DONE, NO_CREATE, NO_MKDIR, NO_OPEN, NO_SEEK, NO_WRITE, NOTHING, OK,
                      either, field, handle, status)
from .shell import CannotTell

SECTOR = 512
SECTORS = 2048
DISK_SIZE = SECTORS * SECTOR
WRITES_PER_RUN = 256  # so that one run is short, even for a slow program
NAMES_PER_DIRECTORY = 22  # A directory may be limited to a few blocks, as a file may.
MAY_WRITE = either(DONE, NO_WRITE)


def long_name(number):
    """Names of one length take equal room in any directory. The course allows up to 31 bytes."""
    return f"n{number:030}"


def can_reach(sh, offset):
    """Whether a file may have a byte at this offset."""
    replies = sh.new(("open f 3", handle(0)), (f"lseek 0 {offset}", either(OK, NO_SEEK)),
                     ("write 0 x", MAY_WRITE))
    return replies[1:] == [OK, DONE]


def stamps(sectors):
    """Steps that write each sector's number into it. That takes up a disk far sooner than
    `create`, which writes a byte at a time and goes on when the disk is full."""
    steps = []
    for sector in sectors:
        steps.append((f"lseek 0 {sector * SECTOR}", ANY))
        steps.append((f"write 0 {sector:04}", ANY))
    return steps


def stamps_written(replies):
    """How many stamps were written before the first that was not."""
    pairs = list(zip(replies[::2], replies[1::2]))
    return next((i for i, pair in enumerate(pairs) if pair != (OK, DONE)), len(pairs))


def grow(sh, name, most):
    """Stamps a file until it has `most` sectors or takes no more. Returns how many it has."""
    count = 0
    while count < most:
        sectors = range(count, min(count + WRITES_PER_RUN, most))
        replies = sh.run((f"open {name} 2", handle(0)), *stamps(sectors))
        count += stamps_written(replies[1:])
        if count < sectors.stop:
            break
    return count


def fill(sh, *first):
    """Runs the first steps on a new disk, and then leaves no block free.
    The root then has the empty files `empty` and `other`, and the file `big`, which is as large as
    it can be. Returns the number of its sectors."""
    spares = [f"spare{i}" for i in range(4)]
    sh.new(*[f"create {name} 0" for name in ["empty", "other", "big", *spares]], *first)
    largest = grow(sh, "big", SECTORS)
    written = largest + fill_with_files(sh, largest)
    sh.check(written < SECTORS, f"a write that fails, before all {SECTORS} sectors hold data",
             f"Done, for {written} different sectors")
    # A large file may leave a block or two, if it needs a pointer block too. Small files take them.
    steps = []
    for name in spares:
        steps += [(f"open {name} 2", handle(0)), ("write 0 x", MAY_WRITE), ("close 0", OK)]
    if sh.run(*steps)[-2] == DONE:
        raise CannotTell("its disk cannot be filled: it has too few files, and they are too small")
    return largest


def fill_with_files(sh, largest):
    """Makes files, none above the largest size, until one gets nothing. Returns their sectors."""
    size = max(1, min(largest, WRITES_PER_RUN))
    files_per_run = min(NAMES_PER_DIRECTORY, WRITES_PER_RUN // size)
    written = 0
    for directory in range(NAMES_PER_DIRECTORY):
        steps = [(f"mkdir d{directory}", either(OK, NO_MKDIR)), (f"cd d{directory}", ANY)]
        for file in range(files_per_run):
            steps += [(f"open f{file} 2", either(handle(0), NO_OPEN)), *stamps(range(size)),
                      ("close 0", ANY)]
        replies = sh.run(*steps)[2:]
        per_file = 2 * size + 2
        counts = [stamps_written(replies[start + 1:start + per_file - 1])
                  for start in range(0, len(replies), per_file)]
        written += sum(counts)
        if 0 in counts or largest + written >= SECTORS:
            break
    return written


def directory_growth(sh):
    """Adds names to a directory until it has grown twice, or once if it can do no more.
    Returns the names, and the directory's blocks before the last of them was added."""
    for most in (40, 130, 400):
        steps = [("mkdir d", OK), ("cd d", OK), ("stat .", status("DIRECTORY"))]
        for i in range(most):
            steps.append((f"create {long_name(i)} 0", either(NOTHING, NO_CREATE)))
            steps.append(("stat .", status("DIRECTORY")))
        replies = sh.new(*steps)[2:]
        blocks = [field(reply, "Blocks allocated") for reply in replies[::2]]
        made = replies[1::2].count(NOTHING)
        grown_at = [i for i in range(made) if blocks[i + 1] != blocks[i]][:2]
        if len(grown_at) == 2 or made < most:
            break
    if grown_at:
        return [long_name(i) for i in range(grown_at[-1] + 1)], blocks[grown_at[-1]]
    if made < most and sh.run(("open elsewhere 2", ANY)) == [NO_OPEN]:
        raise CannotTell("its inodes run out before a directory needs a second block")
    sh.fail("a directory that takes more blocks as it gets more names",
            f"it took {made} names, and `stat .` still gives Blocks allocated : {blocks[-1]}")
