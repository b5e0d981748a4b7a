/** Steps through the block writes of one line, and cuts the power after each. */

import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { counted } from "../../../core/base/text.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { printable } from "../../../images/host/quoting.ts";
import type { Step } from "../machine.ts";
import { PowerCut } from "../power_cut.ts";
import type { Choosing } from "./choice.ts";
import { DiskView } from "./disk.tsx";
import { Lines } from "./lines.tsx";

const RECOVERED = {
  old: [
    "The old disk",
    "The next mount finds the journal and puts the old blocks back. It is as if the line had never run.",
  ],
  new: ["The new disk", "Writing the superblock was the commit. The line has happened, all of it."],
  neither: ["Neither old nor new", "This should never happen. Please report it."],
};

export function PowerCutView(
  { step, volume, ...choosing }: { step: Step; volume: Volume } & Choosing,
): JSX.Element {
  const cut = useMemo(() => new PowerCut(step), [step]), { writes } = cut;
  const [count, setCount] = useState(0);
  const aftermath = useMemo(() => writes.length > 0 && cut.after(count), [cut, count]);
  const blocks = writes.map(({ block }) => block), last = writes[count - 1];
  if (!aftermath) {
    return (
      <section id="power">
        <h2>Power cut</h2>
        <p>
          One command writes several blocks, and the power can fail between any two. Here you can
          see what that would leave.
        </p>
        <p>
          <b>First run a command that changes files</b>, such as{" "}
          <code>mkdir new</code>, or go back to one.
        </p>
      </section>
    );
  }
  const { findings, recovered } = aftermath;
  return (
    <>
      <section id="power">
        <h2>
          <code>{printable(step.line)}</code> writes {counted(writes.length, "block")}
        </h2>
        <p class="stepper">
          <button type="button" disabled={count === 0} onClick={() => setCount(count - 1)}>
            ‹ Earlier
          </button>
          <input
            type="range"
            aria-label="Blocks written"
            min={0}
            max={writes.length}
            value={count}
            onInput={(event) => setCount(event.currentTarget.valueAsNumber)}
          />
          <button
            type="button"
            class="primary"
            disabled={count === writes.length}
            onClick={() => setCount(count + 1)}
          >
            Later ›
          </button>
        </p>
        <p class="moment" aria-live="polite">
          The power fails {last
            ? `after write ${count} of ${writes.length}: block ${last.block}, ${
              cut.describe(last.block)
            }.`
            : "before the first write."}
        </p>
        <div class="pair">
          <div id="without" class={findings.length > 0 ? "card bad" : "card good"}>
            <h3>Without a journal</h3>
            <strong>
              {findings.length > 0
                ? `✗ fsck finds ${counted(findings.length, "problem")}`
                : "✓ fsck finds nothing wrong"}
            </strong>
            <Lines lines={findings} />
            {findings.length === 0 && count > 0 && count === writes.length - 1 && (
              <p>Only the superblock is old. Its free counts are a hint, so fsck lets them pass.</p>
            )}
          </div>
          <div id="with" class={recovered === "neither" ? "card bad" : "card good"}>
            <h3>With the journal</h3>
            <strong>{recovered === "neither" ? "✗" : "✓"} {RECOVERED[recovered][0]}</strong>
            <p>{RECOVERED[recovered][1]}</p>
          </div>
        </div>
      </section>
      <DiskView
        volume={volume}
        read={blocks.slice(count)}
        changed={blocks.slice(0, count)}
        marks={["still to write", "written"]}
        {...choosing}
      />
    </>
  );
}
