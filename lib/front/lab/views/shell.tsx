/** The shell: what was typed and answered, the line being typed, and the buttons that go back and forward. */

import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { printable } from "../../../images/host/quoting.ts";
import type { Machine, Snapshot } from "../machine.ts";
import { StepButton } from "./button.tsx";
import { shown } from "./choice.ts";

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
  const log = useRef<HTMLDivElement>(null);
  // Once a line of the user's own has changed the disk, the story no longer fits it.
  const isOnTrack = snapshots.every(({ line, changes }) =>
    TO_TRY.includes(line) || !changes.length
  );
  const wasRun = (line: string) => snapshots.some((done) => done.line === line);
  const next = isOnTrack && TO_TRY.find((line) => !wasRun(line));
  useLayoutEffect(() => {
    const box = log.current!;
    const current = box.querySelector<HTMLElement>(".current");
    // A long reply is shown from its start. The browser stops at the end of a short one.
    const margin = snapshot === last ? 0 : 40;
    box.scrollTop = current ? current.offsetTop - box.offsetTop - margin : 0;
  }, [snapshot, last]);

  /** The button goes with the last suggestion, so it hands the focus to the prompt. */
  function tryLine(line: string): void {
    const isLast = TO_TRY.every((each) => each === line || wasRun(each));
    if (isLast) log.current!.parentElement!.querySelector("input")!.focus();
    run(line);
  }

  const cleared = snapshots.findLastIndex(({ line }, i) => i <= at && line.trim() === "clear");
  const first = Math.max(0, cleared, Math.min(at, snapshots.length - SHOWN_SNAPSHOTS));
  return (
    <section id="shell" aria-label="Shell">
      <div class="terminal">
        <div class="log" ref={log} role="log" tabIndex={0}>
          {snapshots[first].number === 0 && (
            <p class="hint">
              Type a command, and watch the disk. <b>help</b>{" "}
              lists them; Tab completes; Escape, then Tab, moves on.
            </p>
          )}
          {snapshots.slice(first, first + SHOWN_SNAPSHOTS).filter(({ number }) => number > 0).map((
            each,
          ) => (
            <Entry
              key={each.number}
              snapshot={each}
              place={Math.sign(each.number - snapshot.number)}
              show={show}
            />
          ))}
        </div>
        <Prompt machine={machine} run={run} />
      </div>
      {hasSuggestions && next && (
        <p class="try">
          Try <button type="button" class="primary" onClick={() => tryLine(next)}>{next}</button>
          <span>
            then {TO_TRY.slice(TO_TRY.indexOf(next) + 1).slice(0, 2).join(", then ") || "your own"}
          </span>
        </p>
      )}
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
    </section>
  );
}

const PLACES = ["", "current", "later"];

function Entry(
  { snapshot, place, show }: { snapshot: Snapshot; place: number; show(snapshot: Snapshot): void },
): JSX.Element {
  return (
    <div class={`entry ${PLACES[place + 1]}`}>
      <button type="button" tabIndex={-1} onClick={() => show(snapshot)}>
        <small>{snapshot.number}</small> {printable(snapshot.line)}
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

function Prompt({ machine, run }: Pick<Props, "machine" | "run">): JSX.Element {
  const [choices, setChoices] = useState<string[]>([]);
  const linesBack = useRef(0);
  const lastKey = useRef("");

  function onKeyDown(event: KeyboardEvent): void {
    const input = event.target as HTMLInputElement;
    const { key } = event;
    // On an empty line, or after Escape, Tab leaves the shell as it leaves any other field.
    const mayComplete = input.value !== "" && lastKey.current !== "Escape";
    lastKey.current = key;
    if (key === "Enter") {
      run(input.value);
      input.value = "";
      linesBack.current = 0;
      setChoices([]);
    } else if (key === "ArrowUp" || key === "ArrowDown") {
      const lines = machine.snapshots.map(({ line }) => line).filter(Boolean);
      linesBack.current = Math.max(
        0,
        Math.min(lines.length, linesBack.current + (key === "ArrowUp" ? 1 : -1)),
      );
      input.value = lines[lines.length - linesBack.current] ?? "";
    } else if (key === "Tab" && !event.shiftKey && mayComplete) {
      const completed = machine.complete(input.value);
      input.value = completed.line;
      setChoices(completed.choices);
    } else return;
    event.preventDefault();
  }

  function onPaste(event: ClipboardEvent): void {
    const text = event.clipboardData?.getData("text") ?? "";
    const input = event.target as HTMLInputElement;
    if (!/[\r\n]/.test(text)) return;
    event.preventDefault();
    run(input.value + text);
    input.value = "";
  }

  return (
    <>
      {choices.length > 0 && (
        <p class="hint">{choices.slice(0, 40).join("  ")}{choices.length > 40 && " …"}</p>
      )}
      <label class="prompt">
        <span>ufs:{printable(machine.last.directory.path)}&gt;</span>
        <input
          aria-label="Command"
          autofocus
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          enterkeyhint="go"
          onKeyDown={onKeyDown}
          onPaste={onPaste}
        />
      </label>
    </>
  );
}
