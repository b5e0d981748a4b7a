"""Prints the outcomes: for one program as text, and for a class as CSV."""

import csv
import os
import re
import shlex
import sys
import textwrap
import time
from collections import Counter

from .runner import is_program, judge
from .shell import RESTART

MOST_COMMANDS_SHOWN = 30
LIMITS_PER_STUDENT = 15  # All of one student's tests may take this many times the limit of a run.
DATE_OR_TRUTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d.*|true|false"


def report_program(tests, program, seconds, all_commands, moved, script=None):
    """Returns whether a test failed. `moved` has a reason for each name that is not run. The first
    failure is saved in the file `script`."""
    words = []
    for name, reason in moved.items():
        print(f"skip {name}: {reason}")
        words.append("skip")
    for function, outcome in judge(tests, program, seconds):
        word = "skip" if outcome.word == "blocked" else outcome.word
        print(f"{word:4} {function.__name__}" + (f": {outcome.reason}" if outcome.reason else ""))
        if outcome.failure:
            print(describe(function.rule, outcome.failure, all_commands))
        if outcome.failure and script and "FAIL" not in words:
            save_script(script, program, outcome.failure.commands)
        sys.stdout.flush()
        words.append(word)
    counts = Counter(words)
    print(f"{counts['ok']} passed, {counts['FAIL']} failed, {counts['skip']} skipped")
    return "FAIL" in words


def save_script(path, program, commands):
    """A script for sh that gives the program these commands again, in an empty folder."""
    start = f"{shlex.quote(program)} <<'END'"
    lines = ['cd "$(mktemp -d)" || exit', start]
    for command in commands:
        lines += ["exit", "END", start] if command == RESTART else [command]
    try:
        with open(path, "w") as file:
            file.write("\n".join([*lines, "exit", "END", ""]))
    except OSError as error:
        sys.exit(f"{path}: {error.strerror}")


def describe(rule, failure, all_commands):
    commands = failure.commands
    if len(commands) > MOST_COMMANDS_SHOWN and not all_commands:
        gap = f"... {len(commands) - 22} more, which --all-commands shows ..."
        # Such a count often equals a limit of the program, and so points at what ran out.
        word = commands[-1].split()[0]
        count = sum(command.split()[:1] == [word] for command in commands)
        last = f"{commands[-1]}    (`{word}` number {count})"
        commands = [*commands[:12], gap, *commands[-10:-1], last]
    parts = {
        "rule:": textwrap.wrap(rule, 84),
        "commands:": commands or ["(none)"],
        "expected:": visible_lines(failure.expected),
        "came:": visible_lines(failure.came),
    }
    lines = []
    for label, part in parts.items():
        lines += [f"    {label if i == 0 else '':10}{line}" for i, line in enumerate(part)]
    ends_differ = failure.expected.endswith("\n") and not failure.came.endswith("\n")
    if ends_differ and failure.came:
        lines.append(f"{'':14}(with no newline at its end)")
    return "\n".join(lines)


def visible_lines(text):
    """A byte that cannot be seen, or that would steer the terminal, is shown as \\xNN."""
    if not text:
        return ["(nothing)"]
    if len(text) > 600:
        text = text[:600] + "...\n"
    text = re.sub(r"[^ -~\n]| (?=\n)", lambda match: f"\\x{ord(match.group()):02x}", text)
    lines = text.split("\n")
    if text.endswith("\n"):
        lines.pop()
    return [line or "(an empty line)" for line in lines]


def report_class(tests, folder, seconds):
    """Returns whether a test failed, or a program is missing."""
    table = csv.writer(sys.stdout, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    table.writerow(["name", "total", *[function.__name__ for function in tests], "note"])
    any_failed = False
    for name in students_in(folder):
        words, note = judge_student(tests, os.path.join(folder, name, "lnxsh"), seconds)
        table.writerow([as_text(name), words.count("ok"), *words, note])
        sys.stdout.flush()
        any_failed = any_failed or "FAIL" in words or "blocked" in words
    return any_failed


def students_in(folder):
    names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
    return [name for name in names if os.path.isdir(os.path.join(folder, name))]


def judge_student(tests, program, seconds):
    """A word for each test, and a note on what went wrong."""
    if not is_program(program):
        note = "lnxsh is not executable" if os.path.exists(program) else "lnxsh is missing"
        print(f"{os.path.dirname(program)}: {note}; build it first", file=sys.stderr)
        return ["blocked"] * len(tests), note
    deadline = time.monotonic() + LIMITS_PER_STUDENT * seconds
    words = []
    notes = []
    for function, outcome in judge(tests, program, seconds, deadline):
        words.append(outcome.word)
        if outcome.failure:
            notes.append(f"{function.__name__}: {outcome.failure.kind}")
        elif outcome.word == "blocked" and time.monotonic() > deadline:
            notes.append("out of time")
    return words, ", ".join(dict.fromkeys(notes))


def as_text(name):
    """A spreadsheet runs `=1+1`, and turns `007`, `1-2` and `may5` into numbers and dates.
    After an apostrophe they stay text."""
    name = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)
    is_safe = name[0].isalpha() and not re.fullmatch(DATE_OR_TRUTH, name, re.IGNORECASE)
    return name if is_safe else "'" + name
