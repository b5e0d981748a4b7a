/** Replacing a file of the host, so that the old one stays until the new one is whole. */

import { MiB } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import { typeOfMode } from "../../core/ext2/inode.ts";
import { SYSTEM } from "./system.ts";
import { removeAbandoned, TemporaryName } from "./temporary_name.ts";
import { failedWith, type HostDirectory, statusIfExists } from "./tree.ts";

/** Replaces files one after another. Those of one directory share a temporary name. */
export class Replacer {
  readonly #tidied = new WeakSet<HostDirectory>();
  #last: { directory: HostDirectory; temporary: TemporaryName } | undefined;

  constructor(readonly beforeTemporaryFile?: () => void) {}

  /** Makes a file under a temporary name beside `name`, and renames it only if that succeeds. */
  *replace(directory: HostDirectory, name: string, make: (name: string) => Steps): Steps {
    const temporary = this.#temporaryNameIn(directory);
    try {
      yield* make(temporary);
      moveOver(directory, temporary, name);
    } finally {
      if (statusIfExists(directory, temporary)) directory.remove(temporary);
    }
  }

  /** Call in the end, whatever happens. It removes the lock file, which changes a directory's times. */
  finish(): void {
    this.#last?.temporary[Symbol.dispose]();
    this.#last = undefined;
  }

  #temporaryNameIn(directory: HostDirectory): string {
    if (this.#last?.directory === directory) return this.#last.temporary.name;
    this.finish();
    this.beforeTemporaryFile?.();
    // The caller may close its directory before we are done with it.
    const own = directory.enter(".");
    if (!this.#tidied.has(directory)) removeAbandoned(own);
    this.#tidied.add(directory);
    this.#last = { directory, temporary: new TemporaryName(own) };
    return this.#last.temporary.name;
  }
}

function moveOver(directory: HostDirectory, from: string, to: string): void {
  try {
    directory.rename(from, to);
  } catch (error) {
    // A file that is a mount of its own, as `docker -v` makes, can only be written into.
    // Where open files cannot be replaced, EBUSY means that another program is using it.
    const isMounted = SYSTEM.replacesOpenFiles && failedWith(error, "EBUSY");
    const isFile = (name: string) => typeOfMode(directory.status(name).mode) === "file";
    if (!isMounted || !isFile(from) || !isFile(to)) throw error;
    copyInto(directory, from, to);
  }
}

function copyInto(directory: HostDirectory, from: string, to: string): void {
  using files = new DisposableStack();
  const source = files.adopt(directory.openFile(from), (file) => file.close());
  const target = files.adopt(directory.editFile(to), (file) => file.close());
  const { size } = source.status();
  const buffer = new Uint8Array(MiB);
  for (let position = 0; position < size; position += buffer.length) {
    const count = source.read(position, buffer);
    target.write(position, buffer.subarray(0, count));
  }
  target.resize(size);
}
