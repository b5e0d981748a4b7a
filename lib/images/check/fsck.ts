/**
 * Checks and repairs a file system.
 *
 * The passes always repair what they find, since each relies on the ones before. A mere check runs
 * them on a copy in memory, which holds only the blocks that change, and throws that away.
 */

import { MiB } from "../../core/base/bytes.ts";
import type { Readable } from "../../core/base/device.ts";
import { hasCode, hasKind, withErrorPath } from "../../core/base/error.ts";
import { MemoryDevice } from "../../core/base/memory_device.ts";
import { type Meter, newMeter, type Steps } from "../../core/base/steps.ts";
import { Disk } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import { entriesOf, isDotName } from "../../core/ext2/directory.ts";
import { ROOT_INODE } from "../../core/ext2/inode.ts";
import { Mount } from "../../core/fs/mount.ts";
import { Ext4Volume, refuseWrongChecksum } from "../ext4/volume.ts";
import { allocateUsedBlocks } from "../session/allocation.ts";
import { HostView } from "../session/blank.ts";
import type { Intent } from "../session/lock.ts";
import type { Session } from "../session/session.ts";
import { checkBitmaps } from "./bitmap_pass.ts";
import { claimBlocks, repairMaps } from "./block_pass.ts";
import { BeyondRepair, Check, type CheckRules } from "./check.ts";
import { Claims } from "./claims.ts";
import { checkDirectories } from "./directory_pass.ts";
import { findSuperblock, type Trusted } from "./find_superblock.ts";
import type { CheckReport } from "./finding.ts";
import { type HiddenInodes, untilNoneHidden } from "./hidden_inodes.ts";
import { checkInodes } from "./inode_pass.ts";
import { renewJournal } from "./journal_pass.ts";
import { checkLayout } from "./layout_pass.ts";
import { isEncrypted } from "./maps.ts";
import { checkOrphanFile } from "./orphan_file_pass.ts";
import { findReplay, type Recovery, reportReplay } from "./replay_pass.ts";
import { checkReservedInodes } from "./reserved_pass.ts";
import { rebuildResizeInode } from "./resize_pass.ts";
import { checkTree } from "./tree_pass.ts";

/** One repair can uncover another. What is still found after this many rounds is left. */
const MOST_ROUNDS = 4;
/** The passes that count towards the meter. */
const LONG_PASSES = 5;
/** Several passes come back to the directories' inodes. A cache for all else would only cost. */
const CHECK_CACHE_SIZE = 16 * MiB;

/** Checks the image, with the session's uncommitted changes if it has any. */
export function check(
  session: Session,
  intent: Intent,
  meter: Meter = newMeter(),
  rules?: CheckRules,
): Steps<CheckReport> {
  return untilNoneHidden((hidden) => checkOnce(session, intent, { meter, hidden, rules }));
}

/** For work on a whole image that is not mounted. It does not read the tables that are holes. */
export function* checkBeforeWork(
  session: Session,
  intent: Intent,
  rules?: CheckRules,
): Steps<CheckReport> {
  using host = new HostView(session.image.hostPath(), "openFile");
  const isHole = (position: number, length: number) =>
    host.isHole(session.location!.offset + position, length);
  return yield* check(session, intent, newMeter(), { ...rules, isHole });
}

/** Repairs the image in one transaction. The session must have nothing mounted. */
export function repair(
  session: Session,
  intent: Intent,
  meter: Meter = newMeter(),
): Steps<CheckReport> {
  return untilNoneHidden((hidden) => repairOnce(session, intent, { meter, hidden }));
}

/** What outlasts a round of the passes. */
interface Progress {
  meter: Meter;
  hidden: HiddenInodes;
  rules?: CheckRules;
  /** The round that is under way, which is told of wrong checksums. */
  round?: Check;
}

function* checkOnce(session: Session, intent: Intent, progress: Progress): Steps<CheckReport> {
  const device = yield* session.lock(intent);
  session.writeOut();
  const { failure, ...recovery } = findReplay(session.image.label, device);
  if (failure) return failure;
  const source: Readable = recovery.replay ?? session.mounted?.volume.disk.store ?? device;
  const scratch = new Disk(blankStore(new MemoryDevice(source)), {
    listeners: session.listeners,
    cacheSize: CHECK_CACHE_SIZE,
  });
  const { mount, volume, trusted } = open(session, scratch, recovery, progress);
  mount.begin();
  const round = yield* runRound(volume, progress, trusted);
  return reportOf({ first: round, last: round });
}

