import { invalid } from "../base/error.ts";
import { baseName } from "../fs/path.ts";
import { isSameFile, statIfExists } from "../host/host_folder.ts";
import type { Image } from "../session/image.ts";

/** Knows the image and its journal on the host, which a copy must neither take in nor overwrite. */
export class OwnFiles {
  readonly #info: Deno.FileInfo | undefined;

  constructor(readonly image: Image) {
    const path = image.hostPath();
    this.#info = path === undefined ? undefined : statIfExists(path);
  }

  /** The journal comes and goes, so it is looked up only when a name makes it likely. */
  includes(hostPath: string, info: Deno.FileInfo): boolean {
    if (isSameFile(info, this.#info)) return true;
    if (!/-(journal|draft)/.test(hostPath)) return false;
    const name = baseName(hostPath), beside = this.image.hostPath(name);
    return beside !== undefined && this.image.owns(name) && isSameFile(info, statIfExists(beside));
  }

  refuse(hostPath: string, info: Deno.FileInfo): void {
    if (this.includes(hostPath, info)) {
      throw invalid("This would overwrite the image itself", hostPath);
    }
  }
}
