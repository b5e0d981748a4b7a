/**
 * Loads `deferred.ts` when it is first needed, so that the course's commands start without it.
 * Loading takes an `await`. So whoever runs steps without pausing, as the library does, must
 * `supply` it beforehand.
 */

import type { Steps } from "../../core/base/steps.ts";

type Deferred = typeof import("./deferred.ts");

let parts: Deferred | undefined;

class NotLoaded extends Error {}

export function supply(loaded: Deferred): void {
  parts = loaded;
}

export async function loadDeferred(): Promise<void> {
  parts ??= await import("./deferred.ts");
}

/** Call this inside `withDeferred`, before changing anything. */
export function deferred(): Deferred {
  if (!parts) throw new NotLoaded("a part of ufs was needed before it was loaded");
  return parts;
}

/** If the work turns out to need the deferred parts, they are loaded and it starts again. */
export function* withDeferred<T>(work: () => T): Steps<T> {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof NotLoaded)) throw error;
  }
  yield loadDeferred();
  return work();
}
