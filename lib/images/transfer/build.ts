/** `mkfs --from`: formats and fills in one transaction. */

import { FsError } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import type { Steps } from "../../core/base/steps.ts";
import { Disk } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import { Mount } from "../../core/fs/mount.ts";
import { joinPath } from "../../core/fs/path.ts";
import { ownerFor } from "../edit/accounts.ts";
import { chown, type Owner } from "../edit/ownership.ts";
import { ATTRIBUTE_RULES } from "../ext4/attributes/rules.ts";
import { formatAs, volumeFor } from "../ext4/format/format.ts";
import type { Plan } from "../ext4/format/plan.ts";
import { FileDevice } from "../host/file_device.ts";
import { kernelPath } from "../host/path.ts";
import type { FormatRequest } from "../session/mkfs.ts";
import type { Session } from "../session/session.ts";
import { tarMembers } from "../tar/reader.ts";
import { type Archive, openArchive } from "./archive.ts";
import { fit } from "./fit.ts";
import { hostMembers, typeOnHost } from "./host_reader.ts";
import { deriveUuid, wholeTree } from "./identity.ts";
import { STYLES, writeToImage } from "./image_writer.ts";
import { mindingMarkers } from "./layer.ts";
import type { Member } from "./member.ts";
import { measured, newWatch, type Watch } from "./watch.ts";

type Source = Archive | (Disposable & { directory: string });

export function* openSource(path: string): Steps<Source> {
  const directory = kernelPath(path);
  if (typeOnHost(directory, true) === "directory") {
    return { directory, [Symbol.dispose](): void {} };
  }
  return yield* openArchive(path);
}

interface Build {
  request: FormatRequest;
  fill(mount: Mount): Steps;
}

export function planBuild(
  session: Session,
  source: Source,
  request: FormatRequest,
  wantedOwner: Owner | string | undefined,
  watch: Watch,
): Build {
  // Names are those of the new image's own accounts, so they wait until it is filled.
  const owner = typeof wantedOwner === "string" ? undefined : wantedOwner;
  const isReproducible = session.options.epoch !== undefined, isTree = "directory" in source;
  const read = (watch: Watch): Iterable<Member> =>
    isTree
      ? hostMembers([[joinPath(source.directory, "."), ""]], session.image, watch)
      : mindingMarkers(tarMembers(source, watch), watch.losses);
  function* fill(mount: Mount, members: Iterable<Member>): Steps {
    // An archive need not have a member for the root.
    if (owner) yield* chown(mount, "/", owner);
    yield* writeToImage(mount, "/", members, { owner, style: STYLES.tar }, watch.losses);
  }
  let plan: Plan;
  return {
    request: {
      ...request,
      fit: (preferred) => fit(read(newWatch()), request, isReproducible, preferred),
      onPlan: (chosen) => plan = chosen,
    },
    *fill(mount): Steps {
      yield* isReproducible && !isTree
        ? sorted(mount, plan, read(watch), fill)
        : fill(mount, isTree ? measured(read, watch) : read(watch));
      if (typeof wantedOwner === "string") yield* giveAll(mount, ownerFor(mount, wantedOwner));
      requireFree(mount, request.free ?? 0);
      if (isReproducible && request.uuid === undefined) yield* deriveUuid(mount.volume);
    },
  };
}

export function* giveAll(mount: Mount, owner: Owner): Steps {
  const { volume } = mount;
  yield* chown(mount, "/", owner);
  for (const name of volume.directory(volume.root()).names()) {
    if (name !== "lost+found") yield* chown(mount, `/${name}`, owner, { recursive: true });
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
  members: Iterable<Member>,
  fill: (mount: Mount, members: Iterable<Member>) => Steps,
): Steps {
  const { epoch } = mount.volume, file = FileDevice.temporary();
  try {
    const volume = volumeFor(plan, new Disk(blankStore(file)), { epoch }),
      temporary = new Mount(volume);
    // Labels are handed down in the second copy, when every directory has its own.
    volume.attributes = { ...ATTRIBUTE_RULES, onCreate(): void {} };
    temporary.begin();
    yield* formatAs(temporary.volume, plan);
    yield* fill(temporary, members);
    yield* fill(mount, wholeTree(temporary.volume));
  } finally {
    file.close();
  }
}
