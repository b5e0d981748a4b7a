/** Steps through the block writes of one line, and cuts the power after each. */

import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { counted } from "../../../core/base/text.ts";
import { printable } from "../../../images/host/quoting.ts";
import type { Bench } from "../bench.ts";
import { type Aftermath, PowerCut } from "../power_cut.ts";
import { StepButton } from "./button.tsx";
import type { Choosing } from "./choice.ts";
import { DiskView } from "./disk.tsx";
import { FoldedJournal } from "./journal.tsx";
import { Lines } from "./lines.tsx";

const RECOVERED = {
  old: [
    "The old disk",
    "The next mount finds the journal and puts the old blocks back. It is as if the line had never run.",
  ],
  new: ["The new disk", "Writing the superblock was the commit. The line has happened, all of it."],
  neither: ["Neither old nor new", "This should never happen. Please report it."],
};

const CUT_COMMITTED =
  "Writing the superblock was the commit. A second journal, disk-journal-cut, leads forwards: the next mount plays it, and finishes cutting the file.";

export interface CutState {
  cut: PowerCut;
  /** How many of its writes were done, and what that left. Nothing, if the line has no writes. */
  count: number;
  aftermath: Aftermath | undefined;
  setCount(count: number): void;
}

export function usePowerCut(
  { snapshot, cut: count }: Bench,
  isShown: boolean,
  setCount: (count: number) => void,
): CutState | undefined {
  const cut = useMemo(() => isShown ? new PowerCut(snapshot) : undefined, [snapshot, isShown]);
  const aftermath = useMemo(() => cut?.writes.length ? cut.after(count) : undefined, [cut, count]);
  return cut && { cut, count, aftermath, setCount };
}

interface Props extends CutState, Choosing {
  aftermath: Aftermath;
}

export function PowerCutView({ cut, count, aftermath, setCount, ...choosing }: Props): JSX.Element {
  const { writes, snapshot } = cut;
  const { volume, written, unwritten } = aftermath;
  const last = writes[count - 1];
  const blockCount = written.length + unwritten.length;
  return (
    <>
      <section id="power">
        <h2>
          <code>{printable(snapshot.line)}</code> writes {counted(blockCount, "block")}
          {blockCount < writes.length && ", and changes the file's length"}
        </h2>
        <Slider count={count} total={writes.length} setCount={setCount} />
        <p class="moment" aria-live="polite">
          The power fails {last
            ? `after write ${count} of ${writes.length}: ${cut.describe(last)}.`
            : "before the first write."}
        </p>
        <div class="pair">
          <WithoutJournal aftermath={aftermath} />
          <WithJournal cut={cut} recovered={aftermath.recovered} />
        </div>
        <FoldedJournal cut={cut} />
      </section>
      {volume && (
        <DiskView
          title="Disk without a journal"
          volume={volume}
          read={unwritten}
          changed={written}
          marks={{ read: "still to write", changed: "written" }}
          {...choosing}
        />
      )}
    </>
  );
}

function Slider(
  { count, total, setCount }: { total: number } & Pick<Props, "count" | "setCount">,
): JSX.Element {
  return (
    <p class="stepper">
      <StepButton isAtEnd={count === 0} onClick={() => setCount(count - 1)}>
        ‹ Earlier
      </StepButton>
      <input
        type="range"
        aria-label="Writes done"
        min={0}
        max={total}
        value={count}
        onInput={(event) => setCount(event.currentTarget.valueAsNumber)}
      />
      <StepButton
        class="primary"
        isAtEnd={count === total}
        onClick={() => setCount(count + 1)}
      >
        Later ›
      </StepButton>
    </p>
  );
}

function WithJournal(
  { cut, recovered }: { cut: PowerCut; recovered: Aftermath["recovered"] },
): JSX.Element {
  const [outcome, reason] = RECOVERED[recovered];
  return (
    <div id="with" class={recovered === "neither" ? "card bad" : "card good"}>
      <h3>With the journal</h3>
      <strong>{recovered === "neither" ? "✗" : "✓"} {outcome}</strong>
      <p>{recovered === "new" && cut.shortensFile ? CUT_COMMITTED : reason}</p>
    </div>
  );
}

function WithoutJournal({ aftermath }: { aftermath: Aftermath }): JSX.Element {
  const { findings, stale, written, unwritten, volume } = aftermath;
  const isSound = findings.length === 0 && stale.length === 0;
  const lacksSuperblock = written.length > 0 && unwritten[0] === volume?.superblock.block;
  return (
    <div id="without" class={isSound ? "card good" : "card bad"}>
      <h3>Without a journal</h3>
      <strong>{verdictOn(aftermath)}</strong>
      <Lines lines={findings} />
      {stale.length > 0 && <p>fsck checks the structures, and cannot see what a file holds:</p>}
      <Lines lines={stale} />
      {isSound && lacksSuperblock && (
        <p>Only the superblock is old. Its free counts are a hint, so fsck lets them pass.</p>
      )}
    </div>
  );
}

function verdictOn({ findings, stale }: Aftermath): string {
  if (findings.length > 0) return `✗ fsck finds ${counted(findings.length, "problem")}`;
  if (stale.length > 0) return "✗ fsck is content, but the data is stale";
  return "✓ fsck finds nothing wrong";
}

/** For a line that has no writes to step through. */
export function NoCutView({ replacesFile }: { replacesFile: boolean }): JSX.Element {
  return (
    <section id="power">
      <h2>Power cut</h2>
      <p>
        {replacesFile
          ? "mkfs builds a new file, and renames it over the disk. A power cut leaves the old disk or the new one, with no journal."
          : "One command writes several blocks, and the power can fail between any two. Here you can see what that would leave."}
      </p>
      <p>
        <b>First run a command that changes files</b>, such as{" "}
        <code>mkdir new</code>, or go back to one.
      </p>
    </section>
  );
}
