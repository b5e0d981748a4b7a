/** Reads standard input, in a way that Ctrl-C can stop. */

import { MiB } from "../../core/base/bytes.ts";
import { hostError } from "../../images/host/errors.ts";
import { Spool } from "../../images/host/spool.ts";
import { interruptible } from "./interrupt.ts";

let buffer: Uint8Array | undefined;

/** Whatever has arrived, or nothing at the end. Each chunk is overwritten by the next. */
export async function readInput(): Promise<Uint8Array | undefined> {
  try {
    buffer ??= new Uint8Array(MiB);
    const count = await interruptible(Deno.stdin.read(buffer));
    return count === null ? undefined : buffer.subarray(0, count);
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
