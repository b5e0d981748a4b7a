/** The disk as a grid of blocks. */

import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { formatSize } from "../../../core/base/size.ts";
import { type Run, runText } from "../../../core/disk/block_set.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { USES } from "../../cli/views/map.ts";
import type { Use } from "../../explain/map.ts";
import { isInRun } from "../../explain/runs.ts";
import { ALL_SHOWN, blocksPerTile, type Tile, tilesOf } from "../tiles.ts";
import type { Choosing } from "./choice.ts";

type MarkNames = { read: string; changed: string };

interface Props extends Choosing {
  title?: string;
  volume: Volume;
  read: number[];
  changed: number[];
  /** The reads that are numbered, from 1. */
  order?: Run[];
  /** What the legend calls the two marks. */
  marks?: MarkNames;
}

/** The grid is one stop for the Tab key, and the arrow keys move within it. */
function moveFocus(event: KeyboardEvent): void {
  const tile = event.target as HTMLElement;
  const all = [...tile.parentElement!.children] as HTMLElement[];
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

export function DiskView(
  {
    title = "Disk",
    volume,
    read,
    changed,
    order = [],
    choice,
    choose,
    marks = { read: "read", changed: "changed" },
  }: Props,
): JSX.Element {
  const tiles = useMemo(() => tilesOf(volume, { read, changed, choice }), [
    volume,
    read,
    changed,
    choice,
  ]);
  const { blockCount, blockSize } = volume.geometry;
  const perTile = blocksPerTile(volume);
  return (
    <section id="disk" aria-label="Disk">
      <h2>
        {title}{" "}
        <small>
          {blockCount} blocks of {formatSize(blockSize)}
          {perTile > 1 && `, up to ${perTile} to a tile`}
        </small>
      </h2>
      <div class={blockCount > ALL_SHOWN ? "grid dense" : "grid"} onKeyDown={moveFocus}>
        {tiles.map((tile) => (
          <TileButton
            key={tile.start}
            tile={tile}
            isFolded={tile.count > perTile}
            turns={turnsOf(tile, order)}
            marks={marks}
            choose={choose}
          />
        ))}
      </div>
      <Legend tiles={tiles} marks={marks} />
    </section>
  );
}

/** The numbers of the reads that started in this tile. */
function turnsOf(tile: Tile, order: Run[]): number[] {
  return order.flatMap(({ start }, i) => isInRun(start, tile) ? i + 1 : []);
}

interface TileProps extends Pick<Choosing, "choose"> {
  tile: Tile;
  isFolded: boolean;
  turns: number[];
  marks: MarkNames;
}

function TileButton({ tile, isFolded, turns, marks, choose }: TileProps): JSX.Element {
  const label = `Block ${runText(tile)}: ${tile.use}${tile.mark && `, ${marks[tile.mark]}`}`;
  const number = isFolded ? runText(tile) : tile.start;
  const { letter } = USES[tile.use];
  return (
    <button
      type="button"
      class={`${classOf(tile.use)} ${tile.mark}${isFolded ? " folded" : ""}`}
      data-block={tile.start}
      data-order={turnsText(turns)}
      title={label}
      // Voice control finds a button by the text that it shows, so its name starts with that.
      aria-label={`${number} ${letter} (${label})`}
      aria-pressed={tile.isChosen}
      tabIndex={tile.start === 0 ? 0 : -1}
      onClick={() => choose({ block: tile.start })}
    >
      <small>{number}</small> {letter}
    </button>
  );
}

/** A tile has room for two numbers. */
function turnsText(turns: number[]): string | undefined {
  if (turns.length === 0) return undefined;
  return turns.length > 2 ? `${turns[0]},${turns[1]}…` : turns.join(",");
}

function Legend({ tiles, marks }: { tiles: Tile[]; marks: MarkNames }): JSX.Element {
  const uses = (Object.keys(USES) as Use[]).filter((use) => tiles.some((tile) => tile.use === use));
  return (
    <p class="legend">
      {uses.map((use) => (
        <span key={use}>
          <i class={classOf(use)}>{USES[use].letter}</i>
          {use}
        </span>
      ))}
      {Object.entries(marks).map(([mark, name]) => (
        <span key={mark}>
          <i class={`tile ${mark}`} />
          {name}
        </span>
      ))}
    </p>
  );
}

function classOf(use: Use): string {
  return `tile use-${use.replaceAll(" ", "-")}`;
}
