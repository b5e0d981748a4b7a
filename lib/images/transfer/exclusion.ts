/**
 * `--exclude`, as GNU tar reads it. A pattern may match the end of a path from any slash on, and
 * its wildcards match slashes too. One that starts with `/` or `./` matches only from the top.
 */

import { invalid } from "../../core/base/error.ts";
import { namesIn } from "../../core/fs/path.ts";
import { PatternSet } from "../edit/pattern_set.ts";
import type { Losses } from "../tar/losses.ts";
import { isAtOrBelow, splitPath } from "../tar/member.ts";

export interface Exclusion {
  /**
   * Whether a path is excluded. It is spelled as the user would, or starts with `/` for the top of
   * the tree. Then `top` is the user's name for the top, so that a pattern may start with that too.
   */
  (path: string, top?: string): boolean;
  /** The patterns that start with `/`, and have matched nothing so far. */
  unusedPatterns: Set<string>;
}

export function exclusionOf(patterns: readonly string[] | undefined): Exclusion | undefined {
  if (patterns === undefined) return undefined;
  if (!Array.isArray(patterns) || patterns.some((pattern) => typeof pattern !== "string")) {
    throw invalid("`exclude` must be an array of patterns");
  }
  const texts = patterns.map((pattern) => pattern.replace(/(?<=[^/])\/+$/, "")).filter(Boolean);
  const unusedPatterns = new Set(texts.filter((text) => text.startsWith("/")));
  // What a pattern stands for depends on the kind of path, so each kind gets a set of its own.
  const sets = new Map<string, PatternSet>();
  function excludes(path: string, top = ""): boolean {
    const isRooted = path.startsWith("/");
    const key = `${isRooted} ${top}`;
    if (!sets.has(key)) {
      const all = [...texts, ...patternsBelow(top, texts)];
      sets.set(key, new PatternSet(all.flatMap((text) => formsOf(text, isRooted))));
    }
    const found = sets.get(key)!.matching(isRooted ? path : `/${path}`);
    for (const pattern of found) unusedPatterns.delete(pattern);
    return found.length > 0;
  }
  return Object.assign(excludes, { unusedPatterns });
}

/** What a pattern stands for, when it must match the whole of a path that has a `/` in front. */
function formsOf(pattern: string, isRooted: boolean): string[] {
  const fromAnySlash = `*/${pattern}`;
  if (pattern.startsWith("./")) return [fromAnySlash, pattern.slice(1)];
  // A star may match that first slash only if the name really has it.
  const seesFirstSlash = pattern.startsWith("/") || (isRooted && pattern.startsWith("*"));
  return seesFirstSlash ? [fromAnySlash, pattern] : [fromAnySlash];
}

/** After a walk on the host: `$PWD/tree/key` is no way to name `key` in the source `tree`. */
export function warnOfUnusedPatterns(
  excludes: Exclusion | undefined,
  sources: string[],
  losses: Losses,
): void {
  if (!excludes || sources.every((source) => source.startsWith("/"))) return;
  const [first, ...others] = excludes.unusedPatterns;
  if (first === undefined) return;
  const more = others.length > 0 ? ` and ${others.length} more` : "";
  losses.warn(
    `--exclude '${first}'${more} matched nothing; a pattern that starts with / starts at the ` +
      "top of the tree, unless the source's path is absolute too",
  );
}

/** Below `/var`, the pattern `/var/cache` means `/cache`. */
function patternsBelow(top: string, patterns: string[]): string[] {
  const plain = (path: string) => namesIn(path).filter((name) => name !== ".").join("/");
  const start = `${plain(top)}/`;
  return patterns.map(plain).filter((pattern) => pattern.startsWith(start))
    .map((pattern) => `/${pattern.slice(start.length)}`);
}

/** Whether a member's path, or a directory above it, is excluded. */
export type PathTest = (path: string, isRooted: boolean | undefined) => boolean;

export function leftOutBy(excludes: Exclusion | undefined): PathTest {
  // Members come in the order of a walk, so the directories above the last are not asked about again.
  let kept = "";
  return (path, isRooted) => {
    if (!excludes) return false;
    const name = isRooted ? `/${path}` : path;
    for (let above = name; above !== "" && above !== "/"; [above] = splitPath(above)) {
      if (isAtOrBelow(kept, above)) break;
      if (excludes(above)) return true;
    }
    kept = name;
    return false;
  };
}
