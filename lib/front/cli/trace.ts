/** `--trace`: a line on standard error for each block that is read or written. */

import type { DiskEvent } from "../../core/disk/listener.ts";
import { printable } from "../../images/host/quoting.ts";
import type { Runner } from "../console/runner.ts";
import { BlockNames } from "../explain/block_names.ts";
import { blocksIn } from "../explain/runs.ts";

const VERBS = new Map([["load", "read "], ["store", "write"], ["save", "save "]]);

/** Traces until the result is disposed of. */
export function trace({ session, output }: Runner, words: string[]): Disposable {
  const { options, listeners, mounted } = session;
  const names = new BlockNames(words);
  const { onVolume } = options;
  if (mounted) names.sawVolume(mounted.volume);
  // The trace learns whose blocks they are from the lookups, so those must not come from a cache.
  mounted?.volume.forget();
  options.onVolume = (volume) => names.sawVolume(volume);
  // A line's trace takes the place of the whole shell's, or each block would be listed twice.
  const others = listeners.splice(0, Infinity, (event) => {
    names.hear(event);
    if (VERBS.has(event.what)) output.streams.error(linesFor(event, names));
  });
  return {
    [Symbol.dispose](): void {
      listeners.splice(0, Infinity, ...others);
      options.onVolume = onVolume;
    },
  };
}

function linesFor(event: DiskEvent, names: BlockNames): string {
  const where = event.what === "save" ? " (old contents, to the journal)" : "";
  return blocksIn(event).map((block) => {
    const name = printable(names.describe(block));
    return `${VERBS.get(event.what)} block ${`${block}:`.padEnd(6)} ${name}${where}\n`;
  }).join("");
}
