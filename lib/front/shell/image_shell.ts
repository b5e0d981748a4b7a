/**
 * The course's shell on an image file, with its lock and its journal. This is all of `lnxsh`:
 * `script.ts` reads the lines, and `core/course/shell.ts` runs them.
 */

import { FsError } from "../../core/base/error.ts";
import type { Dialect } from "../../core/course/dialect.ts";
import { CourseShell, type ShellDisk } from "../../core/course/shell.ts";
import type { Runner } from "../console/runner.ts";

export class ImageShell extends CourseShell {
  /** The line's number in a script; 0 on a terminal. */
  lineNumber = 0;

  constructor(readonly runner: Runner, dialect: Dialect) {
    super(diskOf(runner, dialect), runner.output, dialect);
  }

  /** Makes the lines so far durable, lets others have the image, and then prints the replies. */
  settle(): void {
    this.runner.commitBatch();
    this.runner.session.releaseIfIdle();
    this.runner.output.flush();
  }

  override noteShortWrite(reason: string): void {
    if (this.runner.setting === "atomic") throw new FsError("ENOSPC", { reason });
  }
}

/** Mounting opens a transaction around the lines to come, which `settle` commits. */
function diskOf(runner: Runner, dialect: Dialect): ShellDisk {
  return {
    mount: () => runner.run(runner.session.begin("write if possible")),
    format: () => runner.format(dialect.mkfs),
  };
}
