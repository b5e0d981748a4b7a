/**
 * A progress bar on standard error, for work that turns out to be long.
 *
 * It is drawn by hand. cli-progress is CommonJS, and with that in the bundle every command loads
 * `node:module`, which doubles the time of `ufs ls`.
 */

import type { Meter } from "../../core/base/steps.ts";
import { runSteps } from "./interrupt.ts";
import type { Runner } from "./runner.ts";

const SHOW_AFTER_MS = 250;
const WIDEST_BAR = 40;
/** The columns that the rest of the bar's line needs. */
const TEXT_WIDTH = 16;
const CLEAR_TO_END = "\x1b[K";

export async function withProgress<T>(
  runner: Runner,
  meter: Meter,
  work: () => Promise<T>,
): Promise<T> {
  const { options, listeners } = runner.session;
  const { warn } = options;
  const start = Date.now();
  const { streams } = runner.output;
  if (listeners.length > 0 || !streams.showsProgress()) return await work();
  let shown = "";
  const show = (line: string): void => {
    if (line !== shown) streams.error(`\r${line}${CLEAR_TO_END}`);
    shown = line;
  };
  options.warn = (text) => {
    show("");
    warn?.(text);
  };
  runner.onPause = async () => {
    const elapsedMs = Date.now() - start;
    if (elapsedMs < SHOW_AFTER_MS) return;
    show(`${bar(meter, streams.size().columns)}  ${Math.floor(elapsedMs / 1000)} s`);
    if (meter.total === 0 && meter.measure) await runSteps(meter.measure());
  };
  try {
    return await work();
  } finally {
    show("");
    options.warn = warn;
    runner.onPause = undefined;
  }
}

function bar({ done, total }: Meter, columns: number): string {
  const share = total === 0 ? 0 : Math.min(1, done / total);
  const width = Math.max(1, Math.min(WIDEST_BAR, columns - TEXT_WIDTH));
  const filled = "=".repeat(Math.floor(share * width));
  return `[${filled.padEnd(width, "-")}] ${Math.floor(share * 100)}%`;
}
