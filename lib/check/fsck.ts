/**
 * Checks and repairs a file system.
 *
 * The passes always repair what they find, since each relies on the ones before. A mere check runs
 * them on a copy in memory, which holds only the blocks that change, and throws that away.
 */

import { about, hasCode } from "../base/error.ts";
import { type Meter, newMeter, type Steps } from "../base/steps.ts";
import { Disk } from "../disk/disk.ts";
import { MemoryDevice } from "../disk/memory_device.ts";
import type { Readable } from "../disk/spool.ts";
import { blankStore } from "../disk/store.ts";
import { ROOT_INODE } from "../ext2/inode.ts";
import { Volume } from "../ext2/volume.ts";
import { Mount } from "../fs/mount.ts";
import type { Intent, Session } from "../fs/session.ts";
import { walkTree } from "../fs/tree.ts";
import { checkBitmaps } from "./bitmap_pass.ts";
import { claimBlocks, mendPointers } from "./block_pass.ts";
import { Check, type Finding } from "./check.ts";
import { checkDirectories } from "./directory_pass.ts";
import { findSuperblock, type Trusted } from "./find_superblock.ts";
import { checkInodes } from "./inode_pass.ts";
import { checkLayout } from "./layout_pass.ts";
import { checkTree } from "./tree_pass.ts";

/** One repair can uncover another. What is still found after this many rounds is left. */
const MOST_ROUNDS = 4;
/** The passes that count towards the meter. */
const LONG_PASSES = 5;

/** The outcome of a check. These keys are also those of `fsck --json`. */
export interface CheckReport {
  status: "clean" | "repaired" | "damaged";
  /** The first 1,000. */
  findings: Finding[];
  findingCount: number;
}

/** Checks the image, with the session's uncommitted changes if it has any. */
export function* check(
  session: Session,
  intent: Intent,
  meter: Meter = newMeter(),
): Steps<CheckReport> {
  const device = yield* session.lock(intent);
  session.writeOut();
  const source: Readable = session.mounted?.volume.disk.store ?? device;
  const scratch = new Disk(blankStore(new MemoryDevice(source)), {
    onTraffic: session.options.onTraffic,
  });
  const { mount, trusted } = open(session, scratch);
  mount.begin();
  const { findings, findingCount } = yield* runPasses(mount.volume, meter, trusted);
  return { status: findingCount > 0 ? "damaged" : "clean", findings, findingCount };
}

/** Repairs the image in one transaction. The session must have nothing mounted. */
export function* repair(
  session: Session,
  intent: Intent,
  meter: Meter = newMeter(),
): Steps<CheckReport> {
  yield* session.lock(intent);
  const { mount, trusted } = open(session, session.openDisk()), { volume } = mount;
  return yield* mount.atomicSteps(function* (): Steps<CheckReport> {
    volume.disk.distrustBitmaps();
    const { findings, findingCount } = yield* runPasses(volume, meter, trusted);
    let left = findingCount;
    for (let round = 1; left > 0 && round < MOST_ROUNDS; round++) {
      left = (yield* runPasses(volume, meter)).findingCount;
    }
    const status = findingCount === 0 ? "clean" : left === 0 ? "repaired" : "damaged";
    return { status, findings, findingCount };
  }());
}

function open(session: Session, disk: Disk): { mount: Mount; trusted: Trusted } {
  const trusted = about(session.image.label, () => findSuperblock(disk.store));
  return { mount: new Mount(new Volume(disk, trusted.geometry, session.options)), trusted };
}

function* runPasses(volume: Volume, meter: Meter, trusted?: Trusted): Steps<Check> {
  const check = new Check(volume, Object.assign(meter, { done: 0, total: LONG_PASSES }));
  try {
    volume.forget();
    checkLayout(check, trusted);
    yield* checkInodes(check);
    const claims = yield* claimBlocks(check);
    yield* checkBitmaps(check, claims);
    yield* mendPointers(check, claims);
    yield* checkTree(check, yield* checkDirectories(check));
    addPaths(check);
  } catch (error) {
    if (!hasCode(error, "EUCLEAN") && !(hasCode(error, "ENOSPC") && error.path === undefined)) {
      throw error;
    }
    check.found("file system", `the check could not go on (${error.reason})`, "none; try e2fsck");
  }
  return check;
}

/** People know files by their paths, and now that the tree is whole, it can be walked for them. */
function addPaths({ volume, findings }: Check): void {
  const paths = new Map(findings.map(({ inode }) => [inode, inode === ROOT_INODE ? "/" : ""]));
  paths.delete(undefined);
  if (paths.size === 0) return;
  for (const { inode, path } of walkTree(volume.root(), "/")) {
    if (paths.get(inode.number) === "") paths.set(inode.number, `/${path}`);
  }
  for (const finding of findings) {
    if (paths.get(finding.inode)) finding.path = paths.get(finding.inode);
  }
}
