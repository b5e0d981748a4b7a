/** The lessons, in the order in which they build on each other. */

import { invalid } from "../../../core/base/error.ts";
import { CRASHES } from "./crashes.ts";
import { DESCRIPTORS } from "./descriptors.ts";
import { FREE_SPACE } from "./free_space.ts";
import { HOLES } from "./holes.ts";
import type { Lesson } from "./lesson.ts";
import { LINKS } from "./links.ts";
import { ORPHANS } from "./orphans.ts";
import { PATHS } from "./paths.ts";
import { POINTERS } from "./pointers.ts";
import { SHRINKING } from "./shrinking.ts";

export const LESSONS = [
  DESCRIPTORS,
  PATHS,
  LINKS,
  ORPHANS,
  HOLES,
  POINTERS,
  FREE_SPACE,
  SHRINKING,
  CRASHES,
];

export function lessonNamed(name: string): Lesson {
  const lesson = LESSONS.find((each) => each.name === name);
  if (lesson) return lesson;
  const names = LESSONS.map((each) => each.name).join(", ");
  throw invalid(`There is no lesson "${name.slice(0, 40)}". The lessons are ${names}`);
}
