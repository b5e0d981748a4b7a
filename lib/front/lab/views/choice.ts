/** The thing that the user has chosen. Every view marks what belongs to it. */

import { ifPossible } from "../../../core/base/error.ts";
import { finish } from "../../../core/base/steps.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { printable } from "../../../images/host/quoting.ts";
import { findOwner } from "../../explain/places.ts";

export interface Choice {
  inode?: number;
  block?: number;
}

export interface Choosing {
  choice: Choice;
  choose(choice: Choice): void;
}

/** A block brings its owner with it. */
export function withOwner(volume: Volume, { inode, block }: Choice): Choice {
  if (block === undefined || block >= volume.geometry.blockCount) return { inode };
  return { block, inode: ifPossible(() => finish(findOwner(volume, block)))?.inode.number };
}

/** Text for the page. A name or a file's contents may hold anything but a line of its own. */
export function shown(text: string): string {
  return text.split(/([\n\t])/).map((part, i) => i % 2 === 0 ? printable(part) : part).join("");
}

/** A line or a sentence, with a long run of one letter cut short. A lesson has such names. */
export function abridged(text: string): string {
  return printable(text).replace(/([a-z])\1{39,}/g, "$1$1$1…$1$1");
}
