/** The lines typed into earlier shells. Losing them is no reason to fail, so errors are ignored. */

import { SYSTEM } from "./system.ts";
import { succeeds } from "./tree.ts";

export const HISTORY_SIZE = 1000;

/** An empty UFS_HISTORY turns the file off. */
function historyFile(): string {
  const home = Deno.env.get(SYSTEM.homeVariable);
  return Deno.env.get("UFS_HISTORY") ?? (home ? `${home}/.ufs_history` : "");
}

/** The newest first. */
export function loadHistory(): string[] {
  try {
    const all = Deno.readTextFileSync(historyFile()).split("\n").filter((line) => line !== "");
    const kept = all.slice(-HISTORY_SIZE);
    if (all.length > 2 * HISTORY_SIZE) {
      Deno.writeTextFileSync(historyFile(), `${kept.join("\n")}\n`);
    }
    return kept.reverse();
  } catch {
    return [];
  }
}

/** Appending lets several shells share the file. */
export function addToHistory(line: string): void {
  succeeds(() => Deno.writeTextFileSync(historyFile(), `${line}\n`, { append: true, mode: 0o600 }));
}
