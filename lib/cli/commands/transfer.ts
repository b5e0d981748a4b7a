/** Commands that copy trees. */

import { spoolInput } from "../../console/input.ts";
import { withProgress } from "../../console/progress.ts";
import type { Runner } from "../../console/runner.ts";
import { Archive, openArchive } from "../../transfer/archive.ts";
import { newWatch, type Watch } from "../../transfer/watch.ts";
import { command, type Context, UsageError } from "../command.ts";
import { OWNER_FLAG, text } from "../values.ts";

const load = () => import("../on_demand.ts");

export const cp = command({
  brief: "Copy inside the image",
  operands: ["SRC...", "DEST"],
  flags: {
    recursive: { brief: "Copy directories, and symlinks as symlinks", short: "rR" },
    archive: { brief: "As -r, keeping owners, times and hard links", short: "a" },
  },
  example: "ufs cp -r etc/skel home/user",
  async run(context, paths, options): Promise<void> {
    const { copy } = await load(), destination = paths.pop()!;
    await watched(
      context,
      (watch) => context.runner.change((mount) => copy(mount, paths, destination, options, watch)),
    );
  },
});

export const put = command({
  brief: "Copy files and trees in from the host, as `cp -a` would",
  operands: ["HOST...", "DEST"],
  flags: { owner: OWNER_FLAG },
  details: "`dir/.` means the contents of dir.",
  example: "ufs put rootfs/. / --owner 0:0",
  async run(context, paths, { owner }): Promise<void> {
    const { put } = await load(), { runner } = context, destination = paths.pop()!;
    await watched(
      context,
      (watch) =>
        runner.change((mount) =>
          put(mount, runner.session.image, paths, destination, owner, watch)
        ),
    );
  },
});

export const get = command({
  brief: "Copy files and trees out to the host, as `cp -a` would",
  operands: ["PATH...", "HOSTDEST"],
  details: "`dir/.` means the contents of dir.",
  example: "ufs get /etc backup",
  async run(context, paths): Promise<void> {
    const { get } = await load(), { runner } = context, destination = paths.pop()!;
    await watched(
      context,
      (watch) =>
        runner.read((mount) => get(mount, runner.session.image, paths, destination, watch)),
    );
  },
});

export const importCommand = command({
  brief: "Unpack a tar archive, plain, gzip or zstd; - is standard input",
  operands: ["TAR", "[DEST]"],
  flags: { owner: OWNER_FLAG },
  details: "DEST is the current directory unless given, and is made if it is missing.",
  example: "ufs import rootfs.tar.gz /",
  async run(context, [path, destination = "."], { owner }): Promise<void> {
    const { importTar } = await load(), { runner } = context;
    using archive = await archiveOnInput(runner, path) ?? await runner.prepare(openArchive(path));
    await watched(
      context,
      (watch) => runner.change((mount) => importTar(mount, archive, destination, owner, watch)),
    );
  },
});

export const exportCommand = command({
  brief: "Write a directory's contents, or a file, as a tar archive",
  operands: ["[PATH]"],
  flags: {
    output: { brief: "A host file, in place of standard output", short: "o", value: text("TAR") },
  },
  details:
    "PATH is the current directory unless given. A TAR named *.gz, *.tgz or *.zst is compressed.",
  example: "ufs export / | tar -x -C unpacked",
  async run(context, [path = "."], { output: file = "-" }): Promise<void> {
    const { exportTar, saveOnHost } = await load(), { runner, output } = context;
    const isToOutput = file === "-" || file === "/dev/stdout";
    if (isToOutput && output.isTerminal) {
      throw new UsageError("An archive is not for a terminal; use -o or a pipe");
    }
    await watched(context, (watch) =>
      runner.read((mount) => {
        const chunks = exportTar(mount, path, watch);
        return isToOutput ? runner.emit(chunks) : saveOnHost(file, chunks, runner.session.image);
      }));
  },
});

/** Runs a copy, and then says what it could not keep. */
export async function watched(
  context: Context,
  work: (watch: Watch) => Promise<void>,
): Promise<void> {
  const watch = newWatch();
  await withProgress(context.runner, watch.meter, () => work(watch));
  watch.losses.report(context.warn);
}

/** The archive on standard input, if that is what the path means. */
export async function archiveOnInput(runner: Runner, path: string): Promise<Archive | undefined> {
  if (path !== "-" && path !== "/dev/stdin") return undefined;
  if (runner.setting !== "one-shot") {
    throw new UsageError("The shell is reading standard input; name a file");
  }
  const isFromPipe = () => !process.getBuiltinModule("node:fs").fstatSync(0).isFile();
  return new Archive("standard input", await spoolInput(), isFromPipe);
}
