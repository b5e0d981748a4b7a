/** Commands that show the details of a file and of the disk. */

import { formatSize } from "../../../core/base/size.ts";
import { courseStat } from "../../../core/course/formats.ts";
import { stat as statPath } from "../../../core/fs/stat.ts";
import { printableJson } from "../../../images/host/quoting.ts";
import { usage } from "../../../images/session/usage.ts";
import { printTable } from "../../console/table.ts";
import { command } from "../command.ts";
import { IMAGE_ADVICE } from "../common_flags.ts";
import { JSON_FLAG, moreDetails, printFields } from "../formats.ts";
import { ignoredFlag } from "../values.ts";

export const stat = command({
  brief: "Show a file's details",
  operands: ["PATH"],
  flags: { json: JSON_FLAG },
  example: "ufs stat notes --json",
  run: ({ runner, output }, [path], { json }) =>
    runner.read((mount) => {
      const file = statPath(mount, path);
      if (json) return output.line(printableJson(file));
      output.print(courseStat(file));
      printFields(output, moreDetails(output, file));
    }),
});

export const df = command({
  brief: "Show used and free space",
  operands: [],
  flags: { "human-readable": ignoredFlag("h", "sizes always have units"), json: JSON_FLAG },
  example: "ufs df",
  adviceForExtra: IMAGE_ADVICE,
  otherMeaningOfI: "choose inodes, which are always shown",
  run: ({ runner, output }, _, { json }) =>
    runner.read((mount) => {
      const disk = usage(mount);
      if (json) return output.line(printableJson(disk));
      const row = (title: string, total: number, free: number, show: (n: number) => string) => [
        title,
        ...[total, total - free, free].map((amount) => show(amount)),
        `${Math.ceil(100 * (total - free) / total)}%`,
      ];
      printTable(output, "lrrrr", [
        ["", "Total", "Used", "Free", "Use"],
        row("Space", disk.blocks, disk.freeBlocks, (blocks) => formatSize(blocks * disk.blockSize)),
        row(`Blocks of ${formatSize(disk.blockSize)}`, disk.blocks, disk.freeBlocks, String),
        row("Inodes", disk.inodes, disk.freeInodes, String),
      ], "  ");
    }),
});

export const partitions = command({
  brief: "List the partitions of a disk",
  operands: [],
  flags: { json: JSON_FLAG },
  example: "ufs -i card.img partitions",
  adviceForExtra: IMAGE_ADVICE,
  async run({ runner, output }, _, { json }): Promise<void> {
    const all = await runner.run(runner.session.partitions(runner.intent("read")));
    if (json) return output.line(printableJson(all));
    printTable(output, "rrrlll", [
      ["Number", "Offset", "Size", "Content", "Label", "Name"],
      ...all.map(({ number, offset, size, content, label, name }) => [
        number,
        offset,
        formatSize(size),
        ...[content, label, name].map((text) => output.name(text) || "-"),
      ]),
    ], "  ");
  },
});
