import { fileWith, type Lesson, SMALL_DISK } from "./lesson.ts";
import { openInodes, textIn } from "./outcome.ts";

export const ORPHANS: Lesson = {
  name: "orphans",
  title: "Orphans",
  question: "What if a file is deleted while a program reads it?",
  disk: [SMALL_DISK, ...fileWith("song", "do re mi fa so")],
  steps: [{
    text: "A player has opened `song`, and is part of the way through. " +
      "Then someone removes the file's only name. What should the player's next read get?",
    actions: ["open song 1", "read 0 6", "unlink song", "read 0 8"],
    result: "The rest of the song. Its descriptor leads straight to the inode, and needs no " +
      "name. A file that is open but has no name is an *orphan*.",
  }, {
    text: "Someone makes a new file, and calls it `song` too. Which one does the player have now?",
    actions: ["create song 5", "lseek 0 0", "read 0 5"],
    result: "Still the old one, inode 12. The new file got inode 13 and a block of its own, " +
      "because the orphan's are still in use.",
  }, {
    text: "A `film` fills most of the disk, and is being watched. " +
      "Delete it, to make room for another. Will that one fit?",
    actions: ["create film 40000", "open film 1", "unlink film", "create other 40000"],
    result: "No: the orphan keeps its blocks. So that a crash cannot lose them for good, " +
      "the disk has a list of orphans, which starts in [block 1].",
  }, {
    text: "The film is descriptor 1, and the old song is 0. What happens when they are closed?",
    actions: ["close 0", "close 1"],
    result: "With no name and no descriptor, nothing can reach a file. " +
      "So the last `close` does the deleting, and the blocks are free.",
  }],
  goal: {
    text: "Programs use this for scratch files, which nobody else can open and which vanish " +
      "when the program ends. Make one, with the word `secret` in it.",
    checks: [{
      label: "An open file holds `secret`",
      passes: (outcome) => openInodes(outcome).some((inode) => textIn(inode).includes("secret")),
    }, {
      label: "That file has no name",
      passes: (outcome) =>
        openInodes(outcome).some((inode) => textIn(inode).includes("secret") && inode.links === 0),
    }],
    hint: "`open NAME 3` makes a file if there is none, and `write FD TEXT` fills it. " +
      "Do not close it.",
    solution: ["open scratch 3", "unlink scratch", "write 0 secret"],
  },
  idea: "A file lives while a name or a descriptor leads to it. The last of them to go frees it.",
};
