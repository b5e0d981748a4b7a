/** `--glob`, for the commands that take many paths. */

import { FsError, ifPossible } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { counted } from "../../core/base/text.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { resolve } from "../../core/fs/path.ts";
import { hasWildcard } from "../../images/edit/name_pattern.ts";
import type { Context } from "./command.ts";

export const GLOB_FLAG = { brief: "Expand *, ?, [...] and ** inside the image", short: "g" };

/**
 * Returns a function that expands the patterns, once the image is mounted. As in a shell, one that
 * matches nothing stays as it is. Without --glob, one that would match is an error that says so,
 * or only a warning if the command `allowsMissing` paths.
 */
export async function patterns(
  warn: Context["warn"],
  paths: string[],
  isGlob: boolean,
  allowsMissing = false,
): Promise<(mount: Mount) => string[]> {
  if (!paths.some(hasWildcard)) return () => paths;
  const { glob } = await import("./on_demand.ts");
  return (mount) =>
    paths.flatMap((path) => {
      const isLiteralName = !hasWildcard(path) ||
        (!isGlob && ifPossible(() => resolve(mount, path, "keep")));
      if (isLiteralName) return [path];
      const matches = glob(mount, path);
      if (matches.length === 0) return [path];
      if (isGlob) return matches;
      const error = new FsError("ENOENT", {
        path,
        advice: `with --glob, it would match ${counted(matches.length, "path")}`,
      });
      if (!allowsMissing) throw error;
      warn(error.message);
      return [path];
    });
}

/** Does the same to each path, in one transaction. */
export async function changeEach(
  context: Context,
  paths: string[],
  { glob, force }: { glob: boolean; force?: boolean },
  change: (mount: Mount, path: string) => Steps | void,
): Promise<void> {
  const expand = await patterns(context.warn, paths, glob, force);
  await context.runner.change(function* (mount): Steps {
    for (const path of expand(mount)) yield* change(mount, path) ?? [];
  });
}
