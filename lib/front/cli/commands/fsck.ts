/** `ufs fsck`. */

import type { Spelling } from "../../../core/base/error.ts";
import { newMeter } from "../../../core/base/steps.ts";
import { counted } from "../../../core/base/text.ts";
import { type CheckReport, NO_REPAIR } from "../../../images/check/finding.ts";
import { printableJson } from "../../../images/host/quoting.ts";
import type { Output } from "../../console/output.ts";
import { withProgress } from "../../console/progress.ts";
import { command, UsageError } from "../command.ts";
import { IMAGE_ADVICE } from "../common_flags.ts";
import { JSON_FLAG } from "../formats.ts";
import { ignoredFlag } from "../values.ts";

/** As in fsck(8). */
const STATUS = { clean: 0, repaired: 1, damaged: 4, couldNotCheck: 8 };

export const fsck = command({
  brief: "Check the file system, or repair it",
  operands: [],
  flags: {
    repair: { brief: "Repair the damage found, in one transaction", short: "y" },
    "no-changes": ignoredFlag("n", "without --repair, nothing is written"),
    force: ignoredFlag("f", "all is always checked"),
    json: JSON_FLAG,
  },
  details: "Exit status: 0 clean, 1 repaired, 4 damage left, 8 could not check.",
  example: "ufs fsck --repair",
  adviceForExtra: IMAGE_ADVICE,
  failureStatus: STATUS.couldNotCheck,
  async run({ runner, output }, _, flags): Promise<number> {
    const { check, repair } = await import("../on_demand.ts");
    const { session } = runner;
    if (flags.repair && flags["no-changes"]) throw new UsageError("Give -y or -n, not both");
    if (flags.repair) {
      if (runner.setting === "atomic" || session.mounted?.hasOpenFiles) {
        throw new UsageError(
          "A repair cannot run in an atomic script, or while descriptors are open",
        );
      }
      runner.commitBatch();
      session.releaseIfIdle();
    }
    const intent = runner.intent(flags.repair ? "write" : "read");
    const meter = newMeter();
    const steps = flags.repair ? repair(session, intent, meter) : check(session, intent, meter);
    const report = await withProgress(runner, meter, () => runner.run(steps));
    if (flags.json) output.line(printableJson(report));
    else if (report.status !== "clean") {
      printFindings(output, report);
      output.line(
        `${counted(report.findingCount, "problem")} found. ${
          verdict(report, flags.repair, session.image)
        }`,
      );
    }
    return STATUS[report.status];
  },
});

function printFindings(output: Output, { findings, findingCount }: CheckReport): void {
  for (const { where, path, problem, repair } of findings) {
    output.line(output.name(`${where}${path ? ` (${path})` : ""}: ${problem}. Repair: ${repair}.`));
  }
  if (findingCount > findings.length) output.line(`And ${findingCount - findings.length} more.`);
}

function verdict({ status, findings }: CheckReport, wasRepair: boolean, { ufs }: Spelling): string {
  if (findings.at(-1)?.repair === NO_REPAIR) {
    return "Nothing was changed: ufs cannot mend this, and checked no further. Run e2fsck on a copy.";
  }
  if (!wasRepair) return `Nothing was changed; \`${ufs("fsck --repair")}\` makes the repairs.`;
  if (status === "repaired") return "The file system is repaired.";
  return "Some damage is left: make room on the disk and try again, or run e2fsck.";
}
