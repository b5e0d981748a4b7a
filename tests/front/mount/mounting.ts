/** Runs a test's script so that it cannot hang, and leaves no process and no mount behind. */

import assert from "node:assert/strict";
import { mountTable } from "../../../lib/images/host/mount_table.ts";
import { condition, FUSE, ROOT, runSync, scratch, testWith } from "../../support/host.ts";

/** Only a script that hangs gets near this, even on a busy machine. */
const TIME_LIMIT_SECONDS = 300;

/** A script that needs one of these three runs in a mount namespace of its own, which ends with it. */
export const NAMESPACES = condition(
  "FUSE in user namespaces",
  "unshare -rm sh -c 'true <>/dev/fuse'",
);
export const LOOP_DEVICES = condition(
  "root, and Linux's ext4 on a loop device",
  'unshare -m true && test -w "$(losetup -f)" && grep -w ext4 /proc/filesystems',
);
export const OWN_DEVICES = condition(
  "root, and a device node of the test's own",
  "unshare -m sh -ec 'mount -t tmpfs none /mnt; mknod /mnt/fuse c 10 229; true <>/mnt/fuse'",
);

/**
 * `timeout` starts a process group, which holds all that the script starts. The output goes to a
 * file, since a process that is left behind would keep a pipe open.
 */
const SUPERVISOR = `
  mkdir -p work/m
  cd work
  timeout -s KILL ${TIME_LIMIT_SECONDS} $WRAPPER bash -euo pipefail -c "$SCRIPT" >../output 2>&1 &
  group=$!
  wait $group || echo "the script ended with status $?" >>../output
  kill -KILL -- -$group 2>/dev/null || true
  cat ../output
`;

/** Returns what the script printed, with its folder written as $PWD. */
async function runScript(script, wrapper) {
  using place = scratch();
  const SCRIPT = `source "${ROOT}tests/front/mount/mounting.sh"\n${script}`;
  try {
    const printed = await place.sh(SUPERVISOR, { env: { SCRIPT, WRAPPER: wrapper } });
    return printed.replaceAll(place.path("work"), "$PWD");
  } finally {
    const left = mountTable().filter(({ folder }) => folder.startsWith(`${place.dir}/`));
    for (const { folder } of left.reverse()) runSync("fusermount3", ["-uz", folder]);
  }
}

function wrapperFor(tools) {
  if (tools.includes(NAMESPACES)) return "unshare -rm";
  return tools.includes(LOOP_DEVICES) || tools.includes(OWN_DEVICES) ? "unshare -m" : "";
}

/** A test that a script prints these lines. It has the functions of mounting.sh, and a folder m. */
export function testMount(tools, name, script, lines = []) {
  testWith([...FUSE, "e2fsck", ...tools], name, async () => {
    const printed = await runScript(script, wrapperFor(tools));
    assert.equal(printed, lines.map((line) => `${line}\n`).join(""));
  });
}
