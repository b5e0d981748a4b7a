/** What the readers and writers of a copy report to. */

import { type Meter, newMeter } from "../../core/base/steps.ts";
import { type Exclusion, exclusionOf } from "./exclusion.ts";
import { Losses } from "./losses.ts";
import { type Members, storedSize } from "./member.ts";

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

/** For one more reading of the same members, of which nobody needs to hear. */
export function silentTransfer({ excludes }: Transfer): Transfer {
  return { ...newTransfer(), excludes, isCopying: false };
}

/** A tree's total takes a walk of its own, so the meter offers that to whoever shows progress. */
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
