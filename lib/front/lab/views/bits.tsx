/** A stretch of a bitmap, with the bits that a line flipped. */

import type { JSX } from "preact";
import type { BitmapChange } from "../../explain/changed_bits.ts";
import { runsText } from "../../explain/runs.ts";
import { Drawing } from "./drawing.tsx";

const MOST_RUNS = 2;
const NAMES = { block: "Block bitmap", inode: "Inode bitmap" };

export function BitsView({ kind, allocated, freed, bits }: BitmapChange): JSX.Element {
  const flips = Object.entries({ "0→1": allocated, "1→0": freed })
    .filter(([, runs]) => runs.length > 0)
    .map(([flip, runs]) => `${runsText(runs, MOST_RUNS)}: ${flip}`);
  const bytes = Map.groupBy(bits, (_, i) => Math.floor(i / 8));
  return (
    <Drawing class={`bits of-${kind}s`} name={NAMES[kind]} note={flips.join("; ")}>
      {[...bytes.values()].map((byte) => (
        <span key={byte[0].number} class="byte" aria-hidden="true">
          <small>{byte[0].number}</small>
          {byte.map(({ number, isSet, isChanged }) => (
            <i key={number} class={isChanged ? "flipped" : ""} title={`${kind} ${number}`}>
              {isSet ? 1 : 0}
            </i>
          ))}
        </span>
      ))}
    </Drawing>
  );
}
