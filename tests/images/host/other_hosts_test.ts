/** ufs where the host is not the usual one: under fakeroot, on old libraries, on odd mounts. */

import assert from "node:assert/strict";
import { HostFolder } from "../../../lib/images/host/host_folder.ts";
import { splitDevice } from "../../../lib/images/host/portable_tree.ts";
import {
  ODD_HOST,
  ROOT,
  scratch,
  shWithoutPowers,
  testOnBothHosts,
  testScript,
  testWith,
  testWithMounts,
} from "../../support/host.ts";

const IN_FAKEROOT = `
  mkdir r
  mknod r/console c 5 1
  mknod r/disk b 259 70000
  echo x > r/su
  chown 7:8 r/su
  chmod 4755 r/su
  setcap cap_net_raw+ep r/su
  ufs mkfs -t ext4 --from r
  ufs get /. out
  cd out
  stat -c "%n %F %a %u:%g %Hr,%Lr" console disk su
  getcap su
`;
const SEEN_IN_FAKEROOT = `console character special file 644 0:0 5,1
disk block special file 644 0:0 259,70000
su regular file 4755 7:8 0,0
su cap_net_raw=ep
crw-r--r-- 0 0 5,
-rwsr-xr-x 7 8 2
`;
const LOOK = "ufs ls -l console su | awk '{ print $1, $3, $4, $5 }'";

testScript(
  ["fakeroot", "setcap"],
  "under fakeroot, devices, owners and capabilities go in and come out",
  `
    umask 022
    fakeroot sh -ec '${IN_FAKEROOT}'
    ${LOOK}
  `,
  SEEN_IN_FAKEROOT,
);

testScript(
  ["fakeroot", "setcap", "cc"],
  "and so they do where calls must be looked up one by one, as with musl",
  `
    ${ODD_HOST}
    umask 022
    odd musl fakeroot sh -ec '${IN_FAKEROOT}'
    ${LOOK}
  `,
  SEEN_IN_FAKEROOT,
);

testScript(
  ["cc", "setfattr"],
  "a call that the C library lacks loses only what it gave, with a warning",
  `
    ${ODD_HOST}
    mkdir s
    echo x > s/f
    mkfifo s/p
    setfattr -n user.a -v 1 s/f
    for call in mknodat getdents64 statx; do
      odd no-$call ufs mkfs --from s
      ufs xattr list f
    done
    odd no-mknodat ufs get /. out
    getfattr -d out/f
    odd no-llistxattr ufs mkfs --from s
    ufs ls
  `,
  /^(user.a\n){3}.*could not keep devices, FIFOs.*\(p\)\n.*\nuser.a="1"\n\n.*no calls for extended attributes.*\nf\np\n$/,
);

testWith(["fakeroot"], "a file of mode 000 gets the advice to build from the archive", async () => {
  using place = scratch();
  const printed = await shWithoutPowers(
    place,
    `
      mkdir r
      echo x > r/shadow
      chmod 0 r/shadow
      exits 1 fakeroot ufs mkfs --from r 2>&1
    `,
  );
  assert.match(printed, /shadow: Permission denied; .*`ufs mkfs --from TAR`/);
});

testScript(
  ["proot"],
  "under proot, files have the owner that it presents",
  `
    mkdir r
    touch r/f
    proot -i 7:8 ufs mkfs --from r
    ufs ls -l f | awk '{ print $3, $4 }'
  `,
  "7 8\n",
);

const ACCESS_OF = `
  access() {
    stat -c '%a %u:%g' "$1"
    getfattr -dm- "$1" | tail -n +2
  }
`;

testWith(["setfacl", "fakeroot"], "mkfs and export leave a file's access as it was", async () => {
  using place = scratch();
  await place.sh(`
    ${ACCESS_OF}
    ufs mkfs
    cp disk plain
    ufs export -o a.tar
    setfacl -d -m u:9:rw .
    chmod 600 disk a.tar
    setfacl -m u:7:rw disk a.tar
    setfattr -n user.note -v x disk a.tar
    chmod 660 plain
    for f in disk a.tar plain; do
      access $f
    done > before
    for ufs in ufs "fakeroot ufs" "${ROOT}tests/support/portable/ufs"; do
      $ufs mkfs
      $ufs -i plain mkfs
      ufs export -o a.tar
      for f in disk a.tar plain; do
        access $f
      done | diff before -
    done
  `);
});

