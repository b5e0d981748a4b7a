/** Writes members into an image. */

import { addPath, FsError, ifPossible, invalid } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { truncateInode, writeData } from "../../core/ext2/file_data.ts";
import { type FileType, type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import { writeTarget } from "../../core/ext2/symlink.ts";
import { resolveFile } from "../../core/fs/files.ts";
import { addName, createWithoutInheriting, removeName, requireEmpty } from "../../core/fs/links.ts";
import type { Mount } from "../../core/fs/mount.ts";
import {
  followedIfPossible,
  isWithin,
  joinPath,
  locate,
  lookup,
  pathOf,
  resolve,
} from "../../core/fs/path.ts";
import { ownerFor } from "../edit/accounts.ts";
import type { Owner } from "../edit/ownership.ts";
import { remove } from "../edit/remove.ts";
import { SELINUX_LABEL } from "../ext4/attributes/names.ts";
import { attributeOf } from "../ext4/attributes/rules.ts";
import { rulesOf } from "../ext4/attributes/volume.ts";
import type { Losses } from "../tar/losses.ts";
import {
  isAtOrBelow,
  type Member,
  type Members,
  PLAIN_PERMISSIONS,
  splitPath,
} from "../tar/member.ts";
import { AttributeWriter } from "./attribute_writer.ts";
import { followBelow, type Step } from "./chroot.ts";
import { withoutZeroBlocks } from "./holes.ts";
import { chunksToCopy } from "./swap.ts";

/** What people may choose about a copy into an image. */
export interface WriteOptions {
  /** Takes the place of the members' own. Names, as in "pi:pi", are those of the image. */
  owner?: Owner | string;
  /** Where a directory meets a symlink to one, its contents go to where the link leads. */
  keepDirectorySymlink?: boolean;
  /** A container image has the destination for its root, and means to replace such a symlink. */
  container?: boolean;
}

interface WriteRules extends WriteOptions {
  style: Style;
}

/** How a copy behaves, where tools differ. */
interface Style {
  /** Beyond the permissions: "ACLs" come with owners and times, and "all" adds every attribute. */
  keeps: "nothing" | "ACLs" | "all";
  /** A file that exists is written into, and not replaced by a new one. */
  writesInto?: boolean;
  /** Which directory may give way to a file. With one, anything may give way to a directory. */
  replaces?: "empty directory" | "any directory";
  dropsOldAttributes?: boolean;
}

export const STYLES = {
  "cp": { keeps: "nothing", writesInto: true },
  "cp -p": { keeps: "ACLs", writesInto: true },
  "cp -a": { keeps: "all" },
  "tar": { keeps: "all", replaces: "empty directory" },
  "layer": { keeps: "all", replaces: "any directory", dropsOldAttributes: true },
} satisfies Record<string, Style>;

const KEEP_SYMLINK = "--keep-directory-symlink";

/** `destination` is the path in the image that the member "" has. */
export function writeToImage(
  mount: Mount,
  destination: string,
  members: Members,
  rules: WriteRules,
  losses: Losses,
): Steps {
  return writeMembers(new ImageWriter(mount, destination, rules, losses), members);
}

export function* writeMembers(writer: ImageWriter, members: Members): Steps {
  const { destination } = writer;
  for (const member of members) {
    if (!member) {
      yield;
      continue;
    }
    try {
      const file = writer.add(member);
      if (file) yield* fill(file, member);
    } catch (error) {
      throw addPath(error, joinPath(destination, member.path));
    }
    yield;
  }
  writer.finish();
}

function* fill(file: Inode, member: Member): Steps {
  for (const chunk of chunksToCopy(member)) {
    for (const { position, bytes } of withoutZeroBlocks(chunk, file.volume.geometry.blockSize)) {
      writeData(file, position, bytes);
    }
    if (chunk.position + chunk.bytes.length < member.size) yield;
  }
  if (file.size < member.size) truncateInode(file, member.size);
}

export class ImageWriter {
  /** The directory at the destination. A first member "" may have to make it. */
  #top: Inode | undefined;
  /** The directories down to the last one that was found. The next is likely to be near it. */
  readonly #trail: { path: string; inode: Inode; isLink: boolean }[] = [];
  /** Adding to a directory changes its times, so they are set at the end. */
  readonly #directoryTimes = new Map<number, { mtime: number; atime: number }>();
  readonly #attributes: AttributeWriter;
  readonly #owner: Owner;

  constructor(
    readonly mount: Mount,
    readonly destination: string,
    readonly rules: WriteRules,
    readonly losses: Losses,
  ) {
    this.#owner = ownerFor(mount, rules.owner ?? {});
    const inode = followedIfPossible(mount, destination);
    this.#top = inode?.isDirectory ? inode : undefined;
    this.#attributes = new AttributeWriter(mount, destination, losses);
  }

  /** Returns the inode of a regular file, for the caller to fill. */
  add(member: Member): Inode | undefined {
    const { type, path } = member;
    const linked = type === "hardlink"
      ? member.linkedFile ?? this.#linkedFile(member.target!)
      : undefined;
    const [parent, name] = this.#placeOf(member);
    const old = lookup(parent, name);
    if (old && old.number === linked?.number) return undefined;
    if (old && type === "directory" && this.#keepsSymlink(parent, name, path)) return undefined;
    const oldLabel = old && attributeOf(old, SELINUX_LABEL);
    const kept = old && this.#keepOrRemove(parent, name, old, member);
    if (type === "hardlink") return void addName(parent, name, linked!);
    const inode = kept ?? this.#create(parent, name, type);
    if (type === "symlink") writeTarget(inode, member.target!);
    if (member.device) inode.device = member.device;
    if (path === "" && type === "directory") this.#top = inode;
    if (this.rules.style.keeps !== "nothing") {
      this.#keepStatus(inode, member);
      if (kept && this.rules.style.dropsOldAttributes) this.#attributes.clear(inode);
      if (kept) rulesOf(inode.volume)?.onChmod(inode);
      if (this.rules.style.keeps === "ACLs") this.#attributes.writeAcls(inode, member);
      else this.#attributes.write(inode, member, oldLabel);
    } else if (!kept) {
      inode.permissions = member.mode & PLAIN_PERMISSIONS;
      rulesOf(inode.volume)?.handDownAcl(inode, parent, inode.permissions);
    }
    return type === "file" ? inode : undefined;
  }

  finish(): void {
    this.#attributes.finish();
    for (const [number, times] of this.#directoryTimes) {
      const inode = this.mount.volume.inode(number);
      // A later member may have removed the tree that it was in.
      if (inode.isDirectory) Object.assign(inode, times);
    }
  }

  /** The directory at a member's path, if there is one. */
  existingDirectory(path: string): Inode | undefined {
    return this.#find(path, (parent, name) => {
      const found = this.rules.container
        ? ifPossible(() => followBelow(this.#top!, parent, name, lookup))
        : followedIfPossible(this.mount, name, parent);
      return found?.isDirectory ? lookup(parent, name) : undefined;
    });
  }

  /** The image's own path to the directory that was found last, where symlinks may mean otherwise. */
  get lastPlace(): string {
    const last = this.#trail.at(-1);
    if (this.#trail.some(({ isLink }) => isLink)) return pathOf(last!.inode);
    return joinPath(this.destination, last?.path ?? "");
  }

  /** Removes what a directory member would replace. */
  makeWayForDirectory(path: string): void {
    const [folder, name] = splitPath(path);
    const parent = path !== "" && this.existingDirectory(folder);
    const old = parent && lookup(parent, name);
    if (!old || old.isDirectory || this.#keepsSymlink(parent, name, path)) return;
    removeName(this.mount, parent, name, old);
    this.forgetPlaces();
  }

  /** Call when a directory may have gone. */
  forgetPlaces(): void {
    this.#trail.length = 0;
  }

  /** For a directory member. Replacing a link such as /lib would hide all that was behind it. */
  #keepsSymlink(parent: Inode, name: string, path: string): boolean {
    const isLink = lookup(parent, name)!.type === "symlink";
    if (!isLink || !followedIfPossible(this.mount, name, parent)?.isDirectory) return false;
    const { keepDirectorySymlink, style } = this.rules;
    if (keepDirectorySymlink) return true;
    if (!style.replaces) {
      throw new FsError("ENOTDIR", {
        advice: `it is a symlink, which \`put ${KEEP_SYMLINK}\` follows`,
      });
    }
    if (!this.rules.container) {
      this.losses.note(`symlinks to directories, which ${KEEP_SYMLINK} would follow`, path);
    }
    return false;
  }

  #placeOf({ path, type }: Member): [parent: Inode, name: string] {
    if (path !== "") {
      const [directory, name] = splitPath(path);
      return [this.#directoryAt(directory), name];
    }
    if (this.#top && type !== "directory") throw new FsError("EISDIR");
    if (this.#top) return [this.#top, "."];
    // As with cp, a file goes to where a symlink at the destination leads.
    const follows = type === "file" && followedIfPossible(this.mount, this.destination);
    const { parent, name, mustBeDirectory } = locate(
      this.mount,
      this.destination,
      follows ? "follow" : "keep",
    );
    if (mustBeDirectory && type !== "directory") throw new FsError("ENOTDIR");
    return [parent, name];
  }

  /** An archive need not list its directories, so missing ones are made. */
  #directoryAt(path: string): Inode {
    return this.#find(path, (parent, name) => lookup(parent, name) ?? this.#mkdir(parent, name))!;
  }

  /** With no member to take after, it takes after its parent. */
  #mkdir(parent: Inode, name: string): Inode {
    const inode = this.#own(this.#create(parent, name, "directory"), 0, 0);
    rulesOf(inode.volume)?.handDownAcl(inode, parent, inode.permissions);
    return inode;
  }

  /** Goes back up the trail as far as needed, and down from there with a `step` for each name. */
  #find(path: string, step: Step): Inode | undefined {
    const trail = this.#trail;
    while (trail.length > 0 && !isAtOrBelow(path, trail.at(-1)!.path)) trail.pop();
    let { path: reached, inode } = trail.at(-1) ?? { path: "", inode: this.#top! };
    while (reached.length < path.length) {
      const start = reached === "" ? 0 : reached.length + 1;
      const slash = path.indexOf("/", start);
      reached = slash < 0 ? path : path.slice(0, slash);
      const name = reached.slice(start);
      const next = step(inode, name);
      if (!next) return undefined;
      const isLink = next.type === "symlink";
      const found = isLink ? this.#follow(inode, name, step) : next;
      if (!found) return undefined;
      if (!found.isDirectory) throw new FsError("ENOTDIR");
      inode = found;
      trail.push({ path: reached, inode, isLink });
    }
    return inode;
  }

  #follow(parent: Inode, name: string, step: Step): Inode | undefined {
    if (this.rules.container) return followBelow(this.#top!, parent, name, step);
    const inode = followedIfPossible(this.mount, name, parent);
    if (inode?.isDirectory && isWithin(inode, this.#top!)) return inode;
    throw new FsError("EPERM", {
      reason: `Its path goes through the symlink '${name}', ` +
        "which leads to no directory inside the destination",
    });
  }

  #linkedFile(path: string): Inode {
    const [directory, name] = splitPath(path);
    const inode = lookup(this.#directoryAt(directory), name);
    if (inode && !inode.isDirectory) return inode;
    throw new FsError("ENOENT", {
      reason: `It is a hard link to '${path}', and there is no such file`,
    });
  }

  /** Decides about what is in the member's place already. Returns the inode to use, if it stays. */
  #keepOrRemove(parent: Inode, name: string, old: Inode, member: Member): Inode | undefined {
    const { style } = this.rules;
    const isDirectory = member.type === "directory";
    const writesInto = style.writesInto && member.type === "file";
    const kept = writesInto
      ? resolveFile(this.mount, joinPath(this.destination, member.path))
      : old;
    if (this.#isSourceOf(member, kept)) {
      throw invalid("The source and the destination are the same file");
    }
    if (writesInto) {
      truncateInode(kept, 0);
      kept.volume.touchAfterWrite(kept, joinPath(this.destination, member.path));
    }
    if (writesInto || (isDirectory && old.isDirectory)) return kept;
    if (!style.replaces && isDirectory !== old.isDirectory) {
      throw new FsError(isDirectory ? "ENOTDIR" : "EISDIR");
    }
    if (old.isDirectory && parent.number === ROOT_INODE && name === "lost+found") {
      this.losses.warn("/lost+found is no longer a directory, which e2fsck will complain of");
    }
    const mayBeOnTrail = old.isDirectory || old.type === "symlink";
    if (old.isDirectory && style.replaces === "any directory") {
      const path = member.path === "" ? this.destination : joinPath(this.lastPlace, name);
      finish(remove(this.mount, path, { recursive: true }));
    } else {
      if (old.isDirectory) requireEmpty(old);
      removeName(this.mount, parent, name, old);
    }
    this.#directoryTimes.delete(old.number);
    if (mayBeOnTrail) this.forgetPlaces();
  }

  /** A symlink that took the place of the file that it leads to would lose that file. */
  #isSourceOf({ inode, source }: Member, old: Inode): boolean {
    if (inode?.volume !== old.volume) return false;
    if (inode.number === old.number) return true;
    if (inode.type !== "symlink" || old.isDirectory) return false;
    return ifPossible(() => resolve(this.mount, source!))?.number === old.number;
  }

  #keepStatus(inode: Inode, member: Member): void {
    const { epoch } = this.mount.volume;
    if (member.type !== "symlink") inode.permissions = member.mode;
    this.#own(inode, member.uid, member.gid);
    // SOURCE_DATE_EPOCH is the latest time allowed. Reading a file changes its atime, so that goes.
    const mtime = Math.min(member.mtime, epoch ?? Infinity);
    const atime = epoch === undefined ? member.atime : mtime;
    inode.mtime = mtime;
    inode.atime = atime;
    if (inode.mtime !== mtime) {
      this.losses.note("dates that this image's inodes cannot hold", member.path);
    }
    if (member.type === "directory") this.#directoryTimes.set(inode.number, { mtime, atime });
  }

  #create(parent: Inode, name: string, type: FileType): Inode {
    const inode = createWithoutInheriting(parent, name, type);
    rulesOf(parent.volume)?.onCreate(inode, parent);
    return inode;
  }

  #own(inode: Inode, uid: number, gid: number): Inode {
    inode.uid = this.#owner.uid ?? uid;
    inode.gid = this.#owner.gid ?? gid;
    return inode;
  }
}
