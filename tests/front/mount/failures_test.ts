/** What is left of a mount's work after a kill, a full image or a full host. */

import { SLOW } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";
import { NAMESPACES, testMount } from "./mounting.ts";

/** Works until the mount dies. It notes each file that it has synced, and keeps an orphan open. */
const WORKER = `
  exec 2>/dev/null 3>m/orphan
  seq 3000 >&3
  rm m/orphan
  for ((i = 1;; i++)); do
    mkdir m/d$i
    seq $i 3000 >m/d$i/new
    mv m/d$i/new m/d$i/f
    sync m/d$i/f
    echo $i >>synced
    seq 9000 >m/unsynced
  done
`;

function killAfter(milliseconds, start, check) {
  return `
    cp empty disk
    rm -f synced
    ${start}
    eventually test -s synced
    sleep ${milliseconds / 1000}
    stop_mount KILL 137
    # The worker must not go on in the folder below the mount.
    eventually test -e over
    rm over
    fusermount3 -uz m
    ufs mkdir next
    is_clean disk
    ${check}
  `;
}

const ALL_SYNCED_IS_THERE = `
  ufs cat $(sed 's,.*,d&/f,' synced) | cmp - <(xargs -I N seq N 3000 <synced)
`;

function testKills(tools, type, seed, rounds, longestWait) {
  const random = seeded(seed);
  const waits = Array.from({ length: rounds }, () => random.below(longestWait));
  const prepare = `
    mke2fs -q -t ${type} empty 64M >/dev/null
    worker='trap "touch over" EXIT; ${WORKER}'
  `;
  const serving = waits.map((wait) =>
    killAfter(wait, 'start_mount\nbash -ec "$worker" &', ALL_SYNCED_IS_THERE)
  );
  const where = `${type}, seed ${seed}`;
  testMount(tools, `a kill keeps all that was synced (${where})`, prepare + serving.join(""));
  const commanding = waits.map((wait) =>
    killAfter(wait, 'start_mount -- bash -ec "$worker"', "ufs ls | xargs")
  );
  testMount(
    tools,
    `a kill keeps nothing of a COMMAND (${where})`,
    prepare + commanding.join(""),
    waits.map(() => "lost+found next"),
  );
}

testKills([], "ext4", 1, 1, 200);
testKills([SLOW], "ext2", 2, 6, 1200);
testKills([SLOW], "ext3", 3, 6, 1200);
testKills([SLOW], "ext4", 4, 6, 1200);

testMount(
  [SLOW],
  "a kill while a COMMAND's work is being saved keeps all of it or none",
  `
    mke2fs -q -t ext4 empty 64M >/dev/null
    seq 3000000 >numbers
    for wait in 0 0.005 0.01 0.02 0.03 0.05 0.08; do
      cp empty disk
      rm -f over
      start_mount -- sh -c 'touch m/first; cp numbers m/large; touch m/last over'
      eventually test -e over
      sleep $wait
      { kill -KILL $server; wait $server; fusermount3 -uz m; } 2>/dev/null || true
      ufs mkdir next
      is_clean disk
      names=$(ufs ls | xargs)
      [ "$names" != "lost+found next" ] || continue
      test "$names" = "first large last lost+found next"
      ufs cat large | cmp - numbers
    done
  `,
);

testMount(
  [],
  "what is not synced is saved soon all the same",
  `
    ufs mkfs
    start_mount
    echo unsynced >m/f
    is_saved() {
      grep -q unsynced disk && [ "$(debugfs -R 'cat f' disk 2>/dev/null)" = unsynced ]
    }
    eventually is_saved
    stop_mount TERM 0
  `,
);

for (const make of ["ufs mkfs", "mke2fs -q -t ext4 disk 4M"]) {
  testMount(
    [],
    `a full image gives ENOSPC, and deleting frees the room at once (${make})`,
    `
      ${make} >/dev/null
      start_mount
      exits 1 cp /dev/zero m/full
      exits 1 mkdir m/d{1..20} 2>/dev/null
      size=$(stat -c %s m/full)
      sync m/full
      rm -r m/*
      head -c $size /dev/zero >m/again
      stop_mount TERM 0
      is_clean disk
      ufs cat again | cmp - <(head -c $size /dev/zero)
    `,
    ["cp: error writing 'm/full': No space left on device"],
  );
}

/** The image is sparse, on a host that has room for only a part of it. */
const SMALL_HOST = `
  mkdir host
  mount -t tmpfs -o size=4M none host
  mke2fs -q -t ext4 -O ^has_journal host/disk 64M >/dev/null
  export UFS_IMAGE=host/disk
  ufs write old $'old\\n'
  seq 2000000 >numbers
`;

testMount(
  [NAMESPACES],
  "a COMMAND that fills the host saves nothing, and ufs says why",
  `
    ${SMALL_HOST}
    exits 1 ufs mount m -- sh -c 'rm m/old; cp numbers m' 2>errors
    grep -m 1 -o "The host's disk is full" errors
    exits 1 is_mounted
    is_clean host/disk
    ufs ls
    ls host
  `,
  ["The host's disk is full", "lost+found", "old", "disk"],
);

testMount(
  [NAMESPACES],
  "a save that finds the host full fails fsync and ends the mount, at its last save",
  `
    ${SMALL_HOST}
    start_mount 2>errors
    echo synced >m/f
    sync m/f
    # Saving needs room for a journal, and there is none from now on.
    exec 3>>m/f
    sync m/f
    exits 1 cp /dev/zero host/filler 2>/dev/null
    exits 1 sh -c 'head -c 500000 numbers >&3 && sync /dev/fd/3 || exit 1' 2>/dev/null
    exits 1 wait $server
    exits 1 is_mounted
    tail -n 1 errors | sed 's/journal-[0-9a-f]*/journal/'
    rm host/filler
    ufs cat old f
    is_clean host/disk
  `,
  [
    "ufs: mount: host/disk-ufs-journal: The host's disk is full; the image is as at its last save",
    "old",
    "synced",
  ],
);
