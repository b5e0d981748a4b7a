/** What the readers and writers of one copy share. */

import { type Meter, newMeter } from "../../core/base/steps.ts";
import { Losses } from "../tar/losses.ts";
import { type Members, storedSize } from "../tar/member.ts";
import { type Exclusion, exclusionOf } from "./exclusion.ts";

export interface Transfer {
  losses: Losses;
  meter: Meter;
  /** What the readers leave out. */
  excludes?: Exclusion;
  /** False in a reading that only measures, and so needs little of the data. */
  isCopying: boolean;
  /** Called before a file is made on the host that must not outlast the program. */
  beforeTemporaryFile?: () => void;
}

/** On the meter, each member weighs as much as this many bytes of data, beside its own. */
export const MEMBER_WEIGHT = 16 * 1024;

export function newTransfer(exclude?: readonly string[]): Transfer {
  return {
    losses: new Losses(),
    meter: newMeter(),
    excludes: exclusionOf(exclude),
    isCopying: true,
  };
}

/** For an extra reading that only measures. Its warnings and progress are dropped. */
export function silentTransfer({ excludes }: Transfer): Transfer {
  return { ...newTransfer(), excludes, isCopying: false };
}

/** Reads the members. Their total takes a second walk, which is made only if progress is shown. */
export function measured<M extends Members>(
  read: (transfer: Transfer) => M,
  transfer: Transfer,
): M {
  transfer.meter.measure = function* () {
    let total = 0;
    for (const member of read(silentTransfer(transfer))) {
      if (member) total += MEMBER_WEIGHT + storedSize(member);
      yield;
    }
    transfer.meter.total = total;
  };
  return read(transfer);
}

/** Remembers the first path of each file with several names, for its later ones to link to. */
export class FirstPaths<File> {
  readonly #pathOf = new Map<File, string>();
  readonly #fileAt = new Map<string, File>();

  /** Call for every member; `file` identifies one with several names, and is otherwise missing. */
  earlierPath(path: string, file: File | undefined): string | undefined {
    // A later source may put another file in the place of a first one.
    const replaced = this.#fileAt.size > 0 ? this.#fileAt.get(path) : undefined;
    if (replaced !== undefined && replaced !== file) {
      this.#pathOf.delete(replaced);
      this.#fileAt.delete(path);
    }
    if (file === undefined) return undefined;
    if (this.#pathOf.has(file)) return this.#pathOf.get(file);
    this.#pathOf.set(file, path);
    this.#fileAt.set(path, file);
  }
}
