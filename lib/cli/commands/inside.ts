/** Commands that show how the disk is laid out. */

import { withPath } from "../../base/error.ts";
import type { Steps } from "../../base/steps.ts";
import { resolve } from "../../fs/path.ts";
import { command } from "../command.ts";

export const map = command({
  brief: "Draw the disk, block by block; PATH's blocks stand out",
  operands: ["[PATH]"],
  details: "The map fits the terminal. Without one, $COLUMNS and $LINES set its size.",
  example: "ufs create f 20K && ufs map f",
  async run({ runner, output }, [path]): Promise<void> {
    const { drawMap } = await import("../on_demand.ts");
    await runner.read((mount) => drawMap(output, mount, path));
  },
});

export const inspect = command({
  brief: "Show the superblock and groups, or an inode with its pointers",
  operands: ["[PATH]"],
  example: "ufs create f 13K && ufs inspect f",
  async run({ runner, output }, [path]): Promise<void> {
    const { printInode, printSuperblock } = await import("../on_demand.ts");
    await runner.read(function* (mount): Steps {
      if (path === undefined) return printSuperblock(output, mount.volume);
      try {
        yield* printInode(output, resolve(mount, path, "keep"));
      } catch (error) {
        throw withPath(error, path);
      }
    });
  },
});
