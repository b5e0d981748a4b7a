/** Sentences from the real code: a trace's changes, or fsck's findings. */

import type { JSX } from "preact";
import type { Snapshot } from "../machine.ts";
import { abridged } from "./choice.ts";

const MOST_LINES = 12;

export function Lines({ lines }: { lines: string[] }): JSX.Element {
  return (
    <ul class="lines">
      {lines.slice(0, MOST_LINES).map((line, i) => (
        <li key={i}>{abridged(line).replaceAll(" -> ", " → ")}</li>
      ))}
      {lines.length > MOST_LINES && <li>and {lines.length - MOST_LINES} more</li>}
    </ul>
  );
}

export function ChangesView(
  { snapshot: { number, line, trace, before, disk } }: { snapshot: Snapshot },
): JSX.Element | null {
  if (number === 0) return null;
  const isUnchanged = trace ? trace.changed.length === 0 : disk.equals(before);
  const fallback = trace
    ? "Only times, or the bytes inside a file."
    : "The disk, but this line was not traced. mkfs, fsck, resize and trim work on it as a whole.";
  return (
    <section id="changes" aria-label="Changes">
      <h2>
        What <code>{abridged(line)}</code> changed
      </h2>
      {trace?.changes.length
        ? <Lines lines={trace.changes} />
        : <p>{isUnchanged ? "Nothing on the disk." : fallback}</p>}
    </section>
  );
}
