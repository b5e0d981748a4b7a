/** Writes members into an image. */

import { addPath, FsError, ifPossible, invalid } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { truncateInode, writeData } from "../../core/ext2/file_data.ts";
import { type FileType, type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import { writeTarget } from "../../core/ext2/symlink.ts";
import { resolveFile } from "../../core/fs/files.ts";
import { addName, createWithoutInheriting, removeName, requireEmpty } from "../../core/fs/links.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { followedIfPossible, joinPath, locate, lookup, resolve } from "../../core/fs/path.ts";
import { remove } from "../edit/remove.ts";
import { SELINUX_LABEL } from "../ext4/attributes/names.ts";
import { attributeOf } from "../ext4/attributes/rules.ts";
import { rulesOf } from "../ext4/attributes/volume.ts";
import type { Losses } from "../tar/losses.ts";
import { type Member, type Members, PLAIN_PERMISSIONS, splitPath } from "../tar/member.ts";
import { chunksToCopy, withoutZeroBlocks } from "./holes.ts";
import { ImageAttributes } from "./image_attributes.ts";
import { ImageCursor } from "./image_cursor.ts";
import type { WriteRules } from "./write_rules.ts";

const KEEP_SYMLINK = "--keep-directory-symlink";

export class ImageWriter {
  readonly cursor: ImageCursor;
  readonly #attributes: ImageAttributes;

  /** `destination` is the path in the image that the member "" has. */
  constructor(
    readonly mount: Mount,
    readonly destination: string,
    readonly rules: WriteRules,
    readonly losses: Losses,
  ) {
    this.#attributes = new ImageAttributes(mount, destination, rules, losses);
    this.cursor = new ImageCursor(mount, destination, rules.container ?? false);
  }

  *write(members: Members): Steps {
    for (const member of members) {
      try {
        const inode = member && this.#add(member);
        if (member?.type === "file") yield* fill(inode!, member);
      } catch (error) {
        throw addPath(error, joinPath(this.destination, member!.path));
      }
      yield;
    }
    this.#attributes.finish();
  }

  /** Removes what a directory member would replace. */
  makeWayForDirectory(path: string): void {
    const [folder, name] = splitPath(path);
    const parent = path !== "" && this.cursor.existingDirectory(folder);
    const old = parent && lookup(parent, name);
    if (!old || old.isDirectory || this.#keepsSymlink(parent, name, path)) return;
    removeName(this.mount, parent, name, old);
    this.cursor.reset();
  }

  /** Makes all of a member but a file's data. Returns its inode, unless it needed none. */
  #add(member: Member): Inode | undefined {
    const { type, path } = member;
    const linked = type === "hardlink" ? this.#linkedFile(member) : undefined;
    const [parent, name] = this.#placeOf(member);
    const old = lookup(parent, name);
    if (old && old.number === linked?.number) return undefined;
    if (old && type === "directory" && this.#keepsSymlink(parent, name, path)) return undefined;
    const oldLabel = old && attributeOf(old, SELINUX_LABEL);
    const reused = old && this.#reuse(old, member);
    if (old && !reused) this.#remove(parent, name, old, member);
    if (type === "hardlink") {
      addName(parent, name, linked!);
      return undefined;
    }
    const inode = reused ?? create(parent, name, type);
    if (type === "symlink") writeTarget(inode, member.target!);
    if (member.device) inode.device = member.device;
    if (path === "" && type === "directory") this.cursor.top = inode;
    if (this.rules.style.keeps !== "nothing") {
      this.#attributes.copy(inode, member, reused !== undefined, oldLabel);
    } else if (!reused) {
      inode.permissions = member.mode & PLAIN_PERMISSIONS;
      rulesOf(inode.volume)?.handDownAcl(inode, parent, inode.permissions);
    }
    return inode;
  }

  /** Whether a symlink stays in a directory member's place. Replacing /lib would hide its files. */
  #keepsSymlink(parent: Inode, name: string, path: string): boolean {
    const isLink = lookup(parent, name)!.type === "symlink";
    if (!isLink || !followedIfPossible(this.mount, name, parent)?.isDirectory) return false;
    if (this.rules.keepDirectorySymlink) return true;
    if (!this.rules.style.replaces) {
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
    if (this.cursor.top && type !== "directory") throw new FsError("EISDIR");
    if (this.cursor.top) return [this.cursor.top, "."];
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
    return this.cursor.find(
      path,
      (parent, name) => lookup(parent, name) ?? this.#mkdir(parent, name),
    )!;
  }

  /** No member describes this directory, so it inherits from its parent. */
  #mkdir(parent: Inode, name: string): Inode {
    const inode = create(parent, name, "directory");
    this.#attributes.setOwner(inode, 0, 0);
    rulesOf(inode.volume)?.handDownAcl(inode, parent, inode.permissions);
    return inode;
  }

  #linkedFile({ linkedFile, target }: Member): Inode {
    if (linkedFile) return linkedFile;
    const [directory, name] = splitPath(target!);
    const inode = lookup(this.#directoryAt(directory), name);
    if (inode && !inode.isDirectory) return inode;
    throw new FsError("ENOENT", {
      reason: `It is a hard link to '${target}', and there is no such file`,
    });
  }

  /** The inode that the member takes over, if what is in its place can stay. A file is emptied. */
  #reuse(old: Inode, member: Member): Inode | undefined {
    const path = joinPath(this.destination, member.path);
    const writesInto = this.rules.style.writesInto && member.type === "file";
    const inode = writesInto ? resolveFile(this.mount, path) : old;
    if (this.#isSourceOf(member, inode)) {
      throw invalid("The source and the destination are the same file");
    }
    if (!writesInto) return member.type === "directory" && old.isDirectory ? old : undefined;
    truncateInode(inode, 0);
    inode.volume.touchAfterWrite(inode, path);
    return inode;
  }

  /** Removes what is in the member's place, if the style allows that. */
  #remove(parent: Inode, name: string, old: Inode, member: Member): void {
    const { replaces } = this.rules.style;
    if (!replaces && (member.type === "directory") !== old.isDirectory) {
      throw new FsError(old.isDirectory ? "EISDIR" : "ENOTDIR");
    }
    if (old.isDirectory && parent.number === ROOT_INODE && name === "lost+found") {
      this.losses.warn("/lost+found is no longer a directory, which e2fsck will complain of");
    }
    const mayLeadToOthers = old.isDirectory || old.type === "symlink";
    if (old.isDirectory && replaces === "any directory") {
      const path = member.path === "" ? this.destination : joinPath(this.cursor.path, name);
      finish(remove(this.mount, path, { recursive: true }));
    } else {
      if (old.isDirectory) requireEmpty(old);
      removeName(this.mount, parent, name, old);
    }
    this.#attributes.forgetTimes(old);
    if (mayLeadToOthers) this.cursor.reset();
  }

  /** A symlink that took the place of the file that it leads to would lose that file. */
  #isSourceOf({ inode, source }: Member, old: Inode): boolean {
    if (inode?.volume !== old.volume) return false;
    if (inode.number === old.number) return true;
    if (inode.type !== "symlink" || old.isDirectory) return false;
    return ifPossible(() => resolve(this.mount, source!))?.number === old.number;
  }
}

function create(parent: Inode, name: string, type: FileType): Inode {
  const inode = createWithoutInheriting(parent, name, type);
  rulesOf(parent.volume)?.onCreate(inode, parent);
  return inode;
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
