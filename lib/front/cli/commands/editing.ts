/** Everyday commands that change the image in place. */

import * as files from "../../../core/fs/files.ts";
import * as names from "../../../core/fs/names.ts";
import { followedIfPossible } from "../../../core/fs/path.ts";
import { ownerFor } from "../../../images/edit/accounts.ts";
import { move } from "../../../images/edit/move.ts";
import * as ownership from "../../../images/edit/ownership.ts";
import { remove } from "../../../images/edit/remove.ts";
import { command, MissingWord } from "../command.ts";
import { changeEach, GLOB_FLAG, patterns } from "../patterns.ts";
import { ignoredFlag, mode, owner, size } from "../values.ts";

const WHOLE_TREES = { brief: "Change everything below too", short: "R" };

export const rm = command({
  brief: "Remove files, and with -r whole trees",
  operands: ["[PATH...]"],
  flags: {
    recursive: { brief: "Remove directories and their contents", short: "rR" },
    force: { brief: "Ignore paths that do not exist", short: "f" },
    glob: GLOB_FLAG,
  },
  example: "ufs rm -r build",
  otherMeaningOfI: "ask first",
  run(context, paths, options): Promise<void> {
    if (paths.length === 0 && !options.force) {
      throw new MissingWord("Missing PATH", "usage: ufs rm PATH...");
    }
    return changeEach(context, paths, options, (mount, path) => {
      // A match may be gone by its turn, with a directory that matched too.
      const isMatch = options.glob && !paths.includes(path);
      return remove(mount, path, { ...options, force: options.force || isMatch });
    });
  },
});

export const mv = command({
  brief: "Rename, or move into a directory",
  operands: ["SRC...", "DEST"],
  flags: { force: ignoredFlag("f", "mv never asks"), glob: GLOB_FLAG },
  example: "ufs mv draft docs/final",
  otherMeaningOfI: "ask first",
  async run(context, paths, { glob }): Promise<void> {
    const destination = paths.pop()!;
    const expand = await patterns(context.warn, paths, glob);
    await context.runner.change((mount) => move(mount, expand(mount), destination));
  },
});

export const symlink = command({
  brief: "Make a symlink",
  operands: ["TARGET", "PATH"],
  example: "ufs symlink usr/bin bin",
  run: ({ runner }, [target, path]) => runner.change((mount) => names.symlink(mount, target, path)),
});

export const truncate = command({
  brief: "Shorten or lengthen a file, creating it if missing",
  operands: ["PATH", "SIZE"],
  flags: { "no-create": { brief: "Do not create a missing file", short: "c" } },
  example: "ufs truncate log 0",
  run({ runner }, [path, sizeText], flags): Promise<void> {
    const length = size(sizeText);
    return runner.change((mount) => {
      if (flags["no-create"] && !followedIfPossible(mount, path)) return;
      files.resolveOrCreateFile(mount, path);
      files.truncate(mount, path, length);
    });
  },
});

export const chmod = command({
  brief: "Set permissions (for Linux; ufs does not enforce them)",
  operands: ["MODE", "PATH..."],
  flags: { recursive: WHOLE_TREES, glob: GLOB_FLAG },
  details: "MODE is octal, or symbolic as in +x and u+s,go-w.",
  example: "ufs chmod 4755 bin/su",
  respell: (word) => /^-[rwxXst][-+=,ugoarwxXst]*$/.test(word) ? ["--", word] : undefined,
  run(context, [text, ...paths], flags): Promise<void> {
    mode(text);
    return changeEach(
      context,
      paths,
      flags,
      (mount, path) => ownership.chmod(mount, path, text, flags.recursive),
    );
  },
});

export const chown = command({
  brief: "Set owner and group (for Linux; ufs does not enforce them)",
  operands: ["USER:GROUP", "PATH..."],
  flags: {
    recursive: WHOLE_TREES,
    "no-dereference": { brief: "Change a symlink, not its target", short: "h" },
    glob: GLOB_FLAG,
  },
  details: "USER and GROUP are numbers, or names in the image's /etc/passwd and /etc/group.",
  example: "ufs chown -R 1000:1000 home/user",
  run(context, [text, ...paths], flags): Promise<void> {
    const options = { recursive: flags.recursive, noDereference: flags["no-dereference"] };
    let ids = owner(text);
    return changeEach(context, paths, flags, (mount, path) => {
      // Names are looked up for the first path. From then on these are numbers.
      ids = ownerFor(mount, ids);
      return ownership.chown(mount, path, ids, options);
    });
  },
});
