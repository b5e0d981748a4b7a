/** A directory's blocks, each a bar of entries and gaps. */

import type { JSX } from "preact";
import { counted } from "../../../core/base/text.ts";
import { printable } from "../../../images/host/quoting.ts";
import type { BlockLayout, Stretch } from "../../explain/directory_layout.ts";
import { stretchesOf } from "../../explain/runs.ts";
import type { DirectoryChange } from "../mechanism.ts";
import { Drawing } from "./drawing.tsx";

const MOST_BARS = 4;
/** In a block of more stretches than this, neighbours that changed alike are drawn as one. */
const MOST_STRETCHES = 8;
const LONGEST_NAME_SHOWN = 12;
/** A gap of so many bytes has room for a word. */
const WIDE_GAP = 200;
/** A removed entry is struck out instead. */
const SIGNS = { added: "+", removed: "", moved: "↑" };

/** Long names tend to differ at one of their ends. */
export function shortName(name: string): string {
  const letters = [...name];
  if (letters.length <= LONGEST_NAME_SHOWN) return name;
  return `${letters.slice(0, 3).join("")}…${letters.slice(-2).join("")}`;
}

export function DirectoryView({ path, before, after }: DirectoryChange): JSX.Element {
  const isKept = ({ block }: BlockLayout) => after.some((kept) => kept.block === block);
  const freed = before.filter((layout) => !isKept(layout)).map(({ block }) => block);
  // What was only added can be seen without the old blocks.
  const showsBefore = before.some(hasChange);
  return (
    <Drawing class="directory" name="Directory" note={printable(path)}>
      {showsBefore && <Bars title="before" layouts={before} freed={[]} />}
      <Bars title={showsBefore ? "after" : ""} layouts={after} freed={freed} />
    </Drawing>
  );
}

function hasChange({ stretches }: BlockLayout): boolean {
  return stretches.some(({ change }) => change);
}

export function Bars(
  { title, layouts, freed }: { title: string; layouts: BlockLayout[]; freed: number[] },
): JSX.Element {
  const changedFirst = layouts.toSorted((a, b) => Number(hasChange(b)) - Number(hasChange(a)));
  const chosen = changedFirst.slice(0, MOST_BARS);
  const leftOut = layouts.length - chosen.length;
  return (
    <div class={`bars ${title}`}>
      {title && <p>{title}: {counted(layouts.length, "block")}</p>}
      {layouts.filter((layout) => chosen.includes(layout)).map((layout) => (
        <div key={layout.block} class="bar">
          <b>{title ? layout.block : `block ${layout.block}`}</b>
          <Bar {...layout} />
        </div>
      ))}
      {freed.slice(0, MOST_BARS).map((block) => (
        <div key={block} class="bar freed">
          <b>{block}</b>
          <span>block freed</span>
        </div>
      ))}
      {leftOut > 0 && <p>and {counted(leftOut, "more block")}</p>}
    </div>
  );
}

function groupsOf(stretches: Stretch[]): Stretch[][] {
  const isCrowded = stretches.length > MOST_STRETCHES;
  const areAlike = (a: Stretch, b: Stretch) =>
    a.name !== undefined && b.name !== undefined && a.change === b.change;
  return stretchesOf(stretches, (a, b) => isCrowded && areAlike(a, b));
}

/** A part's width follows its bytes, but for a least width that leaves its text readable. */
function Bar({ block, stretches, holdsIndex }: BlockLayout): JSX.Element {
  const parts = groupsOf(stretches).map((group) => partOf(group, holdsIndex));
  const fairShare = `${100 / parts.length}%`;
  return (
    <ul aria-label={`Block ${block}`}>
      {parts.map(({ kind, text, title, length }, i) => {
        const minWidth = `min(${text.length + 0.5}ch, ${fairShare})`;
        return (
          <li key={i} class={kind} title={title} style={{ flexGrow: length, minWidth }}>{text}</li>
        );
      })}
    </ul>
  );
}

interface Part {
  kind?: string;
  text: string;
  title: string;
  length: number;
}

function partOf(group: Stretch[], holdsIndex: boolean): Part {
  const [{ name, offset, change }] = group;
  const length = group.reduce((sum, stretch) => sum + stretch.length, 0);
  const place = `${counted(length, "byte")} at ${offset}`;
  if (name === undefined) {
    if (holdsIndex) return { text: "hash index", title: `The hash index: ${place}`, length };
    const text = length >= WIDE_GAP ? `${length} free` : `${length}`;
    return { kind: "gap", text, title: `A gap: ${place}`, length };
  }
  const many = group.length > 1 && `${group.length} entries`;
  return {
    kind: change,
    text: (change ? SIGNS[change] : "") + (many || printable(shortName(name))),
    title: `${many || printable(name)}: ${place}${change ? `, ${change}` : ""}`,
    length,
  };
}
