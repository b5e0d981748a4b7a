/** `ufs mount` as a command: its two forms, its flags, and how it ends. */

import { testMount } from "./mounting.ts";

testMount(
  [],
  "a COMMAND that succeeds is saved, and has ufs's folder, streams and words",
  `
    ufs mkfs
    echo typed | ufs mount m -- sh -c 'cat >m/f; pwd; echo "$@" >&2' sh --trace 'a  b' -i
    exits 1 is_mounted
    ufs cat f
    ls
    is_clean disk
  `,
  ["$PWD", "--trace a  b -i", "typed", "disk", "m"],
);

testMount(
  [],
  "COMMAND has the caller's variables, whatever the launcher calls its own",
  `
    ufs mkfs
    names="root self source target deno bundle helper stamp tuning permissions processor"
    for name in $names; do
      export "$name=mine"
    done
    ufs mount m -- printenv $names | uniq
  `,
  ["mine"],
);

testMount(
  [],
  "ufs's folder may have a name that is not UTF-8",
  `
    ufs mkfs
    mkdir $'caf\\xe9'
    cd $'caf\\xe9'
    echo here >f
    ufs -i ../disk mount ../m -- cp f ../m
    ufs -i ../disk cat f
  `,
  ["here"],
);

testMount(
  [],
  "a COMMAND that fails gives its status, and nothing is saved, synced or not",
  `
    ufs mkfs
    cp disk before
    exits 7 ufs mount m -- sh -c 'echo x >m/f; sync m/f m; sleep 1.2; exit 7'
    exits 137 ufs mount m -- sh -c 'echo x >m/f; kill -KILL $$'
    exits 1 is_mounted
    cmp disk before
    ls
  `,
  ["before", "disk", "m"],
);

testMount(
  [],
  "without a COMMAND, each signal that asks it to end saves and unmounts",
  `
    ufs mkfs
    for signal in INT TERM HUP; do
      start_mount
      # A file that is open does not hold it up.
      exec 3>m/$signal
      echo $signal >&3
      stop_mount $signal 0
      exec 3>&-
      exits 1 is_mounted
      is_clean disk
      ufs cat $signal
    done
  `,
  ["INT", "TERM", "HUP"],
);

testMount(
  [],
  "fusermount3 -u ends it, and all is saved",
  `
    ufs mkfs
    start_mount
    echo kept >m/f
    fusermount3 -u m
    # A namespace that another test made meanwhile has a copy of the mount. This removes that too.
    rmdir m
    wait $server
    ufs cat f
  `,
  ["kept"],
);

testMount(
  [],
  "a signal ends the COMMAND too, and nothing is saved even if that exits with 0",
  `
    ufs mkfs
    cp disk before
    for signal in INT TERM HUP; do
      start_mount -- bash -c 'trap "exit 0" INT TERM HUP; echo x >m/f; while sleep 0.05; do :; done'
      eventually test -s m/f
      stop_mount $signal $((128 + $(kill -l $signal)))
      exits 1 is_mounted
      cmp disk before
    done
  `,
  Array(3).fill("ufs: mount: Interrupted; the image is unchanged"),
);

testMount(
  [],
  "a second signal kills a COMMAND that will not end",
  `
    ufs mkfs
    start_mount -- bash -c 'trap "touch heard" TERM; touch m/f; while sleep 0.05; do :; done'
    eventually test -e m/f
    kill -TERM $server
    eventually test -e heard
    stop_mount TERM 143
    ufs ls
  `,
  ["ufs: mount: Interrupted; the image is unchanged"],
);

testMount(
  [],
  "a COMMAND may lie inside the mount, and so may ufs's own folder",
  `
    ufs mkfs
    printf '#!/bin/sh\\necho ran >"$1"\\n' | ufs write script
    ufs chmod 755 script
    ufs mount m -- m/script m/by-path
    PATH=$PWD/m:$PATH ufs mount m -- script m/by-name
    cd m
    ufs -i ../disk mount . -- ./script from-inside
    ufs -i ../disk cat by-path by-name from-inside
  `,
  ["ran", "ran", "ran"],
);

testMount(
  [],
  "ufs can save while the mount hides its own folder",
  `
    ufs mkfs
    mkdir m/hidden
    env -C m/hidden ufs -i "$PWD/disk" mount .. &
    server=$!
    eventually is_mounted_or_over
    echo kept >m/f
    sync m/f
    stop_mount TERM 0
    ufs cat f
  `,
  ["kept"],
);

