/**
 * A container's layer: a tar archive that also says what to remove from the layers below. An empty
 * file `.wh.NAME` removes NAME, and `.wh..wh..opq` all else in its directory. Neither touches the
 * layer's own files, wherever they stand in the archive. So it is read twice: to remove, and to add.
 */

import { invalid, withPath } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { isDotName } from "../../core/ext2/directory.ts";
import { type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { joinPath, lookup } from "../../core/fs/path.ts";
import { remove } from "../edit/remove.ts";
import { type Exclusion, leftOutBy } from "./exclusion.ts";
import type { ImageWriter } from "./image_writer.ts";
import type { Losses } from "./losses.ts";
import { type Member, splitPath } from "./member.ts";

const WHITEOUT = ".wh.";
const OPAQUE = ".wh..wh..opq";
/** Older tools left more of their own files under this prefix. */
const BOOKKEEPING = /(^|\/)\.wh\.\.wh\./;
/** Here aufs keeps files that the layer's hard links lead to. It is unpacked only for those. */
const LINK_STORE = ".wh..wh.plnk";

/** A marker, or a directory that may have something in its way. */
interface Removal {
  path: string;
  order: string;
}

/** Removes what the layer hides, and what is in the way of its directories, unless that is excluded. */
export function* applyRemovals(
  writer: ImageWriter,
  members: Iterable<Member>,
  excludes?: Exclusion,
): Steps {
  const removals: Removal[] = [];
  const isLeftOut = leftOutBy(excludes);
  for (const member of members) {
    if (member.type === "directory" || isMarker(member)) {
      removals.push({ path: member.path, order: walkOrder(member) });
    }
    yield;
  }
  // A path's directories go first, so that no whiteout is led astray by a symlink that is replaced.
  for (const member of removals.sort((a, b) => a.order < b.order ? -1 : +(a.order > b.order))) {
    try {
      yield* applyRemoval(writer, member, isLeftOut);
    } catch (error) {
      throw withPath(error, joinPath(writer.destination, member.path));
    }
  }
}

/**
 * Sorting by this gives a walk down the tree, with a directory's markers before its other names.
 * No name has a zero byte, so that can stand for the slash, and come before any letter.
 */
function walkOrder(member: Member): string {
  const [folder, name] = splitPath(member.path);
  return `${folder && `${folder.replaceAll("/", "\0")}\0`}${isMarker(member) ? "\0" : ""}${name}`;
}

function* applyRemoval(
  writer: ImageWriter,
  member: Removal,
  isLeftOut: (path: string) => boolean,
): Steps {
  const [folder, name] = splitPath(member.path), { mount } = writer;
  if (isLeftOut(isMarker(member) ? folder : member.path)) return;
  if (!isMarker(member)) return writer.makeWayForDirectory(member.path);
  const directory = writer.existingDirectory(folder), hidden = name.slice(WHITEOUT.length);
  if (
    !directory || (name !== OPAQUE && (BOOKKEEPING.test(member.path) || !name.startsWith(WHITEOUT)))
  ) return;
  if (hidden === "" || isDotName(hidden)) throw invalid("This whiteout names no file");
  for (const victim of name === OPAQUE ? mount.volume.directory(directory).names() : [hidden]) {
    if (isLeftOut(joinPath(folder, victim))) continue;
    yield* hide(mount, directory, writer.lastPlace, victim);
  }
  writer.forgetPlaces();
}

/** The root's lost+found is the file system's own, and e2fsck wants it. Only its contents go. */
function* hide(mount: Mount, directory: Inode, folder: string, name: string): Steps {
  const path = joinPath(folder, name);
  const kept = directory.number === ROOT_INODE && name === "lost+found" && lookup(directory, name);
  if (!kept || !kept.isDirectory) {
    return yield* remove(mount, path, { recursive: true, force: true });
  }
  for (const inner of mount.volume.directory(kept).names()) yield* hide(mount, kept, path, inner);
}

/** The layer's own files. A hard link that stands before its file waits until the end. */
export function* additionsOf(writer: ImageWriter, members: Iterable<Member>): Generator<Member> {
  const links = new Map<string, Member>(), added = new Set<string>();
  let hasStore = false;
  for (const member of members) {
    const { path, type, target } = member;
    links.delete(path);
    if (splitPath(path)[0] === LINK_STORE) hasStore = true;
    else if (isMarker(member)) continue;
    if (type === "hardlink" && !added.has(target!)) {
      links.set(path, member);
      added.delete(path);
    } else {
      added.add(path);
      yield member;
    }
  }
  for (const link of links.values()) {
    let { target } = link;
    for (let left = links.size; left > 0 && links.has(target!); left--) {
      ({ target } = links.get(target!)!);
    }
    yield { ...link, target };
  }
  if (!hasStore) return;
  const store = joinPath(writer.destination, LINK_STORE);
  finish(remove(writer.mount, store, { recursive: true, force: true }));
}

export const LOOKS_LIKE_CONTAINER =
  "the source looks like a container image, and its files were copied as they are; --container applies its layers";

/** For an archive that is not applied as a layer or a container image, though it may be one. */
export function* mindingMarkers(members: Iterable<Member>, losses: Losses): Generator<Member> {
  let hasConfig = false, hasManifest = false;
  for (const member of members) {
    hasConfig ||= /^[\da-f]{64}\.json$/.test(member.path);
    hasManifest ||= member.path === "manifest.json";
    if (member.path === "oci-layout" || (hasConfig && hasManifest)) {
      losses.doubt(LOOKS_LIKE_CONTAINER);
    }
    if (isMarker(member)) {
      losses.doubt(
        "names that start with .wh. were stored as files; `import --layer` applies them",
      );
    }
    yield member;
  }
}

function isMarker({ path }: { path: string }): boolean {
  return path.startsWith(WHITEOUT) || path.includes(`/${WHITEOUT}`);
}
