/** Runs a command's work on the image, in the kind of transaction that the setting calls for. */

import { finish, type Steps } from "../../core/base/steps.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { WriteBehind } from "../../images/host/write_behind.ts";
import type { Intent } from "../../images/session/lock.ts";
import type { FormatRequest } from "../../images/session/mkfs.ts";
import type { Session } from "../../images/session/session.ts";
import { checkForInterrupt, hearsInterrupts, runSteps } from "./interrupt.ts";
import type { Output } from "./output.ts";

/**
 * - "one-shot": the command is the transaction.
 * - "batch": a shell commits many lines together; a line that fails is undone alone.
 * - "atomic": a whole script is one transaction.
 */
type Setting = "one-shot" | "batch" | "atomic";

/** Short work just returns; long work returns its steps. */
export type Work = (mount: Mount) => Steps | void;

/** A shell's commit failed, so the lines whose replies were held back did not happen. */
export class LostBatch extends Error {}

export class Runner {
  /** Called in the pauses of long work. */
  onPause: (() => Promise<void>) | undefined;
  readonly #writeBehind = new WriteBehind();

  constructor(readonly session: Session, readonly output: Output, readonly setting: Setting) {}

  run<T>(steps: Steps<T>): Promise<T> {
    return runSteps(steps, async () => {
      const path = this.session.changingFile;
      if (path && this.setting === "one-shot") this.#writeBehind.nudge(path);
      await this.onPause?.();
    });
  }

  /** Work that comes before the lock, and may block on a pipe. Ctrl-C can simply kill that. */
  async prepare<T>(steps: Steps<T>): Promise<T> {
    return this.setting === "one-shot" ? finish(steps) : await this.run(steps);
  }

  /** A shell cannot know what later lines will need, so it always locks for writing. */
  intent(need: "read" | "write"): Intent {
    return this.setting === "one-shot" ? need : "write if possible";
  }

  async read(work: Work): Promise<void> {
    const mount = await this.run(this.session.begin(this.intent("read")));
    await this.run(stepsOf(work, mount));
  }

  async change(work: Work): Promise<void> {
    const mount = await this.run(this.session.begin(this.intent("write")));
    if (this.setting === "batch") return await this.run(mount.atomicSteps(stepsOf(work, mount)));
    await this.run(stepsOf(work, mount));
    if (this.setting === "one-shot") await this.#commitUnlessInterrupted();
  }

  /** Replaces the file system, and then does `fill` in the same transaction. */
  async format(request: FormatRequest, fill: Work = () => {}): Promise<void> {
    if (this.setting === "batch") this.commitBatch();
    try {
      const mount = await this.run(this.session.format(request));
      await this.run(stepsOf(fill, mount));
      if (this.setting !== "atomic") await this.#commitUnlessInterrupted();
    } catch (error) {
      this.session.rollback();
      throw error;
    }
  }

  commitBatch(): void {
    try {
      this.session.commit();
    } catch (error) {
      this.output.discard();
      throw new LostBatch("the lines since the last reply were not saved", { cause: error });
    }
  }

  /** Passes data of any size to standard output. In a shell it waits behind the held replies. */
  *emit(chunks: Iterable<Uint8Array>): Steps {
    for (const chunk of chunks) {
      if (this.setting === "one-shot") this.output.stream(chunk);
      else this.output.write(chunk);
      yield;
    }
  }

  async #commitUnlessInterrupted(): Promise<void> {
    if (hearsInterrupts()) {
      this.session.writeOut();
      await this.#writeBehind.finish();
      await checkForInterrupt();
    }
    this.session.commit();
  }
}

function* stepsOf(work: Work, mount: Mount): Steps {
  yield* work(mount) ?? [];
}
