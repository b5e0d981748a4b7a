"""What a test uses to talk to the program. It compares the replies, and narrows a failure down."""

import os
import shutil
import time

from .process import execute, signal_of
from .replies import NOTHING, REFUSALS, matches, text_of

PROMPT = "# "
LONGEST_LINE = 48  # The supplied shell cuts the rest off.
MOST_TRIES = 30  # runs spent on making one failure shorter
RESTART = "exit    (and start the program again)"


class Failure(Exception):
    def __init__(self, commands, expected, came, kind="a wrong reply", hung=False):
        super().__init__(expected, came)
        self.commands = commands
        self.expected = expected
        self.came = came
        self.kind = kind  # in words of our own, with nothing that the program printed
        self.hung = hung


class CannotTell(Exception):
    """The program's own limits, which the course leaves open, keep the rule from showing."""


class OutOfTime(Exception):
    """The time for all the tests of one program has run out."""


def trouble_of(result, command_count):
    """How a run went wrong as a whole, in words, or None."""
    if result.hung:
        return "no end: the program hangs, prints for ever, or is too slow"
    if signal_of(result):
        return f"a crash with {signal_of(result)}"
    if result.output.count(PROMPT) <= command_count:
        return f"no prompt: the program ended, with status {result.status}"
    return None


def split_replies(output, count):
    """The last reply runs up to the last prompt. So put `ls` last: it may print `# ` itself."""
    before_exit = output.rpartition(PROMPT)[0]
    return before_exit.split(PROMPT, count)[1:]


def changes_nothing(command, wanted):
    return wanted in REFUSALS or command.startswith(("stat ", "cat "))


class Shell:
    """Runs the program in one folder, once for each list of steps."""

    def __init__(self, program, folder, seconds, deadline, narrows):
        self.program = program
        self.folder = folder
        self.seconds = seconds
        self.deadline = deadline
        self.narrows = narrows  # whether a failure is worth more runs, to make it shorter
        self.disk = os.path.join(folder, "disk")
        self.history = []  # the commands since the disk was new
        self.disk_before = None  # its bytes before the latest run

    def start_over(self, disk=None):
        """Empties the folder. Then the disk is missing, or holds the given bytes."""
        shutil.rmtree(self.folder)
        os.mkdir(self.folder)
        if disk is not None:
            with open(self.disk, "wb") as file:
                file.write(disk)

    def new(self, *steps):
        """Runs the steps on a newly formatted disk."""
        self.start_over()
        self.history = []
        return self.run("mkfs", *steps)[1:]

    def run(self, *steps):
        """A step is a command and the reply that it must get. A bare command must print nothing."""
        steps = [(step, NOTHING) if isinstance(step, str) else step for step in steps]
        commands = [command for command, _ in steps]
        replies = split_replies(self.output(commands), len(steps))
        for i, (_, wanted) in enumerate(steps):
            if not matches(wanted, replies[i]):
                del self.history[-len(steps):]
                self.history += self.shorten_wrong_reply(steps[:i + 1], replies[i])
                self.fail(text_of(wanted), replies[i])
        return replies

    def output(self, commands):
        """All that the program prints for these commands and `exit`."""
        assert all(len(command) <= LONGEST_LINE for command in commands)
        self.disk_before = None
        if os.path.isfile(self.disk):
            with open(self.disk, "rb") as file:
                self.disk_before = file.read(8 << 20)
        if self.history:
            self.history.append(RESTART)
        result = self.launch(commands, self.seconds)
        if trouble_of(result, len(commands)):
            self.report_trouble(commands, result)
        self.history += commands
        return result.output

    def check(self, holds, expected, came):
        if not holds:
            self.fail(expected, came)

    def fail(self, expected, came):
        raise Failure(self.history, expected, came)

    def launch(self, commands, seconds):
        if time.monotonic() > self.deadline:
            raise OutOfTime()
        return execute(self.program, self.folder, [*commands, "exit"], seconds)

    def replay(self, commands):
        """Runs other commands in the place of the latest run. It waits less, as it may hang too."""
        self.start_over(self.disk_before)
        return self.launch(commands, max(self.seconds / 4, min(self.seconds, 1)))

    def report_trouble(self, commands, result):
        """Output can be lost in a buffer, so the command is found by running fewer and fewer."""
        trouble = trouble_of(result, len(commands))

        def recurs(fewer):
            return trouble_of(self.replay(fewer), len(fewer)) == trouble

        if self.narrows:
            commands = commands[:first_true(len(commands), lambda count: recurs(commands[:count]))]
        if self.narrows and not result.hung:
            # A program owes nothing to a disk that was never formatted.
            optional = [i for i, command in enumerate(commands[:-1]) if command != "mkfs"]
            commands = shorten(commands, optional, recurs)
        if result.output.endswith("Goodbye\n"):
            commands = [*commands, "exit"]
        place = f"`{commands[-1]}`" if commands else "its start or at `exit`"
        came = f"{trouble}, at {place}"
        if result.errors.strip():
            came += f"\nstandard error: {result.errors.strip()}"
        expected = "a reply to each command, and an end at `exit`"
        raise Failure(self.history + commands, expected, came, trouble, result.hung)

    def shorten_wrong_reply(self, steps, reply):
        """Only a step that should change nothing can go, or the right reply would differ."""

        def recurs(fewer):
            return split_replies(self.replay(fewer).output, len(fewer))[-1:] == [reply]

        optional = [i for i, step in enumerate(steps[:-1]) if changes_nothing(*step)]
        commands = [command for command, _ in steps]
        return shorten(commands, optional, recurs) if self.narrows else commands


def first_true(most, holds):
    """The least number for which `holds` is true, by binary search. It is true for `most`."""
    low = 0
    high = most
    while low < high:
        middle = (low + high) // 2
        if holds(middle):
            high = middle
        else:
            low = middle + 1
    return low


def shorten(commands, optional, recurs):
    """Leaves out each of the optional commands, given by index, that the failure does not need."""

    def without(indexes):
        return [command for i, command in enumerate(commands) if i not in indexes]

    if optional and recurs(without(set(optional))):
        return without(set(optional))
    gone = set()
    for i in reversed(optional[-MOST_TRIES:]):
        if recurs(without(gone | {i})):
            gone.add(i)
    return without(gone)
