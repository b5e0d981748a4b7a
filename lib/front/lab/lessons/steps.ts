/** Going through a lesson. Its steps count from 1, and the goal comes as the last. */

import { invalid } from "../../../core/base/error.ts";
import { afterLines, type Bench, benchFor } from "../bench.ts";
import { Machine, type Snapshot } from "../machine.ts";
import type { Action, Goal, Lesson, Step } from "./lesson.ts";

export function stepCount({ steps }: Lesson): number {
  return steps.length + 1;
}

export function stepAt({ steps, goal }: Lesson, step: number): Step | Goal {
  return steps[step - 1] ?? goal;
}

/** Each step starts from the lesson's own lines, so that its text is true whatever was typed before. */
export async function benchAtStep(lesson: Lesson, step: number): Promise<Bench> {
  if (step < 1 || step > stepCount(lesson)) {
    throw invalid(`The lesson "${lesson.name}" has steps 1 to ${stepCount(lesson)}, not ${step}`);
  }
  const earlier = lesson.steps.slice(0, step - 1).flatMap(({ actions }) => linesAmong(actions));
  const bench = await afterLines(benchFor(await Machine.after(lesson.disk)), earlier);
  return { ...bench, lines: [] };
}

export interface Progress {
  /** How many of the actions are done, in order. */
  done: number;
  /** A line of the student's own that changed something first. The step's text may not fit then. */
  stray?: string;
}

/** Lines that only look may come between the actions. */
export function progressIn(actions: Action[], { machine, lines = [], cut }: Bench): Progress {
  let done = 0;
  const linesBefore = machine.last.number - lines.length;
  for (const snapshot of machine.snapshots.filter(({ number }) => number > linesBefore)) {
    const line = snapshot.line.trim().split(/\s+/).join(" ");
    if (line === actions[done]) done++;
    else if (done < actions.length && changesAnything(snapshot)) return { done, stray: line };
  }
  const next = actions[done];
  return { done: typeof next === "object" && next.cut === cut ? done + 1 : done };
}

function changesAnything({ changes, oldDescriptors, descriptors }: Snapshot): boolean {
  return changes.length > 0 || JSON.stringify(oldDescriptors) !== JSON.stringify(descriptors);
}

function linesAmong(actions: Action[]): string[] {
  return actions.filter((action) => typeof action === "string");
}
