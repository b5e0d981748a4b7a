/**
 * Has the helper thread walk a host tree ahead of the caller, and in the same order: by the bytes of
 * the names, each directory before its contents. It reports each file's status, and a small one's data.
 */

import { getU32, KiB } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
import { encode } from "../../core/base/text.ts";
import {
  dropMessage,
  freeSlot,
  helperFailed,
  HelperThread,
  nextMessage,
  type Queue,
  sendAll,
  sendSlot,
  SLOT_SIZE,
  waitFor,
} from "./helper_thread.ts";
import { AT, cString, type Libc, O, PATH_MAX, STATX, STATX_SIZE, SYMBOLS } from "./libc.ts";
import { statusIn, STATX_BASIC_STATS } from "./linux_file.ts";
import { DIRENT } from "./linux_tree.ts";
import type { Status } from "./tree.ts";

const LARGEST_REPORTED_FILE = 128 * KiB;

/** A report is these fields, then the name, then the data. It starts at a multiple of 8 bytes. */
const REPORT = {
  length: 0,
  depth: 4,
  nameLength: 8,
  isPlain: 12,
  dataLength: 16,
  status: 24,
  size: 24 + STATX_SIZE,
};

export interface Report {
  status: Status;
  /** Whether it is known to have no extended attributes. */
  isPlain: boolean;
  /** Good until the next report. */
  data: Uint8Array | undefined;
}

/** A directory on the way down to where the walk starts. */
export interface Stop {
  path: string;
  /** What is still to be visited in it, the next one last. */
  names: string[];
}

const SETTINGS = {
  symbols: SYMBOLS,
  report: REPORT,
  statx: STATX,
  at: AT,
  wanted: STATX_BASIC_STATS,
  largest: LARGEST_REPORTED_FILE,
  dirent: DIRENT,
  open: O,
};

/** On this thread, a name or a path is a string with one letter for each byte. */
function listNames(
  libc: Libc,
  directory: number,
  dirent: typeof DIRENT,
  buffer: Uint8Array,
): string[] {
  const names: string[] = [];
  for (let size; (size = libc.getdents64(directory, buffer, BigInt(buffer.length))) > 0;) {
    for (
      let at = 0;
      at < size;
      at += buffer[at + dirent.length] | buffer[at + dirent.length + 1] << 8
    ) {
      let name = "";
      for (let i = at + dirent.name; buffer[i] !== 0; i++) name += String.fromCharCode(buffer[i]);
      if (name !== "." && name !== "..") names.push(name);
    }
  }
  return names.sort().reverse();
}

function putText(text: string, bytes: Uint8Array, at: number): Uint8Array {
  for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
  bytes[at + text.length] = 0;
  return bytes;
}

function walk(input: Queue, output: Queue, given: typeof SETTINGS): void {
  const { report, statx, open, largest } = given;
  const libc = Deno.dlopen("", given.symbols).symbols as unknown as Libc;
  const buffer = new Uint8Array(largest);
  const nameBytes = new Uint8Array(1024);
  const toEnter = open.DIRECTORY | open.CLOEXEC;
  const toRead = open.RDONLY | open.NONBLOCK | open.NOCTTY | open.NOFOLLOW | open.CLOEXEC;
  sendAll(output, "data", new Uint8Array());
  const start: { path: string; after: string }[] = JSON.parse(
    new TextDecoder().decode(waitFor(input, nextMessage)!.bytes.slice()),
  );
  dropMessage(input);
  const levels = start.map(({ path, after }) => {
    const directory = libc.openat(given.at.FDCWD, putText(path, buffer, 0), toEnter, 0);
    return {
      directory,
      path,
      names: listNames(libc, directory, given.dirent, buffer).filter((name) => name >= after),
    };
  });
  // Any further message says to stop.
  while (
    levels.length > 0 && waitFor(output, () => nextMessage(input) ?? freeSlot(output)) &&
    !nextMessage(input)
  ) {
    const slot = freeSlot(output)!;
    const view = new DataView(slot.buffer);
    let at = 0;
    while (levels.length > 0 && at + report.size + nameBytes.length + largest < slot.length) {
      const { directory, path, names } = levels[levels.length - 1];
      const name = names.pop();
      if (name === undefined) {
        libc.close(levels.pop()!.directory);
        continue;
      }
      const status = at + report.status;
      const dataAt = at + report.size + name.length + 1;
      putText(name, nameBytes, 0);
      putText(name, slot, at + report.size);
      const isKnown = libc.statx(
        directory,
        nameBytes,
        given.at.SYMLINK_NOFOLLOW,
        given.wanted,
        slot.subarray(status),
      ) === 0;
      const type = isKnown ? view.getUint16(status + statx.mode, true) >> 12 : 0;
      const size = Number(view.getBigUint64(status + statx.size, true));
      const isDense = Number(view.getBigUint64(status + statx.sectors, true)) * 512 >= size;
      let dataLength = -1;
      // Reading may change the time of access, which a second name of the file would then show.
      if (
        type === 8 && size > 0 && size <= largest && isDense &&
        view.getUint32(status + statx.links, true) === 1
      ) {
        const file = libc.openat(directory, nameBytes, toRead, 0);
        if (file >= 0 && libc.pread(file, slot.subarray(dataAt), BigInt(size), 0n) === size) {
          dataLength = size;
        }
        if (file >= 0) libc.close(file);
      }
      const isPlain = libc.llistxattr(putText(`${path}/${name}`, buffer, 0), nameBytes, 0n) === 0;
      const length = dataAt + Math.max(0, dataLength) - at + 7 & ~7;
      view.setInt32(at + report.length, length, true);
      view.setInt32(at + report.depth, isKnown ? levels.length : -1, true);
      view.setInt32(at + report.nameLength, name.length, true);
      view.setInt32(at + report.isPlain, Number(isPlain), true);
      view.setInt32(at + report.dataLength, dataLength, true);
      at += length;
      if (type !== 4) continue;
      const inner = libc.openat(directory, nameBytes, toEnter | open.NOFOLLOW, 0);
      levels.push({
        directory: inner,
        path: `${path}/${name}`,
        names: listNames(libc, inner, given.dirent, buffer),
      });
    }
    sendSlot(output, "data", at);
  }
  for (const { directory } of levels) libc.close(directory);
}

