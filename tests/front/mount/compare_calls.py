#!/usr/bin/env python3
"""Makes the same system calls in two folders, as several users, and compares all that they do.

    compare_calls.py OURS LINUXS SEED COUNT [CALL TO LEAVE OUT...]

It needs root. After each call it compares the result or the error number, every file's status,
attributes and contents, and which of its times have changed. It stops at the first difference.
"""

import ctypes
import errno
import os
import random
import stat
import struct
import sys
import time

LIBC = ctypes.CDLL(None, use_errno=True)
AT_FDCWD = -100
CLOCK_REALTIME_COARSE = 5
UTIME_NOW = (1 << 30) - 1
UTIME_OMIT = (1 << 30) - 2

# A user's number, main group and other groups.
USERS = [(0, 0, []), (0, 0, []), (1000, 1000, [50]), (1001, 1001, []), (1002, 50, [1000])]
OWNERS = [-1, 0, 1000, 1001, 1002]
GROUPS = [-1, 0, 50, 1000, 1001]
MODES = [0, 0o600, 0o644, 0o666, 0o700, 0o755, 0o777, 0o777, 0o1777, 0o2777, 0o2775, 0o2666,
         0o4755, 0o4777, 0o6777, 0o3777, 0o444, 0o111]
POSITIONS = [0, 1, 1000, 4095, 4096, 5000, 12288, 50000, 300000]
TIMES = [(0, UTIME_NOW), (0, UTIME_OMIT), (1, 1), (1_000_000_000, 999_999_999), (-5, 7),
         (2**32 + 5, 123_456_789), (2**40, 5)]
ATTRIBUTES = ["user.a", "user.b", "trusted.t", "security.s", "other.x"]
ACLS = ["system.posix_acl_access", "system.posix_acl_default"]


def checked(result):
    if result < 0:
        raise OSError(ctypes.get_errno(), "")


def rename(old, new, flags):
    checked(LIBC.renameat2(AT_FDCWD, old.encode(), AT_FDCWD, new.encode(), flags))


def utimensat(path, atime, mtime, flags):
    checked(LIBC.utimensat(AT_FDCWD, path.encode(), struct.pack("4q", *atime, *mtime), flags))


def fallocate(descriptor, mode, position, length):
    checked(LIBC.fallocate(descriptor, mode, ctypes.c_int64(position), ctypes.c_int64(length)))


def acl(permissions, user):
    """The owner, one named user, the group, the mask and the others."""
    tags = [0x1, 0x2, 0x4, 0x10, 0x20]
    rules = [struct.pack("<HHi", tag, bits, user if tag == 0x2 else -1)
             for tag, bits in zip(tags, permissions)]
    return struct.pack("<I", 2) + b"".join(rules)


