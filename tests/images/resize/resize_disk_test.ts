/** `resize --disk`, judged by sfdisk, sgdisk and e2fsck. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { scratch, SLOW, testScript, testWith } from "../../support/host.ts";

const TOOLS = ["sfdisk", "sgdisk", "mke2fs"];
const TABLES = {
  "an MBR": ["label: dos\n2048,2048,c,*\n4096,,83", 2, 4096],
  "a logical partition": ["label: dos\n2048,2048,c\n4096,,5\n6144,2048,82\n10240,,83", 6, 10240],
  "a GPT": ['label: gpt\n2048,2048,U\nstart=4096,name="root",attrs=LegacyBIOSBootable', 2, 4096],
};

const makeDisk = ([table, , start]) => `
  truncate -s 24M disk
  sfdisk -q disk <<<'${table}'
  mkdir t
  seq 300000 >t/f
  mke2fs -q -t ext4 -d t -E offset=$((${start} * 512)) disk 16M
`;

for (const [name, layout] of Object.entries(TABLES)) {
  const [, number, start] = layout;
  testWith(
    name === "a GPT" ? TOOLS : [SLOW, ...TOOLS],
    `resize --disk moves the end of ${name}, and nothing else`,
    async () => {
      using place = scratch();
      const table = async () => JSON.parse(await place.sh("sfdisk -J disk 2>&1")).partitiontable;
      const identity = ({ id, partitions }) => [id, partitions.map(({ size: _, ...rest }) => rest)];
      await place.sh(makeDisk(layout));
      const before = await table();
      const tail = before.label === "gpt" ? 33 * 512 : 0;
      const steps = ["40M", "+8M", "min", "max", "max"];
      for (const [i, size] of steps.entries()) {
        if (i === 3) await place.sh("truncate -s 70M disk");
        if (i === 4) {
          await place.sh(`
            ufs resize 20M
            truncate -s 30M disk
          `);
        }
        const planned = Number(
          await place.sh(`
            cp disk old
            ufs resize --disk ${size} --dry-run
            cmp disk old
          `),
        );
        await place.sh(`ufs resize --disk ${size}`);
        const after = await table();
        const { size: sectors } = after.partitions.at(-1);
        assert.deepEqual(identity(after), identity(before));
        const wholeMiB = Math.ceil(((start + sectors) * 512 + tail) / 2 ** 20) * 2 ** 20;
        assert.equal(Deno.statSync(place.disk).size, wholeMiB);
        assert.ok(sectors * 512 - planned < 1024 && sectors * 512 >= planned, size);
        if (i >= 3) assert.equal(Deno.statSync(place.disk).size, (i === 3 ? 70 : 30) << 20);
        assert.match(await place.sh("sfdisk --verify disk 2>&1"), /^disk:\nNo errors detected/);
        if (tail) assert.match(await place.sh("sgdisk -v disk"), /No problems found/);
        await place.sh(`
          e2fsck -fn 'disk?offset=${start * 512}'
          ufs cat f | cmp - t/f
        `);
        assert.deepEqual(place.names(), ["disk", "old", "t"]);
      }
      const { uuid, type } = FileSystem.partitions(place.disk).at(-1);
      const theirs = before.partitions.at(-1);
      assert.equal(uuid, theirs.uuid?.toLowerCase() ?? `${before.id.slice(2)}-0${number}`);
      assert.equal(type, theirs.type);
    },
  );
}

testScript(
  TOOLS,
  "resize --disk picks a length of whole MiB, and leaves no old data in the padding",
  `
    truncate -s 100M disk
    printf 'label: gpt\n,\n' | sfdisk -q disk
    ufs --partition 1 mkfs -t ext4
    ufs resize --disk +20M
    stat -c %s disk
    head -c 90M <(yes SECRET) | ufs write secret
    ufs rm secret
    ufs resize --disk min
    ufs trim
    echo $(($(stat -c %s disk) % 2 ** 20))
    exits 1 grep -ac SECRET disk
    sgdisk -v disk | grep -o 'No problems'
  `,
  `${120 * 2 ** 20}\n0\n0\nNo problems\n`,
);

testScript(
  TOOLS,
  "resize --disk refuses what is in its way",
  `
    ${makeDisk(TABLES["an MBR"])}
    ufs --partition 1 mkfs
    echo signature >>disk
    cp disk old
    exits 1 ufs --partition 1 resize --disk +1M
    exits 1 ufs --partition 2 resize --disk min
    exits 1 ufs --partition 2 resize --disk 3T --force
    cmp disk old
    ufs --partition 2 resize --disk min --force
    exits 1 grep -aq signature disk
  `,
  /^ufs: .*partition 2 follows this one\nufs: .*other data after its last partition.*\nufs: .*An MBR reaches only 2 TiB\n$/,
);

testScript(
  [SLOW, "e2fsck"],
  "resize min shrinks the journal too, and its size can be asked for",
  `
    for type in ext4 ext3; do
      rm -f disk
      mke2fs -q -t $type -N 4096 disk 64G >/dev/null
      ufs write f text
      smallest=$(ufs resize min --dry-run)
      cp disk twin
      ufs resize min
      ufs -i twin resize $smallest
      e2fsck -fn disk >log 2>&1
      e2fsck -fn twin >log 2>&1
      echo $((smallest < 64 << 20)) $(($(stat -c %s disk) == smallest)) $(ufs cat f)
      dumpe2fs -h disk 2>&1 | grep -o 'Total journal blocks.*' | tr -s ' '
    done
  `,
  "1 1 text\nTotal journal blocks: 1024\n".repeat(2),
);

testScript(
  ["sfdisk", "mkfs.fat", "mdir"],
  "a FAT partition is handed over to mtools",
  `
    ${makeDisk(TABLES["an MBR"])}
    mkfs.fat --offset 2048 -n BOOT disk 1024 >log 2>&1
    exits 1 ufs --partition 1 ls 2>log
    eval "$(cut -d'\`' -f2 log)" | grep -o 'is BOOT'
    ufs mkdir -p /etc /boot/sub
    ufs write /etc/fstab $'/dev/a / ext4 rw\n/dev/b /boot vfat rw'
    ufs write /other x
    ufs write /boot/sub/f x
    ufs write /boot/sub/f y
    ufs put t/. /boot
    ufs rm /boot/f
  `,
  /^is BOOT\n(ufs: .*\/boot is a mount point in the image's \/etc\/fstab.*mtools.*\n){3}$/,
);

testScript(
  ["debugfs"],
  "a shortened or new journal has room for fast commits beside its log",
  `
    length() {
      dumpe2fs -h disk 2>&1 | grep -o 'Total journal blocks.*' | tr -dc '0-9\n'
    }
    mke2fs -q -t ext4 -b 4096 -O fast_commit disk 300M >log
    ufs resize min
    length
    ufs resize 64M
    debugfs -w -R 'zap_block -f <8> 0' disk 2>log
    exits 1 ufs fsck -y >log
    length
  `,
  "1088\n1280\n",
);

testScript(
  ["gdisk", "sgdisk"],
  "a hybrid MBR's entries follow its GPT",
  `
    truncate -s 40M disk
    sgdisk -n 1:2048:+4M -n 2:0:+20M disk >log
    printf '%s\n' r h 2 y 83 n y ee w y | gdisk disk >log
    ufs --partition 2 mkfs
    for size in 10M 60M; do
      ufs resize --disk $size
      sgdisk -v disk | grep -c -i 'overlap\\|mismatch' || true
      fdisk -t dos -l -o Start,Sectors disk | tail -2 | xargs
    done
  `,
  "0\n10240 20480 30720 2048\n0\n10240 122880 133120 2048\n",
);

testScript(
  TOOLS,
  "shrinking erases what it gives up, and says when other data in the partition goes",
  `
    ${makeDisk(TABLES["an MBR"])}
    head -c 8M <(yes SECRET) | ufs write s
    ufs rm s
    ufs resize min
    ufs trim
    grep -ac SECRET disk || true
    echo hashes | dd of=disk bs=1M seek=20 conv=notrunc status=none
    cp disk twin
    ufs resize --disk min
    ufs -i twin resize max
  `,
  /^0\n(ufs: .*Other data followed the file system in its partition, and was not kept\n){2}$/,
);

testScript(
  TOOLS,
  "the backups that other tools left of a GPT are not taken for data",
  `
    ${makeDisk(TABLES["a GPT"])}
    truncate -s +8M disk
    sgdisk -e disk >log
    truncate -s +8M disk
    sfdisk -q --relocate gpt-bak-std disk 2>log
    grep -ao 'EFI PART' disk | wc -l
    ufs resize --disk max
    grep -ao 'EFI PART' disk | wc -l
    sgdisk -v disk | grep -o 'No problems'
  `,
  "4\n2\nNo problems\n",
);

testScript(
  ["debugfs"],
  "shrinking refuses a bitmap that offers a file's block, though the counts agree with it",
  `
    ufs mkfs --size 4M
    ufs write f kept
    block=$(debugfs -R 'bmap f 0' disk 2>log)
    printf '%s\n' "freeb $block" 'setb 4000' | debugfs -w disk >log 2>&1
    cp disk old
    exits 1 ufs resize min
    cmp disk old
  `,
  /^ufs: resize: disk: Damaged image: .*marked as free, but in use.*ufs fsck.\n$/,
);

testScript(
  [],
  "a mount point that the command itself makes gets its warning, but not for being made",
  `
    ufs mkfs -t ext4 --size 8M
    ufs mkdir /etc
    ufs write /etc/fstab $'a /data ext4 rw\nb /srv ext4 rw'
    ufs mkdir /srv
    ufs mkdir -p /data/x
  `,
  /^ufs: .*\/data is a mount point.*\n$/,
);

testScript(
  ["mke2fs"],
  "a dry run refuses bad blocks past the new end, as the resize itself does",
  `
    echo 20000 >bad
    mke2fs -q -t ext4 -l bad disk 32M >log
    exits 1 ufs resize min --dry-run
    ufs resize 24M
    dumpe2fs -b disk 2>log
  `,
  /^ufs: .*bad blocks is in the way.*\n20000\n$/,
);
