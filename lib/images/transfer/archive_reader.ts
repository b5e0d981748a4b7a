/** Reads a tar archive as the members of a copy: all but those that `--exclude` leaves out. */

import { invalid } from "../../core/base/error.ts";
import type { Archive } from "../tar/archive.ts";
import type { Members } from "../tar/member.ts";
import { tarMembers } from "../tar/reader.ts";
import { leftOutBy } from "./exclusion.ts";
import type { Transfer } from "./transfer.ts";

/** A walk never enters an excluded directory, but an archive still lists all that is in one. */
export function* archiveMembers(archive: Archive, { losses, meter, excludes }: Transfer): Members {
  const isLeftOut = leftOutBy(excludes);
  for (const member of tarMembers(archive, losses, meter)) {
    if (!member || isLeftOut(member.path, member.isRooted)) {
      yield;
    } else if (member.type === "hardlink" && isLeftOut(member.target!, member.isRooted)) {
      const reason = `It is a hard link to '${member.target}', which is excluded and has the data`;
      throw invalid(reason, member.path);
    } else {
      yield member;
    }
  }
}
