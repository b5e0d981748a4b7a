/** Spoils images that other tools made, reserved inodes included. e2fsck judges what fsck says. */

import assert from "node:assert/strict";
import { FsError } from "../../lib/core/base/error.ts";
import { check, repair } from "../../lib/images/check/fsck.ts";
import { blockOf, debugfs, debugfsWrite, e2fsck, mke2fs } from "../support/e2fs.ts";
import { assertSameBytes, canUse, runSync, scratch } from "../support/host.ts";
import { seeded } from "../support/random.ts";
import { assertSameBothWays, fsck } from "../support/sample.ts";

const LABELLED = ["a", "large"];

const byMke2fs = (size, flags) => (image, tree) => {
  mke2fs(image, size, "-d", tree, "-N", "64", ...flags.split(" "));
  const names = ["user.a", "security.selinux", `trusted.${"long".repeat(30)}`];
  debugfsWrite(
    image,
    ...LABELLED.flatMap((file) => names.map((name) => `ea_set ${file} ${name} value`)),
  );
};

const MAKERS = [
  byMke2fs("600K", "-t ext2 -b 1024 -g 256 -E resize=20000"),
  byMke2fs("3M", "-t ext3 -b 1024 -g 1024 -E resize=50000"),
  byMke2fs("1M", "-t ext2 -b 4096 -I 128"),
  byMke2fs("5M", "-t ext3 -b 2048"),
  byMke2fs("9M", "-t ext3 -b 4096"),
  (image, tree) => runSync("genext2fs", ["-f", "-b", "400", "-N", "64", "-d", tree, image]),
];

export const canFuzzForeign = () => ["mke2fs", "genext2fs", "debugfs", "e2fsck"].every(canUse);

function makeTree(tree) {
  Deno.mkdirSync(`${tree}/a/b`, { recursive: true });
  Deno.writeTextFileSync(`${tree}/a/small`, "small");
  Deno.writeFileSync(`${tree}/large`, seeded(1).bytes(60_000));
  Deno.linkSync(`${tree}/a/small`, `${tree}/second`);
  runSync("ln", ["-s", "a/small", `${tree}/short`]);
  runSync("ln", ["-s", "x".repeat(100), `${tree}/long`]);
  runSync("mkfifo", [`${tree}/fifo`]);
}

/** The stretches worth spoiling, each as a position and a length. */
function structuresOf(image) {
  const stats = debugfs(image, "stats").out;
  const number = (pattern) => Number(pattern.exec(stats)?.[1]);
  const blockSize = number(/Block size:\s+(\d+)/);
  const inodeSize = number(/Inode size:\s+(\d+)/) || 128;
  const inBlock = (block, length) => [block * blockSize, length];
  const inode = (n) => {
    const [, block, offset] = /block (\d+), offset (\w+)/.exec(debugfs(image, `imap <${n}>`).out);
    return [block * blockSize + Number(offset), Math.min(inodeSize, 160)];
  };
  const pointerBlocks = ["<7>", "<8>", "large"].flatMap((file) =>
    [...debugfs(image, `stat ${file}`).out.matchAll(/IND\):(\d+)/g)].slice(0, 2)
  );
  const firstBlocks = ["/", "a", "<8>"].map((file) => blockOf(image, file)).filter(Boolean);
  const attributes = LABELLED.flatMap((file) => {
    const [, number, block] = /Inode: (\d+)[^]*File ACL: (\d+)/.exec(
      debugfs(image, `stat ${file}`).out,
    );
    const inInode = inodeSize > 128 ? [[inode(number)[0] + 160, inodeSize - 160]] : [];
    return block === "0" ? [] : [inBlock(block, 96), ...inInode];
  });
  return [
    ...attributes,
    [1024, 128],
    [1024, 256],
    [1024, 1024],
    inBlock(blockSize === 1024 ? 2 : 1, 64),
    ...[/block bitmap at (\d+)/, /inode bitmap at (\d+)/].map((at) => inBlock(number(at), 64)),
    ...[1, 1, 7, 7, 8, 8, ...Array.from({ length: 17 }, (_, i) => i + 2)].map(inode),
    ...pointerBlocks.map(([, block]) => inBlock(block, 32)),
    ...firstBlocks.map((block) => inBlock(block, 80)),
  ];
}

const samples = [];

function sample(index) {
  if (samples[index]) return samples[index];
  using place = scratch();
  makeTree(place.path("tree"));
  MAKERS[index](place.disk, place.path("tree"));
  assert.deepEqual(fsck(place.disk, check).findings, []);
  samples[index] = { bytes: Deno.readFileSync(place.disk), spots: structuresOf(place.disk) };
  return samples[index];
}

function assertAccepted(image, word) {
  const { code, report } = e2fsck(image);
  assert.equal(code, 0, `fsck says ${word}, but e2fsck says:\n${report}`);
}

/** `mutate` gives a spoiled copy of some bytes. */
export function foreignImage(seed, mutate) {
  const random = seeded(seed);
  const { bytes, spots } = sample(seed % MAKERS.length);
  const mutant = mutate(random, bytes, () => {
    const [position, length] = random.pick(spots);
    return position + random.below(length);
  });
  judgeFsck(mutant);
}

/** e2fsck must agree with "clean" and "repaired", and an fsck that gives up must change nothing. */
export function judgeFsck(mutant) {
  using place = scratch();
  Deno.writeFileSync(place.disk, mutant);
  assertSameBothWays(place.disk);
  let checked;
  try {
    checked = fsck(place.disk, check);
  } catch (error) {
    if (error instanceof FsError) return;
    throw error;
  }
  // Opening an image frees its orphans, so the repair may start from other bytes than the mutant's.
  const before = Deno.readFileSync(place.disk);
  // If some are left, e2fsck cannot judge them: it frees orphans only when it may write.
  const hasOrphans = before.subarray(1024 + 0xe8, 1024 + 0xec).some(Boolean);
  if (checked.status === "clean" && !hasOrphans) return assertAccepted(place.disk, "clean");
  const { status, findings } = fsck(place.disk, repair);
  if (status !== "damaged") return assertAccepted(place.disk, status);
  if (findings.at(-1).repair.startsWith("none")) {
    assertSameBytes(Deno.readFileSync(place.disk), before, "fsck gave up, but changed the image");
  }
}
