/**
 * A container's layer: a tar archive that also says what to remove from the layers below. An empty
 * file `.wh.NAME` removes NAME, and `.wh..wh..opq` all else in its directory. Neither touches the
 * layer's own files, wherever they stand in the archive. So it is read twice: to remove, and to add.
 */

import { addPath, invalid } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { isDotName } from "../../core/ext2/directory.ts";
import { type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { joinPath, lookup } from "../../core/fs/path.ts";
import { remove } from "../edit/remove.ts";
import type { Archive } from "../tar/archive.ts";
import type { Losses } from "../tar/losses.ts";
import { type Member, type Members, splitPath } from "../tar/member.ts";
import { tarMembers } from "../tar/reader.ts";
import { archiveMembers } from "./archive_reader.ts";
import { type Exclusion, leftOutBy, type PathTest } from "./exclusion.ts";
import { type ImageWriter, writeMembers } from "./image_writer.ts";
import { LowerLinks } from "./lower_links.ts";
import type { Transfer } from "./transfer.ts";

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
  isRooted?: boolean;
}

export function* applyLayer(writer: ImageWriter, archive: Archive, transfer: Transfer): Steps {
  const removals: Removal[] = [];
  const lowerLinks = new LowerLinks(writer);
  for (const member of tarMembers(archive)) {
    yield;
    if (!member) continue;
    const { path, type, isRooted } = member;
    if (isMarker(member)) noteMarker(lowerLinks, path);
    else lowerLinks.noteMember(member);
    if (type === "directory" || isMarker(member)) {
      removals.push({ path, isRooted, order: walkOrder(member) });
    }
  }
  yield* lowerLinks.hold();
  yield* applyRemovals(writer, removals, transfer.excludes);
  yield* writeMembers(writer, additionsOf(writer, archiveMembers(archive, transfer), lowerLinks));
  lowerLinks.release();
}

function noteMarker(lowerLinks: LowerLinks, path: string): void {
  const [folder, name] = splitPath(path);
  if (name === OPAQUE) lowerLinks.noteOpaque(folder);
  else if (BOOKKEEPING.test(path)) lowerLinks.noteChange(path);
  else lowerLinks.noteChange(joinPath(folder, name.slice(WHITEOUT.length)));
}

/** Removes what the layer hides, and what is in the way of its directories, unless that is excluded. */
function* applyRemovals(writer: ImageWriter, removals: Removal[], excludes?: Exclusion): Steps {
  const isLeftOut = leftOutBy(excludes);
  // A path's directories go first, so that no whiteout is led astray by a symlink that is replaced.
  for (const member of removals.sort((a, b) => a.order < b.order ? -1 : +(a.order > b.order))) {
    try {
      yield* applyRemoval(writer, member, isLeftOut);
    } catch (error) {
      throw addPath(error, joinPath(writer.destination, member.path));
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
  isLeftOut: PathTest,
): Steps {
  const [folder, name] = splitPath(member.path);
  const { mount } = writer;
  if (isLeftOut(isMarker(member) ? folder : member.path, member.isRooted)) return;
  if (!isMarker(member)) return writer.makeWayForDirectory(member.path);
  const directory = writer.existingDirectory(folder);
  const hidden = name.slice(WHITEOUT.length);
  if (
    !directory || (name !== OPAQUE && (BOOKKEEPING.test(member.path) || !name.startsWith(WHITEOUT)))
  ) return;
  if (hidden === "" || isDotName(hidden)) throw invalid("This whiteout names no file");
  for (const victim of name === OPAQUE ? mount.volume.directory(directory).names() : [hidden]) {
    if (isLeftOut(joinPath(folder, victim), member.isRooted)) continue;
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

/** The layer's own files. A hard link to a file that is not there yet waits until the end. */
function* additionsOf(writer: ImageWriter, members: Members, lowerLinks: LowerLinks): Members {
  const links = new Map<string, Member>();
  const added = new Set<string>();
  let hasStore = false;
  for (const member of members) {
    if (!member) {
      yield;
      continue;
    }
    const { path, type, target } = member;
    links.delete(path);
    if (splitPath(path)[0] === LINK_STORE) hasStore = true;
    else if (isMarker(member)) continue;
    const isEarly = type === "hardlink" && !added.has(target!);
    if (isEarly) member.linkedFile = lowerLinks.fileOf(member);
    if (isEarly && !member.linkedFile) {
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
export function* mindingMarkers(members: Members, losses: Losses): Members {
  let hasConfig = false;
  let hasManifest = false;
  for (const member of members) {
    if (!member) {
      yield;
      continue;
    }
    hasConfig ||= /^[\da-f]{64}\.json$/.test(member.path);
    hasManifest ||= member.path === "manifest.json";
    if (member.path === "oci-layout" || (hasConfig && hasManifest)) {
      losses.warn(LOOKS_LIKE_CONTAINER);
    }
    if (isMarker(member)) {
      losses.warn(
        "names that start with .wh. were stored as files; `import --layer` applies them",
      );
    }
    yield member;
  }
}

function isMarker({ path }: { path: string }): boolean {
  return path.startsWith(WHITEOUT) || path.includes(`/${WHITEOUT}`);
}
