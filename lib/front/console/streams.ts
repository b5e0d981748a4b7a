/** Where output goes: the program's own two streams, or a page. */

import { encode } from "../../core/base/text.ts";
import { onHost } from "../../images/host/errors.ts";
import { writeFully } from "../../images/host/file_device.ts";
import { printable } from "../../images/host/quoting.ts";
import { writeOutput } from "../../images/host/standard_streams.ts";

export interface Streams {
  isTerminal(): boolean;
  hasColour(): boolean;
  showsProgress(): boolean;
  size(): { columns: number; rows: number };
  out(bytes: Uint8Array): void;
  /** It never fails. */
  error(text: string): void;
  /** How many bytes one command may print, where there is a limit. */
  mostOutput?: number;
}

/** Its name in errors. */
export const STANDARD_OUTPUT = "standard output";

export const STANDARD_STREAMS: Streams = {
  isTerminal: () => Deno.stdout.isTerminal(),
  hasColour: () => Deno.stdout.isTerminal() && !Deno.noColor,
  showsProgress: () => Deno.stderr.isTerminal() && Deno.env.get("TERM") !== "dumb",

  /** The terminal's size, or the one that the environment names, or 80 by 24. */
  size(): { columns: number; rows: number } {
    const terminal = Deno.stdout.isTerminal() ? Deno.consoleSize() : undefined;
    const named = (name: string) => Math.max(0, parseInt(Deno.env.get(name) ?? ""));
    return {
      columns: terminal?.columns || named("COLUMNS") || 80,
      rows: terminal?.rows || named("LINES") || 24,
    };
  },

  out: (bytes) => onHost(STANDARD_OUTPUT, () => writeOutput(bytes)),

  error(text: string): void {
    try {
      writeFully(Deno.stderr, encode(text));
    } catch {
      // There is nowhere left to report this.
    }
  },
};

/** One line on standard error, now. It stays one line whatever the names in it hold. */
export function say(text: string, streams = STANDARD_STREAMS): void {
  streams.error(`ufs: ${printable(text)}\n`);
}
