/** The two calls of the course that need the host. `core/course/calls.ts` has the others. */

import { hasCode, invalid } from "../../core/base/error.ts";
import { encode } from "../../core/base/text.ts";
import { type BlockLayer, deviceOn } from "../../core/course/block_device.ts";
import { call, minusOneOnError, useDisk } from "../../core/course/calls.ts";
import { type CourseDisk, PlainDisk } from "../../core/course/disk.ts";
import { listingOf } from "../../core/course/formats.ts";
import { DEFAULT_SIZE } from "../../core/ext2/plan.ts";
import { peekSuperblock } from "../../images/ext4/superblock.ts";
import { onHost } from "../../images/host/errors.ts";
import { writeFully } from "../../images/host/file_device.ts";
import { printable } from "../../images/host/quoting.ts";
import { ALL_FORMATS } from "../../images/session/formats.ts";
import { Image } from "../../images/session/image.ts";
import { openVolume, whyReadOnly } from "../../images/session/open.ts";
import { Session } from "../../images/session/session.ts";
import { onHostAt, requireDeno } from "./runtime.ts";

/** A file of the host, which is locked only during a call and while a descriptor is open. */
function diskInFile(name: string): CourseDisk {
  const session = new Session(Image.onHost(onHostAt(name)), { formats: ALL_FORMATS });
  return {
    mount: () => session.mountNow("write if possible"),
    format: () => session.formatNow({ force: true, smallest: DEFAULT_SIZE }),
    pause: () => session.releaseIfIdle(),
    close: () => session.close(),
  };
}

function refuse(): never {
  requireDeno();
  throw invalid("fs_init comes first");
}

const NO_DISK: CourseDisk = { mount: refuse, format: refuse, close(): void {} };
useDisk(NO_DISK);

/** It may hold any file system that ufs can open. */
function diskOfBlocks(layer: BlockLayer): CourseDisk {
  return new PlainDisk(deviceOn(layer), (disk) => {
    disk.transaction.readOnly = whyReadOnly(peekSuperblock(disk.store));
    return openVolume(disk, ALL_FORMATS);
  });
}

/**
 * Starts over, at the root of a disk: a file of the host, or the caller's own two block calls. A
 * missing or raw disk is no error.
 */
export function fs_init(disk: string | BlockLayer = "disk"): number {
  useDisk(undefined);
  try {
    return start(disk);
  } catch (error) {
    useDisk(NO_DISK);
    throw error;
  }
}

function start(disk: string | BlockLayer): number {
  return minusOneOnError(() => {
    const isFile = typeof disk === "string" || disk instanceof URL;
    const next = isFile ? diskInFile(disk as string) : diskOfBlocks(disk);
    useDisk(next);
    try {
      next.mount();
    } catch (error) {
      if (!hasCode(error, "ENOENT", "EMEDIUMTYPE")) throw error;
    }
  });
}

/** Prints the shell's `ls` table for the current directory, on standard output. */
export function shell_ls(): number {
  return call((mount) => {
    if (!("Deno" in globalThis)) {
      return console.log("%s", listingOf(mount, ".", printable).join("").slice(0, -1));
    }
    const lines = listingOf(mount, ".", Deno.stdout.isTerminal() ? printable : (name) => name);
    onHost("standard output", () => writeFully(Deno.stdout, encode(lines.join(""))));
  });
}
