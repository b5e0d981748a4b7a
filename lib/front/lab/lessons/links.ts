import { fileWith, type Lesson, SMALL_DISK } from "./lesson.ts";
import { exists, inodeAt, textIn } from "./outcome.ts";

const ESSAY = "My essay";
const ESSAY_INODE = 13;

export const LINKS: Lesson = {
  name: "links",
  title: "Links",
  question: "Can one file have two names?",
  disk: [
    SMALL_DISK,
    ...fileWith("plan", "Meet at 9"),
    ...fileWith("draft", ESSAY),
    "mkdir done",
  ],
  steps: [{
    text: "Two people want the file `plan`, each under a name of their own. A copy would take " +
      "space, and go out of date. `link` offers another way. How many blocks will it take?",
    actions: ["link plan ours"],
    result: "None. The file is its *inode*, number 12, which holds its size and its blocks. " +
      "A name is only an entry in a directory with that number, and [block 7] now has two.",
  }, {
    text: "The meeting is moved. Write the new time through the name `ours`, in quotes since " +
      "it has spaces. What will `plan` say?",
    actions: ["open ours 2", 'write 0 "Meet at 5"', "close 0", "cat plan"],
    result: "The same, since there is only one file. Such a name is called a *hard link*. " +
      "The first name is one too: neither is the original.",
  }, {
    text: "Now remove the first name, `plan`. Is the file lost?",
    actions: ["unlink plan", "cat ours"],
    result: "No. The inode keeps a *link count*, the number of its names. " +
      "`unlink` removed one entry, and the count fell from 2 to 1.",
  }, {
    text: "One name is left. What will `unlink` do this time?",
    actions: ["unlink ours"],
    result: "The count reached 0, so nothing can lead to the file any more. " +
      "Only now are inode 12 and its block freed.",
  }],
  goal: {
    text: "Move the file `draft` into the directory `done`, as `essay`, without copying a byte.",
    checks: [{
      label: `\`/done/essay\` is the same file, inode ${ESSAY_INODE}`,
      passes({ volume }): boolean {
        const inode = inodeAt(volume, "done/essay");
        return inode.number === ESSAY_INODE && textIn(inode) === ESSAY;
      },
    }, {
      label: "The name `draft` is gone",
      passes: ({ volume }) => !exists(volume, "draft"),
    }],
    hint: "`link OLD NEW` takes paths, such as `done/essay`. " +
      "If the link count has reached 0, the file is gone, so start again.",
    solution: ["link draft done/essay", "unlink draft"],
  },
  idea: "A name is not the file. It only leads to an inode, which counts its names, " +
    "and is freed with the last one.",
};
