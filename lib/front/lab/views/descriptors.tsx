/** The open descriptors: each one's mode, and its offset on a ruler of the file. */

import type { JSX } from "preact";
import { counted } from "../../../core/base/text.ts";
import { type DescriptorMove, MOST_LETTERS } from "../mechanism.ts";
import { Drawing } from "./drawing.tsx";

const MOST_SHOWN = 4;

export function DescriptorsView({ moves }: { moves: DescriptorMove[] }): JSX.Element {
  const movedFirst = moves.toSorted((a, b) => Number(hasMoved(b)) - Number(hasMoved(a)));
  const shown = movedFirst.slice(0, MOST_SHOWN).sort((a, b) => a.fd - b.fd);
  return (
    <>
      {shown.map((move) => (
        <Drawing key={move.fd} class="open-file" name={`fd ${move.fd}`} note={move.mode}>
          <Caption {...move} />
          <Ruler move={move} length={rulerLength(moves, move.inode)} />
        </Drawing>
      ))}
      {moves.length > MOST_SHOWN && (
        <p class="note">And {counted(moves.length - MOST_SHOWN, "more descriptor")}.</p>
      )}
    </>
  );
}

function hasMoved({ offset, oldOffset }: DescriptorMove): boolean {
  return offset !== oldOffset;
}

/** The descriptors of one file share a scale, so that their offsets can be compared. */
function rulerLength(moves: DescriptorMove[], inode: number): number {
  const places = moves.filter((move) => move.inode === inode)
    .flatMap(({ size, offset, oldOffset = 0 }) => [size, offset, oldOffset]);
  return Math.max(MOST_LETTERS, ...places);
}

function Caption({ inode, size, offset, oldOffset = offset }: DescriptorMove): JSX.Element {
  return (
    <p>
      <b>offset {oldOffset !== offset && `${oldOffset} → `}{offset}</b> in inode {inode}, which has
      {" "}
      {counted(size, "byte")}
      {offset === size && ": at the end"}
      {offset > size && ": past the end"}
    </p>
  );
}

function Ruler({ move, length }: { move: DescriptorMove; length: number }): JSX.Element {
  const { size, firstBytes, holes, offset, oldOffset = offset } = move;
  const share = (bytes: number) => `${100 * bytes / length}%`;
  const way = {
    left: share(Math.min(offset, oldOffset)),
    width: share(Math.abs(offset - oldOffset)),
  };
  return (
    <div class="ruler" aria-hidden="true">
      <div class="contents" style={{ width: share(size) }}>
        {length === MOST_LETTERS &&
          Array.from(firstBytes, (byte, i) => <span key={i}>{letterOf(byte)}</span>)}
      </div>
      {holes.map(({ start, count }) => (
        <i key={start} class="gap" style={{ left: share(start), width: share(count) }}>
          {count > length / 8 && "hole"}
        </i>
      ))}
      <i class="way" style={way} />
      {oldOffset !== offset && <i class="caret old" style={{ left: share(oldOffset) }} />}
      <i class="caret" style={{ left: share(offset) }} />
    </div>
  );
}

function letterOf(byte: number): string {
  return byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "·";
}
