/** One exercise: its disks, the answer, and why that is right or wrong. */

import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Volume } from "../../../core/ext2/volume.ts";
import { printable } from "../../../images/host/quoting.ts";
import { runsMarked } from "../../explain/places.ts";
import { runsText } from "../../explain/runs.ts";
import { type Exercise, PARTS_TO_BLAME } from "../exercises.ts";
import { volumeOn } from "../look.ts";
import type { Snapshot } from "../machine.ts";
import type { Verdict } from "../question.ts";
import type { Choice } from "./choice.ts";
import { DetailsView } from "./details.tsx";
import { Lines } from "./lines.tsx";
import { StructureView } from "./structure.tsx";

interface Props {
  number: number;
  exercise: Exercise;
  open(number: string): void;
}

/** A verdict, with the exercise and the answer that it is about. */
type Judged = Verdict & { number: number; answer: string; isShown: boolean };

/** It stays in the page from one exercise to the next, so that Next keeps the focus. */
export function ExerciseView({ number, exercise, open }: Props): JSX.Element {
  const [judged, setJudged] = useState<Judged>();
  const isCall = exercise.kind === "call";
  const judge = async (answer: string, isShown = false) =>
    setJudged({ ...await exercise.judge(answer), number, answer, isShown });
  return (
    <main class="exercise">
      <section id="question">
        <h2>
          {isCall
            ? "Which command turned the first disk into the second?"
            : "One part of this disk is damaged. Which?"}
        </h2>
        <div class="answers">
          {isCall
            ? <CommandForm key={number} judge={judge} />
            : [...PARTS_TO_BLAME.keys()].map((part) => (
              <button
                type="button"
                key={part}
                class="primary"
                onClick={() => judge(part)}
              >
                {part}
              </button>
            ))}
          <button type="button" onClick={() => judge(exercise.answer, true)}>
            Show the answer
          </button>
          <form key="number" class="number" onSubmit={(event) => open(submitted(event))}>
            <label>
              Exercise <input value={`${number}`} inputMode="numeric" />
            </label>
            <button type="button" onClick={() => open(`${number + 1}`)}>Next ›</button>
          </form>
        </div>
        {isCall && <CommandsToTry />}
        <div aria-live="polite">
          {judged?.number === number && <VerdictCard verdict={judged} />}
        </div>
      </section>
      <div class="pair">
        {exercise.snapshots.map((snapshot, i) => (
          <ExerciseDisk
            key={`${number} ${i}`}
            snapshot={snapshot}
            title={isCall ? ["First disk", "Second disk"][i] : "The disk"}
            hasBitmaps={!isCall}
          />
        ))}
      </div>
    </main>
  );
}

/** The text in a form's field. The browser must not send the form, which would load a page. */
function submitted(event: Event): string {
  event.preventDefault();
  return (event.currentTarget as HTMLFormElement).querySelector("input")!.value;
}

function CommandForm({ judge }: { judge(answer: string): void }): JSX.Element {
  return (
    <form onSubmit={(event) => judge(submitted(event))}>
      <input
        aria-label="Your answer"
        placeholder="such as link /a /b"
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

function CommandsToTry(): JSX.Element {
  return (
    <p class="note">
      It is one of <code>mkdir DIR</code>, <code>rmdir DIR</code>, <code>create FILE SIZE</code>,
      {" "}
      <code>link OLD NEW</code>, <code>unlink NAME</code> and <code>close FD</code>.
    </p>
  );
}

function VerdictCard({ verdict }: { verdict: Judged }): JSX.Element {
  const mark = verdict.isRight ? "✓ Right" : "✗ Not this";
  return (
    <div id="verdict" class={verdict.isRight ? "card good" : "card bad"}>
      <strong>{verdict.isShown ? "The answer" : mark}: {printable(verdict.answer)}</strong>
      <p>{verdict.explanation}</p>
      <Lines lines={verdict.details} />
    </div>
  );
}

function ExerciseDisk(
  { snapshot, title, hasBitmaps }: { snapshot: Snapshot; title: string; hasBitmaps: boolean },
): JSX.Element {
  const [choice, choose] = useState<Choice>({});
  const { volume } = useMemo(() => volumeOn(snapshot.disk), [snapshot]);
  return (
    <>
      <div>
        <StructureView
          title={title}
          snapshot={snapshot}
          volume={volume}
          choice={choice}
          choose={choose}
        />
        <DetailsView label={`${title}: details`} volume={volume} choice={choice} choose={choose} />
      </div>
      {hasBitmaps && <Bitmaps volume={volume} />}
    </>
  );
}

function Bitmaps({ volume }: { volume: Volume }): JSX.Element {
  const lastTableBlock = volume.geometry.usualLayout(0).inodeTable +
    volume.geometry.inodeTableBlocks - 1;
  return (
    <section>
      <h2>Its bitmaps</h2>
      <p>
        Blocks marked as in use: <b>{runsText(runsMarked(volume, 0, "block", true))}</b>
      </p>
      <p>
        Inodes marked as in use: <b>{runsText(runsMarked(volume, 0, "inode", true))}</b>
      </p>
      <p class="note">
        Blocks 1 to {lastTableBlock} and inodes 1 to {volume.geometry.firstInode - 1}{" "}
        are always in use. A directory has a link for its name, one for its own{" "}
        <code>.</code>, and one for each directory in it; the root's own <code>..</code>{" "}
        counts as its name.
      </p>
    </section>
  );
}
