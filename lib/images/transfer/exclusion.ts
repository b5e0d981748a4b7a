/**
 * `--exclude`, as GNU tar reads it. A pattern may match the end of a path from any slash on, and
 * its wildcards match slashes too. One that starts with `/` or `./` matches only from the top.
 */

import { invalid } from "../../core/base/error.ts";
import { namesIn } from "../../core/fs/path.ts";
import { nameMatcher } from "../edit/name_pattern.ts";
import { isAtOrBelow, type Member, splitPath } from "./member.ts";

/**
 * Takes a path as the user would spell it, or from the top with a `/` in front. With the latter,
 * `top` is how the user spelled the top, so that a pattern may start with that too.
 */
export type Exclusion = (path: string, top?: string) => boolean;

export function exclusionOf(patterns: readonly string[] | undefined): Exclusion | undefined {
  if (patterns === undefined) return undefined;
  if (!Array.isArray(patterns) || patterns.some((pattern) => typeof pattern !== "string")) {
    throw invalid("`exclude` must be an array of patterns");
  }
  const texts = patterns.map((pattern) => pattern.replace(/(?<=[^/])\/+$/, "")).filter(Boolean);
  const byTop = new Map<string, ((path: string) => boolean)[]>();
  return (path, top = "") => {
    if (!byTop.has(top)) byTop.set(top, matchersOf([...texts, ...patternsBelow(top, texts)]));
    return byTop.get(top)!.some((matches) => matches(path.startsWith("/") ? path : `/${path}`));
  };
}

function matchersOf(patterns: string[]): ((path: string) => boolean)[] {
  return patterns
    .flatMap((pattern) => [`*/${pattern}`, ...pattern.match(/(?<=^\.)\/.*|^[/*].*/s) ?? []])
    .map((pattern) => nameMatcher(pattern, true));
}

/** Below `/var`, the pattern `/var/cache` means `/cache`. */
function patternsBelow(top: string, patterns: string[]): string[] {
  const plain = (path: string) => namesIn(path).filter((name) => name !== ".").join("/");
  const start = `${plain(top)}/`;
  return patterns.map(plain).filter((pattern) => pattern.startsWith(start))
    .map((pattern) => `/${pattern.slice(start.length)}`);
}

/** The test for a member's path: whether it, or a directory above it, is excluded. */
export function leftOutBy(excludes: Exclusion | undefined): (path: string) => boolean {
  // Members come in the order of a walk, so the directories above the last are not asked about again.
  let kept = "";
  return (path) => {
    for (
      let above = path;
      excludes && !isAtOrBelow(kept, above) && above !== "";
      [above] = splitPath(above)
    ) {
      if (excludes(above)) return true;
    }
    kept = path;
    return false;
  };
}

/** A walk does not enter what is excluded. An archive has to be sifted. */
export function* sifted(
  members: Iterable<Member>,
  excludes: Exclusion | undefined,
): Generator<Member> {
  if (!excludes) return yield* members;
  const isLeftOut = leftOutBy(excludes);
  for (const member of members) {
    if (isLeftOut(member.path)) continue;
    if (member.type === "hardlink" && isLeftOut(member.target!)) {
      throw invalid(
        `It is a hard link to '${member.target}', which is excluded and has the data`,
        member.path,
      );
    }
    yield member;
  }
}
