/** `ufs mkfs`. */

import type { FileSystemType } from "../../../images/ext4/format/feature_list.ts";
import { requestFrom, requireSensible } from "../../../images/ext4/format/options.ts";
import { command, type Context, UsageError } from "../command.ts";
import { IMAGE_ADVICE } from "../common_flags.ts";
import {
  asUsage,
  blockSize,
  ignoredFlag,
  OWNER_FLAG,
  percent,
  SIZE,
  size,
  text,
} from "../values.ts";
import {
  archiveOnInput,
  CONTAINER_FLAGS,
  EXCLUDE_FLAG,
  requireContainer,
  runTransfer,
} from "./transfer.ts";

export const mkfs = command({
  brief: "Format the image, erasing its files; it is created if need be",
  operands: [],
  flags: {
    type: {
      brief: "For Linux: ext2, ext3 or ext4 (default: the course's plain ext2)",
      short: "t",
      value: { name: "TYPE", parse: (name: string) => name as FileSystemType },
    },
    features: {
      brief: "Features to turn on, or with ^ off, as in ^metadata_csum,^64bit",
      short: "O",
      value: text("LIST"),
      repeats: true,
    },
    size: { brief: "Such as 64M (default: 1M, or the size that the image has)", value: SIZE },
    "block-size": {
      brief: "1K, 2K or 4K (default: 4K from 64M on, else 1K)",
      short: "b",
      value: { name: "SIZE", parse: blockSize },
    },
    inodes: { brief: "At least this many inodes", short: "N", value: { name: "N", parse: size } },
    "inode-size": {
      brief: "128, 256, 512 or 1024 bytes",
      short: "I",
      value: { name: "N", parse: size },
    },
    reserved: {
      brief: "The share that Linux keeps for root (default: 5 with --type, else 0)",
      short: "m",
      value: { name: "PERCENT", parse: percent },
    },
    uuid: { brief: "This UUID, or random", short: "U", value: text("UUID") },
    label: { brief: "A name of up to 16 bytes", short: "L", value: text("LABEL") },
    force: { brief: "Overwrite a file that holds other data", short: "fF" },
    from: {
      brief: "Fill it from a directory, a tar archive, or - for standard input",
      short: "d",
      value: text("SOURCE"),
    },
    free: { brief: "The room to leave beyond the contents of --from", value: SIZE },
    owner: OWNER_FLAG,
    exclude: EXCLUDE_FLAG,
    ...CONTAINER_FLAGS,
    quiet: ignoredFlag("q", "mkfs is always quiet"),
  },
  details:
    "With --from and no --size, the size and the inodes are chosen to fit, with room to spare.",
  example: "ufs -i root.img mkfs --from rootfs --owner 0:0",
  adviceForExtra: `${IMAGE_ADVICE}, and give its size with --size`,
  async run(context, _, flags): Promise<void> {
    const { runner } = context;
    const { from, free, owner, exclude, container } = flags;
    const request = requestFrom({
      ...flags,
      blockSize: flags["block-size"],
      inodeSize: flags["inode-size"],
      features: flags.features?.join(),
    });
    asUsage(() => requireSensible(request));
    requireContainer(flags);
    if (from === undefined) refuseWithoutSource({ free, owner, exclude, container });
    warnIfImageIsNumber(context);
    if (from === undefined) return await runner.format(request);
    const { flattenIfContainer, openSource, planBuild } = await import("../on_demand.ts");
    using source = await archiveOnInput(runner, from) ?? await runner.prepare(openSource(from));
    await runTransfer(context, exclude, async (transfer) => {
      using tree = await runner.run(
        flattenIfContainer(source, flags, runner.session.options.epoch, transfer),
      );
      const build = planBuild(runner.session, tree ?? source, request, owner, transfer);
      await runner.format(build.request, build.fill);
    });
  },
});

function refuseWithoutSource(flags: Record<string, unknown>): void {
  const given = Object.keys(flags).find((name) =>
    flags[name] !== undefined && flags[name] !== false
  );
  if (given) throw new UsageError(`--${given} goes with --from`);
}

/** Someone who knows mke2fs may write `-i 4096`, and get an image of that name. */
function warnIfImageIsNumber({ runner, warn }: Context): void {
  const { label } = runner.session.image;
  if (/^\d{4,}$/.test(label)) {
    warn(`the image is the file ${label}: -i is not mke2fs's bytes per inode; see --inodes`);
  }
}
