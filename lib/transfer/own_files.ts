import { invalid } from "../base/error.ts";
import { isSameFile, statIfExists } from "../disk/host_folder.ts";
import type { Image } from "../disk/image.ts";
import { baseName } from "../fs/path.ts";

/** Knows the image and its journal on the host, which a copy must neither take in nor overwrite. */
export class OwnFiles {
  readonly #image: Deno.FileInfo | undefined;
  readonly #companions: { name: string; path: string }[];

  constructor({ hostPaths: [image, ...companions] }: Image) {
    this.#image = image === undefined ? undefined : statIfExists(image);
    this.#companions = companions.map((path) => ({ name: baseName(path), path }));
  }

  /** The journal comes and goes, so it is looked up only when a name makes it likely. */
  includes(hostPath: string, info: Deno.FileInfo): boolean {
    return isSameFile(info, this.#image) ||
      this.#companions.some(({ name, path }) =>
        hostPath.endsWith(name) && isSameFile(info, statIfExists(path))
      );
  }

  refuse(hostPath: string, info: Deno.FileInfo): void {
    if (this.includes(hostPath, info)) {
      throw invalid("This would overwrite the image itself", hostPath);
    }
  }
}