testWith(["setfacl"], "a journal lets in those whom the image lets in, and no others", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs
    chmod 600 disk
    setfacl -m u:7:rw disk
    setfacl -d -m u:9:rw .
  `);
  new HostFolder(`${place.dir}/`).create("journal", "disk").close();
  assert.equal(await place.sh("getfacl -cn journal"), await place.sh("getfacl -cn disk"));
});

testWithMounts(
  [],
  "get and export write into a file that is a mount of its own",
  `
    ufs mkfs
    ufs write f text
    seq 99999 >real
    touch out
    mount --bind real out
    ufs export -o out
    ufs export | cmp - real
    ufs get f out
    cat real
    ls -A
  `,
  "textdisk\nout\nreal\n",
);

testWithMounts(
  [],
  "mkfs formats a file that is a mount of its own in place",
  `
    ufs -i real mkfs
    ufs -i real write old secret
    touch 'a b'
    mount --bind real 'a b'
    ufs -i 'a b' mkfs -L new
    ufs -i real df --json | cut -d, -f1
    grep -c secret real || true
  `,
  '{"label":"new"\n0\n',
);

testScript(
  ["cc"],
  "a folder that cannot be synced is no obstacle",
  `
    ${ODD_HOST}
    odd folder-sync ufs mkfs
    odd folder-sync ufs write f x
    ufs cat f
    ls
  `,
  "xdisk\n",
);

testScript(
  ["cc"],
  "a file that takes no space on the host may still hold data",
  `
    ${ODD_HOST}
    seq 9999 > disk
    exits 1 odd zero-blocks ufs mkfs
    tail -1 disk
    mkdir s
    head -c 4096 disk > s/f
    odd zero-blocks ufs -i b mkfs -d s
    ufs -i b cat f | cmp - s/f
  `,
  /^ufs: mkfs: disk: Holds other data.*\n9999\n$/,
);

testScript(
  ["cc"],
  "get names both of two files that the host takes for one",
  `
    ${ODD_HOST}
    ufs mkfs
    ufs mkdir -p f d/{Dir,dir}
    ufs write f/A upper
    ufs write f/a lower
    ufs get f plain
    ufs get f/. plain
    cat plain/*
    echo
    exits 1 odd folds-case ufs get f one
    cat one/a
    echo
    exits 1 odd folds-case ufs get d two
  `,
  /^upperlower\n.*takes 'a' and 'A' for the same.*\nupper\n.*takes 'dir' and 'Dir'.*\n$/,
);

testOnBothHosts(
  "put takes what the kernel's own files hold, whatever their size",
  async (place) => {
    // Without all permissions, Deno opens nothing in /proc, which is an error and so no silent loss.
    const { code, err } = await place.sh("ufs mkfs").then(() =>
      place.ufs(["put", "/proc/version", "v"])
    );
    if (code !== 0) return assert.match(err, /Requires all access/);
    await place.sh("ufs cat v | cmp - /proc/version");
  },
);

testScript(
  [],
  "the launcher passes over a Deno for another platform",
  `
    cp "${ROOT}ufs" .
    mkdir -p node_modules/@deno/{darwin-arm64,linux-a-glibc,z}
    for d in node_modules/@deno/[dl]*; do
      printf '\\177ELF' > $d/deno
      chmod +x $d/deno
    done
    ln -s "$DENO" node_modules/@deno/z/deno
    ./ufs --deno eval 'console.log("runs")'
  `,
  "runs\n",
);

Deno.test("a device's number is split as its system packs it, or not at all", () => {
  assert.deepEqual(splitDevice(0x03000002, "darwin"), { major: 3, minor: 2 });
  assert.deepEqual(splitDevice(0x11110370, "linux"), { major: 259, minor: 70000 });
  assert.deepEqual(splitDevice(0x03000002, "freebsd"), { major: NaN, minor: NaN });
});

testScript(
  [],
  "mkfs replaces an image in a folder whose name is not UTF-8",
  `
    mkdir $'caf\\xe9'
    cd $'caf\\xe9'
    ufs mkfs --size 64M
    ufs touch old
    ufs mkfs --force --size 64M
    ufs touch new
    ufs ls
  `,
  "new\n",
);
