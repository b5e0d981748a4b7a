/**
 * `--exclude`, as GNU tar reads it. A pattern may match the end of a path from any slash on, and
 * its wildcards match slashes too. One that starts with `/` or `./` matches only from the top.
 */

import { invalid } from "../../core/base/error.ts";
import { nameMatcher } from "../edit/name_pattern.ts";
import { type Member, splitPath } from "./member.ts";

/** Takes a path as the user would spell it, or from the top with a `/` in front. */
export type Exclusion = (path: string) => boolean;

export function exclusionOf(patterns: readonly string[] | undefined): Exclusion | undefined {
  if (patterns === undefined) return undefined;
  if (!Array.isArray(patterns) || patterns.some((pattern) => typeof pattern !== "string")) {
    throw invalid("`exclude` must be an array of patterns");
  }
  const matchers = patterns.map((pattern) => pattern.replace(/(?<=[^/])\/+$/, "")).filter(Boolean)
    .flatMap((pattern) => [`*/${pattern}`, ...pattern.match(/(?<=^\.)\/.*|^[/*].*/s) ?? []])
    .map((pattern) => nameMatcher(pattern, true));
  return (path) => matchers.some((matches) => matches(path.startsWith("/") ? path : `/${path}`));
}

/** For a member's path: whether it, or a directory above it, is excluded. */
export function isLeftOut(path: string, excludes: Exclusion | undefined): boolean {
  for (let above = path; excludes && above !== ""; [above] = splitPath(above)) {
    if (excludes(above)) return true;
  }
  return false;
}

/** A walk does not enter what is excluded. An archive has to be sifted. */
export function* sifted(
  members: Iterable<Member>,
  excludes: Exclusion | undefined,
): Generator<Member> {
  if (!excludes) return yield* members;

  for (const member of members) {
    if (isLeftOut(member.path, excludes)) continue;
    if (member.type === "hardlink" && isLeftOut(member.target!, excludes)) {
      throw invalid(
        `It is a hard link to '${member.target}', which is excluded and has the data`,
        member.path,
      );
    }
    yield member;
  }
}
