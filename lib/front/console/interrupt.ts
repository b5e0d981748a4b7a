/**
 * Ctrl-C. JavaScript hears a signal only while it waits, so long work pauses now and then to
 * listen. Short work does not listen at all: Ctrl-C kills it, and the journal covers that.
 */

import { FsError } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { turnEventLoop } from "../../images/host/event_loop.ts";
import { ignoresHangUp, raise, type Signal } from "../../images/host/signals.ts";
import { outcomes } from "./outcomes.ts";

const LISTEN_AFTER_STEPS = 4;
const PAUSE_EVERY_MS = 100;

let isListening = false;
let mayListen = true;
/** Ctrl-C was pressed, and no EINTR has been thrown for it yet. */
let isPending = false;
/** Ends the wait in `interruptible`. */
let wake: (() => void) | undefined;

/** Makes long work stop at its next pause. */
export function interrupt(): void {
  isPending = true;
  wake?.();
}

export function listen(): void {
  if (!mayListen || isListening) return;
  // Deno's first listener takes over SIGHUP too, and would die of it even under nohup.
  if (ignoresHangUp()) Deno.addSignalListener("SIGHUP", () => {});
  Deno.addSignalListener("SIGINT", interrupt);
  isListening = true;
}

/** Once nothing is left to undo, Ctrl-C may kill us. That works even in a write that blocks. */
export function stopListening(): void {
  if (isListening) Deno.removeSignalListener("SIGINT", interrupt);
  isListening = false;
  mayListen = false;
}

/** Waits for a promise, or throws EINTR at Ctrl-C. */
export async function interruptible<T>(promise: Promise<T>): Promise<T> {
  listen();
  if (!isPending) {
    await new Promise<unknown>((resume) => {
      wake = () => resume(undefined);
      promise.then(resume, resume);
    });
  }
  if (!isPending) return promise;
  isPending = false;
  outcomes.delete("undone");
  throw new FsError("EINTR");
}

/** Throws EINTR if Ctrl-C was pressed since the last look. */
export function checkForInterrupt(): Promise<void> {
  return interruptible(turnEventLoop());
}

/** Whether we now handle Ctrl-C. If not, it kills the process. */
export function hearsInterrupts(): boolean {
  return isListening;
}

/** Runs long work. Ctrl-C shows up inside it as an error, which undoes it like any other. */
export async function runSteps<T>(steps: Steps<T>, onPause?: () => Promise<void>): Promise<T> {
  let step = steps.next();
  let pausedAt = Date.now();
  for (let count = 1; !step.done; count++) {
    if (step.value instanceof Promise) await step.value;
    if (count === LISTEN_AFTER_STEPS) listen();
    if (Date.now() - pausedAt >= PAUSE_EVERY_MS) {
      try {
        await onPause?.();
        await checkForInterrupt();
      } catch (error) {
        steps.throw(error);
        throw error;
      }
      pausedAt = Date.now();
    }
    step = steps.next();
  }
  return step.value;
}

/** Ends the process by the signal, which is how bash knows to stop the script that ran us. */
export function dieOf(signal: Signal): void {
  stopListening();
  raise(signal);
}

/** Unlike `setTimeout`, this timer does not make Deno load more code. */
export function delay(ms: number): Promise<unknown> {
  return new Promise((resume) => {
    AbortSignal.timeout(ms).onabort = resume;
  });
}
