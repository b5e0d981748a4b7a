/** `ufs xattr`. */

import { KiB } from "../../../core/base/bytes.ts";
import { readBytes } from "../../../core/base/device.ts";
import { invalid } from "../../../core/base/error.ts";
import { encode } from "../../../core/base/text.ts";
import type { Mount } from "../../../core/fs/mount.ts";
import { printableJson } from "../../../images/host/quoting.ts";
import { spoolInput } from "../../console/input.ts";
import { checkOperandCount } from "../arguments.ts";
import { command, UsageError } from "../command.ts";

/** Linux's limit. */
const LARGEST_VALUE = 64 * KiB;

/** What follows each action. */
const ACTIONS = new Map([
  ["list", ["PATH"]],
  ["get", ["PATH", "NAME"]],
  ["set", ["PATH", "NAME", "[VALUE]"]],
  ["remove", ["PATH", "NAME"]],
]);

export const xattr = command({
  brief: "List, get, set or remove extended attributes",
  operands: [[...ACTIONS.keys()].join("|"), "PATH", "[NAME]", "[VALUE]"],
  flags: {
    json: { brief: "With list: print the names as JSON" },
    "no-dereference": { brief: "Work on a symlink, not its target" },
  },
  details: "VALUE is text, or 0x and hex digits. Without it, set reads standard input.",
  example: "ufs xattr set notes user.author me",
  async run({ runner, output }, [action, ...operands], flags): Promise<void> {
    const expected = ACTIONS.get(action);
    if (!expected) throw new UsageError(`Unknown action '${action}'; use list, get, set or remove`);
    checkOperandCount(`xattr ${action}`, { operands: expected }, operands);
    if (flags.json && action !== "list") throw new UsageError("--json goes with `xattr list`");
    const [path, name, text] = operands;
    const { FileAttributes } = await import("../on_demand.ts");
    const file = (mount: Mount) =>
      new FileAttributes(mount, path, { noDereference: flags["no-dereference"] });
    if (action === "remove") return runner.change((mount) => file(mount).remove(name));
    if (action === "get") return runner.read((mount) => runner.emit([file(mount).get(name)]));
    if (action === "set") {
      const value = text === undefined ? await valueFromInput(path) : valueOf(text);
      return runner.change((mount) => file(mount).set(name, value));
    }
    return runner.read((mount) => {
      const names = file(mount).list();
      if (flags.json) output.line(printableJson(names));
      else for (const name of names) output.line(output.name(name));
    });
  },
});

function valueOf(text: string): Uint8Array {
  if (!/^0x/i.test(text)) return encode(text);
  if (!/^0x([\da-f]{2})*$/i.test(text)) {
    throw new UsageError("After 0x come pairs of hex digits; give other text on standard input");
  }
  return Uint8Array.from(text.slice(2).match(/../g) ?? [], (pair) => parseInt(pair, 16));
}

async function valueFromInput(path: string): Promise<Uint8Array> {
  const input = await spoolInput((size) => {
    if (size > LARGEST_VALUE) throw invalid("An attribute's value has at most 64 KiB", path);
  });
  return readBytes(input, 0, input.size());
}
