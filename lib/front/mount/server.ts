/**
 * Answers the kernel's requests, one at a time. All of them run inside one open transaction, and each
 * that changes the disk in an inner one, as the lines of a shell script do.
 */

import { FsError, hasCode, hasKind } from "../../core/base/error.ts";
import { reclaimOrphans } from "../../core/ext2/inode_life.ts";
import type { FuseDevice } from "../../images/host/fuse_device.ts";
import { Call } from "./call.ts";
import { inodeNumberOf, type KernelMount } from "./kernel_mount.ts";
import { type Operation, OPERATIONS } from "./operations.ts";
import { type Errno, Reply, Request, staleStatusNotice } from "./protocol.ts";

/** Starts to record one request. The result is called when that has been answered. */
export type Tracer = () => (heading: string, hasSucceeded: boolean) => void;

export interface ServerOptions {
  /** Whether `fsync` saves. If not, nothing is saved until the end. */
  savesAtSync: boolean;
  /** Hears the cause of an error whose number alone would not tell it. */
  complain(text: string): void;
  trace?: Tracer;
}

/**
 * A program usually sends its next request within microseconds of our reply. Asking this many times
 * before we sleep, for less than a millisecond, is quicker than being woken. With one core, it would
 * only keep that program waiting.
 */
const TRIES_BEFORE_SLEEP = navigator.hardwareConcurrency > 1 ? 1000 : 0;

export class Server {
  readonly #request = new Request();
  readonly #reply = new Reply();
  #lastExplained = "";

  constructor(
    readonly device: FuseDevice,
    readonly mount: KernelMount,
    readonly options: ServerOptions,
  ) {
    mount.begin();
  }

  /** Answers requests for about this long, or until the mount is gone. */
  serveFor(milliseconds: number): void {
    const end = Date.now() + milliseconds;
    let tries = 0;
    while (this.device.isMounted && Date.now() < end) {
      if (this.device.receive(this.#request.bytes)) {
        this.#answer(this.#request, true);
        tries = 0;
      } else if (tries < TRIES_BEFORE_SLEEP) {
        tries++;
      } else if (!this.device.wait(Math.max(0, end - Date.now()))) {
        return;
      }
    }
  }

  /** Commits all that was done so far. If that fails, it is undone, and the mount cannot go on. */
  save(): void {
    if (!this.mount.volume.disk.transaction.hasChanged) return;
    this.mount.commit();
    this.mount.begin();
  }

  /** The last save. The files that the kernel still held are closed by now. */
  finish(): void {
    if (!this.mount.volume.disk.transaction.readOnly) reclaimOrphans(this.mount.volume);
    this.mount.commit();
  }

  /** Undoes all since the last save. */
  abandon(): void {
    while (this.mount.isInTransaction) this.mount.rollback();
  }

  #answer(request: Request, mayPostpone: boolean): void {
    const operation = OPERATIONS.get(request.opcode);
    if (!operation) return this.device.send(this.#reply.to(request, "ENOSYS"));
    if (operation.kind === "saves" && this.options.savesAtSync) this.save();
    const error = this.#run(operation, request);
    if (operation.kind === "notice") return;
    const isAboutSpace = error === "ENOSPC" || operation.name === "statfs";
    if (mayPostpone && isAboutSpace && this.mount.hasOrphans) return this.#postpone(request.copy());
    this.device.send(this.#reply.to(request, error));
  }

  /** The kernel sends FORGET late. One that is waiting may free the space of a deleted file. */
  #postpone(request: Request): void {
    while (this.device.receive(this.#request.bytes)) this.#answer(this.#request, false);
    this.#answer(request, false);
  }

  #run(operation: Operation, request: Request): Errno | undefined {
    const { mount } = this;
    const endTrace = this.options.trace?.();
    const call = new Call(mount, request, this.#reply);
    let errno: Errno | undefined;
    try {
      const isChange = operation.kind === "changes";
      errno = (isChange ? mount.atomically(() => operation.run(call)) : operation.run(call)) ??
        undefined;
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
      if (needsExplaining(error)) this.#explain(error, operation, call);
      errno = error.code;
    }
    if (call.isStatusStale) this.device.send(staleStatusNotice(request.node));
    endTrace?.(headingOf(operation, call) + (errno ? `: ${errno}` : ""), !errno);
    return errno;
  }

  /** The kernel tries a failed read again, so one system call can meet the same damage twice. */
  #explain(error: FsError, operation: Operation, call: Call): void {
    const occasion = `${call.request.pid} ${operation.name} ${error.message}`;
    if (occasion === this.#lastExplained) return;
    this.#lastExplained = occasion;
    this.options.complain(`${headingOf(operation, call)}: ${error.message}`);
  }
}

function headingOf({ name }: Operation, { request, detail }: Call): string {
  return request.node === 0 ? name : `${name} (inode ${inodeNumberOf(request.node)})${detail}`;
}

/** Damage, encryption and the host's failures. The program can explain the others itself. */
function needsExplaining(error: FsError): boolean {
  const isEncrypted = hasCode(error, "ENOTSUP") && error.reason.includes("encrypted");
  return hasCode(error, "EUCLEAN", "EIO") || hasKind(error, "host is full") || isEncrypted;
}
