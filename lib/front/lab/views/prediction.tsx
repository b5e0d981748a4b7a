/** One prediction: the question, the lines that wait for its answer, and the disk that they change. */

import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { volumeOn } from "../look.ts";
import type { Snapshot } from "../machine.ts";
import { judgeGuess } from "../predictions/all.ts";
import type { Prediction } from "../predictions/prediction.ts";
import {
  AnswerButtons,
  AnswerForm,
  type Judged,
  NumberForm,
  VerdictCard,
  WithCode,
} from "./answer.tsx";
import { StepButton } from "./button.tsx";
import { abridged, type Choice, shown } from "./choice.ts";
import { Lines } from "./lines.tsx";
import { Pictures } from "./pictures.tsx";

const PLACEHOLDERS = { number: "a number", text: "the bytes" };

interface Props {
  number: number;
  prediction: Prediction;
  open(number: string): void;
}

/** How far the student has come with one prediction. */
interface Progress {
  number: number;
  verdict?: Judged;
  /** The disk that is shown, once the lines have run. */
  snapshot?: Snapshot;
}

/** It stays in the page from one prediction to the next, so that Next keeps the focus. */
export function PredictionView({ number, prediction, open }: Props): JSX.Element {
  const [latest, setProgress] = useState<Progress>({ number });
  const progress = latest.number === number ? latest : { number };
  const { question, facts, snapshots, form } = prediction;

  function judge(answer: string, isShown = false): void {
    const verdict = { ...judgeGuess(prediction, answer), number, answer, isShown };
    const snapshot = verdict.isRight ? prediction.decisive : progress.snapshot;
    setProgress({ number, verdict, snapshot });
  }

  return (
    <main class="prediction">
      <div>
        <section id="question">
          <h2>
            <WithCode text={question} />
          </h2>
          <Script snapshots={snapshots} current={progress.snapshot} />
          <p class="note">
            <WithCode text={facts} />
          </p>
          <div class="answers">
            {Array.isArray(form)
              ? <AnswerButtons answers={form} judge={judge} />
              : <AnswerForm key={number} placeholder={PLACEHOLDERS[form]} judge={judge} />}
          </div>
          <div aria-live="polite">
            {progress.verdict && <VerdictCard verdict={progress.verdict} />}
          </div>
          <div class="answers">
            <button type="button" onClick={() => judge(prediction.answer, true)}>
              Show the answer
            </button>
            <NumberForm label="Prediction" number={number} open={open} />
          </div>
        </section>
        {progress.snapshot && (
          <Outcome
            snapshots={snapshots}
            current={progress.snapshot}
            show={(snapshot) => setProgress({ ...progress, snapshot })}
          />
        )}
      </div>
      <Drawings key={number} snapshot={progress.snapshot ?? snapshots[0]} />
    </main>
  );
}

/** The lines. Those that have run, up to the `current` one, have their replies. */
function Script(
  { snapshots, current }: { snapshots: Snapshot[]; current: Snapshot | undefined },
): JSX.Element {
  return (
    <div class="script">
      <p>{current ? "These lines have run:" : "These lines run once you have the answer:"}</p>
      <ol>
        {snapshots.slice(1).map(({ number, line, printed }) => (
          <li key={number} aria-current={number === current?.number}>
            <b>{abridged(line)}</b>
            {current && printed.map(({ text }, i) => <samp key={i}>{shown(text)}</samp>)}
          </li>
        ))}
      </ol>
    </div>
  );
}

/** What the current line changed, and the way to the lines before and after it. */
function Outcome(
  { snapshots, current, show }: {
    snapshots: Snapshot[];
    current: Snapshot;
    show(snapshot: Snapshot): void;
  },
): JSX.Element {
  const { number, line, trace } = current;
  const earlier = snapshots[number - 1];
  const later = snapshots[number + 1];
  const changes = trace?.changes ?? [];
  const fallback = trace?.changed.length
    ? "It changed only times, or the bytes inside a file."
    : "It changed nothing on the disk.";
  return (
    <section id="outcome" aria-label="Outcome">
      <p class="stepper">
        <StepButton isAtEnd={!earlier} onClick={() => show(earlier)}>‹ Back</StepButton>
        <span>
          {number === 0 ? "Before line 1" : (
            <>
              After line {number}, <code>{abridged(line)}</code>
            </>
          )}
        </span>
        <StepButton isAtEnd={!later} onClick={() => show(later)}>Forward ›</StepButton>
      </p>
      <Lines lines={changes} />
      {number > 0 && changes.length === 0 && <p>{fallback}</p>}
    </section>
  );
}

function Drawings({ snapshot }: { snapshot: Snapshot }): JSX.Element {
  const [chosen, choose] = useState<Choice>({});
  const { volume } = useMemo(() => volumeOn(snapshot.disk), [snapshot]);
  return (
    <Pictures
      snapshot={snapshot}
      whole={volume}
      power={undefined}
      showsStructure
      chosen={chosen}
      choose={choose}
    />
  );
}
