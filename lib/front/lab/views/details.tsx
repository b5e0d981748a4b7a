/** The chosen block or inode, decoded as `ufs inspect` does it. */

import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { ifPossible } from "../../../core/base/error.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { printBlock } from "../../cli/views/block.ts";
import { printNumberedInode } from "../../cli/views/inode.ts";
import { layoutOf } from "../../explain/directory_layout.ts";
import { textOf } from "../look.ts";
import { StepButton } from "./button.tsx";
import { type Choosing, shown } from "./choice.ts";
import { Bars } from "./directory.tsx";

export function DetailsView(
  { label = "Details", volume, choice, choose }: { label?: string; volume: Volume } & Choosing,
): JSX.Element | null {
  const { block, inode } = choice;
  const section = useRef<HTMLElement>(null);
  const text = useMemo(() => {
    if (block !== undefined) return textOf((output) => printBlock(output, volume, block));
    return inode === undefined ? "" : textOf((output) => printNumberedInode(output, volume, inode));
  }, [volume, choice]);
  const opener = useRef<HTMLElement | null>(null);
  useLayoutEffect(() => {
    const focused = document.activeElement as HTMLElement | null;
    if (focused?.matches("[aria-pressed]")) opener.current = focused;
    section.current?.scrollIntoView({ block: "nearest" });
  }, [block, inode]);

  /** The focus goes back to what was chosen or, if that is gone, to its view. */
  function close(): void {
    const nearby = section.current!.parentElement!.querySelector<HTMLElement>("[aria-pressed]");
    (opener.current?.isConnected ? opener.current : nearby)?.focus();
    choose({});
  }

  if (text === "") return null;
  const [title, ...lines] = shown(text).split("\n");
  return (
    <section class="details" aria-label={label} ref={section}>
      <h2>
        {title}
        <span>
          {block !== undefined && <Neighbours block={block} volume={volume} choose={choose} />}
          <button type="button" onClick={close}>Close</button>
        </span>
      </h2>
      <ChosenBars volume={volume} choice={choice} />
      <pre tabIndex={0}>{lines.join("\n").trimEnd()}</pre>
    </section>
  );
}

/** The bars of a chosen directory, or the bar of a chosen block of one. */
function ChosenBars(
  { volume, choice: { inode, block } }: { volume: Volume } & Pick<Choosing, "choice">,
): JSX.Element | null {
  const owner = inode === undefined ? undefined : ifPossible(() => volume.liveInode(inode));
  const layouts = owner?.isDirectory && ifPossible(() => layoutOf(owner));
  if (!layouts) return null;
  const chosen = layouts.filter((layout) => block === undefined || layout.block === block);
  return <Bars title="" layouts={chosen} freed={[]} />;
}

/** The buttons for the block before and the block after. */
function Neighbours(
  { block, volume, choose }: { block: number; volume: Volume } & Pick<Choosing, "choose">,
): JSX.Element {
  return (
    <>
      {[block - 1, block + 1].map((neighbour, i) => (
        <StepButton
          key={i}
          isAtEnd={neighbour < 0 || neighbour >= volume.geometry.blockCount}
          aria-label={`Block ${neighbour}`}
          onClick={() => choose({ block: neighbour })}
        >
          {neighbour < block ? "‹" : "›"}
        </StepButton>
      ))}
    </>
  );
}
