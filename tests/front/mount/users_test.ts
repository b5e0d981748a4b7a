/** Who may mount, and who may enter. Only root can act as several users. */

import { ROOT, SLOW } from "../../support/host.ts";
import { OWN_DEVICES, testMount } from "./mounting.ts";

const AS_USER = `
  as() {
    setpriv --reuid $1 --regid $1 --clear-groups "\${@:2}"
  }
  chmod 755 .. .
  ufs mkfs
`;

/**
 * Sets `ufs_as_user` to the command that runs ufs as user 4001. The files that fusermount3 looks at
 * are replaced, in this namespace only, by those of a usual desktop.
 */
const ORDINARY_USER = `
  ${AS_USER}
  mkdir system
  mount -t tmpfs none system
  mknod -m 666 system/fuse c 10 229
  mount --bind system/fuse /dev/fuse
  printf '%s\\n' root:x:0:0::/:/bin/sh student:x:4001:4001::/:/bin/sh >system/passwd
  mount --bind system/passwd /etc/passwd
  touch system/fuse.conf
  mount --bind system/fuse.conf /etc/fuse.conf
  # The user may be unable to read the checkout, and so gets the program here.
  touch system/deno
  mount --bind "$DENO" system/deno
  eventually test -f "${ROOT}dist/cli/main.js"
  cp -r "${ROOT}dist/cli" system
  chmod -R a+rX system/cli system/passwd system/fuse.conf
  chown 4001 . m disk
  ufs_as_user="setpriv --reuid 4001 --regid 4001 --clear-groups env DENO_DIR=$PWD/cache
    system/deno run --quiet --allow-all --no-config system/cli/main.js"
`;

testMount(
  [OWN_DEVICES],
  "an ordinary user mounts and may do anything there, and nobody else gets in",
  `
    ${ORDINARY_USER}
    $ufs_as_user mount m &
    server=$!
    eventually is_mounted_or_over
    as 4001 sh -ec '
      echo secret >m/f
      chown 5:6 m/f
      chmod 0 m/f
      cat m/f
      cp /usr/bin/id m/id
      chmod 4755 m/id
      m/id -u
      stat -c "%n %a %u:%g" m/f m/id
    '
    exits 1 as 4002 cat m/f
    exits 1 cat m/f
    stop_mount TERM 0
    exits 1 is_mounted
    is_clean disk
    ufs cat f
  `,
  [
    "secret",
    "4001",
    "m/f 0 5:6",
    "m/id 4755 0:0",
    "cat: m/f: Permission denied",
    "cat: m/f: Permission denied",
    "secret",
  ],
);

testMount(
  [SLOW, OWN_DEVICES],
  "an ordinary user may give --allow-other only if /etc/fuse.conf says so",
  `
    ${ORDINARY_USER}
    exits 1 $ufs_as_user mount m --allow-other -- true 2>&1 | grep -o user_allow_other
    echo user_allow_other >system/fuse.conf
    $ufs_as_user mount m --allow-other &
    server=$!
    eventually is_mounted_or_over
    as 4002 ls -a m
    exits 1 as 4001 touch m/f
    stop_mount TERM 0
  `,
  ["user_allow_other", ".", "..", "touch: cannot touch 'm/f': Permission denied"],
);

testMount(
  [SLOW, OWN_DEVICES, "setfacl"],
  "with --allow-other, Linux checks modes and ACLs, and a new file is its maker's",
  `
    ${AS_USER}
    mke2fs -q -F -t ext4 disk 8M >/dev/null
    start_mount
    exits 2 as 4001 ls m
    stop_mount TERM 0
    start_mount --allow-other
    mkdir -m 1777 m/shared
    exits 1 as 4001 touch m/f
    as 4001 sh -c 'umask 077; echo secret >m/shared/f'
    stat -c '%a %u:%g' m/shared/f
    exits 1 as 4002 cat m/shared/f
    as 4001 setfacl -m u:4002:r m/shared/f
    as 4002 cat m/shared/f
    exits 1 as 4002 rm -f m/shared/f
    stop_mount TERM 0
    is_clean disk
  `,
  [
    "ls: cannot access 'm': Permission denied",
    "touch: cannot touch 'm/f': Permission denied",
    "600 4001:4001",
    "cat: m/shared/f: Permission denied",
    "secret",
    "rm: cannot remove 'm/shared/f': Operation not permitted",
  ],
);
