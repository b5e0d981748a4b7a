/** The drawings of what the last line did. Those that have nothing to show are left out. */

import type { JSX } from "preact";
import { counted } from "../../../core/base/text.ts";
import type { Mechanism } from "../mechanism.ts";
import { BitsView } from "./bits.tsx";
import type { Choosing } from "./choice.ts";
import { DescriptorsView } from "./descriptors.tsx";
import { DirectoryView } from "./directory.tsx";
import { ReadsView } from "./reads.tsx";
import { ChangedRow } from "./structure.tsx";

const MOST_ROWS = 3;
const MOST_BITMAPS = 3;

interface Props extends Choosing {
  mechanism: Mechanism;
  /** The blocks that the line changed. */
  changed: number[];
}

export function MechanismView({ mechanism, ...rest }: Props): JSX.Element | null {
  const { reads, descriptors, directories, rows, bitmaps } = mechanism;
  if (Object.values(mechanism).every((list) => list.length === 0)) return null;
  return (
    <section id="mechanism" aria-label="What the line did">
      <ReadsView reads={reads} />
      <DescriptorsView moves={descriptors} />
      {directories.map((change) => <DirectoryView key={change.path} {...change} />)}
      {rows.length > 0 && (
        <div class="rows">
          {rows.slice(0, MOST_ROWS).map((change) => (
            <ChangedRow key={change.is.inode} {...change} {...rest} />
          ))}
          {rows.length > MOST_ROWS && (
            <p class="note">And {counted(rows.length - MOST_ROWS, "more inode")}.</p>
          )}
        </div>
      )}
      {bitmaps.slice(0, MOST_BITMAPS).map((change, i) => <BitsView key={i} {...change} />)}
    </section>
  );
}
