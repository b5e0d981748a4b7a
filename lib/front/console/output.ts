/**
 * Standard output and standard error.
 *
 * Output is held back until `flush`, for two reasons. A reply must not appear before its change is
 * durable. And whoever reads our output may be waiting for the image, so we unlock it first.
 */

import { KiB } from "../../core/base/bytes.ts";
import { chunksOf } from "../../core/base/device.ts";
import { FsError, hasCode } from "../../core/base/error.ts";
import { encode, LINE_FEED } from "../../core/base/text.ts";
import { onHost } from "../../images/host/errors.ts";
import { writeFully } from "../../images/host/file_device.ts";
import { printable } from "../../images/host/quoting.ts";
import { Spool } from "../../images/host/spool.ts";
import { stopListening } from "./interrupt.ts";

const TEXT_BATCH = 64 * KiB;

export class Output {
  readonly isTerminal: boolean = Deno.stdout.isTerminal();
  /** The reader has gone, as `head` does. What is printed from then on is dropped. */
  isClosed = false;
  #spool = new Spool();
  #text = "";
  /** Held bytes before this place will not be printed. */
  #start = 0;
  #isFlowing = false;
  #isMidLine = false;
  /** Lines for standard error, each with its place among the held bytes. */
  #complaints: { at: number; text: string }[] = [];

  get hasColour(): boolean {
    return this.isTerminal && !Deno.noColor;
  }

  /** The terminal's size, or the one that the environment names, or 80 by 24. */
  get size(): { columns: number; rows: number } {
    const terminal = this.isTerminal ? Deno.consoleSize() : undefined;
    const named = (name: string) => Math.max(0, parseInt(Deno.env.get(name) ?? ""));
    return {
      columns: terminal?.columns || named("COLUMNS") || 80,
      rows: terminal?.rows || named("LINES") || 24,
    };
  }

  print(text: string): void {
    this.#text += text;
    if (this.#text.length >= TEXT_BATCH) this.#spoolText();
  }

  line(text: string): void {
    this.print(`${text}\n`);
  }

  write(bytes: Uint8Array): void {
    this.#spoolText();
    this.#spool.append(bytes);
  }

  /** For data of any size that reports no change: past what memory holds, it flows at once. */
  stream(bytes: Uint8Array): void {
    if (this.#spool.fitsInMemory(bytes.length) && !this.#isFlowing) return this.write(bytes);
    stopListening();
    this.flush();
    this.#isFlowing = true;
    this.#send(bytes);
    if (this.isClosed) throw new FsError("EPIPE");
  }

  complain(text: string): void {
    this.#spoolText();
    this.#complaints.push({ at: this.#spool.size(), text });
  }

  /** A name as it should be shown: on a terminal, without control characters. */
  name(text: string): string {
    return this.isTerminal ? printable(text) : text;
  }

  /** `style` is the parameter of an ANSI colour sequence, such as "1;34". */
  paint(text: string, style: string | undefined): string {
    return this.hasColour && style ? `\x1b[${style}m${text}\x1b[0m` : text;
  }

  flush(): void {
    this.#spoolText();
    try {
      let done = this.#start;
      for (const { at, text } of [...this.#complaints, { at: this.#spool.size(), text: "" }]) {
        for (const chunk of chunksOf(this.#spool, done, at)) this.#send(chunk);
        if (text) say(text);
        done = at;
      }
    } finally {
      this.discard();
    }
  }

  /** Ends the line on the screen, if what was flushed has not. */
  endLine(): void {
    if (this.#isMidLine) this.#send(Uint8Array.of(LINE_FEED));
  }

  /** Ends the line that the held output is in the middle of, if it is. */
  finishLine(): void {
    const end = this.mark(), last = Uint8Array.of(LINE_FEED);
    if (end > 0) this.#spool.read(end - 1, last);
    if (last[0] !== LINE_FEED) this.print("\n");
  }

  /** The present place in the held output. */
  mark(): number {
    this.#spoolText();
    return this.#spool.size();
  }

  discardBefore(mark: number): void {
    this.#start = mark;
    this.#complaints = this.#complaints.filter(({ at }) => at >= mark);
  }

  discard(): void {
    this.#start = 0;
    this.#spool.close();
    this.#spool = new Spool();
    this.#text = "";
    this.#complaints = [];
  }

  #spoolText(): void {
    if (this.#text !== "") this.#spool.append(encode(this.#text));
    this.#text = "";
  }

  #send(bytes: Uint8Array): void {
    try {
      if (!this.isClosed) onHost("standard output", () => writeFully(Deno.stdout, bytes));
    } catch (error) {
      if (!hasCode(error, "EPIPE")) throw error;
      this.isClosed = true;
    }
    this.#isMidLine = bytes.at(-1) !== LINE_FEED;
  }
}

/** One line on standard error, now. It stays one line whatever the names in it hold. */
export function say(text: string): void {
  toStandardError(`ufs: ${printable(text)}\n`);
}

export function toStandardError(text: string): void {
  try {
    writeFully(Deno.stderr, encode(text));
  } catch {
    // There is nowhere left to report this.
  }
}
