/** ufs knows what a file holds before it acts, and harms nothing that is not its own. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { debugfsWrite } from "../../support/e2fs.ts";
import {
  assertFailure,
  assertSameBytes,
  converse,
  onLinux,
  scratch,
  testWith,
} from "../../support/host.ts";

const MAKE_FAT = `
  truncate -s 2M x
  mkfs.fat x
`;
const MAKE_SWAP = `
  truncate -s 2M x
  chmod 600 x
  mkswap x 2>&1
`;
const FOREIGN = {
  "gzip < disk > x": /compressed with gzip.*`gzip -dc/,
  "xz < disk > x": /compressed with xz.*`xz -dc/,
  "zstd < disk > x": /compressed with zstd/,
  "tar -cf x disk": /a tar archive.*mkfs --from/,
  "printf '\\x3a\\xff\\x26\\xed' | cat - disk > x": /Android sparse.*simg2img/,
  "printf 'QFI\\xfb' | cat - disk > x": /qcow2.*qemu-img convert/,
  [MAKE_FAT]: /a FAT file system/,
  [MAKE_SWAP]: /swap space/,
};

testWith(["xz", "zstd", "mkfs.fat", "mkswap"], "another format is named and kept", async () => {
  using place = scratch();
  FileSystem.format(place.disk).unmount();
  for (const [make, pattern] of Object.entries(FOREIGN)) {
    await place.sh(`
      rm -f x
      ${make}
    `);
    const path = place.path("x");
    const before = Deno.readFileSync(path);
    const isSafe = ({ message }) => pattern.test(message) && !/fsck|--force/.test(message);
    assert.throws(() => FileSystem.mount(path), isSafe, make);
    assert.throws(() => FileSystem.check(path, { repair: true }), isSafe, make);
    assert.throws(() => FileSystem.format(path), isSafe, make);
    assertSameBytes(Deno.readFileSync(path), before);
  }
});

onLinux.test("advice to format names the image, and is given only for zeros", async () => {
  using place = scratch();
  await place.sh(`
    truncate -s 1M 'a b' late
    echo data >> late
  `);
  assertFailure(await place.ufs(["-i", "a b", "ls"]), /Not formatted; run `ufs mkfs -i 'a b'`/);
  assert.doesNotMatch((await place.ufs(["-i", "late", "ls"])).err, /mkfs/);
});

onLinux.test("a misspelt option does not become a file, unless that file exists", async () => {
  using place = scratch();
  assertFailure(await place.ufs(["-i", "p.img?partiton=2", "mkfs"]), /the only options are/);
  assert.deepEqual(place.names(), []);
  await place.sh(`
    touch 'p.img?partiton=2'
    ufs -i 'p.img?partiton=2' mkfs
  `);
  assert.equal(Deno.statSync(place.path("p.img?partiton=2")).size, 1 << 20);
});

onLinux.test("a file that only has the name of a journal or a draft is never deleted", async () => {
  using place = scratch();
  const out = await place.sh(
    `
      ufs mkfs
      for name in disk-journal disk-ufs-draft; do
        ufs -i $name mkfs
        ufs -i $name write f $name
      done
      ufs ls
      ufs -i disk-journal cat f
      ufs write g x 2>&1
      ufs mkfs
      ufs -i disk-journal.* cat f
      ufs -i disk-ufs-draft cat f
    `,
  );
  assert.match(out, /^disk-journalufs: .*it is now disk-journal\.\d+\ndisk-journaldisk-ufs-draft$/);
});

Deno.test("an image that is cut off says by how many bytes", () => {
  using place = scratch();
  FileSystem.format(place.disk, { size: 8 << 20 }).unmount();
  Deno.truncateSync(place.disk, (8 << 20) - 4096);
  assert.throws(() => FileSystem.mount(place.disk), /4096 bytes of its 8 MiB are missing/);
});

onLinux.test("a host path means what it means to the kernel", async () => {
  using place = scratch();
  const out = await place.sh(
    `
      mkdir -p real/sub
      ln -s real/sub L
      ln -s ../img real/sub/link
      echo right > real/f
      echo wrong > f
      for i in real/img img; do
        ufs -i $i mkfs
        ufs -i $i write old x
      done
      ufs -i L/link mkfs
      ufs -i img ls
      ufs -i real/img ls
      export UFS_IMAGE=L/../img
      ufs put L/../f /
      ufs get / L/../out
      cat real/out/f
      ufs export -o L/../t.tar
      ufs import L/../t.tar in
      ufs cat in/f
      ufs mkfs --from L/../out
      ufs cat f
      ls
    `,
  );
  assert.equal(out, "old\nright\nright\nright\nL\nf\nimg\nreal\n");
});

onLinux.test("an image may have the longest name that the host allows", async () => {
  using place = scratch();
  const env = { UFS_IMAGE: "n".repeat(255) };
  assert.equal(
    await place.sh(
      `
        ufs mkfs
        ufs write f text
        ufs mkdir d
        ufs ls
      `,
      { env },
    ),
    "d\nf\n",
  );
  assert.deepEqual(place.names(), [env.UFS_IMAGE]);
});

Deno.test("a mere check leaves a killed program's orphan where it is", async () => {
  using place = scratch();
  const shell = converse(place);
  await shell.ask("mkfs\nopen f 3\nunlink f\nwrite 0 x\n", "Done\n");
  await shell.stop("SIGKILL");
  const before = Deno.readFileSync(place.disk);
  assert.equal(FileSystem.check(place.disk).status, "clean");
  assertSameBytes(Deno.readFileSync(place.disk), before);
});

testWith(["debugfs"], "mkfs says when Linux may still have the file system", () => {
  using place = scratch();
  const format = () => FileSystem.format(place.disk, { type: "ext4", size: 2 ** 22 }).unmount();
  format();
  debugfsWrite(place.disk, "ssv feature_incompat 0x2c6");
  assert.throws(format, /Linux has mounted.*no running machine/);
});
