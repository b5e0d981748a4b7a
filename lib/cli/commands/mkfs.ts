import { command, UsageError } from "../command.ts";
import { blockSize, OWNER_FLAG, SIZE, size, text } from "../values.ts";
import { archiveOnInput, watched } from "./transfer.ts";

export const mkfs = command({
  brief: "Format the image, erasing its files; it is created if need be",
  operands: [],
  flags: {
    size: { brief: "Such as 64M (default: 1M, or the size that the image has)", value: SIZE },
    "block-size": {
      brief: "1K, 2K or 4K (default: 4K from 64M on, else 1K)",
      value: { name: "SIZE", parse: blockSize },
    },
    inodes: { brief: "At least this many inodes", value: { name: "N", parse: size } },
    label: { brief: "A name of up to 16 bytes", value: text("LABEL") },
    force: { brief: "Overwrite a file that holds other data", short: "f" },
    from: {
      brief: "Fill it from a directory, a tar archive, or - for standard input",
      value: text("SOURCE"),
    },
    owner: OWNER_FLAG,
  },
  details:
    "With --from and no --size, the size and the inodes are chosen to fit, with room to spare.",
  example: "ufs -i root.img mkfs --from rootfs --owner 0:0",
  async run(
    context,
    _,
    { size, inodes, label, force, from, owner, "block-size": blockSize },
  ): Promise<void> {
    const { runner } = context, request = { size, blockSize, inodes, label, force };
    if (from === undefined && owner) throw new UsageError("--owner goes with --from");
    if (from === undefined) return await runner.format(request);
    const { openSource, planBuild } = await import("../on_demand.ts");
    using source = await archiveOnInput(runner, from) ?? await runner.prepare(openSource(from));
    await watched(context, (watch) => {
      const build = planBuild(runner.session, source, request, owner, watch);
      return runner.format(build.request, build.fill);
    });
  },
});
