/** `ufs shell`, and the commands that work only inside it. */

import { command, UsageError } from "../command.ts";
import { IMAGE_ADVICE } from "../common_flags.ts";

export const shell = command({
  brief: "Run the course's shell, on a terminal or from a script",
  operands: [],
  flags: {
    classic: { brief: "Behave as the course's lnxsh: its banner, prompt and limits" },
    atomic: { brief: "Stop a script at its first failure, and undo all of it" },
  },
  example: "printf 'open f 3\\nwrite 0 hello\\n' | ufs shell",
  adviceForExtra: `give a script on standard input, and ${IMAGE_ADVICE}`,
  async run({ runner, commands }, _, flags): Promise<number> {
    if (runner.setting !== "one-shot") throw new UsageError("This is already a shell");
    const { startShell } = await import("../in_shell.ts");
    return await startShell(runner, commands, flags);
  },
});

export const descriptorCommand = command({
  brief: "Works only in `ufs shell`",
  operands: ["[WORD...]"],
  example: "printf 'open f 1\\nlseek 0 2\\nread 0 4\\nclose 0\\n' | ufs shell",
  isHidden: true,
  run(): void {
    throw new UsageError(
      "Descriptors live in `ufs shell`; here, --offset on read and write does the job",
    );
  },
});
