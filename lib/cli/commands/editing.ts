/** Everyday commands that change the image in place. */

import type { Steps } from "../../base/steps.ts";
import * as files from "../../fs/files.ts";
import * as names from "../../fs/names.ts";
import * as ownership from "../../fs/ownership.ts";
import { remove } from "../../fs/remove.ts";
import { move } from "../../fs/rename.ts";
import { command, UsageError } from "../command.ts";
import { octalMode, owner, size } from "../values.ts";

const WHOLE_TREES = { brief: "Change everything below too", short: "R" };

export const rm = command({
  brief: "Remove files, and with -r whole trees",
  operands: ["[PATH...]"],
  flags: {
    recursive: { brief: "Remove directories with all that is in them", short: "rR" },
    force: { brief: "A path that does not exist is no error", short: "f" },
  },
  example: "ufs rm -r build",
  run({ runner }, paths, options): Promise<void> {
    if (paths.length === 0 && !options.force) {
      throw new UsageError("Missing PATH; usage: ufs rm PATH...");
    }
    return runner.change(function* (mount): Steps {
      for (const path of paths) yield* remove(mount, path, options);
    });
  },
});

export const mv = command({
  brief: "Rename, or move into a directory",
  operands: ["SRC...", "DEST"],
  example: "ufs mv draft docs/final",
  run: ({ runner }, paths) =>
    runner.change((mount) => move(mount, paths.slice(0, -1), paths.at(-1)!)),
});

export const symlink = command({
  brief: "Make a symlink",
  operands: ["TARGET", "PATH"],
  example: "ufs symlink usr/bin bin",
  run: ({ runner }, [target, path]) => runner.change((mount) => names.symlink(mount, target, path)),
});

export const truncate = command({
  brief: "Cut a file, or lengthen it with a hole",
  operands: ["PATH", "SIZE"],
  example: "ufs truncate log 0",
  run({ runner }, [path, sizeText]): Promise<void> {
    const length = size(sizeText);
    return runner.change((mount) => files.truncate(mount, path, length));
  },
});

export const chmod = command({
  brief: "Set the mode that Linux will see",
  operands: ["OCTAL", "PATH..."],
  flags: { recursive: WHOLE_TREES },
  example: "ufs chmod 4755 bin/su",
  run({ runner }, [modeText, ...paths], { recursive }): Promise<void> {
    const mode = octalMode(modeText);
    return runner.change(function* (mount): Steps {
      for (const path of paths) yield* ownership.chmod(mount, path, mode, recursive);
    });
  },
});

export const chown = command({
  brief: "Set the owner that Linux will see",
  operands: ["UID:GID", "PATH..."],
  flags: { recursive: WHOLE_TREES },
  example: "ufs chown -R 1000:1000 home/user",
  run({ runner }, [ownerText, ...paths], { recursive }): Promise<void> {
    const ids = owner(ownerText);
    return runner.change(function* (mount): Steps {
      for (const path of paths) yield* ownership.chown(mount, path, ids, recursive);
    });
  },
});
