import { command } from "../command.ts";
import { blockSize, SIZE, size, text } from "../values.ts";

export const mkfs = command({
  brief: "Format the image, creating it if need be",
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
  },
  example: "ufs -i root.img mkfs --size 64M",
  run: ({ runner }, _, { size, inodes, label, force, "block-size": blockSize }) =>
    runner.format({ size, blockSize, inodes, label, force }),
});
