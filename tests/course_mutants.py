#!/usr/bin/env python3
"""Shows that each test of course.py can fail. Run `make` first.

Each wrong program is ./lnxsh behind a filter that changes its commands or its replies, so that it
breaks one rule. The test of that rule must then fail.
"""

import os
import shlex
import sys
import tempfile

import course


def commands(script):
    return f'sed -E {shlex.quote(script)} | "$LNXSH"'


def replies(script):
    return f'"$LNXSH" | sed -E {shlex.quote(script)}'


# For each test: what is wrong with the program, and the program.
WRONG = {
    "banner_prompt_and_exit": ("says another goodbye", replies("s/Goodbye/Bye/")),
    "end_of_input": ("says goodbye at the end of the input", commands("$ a exit")),
    "unknown_words_and_usage": ("ignores words too many", commands("s/^ls a b/ls/")),
    "numbers_are_decimal": ("reads numbers as atoi does", commands("s/ 3x$/ 3/")),
    "mkfs_formats_a_raw_disk": ("makes a larger disk", 'truncate -s 2M disk; "$LNXSH"'),
    "mkfs_starts_afresh": ("formats only once", commands("2,$ s/^mkfs$//")),
    "files_last": ("forgets its disk", 'rm -f disk; "$LNXSH"'),
    "open_flags": ("makes a file for flag 1", commands("s/^open f 1$/open f 3/")),
    "lowest_descriptor": ("does not reuse descriptors", commands("s/^close .*/cd ./")),
    "most_descriptors": ("has only 200 descriptors", replies("s/File handle is : 2[0-9]{2}/Error/")),
    "open_keeps_contents": ("truncates", commands("s/^create f 5/create f 0/")),
    "reading_a_directory": ("cannot read a directory", commands("s/^read 0/read 9/")),
    "closed_descriptors": ("closes anything", replies("s/Problem with closing file/OK/")),
    "read_advances": ("reads without moving on", replies("s/: CDE/: ABCDE/")),
    "descriptor_modes": ("ignores the flag", commands("s/^(open f) [12]/\\1 3/")),
    "count_of_zero": ("checks the flag before the count", commands("s/^read 0 0/read 0 1/")),
    "longest_read": ("reads any amount", commands("s/^read 0 51/read 0 1/")),
    "write_advances": ("shares one offset", commands("s/^(write|read) 1/\\1 0/")),
    "block_edges": ("writes within one block", commands("s/across-it/acro/")),
    "empty_file_has_no_block": ("gives each file a block", replies("s/allocated : 0/allocated : 1/")),
    "lseek_is_absolute": ("seeks from the offset", commands("s/^lseek 0 2$/lseek 0 6/")),
    "gaps_read_as_zeros": ("leaves old bytes in a gap", replies("s/\\x00/Q/g")),
    "largest_file": ("grows a file that it cannot write", replies("s/Done/Error while writing file/")),
    "full_disk": ("says OK to a mkdir without room", replies("s/Problem with making directory/OK/")),
    "unlink_frees_space": ("keeps a deleted file's blocks", commands("s/^unlink g//")),
    "last_close_frees_space": ("leaks an orphan", commands("s/^close 2/cd ./")),
    "unlink_while_open": ("deletes an open file", commands("s/^open f 3/open other 3/")),
    "unlink_refusals": ("unlinks a directory", replies("s/Problem with unlink//")),
    "link_shares_the_inode": ("copies the file", commands("s/^link f g/create g 3/")),
    "link_refusals": ("replaces the new name", commands("s/^link f g/unlink g/")),
    "mkdir_makes_dots": ("points .. at the directory itself", commands("s/^stat \\.\\./stat ./")),
    "rmdir_only_empty": ("says OK to any rmdir", replies("s/Problem with removing directory/OK/")),
    "cd_moves": ("takes .. for the root", commands("s,^cd \\.\\.,cd /,")),
    "long_names": ("compares only 30 bytes", commands("s/(n[0-9]{29})[0-9]/\\1/")),
    "ls_shows_names": ("lists a removed name", commands("s/^unlink gone//")),
    "create_writes_letters": ("counts the line breaks", commands("s/^create f 100/create f 98/")),
    "directories_shrink": ("keeps a third block", replies("s/allocated : 2/allocated : 3/")),
    "directories_shrink_fully": ("keeps a second block", replies("20,$ s/allocated : 1/allocated : 2/")),
}

# These must fail a test too, and not stop the run.
BROKEN = {"crashes": "kill -SEGV $$", "hangs": "sleep 100", "floods": "yes", "is silent": "true"}


def fails(function, script):
    with tempfile.TemporaryDirectory() as folder:
        program = os.path.join(folder, "lnxsh")
        with open(program, "w") as file:
            file.write(f"#!/bin/sh\nLNXSH={shlex.quote(os.path.abspath('lnxsh'))}\n{script}\n")
        os.chmod(program, 0o755)
        return course.outcome_of(function, program)[0] == "FAIL"


def main():
    cases = [(function, *WRONG[function.__name__]) for function in course.TESTS]
    missed = [wrong for function, wrong, script in cases if not fails(function, script)]
    # A filter that changes nothing must pass, or the failures above would prove nothing.
    if fails(course.files_last, commands("")) or fails(course.files_last, replies("")):
        sys.exit("the filters themselves make the tests fail")
    course.SECONDS = 1
    missed += [wrong for wrong, script in BROKEN.items() if not fails(course.files_last, script)]
    for wrong in missed:
        print(f"not caught: a program that {wrong}")
    print(f"{len(cases) + len(BROKEN) - len(missed)} passed, {len(missed)} failed")
    sys.exit(1 if missed else 0)


main()
