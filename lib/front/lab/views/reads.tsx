/** What a line read to find its way, numbered in order. The disk's tiles carry the same numbers. */

import type { JSX } from "preact";
import { printable } from "../../../images/host/quoting.ts";
import type { Read } from "../../explain/reads.ts";
import { runWithNoun } from "../../explain/runs.ts";
import { shortName } from "./directory.tsx";
import { Drawing } from "./drawing.tsx";

export const MOST_READS = 12;

/** What a read is called, and the class that gives it the colour of its tile. */
function kindOf({ what }: Read): { word: string; colour: string } {
  if (what === "inode") return { word: what, colour: "use-inode-table" };
  const word = what === "directory" ? "entries" : what === "file data" ? "data" : what;
  return { word, colour: `use-${what.replaceAll(" ", "-")}` };
}

export function ReadsView({ reads }: { reads: Read[] }): JSX.Element | null {
  if (reads.length === 0) return null;
  return (
    <Drawing class="reads" name="Reads" note="in order">
      <ol>
        {reads.slice(0, MOST_READS).map((read, i) => (
          <li key={i} class={kindOf(read).colour}>
            <b class="order">{i + 1}</b>
            <span>
              {textOf(read)} <small>{runWithNoun("block", read)}</small>
            </span>
          </li>
        ))}
        {reads.length > MOST_READS && <li>and more</li>}
      </ol>
    </Drawing>
  );
}

function textOf(read: Read): string {
  const { what, inode, found } = read;
  if (found) return `${printable(shortName(found.name))} → ${found.inode}`;
  return what === "inode" ? `inode ${inode}` : kindOf(read).word;
}
