/** The signals that end this process. */

import { sleep } from "./event_loop.ts";
import { SYSTEM } from "./system.ts";

export type Signal = "SIGINT" | "SIGTERM" | "SIGHUP" | "SIGBREAK";

/** Read once, since listening for a signal changes it. */
let statusAtStart: string | undefined;

/** Whether we were started with SIGHUP ignored, as by nohup. Only Linux tells. */
export function ignoresHangUp(): boolean {
  try {
    statusAtStart ??= Deno.readTextFileSync("/proc/self/status");
  } catch {
    return false;
  }
  // SIGHUP is signal 1, so it has the mask's lowest bit, which makes the last digit odd.
  return /^SigIgn:.*[13579bdf]$/m.test(statusAtStart);
}

/** The signals that ask a program to end, other than Ctrl-C. */
export function terminatingSignals(): Signal[] {
  if (!SYSTEM.hasSignals) return ["SIGBREAK"];
  return ignoresHangUp() ? ["SIGTERM"] : ["SIGTERM", "SIGHUP"];
}

/** Ends this process by the signal. Where there is no such ending, it returns. */
export function raise(signal: Signal): void {
  if (!SYSTEM.hasSignals) return;
  Deno.kill(Deno.pid, signal);
  // Another thread of Deno's acts on it, and we must not exit first.
  sleep(1000);
}
