/** Makes a path of the host mean what it means to the kernel. */

import { FsError } from "../../core/base/error.ts";
import { folderOf } from "../../core/base/text.ts";
import { onHost } from "./errors.ts";
import { lstatIfExists, statIfExists } from "./host_folder.ts";

const MOST_SYMLINKS = 40;
/** The first `..` that follows a real name. The groups are what comes before it, and after it. */
const DOT_DOT_AFTER_NAME = /^(.*?(?:^|\/)(?!\.\.?\/)[^/]+\/(?:\.?\/)*)\.\.(\/.*)?$/s;
const FINAL_SLASH_OR_DOT = /[^/]\/+\.?$/;

/**
 * The same path without `..` in its middle. Deno would drop `L/..` as text, but where L is a
 * symlink, the kernel goes to the parent of its target. The last name is not followed.
 */
export function kernelPath(path: string): string {
  const match = DOT_DOT_AFTER_NAME.exec(path);
  if (!match) return FINAL_SLASH_OR_DOT.test(path) ? asDirectory(path) : path;
  const [, before, rest = "/"] = match;
  const real = onHost(path, () => Deno.realPathSync(before));
  if (!statIfExists(real)?.isDirectory) throw new FsError("ENOTDIR", { path });
  return kernelPath(folderOf(real) + (rest.slice(1) || "."));
}

export function realPath(path: string): string {
  return onHost(path, () => Deno.realPathSync(path));
}

/** Unlike realpath(3), this also follows a link to a file that is about to be created. */
export function followSymlinks(start: string): string {
  let path = kernelPath(start);
  for (let links = 0; lstatIfExists(path)?.isSymlink; links++) {
    if (links === MOST_SYMLINKS) throw new FsError("ELOOP", { path: start });
    const target = onHost(path, () => Deno.readLinkSync(path));
    path = kernelPath(target.startsWith("/") ? target : folderOf(path) + target);
  }
  return path;
}

/** Deno would drop a final `/` or `/.` too, which asks for the directory behind a symlink. */
function asDirectory(path: string): string {
  if (statIfExists(path)?.isDirectory === false) throw new FsError("ENOTDIR", { path });
  if (!lstatIfExists(path)?.isSymlink) return path;
  return `${realPath(path)}/.`;
}
