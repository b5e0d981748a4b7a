/** Partition tables, with sfdisk as the judge. */

import assert from "node:assert/strict";
import { crc32 } from "../../../lib/core/base/checksum.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { judged, MiB, partitioned, TABLES } from "../../support/disks.ts";
import { assertClean, poke } from "../../support/e2fs.ts";
import {
  assertFailure,
  assertSameBytes,
  scratch,
  SLOW,
  testWith,
  text,
} from "../../support/host.ts";

const places = (path, options) =>
  FileSystem.partitions(path, options).map(({ number, offset, size, name }) => ({
    number,
    offset,
    size,
    name,
  }));
const word = (value) => new Uint8Array(Uint32Array.of(value).buffer);

testWith(["sfdisk"], "MBR, logical partitions and GPT are read as sfdisk reads them", () => {
  using place = scratch();
  for (const script of Object.values(TABLES)) {
    partitioned(place.disk, script);
    assert.deepEqual(places(place.disk), judged(place.disk));
  }
});

testWith(["fdisk", "mke2fs"], "sectors of 4,096 bytes are recognised", async () => {
  for (const keys of ["g n 1 256 +2M w", "o n p 1 256 +2M w"]) {
    using place = scratch();
    await place.sh(`
      truncate -s 8M disk
      printf '%s\\n' ${keys} | fdisk -b 4096 disk
      mke2fs -qF -t ext2 -E offset=${MiB} disk 2M
    `);
    assert.deepEqual(places(place.disk), [{ number: 1, offset: MiB, size: 2 * MiB, name: "" }]);
    assert.equal(FileSystem.partitions(place.disk)[0].content, "ext2");
  }
});

testWith(
  ["fdisk", "partx"],
  "an MBR's sector size is not guessed from one chance find",
  async () => {
    // In sectors of 512 bytes, the first disk's partition 2 would start where its partition 1 does.
    for (const keys of ["n p 1 256 2047 n p 2 2048 ''", "n e 1 300 '' n '' +2M n '' ''"]) {
      using place = scratch();
      const expected = await place.sh(
        `
          truncate -s 12M disk
          printf '%s\\n' o ${keys} w | fdisk -b 4096 disk > /dev/null
          partx -S 4096 -gbr -o NR,START,SIZE disk
        `,
      );
      const listing = () =>
        places(place.disk).map(({ number, offset, size }) => `${number} ${offset / 512} ${size}\n`);
      assert.equal(listing().join(""), expected);
      FileSystem.format(place.disk, { partition: listing().length === 2 ? 1 : 5 }).unmount();
      assert.equal(listing().join(""), expected);
    }
  },
);

/** Changes the first GPT, and gives it the right checksums again. */
function pokeGpt(disk, position, data) {
  poke(disk, position, data);
  poke(disk, 512 + 88, word(crc32(Deno.readFileSync(disk).subarray(1024, 1024 + 128 * 128))));
  poke(disk, 512 + 16, word(0));
  poke(disk, 512 + 16, word(crc32(Deno.readFileSync(disk).subarray(512, 512 + 92))));
}

testWith(["sfdisk"], "oddities that sfdisk reads past are read past", () => {
  const emptyEntry = [...new Uint8Array(32).fill(1), ...word(9000), ...word(0), ...word(8999)];
  const oddities = {
    "no backup": [TABLES.gpt, (disk) => pokeGpt(disk, 512 + 32, word(1))],
    "an entry of no sectors": [TABLES.gpt, (disk) => pokeGpt(disk, 1024 + 256, emptyEntry)],
    "a misplaced protective entry": [TABLES.gpt, (disk) => poke(disk, 446 + 8, word(2))],
    "litter in the chain": [TABLES.logical, (disk) => poke(disk, 2 * MiB + 490, word(1e9))],
  };
  using place = scratch();
  for (const [name, [script, change]] of Object.entries(oddities)) {
    partitioned(place.disk, script);
    change(place.disk);
    assert.deepEqual(places(place.disk), judged(place.disk).filter(({ size }) => size > 0), name);
  }
});

