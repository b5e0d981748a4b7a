/** The chosen block or inode, decoded as `ufs inspect` does it. */

import type { JSX } from "preact";
import { useEffect, useMemo, useRef } from "preact/hooks";
import type { Volume } from "../../../core/ext2/volume.ts";
import { printBlock } from "../../cli/views/block.ts";
import { printNumberedInode } from "../../cli/views/inode.ts";
import { textOf } from "../look.ts";
import { type Choosing, shown } from "./choice.ts";

export function DetailsView(
  { volume, choice, choose }: { volume: Volume } & Choosing,
): JSX.Element | null {
  const { block, inode } = choice, section = useRef<HTMLElement>(null);
  const text = useMemo(() => {
    if (block !== undefined) return textOf((output) => printBlock(output, volume, block));
    return inode === undefined ? "" : textOf((output) => printNumberedInode(output, volume, inode));
  }, [volume, choice]);
  useEffect(() => section.current?.scrollIntoView({ block: "nearest" }), [block, inode]);
  if (text === "") return null;
  const [title, ...lines] = shown(text).split("\n");
  return (
    <section id="details" aria-label="Details" ref={section}>
      <h2>
        {title}
        <span>
          {block !== undefined &&
            [-1, 1].map((step) => (
              <button
                type="button"
                key={step}
                disabled={block + step < 0 || block + step >= volume.geometry.blockCount}
                aria-label={`Block ${block + step}`}
                onClick={() => choose({ block: block + step })}
              >
                {step < 0 ? "‹" : "›"}
              </button>
            ))}
          <button type="button" onClick={() => choose({})}>Close</button>
        </span>
      </h2>
      <pre tabIndex={0}>{lines.join("\n").trimEnd()}</pre>
    </section>
  );
}
