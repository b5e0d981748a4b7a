/**
 * Long work is written as a generator that yields now and then. The code stays synchronous, and
 * whoever runs it can use the pauses: the command line notices Ctrl-C and draws progress there.
 * A step that is a promise must be waited for.
 */
export type Steps<T = void> = Generator<void | Promise<void>, T, void>;

/** Runs the steps without pausing. */
export function finish<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** How far long work has come, in any unit. The work counts; whoever shows progress reads. */
export interface Meter {
  done: number;
  total: number;
  /** Finds `total`, where that is costly and so is left at 0. */
  measure?: () => Steps;
}

export function newMeter(): Meter {
  return { done: 0, total: 0 };
}