class Side:
    """One of the two folders, with the files that are open in it."""

    def __init__(self, folder):
        self.root = os.open(folder, os.O_RDONLY)
        self.descriptors = {}
        self.times = {}

    def run(self, user, umask, call, arguments):
        uid, gid, groups = user
        os.fchdir(self.root)
        os.umask(umask)
        os.setgroups(groups)
        os.setegid(gid)
        os.seteuid(uid)
        try:
            return getattr(self, call)(*arguments)
        except OSError as error:
            return errno.errorcode[error.errno]
        finally:
            os.seteuid(0)
            os.setegid(0)

    chmod = staticmethod(os.chmod)
    chown = staticmethod(os.chown)
    lchown = staticmethod(os.lchown)
    mkdir = staticmethod(os.mkdir)
    mknod = staticmethod(os.mknod)
    rmdir = staticmethod(os.rmdir)
    symlink = staticmethod(os.symlink)
    truncate = staticmethod(os.truncate)
    unlink = staticmethod(os.unlink)
    access = staticmethod(lambda path, mode: os.access(path, mode, effective_ids=True))
    link = staticmethod(lambda old, new: os.link(old, new, follow_symlinks=False))
    listdir = staticmethod(lambda path: sorted(os.listdir(path)))
    listxattr = staticmethod(lambda path: sorted(os.listxattr(path)))
    getxattr = staticmethod(os.getxattr)
    setxattr = staticmethod(os.setxattr)
    removexattr = staticmethod(os.removexattr)
    rename = staticmethod(rename)
    utimensat = staticmethod(utimensat)

    def open(self, slot, path, flags, mode):
        # A FIFO would block, and a device would be the host's.
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            return "special"
        descriptor = os.open(path, flags, mode)
        self.close(slot)
        self.descriptors[slot] = descriptor

    def close(self, slot):
        if slot in self.descriptors:
            os.close(self.descriptors.pop(slot))

    def on_descriptor(self, slot, call, *arguments):
        calls = {"write": os.pwrite, "read": os.pread, "truncate": os.ftruncate,
                 "chmod": os.fchmod, "chown": os.fchown, "fallocate": fallocate}
        if slot in self.descriptors:
            return calls[call](self.descriptors[slot], *arguments)

    def look(self):
        """All that can be seen of each file, by its path or its slot."""
        os.fchdir(self.root)
        files = {}
        times = {}
        for path in [*paths_below("."), *self.descriptors]:
            is_slot = isinstance(path, int)
            status = os.fstat(self.descriptors[path]) if is_slot else os.lstat(path)
            if status.st_ino not in times:
                times[status.st_ino] = (path, times_in(status))
            first_name, now = times[status.st_ino]
            before = self.times.get(status.st_ino, (None, None, None))
            files[path] = dict(
                summary(status), same_as=first_name,
                times=[time_in_words(old, new) for old, new in zip(before, now)],
                **({} if is_slot else details(path, status)))
        self.times = {inode: now for inode, (_, now) in times.items()}
        return files


def paths_below(folder):
    yield folder
    if not os.path.islink(folder) and os.path.isdir(folder):
        for name in sorted(set(os.listdir(folder)) - {"lost+found"}):
            yield from paths_below(f"{folder}/{name}")


def times_in(status):
    return status.st_atime_ns, status.st_mtime_ns, status.st_ctime_ns


def time_in_words(old, new):
    if new == old:
        return "as before"
    return "now" if abs(new - time.time_ns()) < 600 * 10**9 else new


def summary(status):
    # Linux's directories never shrink, so their sizes differ from ours.
    size = None if stat.S_ISDIR(status.st_mode) else status.st_size
    return dict(mode=oct(status.st_mode), links=status.st_nlink, size=size,
                owner=(status.st_uid, status.st_gid), device=status.st_rdev)


def details(path, status):
    names = os.listxattr(path, follow_symlinks=False)
    found = dict(attributes={name: os.getxattr(path, name, follow_symlinks=False) for name in names})
    if stat.S_ISLNK(status.st_mode):
        found["target"] = os.readlink(path)
    if stat.S_ISREG(status.st_mode):
        with open(path, "rb") as file:
            found["contents"] = hash(file.read())
    return found


