import type { Snapshot } from "../machine.ts";
import { fileWith, type Lesson, SMALL_DISK } from "./lesson.ts";

function lacksSpace({ printed }: Snapshot): boolean {
  return printed.some(({ text, isError }) => isError && text.includes("No space left"));
}

export const FREE_SPACE: Lesson = {
  name: "free-space",
  title: "Free space",
  question: "How does a new file find blocks that nobody uses?",
  disk: [SMALL_DISK, "create a 3000", ...fileWith("diary", "I like Bob")],
  steps: [{
    text: "A new file needs blocks that no other file has. Asking every file would be slow, " +
      "and a block does not say whose it is. Where is it noted that `b` takes three?",
    actions: ["create b 3000"],
    result:
      "In three bits. The *block bitmap*, [block 3], has a bit for each block: 1 if it is in " +
      "use. `create` looked for the first zeros, and set bits 12 to 14.",
  }, {
    text: "The file `diary` is in block 11. Delete it. Will that block be written?",
    actions: ["unlink diary"],
    result: "No, only its bit is cleared. Look in [block 11]: the words are still there, " +
      "until another file takes the block.",
  }, {
    text: "Now one free block lies between `a` and `b`. The next file needs three. " +
      "Is the gap of any use to it?",
    actions: ["create c 3000"],
    result: "Yes: `c` has block 11, and then 15 and 16. A file's blocks need not be neighbours, " +
      "so no gap is wasted. A file in such pieces is *fragmented*.",
  }, {
    text: "An empty file needs no block. Is it free of cost, then?",
    actions: ["create empty 0", "df"],
    result: "It takes an inode, the record that describes a file. Their number was fixed when " +
      "the disk was formatted, and the *inode bitmap*, [block 4], says which are in use.",
  }],
  goal: {
    text:
      "Make the disk refuse a new file with `No space left`, while more than half of it is empty.",
    checks: [{
      label: "A new file is refused, and even an empty one would be",
      passes: ({ volume, history }) =>
        volume.superblock.freeInodes === 0 && history.some(lacksSpace),
    }, {
      label: "More than half of the blocks are free",
      passes: ({ volume: { superblock, geometry } }) =>
        superblock.freeBlocks > geometry.blockCount / 2,
    }],
    hint: "`df` shows two things that can run out. Which files use up only one of them?",
    solution: ["create x 0", "create y 0", "create z 0"],
  },
  idea: "Two bitmaps say which blocks and which inodes are in use. " +
    "Freeing only clears a bit, and either kind can run out first.",
};
