/** `put`, `get` and `cp`: each joins a reader to a writer, and names the result as `cp` does. */

import { FsError, ifPossible, invalid } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Mount } from "../../core/fs/mount.ts";
import {
  type FinalSymlink,
  followedIfPossible,
  isWithin,
  locate,
  resolve,
} from "../../core/fs/path.ts";
import { namesAtDestination } from "../edit/move.ts";
import { kernelPath, realPath } from "../host/path.ts";
import { plainPath } from "../host/windows_names.ts";
import type { Image } from "../session/image.ts";
import type { Member } from "../tar/member.ts";
import { hostMembers, typeOnHost } from "./host_reader.ts";
import { writeToHost } from "./host_writer.ts";
import { imageMembers, type ImageSource } from "./image_reader.ts";
import { ImageWriter } from "./image_writer.ts";
import { measured, type Transfer } from "./transfer.ts";
import { type Style, STYLES, type WriteOptions } from "./write_rules.ts";

interface CopyOptions {
  /** Copies directories, and symlinks as symlinks. */
  recursive?: boolean;
  /** As `recursive`, and keeps owners, times, special mode bits and hard links too. */
  archive?: boolean;
  /** Keeps owners, times, ACLs and special mode bits. */
  preserve?: boolean;
}

export function put(
  mount: Mount,
  image: Image,
  sources: string[],
  destination: string,
  options: WriteOptions,
  transfer: Transfer,
): Steps {
  const isInto = followedIfPossible(mount, destination)?.isDirectory ?? false;
  const named = namesAtDestination(sources.map(plainPath), destination, isInto)
    .map(([source, name]): [string, string] => [kernelPath(source), name]);
  const members = measured((transfer) => hostMembers(named, image, transfer), transfer);
  const rules = { ...options, style: STYLES["cp -a"] };
  return new ImageWriter(mount, destination, rules, transfer.losses).write(members);
}

export function get(
  mount: Mount,
  image: Image,
  sources: string[],
  hostDestination: string,
  transfer: Transfer,
): Steps {
  const destination = kernelPath(hostDestination);
  const isInto = typeOnHost(destination, true) === "directory";
  const found = findSources(mount, namesAtDestination(sources, destination, isInto), "keep");
  const members = measured((transfer) => imageMembers(found, transfer), transfer);
  const isOneFile = !isInto && found[0].inode.type === "file";
  const leadsToDirectory = ({ source }: Member) =>
    ifPossible(() => resolve(mount, source!, "follow"))?.isDirectory ?? false;
  return writeToHost(
    isOneFile ? placeOfFile(destination) : destination,
    members,
    image,
    transfer,
    sources.length === 1,
    leadsToDirectory,
  );
}

/** As with cp, a file goes to where a symlink at the destination leads. */
function placeOfFile(path: string): string {
  if (typeOnHost(path, false) !== "symlink") return path;
  const type = typeOnHost(path, true);
  if (type === "file") return realPath(path);
  if (!type) throw new FsError("ENOENT", { path, reason: "It is a symlink that leads to nothing" });
  // This may be /dev/stdout. A pipe behind that has no path to write to.
  throw new FsError("EINVAL", {
    path,
    reason: "A special file is in the way",
    advice: ({ ufs }) => `\`${ufs("cat")}\` prints a file`,
  });
}

export function copy(
  mount: Mount,
  sources: string[],
  destination: string,
  options: CopyOptions,
  transfer: Transfer,
): Steps {
  const { archive = false, recursive } = options;
  const into = followedIfPossible(mount, destination);
  const named = namesAtDestination(sources, destination, into?.isDirectory ?? false);
  const found = findSources(mount, named, recursive || archive ? "keep" : "follow");
  const home = into?.isDirectory ? into : locate(mount, destination, "keep").parent;
  for (const { inode, label: path } of found.filter(({ inode }) => inode.isDirectory)) {
    if (!recursive && !archive) throw new FsError("EISDIR", { path, advice: "use -r" });
    if (isWithin(home, inode)) throw invalid("Cannot copy a directory into itself", path);
  }
  const writer = new ImageWriter(mount, destination, { style: styleOf(options) }, transfer.losses);
  return writer.write(imageMembers(found, transfer, archive));
}

function styleOf({ archive, preserve }: CopyOptions): Style {
  if (archive) return STYLES["cp -a"];
  return preserve ? STYLES["cp -p"] : STYLES.cp;
}

function findSources(
  mount: Mount,
  named: [string, string][],
  finalSymlink: FinalSymlink,
): ImageSource[] {
  return named.map(([label, path]) => ({
    inode: resolve(mount, label, finalSymlink),
    label,
    path,
  }));
}
