/** The `Folder` of an image that is a file of the host. */

import { FsError } from "../../core/base/error.ts";
import { copyAccess, haveSameAccess } from "./access.ts";
import { hostError, onHost } from "./errors.ts";
import { FileDevice } from "./file_device.ts";
import type { Access, Folder } from "./folder.ts";
import { isMountPoint } from "./mount_table.ts";
import { SYSTEM } from "./system.ts";
import { failedWith } from "./tree.ts";

/** A folder of the host. Locks are flock(2)'s, so they end with the process that held them. */
export class HostFolder implements Folder {
  /** The file that got its name last. */
  #renamed: string | undefined;

  /** `prefix` is the folder's path with its final slash, or "" for the working directory. */
  constructor(readonly prefix: string) {}

  has(name: string): boolean {
    return lstatIfExists(this.prefix + name) !== undefined;
  }

  list(): string[] {
    const path = this.prefix || ".";
    return onHost(path, () => Array.from(Deno.readDirSync(path), ({ name }) => name));
  }

  open(name: string, access: Access = "read"): FileDevice | undefined {
    const path = this.prefix + name;
    const info = statIfExists(path);
    if (!info) return undefined;
    if (info.isDirectory) throw new FsError("EISDIR", { path });
    // Opening a FIFO would wait for ever.
    if (!info.isFile) throw notAFile(path);
    try {
      return new FileDevice(Deno.openSync(path, { read: true, write: access === "write" }), path);
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return undefined;
      throw hostError(error, path);
    }
  }

  lock(name: string, access: Access): FileDevice | undefined {
    const device = this.open(name, access);
    return device && locked(device, access);
  }

  create(name: string, like: string): FileDevice {
    const path = this.prefix + name;
    const hasModel = statIfExists(this.prefix + like) !== undefined;
    const options = { read: true, write: true, createNew: true, mode: hasModel ? 0o600 : 0o666 };
    const file = onHost(path, () => Deno.openSync(path, options));
    const device = locked(new FileDevice(file, path), "write");
    // Whoever may write the image must be able to use its journal after a crash.
    if (hasModel) copyAccess(this.prefix + like, path);
    return device;
  }

  remove(name: string): void {
    onHost(this.prefix + name, () => Deno.removeSync(this.prefix + name));
  }

  rename(from: string, to: string): void {
    onHost(this.prefix + to, () => Deno.renameSync(this.prefix + from, this.prefix + to));
    this.#renamed = this.prefix + to;
  }

  sync(): void {
    const path = SYSTEM.syncsFolders ? this.prefix || "." : this.#renamed;
    if (path === undefined) return;
    try {
      // Windows syncs only what is open for writing.
      using file = Deno.openSync(path, { read: true, write: !SYSTEM.syncsFolders });
      file.syncSync();
    } catch (error) {
      // Some network and FUSE file systems cannot sync a folder, and have no need to.
      if (!failedWith(error, "EINVAL", "ENOTSUP", "ENOSYS")) throw hostError(error, path);
    }
  }

  canReplace(name: string): boolean {
    const info = statIfExists(this.prefix + name);
    if (!info) return true;
    // The old file must stay open until then, for the sake of its lock.
    if (!SYSTEM.replacesOpenFiles) return false;
    const isOnOtherDevice = info.dev !== statIfExists(this.prefix || ".")?.dev;
    return info.nlink === 1 && !isOnOtherDevice && !isMountPoint(this.prefix + name);
  }

  haveSameAccess(name: string, other: string): boolean {
    return onHost(
      this.prefix + name,
      () => haveSameAccess(this.prefix + name, this.prefix + other),
    );
  }
}

function locked(device: FileDevice, access: Access): FileDevice {
  try {
    const isOurs = onHost(device.path, () => device.file.tryLockSync(access === "write"));
    // mkfs may have put a new file under this name since we opened the old one.
    if (isOurs && isSameFile(device.file.statSync(), statIfExists(device.path))) return device;
    throw new FsError("EBUSY", { path: device.path, reason: "In use by another program" });
  } catch (error) {
    device.close();
    throw error;
  }
}

export function statIfExists(path: string, stat = Deno.statSync): Deno.FileInfo | undefined {
  try {
    return stat(path);
  } catch (error) {
    // Windows has another error for a name that cannot exist, such as `disk?partition=1`.
    if (error instanceof Deno.errors.NotFound || failedWith(error, "ENOENT")) return undefined;
    throw hostError(error, path);
  }
}

/**
 * Whether it is a symlink, or a junction, which is Windows' older link to a folder. There, Deno's
 * `isSymlink` is also true of ordinary files that a driver looks after, such as OneDrive's.
 */
export function isLink(info: Deno.FileInfo | undefined): boolean {
  return info !== undefined && info.isSymlink && !info.isFile && !info.isDirectory;
}

/** Does not follow a symlink. */
export function lstatIfExists(path: string): Deno.FileInfo | undefined {
  return statIfExists(path, Deno.lstatSync);
}

function isSameFile(a: Deno.FileInfo, b: Deno.FileInfo | undefined): boolean {
  return a.ino === b?.ino && a.dev === b.dev;
}

/** For a pipe or a terminal, where ufs cannot go back and forth. */
export function notAFile(path: string): FsError {
  return new FsError("EINVAL", {
    path,
    reason: "Not a regular file: an image cannot be a pipe or a device",
    advice: "copy it to a file first",
  });
}
