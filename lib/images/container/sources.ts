/** What `mkfs --from` and `import` read, with or without `--container`. */

import { FsError, invalid } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { isContainerFolder, type Source } from "../transfer/build.ts";
import type { WriteOptions } from "../transfer/write_rules.ts";
import type { ScratchImage } from "../transfer/scratch_image.ts";
import { importTar } from "../transfer/tar.ts";
import type { Transfer } from "../transfer/transfer.ts";
import { Container } from "./container.ts";
import { lacksContainer, type SourceOptions } from "./options.ts";

function requireContainerForChoice(options: SourceOptions): void {
  if (lacksContainer(options)) throw invalid("A tag or a platform goes with --container");
}

/** The final tree, if the source is a container image. */
export function* flattenIfContainer(
  source: Source,
  options: SourceOptions,
  epoch: number | undefined,
  transfer: Transfer,
): Steps<ScratchImage | undefined> {
  requireContainerForChoice(options);
  if (!options.container) return undefined;
  using container = yield* Container.open(source, options);
  return yield* container.flattened(epoch, transfer);
}

export function* importSource(
  mount: Mount,
  source: Source,
  destination: string,
  options: SourceOptions & WriteOptions & { layer?: boolean },
  transfer: Transfer,
): Steps {
  requireContainerForChoice(options);
  if (options.container) {
    using container = yield* Container.open(source, options);
    return yield* container.applyTo(mount, destination, options, transfer);
  }
  if (!("directory" in source)) {
    return yield* importTar(mount, source, destination, options, transfer);
  }
  throw new FsError("EISDIR", {
    path: source.directory,
    advice: ({ ufs }) =>
      isContainerFolder(source.directory)
        ? "for a container image, add --container"
        : `\`${ufs("put")}\` copies directories`,
  });
}
