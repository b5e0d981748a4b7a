/** `trace on`: under a line of the shell, the blocks that it read and changed, and what changed. */

import { FsError, hasCode } from "../../../core/base/error.ts";
import { counted } from "../../../core/base/text.ts";
import { runsOf } from "../../../core/disk/block_set.ts";
import type { DiskListener } from "../../../core/disk/listener.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import type { Mount } from "../../../core/fs/mount.ts";
import { printable } from "../../../images/host/quoting.ts";
import type { Output } from "../../console/output.ts";
import type { Runner } from "../../console/runner.ts";
import { BlockNames } from "../../explain/block_names.ts";
import { describeChanges } from "../../explain/changes.ts";
import { Recording } from "../../explain/recording.ts";
import { ascending, MOST_RUNS, runsText } from "../../explain/runs.ts";
import type { Tracer } from "../../mount/server.ts";

/** Not the terminal's, so that a trace reads the same everywhere. */
const WIDTH = 80;
const MOST_OWNERS = 12;
/** These do not go through the mounted file system. */
const ON_WHOLE_DISK = ["mkfs", "fsck", "resize"];

/** What one line did to the disk. */
export interface LineTrace {
  read: number[];
  changed: number[];
  /** In words, a line for each structure. */
  changes: string[];
  names: BlockNames;
}

/** Runs the line, and prints its trace. */
export async function traceLine(runner: Runner, words: string[], line: Line): Promise<void> {
  const { output } = runner;
  const trace = await recordLine(runner, words, line);
  const print = (text: string) => output.line(`  ${output.paint(printable(text), "2")}`);
  if (trace) {
    output.finishLine();
    linesOf(trace).forEach(print);
  } else if (ON_WHOLE_DISK.includes(words[0]) && !tracesNothing(words)) {
    print(`not traced: ${words[0]} works on the disk as a whole`);
  }
}

function linesOf({ read, changed, changes, names }: LineTrace): string[] {
  return [
    ...listBlocks("read:   ", read, names),
    ...listBlocks("changed:", changed, names),
    ...changes,
  ];
}

/** `ufs mount --trace`: the same for each request of the kernel, on standard error. */
export function requestTracer(volume: Volume, listeners: DiskListener[], output: Output): Tracer {
  return () => {
    const recorder = new Recorder(volume, listeners, []);
    return (heading, hasSucceeded) => {
      recorder.stop();
      const trace = recorder.trace(hasSucceeded);
      const lines = trace.read.length > 0 ? linesOf(trace).map((line) => `  ${line}`) : [];
      output.streams.error([heading, ...lines].map((line) => `${printable(line)}\n`).join(""));
    };
  };
}

/** Runs the words, and says whether they succeeded. A line that did not is undone. */
type Line = () => Promise<boolean>;

function tracesNothing(words: string[]): boolean {
  return words.includes("--trace") || words.includes("--help");
}

/** Runs the line. Gives nothing if it cannot be traced. */
export async function recordLine(
  runner: Runner,
  words: string[],
  line: Line,
): Promise<LineTrace | undefined> {
  const { session } = runner;
  const isTraceable = !tracesNothing(words) && !ON_WHOLE_DISK.includes(words[0]);
  // Mounting is no part of the line: whether it is needed depends on when the shell last paused.
  const mount = isTraceable && await mountIfPossible(runner);
  if (!mount) {
    await line();
    return undefined;
  }
  const recorder = new Recorder(mount.volume, session.listeners, words.slice(1));
  const hasSucceeded = await line().finally(() => recorder.stop());
  // A recording is of no use once the line has let go of the image.
  return session.mounted === mount ? recorder.trace(hasSucceeded) : undefined;
}

/** Listens to the disk, from its making until `stop`. */
class Recorder {
  readonly #recording: Recording;
  readonly #names: BlockNames;

  constructor(volume: Volume, readonly listeners: DiskListener[], words: string[]) {
    this.#recording = new Recording(volume);
    this.#names = new BlockNames(words);
    this.#names.sawVolume(this.#recording.view("before"));
    listeners.push((event) => {
      this.#names.hear(event);
      this.#recording.hear(event);
    });
  }

  stop(): void {
    this.listeners.pop();
  }

  trace(hasSucceeded: boolean): LineTrace {
    const recording = this.#recording;
    const names = this.#names;
    const written = hasSucceeded ? ascending(recording.changed) : [];
    // Inodes always count as changed, since whether their times differ depends on the clock.
    const changed = written
      .filter((block) => !recording.isAsItWas(block) || names.kindOf(block) === "inode table");
    const changes = inWords(recording, changed, names);
    return { read: ascending(recording.read), changed, changes, names };
  }
}

/** If there is nothing to mount, the line itself will say why. But it must not wait twice. */
async function mountIfPossible(runner: Runner): Promise<Mount | undefined> {
  try {
    return await runner.run(runner.session.mount("write if possible"));
  } catch (error) {
    if (!(error instanceof FsError) || hasCode(error, "EINTR", "EBUSY")) throw error;
  }
}

function inWords(recording: Recording, changed: number[], names: BlockNames): string[] {
  if (changed.length === 0) return [];
  if (!recording.isWhole) return ["too much changed to say what"];
  try {
    return describeChanges([recording.view("before"), recording.view("after")], changed, names);
  } catch (error) {
    // Damage that the line did not meet must not make it fail.
    if (!(error instanceof FsError)) throw error;
    return [`cannot say what changed: ${error.message}`];
  }
}

/** As "read: superblock (1), inode table (5-6)", on as many lines as that takes. */
function listBlocks(heading: string, blocks: number[], names: BlockNames): string[] {
  const owners = [...Map.groupBy(blocks, (block) => names.kindOf(block))];
  const items = owners.slice(0, MOST_OWNERS)
    .map(([name, owned]) => `${name} (${runsText(runsOf(owned), MOST_RUNS)})`);
  const others = owners.slice(MOST_OWNERS).flatMap(([, owned]) => owned).length;
  if (others > 0) items.push(`and ${counted(others, "more block")}`);
  return wrapList(heading, items);
}

function wrapList(heading: string, [first = "nothing", ...rest]: string[]): string[] {
  const lines = [`${heading} ${first}`];
  for (const item of rest) {
    const last = `${lines.pop()},`;
    if (`  ${last} ${item},`.length <= WIDTH) lines.push(`${last} ${item}`);
    else lines.push(last, `${" ".repeat(heading.length)} ${item}`);
  }
  return lines;
}
