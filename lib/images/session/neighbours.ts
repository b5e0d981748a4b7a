/** A file without a partition table may hold several file systems, and lists none of them. */

import { ifPossible, onHost } from "../../core/base/error.ts";
import { PortableDirectory } from "../host/portable_tree.ts";
import type { Image } from "./image.ts";

/** Where those start that have a journal beside the image. */
export function offsetsWithJournals(image: Image): number[] {
  const folder = image.hostPath("");
  if (folder === undefined) return [];
  const names = ifPossible(() => onHost(folder, () => new PortableDirectory(folder).names())) ?? [];
  return names.flatMap((name) => image.offsetOfJournal(name) || []);
}
