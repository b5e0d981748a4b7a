/** `ufs shell`: the course's shell, with quotes, builtins, the one-shot commands and traces. */

import { hasCode } from "../../core/base/error.ts";
import { COURSE_COMMANDS } from "../../core/course/commands.ts";
import type { Dialect } from "../../core/course/dialect.ts";
import { plainWords } from "../../core/course/shell.ts";
import type { Mount } from "../../core/fs/mount.ts";
import type { Runner } from "../console/runner.ts";
import { BUILTINS } from "./builtins.ts";
import { ImageShell } from "./image_shell.ts";
import type { OneShots } from "./one_shots.ts";
import { operatorIn, quotedWords } from "./quotes.ts";

/** Only to `ls` is -1 a flag; to `create` it is a wrong size. */
function isFlagOf(name: string, word: string): boolean {
  return /^(--?[a-zA-Z]|--$)/.test(word) || (name === "ls" && /^-1[a-zA-Z]*$/.test(word));
}

export class Shell extends ImageShell {
  isTracing = false;

  constructor(runner: Runner, dialect: Dialect, readonly oneShots: OneShots) {
    super(runner, dialect);
  }

  /** Most lines need no waiting, and return no promise: that keeps long scripts fast. */
  override execute(line: string): Promise<void> | void {
    let words: string[];
    try {
      words = quotedWords(line);
    } catch (error) {
      return this.fail(plainWords(line)[0], error);
    }
    if (words.length === 0) return;
    const [name, ...operands] = words;
    const isOneShot = this.#isOneShot(name, operands);
    const operator = isOneShot && operatorIn(line);
    if (operator && !this.#allowsAsName(name, operator)) return;
    return this.isTracing && this.#usesDisk(name)
      ? this.#runTraced(name, operands, isOneShot)
      : this.#run(name, operands, isOneShot);
  }

  explain(text: string): void {
    const place = this.lineNumber > 0 ? `line ${this.lineNumber}: ` : "";
    this.runner.output.complain(place + text);
  }

  async runOneShot(name: string, operands: string[]): Promise<void> {
    const status = await this.oneShots.run([name, ...operands], (text) => this.explain(text));
    if (status !== 0) this.hasFailed = true;
  }

  #run(name: string, operands: string[], isOneShot: boolean): Promise<void> | void {
    const isOfCourse = COURSE_COMMANDS.has(name) && !isOneShot;
    return isOfCourse ? this.#runCourse(name, operands) : this.#runOther(name, operands);
  }

  /** With a flag, a command of the course becomes the command line's command of that name. */
  #isOneShot(name: string, operands: string[]): boolean {
    const command = COURSE_COMMANDS.get(name);
    if (command?.takesNoFlags) return false;
    return command ? operands.some((word) => isFlagOf(name, word)) : this.oneShots.has(name);
  }

  /**
   * Whether a line may run, with a sign such as `|` taken for a name. On a terminal it is refused,
   * since it is easily typed again. A script may rely on such a name, and only gets a warning.
   */
  #allowsAsName(name: string, operator: string): boolean {
    const isTyped = this.lineNumber === 0;
    const rule = operator === "#"
      ? "A comment needs a line of its own"
      : "A line is one command, with no pipe or redirection";
    const effect = isTyped ? "" : ", so the rest are taken for operands";
    this.hasFailed ||= isTyped;
    this.explain(`${name}: ${rule}${effect}; quote ${operator} if it is a name`);
    return !isTyped;
  }

  #usesDisk(name: string): boolean {
    if (name === "exit" || BUILTINS.has(name)) return false;
    return COURSE_COMMANDS.has(name) || this.oneShots.has(name);
  }

  #runTraced(name: string, operands: string[], isOneShot: boolean): Promise<void> {
    return this.oneShots.trace([name, ...operands], async () => {
      const hadFailed = this.hasFailed;
      this.hasFailed = false;
      try {
        await this.#run(name, operands, isOneShot);
        return !this.hasFailed;
      } finally {
        this.hasFailed ||= hadFailed;
      }
    }).catch((error) => {
      // The trace mounts the image before the line can.
      if (!hasCode(error, "EBUSY")) throw error;
      this.fail(name, error);
    });
  }

  #runCourse(name: string, operands: string[]): Promise<void> | void {
    if (this.answersAtOnce(name, operands)) return;
    const { mounted } = this.runner.session;
    if (name !== "mkfs" && mounted?.isInTransaction) return this.call(name, operands, mounted);
    return this.runOnDisk(name, operands);
  }

  async #runOther(name: string, operands: string[]): Promise<void> {
    const builtin = BUILTINS.get(name);
    if (builtin) return await builtin.run(this, operands);
    if (!this.oneShots.has(name)) this.unknown(name);
    await this.runOneShot(name, operands);
  }

  override changeDirectory(_mount: Mount, path: string): void {
    this.runner.session.changeDirectory(path);
  }

  override noteShortWrite(reason: string): void {
    super.noteShortWrite(reason);
    this.explain(`write: ${reason}`);
  }

  override refuse(reply: string, cause: string): void {
    super.refuse(reply, cause);
    if (this.lineNumber > 0) this.explain(cause);
  }

  override fail(name: string, error: unknown): void {
    super.fail(name, error);
    this.explain(`${name}: ${this.oneShots.describe(error)}`);
  }
}
