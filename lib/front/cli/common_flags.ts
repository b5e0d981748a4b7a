/** The flags that every command takes. */

import type { Command, Flags, FlagValues } from "./command.ts";
import { seconds, text } from "./values.ts";

/** These work on every command, before or after its name. */
export const COMMON_FLAGS = {
  image: {
    brief: "The image, or FILE?offset=BYTES (default: $UFS_IMAGE, else ./disk)",
    short: "i",
    value: text("FILE"),
  },
  partition: {
    brief: "The partition: its number, name or label (default: the only ext one)",
    value: text("P"),
  },
  directory: {
    brief: "Run from this directory, and store nothing",
    short: "C",
    value: text("DIR"),
  },
  wait: {
    brief: "How long to wait for an image in use (default: $UFS_WAIT, else 30)",
    value: { name: "SECONDS", parse: seconds },
  },
  trace: { brief: "List each block read and written, on standard error" },
} satisfies Flags;

/** e2fsprogs take the image as an operand. */
export const IMAGE_ADVICE = "name the image with -i";

export type CommonFlags = FlagValues<typeof COMMON_FLAGS>;

export interface Invocation {
  operands: string[];
  flags: FlagValues<Flags> & CommonFlags;
}

export function allFlags(command: Command): Flags {
  return { ...command.flags, ...COMMON_FLAGS };
}
