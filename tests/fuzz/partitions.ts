/** Mutates partition tables. Whatever is then accepted lies in the file and overlaps nothing. */

import assert from "node:assert/strict";
import { setU32 } from "../../lib/core/base/bytes.ts";
import { crc32 } from "../../lib/core/base/checksum.ts";
import { readBytes } from "../../lib/core/base/device.ts";
import { FsError } from "../../lib/core/base/error.ts";
import { MemoryDevice } from "../../lib/core/base/memory_device.ts";
import { tableIn } from "../../lib/images/partitions/contents.ts";
import { MiB, partitioned, TABLES } from "../support/disks.ts";
import { canUse, scratch } from "../support/host.ts";
import { seeded } from "../support/random.ts";

let disks;

/** Each disk, with the places of its table's bytes that are not zero. */
function makeDisks() {
  using place = scratch();
  return Object.values(TABLES).map((script) => {
    partitioned(place.disk, script);
    const bytes = Deno.readFileSync(place.disk);
    const device = new MemoryDevice();
    const places = [];
    device.write(0, bytes);
    for (let at = 0; at < bytes.length; at++) if (bytes[at] !== 0) places.push(at - at % 2);
    return { device, places };
  });
}

/** So that mutations get past the GPT's checksums. */
function resum(device) {
  const header = readBytes(device, 512, 92);
  setU32(header, 88, crc32(readBytes(device, 1024, 128 * 128)));
  setU32(header, 16, 0);
  setU32(header, 16, crc32(header));
  device.write(512, header);
}

export function partitionTable(seed) {
  if (!canUse("sfdisk")) return;
  const random = seeded(seed);
  disks ??= makeDisks();
  const { device: base, places } = random.pick(disks);
  const device = new MemoryDevice(base);
  for (let left = 1 + random.below(3); left > 0; left--) {
    const value = random.pick([0, 1, 5, 0xee, 0xff, random.below(256)]);
    device.write(random.pick(places) + random.below(4), Uint8Array.of(value));
  }
  if (random.below(2) === 0) resum(device);
  if (random.below(20) === 0) device.resize(random.below(8 * MiB));
  const table = tableIn(device);
  if (!table || table instanceof FsError) return;
  let end = 512;
  const slices = table.slices.filter(({ isContainer }) => !isContainer);
  for (const { offset, size } of slices.sort((a, b) => a.offset - b.offset)) {
    assert.ok(offset >= end && size > 0 && end <= device.size());
    end = offset + size;
  }
}
