/** Reading ahead gives the same bytes with fewer calls to the host. */

import assert from "node:assert/strict";
import { readBytes } from "../../../lib/core/base/device.ts";
import { MemoryDevice } from "../../../lib/core/base/memory_device.ts";
import { readingAhead } from "../../../lib/images/session/read_ahead.ts";
import { assertSameBytes } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

const SIZE = 2 ** 21;

function countedDevice() {
  const plain = new MemoryDevice();
  const counted = new MemoryDevice(plain);
  const calls = { reads: 0 };
  plain.write(0, seeded(1).bytes(SIZE));
  counted.read = (position, into) => {
    calls.reads++;
    return plain.read(position, into);
  };
  return { plain, ahead: readingAhead(counted), calls };
}

Deno.test("reading ahead gives the device's own bytes, in any order and past its end", () => {
  const { plain, ahead } = countedDevice();
  const random = seeded(2);
  const cursors = [0, 0, 0, 0, 0, 0];
  for (let i = 0; i < 3000; i++) {
    const n = random.below(cursors.length);
    const length = random.pick([0, 1, 1024, 4096, 70_000]);
    const near = Math.max(0, cursors[n] + random.pick([0, 0, 0, -5000, 5000, 20_000]));
    const position = random.below(20) === 0 ? random.below(SIZE + 9000) : near % (SIZE + 9000);
    assertSameBytes(readBytes(ahead, position, length), readBytes(plain, position, length));
    cursors[n] = position + length;
  }
});

Deno.test("three runs of reads by turns cost a few host calls each", () => {
  const { ahead, calls } = countedDevice();
  for (let at = 0; at < 2 ** 18; at += 1024) {
    for (const start of [0, 2 ** 19, 2 ** 20]) readBytes(ahead, start + at, 1024);
  }
  assert.equal(calls.reads, 3 * 3);
});
