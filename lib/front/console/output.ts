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
import { printable } from "../../images/host/quoting.ts";
import { Spool } from "../../images/host/spool.ts";
import { stopListening } from "./interrupt.ts";
import { say, STANDARD_STREAMS, type Streams } from "./streams.ts";

const TEXT_BATCH = 64 * KiB;

export class Output {
  readonly isTerminal: boolean;
  readonly hasColour: boolean;
  /** The reader has gone, as `head` does. What is printed from then on is dropped. */
  isClosed = false;
  #spool = new Spool();
  #text = "";
  /** Held bytes before this place will not be printed. */
  #start = 0;
  /** `stream` has stopped holding its data back. */
  #isFlowing = false;
  #isMidLine = false;
  /** Lines for standard error, each with its place among the held bytes. */
  #complaints: { at: number; text: string }[] = [];

  constructor(readonly streams: Streams = STANDARD_STREAMS) {
    this.isTerminal = streams.isTerminal();
    this.hasColour = streams.hasColour();
  }

  get size(): { columns: number; rows: number } {
    return this.streams.size();
  }

  print(text: string): void {
    this.#text += text;
    if (this.#text.length >= TEXT_BATCH) this.#spoolText();
  }

  line(text: string): void {
    this.print(`${text}\n`);
  }

  write(bytes: Uint8Array): void {
    if (this.mark() + bytes.length > (this.streams.mostOutput ?? Infinity)) {
      throw new FsError("EFBIG", { reason: "The rest is too much to show here" });
    }
    this.#spool.append(bytes);
  }

  /** For a file's contents, which need not wait for a commit. Too much to hold is sent at once. */
  stream(bytes: Uint8Array): void {
    if (this.#spool.fitsInMemory(bytes.length) && !this.#isFlowing) return this.write(bytes);
    stopListening();
    this.flush();
    this.#isFlowing = true;
    this.#send(bytes);
    if (this.isClosed) throw new FsError("EPIPE");
  }

  /** A line for standard error, which keeps its place among the held output. */
  complain(text: string): void {
    this.#complaints.push({ at: this.mark(), text });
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
    // An empty complaint at the end makes the loop send the output after the last real one.
    const complaints = [...this.#complaints, { at: this.mark(), text: "" }];
    let saidCount = 0;
    try {
      let done = this.#start;
      for (const { at, text } of complaints) {
        for (const chunk of chunksOf(this.#spool, done, at)) this.#send(chunk);
        if (text) say(text, this.streams);
        done = at;
        saidCount++;
      }
    } finally {
      // If standard output has failed, standard error may still work.
      for (const { text } of this.#complaints.slice(saidCount)) say(text, this.streams);
      this.discard();
    }
  }

  /** Ends the line on the screen, if what was flushed has not. */
  endLine(): void {
    if (this.#isMidLine) this.#send(Uint8Array.of(LINE_FEED));
  }

  /** Ends the line that the held output is in the middle of, if it is. */
  finishLine(): void {
    const end = this.mark();
    const last = Uint8Array.of(LINE_FEED);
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
      if (!this.isClosed) this.streams.out(bytes);
    } catch (error) {
      if (!hasCode(error, "EPIPE")) throw error;
      this.isClosed = true;
    }
    this.#isMidLine = bytes.at(-1) !== LINE_FEED;
  }
}
