import { FsError, hostError, invalid, onHost } from "../base/error.ts";
import { FileDevice } from "./file_device.ts";
import type { Access, Folder } from "./folder.ts";

/** A folder of the host. Locks are flock(2)'s, so they end with the process that held them. */
export class HostFolder implements Folder {
  /** `prefix` is the folder's path with its final slash, or "" for the working directory. */
  constructor(readonly prefix: string) {}

  has(name: string): boolean {
    return lstatIfExists(this.prefix + name) !== undefined;
  }

  open(name: string, access: Access = "read"): FileDevice | undefined {
    const path = this.prefix + name;
    const info = statIfExists(path);
    if (!info) return undefined;
    if (info.isDirectory) throw new FsError("EISDIR", { path });
    // Opening a FIFO would wait for ever.
    if (!info.isFile) throw invalid("Not a regular file", path);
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
    const model = statIfExists(this.prefix + like);
    const mode = model ? model.mode! & 0o777 : 0o666;
    const options = { read: true, write: true, createNew: true, mode };
    const file = onHost(path, () => Deno.openSync(path, options));
    if (model) copyOwnership(model, path);
    return locked(new FileDevice(file, path), "write");
  }

  remove(name: string): void {
    onHost(this.prefix + name, () => Deno.removeSync(this.prefix + name));
  }

  rename(from: string, to: string): void {
    onHost(this.prefix + to, () => Deno.renameSync(this.prefix + from, this.prefix + to));
  }

  sync(): void {
    const path = this.prefix || ".";
    onHost(path, () => {
      using folder = Deno.openSync(path);
      folder.syncSync();
    });
  }

  canReplace(name: string): boolean {
    const info = statIfExists(this.prefix + name);
    if (!info) return true;
    const isMountedHere = info.dev !== statIfExists(this.prefix || ".")?.dev;
    return info.nlink === 1 && !isMountedHere && [0, info.uid].includes(Deno.uid());
  }

  isAllHoles(name: string): boolean {
    return statIfExists(this.prefix + name)?.blocks === 0;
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

/** Whoever may write the image must be able to use its journal after a crash. */
function copyOwnership(model: Deno.FileInfo, path: string): void {
  try {
    Deno.chmodSync(path, model.mode! & 0o777);
    Deno.chownSync(path, Deno.uid() === 0 ? model.uid : null, model.gid);
  } catch {
    // Not every user may give a file away, and not every host file system has owners.
  }
}

export function statIfExists(path: string, stat = Deno.statSync): Deno.FileInfo | undefined {
  try {
    return stat(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw hostError(error, path);
  }
}

/** Does not follow a symlink. */
export function lstatIfExists(path: string): Deno.FileInfo | undefined {
  return statIfExists(path, Deno.lstatSync);
}

function isSameFile(a: Deno.FileInfo, b: Deno.FileInfo | undefined): boolean {
  return a.ino === b?.ino && a.dev === b.dev;
}
