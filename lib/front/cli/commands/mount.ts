/** `ufs mount`. */

import { command, UsageError } from "../command.ts";
import { OWNER_FLAG } from "../values.ts";

export const mount = command({
  brief: "Let any program use the file system, in a folder of the host",
  operands: ["DIR", "[COMMAND...]"],
  hasHostOperands: true,
  flags: {
    "read-only": { brief: "Let nothing change" },
    owner: { ...OWNER_FLAG, brief: "Who owns new files, in place of root" },
    "allow-other": { brief: "Let other users enter, and have Linux check their permissions" },
  },
  details: "Without COMMAND it serves until Ctrl-C, and saves about once a second.\n" +
    "With one, after --, it saves all of its changes if it succeeds, and otherwise none.\n" +
    "It needs Linux and fusermount3, but not root.",
  example: "ufs -i card.img mount m -- rsync -rlcK --inplace overlay/ m/",
  async run({ runner }, [folder, ...words], flags): Promise<number> {
    const { session, output } = runner;
    if (runner.setting !== "one-shot") throw new UsageError("It works only on the command line");
    if (session.options.startIn !== undefined) {
      throw new UsageError("It mounts the root, so -C has no use");
    }
    const { mountImage, requestTracer } = await import("../on_demand.ts");
    // `--trace` has put in the listener of other commands. A mount traces by request instead.
    const isTracing = session.listeners.splice(0).length > 0;
    return await mountImage(runner, {
      folder,
      command: words,
      isReadOnly: flags["read-only"],
      allowsOthers: flags["allow-other"],
      owner: flags.owner,
      trace: isTracing ? (volume) => requestTracer(volume, session.listeners, output) : undefined,
    });
  },
});
