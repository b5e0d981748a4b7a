/** Going through a lesson. Its steps count from 1, and the goal comes as the last. */

import { invalid } from "../../../core/base/error.ts";
import { afterLines, type Bench, benchFor } from "../bench.ts";
import { Machine } from "../machine.ts";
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

/** How many of the actions are done, in order. Other lines may come between them. */
export function countDone(actions: Action[], { lines = [], cut }: Bench): number {
  let count = 0;
  for (const line of lines) {
    if (line.trim().split(/\s+/).join(" ") === actions[count]) count++;
  }
  const next = actions[count];
  return typeof next === "object" && next.cut === cut ? count + 1 : count;
}

function linesAmong(actions: Action[]): string[] {
  return actions.filter((action) => typeof action === "string");
}
