/** One step of a lesson, or its goal. It stands above the shell. */

import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { COURSE_COMMANDS, usageOf } from "../../../core/course/commands.ts";
import { hashOf } from "../address.ts";
import { cutInLastLine } from "../bench.ts";
import type { Action, Step } from "../lessons/lesson.ts";
import { LESSONS } from "../lessons/list.ts";
import { judge } from "../lessons/outcome.ts";
import { markDone } from "../lessons/progress.ts";
import { progressIn, stepAt, stepCount } from "../lessons/steps.ts";
import type { Navigation } from "../navigation.ts";
import type { LessonPage } from "../place.ts";
import type { Aftermath } from "../power_cut.ts";
import { StepButton } from "./button.tsx";
import { abridged, type Choice } from "./choice.ts";
import { Prose } from "./prose.tsx";

interface Props extends LessonPage {
  navigation: Navigation;
  aftermath: Aftermath | undefined;
  choose(choice: Choice): void;
}

export function LessonView(props: Props): JSX.Element {
  const { lesson, step, bench, navigation } = props;
  const current = stepAt(lesson, step);
  const isStep = "actions" in current;
  const isFinished = isStep && progressIn(current.actions, bench).done === current.actions.length;
  const goTo = (step: number) => navigation.go({ view: "lesson", name: lesson.name, step });
  const heading = useRef<HTMLHeadingElement>(null);
  // Whoever reads with a keyboard, a screen reader or a phone starts each step at its top.
  useLayoutEffect(() => {
    heading.current!.focus({ preventScroll: true });
    heading.current!.closest("main > *")!.scrollTo(0, 0);
    scrollTo(0, 0);
  }, [lesson, step]);
  return (
    <section id="lesson" aria-label="Lesson">
      <h2 ref={heading} tabIndex={-1}>
        {lesson.title}{" "}
        <small>{isStep ? `step ${step} of ${stepCount(lesson)}` : "your turn"}</small>
      </h2>
      {isStep
        ? <StepView {...props} current={current} isFinished={isFinished} />
        : <GoalView key={lesson.name} {...props} />}
      <p class="turn">
        <StepButton isAtEnd={step === 1} onClick={() => goTo(step - 1)}>‹ Previous</StepButton>
        <StepButton isAtEnd={bench.lines!.length === 0} onClick={() => goTo(step)}>
          Start again
        </StepButton>
        {isStep && (
          <button
            type="button"
            class={isFinished ? "primary" : ""}
            onClick={() => goTo(step + 1)}
          >
            Next step ›
          </button>
        )}
      </p>
    </section>
  );
}

function StepView(props: Props & { current: Step; isFinished: boolean }): JSX.Element {
  const { current: { text, actions, result }, isFinished, step, choose } = props;
  return (
    <>
      <p>
        <Prose text={text} choose={choose} />
      </p>
      <Actions {...props} actions={actions} />
      <div aria-live="polite">
        {isFinished && (
          <p class="result">
            <Prose text={result} choose={choose} />
          </p>
        )}
      </div>
      {!isFinished && step === 1 && (
        <p class="note">Guess first. Then press the blue button, or type its line in the shell.</p>
      )}
    </>
  );
}

/** A button for each action. Only the next one can be pressed. */
function Actions({ actions, bench, navigation }: Props & { actions: Action[] }): JSX.Element {
  const { done, stray } = progressIn(actions, bench);
  const next = stray === undefined ? done : undefined;

  function act(action: Action): void {
    if (typeof action === "string") navigation.run(action);
    else navigation.move((bench) => cutInLastLine(bench, action.cut));
  }

  return (
    <>
      <p class="actions">
        {actions.map((action, i) => (
          <StepButton
            key={i}
            class={i === next ? "primary" : i < done ? "done" : ""}
            isAtEnd={i !== next}
            onClick={() => act(action)}
          >
            {typeof action === "string"
              ? <code>{abridged(action)}</code>
              : `Cut the power after write ${action.cut}`}
          </StepButton>
        ))}
      </p>
      {stray === undefined ? <Usage action={actions[done]} /> : (
        <p class="card" role="status">
          Your line <code>{abridged(stray)}</code>{" "}
          changed things, so this step's own lines may no longer fit. Try what you like, and then
          press <b>Start again</b>.
        </p>
      )}
    </>
  );
}

/** What the words of the next line mean, as `help` says it. */
function Usage({ action }: { action: Action | undefined }): JSX.Element | null {
  const name = typeof action === "string" ? action.split(" ")[0] : "";
  const command = COURSE_COMMANDS.get(name);
  if (!command) return null;
  return (
    <p class="note">
      <code>{usageOf(name, command)}</code> {command.brief}.
    </p>
  );
}

function GoalView(props: Props): JSX.Element {
  const { lesson: { name, goal }, bench, aftermath } = props;
  const passed = useMemo(() => judge(goal.checks, bench, aftermath), [bench, aftermath]);
  const isMet = passed.every(Boolean);
  useLayoutEffect(() => {
    if (isMet) markDone(name);
  }, [isMet]);
  return (
    <>
      <p>
        <Prose text={goal.text} />
      </p>
      <ul class="checks" aria-live="polite">
        {goal.checks.map(({ label }, i) => (
          <li key={i} class={passed[i] ? "passed" : ""}>
            <i role="img" aria-label={passed[i] ? "Met:" : "Not met:"}>{passed[i] && "✓"}</i>
            <span>
              <Prose text={label} />
            </span>
          </li>
        ))}
      </ul>
      <div hidden={isMet}>
        <Help {...props} />
      </div>
      <div aria-live="polite">{isMet && <Success {...props} />}</div>
    </>
  );
}

/** First a hint, and only then a solution. */
function Help(props: Props): JSX.Element {
  const { lesson: { name, goal }, step, navigation } = props;
  const [asked, setAsked] = useState(0);

  function askMore(): void {
    // The solution is for the disk as the goal found it.
    if (asked === 1) navigation.go({ view: "lesson", name, step });
    setAsked(asked + 1);
  }

  return (
    <>
      <p>
        <StepButton isAtEnd={asked === 2} onClick={askMore}>
          {asked === 0 ? "Give me a hint" : "Start again with a solution"}
        </StepButton>{" "}
        {asked < 2 && (
          <span class="note">
            Type your lines in the shell. <b>Start again</b> undoes them.
          </span>
        )}
      </p>
      <div aria-live="polite">
        {asked === 1 && (
          <p class="result">
            <Prose text={goal.hint} />
          </p>
        )}
        {asked === 2 && <Actions {...props} actions={goal.solution} />}
      </div>
    </>
  );
}

function Success({ lesson }: Props): JSX.Element {
  const next = LESSONS[LESSONS.indexOf(lesson) + 1];
  const link = useRef<HTMLAnchorElement>(null);
  // The solution's buttons have just gone, and one of them may have had the focus.
  useLayoutEffect(() => {
    if (document.activeElement?.closest("#lesson [hidden]")) link.current!.focus();
  }, []);
  return (
    <div class="card good">
      <strong>✓ Done.</strong> <Prose text={lesson.idea} />{" "}
      <a
        ref={link}
        href={hashOf(next ? { view: "lesson", name: next.name, step: 1 } : { view: "lessons" })}
      >
        {next ? `Next lesson: ${next.title}` : "Back to the lessons"}
      </a>
    </div>
  );
}
