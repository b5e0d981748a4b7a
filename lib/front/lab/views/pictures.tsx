/** The column beside the shell: the disk or its power cut, the drawings, and the chosen thing. */

import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import type { Volume } from "../../../core/ext2/volume.ts";
import type { Snapshot } from "../machine.ts";
import { mechanismOf } from "../mechanism.ts";
import { type Choice, withOwner } from "./choice.ts";
import { DetailsView } from "./details.tsx";
import { DiskView } from "./disk.tsx";
import { MechanismView } from "./mechanism.tsx";
import { type CutState, NoCutView, PowerCutView } from "./power_cut.tsx";
import { MOST_READS } from "./reads.tsx";
import { StructureView } from "./structure.tsx";

/** Always the same list, so that the tiles are not worked out again. */
const NONE: number[] = [];

interface Props {
  snapshot: Snapshot;
  /** The file system once the line has run. */
  whole: Volume;
  power: CutState | undefined;
  showsStructure: boolean;
  chosen: Choice;
  choose(choice: Choice): void;
}

export function Pictures(
  { snapshot, whole, power, showsStructure, chosen, choose }: Props,
): JSX.Element {
  const volume = power?.aftermath ? power.aftermath.volume : whole;
  const choice = useMemo(() => volume ? withOwner(volume, chosen) : {}, [volume, chosen]);
  const choosing = { choice, choose };
  const details = volume && <DetailsView volume={volume} {...choosing} />;
  const mechanism = useMemo(() => mechanismOf(snapshot, whole), [snapshot, whole]);
  const changed = snapshot.trace?.changed ?? NONE;
  const marks = { inodes: mechanism.rows.map(({ is }) => is.inode), blocks: changed };
  return (
    <div class="pictures">
      {power && !power.aftermath && <NoCutView replacesFile={power.cut.replacesFile} />}
      {power?.aftermath && <PowerCutView {...power} aftermath={power.aftermath} {...choosing} />}
      {!power && (
        <DiskView
          volume={whole}
          read={snapshot.trace?.read ?? NONE}
          changed={changed}
          order={mechanism.reads.slice(0, MOST_READS)}
          {...choosing}
        />
      )}
      {chosen.block !== undefined && details}
      {showsStructure && <MechanismView mechanism={mechanism} changed={changed} {...choosing} />}
      {showsStructure && (
        <StructureView snapshot={snapshot} volume={whole} changed={marks} {...choosing} />
      )}
      {chosen.block === undefined && details}
    </div>
  );
}
