/** Makes a path of the host mean what it means to the kernel. */

import { FsError, ifPossible } from "../../core/base/error.ts";
import { folderOf } from "../../core/base/text.ts";
import { baseName, joinPath } from "../../core/fs/path.ts";
import { onHost } from "./errors.ts";
import { isLink, lstatIfExists, statIfExists } from "./host_folder.ts";
import { SYSTEM } from "./system.ts";
import { hasDrive, plainPath, withSlashes } from "./windows_names.ts";

const MOST_SYMLINKS = 40;
/** The first `..` that follows a real name. The groups are what comes before it, and after it. */
const DOT_DOT_AFTER_NAME = /^(.*?(?:^|\/)(?!\.\.?\/)[^/]+\/(?:\.?\/)*)\.\.(\/.*)?$/s;
const FINAL_SLASH_OR_DOT = /[^/]\/+\.?$/;

/**
 * The same path without `..` in its middle. Deno would drop `L/..` as text, but where L is a
 * symlink, the kernel goes to the parent of its target. The last name is not followed.
 *
 * Windows itself drops `L/..` as text. There, the path gets `/` between its names.
 */
export function kernelPath(spelled: string): string {
  const path = plainPath(spelled);
  const match = SYSTEM.hasWindowsPaths ? null : DOT_DOT_AFTER_NAME.exec(path);
  if (!match) return FINAL_SLASH_OR_DOT.test(path) ? asDirectory(path) : path;
  const [, before, rest = "/"] = match;
  const real = onHost(path, () => Deno.realPathSync(before));
  if (!statIfExists(real)?.isDirectory) throw new FsError("ENOTDIR", { path });
  return kernelPath(folderOf(real) + (rest.slice(1) || "."));
}

export function realPath(path: string): string {
  return withSlashes(onHost(path, () => Deno.realPathSync(path)));
}

/** Unlike realpath(3), this also follows a link to a file that is about to be created. */
export function followSymlinks(start: string): string {
  let path = kernelPath(start);
  for (let links = 0; isLink(lstatIfExists(path)); links++) {
    if (links === MOST_SYMLINKS) throw new FsError("ELOOP", { path: start });
    path = kernelPath(targetOf(path));
  }
  return SYSTEM.ignoresCase ? withStoredName(path) : path;
}

function targetOf(link: string): string {
  const target = withSlashes(onHost(link, () => Deno.readLinkSync(link)));
  if (target.startsWith("/") || hasDrive(target)) return target;
  const folder = folderOf(link);
  // A `..` in the target starts from where the link really is, even on Windows.
  return joinPath(SYSTEM.hasWindowsPaths ? realPath(folder || ".") : folder, target);
}

/** `DISK.IMG` and `CARD-O~1.IMG` may be other names of a file, and must lead to its one journal. */
function withStoredName(path: string): string {
  const real = ifPossible(() => realPath(path)) ?? path;
  return baseName(real) === baseName(path) ? path : real;
}

/** Deno would drop a final `/` or `/.` too, which asks for the directory behind a symlink. */
function asDirectory(path: string): string {
  if (statIfExists(path)?.isDirectory === false) throw new FsError("ENOTDIR", { path });
  if (!isLink(lstatIfExists(path))) return path;
  return `${realPath(path)}/.`;
}
