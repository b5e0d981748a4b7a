"""The arguments of tests/course.py."""

import argparse
import math
import os
import signal
import sys

from .report import report_class, report_program, students_in
from .runner import TESTS, is_program

USAGE = """%(prog)s [--all-commands] [--save SCRIPT] [PROGRAM [TEST...]]
       %(prog)s --class FOLDER [TEST...]
       %(prog)s --list"""
DESCRIPTION = """Tests an lnxsh against the rules of the course. PROGRAM is ./lnxsh unless given.
Each TEST is a name from --list; without any, all are run.
The exit status is 1 if a test fails. One run of the program may take 20 seconds, or as many as the
variable COURSE_SECONDS says. docs/course/testing.md tells more."""

# Scripts may still name these.
MOVED = dict.fromkeys(
    ["end_of_input", "numbers_are_decimal"],
    "the course does not demand it; tests/front/shell/classic_choices_test.ts tests it for ufs")


def parse_arguments():
    parser = argparse.ArgumentParser(usage=USAGE, description=DESCRIPTION)
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument("--all-commands", action="store_true",
                        help="show every command of a failure, however many")
    parser.add_argument("--save", metavar="SCRIPT",
                        help="save the first failure as a script for sh, which repeats it")
    parser.add_argument("--class", dest="folder", metavar="FOLDER",
                        help="test the built lnxsh in each subfolder, with your rights, and print CSV")
    parser.add_argument("--list", action="store_true", help="print each test and its rule")
    return parser.parse_intermixed_args()


def time_limit():
    text = os.environ.get("COURSE_SECONDS", "20")
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        sys.exit(f"COURSE_SECONDS must be a number above 0, not {text!r}")
    return seconds


def choose_tests(names):
    unknown = set(names) - {function.__name__ for function in TESTS} - set(MOVED)
    if unknown:
        sys.exit(f"No such test: {', '.join(sorted(unknown))}. --list shows the tests.")
    return [function for function in TESTS if not names or function.__name__ in names]


def test_class(folder, names):
    try:
        students = students_in(folder)
    except OSError as error:
        sys.exit(f"{folder}: {error.strerror}")
    if not students:
        sys.exit(f"{folder} has no subfolders; each student's lnxsh goes in one")
    for name in set(names) & set(MOVED):
        print(f"skip {name}: {MOVED[name]}", file=sys.stderr)
    return report_class(choose_tests(names), os.path.abspath(folder), time_limit())


def test_program(program, names, all_commands, script):
    if not is_program(program):
        sys.exit(f"{program} is no program; `make` builds ./lnxsh")
    moved = {name: MOVED[name] for name in names if name in MOVED}
    tests = choose_tests(names)
    program = os.path.abspath(program)
    return report_program(tests, program, time_limit(), all_commands, moved, script)


def main():
    arguments = parse_arguments()
    # Ending by an exception lets the test end its program first.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    if arguments.list:
        for function in TESTS:
            print(f"{function.__name__}: {function.rule}")
    elif arguments.folder is not None:
        sys.exit(int(test_class(arguments.folder, arguments.words)))
    else:
        program, *names = arguments.words or ["./lnxsh"]
        sys.exit(int(test_program(program, names, arguments.all_commands, arguments.save)))
