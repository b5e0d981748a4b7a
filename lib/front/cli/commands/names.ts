/** Commands that make, remove and follow names. */

import { workingDirectory } from "../../../core/fs/current_directory.ts";
import * as names from "../../../core/fs/names.ts";
import { makeDirectory } from "../../../images/edit/make.ts";
import { command } from "../command.ts";
import { changeEach, GLOB_FLAG } from "../patterns.ts";
import { MODE_FLAG } from "../values.ts";

export const mkdir = command({
  brief: "Make directories",
  operands: ["PATH..."],
  flags: {
    parents: { brief: "Make missing parents too; an existing directory is fine", short: "p" },
    mode: MODE_FLAG,
  },
  example: "ufs mkdir -p usr/local/bin",
  takesDirectories: true,
  run: ({ runner }, paths, options) =>
    runner.change((mount) => paths.forEach((path) => makeDirectory(mount, path, options))),
});

export const rmdir = command({
  brief: "Remove empty directories",
  operands: ["PATH..."],
  flags: { glob: GLOB_FLAG },
  example: "ufs rmdir docs",
  takesDirectories: true,
  run: (context, paths, flags) => changeEach(context, paths, flags, names.rmdir),
});

export const link = command({
  brief: "Give a file another name (a hard link)",
  operands: ["OLD", "NEW"],
  example: "ufs link notes docs/notes",
  run: ({ runner }, [oldPath, newPath]) =>
    runner.change((mount) => names.link(mount, oldPath, newPath)),
});

export const unlink = command({
  brief: "Remove names; removing a file's last name deletes it",
  operands: ["PATH..."],
  flags: { glob: GLOB_FLAG },
  example: "ufs unlink notes",
  run: (context, paths, flags) => changeEach(context, paths, flags, names.unlink),
});

export const cd = command({
  brief: "Change the current directory, stored in the image (default: /)",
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
