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
import { isAmong, type RowChange } from "../../explain/changed_rows.ts";
import { runWithNoun } from "../../explain/runs.ts";
import { type Piece, type Row, structureOf } from "../../explain/structure.ts";
import type { Snapshot } from "../machine.ts";
import type { Choosing } from "./choice.ts";

interface Props extends Choosing {
  title?: string;
  snapshot: Snapshot;
  volume: Volume;
  /** What to mark as changed. */
  changed?: { inodes: number[]; blocks: number[] };
}

export function StructureView(
  { title = "Structure", snapshot, volume, changed, ...choosing }: Props,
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
        {structure?.rows.map((row) => (
          <div
            key={row.inode}
            class={changed?.inodes.includes(row.inode) ? "row changed" : "row"}
            data-inode={row.inode}
          >
            <Cells is={row} was={row} changed={changed?.blocks ?? []} {...choosing} />
          </div>
        ))}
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

interface RowProps extends RowChange, Choosing {
  /** The blocks to mark as changed. */
  changed: number[];
}

/** A row with what it was: old numbers before new ones, and lost names struck out. */
export function ChangedRow(props: RowProps): JSX.Element {
  return (
    <div class="row changed">
      <Cells {...props} />
    </div>
  );
}

const SOURCES_BEFORE = 4;
const SOURCES_AFTER = 3;

/** A name or a descriptor, which leads to an inode. */
interface Source {
  /** The same before and after a line. */
  id: string;
  kind: string;
  text: string;
}

function sourcesOf({ names, descriptors }: Row): Source[] {
  return [
    ...names.map((name) => ({ id: name, kind: "name", text: printable(name) })),
    ...descriptors.map(({ fd, offset }) => ({
      id: `${fd}`,
      kind: "descriptor",
      text: `fd ${fd}, at ${offset}`,
    })),
  ];
}

/** Those that are gone come last. Of too many, the middle ones are left out. */
function comparedSources(was: Source[], is: Source[]): Source[] {
  const lacks = (sources: Source[], { id }: Source) => !sources.some((other) => other.id === id);
  const marked = (source: Source, mark: string) => ({ ...source, kind: `${source.kind} ${mark}` });
  const all = [
    ...is.map((source) => lacks(was, source) ? marked(source, "new") : source),
    ...was.filter((source) => lacks(is, source)).map((source) => marked(source, "gone")),
  ];
  if (all.length <= SOURCES_BEFORE + 1 + SOURCES_AFTER) return all;
  const text = `${all.length - SOURCES_BEFORE - SOURCES_AFTER} more`;
  const more = { id: text, kind: "more", text };
  return [...all.slice(0, SOURCES_BEFORE), more, ...all.slice(-SOURCES_AFTER)];
}

function Cells({ was, is, changed, choice, choose }: RowProps): JSX.Element {
  const { inode, type, pieces } = is;
  const sources = comparedSources(sourcesOf(was), sourcesOf(is));
  const button = {
    type: "button",
    "aria-pressed": choice.inode === inode,
    onClick: () => choose({ inode }),
  } as const;
  return (
    <>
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
        <Fields was={was} is={is} />
      </button>
      <Pieces
        pieces={pieces}
        isDirectory={type === "directory"}
        changed={changed}
        choice={choice}
        choose={choose}
      />
    </>
  );
}

function Fields({ was, is }: RowChange): JSX.Element {
  const { inode, type, links, size, detail } = is;
  const isNew = was.type === "free" && type !== "free";
  const from = (old: number, now: number) => isNew || old === now ? "" : `${old} → `;
  return (
    <>
      <span>
        <b>inode {inode}</b> {isNew && "new "}
        {type === "free" && was.type !== "free" ? "freed" : type}
        {links === 0 && type !== "free" && <em>orphan</em>}
      </span>
      {type !== "free" && (
        <span class="numbers">
          <span>{from(was.links, links) + counted(links, "link")},</span>{" "}
          <span>{from(was.size, size) + counted(size, "byte")}</span>
        </span>
      )}
      {detail && <span class="detail">{printable(detail)}</span>}
    </>
  );
}

function Pieces(
  { pieces, ...rest }: { pieces: Piece[]; isDirectory: boolean; changed: number[] } & Choosing,
): JSX.Element {
  const { isDirectory, changed, choice: { block = -1 }, choose } = rest;
  return (
    <ul class="pieces">
      {pieces.map((piece, i) => {
        const { kind, start, count, children, bytes } = piece;
        const what = kind === "data" && isDirectory ? "entries" : kind;
        const range = bytes && !isDirectory && <small>{runWithNoun("byte", bytes)}</small>;
        return (
          <li key={i}>
            {kind === "hole" && (
              <span class="piece hole">hole of {counted(count, "block")} {range}</span>
            )}
            {kind === "more" && <span class="piece hole">{count} more</span>}
            {(kind === "data" || kind === "pointers") && (
              <button
                type="button"
                class={`piece ${what}${isAmong(piece, changed) ? " changed" : ""}`}
                aria-pressed={block >= start && block < start + count}
                onClick={() => choose({ block: start })}
              >
                {what} in <b>{runText(piece)}</b> {range}
              </button>
            )}
            {children.length > 0 && <Pieces pieces={children} {...rest} />}
          </li>
        );
      })}
    </ul>
  );
}
