/** The images that a layout holds, by the OCI's index or by the list that `docker save` writes. */

import { chunksOf } from "../../core/base/device.ts";
import { FsError, ifPossible } from "../../core/base/error.ts";
import { finish } from "../../core/base/steps.ts";
import { getOrMake } from "../ext4/get_or_make.ts";
import { blobPath, verify } from "./digest.ts";
import { fieldOf, type Json, listOf, readJson, textOf } from "./json.ts";
import { dockerLayers, type Layer, ociLayers } from "./layers.ts";
import { badContainer, type Layout, notAContainer, requireFile } from "./layout.ts";

const MOST_MANIFESTS = 1000;
/** That is how Docker marks the notes on how an image was built. */
const NO_PLATFORM = "unknown/unknown";

/** The types of an image's configuration, the OCI's and Docker's. Some tools give none. */
const IMAGE_CONFIG = /\.(oci\.image\.config|docker\.container\.image)\.|^$/;

/**
 * An image is "partial" if its manifest is there, but not all that it names. An "artifact" is
 * anything else that is stored like an image, such as a signature.
 */
type State = "whole" | "partial" | "absent" | "artifact";

/** One entry of a list. An image with several tags may have several. */
export interface ContainerImage {
  /** The same for all entries of an image. */
  id: string;
  /** The same for entries that offer one thing in several forms. */
  listing: string;
  tags: string[];
  /** As in `linux/arm/v7`. */
  platform: string;
  state: State;
  /** Lowest first. This throws if the image lacks something. */
  layers(): Layer[];
}

/** What is kept of a manifest, or of an index. */
interface Summary {
  state: State;
  /** An index's entries. */
  entries?: Json[];
  configDigest?: string;
  platform?: string;
}

export function imagesIn(layout: Layout): ContainerImage[] {
  const index = layout.open("index.json");
  const entries = index && listOf(readJson(index, "index.json"), "manifests");
  if (entries?.length) return ociImages(layout, entries);
  const list = layout.open("manifest.json");
  if (!list && !index) throw notAContainer();
  const listed = list && readJson(list, "manifest.json");
  if (fieldOf(listed, "schemaVersion") !== undefined) {
    throw new FsError("ENOTSUP", {
      reason: "It is in skopeo's dir: format, which ufs does not read",
      advice: "skopeo can copy it to oci: or oci-archive:",
    });
  }
  return dockerImages(layout, listOf(listed) ?? []);
}

function platformOf(json: Json): string {
  const parts = ["os", "architecture", "variant"].map((key) => textOf(json, key));
  return parts.filter(Boolean).join("/");
}

function verifiedJson(layout: Layout, path: string, digest: string): Json {
  const file = requireFile(layout, path);
  const json = readJson(file, path);
  finish(verify(chunksOf(file), digest, path));
  return json;
}

function blobOf(layout: Layout, digest: string): Json {
  return verifiedJson(layout, blobPath(digest), digest);
}

/** Many entries may lead to one large file, which is then read only once. */
function memoized<T>(compute: (key: string) => T): (key: string) => T {
  const known = new Map<string, T>();
  return (key) => getOrMake(known, key, compute);
}

/** An entry leads to a manifest, or to another index with an entry for each platform. */
function ociImages(layout: Layout, entries: Json[]): ContainerImage[] {
  const platformIn = memoized((digest) => ifPossible(() => platformOf(blobOf(layout, digest))));
  const summaryOf = memoized((digest) => summarize(layout, digest, platformIn));
  const images: ContainerImage[] = [];
  const waiting = entries.map((entry) => ({ entry, tags: tagsOf(entry) }));
  // The list grows while it is walked: an index adds its entries, which take its tags.
  for (const { entry, tags } of waiting) {
    if (waiting.length > MOST_MANIFESTS) {
      throw badContainer(`it lists more than ${MOST_MANIFESTS} manifests`);
    }
    const digest = textOf(entry, "digest");
    const listedPlatform = platformOf(fieldOf(entry, "platform"));
    const isManifest = /\.(manifest|index)\.|^$/.test(textOf(entry, "mediaType"));
    if (listedPlatform === NO_PLATFORM || !isManifest) continue;
    const summary = summaryOf(digest);
    for (const inner of summary.entries ?? []) waiting.push({ entry: inner, tags });
    if (summary.entries) continue;
    const platform = listedPlatform || summary.platform || "";
    images.push({
      id: `${digest} ${platform}`,
      listing: JSON.stringify([tags, listedPlatform || summary.configDigest]),
      tags,
      platform,
      state: summary.state,
      layers: () =>
        ociLayers(layout, blobOf(layout, digest), blobOf(layout, summary.configDigest!)),
    });
  }
  return images;
}

function summarize(
  layout: Layout,
  digest: string,
  platformIn: (configDigest: string) => string | undefined,
): Summary {
  if (!layout.open(blobPath(digest))) return { state: "absent" };
  const manifest = blobOf(layout, digest);
  const entries = listOf(manifest, "manifests");
  if (entries) return { state: "whole", entries };
  const configDigest = textOf(manifest, "config", "digest");
  const platform = platformIn(configDigest);
  if (platform === NO_PLATFORM || isArtifact(manifest)) {
    return { state: "artifact", configDigest, platform };
  }
  const blobs = [fieldOf(manifest, "config"), ...listOf(manifest, "layers") ?? []];
  const digests = new Set(blobs.map((blob) => textOf(blob, "digest")));
  const isWhole = [...digests].every((blob) => ifPossible(() => layout.open(blobPath(blob))));
  return { state: isWhole ? "whole" : "partial", configDigest, platform };
}

function isArtifact(manifest: Json): boolean {
  if (!IMAGE_CONFIG.test(textOf(manifest, "config", "mediaType"))) return true;
  // Signatures and attestations pose as images, but their layers are no archives.
  const types = (listOf(manifest, "layers") ?? []).map((layer) => textOf(layer, "mediaType"));
  return types.length > 0 && !types.some((type) => /\.tar\b|^$/.test(type));
}

function tagsOf(entry: Json): string[] {
  const keys = ["io.containerd.image.name", "org.opencontainers.image.ref.name"];
  return keys.map((key) => textOf(entry, "annotations", key)).filter(Boolean);
}

function dockerImages(layout: Layout, entries: Json[]): ContainerImage[] {
  const platformIn = memoized((path) => platformOf(dockerConfig(layout, path)));
  return entries.map((entry) => {
    const path = textOf(entry, "Config");
    return {
      id: path,
      listing: JSON.stringify(entry),
      tags: (listOf(entry, "RepoTags") ?? []).map((tag) => textOf(tag)),
      platform: platformIn(path),
      state: "whole",
      layers: () => dockerLayers(entry, dockerConfig(layout, path)),
    };
  });
}

function dockerConfig(layout: Layout, path: string): Json {
  if (path === "") throw badContainer("manifest.json names no configuration");
  // Docker names the file by its hash, which lets it be verified.
  const [hash] = /[\da-f]{64}(?=(\.json)?$)/.exec(path) ?? [];
  if (hash) return verifiedJson(layout, path, `sha256:${hash}`);
  return readJson(requireFile(layout, path), path);
}
