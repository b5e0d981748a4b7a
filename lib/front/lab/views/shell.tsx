/** The shell: what was typed and answered, the line being typed, and the buttons that go back and forward. */

import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Machine, Snapshot } from "../machine.ts";
import { StepButton } from "./button.tsx";
import { abridged, shown } from "./choice.ts";
import { Prompt } from "./prompt.tsx";

const SHOWN_SNAPSHOTS = 60;
const SHOWN_LETTERS = 8000;

/** They tell one story, on the disk that the lab starts with. */
const TO_TRY = [
  "link notes copy",
  "open notes 1",
  "unlink notes",
  "unlink copy",
  "read 0 5",
  "close 0",
  "create big 14000",
];

interface Props {
  machine: Machine;
  /** The snapshot that the other views show. */
  snapshot: Snapshot;
  show(snapshot: Snapshot): void;
  run(text: string): void;
  hasSuggestions: boolean;
}

export function ShellView({ machine, snapshot, show, run, hasSuggestions }: Props): JSX.Element {
  const { snapshots, last } = machine;
  const at = snapshots.indexOf(snapshot);
  return (
    <section id="shell" aria-label="Shell">
      <div class="terminal">
        <Log machine={machine} snapshot={snapshot} show={show} />
        <Prompt machine={machine} run={run} />
      </div>
      {hasSuggestions && <Suggestion machine={machine} run={run} />}
      <p class="stepper">
        <StepButton isAtEnd={at === 0} onClick={() => show(snapshots[at - 1])}>‹ Back</StepButton>
        <span>
          {snapshot.number === 0 ? "At the start" : `After line ${snapshot.number}`}
          {snapshot !== last && ` of ${last.number}`}
        </span>
        <StepButton isAtEnd={snapshot === last} onClick={() => show(snapshots[at + 1])}>
          Forward ›
        </StepButton>
      </p>
      {snapshot !== last && (
        <p class="note">This only looks back. A new line runs after line {last.number}.</p>
      )}
    </section>
  );
}

function Log(
  { machine: { snapshots, last }, snapshot, show }: Pick<Props, "machine" | "snapshot" | "show">,
): JSX.Element {
  const log = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const box = log.current!;
    const current = box.querySelector<HTMLElement>(".current");
    // A long reply is shown from its start. The browser stops at the end of a short one.
    const margin = snapshot === last ? 0 : 40;
    box.scrollTop = current ? current.offsetTop - box.offsetTop - margin : 0;
  }, [snapshot, last]);
  const inView = windowAround(snapshots, snapshots.indexOf(snapshot));
  return (
    <div class="log" ref={log} role="log" tabIndex={0}>
      {inView[0].number === 0 && (
        <p class="hint">
          Type a command, and watch the disk. <b>help</b>{" "}
          lists them; Tab completes; Escape, then Tab, moves on.
        </p>
      )}
      {inView.filter(({ number }) => number > 0).map((each) => (
        <Entry
          key={each.number}
          snapshot={each}
          place={Math.sign(each.number - snapshot.number)}
          show={show}
        />
      ))}
    </div>
  );
}

/** The latest lines that include the one `at` this index, and none from before a `clear`. */
function windowAround(snapshots: Snapshot[], at: number): Snapshot[] {
  const cleared = snapshots.findLastIndex(({ line }, i) => i <= at && line.trim() === "clear");
  const first = Math.max(0, cleared, Math.min(at, snapshots.length - SHOWN_SNAPSHOTS));
  return snapshots.slice(first, first + SHOWN_SNAPSHOTS);
}

function Suggestion(
  { machine: { snapshots }, run }: Pick<Props, "machine" | "run">,
): JSX.Element | null {
  // Once a line of the user's own has changed the disk, the suggestions no longer fit it.
  const isOnTrack = snapshots.every(({ line, changes }) =>
    TO_TRY.includes(line) || !changes.length
  );
  const [next, ...others] = TO_TRY.filter((line) => !snapshots.some((done) => done.line === line));
  if (!isOnTrack || !next) return null;

  /** The button goes with the last suggestion, so it hands the focus to the prompt. */
  function tryNext(): void {
    if (others.length === 0) document.querySelector<HTMLElement>("#shell input")!.focus();
    run(next);
  }

  const following = TO_TRY.slice(TO_TRY.indexOf(next) + 1).slice(0, 2);
  return (
    <p class="try">
      Try <button type="button" class="primary" onClick={tryNext}>{next}</button>
      <span>then {following.join(", then ") || "your own"}</span>
    </p>
  );
}

/** The class of an entry that is before, at or after the one shown. */
const PLACES = ["", "current", "later"];

function Entry(
  { snapshot, place, show }: { snapshot: Snapshot; place: number; show(snapshot: Snapshot): void },
): JSX.Element {
  return (
    <div class={`entry ${PLACES[place + 1]}`}>
      <button type="button" tabIndex={-1} onClick={() => show(snapshot)}>
        <small>{snapshot.number}</small> {abridged(snapshot.line)}
      </button>
      {snapshot.printed.map(({ text, isError }, i) => (
        <pre
          key={i}
          class={isError ? "error" : "reply"}
        >{shown(text.slice(0, SHOWN_LETTERS))}{text.length > SHOWN_LETTERS && "… and more"}</pre>
      ))}
    </div>
  );
}
