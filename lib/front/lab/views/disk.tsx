/** The disk as a grid of blocks. */

import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { formatSize } from "../../../core/base/size.ts";
import { runText } from "../../../core/disk/block_set.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { USES } from "../../cli/views/map.ts";
import type { Use } from "../../explain/map.ts";
import { ALL_SHOWN, blocksPerTile, tilesOf } from "../tiles.ts";
import type { Choosing } from "./choice.ts";

interface Props extends Choosing {
  title?: string;
  volume: Volume;
  read: number[];
  changed: number[];
  /** What the legend calls the two marks. */
  marks?: [read: string, changed: string];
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

export function DiskView(props: Props): JSX.Element {
  const { title = "Disk", volume, read, changed, choice, choose, marks = ["read", "changed"] } =
    props;
  const tiles = useMemo(() => tilesOf(volume, props), [volume, read, changed, choice]);
  const { blockCount, blockSize } = volume.geometry;
  const perTile = blocksPerTile(volume);
  const classOf = (use: Use) => `tile use-${use.replaceAll(" ", "-")}`;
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
        {tiles.map((tile, i) => {
          const label = `Block ${runText(tile)}: ${tile.use}${
            tile.mark && `, ${marks[+(tile.mark === "changed")]}`
          }`;
          const isFolded = tile.count > perTile;
          const number = isFolded ? runText(tile) : tile.start;
          const { letter } = USES[tile.use];
          return (
            <button
              type="button"
              key={tile.start}
              class={`${classOf(tile.use)} ${tile.mark}${isFolded ? " folded" : ""}`}
              data-block={tile.start}
              title={label}
              // One who speaks to the computer says what the tile shows, so its name starts with that.
              aria-label={`${number} ${letter} (${label})`}
              aria-pressed={tile.isChosen}
              tabIndex={i === 0 ? 0 : -1}
              onClick={() => choose({ block: tile.start })}
            >
              <small>{number}</small> {letter}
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
