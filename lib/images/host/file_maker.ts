/** Has the helper thread make small files on the host, a batch at a time. */

import { ifPossible } from "../../core/base/error.ts";
import { BATCH_SIZE, FileBatch, filesIn, fromJson, toJson } from "./file_batch.ts";
import { HelperThread } from "./helper_thread.ts";
import { LinuxDirectory } from "./linux_tree.ts";
import { failure, type HostDirectory, isHostFailure, succeeds } from "./tree.ts";

/** What all files of a batch share. */
export interface FileMetadata {
  mode: number;
  uid: number;
  gid: number;
  /** Whether a new file needs calls to get its owner and mode. */
  needsCalls: boolean;
}

interface Losses {
  lostOwner?: boolean;
  lostMode?: boolean;
  lostTimes?: boolean;
}

/** How it went for one file. */
export interface Outcome<Tag> extends Losses {
  tag: Tag;
  error?: Error;
}

interface NewFile {
  name: string;
  dataAt: number;
  size: number;
  atime: number;
  mtime: number;
  /** Only the first file of a batch has this. Threads share their descriptors. */
  common?: { descriptor: number; metadata: FileMetadata };
}

/** The thread answers each batch with a list of these, for the files that did not go smoothly. */
interface Problem extends Losses {
  index: number;
  error?: { code: string; message: string };
}

/** The helper thread's job. */
export function* makeFiles(batches: Iterable<Uint8Array>): Generator<Uint8Array> {
  for (const batch of batches) {
    const files = filesIn<NewFile>(batch);
    const { descriptor, metadata } = files[0].common!;
    const directory = new LinuxDirectory(descriptor);
    const problems: Problem[] = [];
    for (const [index, file] of files.entries()) {
      try {
        const losses = makeFile(directory, file, metadata, batch);
        if (losses) problems.push({ index, ...losses });
      } catch (error) {
        if (!isHostFailure(error)) throw error;
        problems.push({ index, error: { code: error.code, message: error.message } });
      }
    }
    yield toJson(problems);
  }
}

function makeFile(
  directory: HostDirectory,
  { name, dataAt, size, atime, mtime }: NewFile,
  { mode, uid, gid, needsCalls }: FileMetadata,
  batch: Uint8Array,
): Losses | undefined {
  const file = directory.createFile(name, mode);
  try {
    file.write(0, batch.subarray(dataAt, dataAt + size));
    const lostTimes = !succeeds(() => file.setTimes(atime, mtime));
    const lostOwner = needsCalls && !succeeds(() => file.setOwner(uid, gid));
    const lostMode = needsCalls && !succeeds(() => file.setMode(mode));
    return lostTimes || lostOwner || lostMode ? { lostTimes, lostOwner, lostMode } : undefined;
  } finally {
    file.close();
  }
}

interface Order<Tag> {
  batch: FileBatch<NewFile>;
  /** A descriptor of its own, since the caller moves on. */
  directory: LinuxDirectory;
  metadata: FileMetadata;
  tags: Tag[];
}

export class FileMaker<Tag> {
  readonly #thread = HelperThread.start("makeFiles", BATCH_SIZE);
  /** Those that the thread has yet to answer, the oldest first. */
  readonly #sent: Order<Tag>[] = [];
  #open: Order<Tag> | undefined;

  /** `report` is called, some time later, for each file that did not go smoothly. */
  constructor(readonly report: (outcome: Outcome<Tag>) => void) {}

  /**
   * Returns where to put the data, or nothing if the caller must make this file itself.
   * Another directory needs another `metadata` object.
   */
  add(
    directory: HostDirectory,
    name: string,
    metadata: FileMetadata,
    { size, atime, mtime }: { size: number; atime: number; mtime: number },
    tag: Tag,
  ): Uint8Array | undefined {
    if (this.#open?.metadata !== metadata || this.#open.batch.isFull) this.#send();
    this.#open ??= this.#newOrder(directory, metadata);
    if (!this.#open) return undefined;
    const { batch, tags } = this.#open;
    batch.files.push({ name, dataAt: batch.length, size, atime, mtime });
    tags.push(tag);
    return batch.reserve(size);
  }

  /** Waits until every file is made. */
  finish(): void {
    this.#send();
    while (this.#sent.length > 0) this.#reportOldest();
  }

  /** The thread may still be using the directories, so they stay open until it has answered. */
  [Symbol.dispose](): void {
    ifPossible(() => this.#sent.forEach(() => this.#nextAnswer()));
    this.#thread?.[Symbol.dispose]();
    for (const order of [...this.#sent, this.#open]) order?.directory.close();
  }

  /** Gives nothing while the thread is starting, or has enough to do. */
  #newOrder(directory: HostDirectory, metadata: FileMetadata): Order<Tag> | undefined {
    if (!this.#thread?.isReady()) return undefined;
    while (this.#thread.hasAnswer) this.#reportOldest();
    const slot = this.#thread.input.freeSlot();
    if (!slot) return undefined;
    const own = directory.enter(".") as LinuxDirectory;
    return { batch: new FileBatch(slot), directory: own, metadata, tags: [] };
  }

  #send(): void {
    if (!this.#open) return;
    const { batch, directory, metadata } = this.#open;
    batch.files[0].common = { descriptor: directory.descriptor, metadata };
    this.#thread!.input.sendSlot("data", batch.finish().length);
    this.#sent.push(this.#open);
    this.#open = undefined;
  }

  #nextAnswer(): Problem[] {
    const problems = fromJson<Problem[]>(this.#thread!.next()!);
    this.#thread!.output.drop();
    return problems;
  }

  #reportOldest(): void {
    const problems = this.#nextAnswer();
    const { directory, tags } = this.#sent.shift()!;
    directory.close();
    for (const { index, error, ...losses } of problems) {
      this.report({
        tag: tags[index],
        error: error && failure(error.code, error.message),
        ...losses,
      });
    }
  }
}
