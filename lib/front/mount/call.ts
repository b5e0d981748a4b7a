/** What the answer to one request has to work with. */

import type { Inode } from "../../core/ext2/inode.ts";
import type { KernelMount } from "./kernel_mount.ts";
import type { Errno, Reply, Request } from "./protocol.ts";

export class Call {
  /** What a trace shows after the request's name. */
  detail = "";
  /** Set if the file's status has changed in a way that the kernel does not expect of this request. */
  isStatusStale = false;
  #inode: Inode | undefined;

  constructor(readonly mount: KernelMount, readonly request: Request, readonly reply: Reply) {
    request.rewind();
    reply.clear();
  }

  /** The file that the request is about. For a request about a name, it is the directory. */
  get inode(): Inode {
    return this.#inode ??= this.mount.inodeOf(this.request.node);
  }
}

/**
 * Reads the request's fields, does the work, and writes the reply's fields. It fails by throwing an
 * `FsError`, which undoes the work, or by returning an error before it has changed anything.
 */
export type Handler = (call: Call) => Errno | void;

/** The request's next field, which is a name. */
export function takeName(call: Call): string {
  const name = call.request.text();
  call.detail += ` ${name}`;
  return name;
}
