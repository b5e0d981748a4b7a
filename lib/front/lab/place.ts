/** Where the user is in the lab: from an address to that place, and back. */

import type { Address, FreeAddress, FreeView, LessonAddress } from "./address.ts";
import { afterLines, atMoment, type Bench, earlierLine, firstBench } from "./bench.ts";
import { type Exercise, makeExercise } from "./exercises.ts";
import type { Lesson } from "./lessons/lesson.ts";
import { lessonNamed } from "./lessons/list.ts";
import { benchAtStep } from "./lessons/steps.ts";
import { makePrediction } from "./predictions/all.ts";
import type { Prediction } from "./predictions/prediction.ts";

export interface LessonPage {
  view: "lesson";
  lesson: Lesson;
  step: number;
  bench: Bench;
}

export type Page =
  | LessonPage
  | { view: "lessons" | FreeView }
  | { view: "exercise"; number: number; exercise: Exercise }
  | { view: "predict"; number: number; prediction: Prediction };

export interface Place {
  page: Page;
  /** The user's own disk. It stays while a page with another disk is shown. */
  own: Bench;
}

/** Throws, with the cause, if the address leads nowhere. `draw` shows a long link's progress. */
export async function placeAt(
  address: Address,
  own: Bench,
  draw: (place: Place) => void,
): Promise<Place> {
  switch (address.view) {
    case "lessons":
      return { page: address, own };
    case "lesson":
      return { page: await lessonPage(address), own };
    case "exercise": {
      const { view, number } = address;
      return { page: { view, number, exercise: await makeExercise(number) }, own };
    }
    case "predict": {
      const { view, number } = address;
      return { page: { view, number, prediction: await makePrediction(number) }, own };
    }
    default:
      return await freePlace(address, own, draw);
  }
}

async function lessonPage(
  { view, name, step, lines = [], line, cut }: LessonAddress,
): Promise<LessonPage> {
  const lesson = lessonNamed(name);
  const bench = await afterLines(await benchAtStep(lesson, step), lines);
  return { view, lesson, step, bench: atMoment(bench, line, cut) };
}

async function freePlace(
  { view, lines, step, cut }: FreeAddress,
  own: Bench,
  draw: (place: Place) => void,
): Promise<Place> {
  const page = { view };
  if (!lines) return { page, own };
  const bench = await afterLines(await firstBench(), lines, (own) => draw({ page, own }));
  return { page, own: atMoment(bench, step, cut) };
}

export function addressOf({ page, own }: Place): Address {
  if ("number" in page) return { view: page.view, number: page.number };
  if (page.view === "lessons") return { view: page.view };
  if (page.view === "lesson") return lessonAddress(page);
  if (!own.lines) return { view: page.view };
  const cut = page.view === "power-cut" && own.cut > 0 ? own.cut : undefined;
  return { view: page.view, lines: own.lines, step: earlierLine(own), cut };
}

function lessonAddress({ view, lesson: { name }, step, bench }: LessonPage): LessonAddress {
  const lines = bench.lines?.length ? bench.lines : undefined;
  return { view, name, step, lines, line: earlierLine(bench), cut: bench.cut || undefined };
}

/** The bench of the shell that is shown. */
export function benchIn({ page, own }: Place): Bench {
  return page.view === "lesson" ? page.bench : own;
}

export function withBench({ page, own }: Place, bench: Bench): Place {
  return page.view === "lesson" ? { page: { ...page, bench }, own } : { page, own: bench };
}