testWith(["sfdisk"], "an old GPT's backup does not make a partition a disk", async () => {
  using place = scratch();
  partitioned(place.disk, TABLES.gpt);
  await place.sh("printf 'label: dos\\n2048,\\n' | sfdisk -q --wipe never disk 2>&1");
  assert.equal(FileSystem.partitions(place.disk)[0].content, "unknown");
  assert.throws(() => FileSystem.format(place.disk, { partition: 1 }), /other data.*--force/);
});

testWith(["sfdisk"], "a damaged GPT gives way to its backup, with a warning", () => {
  using place = scratch();
  for (const position of [512, 512 + 40, 1024 + 32]) {
    partitioned(place.disk, TABLES.gpt);
    const expected = judged(place.disk);
    const warnings = [];
    poke(place.disk, position, [0x55]);
    assert.deepEqual(places(place.disk, { onWarning: (text) => warnings.push(text) }), expected);
    assert.match(warnings.join(), /backup is used/);
    poke(place.disk, 8 * MiB - 512 + 40, [0x55]);
    assert.throws(() => places(place.disk), /Bad partition table: the GPT and its backup/);
  }
});

testWith(["sfdisk"], "a table that loops, overlaps or is cut off is refused, untouched", () => {
  const link = 2 * MiB + 446 + 16;
  const faults = [
    [TABLES.logical, (disk) => poke(disk, link + 8, word(0)), /goes round in a loop/],
    [TABLES.logical, (disk) => poke(disk, link + 8, word(77)), /chain .* is broken/],
    [TABLES.mbr, (disk) => poke(disk, 446 + 12, word(2049)), /partition 2 overlaps partition 1/],
    [TABLES.mbr, (disk) => Deno.truncateSync(disk, 4 * MiB - 512), /2 ends 512 bytes past the end/],
    [TABLES.gpt, (disk) => Deno.truncateSync(disk, MiB + 512), /1 ends 1048064 bytes past the end/],
  ];
  for (const [script, spoil, pattern] of faults) {
    using place = scratch();
    partitioned(place.disk, script);
    spoil(place.disk);
    const before = Deno.readFileSync(place.disk);
    assert.throws(() => FileSystem.partitions(place.disk), pattern);
    assert.throws(() => FileSystem.mount(place.disk), pattern);
    assert.throws(() => FileSystem.format(place.disk, { partition: 1, force: true }), pattern);
    assert.throws(() => FileSystem.check(place.disk, { repair: true }), pattern);
    assertSameBytes(Deno.readFileSync(place.disk), before);
  }
});

