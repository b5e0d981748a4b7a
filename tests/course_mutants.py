#!/usr/bin/env python3
"""Tests the judge, tests/course.py. It needs a C compiler.

Correct programs must pass, whichever of the course's freedoms they take. A program with one bug, a
mutant, must fail the test of that rule and no other.
"""

import csv
import multiprocessing
import os
import pathlib
import subprocess
import sys
import tempfile
import unittest

sys.dont_write_bytecode = True

import course
from judge.bugs import BUGS, CRASH
from judge.runner import TESTS, judge
from judge.solutions import CANNOT_BE_FILLED, CORRECT, build


def not_passed(settings=None, bug=None):
    """The word for each test that this build of the solution does not pass."""
    with tempfile.TemporaryDirectory() as folder:
        outcomes = judge(TESTS, build(folder, settings, bug), seconds=5)
        return {test.__name__: outcome.word for test, outcome in outcomes if outcome.word != "ok"}


class Verdicts(unittest.TestCase):
    def test_correct_programs_pass(self):
        with multiprocessing.Pool() as pool:
            results = dict(zip(CORRECT, pool.map(not_passed, CORRECT.values())))
        self.assertEqual(results, dict.fromkeys(CORRECT, {}))

    def test_a_disk_that_cannot_be_filled_is_no_failure(self):
        skipped = ["full_disk", "unlink_frees_space", "last_close_frees_space", "rmdir_frees_space",
                   "unlink_frees_every_block"]
        self.assertEqual(not_passed(CANNOT_BE_FILLED), dict.fromkeys(skipped, "skip"))

    def test_each_test_has_a_mutant(self):
        self.assertEqual({name for name, *_ in BUGS}, {test.__name__ for test in TESTS})

    def test_one_bug_gives_one_failure(self):
        with multiprocessing.Pool() as pool:
            results = pool.starmap(not_passed, [(None, bug) for _, *bug in BUGS], chunksize=1)
        for (name, *bug), words in zip(BUGS, results):
            with self.subTest(bug=bug):
                self.assertEqual([test for test in words if words[test] == "FAIL"], [name])


class CommandLine(unittest.TestCase):
    def setUp(self):
        temporary = tempfile.TemporaryDirectory()
        self.addCleanup(temporary.cleanup)
        self.folder = pathlib.Path(temporary.name)

    def course(self, *arguments, seconds="20"):
        return subprocess.run([sys.executable, course.__file__, *arguments], text=True,
                              capture_output=True, env={**os.environ, "COURSE_SECONDS": seconds})

    def test_a_failure_gives_the_rule_and_only_the_commands_that_matter(self):
        program = build(self.folder, bug=("if (lookup(name) >= 0) return -1;", ""))
        result = self.course(program, "mkdir_makes_a_directory")
        self.assertEqual(result.returncode, 1)
        self.assertEqual(result.stdout.splitlines(), [
            "FAIL mkdir_makes_a_directory",
            "    rule:     mkdir makes a directory, unless the name exists.",
            "    commands: mkfs",
            "              mkdir d",
            "              mkdir d",
            "    expected: Problem with making directory",
            "    came:     OK",
            "0 passed, 1 failed, 0 skipped",
        ])

    def test_a_long_failure_is_counted_and_can_be_repeated(self):
        program = build(self.folder, bug=("put(number, (Inode){.type = FREE_INODE});", ""))
        script = self.folder / "again.sh"
        printed = self.course(program, "inodes_are_reused", "--save", script).stdout
        self.assertIn("create f 0    (`create` number 256)", printed)
        again = subprocess.run(["sh", script], text=True, capture_output=True,
                               env={**os.environ, "TMPDIR": str(self.folder)})
        self.assertTrue(again.stdout.endswith("# Error creating file# Goodbye\n"))

    def test_a_blocked_test_names_the_broken_rule(self):
        program = build(self.folder, bug=("add_links(number, 1);", ""))
        self.assertIn("skip unlink_keeps_other_links: it needs link_shares_the_inode, which failed",
                      self.course(program).stdout)

    def test_a_crash_or_a_hang_names_its_command_though_the_output_is_lost(self):
        for wrong, words in ((CRASH, "SIGSEGV"), ("for (;;);", "hangs")):
            program = build(self.folder, bug=("add_links(file, -1);", wrong))
            printed = self.course(program, "unlink_removes_a_name", seconds="1").stdout
            self.assertRegex(printed, f"came: .*{words}.* at `unlink f`")

    def test_help_and_names(self):
        program = build(self.folder)
        self.assertIn("--class FOLDER", self.course("--help").stdout)
        self.assertIn("No such test: nonsense", self.course(program, "nonsense").stderr)
        self.assertIn("COURSE_SECONDS must", self.course(program, seconds="soon").stderr)
        moved = self.course(program, "end_of_input", "files_last")
        self.assertEqual(moved.returncode, 0)
        self.assertRegex(moved.stdout, "(?s)does not demand.*1 passed, 0 failed, 1 skipped")

    def test_a_bad_program_costs_only_its_own_row(self):
        scripts = {
            "007": "#!/bin/sh\nkill -SEGV $$",
            "1-2": f"#!/bin/sh\nsetsid sleep 100 &\necho $! > {self.folder}/child\nsleep 100",
            "=1+1": "#!/bin/sh\nyes",
            "may5": "no program at all",
            "silent": "#!/bin/sh",
        }
        for name in [*scripts, "missing", "right, too"]:
            (self.folder / name).mkdir()
        for name, script in scripts.items():
            (self.folder / name / "lnxsh").write_text(script)
            (self.folder / name / "lnxsh").chmod(0o755)
        build(self.folder / "right, too")
        printed = self.course("--class", self.folder, seconds="2").stdout
        rows = list(csv.DictReader(printed.splitlines()))
        summary = [(row["name"], int(row["total"]), row["program_starts"]) for row in rows]
        self.assertEqual(summary, [
            ("'007", 0, "FAIL"), ("'1-2", 0, "FAIL"), ("'=1+1", 0, "FAIL"), ("'may5", 0, "FAIL"),
            ("missing", 0, "blocked"), ("right, too", len(TESTS), "ok"), ("silent", 0, "FAIL")])
        self.assertIn("SIGSEGV", rows[0]["note"])
        child = pathlib.Path("/proc", (self.folder / "child").read_text().strip(), "cmdline")
        self.assertFalse(child.exists() and child.read_bytes(), "the child is still running")


if __name__ == "__main__":
    unittest.main()
