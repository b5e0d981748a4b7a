/** Chooses between the two ways to reach the host's trees. */

import { canCallLibc } from "./libc.ts";
import { LinuxDirectory } from "./linux_tree.ts";
import { PortableDirectory } from "./portable_tree.ts";
import type { HostDirectory } from "./tree.ts";

/** Where every path of a host tree starts. It need not be closed. */
export function workingDirectory(): HostDirectory {
  return canCallLibc() ? new LinuxDirectory() : new PortableDirectory();
}
