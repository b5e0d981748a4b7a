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
import { archiveMembers } from "./archive_reader.ts";
import { fewerInodes, fit } from "./fit.ts";
import { hostMembers, typeOnHost } from "./host_reader.ts";
import { deriveUuid, wholeTree } from "./identity.ts";
import { STYLES, writeToImage } from "./image_writer.ts";
import { LOOKS_LIKE_CONTAINER, mindingMarkers } from "./layer.ts";
import { ScratchImage } from "./scratch_image.ts";
import { measured, silentTransfer, type Transfer } from "./transfer.ts";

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
  wantedOwner: Owner | string | undefined,
  transfer: Transfer,
): Build {
  // Names are those of the new image's own accounts, so they wait until it is filled.
  const owner = typeof wantedOwner === "string" ? undefined : wantedOwner;
  const isReproducible = session.options.epoch !== undefined;
  const isTree = !(source instanceof Archive);
  if ("directory" in source && isContainerFolder(source.directory)) {
    transfer.losses.warn(LOOKS_LIKE_CONTAINER);
  }
  function read(transfer: Transfer): Members {
    if (source instanceof Archive) {
      return mindingMarkers(archiveMembers(source, transfer), transfer.losses);
    }
    if (source instanceof ScratchImage) return wholeTree(source.volume, transfer);
    return hostMembers([[joinPath(source.directory, "."), ""]], session.image, transfer, true);
  }
  function* fill(mount: Mount, members: Members): Steps {
    // An archive need not have a member for the root.
    if (owner) yield* chown(mount, "/", owner);
    yield* writeToImage(mount, "/", members, { owner, style: STYLES.tar }, transfer.losses);
  }
  let plan: Plan;
  return {
    request: {
      ...request,
      fit: (preferred) => fit(read(silentTransfer(transfer)), request, isReproducible, preferred),
      onPlan: (chosen) => plan = chosen,
    },
    *fill(mount): Steps {
      try {
        yield* isReproducible && !isTree
          ? sorted(mount, plan, read(transfer), fill)
          : fill(mount, isTree ? measured(read, transfer) : read(transfer));
        if (typeof wantedOwner === "string") yield* giveAll(mount, ownerFor(mount, wantedOwner));
        requireFree(mount, request.free ?? 0);
      } catch (error) {
        if (!hasCode(error, "ENOSPC") || hasKind(error, "host is full")) throw error;
        throw yield* suggestingFewerInodes(error, plan, read(silentTransfer(transfer)));
      }
      noteNeededFeatures(mount, request, transfer.losses);
      if (isReproducible && request.uuid === undefined) yield* deriveUuid(mount.volume);
    },
  };
}

/** Inode tables take room too, and the usual number of inodes may be far more than is needed. */
function* suggestingFewerInodes(
  error: FsError,
  plan: Plan,
  members: Members,
): Steps<FsError> {
  const inodes = yield* fewerInodes(members, plan);
  if (inodes === undefined) return error;
  const lead = error.advice ? `${error.advice}, or` : "give mkfs";
  return error.with({ advice: `${lead} -N ${inodes} for smaller inode tables` });
}

export function* giveAll(mount: Mount, owner: Owner): Steps {
  const { volume } = mount;
  yield* chown(mount, "/", owner);
  for (const name of volume.directory(volume.root()).names()) {
    if (name !== "lost+found") yield* chown(mount, `/${name}`, owner, { recursive: true });
  }
}

/** Contents turn these on, as they do under Linux. Whoever turned them off should know. */
function noteNeededFeatures({ volume }: Mount, request: FormatRequest, losses: Losses): void {
  if (request.features === undefined) return;
  for (const feature of ["ext_attr", "large_file"] as const) {
    if (featuresFor(request).includes(feature) || !fullSuperblock(volume).has(feature)) continue;
    losses.warn(`the feature ${feature} is on after all, since the contents need it`);
  }
}

/** A size that was given, or a partition's, may leave less than was asked for. */
function requireFree({ volume: { allocator, geometry } }: Mount, wanted: number): void {
  const free = allocator.total("freeBlocks") * geometry.blockSize;
  if (free >= wanted) return;
  const reason = `No space to leave ${formatSize(wanted)} free: only ${formatSize(free)} would be`;
  throw new FsError("ENOSPC", { reason });
}

/**
 * An archive's order is that of some host's directories, and must leave no mark on a reproducible
 * image. So it is unpacked into a temporary image, and copied from there in order of names.
 */
function* sorted(
  mount: Mount,
  plan: Plan,
  members: Members,
  fill: (mount: Mount, members: Members) => Steps,
): Steps {
  using scratch = yield* ScratchImage.filled(
    plan,
    mount.volume.epoch,
    (temporary) => fill(temporary, members),
  );
  yield* fill(mount, wholeTree(scratch.volume));
}