testMount(
  [],
  "a process that COMMAND leaves behind holds up nothing, and can change nothing later",
  `
    ufs mkfs
    mkfifo go
    in_mount <<<'
      exec 3>m/f 4>m/unlinked
      echo early >&3
      echo data >&4
      rm m/unlinked
      (read -r <go; echo late 2>/dev/null >&3 || touch refused) &
    '
    exits 1 is_mounted
    echo >go
    eventually test -e refused
    is_clean disk
    ufs cat f
  `,
  ["early"],
);

testMount(
  [],
  "COMMAND may unmount the folder itself",
  `
    ufs mkfs
    ufs mount m -- sh -c 'echo kept >m/f; fusermount3 -u m'
    ufs cat f
  `,
  ["kept"],
);

testMount(
  [],
  "a mount that was detached while in use does not take a later one away when it ends",
  `
    ufs mkfs
    ufs -i other mkfs
    start_mount
    exec 3>m/first
    fusermount3 -uz m
    first=$server
    start_mount -i other
    server=$first stop_mount TERM 0
    touch m/second
    stop_mount TERM 0
    ufs ls
    ufs -i other ls
  `,
  ["first", "second"],
);

testMount(
  [],
  "it unmounts even if a folder above the mount has been renamed",
  `
    ufs mkfs
    mkdir -p old/m
    ufs mount old/m -- mv old new
    rmdir new/m
  `,
);

testMount(
  [],
  "--read-only lets nothing change, and other commands may read meanwhile",
  `
    ufs mkfs
    ufs write f $'text\\n'
    cp disk before
    in_mount --read-only <<<'
      cat m/f
      sync m/f
      exits 1 touch m/g
      exits 1 rm m/f
      ufs --wait 0 cat f
    '
    cmp disk before
  `,
  [
    "text",
    "touch: cannot touch 'm/g': Read-only file system",
    "rm: cannot remove 'm/f': Read-only file system",
    "text",
  ],
);

testMount(
  [],
  "new files are root's or --owner's, and whoever mounts may give them away",
  `
    ufs mkfs
    ufs mkdir etc
    ufs write etc/passwd $'pi:x:1000:1001::/:/bin/sh\\n'
    ufs write etc/group $'staff:x:50:\\n'
    ufs mount m -- sh -c 'touch m/plain m/given; chown 7:8 m/given'
    ufs mount m --owner 70000:34 -- mkdir m/numbers
    ufs mount m --owner pi:staff -- ln -s plain m/names
    ufs mount m -- stat -c '%n %u:%g' m/plain m/given m/numbers m/names
  `,
  ["m/plain 0:0", "m/given 7:8", "m/numbers 70000:34", "m/names 1000:50"],
);

testMount(
  [],
  "--trace shows each request and its blocks, on standard error",
  `
    ufs mkfs
    ufs mount m --trace -- sh -c 'echo hi >m/f; echo printed' 2>trace
    grep -e ^mknod -e ^write -e 'entry "f"' -e 'block bitmap:' trace
    debugfs -R 'bmap f 0' disk 2>/dev/null
  `,
  [
    "printed",
    "mknod (inode 2) f",
    '  directory /: entry "f" added',
    "write (inode 12) at 0, 3 bytes",
    "  block bitmap: 262 allocated",
    "262",
  ],
);

testMount(
  [],
  "a trace whose reader has gone does not leave a dead mount point",
  `
    ufs mkfs
    mkfifo pipe
    head -n 1 <pipe &
    reader=$!
    start_mount --trace 2>pipe
    wait $reader
    echo kept >m/f
    stop_mount TERM 0
    exits 1 is_mounted
    ufs cat f
  `,
  ["init", "kept"],
);

testMount(
  [],
  "another ufs says where the image is mounted, whatever the names",
  `
    image='a, b\\ é.img'
    ufs -i "$image" mkfs
    ln -s "$image" link
    mkdir -- '-my folder' other
    ufs -i "$image" mount './-my folder/' -- bash -ec '
      exits 1 ufs -i link --wait 0 ls
      exits 1 ufs -i link --wait 0 mount other -- true
    '
  `,
  ["ls", "mount"].map((command) =>
    `ufs: ${command}: link: Mounted at $PWD/-my folder; gave up after 0 s; ` +
    "`fusermount3 -u '$PWD/-my folder'` ends that"
  ),
);
