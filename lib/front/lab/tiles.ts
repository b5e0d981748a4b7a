/** Cuts a disk into the tiles that the page draws. */

import { ifPossible } from "../../core/base/error.ts";
import { finish } from "../../core/base/steps.ts";
import type { Run } from "../../core/disk/block_set.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { commonestUse, DiskMap, type Use } from "../explain/map.ts";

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
export function blocksPerTile({ geometry }: Volume): number {
  return 2 ** Math.max(0, Math.ceil(Math.log2(geometry.blockCount / USUAL_TILES)));
}

export function tilesOf(volume: Volume, marks: Marks): Tile[] {
  const tiles = joined(blocksOf(volume, marks), blocksPerTile(volume));
  return volume.geometry.blockCount > ALL_SHOWN ? rowsOf(tiles).flatMap(folded) : tiles;
}

/** A tile for each block. */
function blocksOf(volume: Volume, { read, changed, choice }: Marks): Tile[] {
  const map = new DiskMap(volume, 1);
  finish(map.surveyDespiteDamage());
  const { inode } = choice;
  if (inode && inode <= volume.geometry.inodeCount) ifPossible(() => map.mark(volume.inode(inode)));
  const wasRead = new Set(read);
  const wasChanged = new Set(changed);
  return map.cells.map((cell, start) => ({
    start,
    count: 1,
    use: commonestUse(cell),
    mark: wasChanged.has(start) ? "changed" : wasRead.has(start) ? "read" : "",
    isChosen: cell.parts.size > 0 || start === choice.block,
  }));
}

/** Only blocks of one kind share a tile, or a bitmap would vanish among its neighbours. */
function joined(blocks: Tile[], perTile: number): Tile[] {
  const tiles: Tile[] = [];
  for (const block of blocks) {
    const last = tiles.at(-1);
    if (last && block.start % perTile !== 0 && isAlike(last, block)) {
      last.count++;
      last.isChosen ||= block.isChosen;
    } else {
      tiles.push(block);
    }
  }
  return tiles;
}

function isAlike(a: Tile, b: Tile): boolean {
  return a.use === b.use && a.mark === b.mark;
}

/** Neighbours that look the same. */
function rowsOf(tiles: Tile[]): Tile[][] {
  const rows: Tile[][] = [];
  for (const tile of tiles) {
    const row = rows.at(-1);
    if (row && isAlike(row[0], tile) && row[0].isChosen === tile.isChosen) row.push(tile);
    else rows.push([tile]);
  }
  return rows;
}

function folded(row: Tile[]): Tile[] {
  if (row.length < SHORTEST_FOLD) return row;
  const last = row.at(-1)!;
  const middle = { ...row[3], count: last.start - row[3].start };
  return [...row.slice(0, 3), middle, last];
}