function asBytes(text: string): string {
  return String.fromCharCode(...encode(text));
}

export class Scout {
  readonly #thread = new HelperThread(walk, SETTINGS, helperFailed, {
    helpers: [listNames, putText],
  });
  #state: "starting" | "walking" | "over" = "starting";
  #batch: Uint8Array = new Uint8Array();
  #at = 0;

  get isWaiting(): boolean {
    return this.#state === "starting" && nextMessage(this.#thread.output)?.kind === "data";
  }

  startAt(trail: readonly Stop[]): void {
    // No name has a slash, or comes after this letter.
    const stops = trail.map(({ path, names }) => ({
      path,
      after: names.length > 0 ? asBytes(names.at(-1)!) : "\u0100",
    }));
    if (stops.at(-1)!.path.length > PATH_MAX / 4) return;
    const text = encode(
      JSON.stringify(stops.map((stop) => ({ ...stop, path: asBytes(stop.path) }))),
    );
    if (text.length > SLOT_SIZE) return;
    sendAll(this.#thread.input, "data", text);
    this.#state = "walking";
  }

  /** Gives nothing, now and later, once the two walks have parted: the tree has changed then. */
  reportOn(name: string, depth: number): Report | undefined {
    while (this.#state === "walking" && this.#at === this.#batch.length) this.#nextBatch();
    if (this.#state !== "walking") return undefined;
    const batch = this.#batch;
    const at = this.#at;
    const field = (offset: number): number => getU32(batch, at + offset) | 0;
    const dataAt = at + REPORT.size + field(REPORT.nameLength) + 1;
    const expected = cString(name);
    let isSame = field(REPORT.depth) === depth;
    for (let i = at + REPORT.size; isSame && i < dataAt; i++) {
      isSame = batch[i] === expected[i - at - REPORT.size];
    }
    if (!isSame) return void this.#stop();
    this.#at += field(REPORT.length);
    return {
      status: statusIn(batch.subarray(at + REPORT.status, at + REPORT.size)),
      isPlain: field(REPORT.isPlain) === 1,
      data: field(REPORT.dataLength) < 0
        ? undefined
        : batch.subarray(dataAt, dataAt + field(REPORT.dataLength)),
    };
  }

  [Symbol.dispose](): void {
    ifPossible(() => this.#stop());
    this.#thread[Symbol.dispose]();
  }

  #nextBatch(): void {
    dropMessage(this.#thread.output);
    this.#state = "over";
    const batch = this.#thread.next();
    if (!batch) return;
    [this.#batch, this.#at, this.#state] = [batch, 0, "walking"];
  }

  /** The thread closes its directories before it ends. */
  #stop(): void {
    if (this.#state === "walking") sendSlot(this.#thread.input, "end", 0);
    while (this.#state === "walking") this.#nextBatch();
  }
}
