/** The disk as a grid of blocks. */

import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { ifPossible } from "../../../core/base/error.ts";
import { formatSize } from "../../../core/base/size.ts";
import { finish } from "../../../core/base/steps.ts";
import { type Run, runText } from "../../../core/disk/block_set.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { USES } from "../../cli/views/map.ts";
import { commonestUse, DiskMap, type Use } from "../../explain/map.ts";
import type { Choosing } from "./choice.ts";

/** A larger disk gets several blocks to a square. */
const MOST_SQUARES = 1024;

/** On a disk of more squares than this, a long run of squares that are all alike is drawn as one. */
const ALL_SHOWN = 128;
const SHORTEST_FOLD = 14;

interface Tile extends Run {
  use: Use;
  mark: "" | "read" | "changed";
  isChosen: boolean;
}

interface Props extends Choosing {
  volume: Volume;
  read: number[];
  changed: number[];
  /** What the legend calls the two marks. */
  marks?: [read: string, changed: string];
}

function tilesOf({ volume, read, changed, choice }: Props): Tile[] {
  const { blockCount, inodeCount } = volume.geometry;
  const perSquare = 2 ** Math.max(0, Math.ceil(Math.log2(blockCount / MOST_SQUARES)));
  const map = new DiskMap(volume, perSquare),
    squareOf = (block: number) => Math.floor(block / perSquare);
  finish(map.survey());
  if (choice.inode && choice.inode <= inodeCount) {
    ifPossible(() => map.mark(volume.inode(choice.inode!)));
  }
  const [wasRead, wasChanged] = [read, changed].map((blocks) => new Set(blocks.map(squareOf)));
  const runs: Tile[][] = [];
  for (const [i, cell] of map.cells.entries()) {
    const tile: Tile = {
      start: i * perSquare,
      count: Math.min(perSquare, blockCount - i * perSquare),
      use: commonestUse(cell),
      mark: wasChanged.has(i) ? "changed" : wasRead.has(i) ? "read" : "",
      isChosen: cell.parts.size > 0 || i === squareOf(choice.block ?? -1),
    };
    const last = runs.at(-1)?.[0];
    const isAlike = last?.use === tile.use && last.mark === tile.mark &&
      last.isChosen === tile.isChosen;
    if (isAlike) runs.at(-1)!.push(tile);
    else runs.push([tile]);
  }
  return map.cells.length > ALL_SHOWN ? runs.flatMap(folded) : runs.flat();
}

function folded(run: Tile[]): Tile[] {
  if (run.length < SHORTEST_FOLD) return run;
  const last = run.at(-1)!, { start } = run[3];
  return [...run.slice(0, 3), { ...run[3], count: last.start - start }, last];
}

/** The grid is one stop for the Tab key, and the arrow keys move within it. */
function moveFocus(event: KeyboardEvent): void {
  const tile = event.target as HTMLElement,
    all = [...tile.parentElement!.children] as HTMLElement[];
  const inColumn = all.filter(({ offsetLeft, offsetWidth }) =>
    offsetLeft <= tile.offsetLeft && tile.offsetLeft < offsetLeft + offsetWidth
  );
  const neighbours: Record<string, HTMLElement | undefined> = {
    ArrowLeft: all[all.indexOf(tile) - 1],
    ArrowRight: all[all.indexOf(tile) + 1],
    ArrowUp: inColumn[inColumn.indexOf(tile) - 1],
    ArrowDown: inColumn[inColumn.indexOf(tile) + 1],
  };
  if (event.key in neighbours) event.preventDefault();
  neighbours[event.key]?.focus();
}

export function DiskView(props: Props): JSX.Element {
  const { volume, read, changed, choice, choose, marks = ["read", "changed"] } = props;
  const tiles = useMemo(() => ifPossible(() => tilesOf(props)) ?? [], [
    volume,
    read,
    changed,
    choice,
  ]);
  const { blockCount, blockSize } = volume.geometry, perSquare = tiles[0]?.count ?? 1;
  const classOf = (use: Use) => `tile use-${use.replaceAll(" ", "-")}`;
  return (
    <section id="disk" aria-label="Disk">
      <h2>
        Disk{" "}
        <small>
          {blockCount} blocks of {formatSize(blockSize)}
          {perSquare > 1 && `, ${perSquare} to a square`}
        </small>
      </h2>
      {tiles.length === 0 && (
        <p>
          The disk is too damaged to draw. Try <code>fsck</code>.
        </p>
      )}
      <div class={blockCount > ALL_SHOWN ? "grid dense" : "grid"} onKeyDown={moveFocus}>
        {tiles.map((tile, i) => {
          const label = `Block ${runText(tile)}: ${tile.use}${
            tile.mark && `, ${marks[+(tile.mark === "changed")]}`
          }`;
          const isFolded = tile.count > perSquare;
          return (
            <button
              type="button"
              key={tile.start}
              class={`${classOf(tile.use)} ${tile.mark}${isFolded ? " folded" : ""}`}
              data-block={tile.start}
              title={label}
              aria-label={label}
              aria-pressed={tile.isChosen}
              tabIndex={i === 0 ? 0 : -1}
              onClick={() => choose({ block: tile.start })}
            >
              <small>{isFolded ? runText(tile) : tile.start}</small>
              {USES[tile.use].letter}
            </button>
          );
        })}
      </div>
      <p class="legend">
        {(Object.keys(USES) as Use[]).filter((use) => tiles.some((tile) => tile.use === use)).map((
          use,
        ) => (
          <span key={use}>
            <i class={classOf(use)}>{USES[use].letter}</i>
            {use}
          </span>
        ))}
        <span>
          <i class="tile read" />
          {marks[0]}
        </span>
        <span>
          <i class="tile changed" />
          {marks[1]}
        </span>
      </p>
    </section>
  );
}