function* repairOnce(session: Session, intent: Intent, progress: Progress): Steps<CheckReport> {
  const { failure, ...recovery } = findReplay(session.image.label, yield* session.lock(intent));
  if (failure) return failure;
  const { mount, volume, trusted } = open(session, session.openDisk(), recovery, progress);
  mount.begin();
  let outcome: Outcome;
  try {
    if (recovery.replay) yield* recovery.replay.playInto(volume.disk);
    outcome = yield* repairInRounds(volume, progress, trusted);
  } catch (error) {
    mount.rollback();
    throw error;
  }
  const { first, last } = outcome;
  // Repairs that were made before the passes gave up may rest on the damage that stopped them.
  if (last.gaveUp) mount.rollback();
  else mount.commit();
  // A repair may take blocks that are still holes in the host's file, as a new journal's are.
  const hasRepaired = !last.gaveUp && first.findingCount > 0;
  if (hasRepaired) allocateUsedBlocks(session.image, session.location!.offset, volume);
  if (last.gaveUp && last !== first) first.giveUp(last.findings.at(-1)!);
  return reportOf(outcome);
}

/** The first round says what was wrong, and the last what is left. */
interface Outcome {
  first: Check;
  last: Check;
}

function reportOf({ first: { findings, findingCount }, last }: Outcome): CheckReport {
  if (findingCount === 0) return { status: "clean", findings, findingCount };
  return { status: last.findingCount === 0 ? "repaired" : "damaged", findings, findingCount };
}

function* repairInRounds(volume: Ext4Volume, progress: Progress, trusted: Trusted): Steps<Outcome> {
  volume.disk.transaction.distrustBitmaps();
  const first = yield* runRound(volume, progress, trusted);
  let last = first;
  let isDone = first.findingCount === 0 && !volume.disk.transaction.hasChanged;
  for (let round = 1; !isDone && !last.gaveUp && round < MOST_ROUNDS; round++) {
    // The commit will set this time, and it decides which times of deletion are possible.
    volume.superblock.writeTime = volume.now();
    last = yield* runRound(volume, progress);
    isDone = last.findingCount === 0;
  }
  return { first, last };
}

function open(
  session: Session,
  disk: Disk,
  { replay, journalDamage }: Recovery,
  progress: Progress,
): { mount: Mount; volume: Ext4Volume; trusted: Trusted } {
  const found = withErrorPath(
    session.image.label,
    () => findSuperblock(replay ?? disk.store, journalDamage !== undefined),
  );
  const volume = new Ext4Volume(disk, found.geometry, session.options, {
    onWrongChecksum: (wrong) =>
      progress.round ? progress.round.onWrongChecksum(wrong) : refuseWrongChecksum(wrong),
  });
  session.options.onVolume?.(volume);
  return { mount: new Mount(volume), volume, trusted: { ...found, replay, journalDamage } };
}

function* runRound(volume: Ext4Volume, progress: Progress, trusted?: Trusted): Steps<Check> {
  Object.assign(progress.meter, { done: 0, total: LONG_PASSES });
  const check = new Check(volume, progress.meter, progress.hidden, progress.rules);
  progress.round = check;
  try {
    yield* runPasses(check, trusted);
  } catch (error) {
    check.giveUp(asBeyondRepair(error));
  }
  return check;
}

function* runPasses(check: Check, trusted?: Trusted): Steps {
  check.volume.forget();
  if (trusted?.replay) reportReplay(check, trusted.replay);
  check.journalDamage = trusted?.journalDamage;
  checkLayout(check, trusted);
  yield* checkInodes(check);
  const claims = new Claims(check.volume);
  checkReservedInodes(check, claims);
  const damagedTrees = yield* claimBlocks(check, claims);
  yield* checkBitmaps(check, claims);
  rebuildResizeInode(check);
  yield* repairMaps(check, claims, damagedTrees);
  const names = yield* checkDirectories(check);
  checkOrphanFile(check, names);
  yield* checkTree(check, names);
  yield* renewJournal(check);
  addPaths(check);
}

/** An error that the image caused becomes the last finding. Any other is thrown again. */
function asBeyondRepair(error: unknown): BeyondRepair {
  if (error instanceof BeyondRepair) return error;
  if (!hasCode(error, "EUCLEAN", "ENOTSUP", "ENOSPC") || hasKind(error, "host is full")) {
    throw error;
  }
  return new BeyondRepair("file system", `the check could not go on (${error.reason})`);
}

/** People know files by their paths, and now that the tree is whole, it can be walked for them. */
function addPaths(check: Check): void {
  const { volume, findings } = check;
  const paths = new Map(findings.map(({ inode }) => [inode, inode === ROOT_INODE ? "/" : ""]));
  paths.delete(undefined);
  if (paths.size === 0) return;
  const waiting = [{ directory: volume.inode(ROOT_INODE), path: "" }];
  const seen = new Set([ROOT_INODE]);
  while (waiting.length > 0) {
    const next = waiting.pop()!;
    if (isEncrypted(next.directory)) continue;
    for (const { name, inode } of entriesOf(next.directory)) {
      if (isDotName(name) || seen.has(inode)) continue;
      const path = `${next.path}/${name}`;
      if (paths.get(inode) === "") paths.set(inode, path);
      if (!volume.inode(inode).isDirectory) continue;
      seen.add(inode);
      waiting.push({ directory: volume.inode(inode), path });
    }
  }
  for (const finding of findings) {
    if (paths.get(finding.inode)) finding.path = paths.get(finding.inode);
  }
}