testWith(["sfdisk", "mkfs.fat", "mke2fs"], "a card is listed, edited and rebuilt", async () => {
  using place = scratch();
  partitioned(place.disk, "label: dos\n2048,4096,c\n6144,8192,83\n");
  await place.sh(`
    mkdir -p s/etc
    tar -C s -cf rootfs.tar .
    mkfs.fat -n BOOT --offset 2048 disk 2048 2>&1
    mke2fs -qF -t ext2 -L root -d s -E offset=${3 * MiB} disk 4M
  `);
  const before = Deno.readFileSync(place.disk);
  assert.equal(
    await place.sh(`
      ufs partitions
      echo box | ufs write /etc/hostname
      ufs --partition root cat /etc/hostname
      ufs -i 'disk?partition=2' ls /etc
      ufs --partition 2 mkfs --from rootfs.tar
      ufs fsck
      ufs ls /etc
      ufs __complete -- 'ufs --partition B'
      ufs __complete -- 'ufs --partition 2 ls /e'
    `),
    "Number   Offset   Size  Content  Label  Name\n" +
      "     1  1048576  2 MiB  fat      BOOT   -\n" +
      "     2  3145728  4 MiB  ext2     root   -\n" +
      "box\nhostname\nBOOT\n/etc/\n",
  );
  const after = Deno.readFileSync(place.disk);
  assertSameBytes(after.subarray(0, 3 * MiB), before.subarray(0, 3 * MiB));
  assertSameBytes(after.subarray(7 * MiB), before.subarray(7 * MiB));
  assertClean(`${place.disk}?offset=${3 * MiB}`);
  assertFailure(await place.ufs(["mkfs"]), /partitioned disk.*1 \(fat 'BOOT'.*--partition/);
  assertFailure(await place.ufs(["mkfs", "--partition", "1"]), /Holds a FAT file system[^-]*$/);
  assertFailure(await place.ufs(["ls", "--partition", "3"]), /no partition '3'/);
  assertFailure(await place.ufs(["ls", "-i", "disk?offset=6144"]), /bytes, not sectors.*3145728/);
  assertSameBytes(Deno.readFileSync(place.disk), after);
});

testWith(["sfdisk", "mke2fs"], "a partition's superblock is not taken for a backup", async () => {
  using place = scratch();
  partitioned(place.disk, "label: gpt\n16384,4M\n", 14 * MiB);
  await place.sh(`
    mkdir s
    : > s/f
    mke2fs -qF -t ext2 -b 1024 -d s -E offset=${8 * MiB} disk 4M
  `);
  const before = Deno.readFileSync(place.disk);
  assert.equal(
    await place.sh(`
      ufs ls
      ufs fsck --repair
    `),
    "f\nlost+found\n",
  );
  assertSameBytes(Deno.readFileSync(place.disk), before);
});

testWith(["sfdisk"], "mkfs stays inside a partition, even by offset and by force", () => {
  using place = scratch();
  partitioned(place.disk, TABLES.mbr);
  poke(place.disk, 4 * MiB, [1, 2, 3]);
  const before = Deno.readFileSync(place.disk);
  const inside = `${place.disk}?offset=2M`;
  Deno.mkdirSync(place.path("s"));
  Deno.writeFileSync(place.path("s/f"), new Uint8Array(3 * MiB).fill(1));
  for (const options of [{ size: 3 * MiB }, { from: place.path("s") }]) {
    assert.throws(() => FileSystem.format(inside, { ...options, force: true }), { code: "ENOSPC" });
    assertSameBytes(Deno.readFileSync(place.disk), before);
  }
  for (const [name, blocks] of [[inside, 2048], [`${place.disk}?offset=3M`, 1024]]) {
    using fs = FileSystem.format(name, { force: true });
    assert.equal(fs.df().blocks, blocks);
  }
  assertSameBytes(Deno.readFileSync(place.disk).subarray(4 * MiB), before.subarray(4 * MiB));
});

testWith(["sfdisk"], "with two ext partitions, one is chosen by number, name or label", () => {
  using place = scratch();
  partitioned(place.disk, TABLES.gpt);
  for (const partition of [1, 2]) {
    using fs = FileSystem.format(place.disk, { partition, label: `label${partition}` });
    fs.writeFile("which", `${partition}`);
  }
  assert.throws(() => FileSystem.mount(place.disk), /more than one ext.*1 \(ext2.*2 \(ext2/);
  for (const [partition, which] of [[2, "2"], ["boot é", "1"], ["system", "2"], ["label1", "1"]]) {
    using fs = FileSystem.mount(place.disk, { partition });
    assert.equal(text(fs.readFile("which")), which);
  }
});

testWith(
  [SLOW, "sfdisk"],
  "a blank partition of a terabyte is formatted, and one with data in it is not",
  () => {
    using place = scratch();
    partitioned(place.disk, "label: gpt\n2048,\n", 2 ** 40);
    poke(place.disk, 2 ** 39, [1]);
    assert.throws(
      () => FileSystem.format(place.disk, { partition: 1, type: "ext4" }),
      /other data/,
    );
    poke(place.disk, 2 ** 39, [0]);
    using fs = FileSystem.format(place.disk, { partition: 1, type: "ext4" });
    assert.ok(fs.df().freeBlocks > 2 ** 27);
  },
);
