/** Reads a tar archive as the members of a copy: all but those that `--exclude` leaves out. */

import { invalid } from "../../core/base/error.ts";
import type { Archive } from "../tar/archive.ts";
import type { Members } from "../tar/member.ts";
import { tarMembers } from "../tar/reader.ts";
import { type Exclusion, leftOutBy } from "./exclusion.ts";
import type { Transfer } from "./transfer.ts";

export function archiveMembers(archive: Archive, { losses, meter, excludes }: Transfer): Members {
  const members = tarMembers(archive, losses, meter);
  return excludes ? withoutExcluded(members, excludes) : members;
}

/** A walk never enters an excluded directory, but an archive still lists all that is in one. */
function* withoutExcluded(members: Members, excludes: Exclusion): Members {
  const isLeftOut = leftOutBy(excludes);
  for (const member of members) {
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
