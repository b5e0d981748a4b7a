/** `ufs mount`, as whole jobs: from mounting until the image is saved. */

import { limitsHeading, runOnce, versus, versusHeading } from "./measure.ts";
import { makeFiles, makeLargeFile, manyMembers, saveArchive } from "./workloads.ts";

const RUNS = 5;
const TREE = { count: 10_000, folders: 200, least: 1024, most: 11 * 1024 };

/** Runs a command on fuse2fs's mount. Unmounting returns before fuse2fs has saved, so it waits. */
const WITH_FUSE2FS = `
  set -e
  fuse2fs -f -o fakeroot img m &
  until mountpoint -q m; do
    kill -0 $!
    sleep 0.002
  done
  "$@"
  fusermount3 -u m
  wait
`;

function versusFuse2fs(place, work, goal, image, command) {
  const before = `cp --sparse=always ${image} img`;
  versus(place, work, goal, [
    { before, run: `ufs mount m -- ${command}` },
    { name: "fuse2fs", before, run: `sh fuse2fs.sh ${command}` },
  ], RUNS);
}

export async function mount(place) {
  makeFiles(place.path("tree"), TREE);
  makeLargeFile(place.path("large"), 300);
  Deno.writeTextFileSync(place.path("fuse2fs.sh"), WITH_FUSE2FS);
  await place.sh(`
    mkdir m
    tar -C tree -cf tree.tar .
    mke2fs -q -t ext4 -b 4096 empty 1G
    mke2fs -q -t ext4 -b 4096 -d tree full 1G
  `);
  versusHeading();
  const unpack = "tar -C m -xf tree.tar";
  versusFuse2fs(place, "`mount`: tar unpacks 10,000 small files", "0.7", "empty", unpack);
  // tar reads nothing if it writes to /dev/null.
  versusFuse2fs(place, "tar reads them back", "0.8", "full", "sh -c 'tar -C m -c . | wc -c'");
  versusFuse2fs(place, "cp copies in 300 MiB", "1.0", "empty", "cp large/large m");
}

export function mountLimits(place) {
  const empty = `
    rm -f img
    ufs mkfs --type ext4 --size 5G --inodes 250000
  `;
  Deno.mkdirSync(place.path("m"));
  limitsHeading();
  for (const count of [20_000, 200_000]) {
    saveArchive(place, manyMembers(count, false, 200));
    const work = `\`mount\`: tar unpacks ${count.toLocaleString("en")} files`;
    runOnce(place, work, "256 MiB", "ufs mount m -- tar -C m -xf many.tar", empty);
  }
  makeLargeFile(place.path("large"), 4096);
  runOnce(place, "cp copies in 4 GiB", "256 MiB", "ufs mount m -- cp large/large m", empty);
}
