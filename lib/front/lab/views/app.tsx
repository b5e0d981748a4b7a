/** The page: its header, a message if there is one, and the view that the address names. */

import type { JSX } from "preact";
import { useMemo, useRef } from "preact/hooks";
import { ifPossible } from "../../../core/base/error.ts";
import { printable } from "../../../images/host/quoting.ts";
import { questionNumber, type QuestionView } from "../address.ts";
import { stepAt } from "../lessons/steps.ts";
import { bytesOf, SAVED_NAME, volumeOn, withoutOrphans } from "../look.ts";
import type { Navigation } from "../navigation.ts";
import { benchIn, type Page } from "../place.ts";
import type { PagedFile } from "../storage.ts";
import { BenchView } from "./bench.tsx";
import { ExerciseView } from "./exercise.tsx";
import { Header, type Tab } from "./header.tsx";
import { usePowerCut } from "./power_cut.tsx";
import { PredictionView } from "./prediction.tsx";

export function App({ navigation }: { navigation: Navigation }): JSX.Element {
  const { place, message } = navigation;
  const { page } = place;
  const bench = benchIn(place);
  const { snapshot } = bench;
  const whole = useMemo(() => ifPossible(() => volumeOn(snapshot.disk).volume), [snapshot]);
  const isCutting = whole !== undefined && showsPowerCut(page);
  const setCut = (cut: number) => navigation.move((bench) => ({ ...bench, cut }));
  const power = usePowerCut(bench, isCutting, setCut);
  // A tab of questions returns to the one that it showed last.
  const numbers = useRef({ exercise: 1, predict: 1 }).current;
  if ("number" in page) numbers[page.view] = page.number;

  function openTab(view: Tab): void {
    const isQuestion = view === "exercise" || view === "predict";
    navigation.go(isQuestion ? { view, number: numbers[view] } : { view });
  }

  function openQuestion(view: QuestionView, text: string): void {
    navigation.attempt(() => navigation.go({ view, number: questionNumber(view, text) }));
  }

  function closeMessage(): void {
    document.querySelector<HTMLElement>('nav [aria-current="true"]')!.focus();
    navigation.closeMessage();
  }

  // A power cut's disk keeps its orphans, as an exercise's does.
  const shownDisk = () => power?.aftermath?.disk ?? withoutOrphans(snapshot.disk);
  return (
    <>
      <Header
        tab={page.view === "lesson" ? "lessons" : page.view}
        openTab={openTab}
        openFile={(file) => navigation.openImage(file)}
        disks={disksOfQuestion(page) ?? { disk: shownDisk }}
        save={(disk) => navigation.attempt(() => download(disk()))}
        makeLink={() => navigation.makeLink()}
      />
      {message && (
        <p id="message" role="alert">
          {printable(message)}
          <button type="button" onClick={closeMessage}>Close</button>
        </p>
      )}
      {page.view === "exercise" && (
        <ExerciseView
          {...page}
          open={(text) => openQuestion("exercise", text)}
        />
      )}
      {page.view === "predict" && (
        <PredictionView
          {...page}
          open={(text) => openQuestion("predict", text)}
        />
      )}
      <BenchView navigation={navigation} bench={bench} whole={whole} power={power} />
    </>
  );
}

function showsPowerCut(page: Page): boolean {
  if (page.view !== "lesson") return page.view === "power-cut";
  return stepAt(page.lesson, page.step).shows === "power cut";
}

/** What can be saved, by name, if the page shows a question. */
function disksOfQuestion(page: Page): Record<string, () => PagedFile> | undefined {
  if (page.view === "predict") return { "first disk": () => page.prediction.snapshots[0].disk };
  if (page.view !== "exercise") return undefined;
  const [first, second] = page.exercise.snapshots;
  if (!second) return { disk: () => first.disk };
  return { "first disk": () => first.disk, "second disk": () => second.disk };
}

function download(disk: PagedFile): void {
  const href = URL.createObjectURL(new Blob([bytesOf(disk) as Uint8Array<ArrayBuffer>]));
  Object.assign(document.createElement("a"), { href, download: SAVED_NAME }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