def random_call(rng, existing):
    pick = rng.choice

    def old():
        return pick(existing) if rng.random() < 0.9 else new()

    def new():
        name = pick([*"abcdef", *"abcdef", "n" * 255, "n" * 256, ".", "..", "a/"])
        return f"{pick(existing)}/{name}" if rng.random() < 0.8 else name

    def open_flags():
        extras = [os.O_CREAT, os.O_CREAT, os.O_EXCL, os.O_TRUNC, os.O_APPEND, os.O_NOFOLLOW]
        return pick([os.O_RDONLY, os.O_WRONLY, os.O_RDWR, os.O_RDWR]) | pick(extras) | pick(extras)

    def owners():
        # FUSE does not tell chown(-1, -1) from other calls that change nothing: see docs/images/mount.md.
        return pick([(uid, gid) for uid in OWNERS for gid in GROUPS if (uid, gid) != (-1, -1)])

    slot = rng.randrange(3)
    special = pick([stat.S_IFREG, stat.S_IFIFO, stat.S_IFSOCK, stat.S_IFCHR, stat.S_IFBLK])
    device = os.makedev(pick([1, 300]), pick([2, 70000]))
    data = bytes([rng.randrange(1, 256)]) * pick([1, 100, 4096, 9000])
    permissions = [pick([0, 4, 5, 6, 7, 7]) for _ in range(5)]
    return pick([
        ("chmod", old(), pick(MODES)),
        ("chmod", old(), pick(MODES)),
        ("chown", old(), *owners()),
        ("lchown", old(), *owners()),
        ("link", old(), new()),
        ("mkdir", new(), pick(MODES)),
        ("mkdir", new(), 0o777),
        ("mknod", new(), special | pick(MODES), device),
        ("open", slot, pick([old(), new()]), open_flags(), pick(MODES)),
        ("open", slot, new(), os.O_CREAT | os.O_RDWR, pick(MODES)),
        ("close", slot),
        ("rename", old(), pick([old(), new()]), pick([0, 0, 0, 1, 2])),
        ("rename", old(), new(), 0),
        ("rmdir", old()),
        ("symlink", pick(["a", "b/c", "nothing", "t" * 100]), new()),
        ("truncate", old(), pick(POSITIONS)),
        ("unlink", old()),
        ("unlink", old()),
        ("utimensat", old(), pick(TIMES), pick(TIMES), pick([0, 0x100])),
        ("access", old(), pick([os.R_OK, os.W_OK, os.X_OK])),
        ("listdir", old()),
        ("setxattr", old(), pick(ATTRIBUTES), data[:pick([0, 5, 100])], pick([0, 0, 1, 2])),
        ("setxattr", old(), pick(ACLS), acl(permissions, pick(OWNERS[2:]))),
        ("removexattr", old(), pick(ATTRIBUTES + ACLS)),
        ("getxattr", old(), pick(ATTRIBUTES + ACLS)),
        ("listxattr", old()),
        ("on_descriptor", slot, "write", data, pick(POSITIONS)),
        ("on_descriptor", slot, "write", data, pick(POSITIONS)),
        ("on_descriptor", slot, "read", 10000, pick(POSITIONS)),
        ("on_descriptor", slot, "truncate", pick(POSITIONS)),
        ("on_descriptor", slot, "chmod", pick(MODES)),
        ("on_descriptor", slot, "chown", *owners()),
        ("on_descriptor", slot, "fallocate", pick([0, 3]), pick(POSITIONS), pick(POSITIONS[1:])),
    ])


def random_call_except(left_out, rng, existing):
    while True:
        words = random_call(rng, existing)
        if not any(name in words for name in left_out):
            return words


def differences(ours, linuxs):
    for path in sorted({*ours, *linuxs}, key=str):
        a = ours.get(path, {})
        b = linuxs.get(path, {})
        for key in sorted({*a, *b}):
            if a.get(key) != b.get(key):
                yield f"{path}: {key} is {a.get(key)}, and on Linux {b.get(key)}"


def wait_for_tick():
    """A time that is set must differ from the one before. Linux's clock for files moves in ticks."""
    later = time.time() + 0.001
    while time.clock_gettime(CLOCK_REALTIME_COARSE) < later:
        time.sleep(0.001)


def main(our_folder, linuxs_folder, seed, count, *left_out):
    rng = random.Random(int(seed))
    sides = [Side(our_folder), Side(linuxs_folder)]
    for side in sides:
        os.fchmod(side.root, 0o777)
        seen = side.look()
    succeeded = 0
    for step in range(int(count)):
        user = rng.choice(USERS)
        umask = rng.choice([0, 0, 0o022, 0o077])
        existing = [path for path in seen if isinstance(path, str)]
        call, *arguments = random_call_except(left_out, rng, existing)
        wait_for_tick()
        ours, linuxs = [side.run(user, umask, call, arguments) for side in sides]
        before = seen
        our_files, seen = [side.look() for side in sides]
        wrong = list(differences(our_files, seen))
        if ours != linuxs:
            wrong.insert(0, f"it gave {ours!r:.80}, and on Linux {linuxs!r:.80}")
        if wrong:
            subjects = [f"{path}: {before[path]}" for path in arguments[:2] if path in before]
            sys.exit("\n".join([f"step {step}, user {user}: {call} {arguments!r:.300}", *wrong, *subjects]))
        succeeded += ours not in errno.errorcode.values()
    print(f"{count} calls agree, of which {succeeded} succeed")


main(*sys.argv[1:])
