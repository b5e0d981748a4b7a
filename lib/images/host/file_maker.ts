/** Has the helper thread make small files on the host, a batch at a time. */

import { KiB, roundUp } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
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
import { cString, ERRNO, failureOf, type Libc, O, PATH_MAX, SYMBOLS } from "./libc.ts";
import { timespecs } from "./linux_file.ts";
import type { LinuxDirectory } from "./linux_tree.ts";
import type { HostDirectory } from "./tree.ts";

export const LARGEST_BATCHED_FILE = 128 * KiB;

/** What all files of a batch share. */
export interface FileMetadata {
  mode: number;
  uid: number;
  gid: number;
  /** Whether a new file needs calls to get its owner and mode. */
  needsCalls: boolean;
}

/** How it went for one file. */
export interface Outcome<Tag> {
  tag: Tag;
  error?: Error;
  lostOwner: boolean;
  lostMode: boolean;
  lostTimes: boolean;
}

/** A batch is a header and then its files. Each part starts at a multiple of 8 bytes. */
const LAYOUT = {
  header: { directory: 0, mode: 4, uid: 8, gid: 12, needsCalls: 16, size: 24 },
  /** The two times are as futimens(2) wants them. The name and the data follow. */
  file: { times: 0, nameLength: 32, dataLength: 36, size: 40 },
  /** The answer has a word for each file: an errno, and these bits. */
  lost: { owner: 1 << 16, mode: 1 << 17, times: 1 << 18 },
};

function makeFiles(
  input: Queue,
  output: Queue,
  settings: { symbols: typeof SYMBOLS; flags: number; layout: typeof LAYOUT; EINTR: number },
): void {
  const { symbols, flags, EINTR, layout: { header, file, lost } } = settings;
  const libc = Deno.dlopen("", symbols).symbols as unknown as Libc;
  const errno = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location(), 4));
  sendAll(output, "data", new Uint8Array());
  for (;; dropMessage(input)) {
    const { bytes } = waitFor(input, nextMessage)!;
    const view = new DataView(bytes.buffer);
    const [directory, mode, uid, gid, needsCalls] = [
      header.directory,
      header.mode,
      header.uid,
      header.gid,
      header.needsCalls,
    ].map((at) => view.getUint32(at, true));
    const answers: number[] = [];
    for (let at = header.size; at < bytes.length;) {
      const dataAt = at + file.size + view.getUint32(at + file.nameLength, true);
      const end = dataAt + view.getUint32(at + file.dataLength, true);
      const descriptor = libc.openat(directory, bytes.subarray(at + file.size), flags, mode);
      let answer = descriptor < 0 ? errno[0] : 0;
      for (let from = dataAt; answer === 0 && from < end;) {
        const count = libc.pwrite(
          descriptor,
          bytes.subarray(from),
          BigInt(end - from),
          BigInt(from - dataAt),
        );
        if (count >= 0) from += count;
        else if (errno[0] !== EINTR) answer = errno[0];
      }
      if (descriptor >= 0) {
        if (libc.futimens(descriptor, bytes.subarray(at + file.times)) < 0) answer |= lost.times;
        if (needsCalls && libc.fchown(descriptor, uid, gid) < 0) answer |= lost.owner;
        if (needsCalls && libc.fchmod(descriptor, mode) < 0) answer |= lost.mode;
        if (libc.close(descriptor) < 0 && errno[0] !== EINTR) answer = errno[0];
      }
      answers.push(answer);
      at = end + 7 & ~7;
    }
    sendAll(output, "data", new Uint8Array(Int32Array.from(answers).buffer));
  }
}

interface Batch<Tag> {
  /** A descriptor of its own, since the caller moves on. */
  directory: HostDirectory;
  tags: Tag[];
}

interface OpenBatch<Tag> extends Batch<Tag> {
  like: FileMetadata;
  slot: Uint8Array;
  view: DataView;
  length: number;
}

export class FileMaker<Tag> {
  readonly #thread: HelperThread<Parameters<typeof makeFiles>[2]>;
  readonly #sent: Batch<Tag>[] = [];
  #open: OpenBatch<Tag> | undefined;
  #isReady = false;

