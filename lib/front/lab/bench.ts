/** A machine, and the moment of its history that the page shows. */

import { ifPossible, invalid } from "../../core/base/error.ts";
import { counted } from "../../core/base/text.ts";
import { Machine, type Snapshot } from "./machine.ts";
import { PowerCut } from "./power_cut.ts";

const FIRST_DISK = [
  "mkfs --size 64K --inodes 32",
  "open notes 2",
  'write 0 "Hello, disk"',
  "close 0",
  "mkdir docs",
  "create docs/plan 2000",
];

/** While many lines run, the page is drawn this often. */
const DRAW_EVERY_MS = 500;

export interface Bench {
  /** Tells it from all others, also from those before a reload. */
  id: number;
  machine: Machine;
  /** What a link must run to get here. No link leads to an image that was opened. */
  lines: string[] | undefined;
  snapshot: Snapshot;
  /** How many of that line's writes are done when the power fails. */
  cut: number;
}

export function benchFor(machine: Machine, lines?: string[]): Bench {
  return { id: Math.random(), machine, lines, snapshot: machine.last, cut: 0 };
}

export async function firstBench(): Promise<Bench> {
  return benchFor(await Machine.after(FIRST_DISK), []);
}

/** Runs the lines. If that takes long, it pauses now and then so that `draw` can show how far it is. */
export async function afterLines(
  bench: Bench,
  lines: string[],
  draw?: (bench: Bench) => void,
): Promise<Bench> {
  const { machine } = bench;
  let drawnAt = performance.now();
  for (const line of lines) {
    await machine.run(line);
    if (performance.now() - drawnAt < DRAW_EVERY_MS) continue;
    draw?.(showing(bench, machine.last));
    await new Promise((resume) => setTimeout(resume));
    drawnAt = performance.now();
  }
  return { ...showing(bench, machine.last), lines: bench.lines?.concat(lines) };
}

/** Another line's power cut starts again before its first write. */
export function showing(bench: Bench, snapshot: Snapshot): Bench {
  return { ...bench, snapshot, cut: 0 };
}

/** The moment that a link names. Throws, with the cause, if there is no such moment. */
export function atMoment(bench: Bench, line = bench.machine.last.number, cut = 0): Bench {
  const { snapshots, last } = bench.machine;
  const snapshot = snapshots.find(({ number }) => number === line);
  if (!snapshot) {
    const range = `${snapshots[0].number} to ${last.number}`;
    throw invalid(`The link asks for the disk after line ${line}, but there are lines ${range}`);
  }
  const writes = cut > 0 ? writeCount(snapshot) : 0;
  if (cut <= writes) return { ...bench, snapshot, cut };
  throw invalid(
    `The link cuts the power after write ${cut}, but its line has ${counted(writes, "write")}`,
  );
}

/** The power fails in the last line, after `cut` of its writes, or after all if it has fewer. */
export function cutInLastLine(bench: Bench, cut: number): Bench {
  const snapshot = bench.machine.last;
  return { ...bench, snapshot, cut: Math.min(cut, writeCount(snapshot)) };
}

function writeCount(snapshot: Snapshot): number {
  return ifPossible(() => new PowerCut(snapshot).writes.length) ?? 0;
}

/** The number of the line that is shown, unless that is the last. */
export function earlierLine({ machine, snapshot }: Bench): number | undefined {
  return snapshot === machine.last ? undefined : snapshot.number;
}
