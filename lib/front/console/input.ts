/** Reads standard input, in a way that Ctrl-C can stop. */

import { MiB } from "../../core/base/bytes.ts";
import { hostError } from "../../images/host/errors.ts";
import { Spool } from "../../images/host/spool.ts";
import { endMayBeInterrupt } from "../../images/host/standard_streams.ts";
import { delay, interruptible } from "./interrupt.ts";

const LATE_INTERRUPT_MS = 200;

let buffer: Uint8Array | undefined;

/** Whatever has arrived, or nothing at the end. Each chunk is overwritten by the next. */
export async function readInput(): Promise<Uint8Array | undefined> {
  try {
    buffer ??= new Uint8Array(MiB);
    const count = await interruptible(Deno.stdin.read(buffer));
    if (count !== null) return buffer.subarray(0, count);
    if (endMayBeInterrupt()) await interruptible(delay(LATE_INTERRUPT_MS));
  } catch (error) {
    throw hostError(error, "standard input");
  }
}

/**
 * Takes in all of standard input. This comes before locking the image, because the program that
 * feeds us may need the lock itself, as in `ufs cat a | ufs write b`. `onGrowth` may throw.
 */
export async function spoolInput(onGrowth?: (size: number) => void): Promise<Spool> {
  const spool = new Spool();
  while (true) {
    const chunk = await readInput();
    if (!chunk) return spool;
    spool.append(chunk);
    onGrowth?.(spool.size());
  }
}
