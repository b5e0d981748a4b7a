/**
 * A booted system mounts other file systems over some directories, such as /boot. Whatever is put
 * into those here will be hidden then, and the user most likely meant another partition.
 */

import { KiB } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
import { decode } from "../../core/base/text.ts";
import { readData } from "../../core/ext2/file_data.ts";
import { type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { followedIfPossible, isWithin, locate } from "../../core/fs/path.ts";
import type { Watcher } from "../ext4/volume.ts";

const LARGEST_FSTAB = 64 * KiB;

export class MountPointWatcher implements Watcher {
  /** Set only if there are mount points to watch. */
  #mount: Mount | undefined;
  #points: MountPoint[] = [];
  /** The directories in which something was written since the last commit. */
  readonly #changed = new Set<number>();

  /** `warned` holds the mount points that have had their warning. */
  constructor(readonly warned: Set<string>, readonly warn?: (text: string) => void) {}

  /** Reads the image's /etc/fstab. The course's disk takes no watcher, since nothing boots it. */
  start(mount: Mount): void {
    if (!this.warn || !("watcher" in mount.volume)) return;
    this.#points = ifPossible(() => mountPointsOf(mount)) ?? [];
    if (this.#points.length > 0) this.#mount = mount;
  }

  onEntry(directory: Inode): void {
    if (this.#mount) this.#changed.add(directory.number);
  }

  onWrite(path: string): void {
    if (this.#mount) ifPossible(() => this.onEntry(locate(this.#mount!, path, "follow").parent));
  }

  onCommit(): void {
    const hidden = this.#points.filter(({ path }) =>
      !this.warned.has(path) && this.#holdsChange(path)
    );
    for (const { path, type } of hidden) {
      const advice = /fat|msdos/.test(type) ? "; mtools writes to a FAT partition" : "";
      this.warn?.(
        `${path} is a mount point in the image's /etc/fstab, so the booted system will not see what was written below it${advice}`,
      );
      this.warned.add(path);
    }
    this.#changed.clear();
  }

  /** The directory is looked for each time, since the command may have made it. */
  #holdsChange(path: string): boolean {
    const top = ifPossible(() => followedIfPossible(this.#mount!, path));
    if (!top?.isDirectory || top.number === ROOT_INODE) return false;
    const isBelow = (number: number) =>
      ifPossible(() => isWithin(top.volume.liveInode(number), top));
    return [...this.#changed].some(isBelow);
  }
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
