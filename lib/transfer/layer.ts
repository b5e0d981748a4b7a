/**
 * A container's layer: a tar archive that also says what to remove from the layers below. An empty
 * file `.wh.NAME` removes NAME, and `.wh..wh..opq` all else in its directory. Neither touches the
 * layer's own files, wherever they stand in the archive. So it is read twice: to remove, and to add.
 */

import { invalid, withPath } from "../base/error.ts";
import { finish, type Steps } from "../base/steps.ts";
import { isDotName } from "../ext2/directory.ts";
import { joinPath } from "../fs/path.ts";
import { remove } from "../fs/remove.ts";
import type { ImageWriter } from "./image_writer.ts";
import type { Losses } from "./losses.ts";
import { type Member, splitPath } from "./member.ts";

const WHITEOUT = ".wh.";
const OPAQUE = ".wh..wh..opq";
/** Older tools left more of their own files under this prefix. */
const BOOKKEEPING = /(^|\/)\.wh\.\.wh\./;
/** Here aufs keeps files that the layer's hard links lead to. It is unpacked only for those. */
const LINK_STORE = ".wh..wh.plnk";

/** Removes what the layer hides, and what is in the way of its directories. */
export function* applyRemovals(writer: ImageWriter, members: Iterable<Member>): Steps {
  const removals: Member[] = [];
  for (const member of members) {
    if (member.type === "directory" || isMarker(member)) {
      removals.push({ ...member, chunks: undefined });
    }
    yield;
  }
  // A path's directories go first, so that no whiteout is led astray by a symlink that is replaced.
  const depth = ({ path }: Member) => path.split("/").length;
  for (const member of removals.sort((a, b) => depth(a) - depth(b))) {
    try {
      yield* applyRemoval(writer, member);
    } catch (error) {
      throw withPath(error, joinPath(writer.destination, member.path));
    }
  }
}

function* applyRemoval(writer: ImageWriter, member: Member): Steps {
  const [folder, name] = splitPath(member.path), { mount, destination } = writer;
  if (!isMarker(member)) return writer.makeWayForDirectory(member.path);
  const directory = writer.existingDirectory(folder), hidden = name.slice(WHITEOUT.length);
  if (
    !directory || (name !== OPAQUE && (BOOKKEEPING.test(member.path) || !name.startsWith(WHITEOUT)))
  ) return;
  if (hidden === "" || isDotName(hidden)) throw invalid("This whiteout names no file");
  for (const victim of name === OPAQUE ? mount.volume.directory(directory).names() : [hidden]) {
    yield* remove(mount, joinPath(joinPath(destination, folder), victim), {
      recursive: true,
      force: true,
    });
  }
  writer.forgetPlaces();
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

/** For an archive that is not applied as a layer, though it may be one. */
export function* mindingMarkers(members: Iterable<Member>, losses: Losses): Generator<Member> {
  for (const member of members) {
    if (isMarker(member)) {
      losses.doubt(
        "names that start with .wh. were stored as files; `import --layer` applies them",
      );
    }
    yield member;
  }
}

function isMarker({ path }: Member): boolean {
  return path.startsWith(WHITEOUT) || path.includes(`/${WHITEOUT}`);
}
