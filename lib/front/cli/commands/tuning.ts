/** Commands that change the file system as a whole. */

import type { NewSize } from "../../../images/resize/resize.ts";
import { requireSensible } from "../../../images/ext4/format/options.ts";
import type { Runner } from "../../console/runner.ts";
import { command, UsageError } from "../command.ts";
import { IMAGE_ADVICE } from "../common_flags.ts";
import { asUsage, percent, size, text } from "../values.ts";

export const resize = command({
  brief: "Grow or shrink the file system, keeping its files",
  operands: ["SIZE"],
  flags: {
    disk: { brief: "Resize the last partition and the disk's file with it" },
    "dry-run": { brief: "Print the file system's new size in bytes, and change nothing" },
    force: { brief: "Overwrite other data that follows the file system", short: "f" },
  },
  details: "SIZE may also be +SIZE, min, or max to fill the partition or the file as it is.\n" +
    "An image with no partition table always takes the size of its file system.",
  example: "ufs resize +100M",
  adviceForExtra: `give one SIZE, and ${IMAGE_ADVICE}`,
  async run({ runner, output }, [sizeText], { force, disk, "dry-run": dryRun }): Promise<void> {
    const wanted = newSize(sizeText);
    const { resize } = await import("../on_demand.ts");
    endBatchFor(runner, "resize");
    const intent = runner.intent(dryRun ? "read" : "write");
    const bytes = await runner.run(resize(runner.session, intent, wanted, { force, disk, dryRun }));
    if (dryRun) output.line(`${bytes}`);
  },
});

export const trim = command({
  brief: "Erase all that is not in use, such as deleted files",
  operands: [],
  details: "The image then compresses well. A damaged file system is refused.",
  example: "ufs trim",
  adviceForExtra: IMAGE_ADVICE,
  async run({ runner }): Promise<void> {
    const { trim } = await import("../on_demand.ts");
    endBatchFor(runner, "trim");
    await runner.run(trim(runner.session, runner.intent("write")));
  },
});

export const tune = command({
  brief: "Change the label, the UUID or the share kept for root",
  operands: [],
  flags: {
    label: { brief: "A name of up to 16 bytes", short: "L", value: text("LABEL") },
    uuid: { brief: "This UUID, or random", short: "U", value: text("UUID") },
    reserved: {
      brief: "The share that Linux keeps for root",
      short: "m",
      value: { name: "PERCENT", parse: percent },
    },
  },
  example: "ufs tune --label root --uuid random",
  adviceForExtra: IMAGE_ADVICE,
  async run({ runner }, _, { label, uuid, reserved }): Promise<void> {
    if ((label ?? uuid ?? reserved) === undefined) {
      throw new UsageError("Give --label, --uuid or --reserved");
    }
    asUsage(() => requireSensible({ uuid, reserved }));
    const { tune } = await import("../on_demand.ts");
    await runner.change((mount) => tune(mount, { label, uuid, reserved }));
  },
});

/** Work that unmounts the file system cannot share a transaction with a shell's other lines. */
function endBatchFor(runner: Runner, work: string): void {
  if (runner.setting === "atomic") throw new UsageError(`An atomic script cannot ${work}`);
  runner.commitBatch();
}

function newSize(text: string): NewSize {
  if (text === "min" || text === "max") return text;
  return text.startsWith("+") ? { more: size(text.slice(1)) } : size(text);
}
