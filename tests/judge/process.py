"""Runs a program once, on a list of commands, and survives whatever it does."""

import contextlib
import glob
import os
import resource
import select
import signal
import subprocess
import tempfile
import time
from typing import NamedTuple

MOST_OUTPUT = 8 << 20
LARGEST_HOST_FILE = 256 << 20
MARK = "COURSE_FOLDER"  # in the environment of each process that a test starts


class Result(NamedTuple):
    output: str
    errors: str  # the end of standard error
    status: int
    hung: bool


def execute(program, folder, commands, seconds):
    """Gives all the commands at once, because a program may hold its replies back until it ends."""
    with tempfile.TemporaryFile() as script, tempfile.TemporaryFile() as errors:
        script.write("".join(line + "\n" for line in commands).encode())
        script.seek(0)
        child = subprocess.Popen(
            [program], cwd=folder, env={**os.environ, MARK: folder}, stdin=script,
            stdout=subprocess.PIPE, stderr=errors, start_new_session=True, preexec_fn=set_limits)
        with child:
            try:
                output = collect(child, time.monotonic() + seconds)
                hung = child.poll() is None
            finally:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(child.pid, signal.SIGKILL)
        errors.seek(max(0, os.fstat(errors.fileno()).st_size - 300))
        last_errors = errors.read(300).decode("latin-1")
    return Result(output.decode("latin-1"), last_errors, child.returncode, hung)


def set_limits():
    """A program that has gone wrong must not fill the host's disk."""
    for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_FSIZE, LARGEST_HOST_FILE)):
        with contextlib.suppress(ValueError):  # The limit is lower already.
            resource.setrlimit(limit, (most, most))


def collect(child, deadline):
    """Reads until the program ends. The pipe may stay open longer, if the program left a child."""
    output = bytearray()
    while len(output) < MOST_OUTPUT and time.monotonic() < deadline:
        has_ended = child.poll() is not None
        more = b""
        if select.select([child.stdout], [], [], 0.01)[0]:
            more = os.read(child.stdout.fileno(), 1 << 16)
        output += more
        if not more:
            if has_ended:
                break
            time.sleep(0.0005)
    return output


def end_leftovers(folder):
    """Ends the processes that left the program's process group. Only Linux lets us find them."""
    mark = os.fsencode(f"{MARK}={folder}")
    for path in glob.glob("/proc/[0-9]*/environ"):
        with contextlib.suppress(OSError), open(path, "rb") as environment:
            if mark in environment.read().split(b"\0"):
                os.kill(int(path.split("/")[2]), signal.SIGKILL)


def signal_of(result):
    """The signal that killed the program, in words, or None."""
    # A script that wraps the program passes the signal on as the status 128 + its number.
    number = -result.status if result.status < 0 else result.status - 128
    try:
        return f"{signal.Signals(number).name} ({signal.strsignal(number)})"
    except ValueError:
        return None
