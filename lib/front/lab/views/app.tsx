/** The page: its header, its three tabs, and what they share. */

import type { JSX } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { FsError, ifPossible, invalid } from "../../../core/base/error.ts";
import { printable } from "../../../images/host/quoting.ts";
import { exerciseNumber, linesIn, linkTo, machineFor, readLink } from "../input.ts";
import { volumeOn } from "../look.ts";
import { Machine } from "../machine.ts";
import { type Choice, withOwner } from "./choice.ts";
import { DetailsView } from "./details.tsx";
import { DiskView } from "./disk.tsx";
import { ExerciseView } from "./exercise.tsx";
import { ChangesView } from "./lines.tsx";
import { PowerCutView } from "./power_cut.tsx";
import { ShellView } from "./shell.tsx";
import { StructureView } from "./structure.tsx";

const FIRST_DISK = [
  "mkfs --size 64K --inodes 32",
  "open notes 2",
  'write 0 "Hello, disk"',
  "close 0",
  "mkdir docs",
  "create docs/plan 2000",
];

const TABS = ["Explore", "Power cut", "Exercises"] as const;
const NONE: number[] = [];

/** While many lines run, the page is drawn this often. */
const DRAW_EVERY_MS = 200;

export function firstMachine(): Promise<Machine> {
  return Machine.after(FIRST_DISK);
}

function download(bytes: Uint8Array): void {
  const href = URL.createObjectURL(new Blob([bytes as Uint8Array<ArrayBuffer>]));
  Object.assign(document.createElement("a"), { href, download: "disk.img" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function App({ first }: { first: Machine }): JSX.Element {
  const [{ machine, step }, setPlace] = useState({ machine: first, step: first.last });
  const [tab, setTab] = useState<typeof TABS[number]>("Explore"),
    [exercise, setExercise] = useState(1);
  const [chosen, choose] = useState<Choice>({}), [message, setMessage] = useState("");
  const [isOpened, setIsOpened] = useState(false), queue = useRef(Promise.resolve());
  const volume = useMemo(() => ifPossible(() => volumeOn(step.disk).volume), [step]);
  const choice = useMemo(() => volume ? withOwner(volume, chosen) : {}, [volume, chosen]);

  /** One job at a time. A failure becomes a message, and the disk in the page stays. */
  function attempt(job: () => Promise<void> | void, about = ""): void {
    queue.current = queue.current.then(() => setMessage("")).then(job).catch((error) => {
      setMessage(`${about}${error instanceof FsError ? error.reason : error}.`);
    });
  }

  async function play(on: Machine, lines: string[]): Promise<void> {
    let drawnAt = performance.now();
    for (const line of lines) {
      await on.run(line);
      if (performance.now() - drawnAt < DRAW_EVERY_MS) continue;
      setPlace({ machine: on, step: on.last });
      await new Promise((resume) => setTimeout(resume));
      drawnAt = performance.now();
    }
    setPlace({ machine: on, step: on.last });
  }

  function start(next: Machine, wasOpened: boolean, lines: string[] = []): Promise<void> {
    setIsOpened(wasOpened);
    setTab("Explore");
    choose({});
    return play(next, lines);
  }

  async function followLink(): Promise<void> {
    const link = readLink(location.hash);
    if (link && "lines" in link) return await start(await firstMachine(), false, link.lines);
    if (!link) return;
    setExercise(link.exercise);
    setTab("Exercises");
  }

  function makeLink(): void {
    const isWhole = !isOpened && machine.steps[0].number === 0;
    if (tab !== "Exercises" && !isWhole) {
      throw invalid("A link replays every line from the lab's first disk, so it cannot lead here");
    }
    const hash = tab === "Exercises"
      ? `#exercise=${exercise}`
      : linkTo(machine.steps.slice(1).map(({ line }) => line));
    history.replaceState(null, "", hash);
    navigator.clipboard?.writeText(location.href).catch(() => {});
    setMessage("The page's address now leads here. Copy it from the address bar, and pass it on.");
  }

  function openFile(input: HTMLInputElement): void {
    const file = input.files?.[0];
    input.value = "";
    if (file) {
      attempt(async () => start(await machineFor(file), true), `${file.name} was not opened. `);
    }
  }

  useEffect(() => {
    addEventListener("hashchange", () => attempt(followLink));
    attempt(followLink);
  }, []);

  const choosing = { choice, choose };
  return (
    <>
      <header>
        <h1>ufs lab</h1>
        <nav aria-label="Views">
          {TABS.map((name) => (
            <button
              type="button"
              key={name}
              aria-current={tab === name}
              onClick={() => setTab(name)}
            >
              {name}
            </button>
          ))}
        </nav>
        <div class="files">
          <label class="button">
            Open image<input type="file" onChange={(event) => openFile(event.currentTarget)} />
          </label>
          <button type="button" onClick={() => attempt(() => download(machine.toBytes()))}>
            Save disk
          </button>
          <button type="button" onClick={() => attempt(makeLink)}>Make link</button>
        </div>
      </header>
      {message && (
        <p id="message" role="alert">
          {printable(message)}
          <button type="button" onClick={() => setMessage("")}>Close</button>
        </p>
      )}
      {tab === "Exercises" && (
        <ExerciseView
          key={exercise}
          number={exercise}
          open={(text) => attempt(() => setExercise(exerciseNumber(text)))}
        />
      )}
      <main class={tab === "Power cut" ? "bench cutting" : "bench"} hidden={tab === "Exercises"}>
        <div>
          <ShellView
            machine={machine}
            step={step}
            hasSuggestions={!isOpened}
            show={(step) => setPlace({ machine, step })}
            run={(text) => attempt(() => play(machine, linesIn(text)))}
          />
          <ChangesView step={step} />
        </div>
        {!volume && (
          <section>
            This disk cannot be read. Try <code>fsck</code> or <code>mkfs</code>.
          </section>
        )}
        {volume && (
          <div>
            {tab === "Power cut"
              ? <PowerCutView key={step} step={step} volume={volume} {...choosing} />
              : (
                <DiskView
                  volume={volume}
                  read={step.trace?.read ?? NONE}
                  changed={step.trace?.changed ?? NONE}
                  {...choosing}
                />
              )}
            {chosen.block !== undefined && <DetailsView volume={volume} {...choosing} />}
            {tab === "Explore" && <StructureView step={step} volume={volume} {...choosing} />}
            {chosen.block === undefined && <DetailsView volume={volume} {...choosing} />}
          </div>
        )}
      </main>
    </>
  );
}
