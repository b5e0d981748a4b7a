/** The shell, with the lesson above it if there is one, and beside them the pictures of the disk. */

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Volume } from "../../../core/ext2/volume.ts";
import { type Bench, showing } from "../bench.ts";
import { stepAt } from "../lessons/steps.ts";
import type { Navigation } from "../navigation.ts";
import type { Page } from "../place.ts";
import type { Choice } from "./choice.ts";
import { JournalSection } from "./journal.tsx";
import { LessonView } from "./lesson.tsx";
import { LessonList } from "./lesson_list.tsx";
import { ChangesView } from "./lines.tsx";
import { Pictures } from "./pictures.tsx";
import type { CutState } from "./power_cut.tsx";
import { ShellView } from "./shell.tsx";

const NOTHING: Choice = {};

interface Props {
  navigation: Navigation;
  bench: Bench;
  /** The file system once the line that is shown has run, if it can be read. */
  whole: Volume | undefined;
  power: CutState | undefined;
}

export function BenchView({ navigation, bench, whole, power }: Props): JSX.Element {
  const { page } = navigation.place;
  const { id, machine, snapshot } = bench;
  const isLesson = page.view === "lesson";
  // What was chosen on one disk means nothing on another.
  const [chosen, setChosen] = useState({ id, choice: NOTHING });
  const choose = (choice: Choice) => setChosen({ id, choice });
  return (
    <main class={`bench in-${page.view}`} hidden={"number" in page}>
      <div>
        {isLesson && (
          <LessonView
            {...page}
            navigation={navigation}
            aftermath={power?.aftermath}
            choose={choose}
          />
        )}
        <ShellView
          machine={machine}
          snapshot={snapshot}
          hasSuggestions={!isLesson && bench.lines !== undefined}
          show={(snapshot) => navigation.move((bench) => showing(bench, snapshot))}
          run={(text) => navigation.run(text)}
        />
        <ChangesView snapshot={snapshot} />
      </div>
      <div>
        {page.view === "lessons" && <LessonList />}
        {whole && showsJournal(page) && <JournalSection snapshot={snapshot} />}
        {whole
          ? (
            <Pictures
              snapshot={snapshot}
              whole={whole}
              power={power}
              showsStructure={!power && !("number" in page)}
              chosen={chosen.id === id ? chosen.choice : NOTHING}
              choose={choose}
            />
          )
          : (
            <section>
              This disk cannot be read. Try <code>fsck</code> or <code>mkfs</code>.
            </section>
          )}
      </div>
    </main>
  );
}

/** Not before a line has run in the step, which would give the answer away. */
function showsJournal(page: Page): boolean {
  if (page.view !== "lesson" || !page.bench.lines?.length) return false;
  return stepAt(page.lesson, page.step).shows === "journal";
}
