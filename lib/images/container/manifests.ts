/** The images that a layout holds, by the OCI's index or by the list that `docker save` writes. */

import { chunksOf } from "../../core/base/device.ts";
import { FsError, invalid } from "../../core/base/error.ts";
import { finish } from "../../core/base/steps.ts";
import { counted } from "../../core/base/text.ts";
import { blobPath, verify } from "./digest.ts";
import {
  badContainer,
  fieldOf,
  type Json,
  type Layout,
  listOf,
  readJson,
  requireFile,
  textOf,
} from "./layout.ts";

const MOST_MANIFESTS = 1000;

export interface ContainerImage {
  tags: string[];
  /** As in `linux/arm/v7`. */
  platform: string;
  /** Lowest first. An index may list platforms that were never fetched, so this may throw. */
  layers(): Layer[];
  isPresent: boolean;
}

export interface Layer {
  path: string;
  digest: string;
  /** Docker's digests are those of the plain tar. */
  isOfPlainTar?: boolean;
}

export function imagesIn(layout: Layout): ContainerImage[] {
  const index = layout.open("index.json");
  const entries = index && listOf(readJson(index, "index.json"), "manifests");
  if (entries?.length) return ociImages(layout, entries);
  const list = layout.open("manifest.json");
  if (!list && !index) {
    throw invalid("Not a container image: it has neither index.json nor manifest.json");
  }
  const listed = list && readJson(list, "manifest.json");
  if (fieldOf(listed, "schemaVersion") !== undefined) {
    throw new FsError("ENOTSUP", {
      reason: "It is in skopeo's dir: format, which ufs does not read",
      advice: "skopeo can copy it to oci: or oci-archive:",
    });
  }
  return (listOf(listed) ?? []).map((entry) => dockerImage(layout, entry));
}

function platformOf(json: Json): string {
  return ["os", "architecture", "variant"].map((key) => textOf(json, key)).filter(Boolean).join(
    "/",
  );
}

function verifiedJson(layout: Layout, path: string, digest: string): Json {
  const file = requireFile(layout, path);
  const json = readJson(file, path);
  finish(verify(chunksOf(file), digest, path));
  return json;
}

function blobOf(layout: Layout, descriptor: Json): Json {
  const digest = textOf(descriptor, "digest");
  return verifiedJson(layout, blobPath(digest), digest);
}

/** An entry leads to a manifest, or to another index with an entry for each platform. */
function ociImages(layout: Layout, entries: Json[]): ContainerImage[] {
  const images = new Map<string, ContainerImage>();
  const waiting = entries.map((entry) => ({ entry, tags: tagsOf(entry) }));
  for (const { entry, tags } of waiting) {
    if (waiting.length > MOST_MANIFESTS) {
      throw badContainer(`it lists more than ${MOST_MANIFESTS} manifests`);
    }
    const digest = textOf(entry, "digest");
    const listedPlatform = platformOf(fieldOf(entry, "platform"));
    // That is how Docker marks the notes on how an image was built.
    if (listedPlatform === "unknown/unknown") continue;
    if (!/\.(manifest|index)\.|^$/.test(textOf(entry, "mediaType"))) continue;
    const isPresent = layout.open(blobPath(digest)) !== undefined;
    const manifest = isPresent ? blobOf(layout, entry) : undefined;
    const inner = listOf(manifest, "manifests");
    for (const entry of inner ?? []) waiting.push({ entry, tags });
    if (inner) continue;
    const platform = listedPlatform ||
      (isPresent ? platformOf(blobOf(layout, fieldOf(manifest, "config"))) : "");
    const layers = () => layersOf(layout, blobOf(layout, entry));
    const key = `${digest} ${platform}`;
    images.set(key, {
      tags: [...new Set([...images.get(key)?.tags ?? [], ...tags])],
      platform,
      layers,
      isPresent,
    });
  }
  return [...images.values()];
}

function tagsOf(entry: Json): string[] {
  const keys = ["io.containerd.image.name", "org.opencontainers.image.ref.name"];
  return keys.map((key) => textOf(entry, "annotations", key)).filter(Boolean);
}

function layersOf(layout: Layout, manifest: Json): Layer[] {
  // Nothing in the configuration is needed, but an image that lacks it is not whole.
  blobOf(layout, fieldOf(manifest, "config"));
  const layers = fieldOf(manifest, "layers") === null ? [] : listOf(manifest, "layers");
  if (!layers) throw badContainer("its manifest has no list of layers");
  return layers.map((layer) => {
    const type = textOf(layer, "mediaType");
    const digest = textOf(layer, "digest");
    if (/\.tar([.+](gzip|zstd))?$|^$/.test(type)) return { path: blobPath(digest), digest };
    throw new FsError("ENOTSUP", {
      reason: `It has a layer of the type '${type.slice(0, 100)}', which ufs cannot unpack`,
    });
  });
}

function dockerImage(layout: Layout, entry: Json): ContainerImage {
  const path = textOf(entry, "Config");
  if (path === "") throw badContainer("manifest.json names no configuration");
  const [hash] = /[\da-f]{64}(?=(\.json)?$)/.exec(path) ?? [];
  const config = hash
    ? verifiedJson(layout, path, `sha256:${hash}`)
    : readJson(requireFile(layout, path), path);
  const paths = listOf(entry, "Layers") ?? [];
  const digests = listOf(config, "rootfs", "diff_ids") ?? [];
  if (paths.length !== digests.length) {
    throw badContainer(
      `it lists ${counted(paths.length, "layer")}, but ${counted(digests.length, "digest")}`,
    );
  }
  return {
    tags: (listOf(entry, "RepoTags") ?? []).map((tag) => textOf(tag)),
    platform: platformOf(config),
    layers: () =>
      paths.map((path, i) => ({
        path: textOf(path),
        digest: textOf(digests[i]),
        isOfPlainTar: true,
      })),
    isPresent: true,
  };
}
