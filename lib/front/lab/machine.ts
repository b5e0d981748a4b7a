/** The real shell on a disk in memory. It keeps what each line did, so that time can go back. */

import { MiB } from "../../core/base/bytes.ts";
import { FsError } from "../../core/base/error.ts";
import { type Dialect, MODERN } from "../../core/course/dialect.ts";
import { plainWords } from "../../core/course/shell.ts";
import { ROOT_INODE } from "../../core/ext2/inode.ts";
import { DEFAULT_SIZE } from "../../core/ext2/plan.ts";
import { closeAll } from "../../core/fs/descriptors.ts";
import type { OpenFile } from "../../core/fs/mount.ts";
import { currentDirectory, pathOf } from "../../core/fs/path.ts";
import { type Command, type Commands, UsageError } from "../cli/command.ts";
import { COMMANDS } from "../cli/commands.ts";
import { oneShotsFor } from "../cli/in_shell.ts";
import { type LineTrace, recordLine } from "../cli/views/line_trace.ts";
import { stopListening } from "../console/interrupt.ts";
import { Output } from "../console/output.ts";
import { Runner } from "../console/runner.ts";
import { type Request, RequestLog } from "../explain/reads.ts";
import type { Descriptor } from "../explain/structure.ts";
import { complete, peek } from "../shell/completion.ts";
import { Shell } from "../shell/shell.ts";
import { NEED_A_HOST, type Printed, sessionOn, streamsInto } from "./look.ts";
import { type Change, LabFolder, PagedFile } from "./storage.ts";

/** Older snapshots are forgotten beyond either of these. */
const MOST_SNAPSHOTS = 500;
const MOST_BYTES_KEPT = 192 * MiB;

export interface Trace extends Omit<LineTrace, "names"> {
  /** What the line asked the disk for, in order, up to its first change. */
  requests: Request[];
  /** The inodes of the directories whose blocks it changed. */
  directories: number[];
}

/** The disk and the program after one line. */
export interface Snapshot {
  /** 0 for the start, which has no line. */
  number: number;
  line: string;
  printed: Printed[];
  hasFailed: boolean;
  trace?: Trace;
  before: PagedFile;
  /** What the line did to the disk and its journal, in order. */
  changes: Change[];
  disk: PagedFile;
  oldDescriptors: Descriptor[];
  descriptors: Descriptor[];
  directory: { inode: number; path: string };
}

function needsHost(name: string, operands: string[], flags: Record<string, unknown>): boolean {
  const readsInput = name === "xattr" && operands[0] === "set" && operands.length === 3;
  return NEED_A_HOST.includes(name) || flags.from !== undefined || readsInput;
}

const LAB_COMMANDS: Commands = new Map(
  [...COMMANDS].map(([name, command]): [string, Command] => [name, {
    ...command,
    isHidden: command.isHidden || NEED_A_HOST.includes(name),
    run(context, operands, flags) {
      if (!needsHost(name, operands, flags)) return command.run(context, operands, flags);
      throw new UsageError(
        "It needs the host's files or standard input, which a page does not have",
      );
    },
  }]),
);

/** A plain `mkfs` gives the course's disk, however small the lab's was. */
const DIALECT: Dialect = { ...MODERN, mkfs: { force: false, smallest: DEFAULT_SIZE } };

/** Says whether the line succeeded. */
async function execute(shell: Shell, line: string): Promise<boolean> {
  await shell.execute(line);
  // Closing the descriptors frees the orphans, and that belongs to the line's trace.
  const { mounted } = shell.runner.session;
  if (shell.hasExited && mounted?.hasOpenFiles) mounted.atomically(closeAll);
  return !shell.hasFailed;
}

async function executeTraced(shell: Shell, line: string): Promise<Trace | undefined> {
  const { listeners } = shell.runner.session;
  const log = new RequestLog();
  const recorded = await recordLine(shell.runner, plainWords(line), () => {
    listeners.push(log.hear);
    return execute(shell, line).finally(() => listeners.pop());
  });
  if (!recorded) return undefined;
  // The names of blocks are left out, since they hold on to a whole volume.
  const { names, ...trace } = recorded;
  const directories = new Set(trace.changed.flatMap((block) => names.directoryOwning(block) ?? []));
  return { ...trace, requests: log.requests, directories: [...directories] };
}

