/** `--container`: chooses one image of a layout, verifies its layers, and applies them in order. */

import { KiB, MiB, roundUp } from "../../core/base/bytes.ts";
import { chunksOf } from "../../core/base/device.ts";
import { addPath } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { rmdir } from "../../core/fs/names.ts";
import { mkdirWithParents } from "../edit/make.ts";
import { planFormat } from "../ext4/format/plan.ts";
import { Archive } from "../tar/archive.ts";
import { isCompressed } from "../tar/compression.ts";
import type { Source } from "../transfer/build.ts";
import type { WriteOptions } from "../transfer/write_rules.ts";
import { ScratchImage } from "../transfer/scratch_image.ts";
import { importTar } from "../transfer/tar.ts";
import type { Transfer } from "../transfer/transfer.ts";
import { chooseImage } from "./choice.ts";
import { digested, verify } from "./digest.ts";
import type { Layer } from "./layers.ts";
import { archiveLayout, folderLayout, type Layout, requireFile } from "./layout.ts";
import { imagesIn } from "./manifests.ts";
import type { ContainerChoice } from "./options.ts";

/** The tree is put together in a temporary image of this size, nearly all of it holes. */
const SCRATCH_SIZE = 32 * 1024 * MiB;
/** It grows by this many times the layers' compressed size. */
const SCRATCH_GROWTH = 32;

/**
 * Layers overwrite files, and such data passes through the cache. What the cache drops stays in
 * memory until the next garbage collection, so a small cache keeps the peak low.
 */
const LAYERS_CACHE_SIZE = 24 * MiB;

export class Container {
  private constructor(readonly layout: Layout, readonly layers: Archive[]) {}

  static *open(source: Source, choice: ContainerChoice): Steps<Container> {
    const layout = "directory" in source
      ? folderLayout(source.directory)
      : yield* archiveLayout(source);
    try {
      const layers: Archive[] = [];
      const image = chooseImage(imagesIn(layout), choice);
      for (const layer of image.layers()) layers.push(yield* openLayer(layout, layer));
      return new Container(layout, layers);
    } catch (error) {
      layout[Symbol.dispose]();
      throw addPath(error, layout.label);
    }
  }

  *applyTo(mount: Mount, destination: string, options: WriteOptions, transfer: Transfer): Steps {
    mkdirWithParents(mount, destination);
    const { cache } = mount.volume.disk.transaction.image;
    const usualSize = cache.size;
    cache.size = Math.min(usualSize, LAYERS_CACHE_SIZE);
    try {
      const rules = { ...options, layer: true, container: true };
      for (const layer of this.layers) yield* importTar(mount, layer, destination, rules, transfer);
    } finally {
      cache.size = usualSize;
    }
  }

  /** The final tree. A new image is copied from it, and so has no trace of what a layer deleted. */
  *flattened(epoch: number | undefined, transfer: Transfer): Steps<ScratchImage> {
    const packed = this.layers.reduce((sum, { bytes }) => sum + bytes.size(), 0);
    const size = Math.min(SCRATCH_SIZE + roundUp(packed * SCRATCH_GROWTH, MiB), 8 * MiB * MiB);
    const plan = planFormat({
      type: "ext4",
      features: "^has_journal,^resize_inode,^metadata_csum,uninit_bg,large_dir",
      size,
      inodeSize: 1024,
      inodes: size / (4 * KiB),
    });
    return yield* ScratchImage.filled(plan, epoch, (mount) => {
      rmdir(mount, "/lost+found");
      // A file that is excluded may have another name that is not, so all are unpacked.
      return this.applyTo(mount, "/", {}, { ...transfer, excludes: undefined });
    });
  }

  [Symbol.dispose](): void {
    this.layout[Symbol.dispose]();
  }
}

function* openLayer(layout: Layout, { path, digest, diffId, mismatch }: Layer): Steps<Archive> {
  const file = requireFile(layout, path);
  if (digest !== undefined) yield* verify(chunksOf(file), digest, path);
  // The layout closes its files, so the archive has nothing to close.
  const bytes = { size: () => file.size(), read: file.read.bind(file), close(): void {} };
  const archive = new Archive(`${layout.label}: ${path}`, bytes);
  archive.isVerified = true;
  if (diffId === undefined) return archive;
  if (isCompressed(file)) checkAtFirstReading(archive, diffId, mismatch);
  else if (diffId !== digest) yield* verify(chunksOf(file), diffId, path, mismatch);
  return archive;
}

/**
 * Unpacking a layer just for its hash would be slow. It is read twice anyway, and the first reading
 * ends before the layer changes anything.
 */
function checkAtFirstReading(archive: Archive, diffId: string, mismatch: () => Error): void {
  let hasPassed = false;
  archive.checked = function* (chunks) {
    yield* hasPassed ? chunks : digested(chunks, diffId, mismatch);
    hasPassed = true;
  };
}
