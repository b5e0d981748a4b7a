/** The page: the state that its three tabs share, and what the user can do to it. */

import type { JSX } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { FsError, ifPossible, invalid } from "../../../core/base/error.ts";
import { printable } from "../../../images/host/quoting.ts";
import { type Exercise, makeExercise } from "../exercises.ts";
import { exerciseNumber, linesIn, linkTo, machineFor, readLink } from "../input.ts";
import { bytesOf, SAVED_NAME, volumeOn, withoutOrphans } from "../look.ts";
import { Machine } from "../machine.ts";
import type { PagedFile } from "../storage.ts";
import type { Choice } from "./choice.ts";
import { ExerciseView } from "./exercise.tsx";
import { Header, type Tab } from "./header.tsx";
import { ChangesView } from "./lines.tsx";
import { Pictures } from "./pictures.tsx";
import { usePowerCut } from "./power_cut.tsx";
import { ShellView } from "./shell.tsx";

const FIRST_DISK = [
  "mkfs --size 64K --inodes 32",
  "open notes 2",
  'write 0 "Hello, disk"',
  "close 0",
  "mkdir docs",
  "create docs/plan 2000",
];

/** While many lines run, the page is drawn this often. */
const DRAW_EVERY_MS = 200;

export function firstMachine(): Promise<Machine> {
  return Machine.after(FIRST_DISK);
}

function download(disk: PagedFile): void {
  const href = URL.createObjectURL(new Blob([bytesOf(disk) as Uint8Array<ArrayBuffer>]));
  Object.assign(document.createElement("a"), { href, download: SAVED_NAME }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function App({ first }: { first: Machine }): JSX.Element {
  const [{ machine, snapshot }, setPlace] = useState({ machine: first, snapshot: first.last });
  const [tab, setTab] = useState<Tab>("Explore");
  const [task, setTask] = useState<{ number: number; exercise: Exercise }>();
  const [chosen, choose] = useState<Choice>({});
  const [message, setMessage] = useState("");
  const [isOpened, setIsOpened] = useState(false);
  const queue = useRef(Promise.resolve());
  const whole = useMemo(() => ifPossible(() => volumeOn(snapshot.disk).volume), [snapshot]);
  const power = usePowerCut(snapshot, whole !== undefined && tab === "Power cut");

  /** One job at a time. A failure becomes a message, and the disk in the page stays. */
  function attempt(job: () => Promise<void> | void, prefix = ""): void {
    queue.current = queue.current.then(() => setMessage("")).then(job).catch((error) => {
      setMessage(`${prefix}${error instanceof FsError ? error.reason : error}.`);
    });
  }

  /** Runs the lines, and pauses now and then so that the page is drawn. */
  async function play(on: Machine, lines: string[]): Promise<void> {
    let drawnAt = performance.now();
    for (const line of lines) {
      await on.run(line);
      if (performance.now() - drawnAt < DRAW_EVERY_MS) continue;
      setPlace({ machine: on, snapshot: on.last });
      await new Promise((resume) => setTimeout(resume));
      drawnAt = performance.now();
    }
    setPlace({ machine: on, snapshot: on.last });
  }

  function start(next: Machine, wasOpened: boolean, lines: string[] = []): Promise<void> {
    setIsOpened(wasOpened);
    setTab("Explore");
    choose({});
    return play(next, lines);
  }

  async function followLink(): Promise<void> {
    const link = readLink(location.hash);
    if (link && "lines" in link) await start(await firstMachine(), false, link.lines);
    else if (link) await openExercise(link.exercise);
  }

  async function openExercise(number: number): Promise<void> {
    setTask({ number, exercise: await makeExercise(number) });
    setTab("Exercises");
  }

  function openTab(name: Tab): void {
    if (name === "Exercises" && !task) attempt(() => openExercise(1));
    else setTab(name);
  }

  /** What can be saved, by name. A power cut's disk and an exercise's keep their orphans. */
  function shownDisks(): Record<string, () => PagedFile> {
    if (tab !== "Exercises") {
      return { disk: () => power?.aftermath?.disk ?? withoutOrphans(snapshot.disk) };
    }
    const [first, second] = task!.exercise.snapshots;
    if (!second) return { disk: () => first.disk };
    return { "first disk": () => first.disk, "second disk": () => second.disk };
  }

  function closeMessage(): void {
    document.querySelector<HTMLElement>('nav [aria-current="true"]')!.focus();
    setMessage("");
  }

  function makeLink(): void {
    const isWhole = !isOpened && machine.snapshots[0].number === 0;
    if (tab !== "Exercises" && !isWhole) {
      throw invalid("A link replays every line from the lab's first disk, so it cannot lead here");
    }
    const hash = tab === "Exercises"
      ? `#exercise=${task!.number}`
      : linkTo(machine.snapshots.slice(1).map(({ line }) => line));
    history.replaceState(null, "", hash);
    navigator.clipboard?.writeText(location.href).catch(() => {});
    setMessage("The page's address now leads here. Copy it from the address bar, and pass it on.");
  }

  async function openImage(file: File): Promise<void> {
    await start(await machineFor(file), true);
  }

  useEffect(() => {
    addEventListener("hashchange", () => attempt(followLink));
    attempt(followLink);
  }, []);

  return (
    <>
      <Header
        tab={tab}
        openTab={openTab}
        openFile={(file) => attempt(() => openImage(file), `${file.name} was not opened. `)}
        disks={shownDisks()}
        save={(disk) => attempt(() => download(disk()))}
        makeLink={() => attempt(makeLink)}
      />
      {message && (
        <p id="message" role="alert">
          {printable(message)}
          <button type="button" onClick={closeMessage}>Close</button>
        </p>
      )}
      {tab === "Exercises" && task && (
        <ExerciseView
          {...task}
          open={(text) => attempt(() => openExercise(exerciseNumber(text)))}
        />
      )}
      <main class={tab === "Power cut" ? "bench cutting" : "bench"} hidden={tab === "Exercises"}>
        <div>
          <ShellView
            machine={machine}
            snapshot={snapshot}
            hasSuggestions={!isOpened}
            show={(snapshot) => setPlace({ machine, snapshot })}
            run={(text) => attempt(() => play(machine, linesIn(text)))}
          />
          <ChangesView snapshot={snapshot} />
        </div>
        {whole
          ? (
            <Pictures
              snapshot={snapshot}
              whole={whole}
              power={power}
              showsStructure={tab === "Explore"}
              chosen={chosen}
              choose={choose}
            />
          )
          : (
            <section>
              This disk cannot be read. Try <code>fsck</code> or <code>mkfs</code>.
            </section>
          )}
      </main>
    </>
  );
}
