/** Commands that copy trees. */

import { ifPossible } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import type { Mount } from "../../../core/fs/mount.ts";
import { lacksContainer } from "../../../images/container/options.ts";
import { statIfExists } from "../../../images/host/host_folder.ts";
import { isInputFromFile } from "../../../images/host/standard_streams.ts";
import { Archive } from "../../../images/tar/archive.ts";
import type { WriteOptions } from "../../../images/transfer/write_rules.ts";
import { newTransfer, type Transfer } from "../../../images/transfer/transfer.ts";
import { spoolInput } from "../../console/input.ts";
import { withProgress } from "../../console/progress.ts";
import type { Runner } from "../../console/runner.ts";
import { withCleanUp } from "../../console/termination.ts";
import { command, type Context, type FlagValues, UsageError } from "../command.ts";
import { GLOB_FLAG, patterns } from "../patterns.ts";
import { ignoredFlag, OWNER_FLAG, text } from "../values.ts";

/** The names by which a shell hands over a pipe, as in `<(command)`. */
const STREAM = /^\/(dev\/stdin|(dev|proc\/self)\/fd\/\d+)$/;

const WHOLE_TREES = ignoredFlag("rR", "trees are always copied");
export const EXCLUDE_FLAG = {
  brief: "Leave out what matches, as GNU tar does; may be repeated",
  value: text("GLOB"),
  repeats: true as const,
};
export const CONTAINER_FLAGS = {
  container: { brief: "The source is an OCI layout, or what `docker save` writes" },
  tag: { brief: "Which of the container's images", value: text("TAG") },
  platform: { brief: "Which of its platforms, such as linux/arm64", value: text("PLATFORM") },
};
const WRITE_FLAGS = {
  owner: OWNER_FLAG,
  exclude: EXCLUDE_FLAG,
  "keep-directory-symlink": { brief: "Follow a symlink to a directory, and do not replace it" },
};

export function requireContainer(
  flags: FlagValues<typeof CONTAINER_FLAGS>,
): void {
  if (lacksContainer(flags)) {
    throw new UsageError("--tag and --platform go with --container");
  }
}

function writeOptions(flags: FlagValues<typeof WRITE_FLAGS>): WriteOptions {
  return { owner: flags.owner, keepDirectorySymlink: flags["keep-directory-symlink"] };
}

export const cp = command({
  brief: "Copy inside the image",
  operands: ["SRC...", "DEST"],
  flags: {
    recursive: { brief: "Copy directories, and symlinks as symlinks", short: "rR" },
    archive: { brief: "As -r, keeping owners, times and hard links", short: "a" },
    preserve: { brief: "Keep owners, times and whole modes", short: "p" },
    force: ignoredFlag("f", "cp never asks"),
    glob: GLOB_FLAG,
  },
  example: "ufs cp -r etc/skel home/user",
  otherMeaningOfI: "ask first",
  async run(context, paths, options): Promise<void> {
    const { copy } = await import("../on_demand.ts");
    const destination = paths.pop()!;
    const expand = await patterns(context.warn, paths, options.glob);
    await transferOnImage(
      context,
      "change",
      undefined,
      (mount, transfer) => copy(mount, expand(mount), destination, options, transfer),
    );
  },
});

export const put = command({
  brief: "Copy files and trees in from the host, as `cp -a` would",
  operands: ["HOST...", "DEST"],
  flags: { ...WRITE_FLAGS, recursive: WHOLE_TREES },
  details: "`dir/.` means the contents of dir.",
  example: "ufs put rootfs/. / --owner 0:0",
  async run(context, paths, flags): Promise<void> {
    const { put } = await import("../on_demand.ts");
    const { image } = context.runner.session;
    const destination = paths.pop()!;
    await transferOnImage(
      context,
      "change",
      flags.exclude,
      (mount, transfer) => put(mount, image, paths, destination, writeOptions(flags), transfer),
    );
    for (const path of paths.filter((path) => STREAM.test(path))) {
      context.warn(
        `${path} was copied as a symlink; \`${image.ufs("write PATH")}\` stores standard input`,
      );
    }
  },
});

