/** `mkfs --from`: formats and fills in one transaction. */

import { FsError, hasCode, hasKind, ifPossible } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { joinPath } from "../../core/fs/path.ts";
import { ownerFor } from "../edit/accounts.ts";
import { chown, type Owner } from "../edit/ownership.ts";
import { featuresFor } from "../ext4/format/feature_list.ts";
import type { Plan } from "../ext4/format/plan.ts";
import { fullSuperblock } from "../ext4/superblock.ts";
import { kernelPath } from "../host/path.ts";
import type { FormatRequest } from "../session/mkfs.ts";
import type { Session } from "../session/session.ts";
import { Archive, openArchive } from "../tar/archive.ts";
import type { Losses } from "../tar/losses.ts";
import type { Members } from "../tar/member.ts";
import { fewerInodes, fit } from "./fit.ts";
import { hostMembers, typeOnHost } from "./host_reader.ts";
import { deriveUuid } from "./identity.ts";
import { wholeTree } from "./image_reader.ts";
import { ImageWriter } from "./image_writer.ts";
import { literalMembers, LOOKS_LIKE_CONTAINER } from "./layer.ts";
import { ScratchImage } from "./scratch_image.ts";
import { measured, silentTransfer, type Transfer } from "./transfer.ts";
import { STYLES } from "./write_rules.ts";

export type Source = Archive | (Disposable & { directory: string });

export function* openSource(path: string): Steps<Source> {
  const directory = kernelPath(path);
  if (typeOnHost(directory, true) === "directory") {
    return { directory, [Symbol.dispose](): void {} };
  }
  return yield* openArchive(path);
}

export function isContainerFolder(folder: string): boolean {
  const has = (name: string) =>
    ifPossible(() => typeOnHost(joinPath(folder, name), true)) === "file";
  return has("oci-layout") || (has("manifest.json") && has("repositories"));
}

interface Build {
  request: FormatRequest;
  fill(mount: Mount): Steps;
}

export function planBuild(
  session: Session,
  source: Source | ScratchImage,
  request: FormatRequest,
  owner: Owner | string | undefined,
  transfer: Transfer,
): Build {
  const { losses } = transfer;
  const isReproducible = session.options.epoch !== undefined;
  const read = (transfer: Transfer) => membersOf(source, session, transfer);
  // Names are those of the new image's own accounts, so they wait until it is filled.
  const ids = typeof owner === "string" ? undefined : owner;
  let plan: Plan;
  function* fill(mount: Mount): Steps {
    try {
      if (!(source instanceof Archive)) yield* copyIn(mount, measured(read, transfer), ids, losses);
      else if (isReproducible) yield* copyInSorted(mount, read(transfer), ids, losses, plan);
      else yield* copyIn(mount, read(transfer), ids, losses);
      if (typeof owner === "string") yield* giveAll(mount, ownerFor(mount, owner));
      requireFree(mount, request.free ?? 0);
    } catch (error) {
      throw yield* suggestingFewerInodes(error, plan, () => read(silentTransfer(transfer)));
    }
    noteNeededFeatures(mount, request, losses);
    if (isReproducible && request.uuid === undefined) yield* deriveUuid(mount.volume);
  }
  if ("directory" in source && isContainerFolder(source.directory)) {
    losses.warn(LOOKS_LIKE_CONTAINER);
  }
  return {
    request: {
      ...request,
      fit: (preferred) => fit(read(silentTransfer(transfer)), request, isReproducible, preferred),
      onPlan(chosen): void {
        plan = chosen;
      },
    },
    fill,
  };
}

function membersOf(source: Source | ScratchImage, { image }: Session, transfer: Transfer): Members {
  if (source instanceof Archive) return literalMembers(source, transfer);
  if (source instanceof ScratchImage) return wholeTree(source.volume, transfer);
  return hostMembers([[joinPath(source.directory, "."), ""]], image, transfer, true);
}

function* copyIn(mount: Mount, members: Members, owner: Owner | undefined, losses: Losses): Steps {
  // An archive need not have a member for the root.
  if (owner) yield* chown(mount, "/", owner);
  yield* new ImageWriter(mount, "/", { owner, style: STYLES.tar }, losses).write(members);
}

/**
 * An archive's order is that of some host's directories, and must leave no mark on a reproducible
 * image. So it is unpacked into a temporary image, and copied from there in order of names.
 */
function* copyInSorted(
  mount: Mount,
  members: Members,
  owner: Owner | undefined,
  losses: Losses,
  plan: Plan,
): Steps {
  const unpack = (temporary: Mount) => copyIn(temporary, members, owner, losses);
  using scratch = yield* ScratchImage.filled(plan, mount.volume.epoch, unpack);
  yield* copyIn(mount, wholeTree(scratch.volume), owner, losses);
}

/** Inode tables take room too, and the usual number of inodes may be far more than is needed. */
function* suggestingFewerInodes(error: unknown, plan: Plan, read: () => Members): Steps<unknown> {
  if (!hasCode(error, "ENOSPC") || hasKind(error, "host is full")) return error;
  const inodes = yield* fewerInodes(read(), plan);
  if (inodes === undefined) return error;
  const lead = error.advice ? `${error.advice}, or` : "give mkfs";
  return error.with({ advice: `${lead} -N ${inodes} for smaller inode tables` });
}

/** Gives all but lost+found to one owner. */
export function* giveAll(mount: Mount, owner: Owner): Steps {
  yield* chown(mount, "/", owner);
  for (const name of mount.volume.directory(mount.volume.root()).names()) {
    if (name !== "lost+found") yield* chown(mount, `/${name}`, owner, { recursive: true });
  }
}

/** A file that needs one of these turns it on, as under Linux. Whoever turned it off is told. */
function noteNeededFeatures({ volume }: Mount, request: FormatRequest, losses: Losses): void {
  if (request.features === undefined) return;
  for (const feature of ["ext_attr", "large_file"] as const) {
    if (!featuresFor(request).includes(feature) && fullSuperblock(volume).has(feature)) {
      losses.warn(`the feature ${feature} is on after all, since the contents need it`);
    }
  }
}

/** A size that was given, or a partition's, may leave less than was asked for. */
function requireFree({ volume: { allocator, geometry } }: Mount, wanted: number): void {
  const free = allocator.total("freeBlocks") * geometry.blockSize;
  if (free < wanted) {
    throw new FsError("ENOSPC", {
      reason: `No space to leave ${formatSize(wanted)} free: only ${formatSize(free)} would be`,
    });
  }
}
