/** Commands that make files as their namesakes in coreutils do. */

import * as make from "../../../images/edit/make.ts";
import { command, UsageError } from "../command.ts";
import { changeEach, GLOB_FLAG } from "../patterns.ts";
import { MODE_FLAG, time, wholeNumber } from "../values.ts";

export const ln = command({
  brief: "Make hard links, or with -s symlinks",
  operands: ["TARGET...", "[PATH]"],
  flags: {
    symbolic: { brief: "Make symlinks", short: "s" },
    force: { brief: "Replace a name that exists", short: "f" },
    "no-dereference": {
      brief: "Replace a symlink to a directory instead of following it",
      short: "n",
    },
  },
  example: "ufs ln -sf /dev/null etc/motd",
  otherMeaningOfI: "ask first",
  run({ runner }, paths, flags): Promise<void> {
    const destination = paths.length > 1 ? paths.pop()! : ".";
    const options = { ...flags, noDereference: flags["no-dereference"] };
    return runner.change((mount) => make.ln(mount, paths, destination, options));
  },
});

export const touch = command({
  brief: "Set the times of files, creating any that are missing",
  operands: ["PATH..."],
  flags: {
    date: {
      brief: "Use this date and time (UTC), or @SECONDS, instead of now",
      short: "d",
      value: { name: "TIME", parse: time },
    },
    "no-create": { brief: "Do not create missing files", short: "c" },
    "no-dereference": { brief: "Change a symlink, not its target", short: "h" },
    glob: GLOB_FLAG,
  },
  example: "ufs touch -d 2024-05-17 notes",
  run(context, paths, flags): Promise<void> {
    const options = {
      time: flags.date,
      noCreate: flags["no-create"],
      noDereference: flags["no-dereference"],
    };
    return changeEach(
      context,
      paths,
      { ...flags, force: true },
      (mount, path) => make.touch(mount, path, options),
    );
  },
});

const NODE_TYPES = new Map<string, "char" | "block" | "fifo">([
  ["c", "char"],
  ["u", "char"],
  ["b", "block"],
  ["p", "fifo"],
]);

export const mknod = command({
  brief: "Make a device file or a FIFO (named pipe)",
  operands: ["PATH", "c|b|p", "[MAJOR]", "[MINOR]"],
  flags: { mode: MODE_FLAG },
  example: "ufs mknod -m 666 dev/null c 1 3",
  run({ runner }, [path, letter, ...numbers], { mode }): Promise<void> {
    const type = NODE_TYPES.get(letter);
    const [major, minor] = numbers.map(wholeNumber);
    if (!type) throw new UsageError(`'${letter}' is not c, b or p`);
    if (numbers.length !== (type === "fifo" ? 0 : 2)) {
      throw new UsageError("A device takes MAJOR and MINOR, and a FIFO neither");
    }
    return runner.change((mount) => make.mknod(mount, path, type, { major, minor, mode }));
  },
});
