/** What `ufs mount` refuses, and what it does with a damaged image. */

import { assertFailure, ROOT, run, scratch } from "../../support/host.ts";
import { NAMESPACES, testMount } from "./mounting.ts";

Deno.test("on another system, mount says that it needs Linux", async () => {
  using place = scratch();
  await place.ufs(["mkfs"]);
  const deno = ["run", "--quiet", "--allow-all", "--config", `${ROOT}deno.json`];
  if (Deno.build.os === "linux") deno.push("--preload", `${ROOT}tests/support/like_windows.ts`);
  const words = [...deno, `${ROOT}main.ts`, "mount", "m"];
  const result = await run(Deno.execPath(), words, { cwd: place.dir });
  assertFailure(result, /mount: It needs Linux; `put` and `get` copy files/);
});

/** The script must leave the image as it was, and no journal or mount. */
function testRefusal(needs, name, script, lines) {
  const checked = `
    ufs mkfs
    cp disk before
    ${script}
    cmp disk before
    exits 1 is_mounted
    echo disk*
  `;
  testMount(needs, name, checked, [...lines, "disk"]);
}

testRefusal(
  [],
  "a DIR that is missing, is no folder, or holds what ufs needs is refused",
  `
    exits 1 ufs mount missing -- touch ran
    exits 1 ufs mount before -- touch ran
    exits 1 ufs mount . -- touch ran
    ln -s .. m/up
    exits 1 ufs -i m/up/disk mount m -- touch ran
    TMPDIR=$PWD/m exits 1 ufs mount m -- touch ran
    test ! -e ran
  `,
  [
    "ufs: mount: missing: No such file or directory; `mkdir missing` makes it",
    "ufs: mount: before: Not a directory",
    "ufs: mount: .: It holds the image; mount it elsewhere",
    "ufs: mount: m: It holds the image; mount it elsewhere",
    "ufs: mount: m: It holds the folder for temporary files; mount it elsewhere",
  ],
);

testRefusal(
  [],
  "a DIR that holds the image is refused when a symlink names the image",
  `
    cp disk m/inner
    ln -s m/inner link
    exits 1 ufs -i link mount m -- touch m/f
    cmp m/inner before
  `,
  ["ufs: mount: m: It holds the image; mount it elsewhere"],
);

testRefusal(
  [],
  "a DIR that is mounted already is refused",
  `
    ufs -i other mkfs
    ufs -i other mount m -- bash -c 'exits 1 ufs mount m -- true'
  `,
  ["ufs: mount: m: Something is mounted there already"],
);

testRefusal(
  [],
  "a COMMAND that is missing or cannot be run is named",
  `
    exits 1 ufs mount m -- nonesuch
    exits 1 ufs mount m -- m/nonesuch
    exits 1 ufs mount m -- ./before
    exits 1 ufs mount m -- ./m
  `,
  [
    "ufs: mount: nonesuch: Command not found",
    "ufs: mount: m/nonesuch: Command not found",
    "ufs: mount: ./before: It is not an executable file",
    "ufs: mount: ./m: It is not an executable file",
  ],
);

testRefusal(
  [],
  "a missing fusermount3 is named, with its package",
  `
    mkdir bin
    ln -s "$(command -v ufs)" "$(command -v readlink)" "$(command -v find)" "$DENO" bin
    PATH=$PWD/bin exits 1 ufs mount m -- true
  `,
  [
    "ufs: mount: The program fusermount3 is missing; on Debian and Ubuntu it is in the package fuse3",
  ],
);

testRefusal(
  [NAMESPACES],
  "a missing /dev/fuse is named",
  `
    mkdir dev
    touch dev/null dev/urandom
    mount --bind /dev/null dev/null
    mount --bind /dev/urandom dev/urandom
    mount --rbind dev /dev
    exits 1 ufs mount m -- true
  `,
  [
    "ufs: mount: This system has no /dev/fuse; " +
    "root can run `modprobe fuse`, and a container needs `--device /dev/fuse`",
  ],
);

testRefusal(
  [],
  "a dead mount point gets the command that clears it",
  `
    start_mount
    # The kernel now remembers the root's status, and would give it without ufs.
    stat m >/dev/null
    stop_mount KILL 137
    exits 1 ufs mount m/ -- true 2>message
    cat message
    eval "$(cut -d '\`' -f 2 message)"
    ufs mount m -- true
  `,
  ["ufs: mount: m/: It is a dead mount point, whose program was killed; `fusermount3 -uz m` clears it"],
);

testRefusal(
  [],
  "an owner whom the image does not know is refused",
  "exits 1 ufs mount m --owner nobody:0 -- true",
  ["ufs: mount: No user 'nobody' in the image's /etc/passwd"],
);

testRefusal(
  ["setpriv"],
  "a read-only file is refused, naming the flag that mounts it",
  `
    chmod 444 disk
    # Root may write any file, unless it gives up that power.
    user=()
    [ "$(id -u)" != 0 ] || user=(setpriv --bounding-set=-dac_override)
    exits 1 "\${user[@]}" ufs mount m -- true
    "\${user[@]}" ufs mount m --read-only -- ls -a m
  `,
  ["ufs: mount: disk: Permission denied; --read-only mounts it for reading", ".", ".."],
);

testMount(
  [],
  "a feature that ufs only reads is refused, naming the flag that mounts it",
  `
    mkdir tree
    echo text >tree/f
    mke2fs -q -t ext4 -O bigalloc -d tree disk 16M >/dev/null 2>&1
    cp disk before
    exits 1 ufs mount m -- true 2>&1 | grep -o 'cannot write: .* for reading'
    ufs mount m --read-only -- cat m/f
    cmp disk before
  `,
  ["cannot write: bigalloc; --read-only mounts it for reading", "text"],
);

const BAD_POINTER =
  "Damaged image: inode 12 points at block 999999, which no file can own; run `ufs fsck`";

testMount(
  [],
  "damage in one file is that call's error, with its cause, and the mount goes on",
  `
    ufs mkfs
    ufs write bad text
    ufs write good $'good\\n'
    debugfs -w -R 'set_inode_field bad block[0] 999999' disk 2>/dev/null
    in_mount 2>errors <<<'
      exits 1 cat m/bad
      exits 1 cat m/bad
      exits 1 truncate -s 0 m/bad
      ls m
      cp m/good m/copy
    '
    cat errors
    ufs cat copy
  `,
  [
    "bad",
    "good",
    `ufs: mount: read (inode 12) at 0: ${BAD_POINTER}`,
    "cat: m/bad: Structure needs cleaning",
    `ufs: mount: read (inode 12) at 0: ${BAD_POINTER}`,
    "cat: m/bad: Structure needs cleaning",
    `ufs: mount: setattr (inode 12) size 0: ${BAD_POINTER}`,
    "truncate: failed to truncate 'm/bad' at 0 bytes: Structure needs cleaning",
    "good",
  ],
);

testMount(
  [],
  "a damaged inode fails alone, and its directory can still be listed",
  `
    mke2fs -q -t ext4 disk 8M >/dev/null
    ufs write bad text
    ufs write good text
    debugfs -w -R 'clri bad' disk 2>/dev/null
    in_mount 2>errors <<<'
      echo m/*
      exits 1 stat m/bad
      stat -c %s m/good
    '
    grep ^ufs errors
  `,
  [
    "m/bad m/good m/lost+found",
    "4",
    "ufs: mount: lookup (inode 2) bad: Damaged image: inode 12 has a name, but is not a file; run `ufs fsck`",
  ],
);
