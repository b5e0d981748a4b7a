import { type Lesson, SMALL_DISK } from "./lesson.ts";
import { inodeAt, textIn } from "./outcome.ts";

export const HOLES: Lesson = {
  name: "holes",
  title: "Holes",
  question: "Can a file be larger than the blocks that it takes?",
  disk: [SMALL_DISK],
  steps: [{
    text: "A download gets its pieces in any order, and the first to come belongs at byte 9,000. " +
      "`open` makes the missing file, empty. Move to that byte. Does that make the file longer?",
    actions: ["open video 3", "lseek 0 9000"],
    result: "No. `lseek` only sets the descriptor's offset, which may lie past the end. " +
      "The file still has 0 bytes and no block.",
  }, {
    text: "Now write the piece. The file will have 9,003 bytes, and a block holds 1,024. " +
      "How many blocks will it take?",
    actions: ["write 0 END", "stat video"],
    result: "One, not nine. The inode has a *pointer*, a block's number, for each 1,024 bytes " +
      "of the file. The first eight are still 0, which means no block. That gap is a *hole*.",
  }, {
    text: "Nothing was ever written at byte 5,000. What does a read there give: an error, " +
      "or whatever was on the disk?",
    actions: ["lseek 0 5000", "read 0 4"],
    result: "Neither: four bytes of value 0, which the shell prints as `\\x00`. " +
      "No block of data was read. The file system made them up.",
  }, {
    text: "The piece for byte 5,000 arrives. Must the end of the file move, to make room?",
    actions: ["lseek 0 5000", "write 0 MID"],
    result: "No. One more pointer is set, and the size stays. The middle of the file is in " +
      "[block 9], after its end in [block 8]: only the pointers give the order.",
  }],
  goal: {
    text: "Make a file `wide` with an `A` at one end, a `Z` at the other, and a hole between.",
    checks: [{
      label: "`/wide` has exactly 10,000 bytes",
      passes: ({ volume }) => inodeAt(volume, "wide").size === 10_000,
    }, {
      label: "Its first byte is `A`, and its last is `Z`",
      passes: ({ volume }) => /^A.*Z$/s.test(textIn(inodeAt(volume, "wide"))),
    }, {
      label: "It takes two blocks",
      passes: ({ volume }) => inodeAt(volume, "wide").blockCount === 2,
    }],
    hint: "`create` would fill every block, so start with `open wide 3`, and see its number. " +
      "Offsets count from 0: at which one is the last of 10,000 bytes? If the file is too long, start again.",
    solution: ["open wide 3", "write 1 A", "lseek 1 9999", "write 1 Z"],
  },
  idea: "A file's size says where it ends, not how much room it takes. " +
    "A hole has no block, and reads as zeros.",
};