function descriptorOf({ inode, offset, canRead, canWrite }: OpenFile, fd: number): Descriptor {
  const mode = !canWrite ? "read only" : canRead ? "read and write" : "write only";
  return { fd, inode: inode.number, offset, mode };
}

export class Machine {
  readonly snapshots: Snapshot[] = [];
  readonly #folder: LabFolder;
  readonly #shell: Shell;
  readonly #printed: Printed[] = [];
  #bytesKept = 0;

  /** With an `epoch`, the same lines always give the same bytes. */
  constructor(disk?: PagedFile, epoch?: number) {
    // A page has no Ctrl-C to listen for.
    stopListening();
    this.#folder = new LabFolder(disk);
    const output = new Output(streamsInto(this.#printed));
    const session = sessionOn(this.#folder, epoch);
    session.options.warn = (text) => output.complain(text);
    const runner = new Runner(session, output, "batch");
    this.#shell = new Shell(runner, DIALECT, oneShotsFor(runner, LAB_COMMANDS));
    if (disk) this.#addSnapshot("", disk);
  }

  /** A machine whose history starts after these lines, of which the first is an mkfs. */
  static async after(lines: string[], epoch?: number): Promise<Machine> {
    const machine = new Machine(undefined, epoch);
    for (const line of lines) await machine.run(line);
    machine.#shell.lineNumber = 0;
    machine.#addSnapshot("", machine.last.disk);
    machine.snapshots.splice(0, machine.snapshots.length - 1);
    machine.#bytesKept = 0;
    return machine;
  }

  get last(): Snapshot {
    return this.snapshots.at(-1)!;
  }

  async run(line: string): Promise<Snapshot> {
    const shell = this.#shell;
    const before = this.snapshots.at(-1)?.disk ?? new PagedFile();
    shell.lineNumber++;
    shell.hasFailed = false;
    shell.hasExited = false;
    let trace: Trace | undefined;
    try {
      trace = await executeTraced(shell, line);
      shell.settle();
      // The next line starts a new shell, without the old one's descriptors.
      if (shell.hasExited) shell.runner.session.close();
    } catch (error) {
      shell.runner.session.rollback();
      shell.hasFailed = true;
      this.#printed.push({ text: `${shell.oneShots.describe(error)}\n`, isError: true });
    }
    return this.#addSnapshot(line, before, trace);
  }

  /** The line with as much added as is certain, and the choices that remain. */
  complete(line: string): { line: string; choices: string[] } {
    const [choices, typed] = complete(this.#shell, line);
    let shared = choices[0] ?? typed;
    while (!choices.every((choice) => choice.startsWith(shared))) shared = shared.slice(0, -1);
    return { line: line + shared.slice(typed.length), choices: choices.length > 1 ? choices : [] };
  }

  #addSnapshot(line: string, before: PagedFile, trace?: Trace): Snapshot {
    const shell = this.#shell;
    const openFiles = shell.runner.session.mounted?.openFiles ?? [];
    const directory = peek(shell, (mount) => {
      const inode = currentDirectory(mount);
      return { inode: inode.number, path: pathOf(inode) };
    });
    this.snapshots.push({
      number: shell.lineNumber,
      line,
      printed: this.#printed.splice(0),
      hasFailed: shell.hasFailed,
      trace,
      before,
      changes: this.#folder.changes.splice(0),
      disk: this.#folder.copyOfDisk(),
      oldDescriptors: this.snapshots.at(-1)?.descriptors ?? [],
      descriptors: openFiles.flatMap((file, fd) => file ? descriptorOf(file, fd) : []),
      directory: directory instanceof FsError ? { inode: ROOT_INODE, path: "/" } : directory,
    });
    this.#bytesKept += bytesWrittenBy(this.last);
    this.#forgetOldSnapshots();
    return this.last;
  }

  #forgetOldSnapshots(): void {
    const { snapshots } = this;
    const keepsTooMuch = () =>
      snapshots.length > MOST_SNAPSHOTS || this.#bytesKept > MOST_BYTES_KEPT;
    while (snapshots.length > 1 && keepsTooMuch()) {
      this.#bytesKept -= bytesWrittenBy(snapshots.shift()!);
    }
  }
}

function bytesWrittenBy({ changes }: Snapshot): number {
  return changes.reduce(
    (sum, change) => sum + (change.kind === "write" ? change.bytes.length : 0),
    0,
  );
}
