import { countBlocksOf } from "../../explain/places.ts";
import { type Lesson, SMALL_DISK } from "./lesson.ts";
import { inodeAt } from "./outcome.ts";

export const POINTERS: Lesson = {
  name: "pointers",
  title: "Pointers",
  question: "An inode is small. How does it list the blocks of a large file?",
  disk: [SMALL_DISK],
  steps: [{
    text: "A file's inode must say which blocks hold its bytes. But every inode has the same " +
      "small size, and a file can be huge. Start with 12,288 bytes. How many blocks of 1,024 is that?",
    actions: ["create log 12288", "stat log"],
    result: "Twelve. The inode holds the number of each, a *direct pointer*. " +
      "It has room for just twelve of those, so it is full.",
  }, {
    text: "Add one byte at the end. Where can the number of its block go?",
    actions: ["open log 3", "lseek 0 12288", "write 0 x"],
    result: "One byte took two blocks. The inode has a thirteenth pointer, to an *indirect " +
      "block*, which holds only more pointers. See [block 20]: its first leads to the data.",
  }, {
    text: "Write a byte in the file's next block, 1,024 further on. Will that cost two blocks too?",
    actions: ["lseek 0 13312", "write 0 y"],
    result: "Only one. A pointer takes 4 bytes, so [block 20] has room for 256 of them, " +
      "and two are in use.",
  }, {
    text: "Reading has a price too. Read the first byte, and then the `x`. " +
      "Which of the two needs more blocks?",
    actions: ["lseek 0 0", "read 0 1", "lseek 0 12288", "read 0 1"],
    result: "The `x`: the indirect block must be read first, to learn where the data is. " +
      "Most files are small, and never pay for that.",
  }],
  goal: {
    text: "After 12 + 256 blocks, the indirect block is full too. The inode's next pointer is " +
      "*double indirect*: to a block of pointers to blocks of pointers. " +
      "Write one byte so far into a new file, `far`, that it needs this.",
    checks: [{
      label: "`/far` has one block of data",
      passes: ({ volume }) => countBlocksOf(inodeAt(volume, "far"), "file data") === 1,
    }, {
      label: "It has two blocks of pointers",
      passes: ({ volume }) => countBlocksOf(inodeAt(volume, "far"), "pointers") === 2,
    }],
    hint: "How many bytes are in 12 + 256 blocks? `lseek` may go there, however small the disk " +
      "is: what you skip takes no blocks. The new file will be descriptor 1.",
    solution: ["open far 3", "lseek 1 274432", "write 1 x"],
  },
  idea: "The pointers form a lopsided tree. The start of a file is reached directly, " +
    "and each further level reaches 256 times as far for one more read.",
};
