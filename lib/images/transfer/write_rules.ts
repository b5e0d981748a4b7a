/** The rules of a copy into an image: the options of the user, and the style of the command. */

import type { Owner } from "../edit/ownership.ts";

/** What people may choose about a copy into an image. */
export interface WriteOptions {
  /** Takes the place of the members' own. Names, as in "pi:pi", are those of the image. */
  owner?: Owner | string;
  /** Where a directory meets a symlink to one, its contents go to where the link leads. */
  keepDirectorySymlink?: boolean;
  /** Symlinks are followed as if the destination were `/`, and replaced without a warning. */
  container?: boolean;
}

export interface WriteRules extends WriteOptions {
  style: Style;
}

/** How a copy behaves, where tools differ. */
export interface Style {
  /** What is kept beyond the permissions. "ACLs" includes owners and times; "all" adds the rest. */
  keeps: "nothing" | "ACLs" | "all";
  /** A file that exists is written into, and not replaced by a new one. */
  writesInto?: boolean;
  /** Which directories a file may replace. If this is set, a directory may replace any file. */
  replaces?: "empty directory" | "any directory";
  /** A directory that exists loses the extended attributes that it had. */
  dropsOldAttributes?: boolean;
}

export const STYLES = {
  "cp": { keeps: "nothing", writesInto: true },
  "cp -p": { keeps: "ACLs", writesInto: true },
  "cp -a": { keeps: "all" },
  "tar": { keeps: "all", replaces: "empty directory" },
  "layer": { keeps: "all", replaces: "any directory", dropsOldAttributes: true },
} satisfies Record<string, Style>;
