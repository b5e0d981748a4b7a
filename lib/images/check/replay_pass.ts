/** Finds a journal that needs recovery. It is replayed first, and the passes check the result. */

import type { Device } from "../../core/base/device.ts";
import { hasCode, ifPossible, withErrorPath } from "../../core/base/error.ts";
import { counted } from "../../core/base/text.ts";
import type { Replay } from "../ext4/journal/replay.ts";
import { ALL_FORMATS } from "../session/formats.ts";
import { readGeometry, replayOf } from "../session/open.ts";
import type { Check } from "./check.ts";
import { type CheckReport, NO_REPAIR } from "./finding.ts";

export interface Recovery {
  replay?: Replay;
  journalDamage?: string;
}

/** Other damage that keeps the journal from playing ends the check: the journal may be whole. */
export function findReplay(
  label: string,
  device: Device,
): Recovery & { failure?: CheckReport } {
  // A superblock that is damaged itself is for the next pass.
  if (!ifPossible(() => readGeometry(device))) return {};
  try {
    return { replay: withErrorPath(label, () => replayOf(device, ALL_FORMATS)) };
  } catch (error) {
    if (!hasCode(error, "EUCLEAN")) throw error;
    const problem = error.reason.replace(/^Damaged image: /, "");
    if (error.kind === "damaged journal") return { journalDamage: problem };
    const findings = [{ where: "file system", problem, repair: NO_REPAIR }];
    return { failure: { status: "damaged", findings, findingCount: 1 } };
  }
}

export function reportReplay(check: Check, { transactionCount }: Replay): void {
  check.found(
    "journal",
    `it needs recovery, and holds ${counted(transactionCount, "transaction")}`,
    "play it, and mark it as empty",
  );
}