export const get = command({
  brief: "Copy files and trees out to the host, as `cp -a` would",
  operands: ["PATH...", "HOSTDEST"],
  flags: { recursive: WHOLE_TREES, glob: GLOB_FLAG, exclude: EXCLUDE_FLAG },
  details: "`dir/.` means the contents of dir.",
  example: "ufs get /etc backup",
  async run(context, paths, { glob, exclude }): Promise<void> {
    const { get } = await import("../on_demand.ts");
    const { image } = context.runner.session;
    const destination = paths.pop()!;
    const expand = await patterns(context.warn, paths, glob);
    await transferOnImage(
      context,
      "read",
      exclude,
      (mount, transfer) => get(mount, image, expand(mount), destination, transfer),
    );
    if (destination === "-") {
      context.warn(`made a host file named '-'; \`${image.ufs("cat")}\` prints a file`);
    }
  },
});

export const importCommand = command({
  brief: "Unpack a tar archive, plain, gzip or zstd; - is standard input",
  operands: ["TAR", "[DEST]"],
  flags: {
    ...WRITE_FLAGS,
    layer: { brief: "Apply it as a container's layer, with its whiteouts" },
    ...CONTAINER_FLAGS,
  },
  details: "DEST is the current directory unless given, and is made if it is missing.",
  example: "ufs import rootfs.tar.gz /",
  adviceForExtra: "give one TAR at a time, and at most a DEST",
  async run(context, [path, destination = "."], flags): Promise<void> {
    const { importSource, openSource } = await import("../on_demand.ts");
    const { runner } = context;
    const options = { ...flags, ...writeOptions(flags) };
    requireContainer(flags);
    using source = await archiveOnInput(runner, path) ?? await runner.prepare(openSource(path));
    await transferOnImage(
      context,
      "change",
      flags.exclude,
      (mount, transfer) => importSource(mount, source, destination, options, transfer),
    );
    // `import *.tar` gives two archives, and the second is taken for DEST.
    if (ifPossible(() => statIfExists(destination))?.isFile) {
      context.warn(
        `${destination} was taken for DEST, a directory in the image, and was not unpacked`,
      );
    }
  },
});

export const exportCommand = command({
  brief: "Write a directory's contents, or a file, as a tar archive",
  operands: ["[PATH]"],
  flags: {
    output: { brief: "A host file, in place of standard output", short: "o", value: text("TAR") },
    "no-sparse": { brief: "Write holes as zeros, for busybox and `docker import`" },
    exclude: EXCLUDE_FLAG,
  },
  details:
    "PATH is the current directory unless given. A TAR named *.gz, *.tgz or *.zst is compressed.",
  example: "ufs export / | tar -x -C unpacked",
  adviceForExtra: "give one PATH, and name the archive with -o",
  async run(
    context,
    [path = "."],
    { output: file = "-", "no-sparse": noSparse, exclude },
  ): Promise<void> {
    const { exportTar, saveOnHost } = await import("../on_demand.ts");
    const { runner, output } = context;
    const isToOutput = file === "-" || file === "/dev/stdout";
    if (isToOutput && output.isTerminal) {
      throw new UsageError("An archive is not for a terminal; use -o or a pipe");
    }
    await transferOnImage(context, "read", exclude, (mount, transfer) => {
      const chunks = exportTar(mount, path, { noSparse }, transfer);
      if (isToOutput) return runner.emit(chunks);
      return saveOnHost(file, chunks, runner.session.image, transfer.beforeTemporaryFile);
    });
  },
});

/** Runs a copy that reads or changes the mounted image. */
function transferOnImage(
  context: Context,
  access: "read" | "change",
  exclude: string[] | undefined,
  work: (mount: Mount, transfer: Transfer) => Steps,
): Promise<void> {
  return runTransfer(
    context,
    exclude,
    (transfer) => context.runner[access]((mount) => work(mount, transfer)),
  );
}

/** Runs a copy with a progress bar, and then says what it could not keep. */
export async function runTransfer(
  context: Context,
  exclude: string[] | undefined,
  work: (transfer: Transfer) => Promise<void>,
): Promise<void> {
  const transfer = newTransfer(exclude);
  await withCleanUp((catchSignals) => {
    transfer.beforeTemporaryFile = catchSignals;
    return withProgress(context.runner, transfer.meter, () => work(transfer));
  });
  transfer.losses.report(context.warn);
}

/** The archive on standard input, if that is what the path means. */
export async function archiveOnInput(runner: Runner, path: string): Promise<Archive | undefined> {
  if (path !== "-" && path !== "/dev/stdin") return undefined;
  if (runner.setting !== "one-shot") {
    throw new UsageError("The shell is reading standard input; name a file");
  }
  return new Archive("standard input", await spoolInput(), () => !isInputFromFile());
}
