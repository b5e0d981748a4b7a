/** Cuts a disk into the tiles that the page draws. */

import { ifPossible } from "../../core/base/error.ts";
import { finish } from "../../core/base/steps.ts";
import type { Run } from "../../core/disk/block_set.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { blocksPerCell, commonestUse, DiskMap, type Use } from "../explain/map.ts";
import { stretchesOf } from "../explain/runs.ts";

/** A larger disk gets several blocks to a tile. */
const USUAL_TILES = 1024;

/** On a disk of more blocks than this, a long row of tiles that are all alike is drawn as one. */
export const ALL_SHOWN = 128;
const SHORTEST_FOLD = 14;

export interface Tile extends Run {
  use: Use;
  mark: "" | "read" | "changed";
  isChosen: boolean;
}

export interface Marks {
  read: number[];
  changed: number[];
  choice: { inode?: number; block?: number };
}

/** The most that a tile stands for, unless it is a folded row. */
export function blocksPerTile(volume: Volume): number {
  return blocksPerCell(volume, USUAL_TILES);
}

export function tilesOf(volume: Volume, marks: Marks): Tile[] {
  const tiles = joined(blocksOf(volume, marks), blocksPerTile(volume));
  if (volume.geometry.blockCount <= ALL_SHOWN) return tiles;
  return stretchesOf(tiles, (a, b) => isAlike(a, b) && a.isChosen === b.isChosen).flatMap(folded);
}

/** A tile for each block. */
function blocksOf(volume: Volume, { read, changed, choice }: Marks): Tile[] {
  const map = new DiskMap(volume, 1);
  finish(map.surveyDespiteDamage());
  const { inode } = choice;
  if (inode && inode <= volume.geometry.inodeCount) ifPossible(() => map.mark(volume.inode(inode)));
  // A block that was both read and changed counts as changed.
  const marks = new Map<number, Tile["mark"]>([
    ...read.map((block) => [block, "read"] as const),
    ...changed.map((block) => [block, "changed"] as const),
  ]);
  return map.cells.map((cell, start) => ({
    start,
    count: 1,
    use: commonestUse(cell),
    mark: marks.get(start) ?? "",
    isChosen: cell.parts.size > 0 || start === choice.block,
  }));
}

/** Only blocks of one kind share a tile, or a bitmap would vanish among its neighbours. */
function joined(blocks: Tile[], perTile: number): Tile[] {
  const stretches = stretchesOf(blocks, (a, b) => b.start % perTile !== 0 && isAlike(a, b));
  return stretches.map((alike) => ({
    ...alike[0],
    count: alike.length,
    isChosen: alike.some((block) => block.isChosen),
  }));
}

function isAlike(a: Tile, b: Tile): boolean {
  return a.use === b.use && a.mark === b.mark;
}

/** Keeps the first three tiles of a long row and the last, with one for all between. */
function folded(row: Tile[]): Tile[] {
  if (row.length < SHORTEST_FOLD) return row;
  const last = row.at(-1)!;
  const middle = { ...row[3], count: last.start - row[3].start };
  return [...row.slice(0, 3), middle, last];
}
