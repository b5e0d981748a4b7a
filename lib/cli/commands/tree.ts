import { about } from "../../base/error.ts";
import type { Steps } from "../../base/steps.ts";
import { counted } from "../../base/text.ts";
import { resolve } from "../../fs/path.ts";
import { statOf } from "../../fs/stat.ts";
import { walkTree } from "../../fs/tree.ts";
import { command } from "../command.ts";
import { nameAndTarget } from "../formats.ts";

export const tree = command({
  brief: "Draw a directory and all that is below it",
  operands: ["[PATH]"],
  example: "ufs tree /",
  run: ({ runner, output }, [path = "."]) =>
    runner.read(function* (mount): Steps {
      const top = resolve(mount, path), margins = [""];
      let directories = 0, files = top.isDirectory ? 0 : 1;
      output.line(nameAndTarget(output, statOf(top, path)));
      for (const { inode, name, depth, isLast } of top.isDirectory ? walkTree(top, path) : []) {
        const margin = margins[depth - 1], stat = about(name, () => statOf(inode, name));
        output.line(`${margin}${isLast ? "└── " : "├── "}${nameAndTarget(output, stat)}`);
        margins[depth] = margin + (isLast ? "    " : "│   ");
        if (inode.isDirectory) directories++;
        else files++;
        yield;
      }
      output.line(
        `\n${counted(directories, "directory", "directories")}, ${counted(files, "file")}`,
      );
    }),
});
