"""The shell's replies. A plain string must come exactly. A `Like` allows a choice."""

import re
from typing import NamedTuple


class Like(NamedTuple):
    text: str  # what a failure shows
    pattern: str


NOTHING = ""
OK = "OK\n"
DONE = "Done\n"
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
NO_CREATE = Like("Error creating file", "Error creating file\n?")
ANY = Like("(anything)", "(?s).*")

REFUSALS = {NO_OPEN, NO_READ, NO_WRITE, NO_SEEK, NO_CLOSE, NO_MKDIR, NO_RMDIR, NO_CD, NO_LINK,
            NO_UNLINK, NO_STAT, NO_CAT}


def handle(fd):
    return f"File handle is : {fd}\n"


def data(text):
    return f"Data read in : {text}\n"


def either(first, second):
    text = f"{text_of(first).strip() or '(nothing)'}  (or)  {text_of(second).strip()}"
    return Like(text, f"{pattern_of(first)}|{pattern_of(second)}")


def usage(word):
    return Like(f"Usage : {word} (with or without its operands)", f"Usage : {word}( .*)?\n")


def status(kind="FILE", links=None, size=None, blocks=None):
    """The reply to stat. What is not given may be anything."""
    fields = {"Inode No": None, "Type": kind, "Link Count": links, "Size": size,
              "Blocks allocated": blocks}
    text = ""
    pattern = ""
    for label, value in fields.items():
        text += f"    {label:17}: {'(any)' if value is None else value}\n"
        pattern += f"    {label:17}: {'.+' if value is None else value}\n"
    return Like(text, pattern)


def field(reply, label):
    """A number from the reply to stat, or None."""
    match = re.search(label + r" *: (\d{1,20})", reply)
    return match and int(match.group(1))


def matches(wanted, reply):
    if isinstance(wanted, Like):
        return re.fullmatch(wanted.pattern, reply) is not None
    return wanted == reply


def text_of(wanted):
    return wanted.text if isinstance(wanted, Like) else wanted


def pattern_of(wanted):
    return wanted.pattern if isinstance(wanted, Like) else re.escape(wanted)
