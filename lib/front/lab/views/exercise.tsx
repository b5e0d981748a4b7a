/** One exercise: its disks, the answer, and why that is right or wrong. */

import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Volume } from "../../../core/ext2/volume.ts";
import { runsMarked } from "../../explain/places.ts";
import { runsText } from "../../explain/runs.ts";
import { type Exercise, PARTS_TO_BLAME } from "../exercises.ts";
import { volumeOn } from "../look.ts";
import type { Snapshot } from "../machine.ts";
import { AnswerButtons, AnswerForm, type Judged, NumberForm, VerdictCard } from "./answer.tsx";
import type { Choice } from "./choice.ts";
import { DetailsView } from "./details.tsx";
import { StructureView } from "./structure.tsx";

interface Props {
  number: number;
  exercise: Exercise;
  open(number: string): void;
}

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
            ? <AnswerForm key={number} placeholder="such as link /a /b" judge={judge} />
            : <AnswerButtons answers={[...PARTS_TO_BLAME.keys()]} judge={judge} />}
          <button type="button" onClick={() => judge(exercise.answer, true)}>
            Show the answer
          </button>
          <NumberForm key="number" label="Exercise" number={number} open={open} />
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

function CommandsToTry(): JSX.Element {
  return (
    <p class="note">
      It is one of <code>mkdir DIR</code>, <code>rmdir DIR</code>, <code>create FILE SIZE</code>,
      {" "}
      <code>link OLD NEW</code>, <code>unlink NAME</code> and <code>close FD</code>.
    </p>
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
