/** `--container`: chooses one image of a layout, verifies its layers, and applies them in order. */

import { KiB, MiB, roundUp } from "../../core/base/bytes.ts";
import { chunksOf } from "../../core/base/device.ts";
import { FsError, withPath } from "../../core/base/error.ts";
import { newMeter, type Steps } from "../../core/base/steps.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { rmdir } from "../../core/fs/names.ts";
import { mkdirWithParents } from "../edit/make.ts";
import { planFormat } from "../ext4/format/plan.ts";
import { unpacked } from "../tar/compression.ts";
import { Archive } from "../transfer/archive.ts";
import type { Source } from "../transfer/build.ts";
import type { WriteOptions } from "../transfer/image_writer.ts";
import { ScratchImage } from "../transfer/scratch_image.ts";
import { importTar } from "../transfer/tar.ts";
import type { Watch } from "../transfer/watch.ts";
import { verify } from "./digest.ts";
import { archiveLayout, badContainer, folderLayout, type Layout, requireFile } from "./layout.ts";
import { type ContainerImage, imagesIn, type Layer } from "./manifests.ts";

export interface ContainerChoice {
  /** As in `v1`, `app:v1` or `docker.io/library/app:v1`. */
  tag?: string;
  /** As in `linux/arm64`, `linux/arm/v7` or `arm64`. */
  platform?: string;
}

/** The tree is put together in a temporary image of this size, nearly all of it holes. */
const SCRATCH_SIZE = 32 * 1024 * MiB;
/** It grows by this many times the layers' compressed size. */
const SCRATCH_GROWTH = 32;

/**
 * Data that replaces other data goes through the cache, and fills it again and again. Each filling
 * stays in memory until the collector comes, beside the helper thread's.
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
      for (const layer of chooseImage(imagesIn(layout), choice).layers()) {
        layers.push(yield* openLayer(layout, layer));
      }
      return new Container(layout, layers);
    } catch (error) {
      layout[Symbol.dispose]();
      throw withPath(error, layout.label);
    }
  }

  *applyTo(mount: Mount, destination: string, options: WriteOptions, watch: Watch): Steps {
    mkdirWithParents(mount, destination);
    const { cache } = mount.volume.disk.transaction.image;
    const usualSize = cache.size;
    cache.size = Math.min(usualSize, LAYERS_CACHE_SIZE);
    try {
      const rules = { ...options, layer: true, container: true };
      for (const layer of this.layers) yield* importTar(mount, layer, destination, rules, watch);
    } finally {
      cache.size = usualSize;
    }
  }

  /** The final tree. A new image is copied from it, and so has no trace of what a layer deleted. */
  *flattened(epoch: number | undefined, watch: Watch): Steps<ScratchImage> {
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
      return this.applyTo(mount, "/", {}, { ...watch, excludes: undefined });
    });
  }

  [Symbol.dispose](): void {
    this.layout[Symbol.dispose]();
  }
}

function* openLayer(layout: Layout, { path, digest, isOfPlainTar }: Layer): Steps<Archive> {
  const file = requireFile(layout, path);
  yield* verify(isOfPlainTar ? unpacked(file, newMeter()) : chunksOf(file), digest, path);
  const bytes = { size: () => file.size(), read: file.read.bind(file), close(): void {} };
  return Object.assign(new Archive(`${layout.label}: ${path}`, bytes), { isVerified: true });
}

function chooseImage(all: ContainerImage[], { tag, platform }: ContainerChoice): ContainerImage {
  if (all.length === 0) throw badContainer("it lists no image");
  const tagged = best(
    all,
    tag,
    ({ tags }) => tags,
    (name) => [`/${tag}`, `:${tag}`, `/${tag}:latest`].some((end) => `/${name}`.endsWith(end)),
  );
  const matches = best(
    tagged,
    platform,
    (image) => [image.platform],
    (name) => `/${name.replace(/arm64$/, "arm64/v8")}/`.includes(`/${platform}/`),
  );
  const present = matches.filter(({ isPresent }) => isPresent);
  if (present.length === 1) return present[0];
  if (matches.length > 0 && present.length === 0) return matches[0];
  const list = (present.length > 0 ? present : all).map(({ tags, platform }) =>
    `${tags.join(" or ") || "no tag"} (${platform || "no platform"})`
  );
  const problem = present.length > 0
    ? "Holds several images"
    : `Holds no image for ${[tag, platform].filter(Boolean).join(" on ")}, only`;
  throw new FsError("EINVAL", {
    reason: `${problem}: ${list.join(", ")}`,
    advice: "choose with --tag and --platform",
  });
}

/** Those with exactly the wanted name, or else those with one that is near it. */
function best(
  images: ContainerImage[],
  wanted: string | undefined,
  namesOf: (image: ContainerImage) => string[],
  isNear: (name: string) => boolean,
): ContainerImage[] {
  if (wanted === undefined) return images;
  const exact = images.filter((image) => namesOf(image).includes(wanted));
  return exact.length > 0 ? exact : images.filter((image) => namesOf(image).some(isNear));
}
