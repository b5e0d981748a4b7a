/** From a line of the course's shell to its reply. `commands.ts` has the commands themselves. */

import { FsError } from "../base/error.ts";
import { changeDirectory } from "../fs/current_directory.ts";
import type { Mount } from "../fs/mount.ts";
import { COURSE_COMMANDS, type Screen, type Surroundings, usageOf } from "./commands.ts";
import { type Dialect, plainWords } from "./dialect.ts";
import type { CourseDisk } from "./disk.ts";

/** Runs the course's commands. A subclass says where the disk and the lines come from. */
export class Interpreter implements Surroundings {
  hasExited = false;

  constructor(readonly screen: Screen, readonly dialect: Dialect) {}

  changeDirectory(mount: Mount, path: string): void {
    changeDirectory(mount, path);
  }

  noteShortWrite(_reason: string): void {}

  /** Replies to a line that needs no disk, such as one with too many words. Says whether it did. */
  answersAtOnce(name: string, operands: string[]): boolean {
    const command = COURSE_COMMANDS.get(name)!;
    const extra = operands.length - command.operands.length;
    if (extra < 0 || extra > (command.optional ?? 0)) {
      this.refuse(`Usage : ${usageOf(name, command)}`, `${name}: Wrong number of words`);
      return true;
    }
    const refusal = command.refusal?.(operands, this.dialect);
    if (refusal) {
      this.refuse(refusal, refusal);
      return true;
    }
    if (name !== "exit") return false;
    this.hasExited = true;
    this.screen.print("Goodbye\n");
    return true;
  }

  /** One command is one transaction: if it fails, the disk is as it was. */
  call(name: string, operands: string[], mount: Mount): void {
    const command = COURSE_COMMANDS.get(name)!;
    try {
      mount.atomically(() => command.run!(mount, operands, this));
      if (command.success) this.screen.print(`${command.success}\n`);
    } catch (error) {
      this.fail(name, error);
    }
  }

  refuse(reply: string, _cause: string): void {
    this.screen.print(`${reply}\n`);
  }

  unknown(name: string): void {
    this.screen.print(`${this.screen.name(name)} : Command not found.\n`);
  }

  /** Whatever the cause, a command has one reply for a failure. A bug is no such failure. */
  fail(name: string, error: unknown): void {
    if (!(error instanceof FsError) || error.code === "EINTR") throw error;
    const reply = COURSE_COMMANDS.get(name)?.failure;
    const end = name === "create" ? this.dialect.afterCreateFailure : "\n";
    if (reply) this.screen.print(reply + end);
  }
}

/** The shell at its simplest, on `core/` alone. `ufs shell` and `lnxsh` are in `front/shell/`. */
export class CourseShell extends Interpreter {
  constructor(readonly disk: CourseDisk, screen: Screen, dialect: Dialect) {
    super(screen, dialect);
  }

  execute(line: string): void {
    const [name, ...operands] = plainWords(line);
    if (name === undefined) return;
    if (!COURSE_COMMANDS.has(name)) return this.unknown(name);
    if (this.answersAtOnce(name, operands)) return;
    try {
      if (name === "mkfs") this.disk.format();
      else this.call(name, operands, this.disk.mount());
    } catch (error) {
      this.fail(name, error);
    }
  }
}
