import type { Snapshot } from "../machine.ts";
import { fileWith, type Lesson, ROOMY_DISK } from "./lesson.ts";
import { directoryReads } from "./outcome.ts";

const KEY = "open sesame";

function printsKey({ printed, hasFailed }: Snapshot): boolean {
  return !hasFailed && printed.some(({ text }) => text.includes(KEY));
}

export const PATHS: Lesson = {
  name: "paths",
  title: "Paths",
  question: "A disk has only numbered blocks. How is /home/ada/todo found?",
  disk: [
    ROOMY_DISK,
    "mkdir home",
    "mkdir home/ada",
    "mkdir home/bob",
    "mkdir home/bob/safe",
    ...fileWith("home/ada/todo", "buy milk"),
    ...fileWith("home/bob/safe/key", KEY),
  ],
  steps: [{
    text: "A disk has only numbered blocks, the tiles in the picture. It knows no names. " +
      "So where is the name `home` kept? List the top directory, `/`, which is called the root.",
    actions: ["ls /"],
    result: "A *directory* is a file of *entries*, each a name and a number: see [block 9]. " +
      "The number picks an *inode*, the record that says which blocks a file has.",
  }, {
    text: "No block holds the whole path `/home/ada/todo`. All that is known at the start is " +
      "that the root is inode 2. How many directories must be searched?",
    actions: ["cat /home/ada/todo"],
    result: "Three, one for each name. Follow the numbered reads: an inode leads to its entries, " +
      "an entry to the next inode, and the last inode to the data.",
  }, {
    text: "That is a long way to go for each file. `cd` goes it once, and remembers the inode " +
      "where it ends. What is left to read after that?",
    actions: ["cd /home/ada", "cat todo"],
    result: "One directory. A path with no `/` in front starts at the *current directory*, " +
      "here inode 13, and not at the root.",
  }, {
    text: "An inode does not know its own name, or where it hangs in the tree. " +
      "Then how can `..` lead up to `/home`?",
    actions: ["stat ../bob"],
    result: "`..` is an entry like any other, and holds the parent's number, 12. " +
      "It is in [block 11], beside `todo`.",
  }],
  goal: {
    text: "Bob has a file `/home/bob/safe/key`. A `cat` of that path searches four directories. " +
      "Print the file with less work. Earlier lines may search as many as they like.",
    checks: [{
      label: "A line prints what is in `key`",
      passes: ({ history }) => history.some(printsKey),
    }, {
      label: "That line searches one directory at most",
      passes: ({ history }) => history.some((line) => printsKey(line) && directoryReads(line) <= 1),
    }],
    hint: "Each name in a path costs one search. From where is the path only one name long?",
    solution: ["cd /home/bob/safe", "cat key"],
  },
  idea: "A path is looked up a name at a time: inode, entries, next inode. " +
    "It starts at the root or at the current directory.",
};
