/** Descriptors and names, their inodes and their blocks, joined by lines. */

import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { ifPossible } from "../../../core/base/error.ts";
import { counted } from "../../../core/base/text.ts";
import { plainWords } from "../../../core/course/shell.ts";
import { runText } from "../../../core/disk/block_set.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { baseName } from "../../../core/fs/path.ts";
import { printable } from "../../../images/host/quoting.ts";
import { type Piece, type Row, structureOf } from "../../explain/structure.ts";
import type { Snapshot } from "../machine.ts";
import type { Choosing } from "./choice.ts";

interface Props extends Choosing {
  title?: string;
  snapshot: Snapshot;
  volume: Volume;
}

export function StructureView(
  { title = "Structure", snapshot, volume, ...choosing }: Props,
): JSX.Element {
  const { directory, descriptors, line } = snapshot;
  const structure = useMemo(
    () =>
      ifPossible(() => structureOf(volume, directory, descriptors, plainWords(line).map(baseName))),
    [volume, snapshot],
  );
  return (
    <section class="structure" aria-label={title}>
      <h2>{title} {directory.path !== "/" && <small>below {printable(directory.path)}</small>}</h2>
      <div class="rows">
        <div class="row heads">
          <span>Names and descriptors</span>
          <span />
          <span>Inodes</span>
          <span>Blocks</span>
        </div>
        {structure?.rows.map((row) => <InodeRow key={row.inode} row={row} {...choosing} />)}
      </div>
      {!structure && (
        <p>
          The disk is too damaged to draw. Try <code>fsck</code>.
        </p>
      )}
      {!!structure?.leftOut && (
        <p class="note">
          And {counted(structure.leftOut, "more name")}. To see one, <code>stat</code> it, or{" "}
          <code>cd</code> into its directory.
        </p>
      )}
    </section>
  );
}

const SOURCES_BEFORE = 4;
const SOURCES_AFTER = 3;

/** The names and descriptors that lead to an inode. Of too many, the middle ones are left out. */
function sourcesOf({ names, descriptors }: Row): { kind: string; text: string }[] {
  const all = [
    ...names.map((name) => ({ kind: "name", text: printable(name) })),
    ...descriptors.map(({ fd, offset }) => ({
      kind: "descriptor",
      text: `fd ${fd}, at ${offset}`,
    })),
  ];
  if (all.length <= SOURCES_BEFORE + 1 + SOURCES_AFTER) return all;
  const more = { kind: "more", text: `${all.length - SOURCES_BEFORE - SOURCES_AFTER} more` };
  return [...all.slice(0, SOURCES_BEFORE), more, ...all.slice(-SOURCES_AFTER)];
}

function InodeRow({ row, choice, choose }: { row: Row } & Choosing): JSX.Element {
  const { inode, type, links, size, detail, pieces } = row;
  const sources = sourcesOf(row);
  const button = {
    type: "button",
    "aria-pressed": choice.inode === inode,
    onClick: () => choose({ inode }),
  } as const;
  return (
    <div class="row" data-inode={inode}>
      <div class="sources">
        {sources.map(({ kind, text }, i) => (
          <button key={i} class={kind} title={text} tabIndex={-1} {...button}>{text}</button>
        ))}
      </div>
      <svg viewBox={`0 0 1 ${sources.length}`} preserveAspectRatio="none" aria-hidden="true">
        {sources.map(({ kind }, i) => (
          <line key={i} class={kind} x1="0" y1={i + 0.5} x2="1" y2={sources.length / 2} />
        ))}
      </svg>
      <button class="inode" {...button}>
        <span>
          <b>inode {inode}</b> {type}
          {links === 0 && type !== "free" && <em>orphan</em>}
        </span>
        {type !== "free" && <span>{counted(links, "link")}, {counted(size, "byte")}</span>}
        {detail && <span class="detail">{printable(detail)}</span>}
      </button>
      <Pieces pieces={pieces} isDirectory={type === "directory"} choice={choice} choose={choose} />
    </div>
  );
}

function Pieces(
  { pieces, ...rest }: { pieces: Piece[]; isDirectory: boolean } & Choosing,
): JSX.Element {
  const { isDirectory, choice: { block = -1 }, choose } = rest;
  return (
    <ul class="pieces">
      {pieces.map((piece, i) => {
        const { kind, start, count, children } = piece;
        const what = kind === "data" && isDirectory ? "entries" : kind;
        return (
          <li key={i}>
            {kind === "hole" && <span class="piece hole">hole of {counted(count, "block")}</span>}
            {kind === "more" && <span class="piece hole">{count} more</span>}
            {(kind === "data" || kind === "pointers") && (
              <button
                type="button"
                class={`piece ${what}`}
                aria-pressed={block >= start && block < start + count}
                onClick={() => choose({ block: start })}
              >
                {what} in <b>{runText(piece)}</b>
              </button>
            )}
            {children.length > 0 && <Pieces pieces={children} {...rest} />}
          </li>
        );
      })}
    </ul>
  );
}
