/**
 * A booted system mounts other file systems over some directories, such as /boot. Whatever is put
 * into those here will be hidden then, and the user most likely meant another partition.
 */

import { KiB } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
import { decode } from "../../core/base/text.ts";
import { readData } from "../../core/ext2/file_data.ts";
import { ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { followedIfPossible, isWithin, locate } from "../../core/fs/path.ts";
import type { Ext4Volume } from "../ext4/volume.ts";

const LARGEST_FSTAB = 64 * KiB;

/** `told` holds the mount points that have had their warning. */
export function watchMountPoints(
  mount: Mount,
  told: Set<string>,
  warn?: (text: string) => void,
): void {
  const { volume } = mount;
  if (!warn || !("watcher" in volume)) return;
  const points = ifPossible(() => mountPointsOf(mount)) ?? [];
  if (points.length === 0) return;
  const changed = new Set<number>();
  // The directory is looked for each time, since the command may have made it.
  const holdsChange = ({ path }: MountPoint) => {
    const top = ifPossible(() => followedIfPossible(mount, path));
    if (!top?.isDirectory || top.number === ROOT_INODE) return false;
    return [...changed].some((number) => ifPossible(() => isWithin(volume.liveInode(number), top)));
  };
  (volume as Ext4Volume).watcher = {
    onEntry: (directory) => changed.add(directory.number),
    onWrite: (path) => ifPossible(() => changed.add(locate(mount, path, "follow").parent.number)),
    onCommit(): void {
      for (
        const { path, type } of points.filter((point) =>
          !told.has(point.path) && holdsChange(point)
        )
      ) {
        const advice = /fat|msdos/.test(type) ? "; mtools writes to a FAT partition" : "";
        warn(
          `${path} is a mount point in the image's /etc/fstab, so the booted system will not see what was written below it${advice}`,
        );
        told.add(path);
      }
      changed.clear();
    },
  };
}

interface MountPoint {
  path: string;
  type: string;
}

function mountPointsOf(mount: Mount): MountPoint[] {
  const fstab = followedIfPossible(mount, "/etc/fstab");
  if (fstab?.type !== "file") return [];
  const bytes = new Uint8Array(Math.min(fstab.size, LARGEST_FSTAB));
  readData(fstab, 0, bytes);
  return decode(bytes).split("\n").flatMap((line) => {
    const [source, spelled = "", type = "", options = ""] = line.trim().split(/\s+/);
    const path = spelled.replaceAll("\\040", " ");
    const isMounted = !source.startsWith("#") && path.startsWith("/") &&
      !options.split(",").includes("noauto");
    return isMounted ? { path, type } : [];
  });
}
