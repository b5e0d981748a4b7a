import { fileWith, type Lesson, SMALL_DISK } from "./lesson.ts";
import { inodeAt, textIn } from "./outcome.ts";

export const DESCRIPTORS: Lesson = {
  name: "descriptors",
  title: "Descriptors",
  question: "How does a read know where the last one stopped?",
  disk: [SMALL_DISK, ...fileWith("scores", "Ada=10,Bob=20,Eve=30")],
  steps: [{
    text: "A program reads a file in pieces. The file `scores` holds `Ada=10,Bob=20,Eve=30`. " +
      "Open it for reading (flag 1), and ask twice for 7 bytes. Will the same line give the same bytes?",
    actions: ["open scores 1", "read 0 7", "read 0 7"],
    result: "No: something remembered the place. `open` gave the number 0, a *descriptor*, " +
      "also called fd or file handle. It stands for the file and an *offset* in it, which each read moves on.",
  }, {
    text: "A second reader opens the same file, and gets descriptor 1. " +
      "Does it go on at byte 14, or start again?",
    actions: ["open scores 1", "read 1 3"],
    result: "It starts at 0, and descriptor 0 stays at 14. So the offset belongs to the " +
      "descriptor, not to the file. It is in memory: no block of the disk changed.",
  }, {
    text: "Ada has scored again. Try to write through descriptor 1. " +
      "Then close it, and open the file with flag 3, which reads and writes.",
    actions: ["write 1 15", "close 1", "open scores 3"],
    result: "A descriptor keeps the *mode* that it was opened with, so the write failed. " +
      "The new one is number 1 again, since `open` takes the lowest that is free.",
  }, {
    text: "Ada's score starts at byte 4, counted from 0. `lseek` sets a descriptor's offset. " +
      "Will a write there push the rest of the file along?",
    actions: ["lseek 1 4", "write 1 15", "cat scores"],
    result: "No. A write replaces the bytes at the offset, and moves the offset past them. " +
      "The file still has 20 bytes.",
  }],
  goal: {
    text: "Change Bob's score to 99. Then leave a descriptor ready to read Eve's score.",
    checks: [{
      label: "`scores` holds `Ada=15,Bob=99,Eve=30`",
      passes: ({ volume }) => textIn(inodeAt(volume, "scores")) === "Ada=15,Bob=99,Eve=30",
    }, {
      label: "A descriptor that may read is at the `3` of `30`",
      passes: ({ volume, snapshot }) =>
        snapshot.descriptors.some(({ inode, offset, mode }) =>
          inode === inodeAt(volume, "scores").number && offset === 18 && mode !== "write only"
        ),
    }],
    hint: "Count from 0 to Bob's `2`, and `lseek` there with the descriptor that may write. " +
      "A descriptor moves by `lseek`, and also by `read`.",
    solution: ["lseek 1 11", "write 1 99", "lseek 0 18"],
  },
  idea:
    "A descriptor is a file, a mode and an offset, kept in memory. Each `open` makes a new one.",
};
