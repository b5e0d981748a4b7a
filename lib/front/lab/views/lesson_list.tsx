/** The list of lessons, with a tick at those that are done. */

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { hashOf } from "../address.ts";
import { LESSONS } from "../lessons/list.ts";
import { forgetDone, isDone } from "../lessons/progress.ts";
import { StepButton } from "./button.tsx";

function namesDone(): string[] {
  return LESSONS.map(({ name }) => name).filter(isDone);
}

export function LessonList(): JSX.Element {
  const [done, setDone] = useState(namesDone);
  const next = LESSONS.find(({ name }) => !done.includes(name));

  function forgetAll(): void {
    done.forEach(forgetDone);
    setDone([]);
  }

  return (
    <section id="lessons" aria-label="Lessons">
      <h2>
        Lessons <small>How a file system works, in about five minutes each</small>
      </h2>
      <ol>
        {LESSONS.map(({ name, title, question }, i) => (
          <li key={name} class={done.includes(name) ? "done" : name === next?.name ? "next" : ""}>
            <a href={hashOf({ view: "lesson", name, step: 1 })}>
              <i>{done.includes(name) ? "✓" : i + 1}</i> <b>{title}</b> <span>{question}</span>
            </a>
          </li>
        ))}
      </ol>
      <p class="stepper note">
        <span>{done.length} of {LESSONS.length} done</span>
        <StepButton isAtEnd={done.length === 0} onClick={forgetAll}>Clear the ticks</StepButton>
      </p>
    </section>
  );
}
