/** The parts of any question: ways to answer, the verdict, and the way to another question. */

import type { JSX } from "preact";
import { printable } from "../../../images/host/quoting.ts";
import type { Verdict } from "../question.ts";
import { Lines } from "./lines.tsx";

/** A verdict, with the question's number and the answer that it is about. */
export type Judged = Verdict & { number: number; answer: string; isShown: boolean };

interface Judging {
  judge(answer: string): void;
}

/** The text in a form's field. The browser must not send the form, which would load a page. */
function submitted(event: Event): string {
  event.preventDefault();
  return (event.currentTarget as HTMLFormElement).querySelector("input")!.value;
}

export function AnswerForm({ placeholder, judge }: { placeholder: string } & Judging): JSX.Element {
  return (
    <form onSubmit={(event) => judge(submitted(event))}>
      <input
        aria-label="Your answer"
        placeholder={placeholder}
        maxLength={200}
        required
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
      />
      <button type="submit" class="primary">Check</button>
    </form>
  );
}

export function AnswerButtons({ answers, judge }: { answers: string[] } & Judging): JSX.Element {
  return (
    <>
      {answers.map((answer) => (
        <button
          type="button"
          key={answer}
          class="primary"
          onClick={() => judge(answer)}
        >
          {answer}
        </button>
      ))}
    </>
  );
}

export function NumberForm(
  { label, number, open }: { label: string; number: number; open(number: string): void },
): JSX.Element {
  return (
    <form class="number" onSubmit={(event) => open(submitted(event))}>
      <label>
        {label} <input value={`${number}`} inputMode="numeric" />
      </label>
      <button type="button" onClick={() => open(`${number + 1}`)}>Next ›</button>
    </form>
  );
}

export function VerdictCard({ verdict }: { verdict: Judged }): JSX.Element {
  const mark = verdict.isRight ? "✓ Right" : "✗ Not this";
  return (
    <div id="verdict" class={verdict.isRight ? "card good" : "card bad"}>
      <strong>{verdict.isShown ? "The answer" : mark}: {printable(verdict.answer)}</strong>
      {verdict.explanation && (
        <p>
          <WithCode text={verdict.explanation} />
        </p>
      )}
      <Lines lines={verdict.details} />
      {verdict.hint && (
        <p>
          <b>Hint:</b> <WithCode text={verdict.hint} />
        </p>
      )}
    </div>
  );
}

/** What stands between backticks is shown as code. */
export function WithCode({ text }: { text: string }): JSX.Element {
  return <>{text.split("`").map((part, i) => i % 2 === 0 ? part : <code key={i}>{part}</code>)}</>;
}
