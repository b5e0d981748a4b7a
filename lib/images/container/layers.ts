/**
 * An image names its layers twice: the manifest has their files, and the configuration's `diff_ids`
 * has the digests of the plain tars. If the two differ, a deleted file could come back.
 */

import { FsError } from "../../core/base/error.ts";
import { counted } from "../../core/base/text.ts";
import { blobPath } from "./digest.ts";
import { fieldOf, type Json, listOf, textOf } from "./json.ts";
import { badContainer, type Layout } from "./layout.ts";

export interface Layer {
  path: string;
  /** Of the file. Docker's manifest.json has none. */
  digest?: string;
  /** Of the plain tar. */
  diffId?: string;
  /** The error for a tar that has another digest than `diffId`. */
  mismatch(): Error;
}

export function ociLayers(layout: Layout, manifest: Json, config: Json): Layer[] {
  const layers = fieldOf(manifest, "layers") === null ? [] : listOf(manifest, "layers");
  if (!layers) throw badContainer("its manifest has no list of layers");
  const files = layers.map(fileOf);
  // Some releases of Docker saved a wrong OCI manifest beside a right manifest.json.
  const advice = layout.open("manifest.json") &&
    "its manifest.json may be right, and ufs reads that in a copy without index.json";
  return withDiffIds(files, listOf(config, "rootfs", "diff_ids"), advice);
}

export function dockerLayers(entry: Json, config: Json): Layer[] {
  const files = (listOf(entry, "Layers") ?? []).map((path) => ({ path: textOf(path) }));
  return withDiffIds(files, listOf(config, "rootfs", "diff_ids") ?? []);
}

function fileOf(layer: Json): { path: string; digest: string } {
  const type = textOf(layer, "mediaType");
  const digest = textOf(layer, "digest");
  // A tar, plain or compressed, or no type at all.
  if (/\.tar([.+](gzip|zstd))?$|^$/.test(type)) return { path: blobPath(digest), digest };
  throw new FsError("ENOTSUP", {
    reason: `It has a layer of the type '${type.slice(0, 100)}', which ufs cannot unpack`,
  });
}

function withDiffIds(
  files: { path: string; digest?: string }[],
  diffIds: Json[] | undefined,
  advice = "save or build the image again",
): Layer[] {
  const bad = (problem: string) =>
    new FsError("EINVAL", { reason: `Bad container image: ${problem}`, advice });
  if (diffIds && diffIds.length !== files.length) {
    const listed = counted(files.length, "layer");
    throw bad(
      `its manifest lists ${listed}, but its configuration's diff_ids has ${diffIds.length}`,
    );
  }
  return files.map((file, i) => ({
    ...file,
    diffId: diffIds && textOf(diffIds[i]),
    mismatch: () =>
      bad(
        `layer ${i + 1} does not match its digest in the configuration's diff_ids, ` +
          "so the layers are out of order or damaged",
      ),
  }));
}
