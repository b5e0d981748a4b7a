/** `--trace`: a line on standard error for each block that is read or written. */

import { printable } from "../../core/base/text.ts";
import type { Session } from "../../images/session/session.ts";
import { toStandardError } from "../console/output.ts";
import { BlockNames } from "../explain/block_names.ts";

const VERBS = { read: "read ", write: "write", save: "save " };

/** Traces until the result is disposed of. */
export function trace({ options, mounted }: Session): Disposable {
  const names = new BlockNames(), { observer, onTraffic } = options;
  if (mounted) names.sawVolume(mounted.volume);
  // It has to find its directories again for us to hear which blocks they are.
  mounted?.volume.forget();
  options.observer = names;
  options.onTraffic = (traffic, start, count) => {
    const where = traffic === "save" ? " (old contents, to the journal)" : "";
    let lines = "";
    for (let block = start; block < start + count; block++) {
      const what = printable(names.describe(block));
      lines += `${VERBS[traffic]} block ${`${block}:`.padEnd(6)} ${what}${where}\n`;
    }
    toStandardError(lines);
  };
  return { [Symbol.dispose]: () => Object.assign(options, { observer, onTraffic }) };
}
