/** An ext4 image with a deep extent tree, unwritten extents, hash indexes and attributes. */

import assert from "node:assert/strict";
import { debugfsWrite, e2fsck } from "../../support/e2fs.ts";
import { makeExt4 } from "../../support/ext4.ts";
import { seeded } from "../../support/random.ts";

export const nameOf = (i) => `many/${i}`.padEnd(80, "n");

/** Only e2fsprogs writes it. */
export function makeExt4Sample(image, flags, mebibytes = 8) {
  makeExt4(image, flags, mebibytes);
  const data = `${image}.data`;
  const small = `${image}.small`;
  const hasExtents = !flags.includes("^extent");
  Deno.writeFileSync(data, seeded(1).bytes(120_000));
  Deno.writeTextFileSync(small, "small");
  debugfsWrite(
    image,
    ...["a", "a/b", "a/b/c", "many"].map((path) => `mkdir ${path}`),
    `write ${data} sparse`,
    `write ${small} other`,
    `write ${data} a/b/large`,
    ...Array.from({ length: 12 }, (_, i) => `punch sparse ${2 * i + 1} ${2 * i + 1}`),
    ...hasExtents ? ["fallocate other 4 9"] : [],
    "symlink short other",
    `symlink long ${"x".repeat(100)}`,
    "mknod fifo p",
    `ea_set a user.long ${"v".repeat(300)}`,
    "ea_set other user.a value",
    ...Array.from({ length: 60 }, (_, i) => `write ${i % 8 ? "/dev/null" : small} ${nameOf(i)}`),
  );
  assert.ok(e2fsck(image, "-fyD").code <= 1);
}
