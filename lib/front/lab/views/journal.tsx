/** The writes that ufs really makes for a line, and what a power cut after each would give. */

import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { printable } from "../../../images/host/quoting.ts";
import { journalWrites } from "../journal_writes.ts";
import type { Snapshot } from "../machine.ts";
import { PowerCut } from "../power_cut.ts";

const OUTCOMES = { old: "the old disk", new: "the new disk", neither: "neither" };

export function JournalSection({ snapshot }: { snapshot: Snapshot }): JSX.Element | null {
  const cut = useMemo(() => new PowerCut(snapshot), [snapshot]);
  if (cut.writes.length === 0) return null;
  return (
    <section id="journal" aria-label="Journal">
      <h2>
        How <code>{printable(snapshot.line)}</code> is written, with the journal
      </h2>
      <JournalTable cut={cut} />
    </section>
  );
}

/** Each row takes a recovery, so the table is made only when it is asked for. */
export function FoldedJournal({ cut }: { cut: PowerCut }): JSX.Element {
  const [isOpen, setIsOpen] = useState(false);
  return (
    <details onToggle={(event) => setIsOpen(event.currentTarget.open)}>
      <summary>The journal's own writes</summary>
      {isOpen && <JournalTable cut={cut} />}
    </details>
  );
}

function JournalTable({ cut }: { cut: PowerCut }): JSX.Element {
  const writes = useMemo(() => journalWrites(cut), [cut]);
  const commit = writes.findIndex(({ recovered }) => recovered === "new");
  return (
    <table class="journal">
      <thead>
        <tr>
          <th>File</th>
          <th>What ufs does, in order</th>
          <th>A cut after it gives</th>
        </tr>
      </thead>
      <tbody>
        {writes.map(({ file, text, recovered }, i) => (
          <tr key={i} class={i === commit ? "commit" : ""}>
            <td>{file}</td>
            <td>{text}{i === commit && ": the commit"}</td>
            <td>{OUTCOMES[recovered]}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
