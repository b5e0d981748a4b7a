/**
 * Runs the shell on standard input. A commit costs several syncs, so lines are committed in groups:
 * when the input pauses, as it does for a program that waits for our reply, or when the batch has
 * lasted long enough.
 */

import { GiB } from "../../core/base/bytes.ts";
import { chunksOf } from "../../core/base/device.ts";
import { hasCode, invalid } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { readInput, spoolInput } from "../console/input.ts";
import { checkForInterrupt, delay } from "../console/interrupt.ts";
import type { ImageShell } from "./image_shell.ts";
import { LineSplitter } from "./line_splitter.ts";

const PAUSE_MS = 5;
const SHORTEST_BATCH_MS = 1000;
const LONGEST_BATCH_MS = 20_000;
const LONGEST_ATOMIC_SCRIPT = GiB;

/** Returns the exit status. */
export async function runScript(shell: ImageShell): Promise<number> {
  const { output, session, setting } = shell.runner;
  let isReadable = true;
  output.print(shell.dialect.banner + shell.dialect.prompt);
  try {
    await runLines(shell, setting === "atomic");
  } catch (error) {
    if (!hasCode(error, "EINVAL")) {
      output.discard();
      throw error;
    }
    if (setting === "atomic") output.discard();
    output.complain(`line ${shell.lineNumber + 1}: ${error.message}`);
    isReadable = false;
  }
  const isUndone = setting === "atomic" && (shell.hasFailed || !isReadable);
  if (isUndone) output.complain("the script was undone, and the image is unchanged");
  else shell.runner.commitBatch();
  session.close();
  return isUndone || !isReadable || (shell.hasFailed && shell.dialect.reportsFailures) ? 1 : 0;
}

async function runLines(shell: ImageShell, isAtomic: boolean): Promise<void> {
  const { output } = shell.runner;
  const splitter = new LineSplitter();
  const clock = new BatchClock();
  const settle = (): void => clock.restart(() => shell.settle());
  // An atomic script cannot let go of the image halfway, so it is read whole before it starts.
  const input = isAtomic ? wholeInput() : arrivingInput(settle);
  for await (const chunk of input) {
    for (const line of splitter.split(chunk)) {
      if (output.isClosed) throw invalid("Standard output was closed, so the script stops here");
      const start = isAtomic ? output.mark() : 0;
      shell.lineNumber++;
      const running = shell.execute(line);
      if (running) await running;
      // The earlier replies would tell of changes that are about to be undone.
      if (isAtomic && shell.hasFailed) return output.discardBefore(start);
      if (shell.hasExited) return;
      output.print(shell.dialect.prompt);
      if (!isAtomic && clock.isUpAfterLine()) settle();
    }
  }
}

/**
 * Says when to end a batch. Ending one costs a commit, and then the first line of the next has to
 * read its directory again, since others may have had the image. Both grow with the disk. A batch
 * lasts ten times that cost, so that commits stay a small share of a long script's time.
 */
class BatchClock {
  #commitMs = 0;
  #startedAt = Date.now();
  #endsAt: number | undefined;

  restart(commit: () => void): void {
    const start = Date.now();
    commit();
    this.#startedAt = Date.now();
    this.#commitMs = this.#startedAt - start;
    this.#endsAt = undefined;
  }

  isUpAfterLine(): boolean {
    const now = Date.now();
    const length = 10 * (this.#commitMs + now - this.#startedAt);
    this.#endsAt ??= now + Math.min(Math.max(length, SHORTEST_BATCH_MS), LONGEST_BATCH_MS);
    return now >= this.#endsAt;
  }
}

/** Chunks as they come, and `undefined` at the end. */
async function* arrivingInput(onPause: () => void): AsyncGenerator<Uint8Array | undefined> {
  while (true) {
    const reading = readInput();
    if (await takesLongerThan(PAUSE_MS, reading)) onPause();
    const chunk = await reading;
    yield chunk;
    if (!chunk) return;
  }
}

async function* wholeInput(): AsyncGenerator<Uint8Array | undefined> {
  const script = await spoolInput((size) => {
    if (size > LONGEST_ATOMIC_SCRIPT) {
      throw invalid(`An atomic script has at most ${formatSize(LONGEST_ATOMIC_SCRIPT)}`);
    }
  });
  for (const chunk of chunksOf(script)) {
    yield chunk;
    await checkForInterrupt();
  }
  yield undefined;
}

function takesLongerThan(ms: number, promise: Promise<unknown>): Promise<boolean> {
  return Promise.race([promise.then(() => false, () => false), delay(ms).then(() => true)]);
}
