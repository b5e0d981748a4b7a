/** fsck on ext4. e2fsprogs makes the images, plants the damage and judges the repairs. */

import assert from "node:assert/strict";
import { check, repair } from "../../lib/check/fsck.ts";
import { EXT4_KINDS } from "../support/ext4.ts";
import { assertSameBytes, scratch, testWith } from "../support/host.ts";
import { fsck } from "../support/sample.ts";
import { makeExt4Sample } from "./ext4_sample.ts";

const TOOLS = ["mke2fs", "debugfs", "e2fsck"];

for (const [kind, flags] of Object.entries(EXT4_KINDS)) {
  testWith(TOOLS, `ext4 with ${kind} is clean, and a repair changes no byte`, () => {
    using place = scratch();
    makeExt4Sample(place.disk, flags, 16);
    const before = Deno.readFileSync(place.disk);
    for (const work of [check, repair]) assert.deepEqual(fsck(place.disk, work).findings, []);
    assertSameBytes(Deno.readFileSync(place.disk), before);
  });
}
