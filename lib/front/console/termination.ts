/**
 * SIGTERM and SIGHUP. They usually just kill us, since the journal covers the image. But it does not
 * cover a temporary file on the host, so work that makes one must get to remove it first.
 */

import { type Signal, terminatingSignals } from "../../images/host/signals.ts";
import { delay, dieOf, interrupt, interruptible, listen } from "./interrupt.ts";

/** A signal reaches us by way of another thread of Deno's. */
const SIGNAL_DELAY_MS = 5;
/** Work this short is not worth that wait. If a signal came, it still ends well and whole. */
const SHORT_WORK_MS = 50;

/** Once `work` has called `catchSignals`, a signal first ends it as an error would, and then kills. */
export async function withCleanUp(
  work: (catchSignals: () => void) => Promise<void>,
): Promise<void> {
  const listeners = new Map<Signal, () => void>();
  let catchingSince: number | undefined;
  let caught: Signal | undefined;

  function catchSignals(): void {
    if (catchingSince) return;
    catchingSince = Date.now();
    listen();
    for (const signal of terminatingSignals()) {
      const listener = (): void => {
        caught = signal;
        interrupt();
      };
      Deno.addSignalListener(signal, listener);
      listeners.set(signal, listener);
    }
  }

  try {
    await work(catchSignals);
    if (catchingSince && Date.now() - catchingSince > SHORT_WORK_MS) await waitForLateSignal();
  } finally {
    for (const [signal, listener] of listeners) Deno.removeSignalListener(signal, listener);
    if (caught) dieOf(caught);
  }
}

/** Hears of a signal that came after the work's last pause. */
async function waitForLateSignal(): Promise<void> {
  // The first timer may be due before the event loop has looked for signals at all.
  await interruptible(delay(0));
  await interruptible(delay(SIGNAL_DELAY_MS));
}
