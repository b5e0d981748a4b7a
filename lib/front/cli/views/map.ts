/** Draws the disk. Every use has a letter of its own, so colour only helps. */

import { formatSize } from "../../../core/base/size.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { counted } from "../../../core/base/text.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import type { Mount } from "../../../core/fs/mount.ts";
import { resolve } from "../../../core/fs/path.ts";
import type { Output } from "../../console/output.ts";
import { descriptionOf } from "../../explain/description.ts";
import {
  blocksPerCell,
  type Cell,
  commonestUse,
  DiskMap,
  type Part,
  type Use,
} from "../../explain/map.ts";

interface Sign {
  letter: string;
  colour?: string;
  /** The course's disk has no such blocks, and the legend has it only if the disk does. */
  isExtra?: boolean;
}

export const USES: Record<Use, Sign> = {
  "superblock": { letter: "S", colour: "1;31" },
  "group descriptors": { letter: "G", colour: "31" },
  "block bitmap": { letter: "B", colour: "1;35" },
  "inode bitmap": { letter: "I", colour: "35" },
  "inode table": { letter: "T", colour: "33" },
  "directory": { letter: "d", colour: "1;34" },
  "file data": { letter: "f", colour: "32" },
  "pointers": { letter: "p", colour: "1;36" },
  "extent tree": { letter: "e", colour: "1;36", isExtra: true },
  "unwritten": { letter: "w", colour: "2;32", isExtra: true },
  "hash index": { letter: "h", colour: "34", isExtra: true },
  "attributes": { letter: "x", colour: "36", isExtra: true },
  "journal": { letter: "J", colour: "1;33", isExtra: true },
  "reserved inodes": { letter: "R", colour: "2;33", isExtra: true },
  "room to grow": { letter: "g", colour: "2;31", isExtra: true },
  "other": { letter: "o" },
  "free": { letter: ".", colour: "2" },
  "uninitialised": { letter: "_", colour: "2", isExtra: true },
};
const FILES: Use[] = ["directory", "file data", "pointers", "extent tree", "unwritten"];
const MOSTLY_FREE: Sign = { letter: ":", colour: "32" };

/** Where a cell has several, the first wins. */
const PARTS: Record<Part, Sign> = {
  data: { letter: "#", colour: "1;7" },
  pointers: { letter: "@", colour: "1;7;36" },
  inode: { letter: "*", colour: "1;7;33" },
};

/** The widest that an entry of the legend is, beside its count. */
const LEGEND_TEXT = "G group descriptors ()  ".length;

export function* drawMap(output: Output, mount: Mount, path: string | undefined): Steps {
  const { blockCount, blockSize, size } = mount.volume.geometry;
  const inode = path === undefined ? undefined : resolve(mount, path, "keep");
  const { digits, perRow, perCell } = scaleFor(output, mount.volume);
  const map = new DiskMap(mount.volume, perCell);
  yield* map.survey();
  if (inode) map.mark(inode);

  const title = [`${formatSize(size)},`, `${blockCount} blocks of ${formatSize(blockSize)},`];
  printWrapped(output, [...title, `${counted(perCell, "block")} to a cell`], " ");
  for (let first = 0; first < map.cells.length; first += perRow) {
    const signs = map.cells.slice(first, first + perRow).map(signOf);
    output.line(`${String(first * perCell).padStart(digits)} ${painted(output, signs)}`);
  }
  printWrapped(output, legend(output, map), "  ");
  if (path !== undefined) {
    const parts = Object.entries(PARTS).map(([part, sign]) => `${painted(output, [sign])} ${part}`);
    printWrapped(output, [`${output.name(path)}:`, ...parts], "  ");
  }
}

/** How the map fits the terminal. Each row starts with a block's number, of `digits` places. */
function scaleFor(
  output: Output,
  volume: Volume,
): { digits: number; perRow: number; perCell: number } {
  const digits = `${volume.geometry.blockCount}`.length;
  const { columns, rows } = output.size;
  // Powers of two keep the numbers round, and the groups under one another.
  const perRow = 2 ** Math.floor(Math.log2(Math.max(1, columns - digits - 1)));
  const signs = Object.values(USES).filter((sign) =>
    !sign.isExtra || descriptionOf(volume).hasExtraUses
  );
  const signsPerRow = Math.max(1, Math.floor(columns / (LEGEND_TEXT + digits)));
  // The title, the marked file's line and the next prompt need a row each.
  const mapRows = Math.max(1, rows - Math.ceil(signs.length / signsPerRow) - 3);
  return { digits, perRow, perCell: blocksPerCell(volume, perRow * mapRows) };
}

/**
 * What most of its blocks hold. On a large disk that would hide small files, so they get a sign.
 */
function signOf(cell: Cell): Sign {
  const part = (Object.keys(PARTS) as Part[]).find((part) => cell.parts.has(part));
  if (part) return PARTS[part];
  const commonest = commonestUse(cell);
  const isFree = commonest === "free" || commonest === "uninitialised";
  return isFree && FILES.some((use) => cell.uses.has(use)) ? MOSTLY_FREE : USES[commonest];
}

function legend(output: Output, { totals, cells }: DiskMap): string[] {
  const uses = (Object.keys(USES) as Use[]).filter((use) => !USES[use].isExtra || totals.get(use));
  const entries = uses.map((use) =>
    `${painted(output, [USES[use]])} ${use} (${Math.max(0, totals.get(use) ?? 0)})`
  );
  const hasMostlyFree = cells.some((cell) => signOf(cell) === MOSTLY_FREE);
  return hasMostlyFree ? [...entries, `${painted(output, [MOSTLY_FREE])} mostly free`] : entries;
}

function painted(output: Output, signs: Sign[]): string {
  return signs.map(({ letter, colour }) => output.paint(letter, colour)).join("");
}

function printWrapped(output: Output, items: string[], gap: string): void {
  const width = (text: string) => text.replace(/\x1b\[[\d;]*m/g, "").length;
  const lines = [items[0]];
  for (const item of items.slice(1)) {
    if (width(lines.at(-1) + gap + item) > output.size.columns) lines.push(item);
    else lines[lines.length - 1] += gap + item;
  }
  for (const line of lines) output.line(line);
}
