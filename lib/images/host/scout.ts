/**
 * Has the helper thread walk a host tree ahead of the caller, and report each file's status and a
 * small one's data. Both walk in the same order: by name, each directory before its contents.
 */

import { ifPossible } from "../../core/base/error.ts";
import { sortNames } from "../../core/base/text.ts";
import {
  BATCH_SIZE,
  FileBatch,
  filesIn,
  fromJson,
  LARGEST_BATCHED_FILE,
  toJson,
} from "./file_batch.ts";
import { HelperThread } from "./helper_thread.ts";
import { STATX_SIZE } from "./libc.ts";
import { FILE_TYPE, statusIn, statxBytes } from "./linux_file.ts";
import { LinuxDirectory } from "./linux_tree.ts";
import type { MessageQueue } from "./message_queue.ts";
import { type HostDirectory, isHostFailure, type Status } from "./tree.ts";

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

/** A `Stop` as it is sent. All its names might not fit in a message. */
interface Bookmark {
  path: string;
  next: string | undefined;
}

/** A `Report` as it is sent. A `struct statx` is at `statusAt` in the batch, and the data follows. */
type Found = [name: string, depth: number, statusAt: number, isPlain: boolean, hasData: boolean];

/** The helper thread's job. The first message says where to start, and any other says to stop. */
export function* walkAhead(input: MessageQueue): Generator<Uint8Array> {
  const bookmarks = fromJson<Bookmark[]>(input.receive().bytes);
  input.drop();
  const bytes = new Uint8Array(BATCH_SIZE);
  const walk = new Walk();
  try {
    for (const bookmark of bookmarks) walk.resume(bookmark);
    while (!walk.isOver && !input.peek()) {
      const batch = new FileBatch<Found>(bytes);
      while (!walk.isOver && !batch.isFull) walk.step(batch);
      yield batch.finish();
    }
  } catch (error) {
    // The caller goes on alone. It will meet the same failure, and can say which file it was.
    if (!isHostFailure(error)) throw error;
  } finally {
    walk.close();
  }
}

class Walk {
  readonly #levels: { directory: HostDirectory; names: string[] }[] = [];

  get isOver(): boolean {
    return this.#levels.length === 0;
  }

  resume({ path, next }: Bookmark): void {
    const names = this.#descend(new LinuxDirectory().enter(path, true));
    while (names.length > 0 && names.at(-1) !== next) names.pop();
  }

  /** Visits the next name, or leaves a directory that has no more. */
  step(batch: FileBatch<Found>): void {
    const depth = this.#levels.length;
    const { directory, names } = this.#levels[depth - 1];
    const name = names.pop();
    if (name === undefined) return this.#levels.pop()!.directory.close();
    const status = directory.status(name);
    const statusAt = batch.length;
    batch.reserve(STATX_SIZE).set(statxBytes);
    const isPlain = directory.attributes(name) === undefined;
    const hasData = isWorthReading(status) &&
      readWhole(directory, name, batch.reserve(status.size));
    batch.files.push([name, depth, statusAt, isPlain, hasData]);
    if ((status.mode & FILE_TYPE.mask) === FILE_TYPE.directory) {
      this.#descend(directory.enter(name));
    }
  }

  close(): void {
    for (const { directory } of this.#levels) directory.close();
  }

  /** Returns the names to visit, the next one last. */
  #descend(directory: HostDirectory): string[] {
    // It is noted first, so that it is closed even if it cannot be listed.
    const level = { directory, names: [] as string[] };
    this.#levels.push(level);
    level.names = sortNames(directory.names()).reverse();
    return level.names;
  }
}

function isWorthReading({ mode, size, stored, links }: Status): boolean {
  const isSmallFile = (mode & FILE_TYPE.mask) === FILE_TYPE.regular && size <= LARGEST_BATCHED_FILE;
  // Reading may change the time of access, which a second name of the file would then show.
  return isSmallFile && size > 0 && stored >= size && links === 1;
}

/** Returns false if the file has shrunk. */
function readWhole(directory: HostDirectory, name: string, into: Uint8Array): boolean {
  const file = directory.openFile(name);
  try {
    return file.read(0, into) === into.length;
  } finally {
    file.close();
  }
}

export class Scout {
  readonly #thread = HelperThread.start("walkAhead", BATCH_SIZE);
  #state: "starting" | "walking" | "over" = "starting";
  #batch: Uint8Array | undefined;
  /** What is left of the batch's files, the next one last. */
  #files: Found[] = [];

  /** Whether it is time for `startAt`. */
  get isWaiting(): boolean {
    return this.#state === "starting" && this.#thread?.isReady() === true;
  }

  startAt(trail: readonly Stop[]): void {
    const bookmarks: Bookmark[] = trail.map(({ path, names }) => ({ path, next: names.at(-1) }));
    const message = toJson(bookmarks);
    if (message.length > BATCH_SIZE) return;
    this.#thread!.input.send("data", message);
    this.#state = "walking";
  }

  /** Gives nothing, now and later, once the two walks have parted: the tree has changed then. */
  reportOn(name: string, depth: number): Report | undefined {
    while (this.#state === "walking" && this.#files.length === 0) this.#nextBatch();
    if (this.#state !== "walking") return undefined;
    const [foundName, foundDepth, statusAt, isPlain, hasData] = this.#files.pop()!;
    if (foundName !== name || foundDepth !== depth) {
      this.#stop();
      return undefined;
    }
    const dataAt = statusAt + STATX_SIZE;
    const status = statusIn(this.#batch!.subarray(statusAt, dataAt));
    const data = hasData ? this.#batch!.subarray(dataAt, dataAt + status.size) : undefined;
    return { status, isPlain, data };
  }

  [Symbol.dispose](): void {
    ifPossible(() => this.#stop());
    this.#thread?.[Symbol.dispose]();
  }

  #nextBatch(): void {
    if (this.#batch) this.#thread!.output.drop();
    // It stays so if the thread has failed, and `next` throws.
    this.#state = "over";
    this.#batch = this.#thread!.next();
    this.#files = this.#batch ? filesIn<Found>(this.#batch).reverse() : [];
    if (this.#batch) this.#state = "walking";
  }

  /** Waits for the job's end, since the thread has directories to close. */
  #stop(): void {
    if (this.#state === "walking") this.#thread!.input.send("end");
    while (this.#state === "walking") this.#nextBatch();
  }
}
