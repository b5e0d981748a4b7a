/** `ufs mount`, from mounting to the last save. */

import { FsError, hasCode } from "../../core/base/error.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { ownerFor } from "../../images/edit/accounts.ts";
import type { Owner } from "../../images/edit/ownership.ts";
import { turnEventLoop } from "../../images/host/event_loop.ts";
import { FuseDevice, requireFuse } from "../../images/host/fuse_device.ts";
import { requireMountPoint } from "../../images/host/mount_point.ts";
import { realPath } from "../../images/host/path.ts";
import { startCommand } from "../../images/host/processes.ts";
import { quoted } from "../../images/host/quoting.ts";
import { type Signal, terminatingSignals } from "../../images/host/signals.ts";
import { dieOf, listen, stopListening } from "../console/interrupt.ts";
import type { Runner } from "../console/runner.ts";
import { say } from "../console/streams.ts";
import { KernelMount } from "./kernel_mount.ts";
import { Server, type Tracer } from "./server.ts";

const SAVE_EVERY_MS = 1000;
/** Signals and the end of the command are noticed only between two turns of serving. */
const TURN_MS = 20;

export interface MountRequest {
  folder: string;
  /** If there is one, the mount lasts as long as it runs, and is one transaction. */
  command: string[];
  isReadOnly: boolean;
  allowsOthers: boolean;
  owner?: Owner | string;
  trace?: (volume: Volume) => Tracer;
}

/** Returns the exit status. */
export async function mountImage(runner: Runner, request: MountRequest): Promise<number> {
  const { command, isReadOnly, allowsOthers } = request;
  const imagePath = runner.session.image.hostPath()!;
  requireFuse();
  const folder = requireMountPoint(request.folder, imagePath);
  const opened = await openImage(runner, isReadOnly);
  const owner = ownerFor(opened, request.owner ?? {});
  const mount = new KernelMount(opened.volume, { allowsOthers, owner });

  // From here on a signal must not kill us, or it would leave a dead mount point.
  using signals = new Signals();
  const source = realPath(imagePath);
  const device = await FuseDevice.mount(folder, { source, isReadOnly, allowsOthers });
  const server = new Server(device, mount, {
    savesAtSync: command.length === 0,
    complain: (text) => say(`mount: ${text}`),
    trace: request.trace?.(mount.volume),
  });
  try {
    if (command.length > 0) return await serveCommand(server, signals, command);
    return await serveUntilStopped(server, signals, request.folder);
  } catch (error) {
    throw await abort(server, error);
  }
}

async function openImage(runner: Runner, isReadOnly: boolean): Promise<Mount> {
  try {
    return await runner.run(runner.session.mount(isReadOnly ? "read" : "write"));
  } catch (error) {
    if (isReadOnly || !hasCode(error, "EROFS", "EACCES", "EPERM")) throw error;
    const earlier = error.spelledFor(runner.session.image).advice;
    const advice = `--read-only mounts it for reading${earlier ? `, or else ${earlier}` : ""}`;
    throw error.with({ advice });
  }
}

async function serveUntilStopped(
  server: Server,
  signals: Signals,
  folder: string,
): Promise<number> {
  if (Deno.stderr.isTerminal()) {
    say(`mounted at ${quoted(folder)}; Ctrl-C or \`fusermount3 -u ${quoted(folder)}\` ends it`);
  }
  let savedAt = Date.now();
  while (server.device.isMounted && signals.received.length === 0) {
    await serveOneTurn(server);
    if (Date.now() - savedAt < SAVE_EVERY_MS) continue;
    server.save();
    savedAt = Date.now();
  }
  await unmount(server);
  server.finish();
  return 0;
}

async function serveCommand(server: Server, signals: Signals, command: string[]): Promise<number> {
  const child = startCommand(command);
  // The first signal is passed on. If the command will not end, a second one kills it.
  signals.onSignal = (signal) => child.kill(signals.received.length === 1 ? signal : "SIGKILL");
  if (signals.received.length > 0) child.kill(signals.received[0]);
  const status = await serveDuring(server, child.status);
  await unmount(server);
  const [signal] = signals.received;
  if (status === 0 && !signal) server.finish();
  else server.abandon();
  if (!signal) return status;
  say("mount: Interrupted; the image is unchanged");
  signals[Symbol.dispose]();
  dieOf(signal);
  return 1;
}

async function serveOneTurn(server: Server): Promise<void> {
  server.serveFor(TURN_MS);
  await turnEventLoop();
}

/** Answers requests until the promise is settled, and gives its result. */
async function serveDuring<T>(server: Server, promise: Promise<T>): Promise<T> {
  let isSettled = false;
  const settle = (): void => {
    isSettled = true;
  };
  promise.then(settle, settle);
  while (!isSettled && server.device.isMounted) await serveOneTurn(server);
  return await promise;
}

/** The kernel may have last requests, such as for pages that a program has changed through mmap. */
async function unmount(server: Server): Promise<void> {
  const { device } = server;
  if (device.isMounted) await serveDuring(server, device.unmount().catch(warnOfMountPoint));
  device.close();
}

/** The work is done, and can be saved all the same. */
function warnOfMountPoint(error: unknown): void {
  if (!(error instanceof FsError)) throw error;
  say(`mount: warning: could not unmount: ${error.message}`);
}

/** What the kernel remembers is no longer true after a rollback, so the mount must end. */
async function abort(server: Server, error: unknown): Promise<unknown> {
  const { device } = server;
  device.close();
  if (device.isMounted) await device.unmount().catch(warnOfMountPoint);
  server.abandon();
  if (!(error instanceof FsError) || error.advice) return error;
  const isWhole = !server.options.savesAtSync;
  return error.with({ advice: isWhole ? "nothing was saved" : "the image is as at its last save" });
}

/** Notes the signals that ask us to end, for as long as it exists. */
class Signals {
  readonly received: Signal[] = [];
  onSignal: ((signal: Signal) => void) | undefined;
  readonly #listeners = new Map<Signal, () => void>();

  constructor() {
    // This keeps a SIGHUP that we were told to ignore ignored.
    listen();
    for (const signal of ["SIGINT", ...terminatingSignals()] as Signal[]) {
      const listener = (): void => {
        this.received.push(signal);
        this.onSignal?.(signal);
      };
      this.#listeners.set(signal, listener);
      Deno.addSignalListener(signal, listener);
    }
    stopListening();
  }

  [Symbol.dispose](): void {
    for (const [signal, listener] of this.#listeners) Deno.removeSignalListener(signal, listener);
    this.#listeners.clear();
  }
}
