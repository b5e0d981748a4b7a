/** Decides which files of a `get` the helper thread makes: plain, small, and like the one before. */

import type { Volume } from "../../core/ext2/volume.ts";
import { joinPath } from "../../core/fs/path.ts";
import { hostError } from "../host/errors.ts";
import { LARGEST_BATCHED_FILE } from "../host/file_batch.ts";
import { FileMaker, type Outcome } from "../host/file_maker.ts";
import { mayCallLibcTwice } from "../host/libc.ts";
import { failedWith, type HostDirectory } from "../host/tree.ts";
import type { Losses } from "../tar/losses.ts";
import { type Member, storedSize } from "../tar/member.ts";
import type { HostAttributes } from "./host_attributes.ts";
import { clash } from "./name_clashes.ts";

/** The thread takes about as long to start as a thousand files take to make. */
const FEWEST_INODES = 5000;
const FILES_BEFORE_THREAD = 100;

export class SmallFiles {
  #maker: FileMaker<Member> | undefined;
  #count = 0;

  constructor(
    readonly destination: string,
    readonly attributes: HostAttributes,
    readonly losses: Losses,
  ) {}

  /** Returns whether it takes the file. The directory must be one that this copy has made. */
  take(directory: HostDirectory, name: string, member: Member): boolean {
    const { size, inode, attributes } = member;
    const isPlain = member.type === "file" && size <= LARGEST_BATCHED_FILE &&
      storedSize(member) === size && !attributes && inode?.links === 1;
    const like = isPlain ? this.attributes.likenessFor(directory, member) : undefined;
    if (!like) return false;
    if (++this.#count === FILES_BEFORE_THREAD && isWorthAThread(inode!.volume)) {
      this.#maker = new FileMaker((outcome) => this.#hear(outcome));
    }
    const data = this.#maker?.add(directory, name, like, member, member);
    if (!data) return false;
    for (const { position, bytes } of member.chunks!()) data.set(bytes, position);
    return true;
  }

  finish(): void {
    this.#maker?.finish();
  }

  [Symbol.dispose](): void {
    this.#maker?.[Symbol.dispose]();
  }

  #hear({ tag: { path, uid, gid }, error, lostOwner, lostMode, lostTimes }: Outcome<Member>): void {
    const onHost = joinPath(this.destination, path);
    if (failedWith(error, "EEXIST")) throw clash(`'${path}' and another`).with({ path: onHost });
    if (error) throw hostError(error, onHost);
    if (lostTimes) this.losses.note("times", path);
    if (lostOwner && (uid !== 0 || gid !== 0)) this.losses.note("owners", path);
    if (lostMode) this.losses.note("modes", path);
  }
}

function isWorthAThread({ geometry, allocator }: Volume): boolean {
  const used = geometry.inodeCount - allocator.total("freeInodes");
  return used >= FEWEST_INODES && mayCallLibcTwice();
}
