/** Mutates ext3's and ext4's journal. It is refused, or leaves a disk that needs no recovery. */

import assert from "node:assert/strict";
import { readBytes } from "../../lib/core/base/device.ts";
import { hasCode } from "../../lib/core/base/error.ts";
import { MemoryDevice } from "../../lib/core/base/memory_device.ts";
import { finish } from "../../lib/core/base/steps.ts";
import { Disk } from "../../lib/core/disk/disk.ts";
import { blankStore } from "../../lib/core/disk/store.ts";
import { ALL_FORMATS } from "../../lib/images/session/formats.ts";
import { replayOf } from "../../lib/images/session/open.ts";
import { assertSameBytes, canUse, scratch } from "../support/host.ts";
import { BLOCK, JOURNAL_KINDS, Journaled } from "../support/journals.ts";
import { seeded } from "../support/random.ts";

const KINDS = ["ext3", "ext3 with checksums v1", "64-bit tags", "checksums v3 and 64-bit tags"];
let disks;

/** Each disk, with the blocks of its journal that are parsed. */
function makeDisks() {
  using place = scratch();
  return KINDS.map((kind) => {
    const image = new Journaled(place.disk, JOURNAL_KINDS[kind]);
    const device = new MemoryDevice();
    image.write([0, 1, 2], "a");
    image.logRequests("mkdir d");
    image.revoke([1]);
    device.write(0, Deno.readFileSync(place.disk));
    const parsed = [4, 1, 2, 5].flatMap((type) => image.indexesOf(type));
    return { device, blocks: parsed.map((index) => image.journal[index]) };
  });
}

export function ext4Journal(seed) {
  if (!canUse("debugfs")) return;
  const random = seeded(seed);
  disks ??= makeDisks();
  const { device: base, blocks } = random.pick(disks);
  const device = new MemoryDevice(base);
  for (let left = 1 + random.below(3); left > 0; left--) {
    const value = random.pick([0, 1, 2, 5, 8, 0xff, random.below(256)]);
    device.write(random.pick(blocks) * BLOCK + random.below(0x58), Uint8Array.of(value));
  }
  let replay;
  try {
    replay = replayOf(device, ALL_FORMATS);
  } catch (error) {
    if (hasCode(error, "EUCLEAN", "ENOTSUP")) return;
    throw error;
  }
  const played = new MemoryDevice(device);
  const disk = new Disk(blankStore(played));
  disk.transaction.begin();
  finish(replay.playInto(disk));
  disk.transaction.commit();
  assert.equal(played.size(), base.size());
  assert.equal(replayOf(played, ALL_FORMATS), undefined);
  assertSameBytes(readBytes(played, 0, 256 * BLOCK), readBytes(replay, 0, 256 * BLOCK));
}
