import { readableInodes } from "../../explain/places.ts";
import { fileWith, type Lesson, ROOMY_DISK } from "./lesson.ts";
import { exists, type Outcome, textIn } from "./outcome.ts";

const PIN = "PIN 4711";

function hasLeakedPin({ aftermath }: Outcome): boolean {
  if (!aftermath?.volume || aftermath.stale.length === 0) return false;
  const { volume } = aftermath;
  const holdsPin = [...readableInodes(volume)].some((inode) => textIn(inode).includes(PIN));
  return holdsPin && !exists(volume, "bank");
}

function foolsFsck({ aftermath }: Outcome): boolean {
  return aftermath !== undefined && aftermath.stale.length > 0 && aftermath.findings.length === 0;
}

export const CRASHES: Lesson = {
  name: "crashes",
  title: "Crashes",
  question: "What is left if the power fails in the middle of a command?",
  disk: [ROOMY_DISK, ...fileWith("diary", "I like Bob"), ...fileWith("bank", PIN)],
  steps: [{
    text: "One command changes several blocks, but a disk writes them one at a time. " +
      "Make a directory, and let the power fail part of the way through. What is on the disk then?",
    actions: ["mkdir new", { cut: 3 }],
    result: "A block and an inode are marked as used, but nothing has them. *fsck*, a program " +
      "that checks all the structures against each other, finds that. " +
      "Try other moments too. Leave the journal's side for step 3.",
    shows: "power cut",
  }, {
    text: "So is a disk right if fsck finds nothing? You delete your `diary`, and someone else " +
      "makes a `report`. The power fails after its name is written, and before its data.",
    actions: ["unlink diary", "create report 20", { cut: 6 }],
    result: "Every structure agrees, so fsck is content. But `report` got the diary's block, " +
      "and holds its words: see [block 10]. Such data is *stale*, and no check can see it.",
    shows: "power cut",
  }, {
    text: "The cure is to make a command happen wholly or not at all. ufs first copies the " +
      "blocks that it will overwrite into a second file, the *journal*. " +
      "Which one write decides between the old disk and the new?",
    actions: ["create letter 20"],
    result: "The *commit*: the last write of the *superblock*, the disk's record of itself. " +
      "Until then that bears a mark, which tells the next start to copy the old blocks back.",
    shows: "journal",
  }],
  goal: {
    text: "The file `bank` holds a PIN. Delete it. Then find a command, and a moment to cut the " +
      "power, at which a disk without a journal gives the PIN away. " +
      "Only the pictures show the cut: the shell keeps the whole disk.",
    checks: [{
      label: "After the cut, `bank` is gone, but another file has all 8 bytes of `PIN 4711`",
      passes: hasLeakedPin,
    }, {
      label: "The cut leaves stale data, and fsck finds nothing",
      passes: foolsFsck,
    }],
    hint: "A new file gets the first free block, and needs 8 bytes to show the whole PIN. " +
      "Press Later until its name is written, and stop before its data is.",
    solution: ["unlink bank", "create thief 20", { cut: 6 }],
    shows: "power cut",
  },
  idea: "fsck can make the structures agree, but cannot know what a file should hold. " +
    "A journal gives the old disk or the new one, and nothing between.",
};