  /** `hear` learns, some time later, how it went for each file that did not go smoothly. */
  constructor(readonly hear: (outcome: Outcome<Tag>) => void) {
    const flags = O.WRONLY | O.CREAT | O.EXCL | O.NOFOLLOW | O.CLOEXEC;
    this.#thread = new HelperThread(
      makeFiles,
      { symbols: SYMBOLS, flags, layout: LAYOUT, EINTR: ERRNO.EINTR },
      helperFailed,
    );
  }

  /** Returns where to put the data, or nothing if the thread is busy. A new directory needs a new `like`. */
  add(
    directory: HostDirectory,
    name: string,
    like: FileMetadata,
    file: { size: number; atime: number; mtime: number },
    tag: Tag,
  ): Uint8Array | undefined {
    const { file: field } = LAYOUT;
    const needed = field.size + PATH_MAX + file.size;
    if (this.#open && (this.#open.like !== like || this.#open.length + needed > SLOT_SIZE)) {
      this.#send();
    }
    const batch = this.#open ?? this.#start(directory, like);
    if (!batch) return undefined;
    const { slot, view, length: at } = batch;
    const text = cString(name);
    const nameLength = text.indexOf(0) + 1;
    const dataAt = at + field.size + nameLength;
    slot.set(timespecs(file.atime, file.mtime), at + field.times);
    view.setUint32(at + field.nameLength, nameLength, true);
    view.setUint32(at + field.dataLength, file.size, true);
    slot.set(text.subarray(0, nameLength), at + field.size);
    batch.length = roundUp(dataAt + file.size, 8);
    batch.tags.push(tag);
    return slot.subarray(dataAt, dataAt + file.size);
  }

  /** Waits until every file is made. */
  finish(): void {
    if (this.#open) this.#send();
    while (this.#sent.length > 0) this.#takeAnswer();
  }

  /** The thread may still be using the directories, so they stay open until it has answered. */
  [Symbol.dispose](): void {
    ifPossible(() => {
      for (const _ of this.#sent) this.#answer();
    });
    this.#thread[Symbol.dispose]();
    for (const batch of [...this.#sent, this.#open]) batch?.directory.close();
  }

  #start(directory: HostDirectory, like: FileMetadata): OpenBatch<Tag> | undefined {
    // A thread that could not load the C library says so first, and is never used.
    if (!this.#isReady && nextMessage(this.#thread.output)?.kind !== "data") return undefined;
    if (!this.#isReady) this.#answer();
    this.#isReady = true;
    while (this.#thread.hasAnswer) this.#takeAnswer();
    const slot = freeSlot(this.#thread.input);
    if (!slot) return undefined;
    const own = directory.enter(".") as LinuxDirectory;
    const view = new DataView(slot.buffer);
    const values = { ...like, directory: own.descriptor };
    for (const key of ["directory", "mode", "uid", "gid", "needsCalls"] as const) {
      view.setUint32(LAYOUT.header[key], Number(values[key]), true);
    }
    return this.#open = { directory: own, tags: [], like, slot, view, length: LAYOUT.header.size };
  }

  #send(): void {
    sendSlot(this.#thread.input, "data", this.#open!.length);
    this.#sent.push(this.#open!);
    this.#open = undefined;
  }

  #answer(): Int32Array {
    const words = new Int32Array(this.#thread.next()!.slice().buffer);
    dropMessage(this.#thread.output);
    return words;
  }

  #takeAnswer(): void {
    const words = this.#answer();
    const { directory, tags } = this.#sent.shift()!;
    const { owner, mode, times } = LAYOUT.lost;
    directory.close();
    words.forEach((word, i) => {
      if (word === 0) return;
      const error = word % owner ? failureOf(word % owner) : undefined;
      this.hear({
        tag: tags[i],
        error,
        lostOwner: !!(word & owner),
        lostMode: !!(word & mode),
        lostTimes: !!(word & times),
      });
    });
  }
}
