/**
 * The connection to the kernel's FUSE. Only root may mount, so Debian's set-user-ID program
 * `fusermount3` does that for us. It opens `/dev/fuse`, mounts it, and passes us the descriptor over
 * a socket. Each `read` of that then gives one request, and each `write` is one reply.
 */

import { FsError } from "../../core/base/error.ts";
import { lstatIfExists } from "./host_folder.ts";
import { O } from "./libc.ts";
import { mountTable } from "./mount_table.ts";
import { runToEnd } from "./processes.ts";
import { SYSTEM } from "./system.ts";

const FUSERMOUNT = "fusermount3";

const SYMBOLS = {
  __errno_location: { parameters: [], result: "pointer" },
  socketpair: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  recvmsg: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  fcntl: { parameters: ["i32", "i32", "i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  poll: { parameters: ["buffer", "u32", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
} as const;

type Libc = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

const AF_UNIX = 1;
const SOCK_STREAM = 1;
const MSG_DONTWAIT = 0x40;
const MSG_CMSG_CLOEXEC = 0x40000000;
const F_SETFL = 4;
const POLLIN = 1;
/** The first means that it is unmounted, and the second that the connection was aborted. */
const ENODEV = 19;
const ECONNABORTED = 103;

export interface MountOptions {
  /** The image's whole path. The kernel's list of mounts shows it. */
  source: string;
  isReadOnly: boolean;
  allowsOthers: boolean;
}

export class FuseDevice {
  /** False once the kernel has said that the mount is gone. */
  isMounted = true;
  #isAttached = true;
  #isOpen = true;
  /** Tells this mount from others in the kernel's list, if we can read that. */
  readonly #deviceNumber: string | undefined;
  readonly #errno: Int32Array;
  /** struct pollfd */
  readonly #toPoll: Int32Array<ArrayBuffer>;

  private constructor(readonly libc: Libc, readonly descriptor: number, readonly folder: string) {
    this.#deviceNumber = mountTable().findLast((entry) => entry.folder === folder)?.device;
    this.#errno = new Int32Array(
      Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location()!, 4),
    );
    this.#toPoll = Int32Array.of(descriptor, POLLIN);
    libc.fcntl(descriptor, F_SETFL, O.NONBLOCK);
  }

  /** `folder` is a whole path. */
  static async mount(folder: string, options: MountOptions): Promise<FuseDevice> {
    const libc = Deno.dlopen("libc.so.6", SYMBOLS).symbols;
    const sockets = new Int32Array(2);
    if (libc.socketpair(AF_UNIX, SOCK_STREAM, 0, sockets) < 0) throw new FsError("EMFILE");
    try {
      await fusermount(["-o", optionList(options), "--", folder], {
        _FUSE_COMMFD: `${sockets[0]}`,
      });
      return new FuseDevice(libc, receiveDescriptor(libc, sockets[1]), folder);
    } finally {
      sockets.forEach((socket) => libc.close(socket));
    }
  }

  /** Takes the next request, if one is waiting. */
  receive(into: Uint8Array): boolean {
    const length = this.libc.read(this.descriptor, into as Uint8Array<ArrayBuffer>, into.length);
    if (length > 0) return true;
    const errno = this.#errno[0];
    if (errno === ENODEV || errno === ECONNABORTED) this.isMounted = false;
    return false;
  }

  /** Sleeps until there is something to receive, or for so many milliseconds. Says which. */
  wait(milliseconds: number): boolean {
    return this.libc.poll(this.#toPoll, 1, milliseconds) > 0;
  }

  /** This fails only if the caller has been killed, or the mount is gone. Nobody is left to tell. */
  send(reply: Uint8Array): void {
    this.libc.write(this.descriptor, reply as Uint8Array<ArrayBuffer>, reply.length);
  }

  /** The folder is free at once, even if a program still has a file open in it. */
  async unmount(): Promise<void> {
    if (!this.#isAttached) return;
    this.#isAttached = false;
    const folder = this.#presentFolder();
    if (!folder) return;
    // Or the kernel would keep the pages that a program has changed in a mapping that it still holds.
    await runToEnd("sync", ["-f", folder]);
    await fusermount(["-u", "-z", "--", folder]);
  }

  /** The mount may have been moved, or detached while in use. Its old folder may hold another. */
  #presentFolder(): string | undefined {
    if (!this.#deviceNumber) return this.folder;
    return mountTable().find(({ device }) => device === this.#deviceNumber)?.folder;
  }

  /** Whoever still uses the mount gets ENOTCONN from now on. */
  close(): void {
    if (this.#isOpen) this.libc.close(this.descriptor);
    this.#isOpen = false;
  }
}

export function requireFuse(): void {
  if (!SYSTEM.hasLinuxCalls) {
    throw new FsError("ENOTSUP", {
      reason: "It needs Linux",
      advice: "`put` and `get` copy files",
    });
  }
  if (lstatIfExists("/dev/fuse")) return;
  throw new FsError("ENOTSUP", {
    reason: "This system has no /dev/fuse",
    advice: "root can run `modprobe fuse`, and a container needs `--device /dev/fuse`",
  });
}

function optionList({ source, isReadOnly, allowsOthers }: MountOptions): string {
  const escaped = source.replace(/[,\\]/g, "\\$&");
  const options = [`fsname=${escaped}`, "subtype=ufs", "noatime", isReadOnly ? "ro" : "rw"];
  // With others inside, someone must check permissions, and the kernel can.
  if (allowsOthers) options.push("allow_other", "default_permissions");
  return options.join();
}

async function fusermount(words: string[], variables: Record<string, string> = {}): Promise<void> {
  const ending = await runToEnd(FUSERMOUNT, words, variables);
  if (!ending) {
    const advice = "on Debian and Ubuntu it is in the package fuse3";
    throw new FsError("ENOTSUP", { reason: `The program ${FUSERMOUNT} is missing`, advice });
  }
  if (ending.status === 0) return;
  const reason = ending.errors.trim().replaceAll("\n", "; ") || `${FUSERMOUNT} failed`;
  throw new FsError("EPERM", { reason });
}

/** A descriptor travels as the control data of a message, which also has one byte of its own. */
function receiveDescriptor(libc: Libc, socket: number): number {
  const addressOf = (array: BufferSource) => Deno.UnsafePointer.value(Deno.UnsafePointer.of(array));
  const byte = new Uint8Array(new ArrayBuffer(1));
  // struct iovec; struct cmsghdr, whose data starts at byte 16; and struct msghdr.
  const vector = new BigUint64Array(new ArrayBuffer(16));
  const control = new Int32Array(new ArrayBuffer(24));
  vector.set([addressOf(byte), 1n]);
  const message = BigUint64Array.of(0n, 0n, addressOf(vector), 1n, addressOf(control), 24n, 0n);
  const length = libc.recvmsg(socket, message, MSG_CMSG_CLOEXEC | MSG_DONTWAIT);
  // Looking at the arrays here also keeps them from being collected during the call.
  if (length === byte.length && vector[1] === 1n && control[0] > 0) return control[4];
  throw new FsError("EIO", { reason: `${FUSERMOUNT} gave no connection to the kernel` });
}
