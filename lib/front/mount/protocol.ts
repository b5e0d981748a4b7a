/**
 * The messages of FUSE, as Linux's header `linux/fuse.h` lays them out. The kernel turns each system
 * call on the mount into requests, and we send one reply to each.
 *
 * Both are a header and then fields without gaps, so they are read and written from front to back.
 */

import { getU32, KiB, MiB, roundUp, setU16, setU32 } from "../../core/base/bytes.ts";
import type { ErrorCode } from "../../core/base/error.ts";
import { decode, encodeInto } from "../../core/base/text.ts";
import { ERRNO as HOST_ERRNO } from "../../images/host/libc.ts";

/** The most data in one request or reply. */
export const LARGEST_TRANSFER = MiB;
const BUFFER_SIZE = LARGEST_TRANSFER + 4 * KiB;

const REQUEST_HEADER = {
  length: 0,
  opcode: 4,
  id: 8,
  node: 16,
  uid: 24,
  gid: 28,
  pid: 32,
  size: 40,
};
const REPLY_HEADER = { length: 0, error: 4, id: 8, size: 16 };

/** Linux's numbers for our errors, and for a few that only a mount needs. */
const ERRNO = {
  ...HOST_ERRNO,
  EFBIG: 27,
  EPIPE: 32,
  ERANGE: 34,
  ENOSYS: 38,
  EILSEQ: 84,
  ESTALE: 116,
  EUCLEAN: 117,
  EMEDIUMTYPE: 124,
} satisfies Record<ErrorCode | "ENXIO" | "ERANGE" | "ENOSYS", number>;

export type Errno = keyof typeof ERRNO;

export class Request {
  #at = 0;

  constructor(readonly bytes: Uint8Array = new Uint8Array(BUFFER_SIZE)) {}

  get opcode(): number {
    return getU32(this.bytes, REQUEST_HEADER.opcode);
  }

  /** The file that the request is about, by the number that we gave the kernel for it. */
  get node(): number {
    return getU32(this.bytes, REQUEST_HEADER.node);
  }

  /** The user, group and process that made the system call. */
  get uid(): number {
    return getU32(this.bytes, REQUEST_HEADER.uid);
  }

  get gid(): number {
    return getU32(this.bytes, REQUEST_HEADER.gid);
  }

  get pid(): number {
    return getU32(this.bytes, REQUEST_HEADER.pid);
  }

  /** Goes to the first field after the header. */
  rewind(): void {
    this.#at = REQUEST_HEADER.size;
  }

  /** The bytes are overwritten by the next request, so one that must wait needs a copy. */
  copy(): Request {
    return new Request(this.bytes.slice(0, getU32(this.bytes, REQUEST_HEADER.length)));
  }

  u32(): number {
    this.#at += 4;
    return getU32(this.bytes, this.#at - 4);
  }

  /** Exact up to 2^53, which is more than any file or time that fits on the disk. */
  i64(): number {
    const low = this.u32();
    const high = this.u32() | 0;
    return low + high * 2 ** 32;
  }

  skip(length: number): void {
    this.#at += length;
  }

  data(length: number): Uint8Array {
    this.#at += length;
    return this.bytes.subarray(this.#at - length, this.#at);
  }

  /** A string that ends in a zero byte. */
  text(): string {
    const length = this.bytes.indexOf(0, this.#at) - this.#at;
    const text = decode(this.data(length));
    this.skip(1);
    return text;
  }
}

export class Reply {
  readonly #bytes = new Uint8Array(BUFFER_SIZE);
  #at = REPLY_HEADER.size;

  /** How many bytes follow the header so far. */
  get length(): number {
    return this.#at - REPLY_HEADER.size;
  }

  clear(): void {
    this.#at = REPLY_HEADER.size;
  }

  u16(value: number): void {
    setU16(this.#bytes, this.#at, value);
    this.#at += 2;
  }

  u32(value: number): void {
    setU32(this.#bytes, this.#at, value);
    this.#at += 4;
  }

  i64(value: number): void {
    this.u32(value);
    this.u32(Math.floor(value / 2 ** 32));
  }

  zeros(length: number): void {
    this.#bytes.fill(0, this.#at, this.#at + length);
    this.#at += length;
  }

  /** Fills up to a multiple of 8 bytes. */
  align(): void {
    this.zeros(roundUp(this.length, 8) - this.length);
  }

  /** `fill` gets room for `most` bytes, and returns how many it has used. */
  data(most: number, fill: (room: Uint8Array) => number): void {
    this.#at += fill(this.#bytes.subarray(this.#at, this.#at + most));
  }

  text(text: string): void {
    this.#at += encodeInto(text, this.#bytes.subarray(this.#at));
  }

  /** The whole message. An error has nothing but its header. */
  to(request: Request, error?: Errno): Uint8Array {
    if (error) this.clear();
    const id = request.bytes.subarray(REQUEST_HEADER.id, REQUEST_HEADER.id + 8);
    setU32(this.#bytes, REPLY_HEADER.length, this.#at);
    setU32(this.#bytes, REPLY_HEADER.error, error ? -ERRNO[error] : 0);
    this.#bytes.set(id, REPLY_HEADER.id);
    return this.#bytes.subarray(0, this.#at);
  }
}

const NOTIFY_INVAL_INODE = 2;

/**
 * Tells the kernel to ask for a file's status again. A notice is a reply to request 0, with its kind
 * in place of the error, and this one's fields are struct fuse_notify_inval_inode_out.
 */
export function staleStatusNotice(node: number): Uint8Array {
  const notice = new Uint8Array(REPLY_HEADER.size + 24);
  const fields = new DataView(notice.buffer, REPLY_HEADER.size);
  setU32(notice, REPLY_HEADER.length, notice.length);
  setU32(notice, REPLY_HEADER.error, NOTIFY_INVAL_INODE);
  fields.setBigInt64(0, BigInt(node), true);
  fields.setBigInt64(8, -1n, true); // no offset: the contents that the kernel holds are still good
  return notice;
}
