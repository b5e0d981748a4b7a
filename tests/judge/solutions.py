"""Builds the C program in solution/: correct in several ways, or with a bug planted in it."""

import pathlib
import subprocess

SOURCES = pathlib.Path(__file__).parent / "solution"

# POINTERS is the number of blocks that a file reaches through its pointer block.
PLAIN = dict(
    BLOCK=512, INODES=256, ROOT=0, DIRECT=10, POINTERS=256, ENTRY=64, HOLES=1, SHORT_DISK=1,
    FORMATS_AT_START=0, COUNTS_SUBDIRECTORIES=0, ZERO_ALWAYS_WORKS=0, LS_SKIPS=0,
    LS_FORMAT=r'"%s %d\n"', BUFFERED=1, NAMES_OPERANDS=0, CATS_DIRECTORIES=1)

# Each takes the course's freedoms in another way.
CORRECT = {
    "plain": {},
    "files of 4 KiB, four entries a block": dict(
        INODES=2048, DIRECT=8, POINTERS=0, ENTRY=128, HOLES=0, NAMES_OPERANDS=1,
        ZERO_ALWAYS_WORKS=1, FORMATS_AT_START=1, LS_FORMAT=r'"# %s is inode # %d\n# "'),
    "blocks of 1 KiB, 40 inodes": dict(
        BLOCK=1024, INODES=40, ROOT=2, DIRECT=1, POINTERS=512, SHORT_DISK=0, BUFFERED=0,
        COUNTS_SUBDIRECTORIES=1, CATS_DIRECTORIES=0, LS_SKIPS=2, LS_FORMAT=r'"%s:%d\t"'),
    "blocks of 4 KiB, one file fills the disk": dict(
        BLOCK=4096, INODES=200, ROOT=1, DIRECT=4, POINTERS=300, HOLES=0, COUNTS_SUBDIRECTORIES=1),
    "two entries a block": dict(ENTRY=256, INODES=100, ROOT=7, DIRECT=2, POINTERS=64),
}

# Correct too, but its inodes run out long before its blocks.
CANNOT_BE_FILLED = dict(INODES=32, DIRECT=4, POINTERS=0)


def build(folder, settings=None, bug=None):
    """A bug is a piece of the source, and what takes its place. Returns the program's path."""
    source = (SOURCES / "fs.c").read_text() + (SOURCES / "shell.c").read_text()
    source = (SOURCES / "fs.h").read_text() + source.replace('#include "fs.h"', "")
    if bug:
        right, wrong = bug
        assert source.count(right) == 1, f"{right!r} must be in the source once"
        source = source.replace(right, wrong)
    defines = [f"-D{name}={value}" for name, value in {**PLAIN, **(settings or {})}.items()]
    program = f"{folder}/lnxsh"
    subprocess.run(["cc", "-w", *defines, "-o", program, "-x", "c", "-"], input=source, text=True,
                   check=True)
    return program
