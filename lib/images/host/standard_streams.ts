/** Standard input and output, where a terminal or a pipe is not the same on every system. */

import { encode } from "../../core/base/text.ts";
import { writeFully } from "./file_device.ts";
import { SYSTEM } from "./system.ts";

/** It keeps the start of a character that one write cuts in two, for the next. */
let decoder: TextDecoder | undefined;

/** A terminal that takes only UTF-8 gets a replacement character in place of any other bytes. */
export function writeOutput(bytes: Uint8Array): void {
  if (SYSTEM.terminalTakesAnyBytes || !Deno.stdout.isTerminal()) {
    return writeFully(Deno.stdout, bytes);
  }
  decoder ??= new TextDecoder();
  const text = decoder.decode(bytes, { stream: true });
  writeFully(Deno.stdout, encode(text));
}

/** Whether the end of standard input may really be a Ctrl-C, whose signal is still on its way. */
export function endMayBeInterrupt(): boolean {
  return SYSTEM.interruptEndsInput && Deno.stdin.isTerminal();
}

export function isInputFromFile(): boolean {
  try {
    return process.getBuiltinModule("node:fs").fstatSync(0).isFile();
  } catch {
    // On Windows, only a file is sure to have a status.
    return false;
  }
}
