/** Whether a folder of the host is fit to mount an image on. */

import { FsError, invalid } from "../../core/base/error.ts";
import { hostError } from "./errors.ts";
import { statIfExists } from "./host_folder.ts";
import { isMountPoint } from "./mount_table.ts";
import { kernelPath, realPath } from "./path.ts";
import { quoted } from "./quoting.ts";
import { failedWith } from "./tree.ts";

/** Returns the folder's whole path. */
export function requireMountPoint(spelled: string, imagePath: string): string {
  const folder = requireFolder(spelled);
  if (isMountPoint(folder)) {
    throw new FsError("EBUSY", { path: spelled, reason: "Something is mounted there already" });
  }
  // ufs would have to ask itself for the journal, or for a temporary file, and would wait for ever.
  if (leadsThrough(imagePath, folder)) {
    throw invalid("It holds the image; mount it elsewhere", spelled);
  }
  if (leadsThrough(`${Deno.env.get("TMPDIR") || "/tmp"}/`, folder)) {
    throw invalid("It holds the folder for temporary files; mount it elsewhere", spelled);
  }
  return folder;
}

function requireFolder(path: string): string {
  try {
    if (Deno.statSync(kernelPath(path)).isDirectory) return realPath(kernelPath(path));
  } catch (error) {
    throw explained(error, path);
  }
  throw new FsError("ENOTDIR", { path });
}

function explained(error: unknown, path: string): unknown {
  if (failedWith(error, "ENOENT")) {
    return new FsError("ENOENT", { path, advice: `\`mkdir ${quoted(path)}\` makes it` });
  }
  if (!/not connected/.test(String(error))) return hostError(error, path);
  return new FsError("EBUSY", {
    path,
    reason: "It is a dead mount point, whose program was killed",
    advice: `\`fusermount3 -uz ${quoted(path.replace(/(?<=.)\/+$/, ""))}\` clears it`,
  });
}

/** Whether the file's own folder, or any that its path names on the way, lies in `folder`. */
function leadsThrough(path: string, folder: string): boolean {
  const prefixes = [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));
  return (prefixes.length > 0 ? prefixes : ["."])
    .filter((prefix) => statIfExists(kernelPath(prefix)))
    .some((prefix) => `${realPath(kernelPath(prefix))}/`.startsWith(`${folder}/`));
}
