/**
 * Names for temporary files on the host, which a later run can clear away after a kill.
 *
 * Each name has a lock file beside it, which its owner keeps locked. The kernel lets go of the lock
 * when the owner dies. The lock file gets its text only once it is locked, so one that has the text
 * and is not locked was left by a ufs that is dead.
 *
 * No failure here stops a copy. The folder may be unreadable, or a file another user's, or the host
 * may have no locks; at worst, a file is left behind.
 */

import { compareBytes } from "../../core/base/bytes.ts";
import { encode } from "../../core/base/text.ts";
import { typeOfMode } from "../../core/ext2/inode.ts";
import { type HostDirectory, type HostFile, statusIfExists, succeeds } from "./tree.ts";

const LOCK_FILE = /^(\.ufs-[0-9a-f-]{36})\.lock$/;

function lockFileOf(name: string): string {
  return `${name}.lock`;
}

function lockText(name: string): Uint8Array {
  return encode(`ufs is writing ${name}\n`);
}

/** A name that is ours to use, again and again, until it is disposed of. */
export class TemporaryName {
  readonly name = `.ufs-${crypto.randomUUID()}`;
  #lockFile: HostFile | undefined;

  /** It takes over the directory, and closes it in the end. */
  constructor(readonly directory: HostDirectory) {
    succeeds(() => {
      this.#lockFile = directory.createFile(lockFileOf(this.name), 0o644);
      if (this.#lockFile.tryLock("exclusive")) this.#lockFile.write(0, lockText(this.name));
    });
  }

  [Symbol.dispose](): void {
    succeeds(() => this.#lockFile?.close());
    succeeds(() => this.directory.remove(lockFileOf(this.name)));
    this.directory.close();
  }
}

/** Removes the temporary files of runs that were killed. */
export function removeAbandoned(directory: HostDirectory): void {
  succeeds(() => {
    for (const entry of directory.names()) {
      const name = LOCK_FILE.exec(entry)?.[1];
      if (name) succeeds(() => removeIfAbandoned(directory, name));
    }
  });
}

function removeIfAbandoned(directory: HostDirectory, name: string): void {
  if (!isAbandoned(directory, name)) return;
  if (statusIfExists(directory, name)) directory.remove(name);
  directory.remove(lockFileOf(name));
}

function isAbandoned(directory: HostDirectory, name: string): boolean {
  const expected = lockText(name);
  const { mode, size } = directory.status(lockFileOf(name));
  if (typeOfMode(mode) !== "file" || size !== expected.length) return false;
  const file = directory.openFile(lockFileOf(name));
  try {
    const text = new Uint8Array(size);
    file.read(0, text);
    return compareBytes(text, expected) === 0 && file.tryLock("shared");
  } finally {
    file.close();
  }
}
