/** `import` and `export`. */

import type { Steps } from "../../core/base/steps.ts";
import { RunWriter } from "../../core/disk/run_writer.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { baseName, resolve } from "../../core/fs/path.ts";
import { mkdirWithParents } from "../edit/make.ts";
import { copyAccess } from "../host/access.ts";
import { hostError, onHost } from "../host/errors.ts";
import { statIfExists } from "../host/host_folder.ts";
import { kernelPath, realPath } from "../host/path.ts";
import { PortableDirectory } from "../host/portable_tree.ts";
import { replacing } from "../host/replacing.ts";
import { openOutput } from "../host/stream.ts";
import type { Image } from "../session/image.ts";
import { packedFor } from "../tar/compression.ts";
import { tarMembers } from "../tar/reader.ts";
import { tarChunks, type TarOptions } from "../tar/writer.ts";
import type { Archive } from "./archive.ts";
import { imageMembers } from "./image_reader.ts";
import { ImageWriter, STYLES, writeMembers, type WriteOptions } from "./image_writer.ts";
import { applyLayer, mindingMarkers } from "./layer.ts";
import { OwnFiles } from "./own_files.ts";
import { measured, type Watch } from "./watch.ts";

/** The destination is made if it is missing. */
export function* importTar(
  mount: Mount,
  archive: Archive,
  destination: string,
  { layer, ...options }: WriteOptions & { layer?: boolean } = {},
  watch: Watch,
): Steps {
  mkdirWithParents(mount, destination);
  const writer = new ImageWriter(
    mount,
    destination,
    { ...options, style: layer ? STYLES.layer : STYLES.tar },
    watch.losses,
  );
  if (layer) yield* applyLayer(writer, archive, watch);
  else yield* writeMembers(writer, mindingMarkers(tarMembers(archive, watch), watch.losses));
}

/** A directory's contents, as `tar -C PATH -c .` gives them; or one file, under its name. */
export function exportTar(
  mount: Mount,
  path: string,
  options: TarOptions,
  watch: Watch,
): Iterable<Uint8Array> {
  const inode = resolve(mount, path, "keep");
  const source = {
    inode,
    label: path,
    path: inode.isDirectory ? "" : baseName(path),
    isContents: inode.isDirectory,
  };
  return tarChunks(
    measured((watch) => imageMembers([source], watch), watch),
    watch.losses,
    options,
  );
}

/** An old file of that name stays as it is until the new one is whole. */
export function* saveOnHost(name: string, chunks: Iterable<Uint8Array>, image: Image): Steps {
  const path = kernelPath(name), packed = packedFor(path, chunks), old = statIfExists(path);
  const start = new PortableDirectory();
  if (old) new OwnFiles(image, start).refuse(path, onHost(path, () => start.status(path, true)));
  function* save(at: string): Steps {
    using file = openOutput(at, old && 0o600);
    if (old?.isFile) copyAccess(path, at);
    const writer = new RunWriter({ write: (_, bytes) => file.write(bytes) });
    let position = 0;
    for (const chunk of packed) {
      writer.write(position, chunk);
      position += chunk.length;
      yield;
    }
    writer.flush();
  }
  try {
    yield* old && !old.isFile ? save(path) : replacing(start, old ? realPath(path) : path, save);
  } catch (error) {
    throw hostError(error, path);
  }
}
