/** A failure's message says truly what became of the image. */

import assert from "node:assert/strict";
import { converse, onLinux, scratch, testScript } from "../../support/host.ts";

const FULL = "standard output: The host's disk is full";
const SAVED = `${FULL}; the changes made so far were saved`;

testScript(
  ["debugfs"],
  "fsck whose report cannot be printed still tells that it has repaired",
  `
    ufs mkfs
    ufs write f x
    debugfs -w -R "sif f links_count 5" disk 2>/dev/null
    exits 8 ufs fsck >/dev/full
    exits 1 ufs fsck --repair >/dev/full
    ufs fsck
  `,
  `ufs: fsck: ${FULL}\nufs: fsck: ${SAVED}\n`,
);

testScript(
  [],
  "output that fails says whether changes were saved before it",
  `
    ufs mkfs -t ext2 --size 4M
    echo "mkdir a" | exits 1 ufs shell --atomic >/dev/full
    echo "mkdir b" | exits 1 ufs shell >/dev/full
    echo ls | exits 1 ufs shell --atomic >/dev/full
    exits 1 ufs resize --dry-run 8M >/dev/full
    ufs ls
  `,
  `ufs: shell: ${SAVED}
ufs: shell: ${SAVED}
ufs: shell: ${FULL}
ufs: resize: ${FULL}
a\nb\nlost+found\n`,
);

testScript(
  [],
  "standard error is not lost with standard output",
  `
    ufs mkfs
    printf 'mkdir a\\nrmdir b\\n' | exits 1 ufs shell --atomic >/dev/full
  `,
  new RegExp(`line 2: rmdir: .*\n.*the script was undone.*\nufs: shell: ${FULL}\n$`),
);

onLinux.test("Ctrl-C at an idle prompt does not say that changes were undone", async () => {
  using place = scratch();
  const shell = converse(place, "--classic");
  await shell.ask("mkfs\nmkdir d\n", "OK\n# ");
  const { err } = await shell.stop("SIGINT");
  assert.equal(err, "ufs: shell: Interrupted\n");
});
