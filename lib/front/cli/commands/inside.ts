/** Commands that show how the disk is laid out. */

import { addPath, hasCode } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { resolve } from "../../../core/fs/path.ts";
import { command, UsageError } from "../command.ts";
import { wholeNumber } from "../values.ts";

const NUMBER = { name: "N", parse: wholeNumber };

export const map = command({
  brief: "Draw the disk block by block, highlighting PATH's blocks",
  operands: ["[PATH]"],
  details: "The map fits the terminal. With no terminal, $COLUMNS and $LINES set its size.",
  example: "ufs create f 20K && ufs map f",
  async run({ runner, output }, [path]): Promise<void> {
    const { drawMap } = await import("../on_demand.ts");
    await runner.read((mount) => drawMap(output, mount, path));
  },
});

/** A number that is no file's name was most likely meant for an inode. debugfs spells it <12>. */
function withAdviceForNumber(error: unknown, path: string): unknown {
  const number = /^<?(\d+)>?$/.exec(path)?.[1];
  if (number === undefined || !hasCode(error, "ENOENT")) return error;
  return error.with({ advice: `did you mean --inode ${number}, or --block ${number}?` });
}

export const inspect = command({
  brief: "Show the superblock and groups, an inode with its pointers, or a block",
  operands: ["[PATH]"],
  flags: {
    inode: { brief: "Show the inode with this number, even if it has no name", value: NUMBER },
    block: { brief: "Show what this block is, and what it holds", value: NUMBER },
  },
  example: "ufs create f 13K && ufs inspect f",
  adviceForExtra: "give one PATH, or a number with --inode N or --block N",
  async run({ runner, output }, [path], { inode, block }): Promise<void> {
    if ([path, inode, block].filter((choice) => choice !== undefined).length > 1) {
      throw new UsageError("Give only one of PATH, --inode and --block");
    }
    const views = await import("../on_demand.ts");
    await runner.read(function* (mount): Steps {
      if (inode !== undefined) return yield* views.printNumberedInode(output, mount.volume, inode);
      if (block !== undefined) return yield* views.printBlock(output, mount.volume, block);
      if (path === undefined) return views.printSuperblock(output, mount.volume);
      try {
        yield* views.printInode(output, resolve(mount, path, "keep"));
      } catch (error) {
        throw addPath(withAdviceForNumber(error, path), path);
      }
    });
  },
});
