/** A directory in which names that differ only in case, or in how accents are spelt, are one. */

import { FsError } from "../../../core/base/error.ts";
import { byteLength, isAscii } from "../../../core/base/text.ts";
import { type Directory, isDotName } from "../../../core/ext2/directory.ts";
import { type DirectoryRecord, LONGEST_NAME } from "../../../core/ext2/directory_block.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import { AdaptiveDirectory } from "./adaptive.ts";
import { childOf } from "./hash_index.ts";
import { HashedDirectory } from "./hashed.ts";

/** Linux folds by Unicode 12.1. Only letters in this range may have changed their folding since. */
const MAYBE_NEWER = /[\u0800-\uffff]/;

/** Unicode's canonical decomposition with full case folding. A name that is not UTF-8 stays. */
export function folded(name: string): string {
  if (isAscii(name)) return name.toLowerCase();
  if (!name.isWellFormed()) return name;
  const letters = [...name.normalize("NFD").replace(/\p{Default_Ignorable_Code_Point}/gu, "")];
  return letters.map(foldedLetter).join("").normalize("NFD");
}

/** By way of the capital, "ß" becomes "ss" and "ς" becomes "σ". The dotless i must not become "i". */
function foldedLetter(letter: string): string {
  return letter === "ı" ? letter : letter.toLowerCase().toUpperCase().toLowerCase();
}

export class CasefoldedDirectory implements Directory {
  readonly inode: Inode;
  /** Once all of it has been read: the stored name for each folded one. */
  #stored: Map<string, string> | undefined;

  constructor(readonly plain: Directory) {
    this.inode = plain.inode;
  }

  get isEmpty(): boolean {
    return this.plain.isEmpty;
  }

  /** Linux folds by an older Unicode than ours, so after a miss in the index all names are read. */
  lookup(name: string): number | undefined {
    if (isDotName(name)) return this.plain.lookup(name);
    const key = folded(name);
    const found = this.#stored ? undefined : this.#throughIndex(name, key);
    if (found) return found;
    if (!this.#stored) this.names();
    return this.plain.lookup(name) ?? this.plain.lookup(this.#stored!.get(key) ?? name);
  }

  names(): string[] {
    const names = this.plain.names();
    this.#stored ??= new Map(names.map((stored) => [folded(stored), stored]));
    return names;
  }

  recordsIn(index: number): DirectoryRecord[] {
    return this.plain.recordsIn(index);
  }

  add = refuse;
  replace = refuse;
  remove = refuse;

  /** The index sorts by the hash of the folded name. */
  #throughIndex(name: string, key: string): number | undefined {
    const form = this.plain instanceof AdaptiveDirectory && this.plain.form;
    if (!(form instanceof HashedDirectory) || byteLength(key) > LONGEST_NAME) return undefined;
    const path = form.index.pathTo(form.index.hash(key));
    const matches = form.recordsIn(childOf(path))
      .filter((record) => record.inode !== 0 && folded(record.name) === key);
    const exact = matches.find((record) => record.name === name);
    // Linux may fold a newer letter differently, and so have the exact name in another block.
    const best = exact || MAYBE_NEWER.test(name) ? exact : matches.at(0);
    return best?.inode;
  }
}

function refuse(): never {
  throw new FsError("EROFS", { reason: "It uses casefold, which ufs cannot write" });
}
