/** Recognizes the image and its journal on the host, which a copy must neither read nor overwrite. */

import { invalid } from "../../core/base/error.ts";
import { baseName } from "../../core/fs/path.ts";
import { onHost } from "../host/errors.ts";
import { realPath } from "../host/path.ts";
import { type HostDirectory, type Status, statusIfExists } from "../host/tree.ts";
import type { Image } from "../session/image.ts";

export class OwnFiles {
  readonly #path: string | undefined;
  readonly #status: Status | undefined;

  /** `start` is the working directory. */
  constructor(readonly image: Image, readonly start: HostDirectory) {
    this.#path = image.hostPath();
    this.#status = this.#statusOf(this.#path);
  }

  /** The journal comes and goes, so it is looked up only when a name makes it likely. */
  includes(hostPath: string, status: Status): boolean {
    if (isSame(hostPath, status, this.#path, this.#status)) return true;
    if (!/-(journal|draft)/.test(hostPath)) return false;
    const name = baseName(hostPath);
    const beside = this.image.hostPath(name);
    return beside !== undefined && this.image.owns(name) &&
      isSame(hostPath, status, beside, this.#statusOf(beside));
  }

  refuse(hostPath: string, status: Status): void {
    if (this.includes(hostPath, status)) {
      throw invalid("This would overwrite the image itself", hostPath);
    }
  }

  #statusOf(path: string | undefined): Status | undefined {
    return path ? onHost(path, () => statusIfExists(this.start, path, true)) : undefined;
  }
}

function isSame(path: string, status: Status, ownPath?: string, own?: Status): boolean {
  if (!own || status.inode !== own.inode || status.fileSystem !== own.fileSystem) return false;
  // Without exact inode numbers, the paths must tell.
  return own.inode !== undefined ||
    (status.mode === own.mode && realPath(path) === realPath(ownPath!));
}
