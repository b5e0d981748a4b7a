/** Commands that read and write what files hold. */

import { chunksOf } from "../../../core/base/device.ts";
import { FsError } from "../../../core/base/error.ts";
import { formatSize } from "../../../core/base/size.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { encode } from "../../../core/base/text.ts";
import { letters } from "../../../core/course/letters.ts";
import { howToGrow } from "../../../core/ext2/allocator.ts";
import { readFile, writeFile } from "../../../core/fs/files.ts";
import { writeWithMode } from "../../../images/edit/make.ts";
import { statIfExists } from "../../../images/host/host_folder.ts";
import type { Image } from "../../../images/session/image.ts";
import { missingImage } from "../../../images/session/lock.ts";
import { spoolInput } from "../../console/input.ts";
import { command, UsageError } from "../command.ts";
import { GLOB_FLAG, patterns } from "../patterns.ts";
import { MODE_FLAG, SIZE, size } from "../values.ts";

export const write = command({
  brief: "Create or replace a file, with TEXT or standard input",
  operands: ["PATH", "[TEXT]"],
  flags: {
    append: { brief: "Add to the end of the file", short: "a" },
    offset: { brief: "Write at this position, keeping the rest", value: SIZE },
    mode: MODE_FLAG,
  },
  example: "ufs write photo < photo.jpg",
  async run({ runner }, [path, text], { append, offset, mode }): Promise<void> {
    if (append && offset !== undefined) throw new UsageError("Give --append or --offset, not both");
    const chunks = text === undefined ? await inputFor(runner.session.image, path) : [encode(text)];
    await runner.change((mount) => writeWithMode(mount, path, chunks, { append, offset, mode }));
  },
});

/** Endless input must not fill the host's disk, so this stops at what could never fit. */
async function inputFor(image: Image, path: string): Promise<Iterable<Uint8Array>> {
  const room = statIfExists(image.hostPath()!)?.size;
  if (room === undefined) throw missingImage(image);
  const input = await spoolInput((size) => {
    if (size > room) {
      throw new FsError("ENOSPC", {
        path,
        reason: `No space left on device: the input is larger than the ${formatSize(room)} image`,
        advice: howToGrow,
      });
    }
  });
  return chunksOf(input);
}

export const read = command({
  brief: "Print a file, or SIZE bytes of it",
  operands: ["PATH", "[SIZE]"],
  flags: { offset: { brief: "Start at this position", value: SIZE } },
  example: "ufs read notes 100 --offset 4K",
  run({ runner }, [path, sizeText], { offset }): Promise<void> {
    const length = sizeText === undefined ? Infinity : size(sizeText);
    return runner.read((mount) => runner.emit(readFile(mount, path, offset, length)));
  },
});

export const cat = command({
  brief: "Print files",
  operands: ["PATH..."],
  example: "ufs cat photo > photo.jpg",
  flags: { glob: GLOB_FLAG },
  async run({ runner, warn }, paths, { glob }): Promise<void> {
    const expand = await patterns(warn, paths, glob);
    await runner.read(function* (mount): Steps {
      for (const path of expand(mount)) yield* runner.emit(readFile(mount, path));
    });
  },
});

export const create = command({
  brief: "Make a file of SIZE bytes, filled with ABC...",
  operands: ["PATH", "SIZE"],
  example: "ufs create sample 20K",
  run({ runner }, [path, sizeText]): Promise<void> {
    const chunks = letters(size(sizeText));
    return runner.change((mount) => writeFile(mount, path, chunks));
  },
});
