/**
 * A container's layer: a tar archive that also says what to remove from the layers below. A whiteout
 * is an empty file: `.wh.NAME` removes NAME, and `.wh..wh..opq` all else in its directory. Neither
 * touches the layer's own files, wherever they stand in the archive. So the archive is read twice:
 * to remove, and then to add.
 */

import { addPath, invalid } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { isDotName } from "../../core/ext2/directory.ts";
import { type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { joinPath, lookup } from "../../core/fs/path.ts";
import { remove } from "../edit/remove.ts";
import type { Archive } from "../tar/archive.ts";
import { type Member, type Members, splitPath } from "../tar/member.ts";
import { tarMembers } from "../tar/reader.ts";
import { archiveMembers } from "./archive_reader.ts";
import { leftOutBy, type PathTest } from "./exclusion.ts";
import type { ImageWriter } from "./image_writer.ts";
import { EVERY_NAME, LowerLinks } from "./lower_links.ts";
import type { Transfer } from "./transfer.ts";

const WHITEOUT = ".wh.";
const OPAQUE = ".wh..wh..opq";
/** Older tools left more of their own files under this prefix. */
const BOOKKEEPING = /(^|\/)\.wh\.\.wh\./;
/** Here aufs keeps files that the layer's hard links lead to. It is unpacked only for those. */
const LINK_STORE = ".wh..wh.plnk";

/** A whiteout, or a directory that may have something in its way. */
interface Removal {
  path: string;
  sortKey: string;
  isRooted?: boolean;
}

export function* applyLayer(writer: ImageWriter, archive: Archive, transfer: Transfer): Steps {
  const removals: Removal[] = [];
  const lowerLinks = new LowerLinks(writer);
  let turn = 0;
  for (const member of tarMembers(archive)) {
    turn++;
    yield;
    if (!member) continue;
    const { path, type, isRooted } = member;
    if (isWhiteout(path)) lowerLinks.noteHidden(pathHiddenBy(path), turn);
    else lowerLinks.noteMember(member, turn);
    if (type === "directory" || isWhiteout(path)) {
      removals.push({ path, isRooted, sortKey: sortKeyOf(path) });
    }
  }
  yield* lowerLinks.hold();
  yield* applyRemovals(writer, removals, leftOutBy(transfer.excludes));
  yield* writer.write(additionsOf(writer, archiveMembers(archive, transfer), lowerLinks));
  lowerLinks.release();
}

/** Also true of all that lies below a whiteout's name. */
function isWhiteout(path: string): boolean {
  return path.startsWith(WHITEOUT) || path.includes(`/${WHITEOUT}`);
}

function pathHiddenBy(whiteout: string): string {
  const [folder, name] = splitPath(whiteout);
  if (name === OPAQUE) return joinPath(folder, EVERY_NAME);
  return BOOKKEEPING.test(whiteout) ? whiteout : joinPath(folder, name.slice(WHITEOUT.length));
}

/**
 * Sorting by this gives a walk down the tree, with a directory's whiteouts before its other names.
 * No name has a zero byte, so that can stand for the slash, and come before any letter.
 */
function sortKeyOf(path: string): string {
  const [folder, name] = splitPath(path);
  const start = folder === "" ? "" : `${folder}/`.replaceAll("/", "\0");
  return isWhiteout(path) ? `${start}\0${name}` : start + name;
}

/** Removes what the layer hides, and what is in the way of its directories, unless that is excluded. */
function* applyRemovals(writer: ImageWriter, removals: Removal[], isLeftOut: PathTest): Steps {
  // A path's directories go first, so that no whiteout follows a symlink that the layer replaces.
  removals.sort((a, b) => Number(a.sortKey > b.sortKey) - Number(a.sortKey < b.sortKey));
  for (const { path, isRooted } of removals) {
    try {
      if (isWhiteout(path)) yield* applyWhiteout(writer, path, (path) => isLeftOut(path, isRooted));
      else if (!isLeftOut(path, isRooted)) writer.makeWayForDirectory(path);
    } catch (error) {
      throw addPath(error, joinPath(writer.destination, path));
    }
  }
}

function* applyWhiteout(
  { mount, cursor }: ImageWriter,
  path: string,
  isLeftOut: (path: string) => boolean,
): Steps {
  const [folder, name] = splitPath(path);
  const directory = isLeftOut(folder) ? undefined : cursor.existingDirectory(folder);
  const hidesFiles = name === OPAQUE || (name.startsWith(WHITEOUT) && !BOOKKEEPING.test(path));
  if (!directory || !hidesFiles) return;
  const named = name.slice(WHITEOUT.length);
  if (named === "" || isDotName(named)) throw invalid("This whiteout names no file");
  const names = name === OPAQUE ? mount.volume.directory(directory).names() : [named];
  for (const hidden of names) {
    if (!isLeftOut(joinPath(folder, hidden))) yield* hide(mount, directory, cursor.path, hidden);
  }
  cursor.reset();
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
  const waiting = new Map<string, Member>();
  const added = new Set<string>();
  let hasStore = false;
  for (const member of members) {
    if (!member) {
      yield;
      continue;
    }
    const { path, type, target } = member;
    waiting.delete(path);
    if (splitPath(path)[0] === LINK_STORE) hasStore = true;
    else if (isWhiteout(path)) continue;
    const lacksTarget = type === "hardlink" && !added.has(target!);
    if (lacksTarget) member.linkedFile = lowerLinks.fileOf(member);
    if (lacksTarget && !member.linkedFile) {
      waiting.set(path, member);
      added.delete(path);
    } else {
      added.add(path);
      yield member;
    }
  }
  for (const link of waiting.values()) {
    yield { ...link, target: finalTarget(link.target!, waiting) };
  }
  const store = joinPath(writer.destination, LINK_STORE);
  if (hasStore) finish(remove(writer.mount, store, { recursive: true, force: true }));
}

/** Follows links to links. The count ends a circle of them. */
function finalTarget(target: string, links: Map<string, Member>): string {
  for (let left = links.size; left > 0 && links.has(target); left--) {
    target = links.get(target)!.target!;
  }
  return target;
}

export const LOOKS_LIKE_CONTAINER =
  "the source looks like a container image, and its files were copied as they are; --container applies its layers";

/** The members of an archive that is unpacked as it is. Warns if it looks like a layer or an image. */
export function* literalMembers(archive: Archive, transfer: Transfer): Members {
  let hasConfig = false;
  let hasManifest = false;
  for (const member of archiveMembers(archive, transfer)) {
    const path = member?.path ?? "";
    hasConfig ||= /^[\da-f]{64}\.json$/.test(path);
    hasManifest ||= path === "manifest.json";
    if (path === "oci-layout" || (hasConfig && hasManifest)) {
      transfer.losses.warn(LOOKS_LIKE_CONTAINER);
    }
    if (isWhiteout(path)) {
      transfer.losses.warn(
        "names that start with .wh. were stored as files; `import --layer` applies them",
      );
    }
    yield member;
  }
}
