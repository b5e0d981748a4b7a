/** `ufs tree`. */

import { withErrorPath } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { counted } from "../../../core/base/text.ts";
import { resolve } from "../../../core/fs/path.ts";
import { statOf } from "../../../core/fs/stat.ts";
import { walkTree } from "../../../images/edit/tree.ts";
import { command } from "../command.ts";
import { branch, nameAndTarget } from "../formats.ts";
import { wholeNumber } from "../values.ts";

export const tree = command({
  brief: "Draw a directory and everything below it",
  operands: ["[PATH]"],
  flags: {
    level: {
      brief: "Go down only this many levels",
      short: "L",
      value: { name: "N", parse: wholeNumber },
    },
  },
  example: "ufs tree /",
  run: ({ runner, output }, [path = "."], { level }) =>
    runner.read(function* (mount): Steps {
      const top = resolve(mount, path);
      // For each depth, the lines that are drawn to the left of its entries.
      const margins = [""];
      let directories = 0;
      let files = top.isDirectory ? 0 : 1;
      output.line(nameAndTarget(output, statOf(top, path)));
      for (const { inode, name, depth, isLast } of walkTree(top, path, "parents first", level)) {
        const margin = margins[depth - 1];
        const stat = withErrorPath(name, () => statOf(inode, name));
        const { here, below } = branch(isLast);
        output.line(margin + here + nameAndTarget(output, stat));
        margins[depth] = margin + below;
        if (inode.isDirectory) directories++;
        else files++;
        yield;
      }
      output.line(
        `\n${counted(directories, "directory", "directories")}, ${counted(files, "file")}`,
      );
    }),
});
