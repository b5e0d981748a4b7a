/**
 * Exercises, made from a number. Nothing is compared with a stored answer: a command is run, and
 * its disk compared; a repair is made, and fsck asked.
 */

import { readBytes } from "../../core/base/device.ts";
import { finish } from "../../core/base/steps.ts";
import { counted } from "../../core/base/text.ts";
import { plainWords } from "../../core/course/shell.ts";
import { Disk } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import { isSet, setBits } from "../../core/ext2/bitmap.ts";
import type { FileType, Inode } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { Mount } from "../../core/fs/mount.ts";
import { joinPath } from "../../core/fs/path.ts";
import type { BitmapKind } from "../../images/ext4/bitmaps.ts";
import { openVolume } from "../../images/session/open.ts";
import { commonestUse, DiskMap, type Use } from "../explain/map.ts";
import { bitsOf } from "../explain/places.ts";
import { type Row, structureOf } from "../explain/structure.ts";
import { findingsOn, volumeOn } from "./look.ts";
import { Machine, type Snapshot } from "./machine.ts";
import { type Chooser, chooserFor, EPOCH, MKFS, type Verdict } from "./question.ts";
import type { PagedFile } from "./storage.ts";

export const LARGEST_EXERCISE = 999_999;

const NAMES = ["a", "b", "c", "d", "e", "f", "g", "h"];
const SIZES = [0, 5, 100, 1024, 1025, 3000, 13000];

export interface Exercise {
  kind: "call" | "damage";
  /** The disks to show: before and after, or the damaged one. */
  snapshots: Snapshot[];
  answer: string;
  judge(answer: string): Promise<Verdict>;
}

/** Odd numbers ask for a call, and even ones for the damage. */
export async function makeExercise(number: number): Promise<Exercise> {
  const choose = chooserFor(number);
  const machine = await Machine.after([MKFS], EPOCH);
  await machine.run(`mkdir ${choose(NAMES.slice(0, 4))}`);
  await machine.run(`create ${choose(NAMES.slice(4))} ${choose(SIZES.slice(1, -1))}`);
  for (let left = choose([2, 3, 4]); left > 0; left--) {
    await runAny(machine, choose, ["mkdir", "create", "create", "link"]);
  }
  return number % 2 === 1 ? await whichCall(machine, choose) : whatIsDamaged(machine.last, choose);
}

const LESSONS = {
  mkdir:
    "A new directory gets an inode, and a block for its . and .. entries. That .. is one more link to its parent.",
  rmdir:
    "The directory's inode and block were freed, and its parent lost the link that its .. was.",
  create: "A new name leads to a new inode, with as many blocks as its size needs.",
  link: "A link is only a new entry for an inode that exists: no inode and no block was allocated.",
  unlink:
    "unlink removes one name. The inode goes only when it has no name and no descriptor left.",
  close: "The file had no name left, so closing its last descriptor freed its inode and blocks.",
};
type Call = keyof typeof LESSONS;

/** Each hint fits several answers, so that it tells none of them. */
const HINTS = {
  added:
    "Find the name that only the second disk has. Is its inode new too? What is its type, and its size?",
  removed:
    "Find what only the first disk has. Is it a name or a descriptor, and what does it lead to?",
  operands: "The command is the right one. Compare what follows it with the disks, word by word.",
  unmarked: "Take the files one at a time. Is all that a file owns marked as in use?",
  unowned: "Take all that is marked as in use. Does each of them have an owner?",
  names:
    "Follow each name, .. too. Does it lead where it should, and does the count of links there agree?",
};

function hintFor(call: Call, answer: string): string {
  if (plainWords(answer)[0] === call) return HINTS.operands;
  return ["mkdir", "create", "link"].includes(call) ? HINTS.added : HINTS.removed;
}

function rowsOf({ disk, directory }: Snapshot): Row[] {
  return structureOf(volumeOn(disk).volume, directory).rows;
}

/** Tries lines at random until one works. A line that fails changes nothing. */
async function runAny(machine: Machine, choose: Chooser, calls: Call[]): Promise<Snapshot> {
  const rows = rowsOf(machine.last);
  const pathsOf = (type: FileType) =>
    rows.filter((row) => row.type === type).flatMap(({ names }) => names);
  for (;;) {
    const call = choose(calls);
    const fresh = joinPath(choose(pathsOf("directory")), choose(NAMES));
    if (rows.some(({ names }) => names.includes(fresh))) continue;
    const file = choose(pathsOf("file"));
    const operands = {
      mkdir: fresh,
      rmdir: choose(pathsOf("directory")),
      create: `${fresh} ${choose(SIZES)}`,
      link: `${file} ${fresh}`,
      unlink: file,
      close: "0",
    };
    const snapshot = await machine.run(`${call} ${operands[call]}`);
    if (!snapshot.hasFailed) return snapshot;
  }
}

async function whichCall(machine: Machine, choose: Chooser): Promise<Exercise> {
  const call = choose(Object.keys(LESSONS) as Call[]);
  const file = choose(rowsOf(machine.last).filter(({ type }) => type === "file"));
  if (call === "close" || choose([true, false, false])) {
    await machine.run(`open ${file.names[0]} 1`);
  }
  for (const name of call === "close" ? file.names : []) await machine.run(`unlink ${name}`);
  if (call === "rmdir") await runAny(machine, choose, ["mkdir"]);
  const before = machine.last;
  const setUp = machine.snapshots.slice(1).map(({ line }) => line);
  const after = await runAny(machine, choose, [call]);
  return {
    kind: "call",
    snapshots: [before, after],
    answer: after.line,
    async judge(answer) {
      const again = await Machine.after([MKFS, ...setUp], EPOCH);
      const verdict = judgeCall(await again.run(answer), after, LESSONS[call]);
      return verdict.isRight ? verdict : { ...verdict, hint: hintFor(call, answer) };
    },
  };
}

