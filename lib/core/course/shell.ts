/** From a line of the course's shell to its reply. `commands.ts` has the commands themselves. */

import { FsError } from "../base/error.ts";
import { changeDirectory } from "../fs/current_directory.ts";
import type { Mount } from "../fs/mount.ts";
import { COURSE_COMMANDS, type CourseCommand, type Screen, type Surroundings } from "./commands.ts";
import type { Dialect } from "./dialect.ts";

/** A disk in a file may have to wait for its lock, so either call may give a promise. */
export interface ShellDisk {
  /** Throws if it is not formatted. */
  mount(): Mount | Promise<Mount>;
  format(): void | Promise<void>;
}

export function plainWords(line: string): string[] {
  return line.match(/[^ \t]+/g) ?? [];
}

/** `lnxsh` gives each line of its input to `execute`. `ufs shell` extends this class. */
export class CourseShell implements Surroundings {
  hasExited = false;
  /** Whether any line has failed. */
  hasFailed = false;

  constructor(readonly disk: ShellDisk, readonly screen: Screen, readonly dialect: Dialect) {}

  execute(line: string): Promise<void> | void {
    const [name, ...operands] = plainWords(line);
    if (name === undefined) return;
    if (!this.#command(name)) return this.unknown(name);
    if (this.answersAtOnce(name, operands)) return;
    return this.runOnDisk(name, operands);
  }

  /** Replies to a line that needs no disk, such as one with too many words. Says whether it did. */
  answersAtOnce(name: string, operands: string[]): boolean {
    const command = this.#command(name)!;
    const extra = operands.length - command.operands.length;
    if (extra < 0 || extra > (command.optional ?? 0)) {
      const usage = this.dialect.usage(name, command);
      this.refuse(`Usage : ${usage}`, `${name}: Wrong number of words`);
      return true;
    }
    const refusal = command.refusal?.(operands, this.dialect);
    if (refusal) {
      this.refuse(refusal, refusal);
      return true;
    }
    if (!command.runWithoutDisk) return false;
    command.runWithoutDisk(this);
    return true;
  }

  async runOnDisk(name: string, operands: string[]): Promise<void> {
    try {
      if (name === "mkfs") await this.disk.format();
      else this.call(name, operands, await this.disk.mount());
    } catch (error) {
      this.fail(name, error);
    }
  }

  /** One command is one transaction: if it fails, the disk is as it was. */
  call(name: string, operands: string[], mount: Mount): void {
    const command = this.#command(name)!;
    try {
      mount.atomically(() => command.run!(mount, operands, this));
      if (command.success) this.screen.print(`${command.success}\n`);
    } catch (error) {
      this.fail(name, error);
    }
  }

  changeDirectory(mount: Mount, path: string): void {
    changeDirectory(mount, path);
  }

  noteShortWrite(_reason: string): void {}

  refuse(reply: string, _cause: string): void {
    this.screen.print(`${reply}\n`);
    this.hasFailed = true;
  }

  unknown(name: string): void {
    this.screen.print(`${this.screen.name(name)} : Command not found.\n`);
    this.hasFailed = true;
  }

  /** Whatever the cause, a command has one reply for a failure. A bug is no such failure. */
  fail(name: string, error: unknown): void {
    if (!(error instanceof FsError) || error.code === "EINTR") throw error;
    const reply = this.#command(name)?.failure;
    const end = name === "create" ? this.dialect.afterCreateFailure : "\n";
    if (reply) this.screen.print(reply + end);
    this.hasFailed = true;
  }

  #command(name: string): CourseCommand | undefined {
    return COURSE_COMMANDS.get(name) ?? this.dialect.otherCommands.get(name);
  }
}
