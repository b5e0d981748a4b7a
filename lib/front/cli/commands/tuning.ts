/** Commands that change the file system as a whole. */

import type { NewSize } from "../../../images/edit/resize.ts";
import { requireSensible } from "../../../images/ext4/format/options.ts";
import { command, UsageError } from "../command.ts";
import { IMAGE_ADVICE } from "../common_flags.ts";
import { asUsage, percent, size, text } from "../values.ts";

export const resize = command({
  brief: "Grow or shrink the file system, keeping its files",
  operands: ["SIZE"],
  flags: { force: { brief: "Overwrite other data that follows the file system", short: "f" } },
  details: "SIZE may also be +SIZE, min, or max to fill the partition or the file as it is.\n" +
    "A bare image's file follows its file system.",
  example: "ufs resize +100M",
  adviceForExtra: `give one SIZE, and ${IMAGE_ADVICE}`,
  async run({ runner }, [sizeText], { force }): Promise<void> {
    const wanted = newSize(sizeText), { resize } = await import("../on_demand.ts");
    if (runner.setting === "atomic") throw new UsageError("An atomic script cannot resize");
    runner.commitBatch();
    await runner.run(resize(runner.session, runner.intent("write"), wanted, force));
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

function newSize(text: string): NewSize {
  if (text === "min" || text === "max") return text;
  return text.startsWith("+") ? { more: size(text.slice(1)) } : size(text);
}
