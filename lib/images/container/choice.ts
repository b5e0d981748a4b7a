/** Chooses one of a layout's images, by `--tag` and `--platform`. */

import { FsError } from "../../core/base/error.ts";
import { badContainer } from "./layout.ts";
import type { ContainerImage } from "./manifests.ts";
import type { ContainerChoice } from "./options.ts";

/** Each runs the programs of those after it. */
const ARM_VARIANTS = ["v8", "v7", "v6", "v5"];

export function chooseImage(
  all: ContainerImage[],
  { tag, platform }: ContainerChoice,
): ContainerImage {
  if (all.length === 0) throw badContainer("it lists no image");
  const tagged = tag === undefined ? all : withTag(all, tag);
  const matches = platform === undefined ? tagged : forPlatform(tagged, platform);
  if (matches.length === 0) {
    const wanted = [tag, platform].filter(Boolean).join(" on ");
    throw badChoice(`Holds no image for ${wanted}, only`, withoutArtifacts(all));
  }
  const images = withoutArtifacts(matches);
  const usable = withoutUnfetched(images);
  // None is whole. Reading the first will give an error that says what it lacks.
  if (usable.length === 0) return images[0];
  const distinct = firstOfEachListing(usable);
  if (new Set(distinct.map(({ id }) => id)).size === 1) return distinct[0];
  throw badChoice("Holds several images", distinct);
}

/** Tries the tests in order, and gives the images that pass the first one that any image passes. */
function firstMatches(
  images: ContainerImage[],
  tests: ((image: ContainerImage) => boolean)[],
): ContainerImage[] {
  return tests.map((test) => images.filter(test)).find(({ length }) => length > 0) ?? [];
}

function withTag(images: ContainerImage[], tag: string): ContainerImage[] {
  const ends = [`/${tag}`, `:${tag}`, `/${tag}:latest`];
  const isNear = (name: string) => ends.some((end) => `/${name}`.endsWith(end));
  return firstMatches(images, [({ tags }) => tags.includes(tag), ({ tags }) => tags.some(isNear)]);
}

function forPlatform(images: ContainerImage[], wanted: string): ContainerImage[] {
  const isNear = (name: string) =>
    `/${name.replace(/arm64$/, "arm64/v8")}/`.includes(`/${wanted}/`);
  const fallbacks = fallbacksFor(wanted).map((name) => (image: ContainerImage) =>
    `/${image.platform}`.endsWith(`/${name}`)
  );
  return firstMatches(images, [
    ({ platform }) => platform === wanted,
    ({ platform }) => isNear(platform),
    ...fallbacks,
  ]);
}

/** As skopeo does: the older variants of ARM, and then an image that names no variant. */
function fallbacksFor(platform: string): string[] {
  const [, base, variant] = /^(.+)\/(v[\d.]+)$/.exec(platform) ?? [];
  if (base === undefined) return [];
  const isArm = /(^|\/)arm$/.test(base) && ARM_VARIANTS.includes(variant);
  const older = isArm ? ARM_VARIANTS.slice(ARM_VARIANTS.indexOf(variant) + 1) : [];
  return [...older.map((name) => `${base}/${name}`), base];
}

function withoutArtifacts(images: ContainerImage[]): ContainerImage[] {
  return firstMatches(images, [({ state }) => state !== "artifact", () => true]);
}

/** A platform with no whole image was not fetched. Beside a whole one, a partial image is damage. */
function withoutUnfetched(images: ContainerImage[]): ContainerImage[] {
  const whole = images.filter(({ state }) => state === "whole" || state === "artifact");
  const platforms = new Set(whole.map(({ platform }) => platform));
  const damaged = images.filter((image) =>
    image.state === "partial" && platforms.has(image.platform)
  );
  return [...whole, ...damaged];
}

/** An index may list a platform twice, as with gzip and with zstd. The OCI says to take the first. */
function firstOfEachListing(images: ContainerImage[]): ContainerImage[] {
  const listings = Map.groupBy(images, ({ listing }) => listing);
  return [...listings.values()].map(([first]) => first);
}

function badChoice(problem: string, images: ContainerImage[]): FsError {
  const list = [...Map.groupBy(images, ({ id }) => id).values()].map((same) => {
    const tags = new Set(same.flatMap(({ tags }) => tags));
    return `${[...tags].join(" or ") || "no tag"} (${same[0].platform || "no platform"})`;
  });
  return new FsError("EINVAL", {
    reason: `${problem}: ${list.join(", ")}`,
    advice: "choose with --tag and --platform",
  });
}
