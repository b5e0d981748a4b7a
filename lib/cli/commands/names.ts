/** Commands that make, remove and follow names. */

import { workingDirectory } from "../../fs/current_directory.ts";
import * as names from "../../fs/names.ts";
import { command } from "../command.ts";

export const mkdir = command({
  brief: "Make directories",
  operands: ["PATH..."],
  flags: { parents: { brief: "Make missing parents too, and accept what exists", short: "p" } },
  example: "ufs mkdir -p usr/local/bin",
  takesDirectories: true,
  run: ({ runner }, paths, { parents }) =>
    runner.change((mount) => {
      for (const path of paths) (parents ? names.mkdirWithParents : names.mkdir)(mount, path);
    }),
});

export const rmdir = command({
  brief: "Remove empty directories",
  operands: ["PATH..."],
  example: "ufs rmdir docs",
  takesDirectories: true,
  run: ({ runner }, paths) =>
    runner.change((mount) => paths.forEach((path) => names.rmdir(mount, path))),
});

export const link = command({
  brief: "Give a file another name (a hard link)",
  operands: ["OLD", "NEW"],
  example: "ufs link notes docs/notes",
  run: ({ runner }, [oldPath, newPath]) =>
    runner.change((mount) => names.link(mount, oldPath, newPath)),
});

export const unlink = command({
  brief: "Remove names; a file goes with its last one",
  operands: ["PATH..."],
  example: "ufs unlink notes",
  run: ({ runner }, paths) =>
    runner.change((mount) => paths.forEach((path) => names.unlink(mount, path))),
});

export const cd = command({
  brief: "Store the current directory in the image (default: /)",
  operands: ["[PATH]"],
  example: "ufs cd docs",
  takesDirectories: true,
  run: ({ runner }, [path = "/"]) => runner.change(() => runner.session.changeDirectory(path)),
});

export const pwd = command({
  brief: "Print the current directory",
  operands: [],
  example: "ufs pwd",
  run: ({ runner, output }) =>
    runner.read((mount) => output.line(output.name(workingDirectory(mount)))),
});