function judgeCall(given: Snapshot, wanted: Snapshot, lesson: string): Verdict {
  const details = given.trace?.changes ?? [];
  if (given.disk.equals(wanted.disk)) {
    return { isRight: true, explanation: `${lesson} Your command did this:`, details };
  }
  if (given.hasFailed) {
    const replies = given.printed.map(({ text }) => text.trim().replace(/^ufs: line \d+: /, ""));
    return {
      isRight: false,
      explanation: "That command fails on the first disk:",
      details: replies,
    };
  }
  const explanation = details.length > 0
    ? "It gives another disk. It does this:"
    : "It does not give the second disk.";
  return { isRight: false, explanation, details };
}

/** The answers to "what is damaged?", each with the use of the blocks that it stands for. */
export const PARTS_TO_BLAME = new Map<string, Use>([
  ["the block bitmap", "block bitmap"],
  ["the inode bitmap", "inode bitmap"],
  ["an inode", "inode table"],
  ["a directory's entries", "directory"],
]);

interface Damage {
  answer: string;
  hint: string;
  lesson: string;
  /** `file` has a block, and `directory` is not the root. */
  apply(volume: Volume, file: Inode, directory: Inode): void;
}

function flip(volume: Volume, kind: BitmapKind, number: number): void {
  const { bitmap, first } = bitsOf(volume, 0, kind);
  const bit = number - first;
  setBits(volume.disk.modify(volume.group(0)[`${kind}Bitmap`]), !isSet(bitmap, bit), bit, bit + 1);
}

const DAMAGES: Damage[] = [{
  answer: "the block bitmap",
  hint: HINTS.unmarked,
  lesson: "A block that a file uses was marked as free. The next write could have taken it.",
  apply: (volume, file) => flip(volume, "block", file.blockMap.runAt(0, 1).start),
}, {
  answer: "the block bitmap",
  hint: HINTS.unowned,
  lesson:
    "A block was marked as in use, though no inode points at it. It would have been lost for ever.",
  apply: (volume) => flip(volume, "block", volume.geometry.blockCount - 2),
}, {
  answer: "the inode bitmap",
  hint: HINTS.unmarked,
  lesson: "An inode that has a name was marked as free. The next new file could have taken it.",
  apply: (volume, file) => flip(volume, "inode", file.number),
}, {
  answer: "the inode bitmap",
  hint: HINTS.unowned,
  lesson: "An inode was marked as in use, though it is blank and no name leads to it.",
  apply: (volume) => flip(volume, "inode", volume.geometry.inodeCount - 2),
}, {
  answer: "an inode",
  hint: HINTS.names,
  lesson:
    "A file's link count must equal its number of names. This one would never have been freed.",
  apply(_volume, file) {
    file.links += 7;
  },
}, {
  answer: "an inode",
  hint: HINTS.names,
  lesson: "A directory's link count is 2, plus one for each directory in it.",
  apply(_volume, _file, directory) {
    directory.links = 1;
  },
}, {
  answer: "a directory's entries",
  hint: HINTS.names,
  lesson: "A name led to an inode that is free.",
  apply: (volume, file, directory) =>
    volume.directory(directory).add("z", {
      number: volume.geometry.inodeCount - 2,
      typeCode: file.typeCode,
    }),
}, {
  answer: "a directory's entries",
  hint: HINTS.names,
  lesson: "A directory's .. must lead to the directory that holds its name.",
  apply: (volume, _, directory) => volume.directory(directory).replace("..", directory),
}];

function whatIsDamaged(sound: Snapshot, choose: Chooser): Exercise {
  const damage = choose(DAMAGES);
  const rows = rowsOf(sound).slice(1);
  const file = choose(rows.filter(({ type, size }) => type === "file" && size > 0));
  const directory = choose(rows.filter(({ type }) => type === "directory"));
  const disk = sound.disk.copy();
  const volume = openVolume(new Disk(blankStore(disk)), undefined, { epoch: EPOCH });
  new Mount(volume).atomically(() =>
    damage.apply(volume, volume.inode(file.inode), volume.inode(directory.inode))
  );

  return {
    kind: "damage",
    snapshots: [{ ...sound, disk, trace: undefined }],
    answer: damage.answer,
    judge: (part) => Promise.resolve(judgeBlame(part, disk, sound.disk, damage)),
  };
}

/** The answer is right if a sound copy of that part leaves fsck nothing to find. */
function judgeBlame(part: string, damaged: PagedFile, sound: PagedFile, damage: Damage): Verdict {
  const left = findingsOn(withSoundPart(damaged, sound, PARTS_TO_BLAME.get(part)));
  if (left.length > 0) {
    // The findings themselves would name the damaged part.
    const problems = counted(left.length, "problem");
    return {
      isRight: false,
      explanation: `With a sound copy of ${part} in its place, fsck still finds ${problems}.`,
      details: [],
      hint: damage.hint,
    };
  }
  return {
    isRight: true,
    explanation: `${damage.lesson} On the damaged disk, fsck finds:`,
    details: findingsOn(damaged),
  };
}

function withSoundPart(damaged: PagedFile, sound: PagedFile, use: Use | undefined): PagedFile {
  const { volume } = volumeOn(sound);
  const { blockSize } = volume.geometry;
  const map = new DiskMap(volume, 1);
  const mended = damaged.copy();
  finish(map.survey());
  for (const [block, cell] of map.cells.entries()) {
    if (commonestUse(cell) === use) {
      mended.write(block * blockSize, readBytes(sound, block * blockSize, blockSize));
    }
  }
  return mended;
}
