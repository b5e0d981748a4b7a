"""Keeps the list of tests, and runs them on one program."""

import inspect
import math
import os
import shutil
import tempfile
from typing import NamedTuple, Optional

from .process import end_leftovers
from .shell import CannotTell, Failure, OutOfTime, Shell

TESTS = []


def test(*needs):
    """Marks a test. `needs` are the earlier tests whose rules it relies on."""

    def add(function):
        function.rule = " ".join(inspect.getdoc(function).split())
        function.needs = set(needs).union(*[need.needs for need in needs])
        TESTS.append(function)
        return function

    return add


class Outcome(NamedTuple):
    word: str  # ok, FAIL, blocked (by an earlier failure) or skip
    reason: str = ""
    failure: Optional[Failure] = None


def outcome_of(function, program, seconds, deadline, narrows):
    parent = tempfile.mkdtemp(prefix="course-")
    folder = os.path.join(parent, "work")
    os.mkdir(folder)
    try:
        function(Shell(program, folder, seconds, deadline, narrows))
        return Outcome("ok")
    except CannotTell as reason:
        return Outcome("skip", str(reason))
    except OutOfTime:
        return Outcome("blocked", "the program has used up its time")
    except Failure as failure:
        return Outcome("FAIL", failure=failure)
    except OSError as error:
        came = f"{error.strerror}: {error.filename}"
        failure = Failure([], "a program that runs, on the file `disk`", came, error.strerror)
        return Outcome("FAIL", failure=failure)
    finally:
        end_leftovers(folder)
        shutil.rmtree(parent, ignore_errors=True)


def judge(tests, program, seconds, deadline=math.inf):
    """Yields each test with its outcome. One bug should give one failure. So a test that relies on
    a broken rule is still tried, but if it fails, that is put down to the earlier rule."""
    failed = []
    causing_hangs = set()  # What relies on these is not tried: each try could take the whole limit.
    for function in tests:
        broken = [earlier for earlier in failed if earlier in function.needs]
        outcome = Outcome("blocked")
        if causing_hangs.isdisjoint(broken):
            outcome = outcome_of(function, program, seconds, deadline, narrows=not broken)
        if outcome.failure and outcome.failure.hung:
            causing_hangs.update(broken or [function])
        if broken and outcome.word != "ok":
            outcome = Outcome("blocked", f"it needs {broken[0].__name__}, which failed")
        if outcome.failure:
            failed.append(function)
        yield function, outcome


def is_program(path):
    return os.path.isfile(path) and os.access(path, os.X_OK)
