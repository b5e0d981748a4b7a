/** `import` and `export`: copies between an image and a tar archive. */

import type { Steps } from "../../core/base/steps.ts";
import { folderOf } from "../../core/base/text.ts";
import { RunWriter } from "../../core/disk/run_writer.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { baseName, resolve } from "../../core/fs/path.ts";
import { mkdirWithParents } from "../edit/make.ts";
import { copyAccess } from "../host/access.ts";
import { hostError, onHost } from "../host/errors.ts";
import { statIfExists } from "../host/host_folder.ts";
import { kernelPath, realPath } from "../host/path.ts";
import { PortableDirectory } from "../host/portable_tree.ts";
import { Replacer } from "../host/replacing.ts";
import { openOutput, type Sink } from "../host/stream.ts";
import { workingDirectory } from "../host/working_directory.ts";
import type { Image } from "../session/image.ts";
import type { Archive } from "../tar/archive.ts";
import { packedFor } from "../tar/compression.ts";
import { tarChunks, type TarOptions } from "../tar/writer.ts";
import { imageMembers } from "./image_reader.ts";
import { ImageWriter } from "./image_writer.ts";
import { applyLayer, literalMembers } from "./layer.ts";
import { OwnFiles } from "./own_files.ts";
import { measured, type Transfer } from "./transfer.ts";
import { STYLES, type WriteOptions } from "./write_rules.ts";

/** The destination is made if it is missing. */
export function* importTar(
  mount: Mount,
  archive: Archive,
  destination: string,
  { layer, ...options }: WriteOptions & { layer?: boolean } = {},
  transfer: Transfer,
): Steps {
  mkdirWithParents(mount, destination);
  const rules = { ...options, style: layer ? STYLES.layer : STYLES.tar };
  const writer = new ImageWriter(mount, destination, rules, transfer.losses);
  yield* layer
    ? applyLayer(writer, archive, transfer)
    : writer.write(literalMembers(archive, transfer));
}

/** A directory's contents, as `tar -C PATH -c .` gives them; or one file, under its name. */
export function exportTar(
  mount: Mount,
  path: string,
  options: TarOptions,
  transfer: Transfer,
): Iterable<Uint8Array> {
  const inode = resolve(mount, path, "keep");
  const source = {
    inode,
    label: path,
    path: inode.isDirectory ? "" : baseName(path),
    isContents: inode.isDirectory,
  };
  const members = measured((transfer) => imageMembers([source], transfer), transfer);
  return tarChunks(members, transfer.losses, options);
}

/** An old file of that name stays as it is until the new one is whole. */
export function* saveOnHost(
  name: string,
  chunks: Iterable<Uint8Array>,
  image: Image,
  beforeTemporaryFile?: () => void,
): Steps {
  const path = kernelPath(name);
  const packed = packedFor(path, chunks);
  const old = statIfExists(path);
  const start = new PortableDirectory();
  if (old) new OwnFiles(image, start).refuse(path, onHost(path, () => start.status(path, true)));
  const replacer = new Replacer(beforeTemporaryFile);
  try {
    if (old && !old.isFile) return yield* writeAll(openOutput(path), packed);
    const target = old ? realPath(path) : path;
    const folder = folderOf(target);
    const directory = start.enter(folder || ".", true);
    yield* replacer.replace(directory, target.slice(folder.length), (temporary) => {
      const file = workingDirectory().createFile(folder + temporary, old ? 0o600 : 0o666);
      if (old) copyAccess(path, folder + temporary);
      return writeAll(file, packed);
    });
  } catch (error) {
    throw hostError(error, path);
  } finally {
    replacer.finish();
  }
}

/** Closes the file too, since a network file system may report a failed write only then. */
function* writeAll(file: Sink, chunks: Iterable<Uint8Array>): Steps {
  try {
    const writer = new RunWriter(file);
    let position = 0;
    for (const chunk of chunks) {
      writer.write(position, chunk);
      position += chunk.length;
      yield;
    }
    writer.flush();
  } finally {
    file.close();
  }
}
