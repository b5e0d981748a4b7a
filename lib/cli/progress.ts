/** A progress bar on standard error, for work that turns out to be long. */

import type { Meter } from "../base/steps.ts";
import { runSteps } from "../shell/interrupt.ts";
import type { Runner } from "../shell/runner.ts";

const SHOW_AFTER_MS = 250;
const WIDEST_BAR = 40;
/** The columns that the rest of the bar's line needs. */
const TEXT_WIDTH = 16;

/** The library comes without types. Its bars here run from 0 to 1. */
interface Bar {
  start(total: number, done: number): void;
  update(done: number): void;
  stop(): void;
}

export async function withProgress<T>(
  runner: Runner,
  meter: Meter,
  work: () => Promise<T>,
): Promise<T> {
  const { options } = runner.session, { warn, onTraffic: isTracing } = options, start = Date.now();
  if (isTracing || !Deno.stderr.isTerminal() || Deno.env.get("TERM") === "dumb") {
    return await work();
  }
  let bar: Bar | undefined;
  const hide = (): void => {
    bar?.stop();
    bar = undefined;
  };
  options.warn = (text) => {
    hide();
    warn?.(text);
  };
  runner.onPause = async () => {
    if (Date.now() - start < SHOW_AFTER_MS) return;
    bar ??= await showBar(runner.output.size.columns);
    if (meter.total === 0 && meter.measure) await runSteps(meter.measure());
    bar.update(meter.total === 0 ? 0 : meter.done / meter.total);
  };
  try {
    return await work();
  } finally {
    hide();
    options.warn = warn;
    runner.onPause = undefined;
  }
}

async function showBar(columns: number): Promise<Bar> {
  const { default: library } = await import("cli-progress");
  const bar: Bar = new library.SingleBar({
    format: "[{bar}] {percentage}%  {duration_formatted}",
    barsize: Math.max(1, Math.min(WIDEST_BAR, columns - TEXT_WIDTH)),
    clearOnComplete: true,
    // Otherwise it turns off the terminal's wrapping, which a kill would leave off.
    linewrap: true,
  });
  bar.start(1, 0);
  return bar;
}
