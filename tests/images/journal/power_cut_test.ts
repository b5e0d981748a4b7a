/** Cuts the power, and fails the host, at every write and sync of every kind of operation. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { getU32 } from "../../../lib/core/base/bytes.ts";
import { readBytes } from "../../../lib/core/base/device.ts";
import { FsError } from "../../../lib/core/base/error.ts";
import { MemoryDevice } from "../../../lib/core/base/memory_device.ts";
import { finish } from "../../../lib/core/base/steps.ts";
import { blockLayerOver } from "../../../lib/core/course/block_device.ts";
import { isSet } from "../../../lib/core/ext2/bitmap.ts";
import * as descriptors from "../../../lib/core/fs/descriptors.ts";
import { truncate, writeFile } from "../../../lib/core/fs/files.ts";
import * as names from "../../../lib/core/fs/names.ts";
import { resolve } from "../../../lib/core/fs/path.ts";
import { repair } from "../../../lib/images/check/fsck.ts";
import { resize } from "../../../lib/images/resize/resize.ts";
import { partOf } from "../../../lib/images/partitions/window.ts";
import { Image } from "../../../lib/images/session/image.ts";
import { takeImage } from "../../../lib/images/session/recovery.ts";
import { trim } from "../../../lib/images/trim/trim.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { debugfs, mke2fs } from "../../support/e2fs.ts";
import { canUse, scratch, testWith } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";
import { inSession } from "../../support/sample.ts";
import { fates, SimulatedFolder } from "../../support/simulator.ts";

const KiB = 1024;
const data = (seed, kib) => [seeded(seed).bytes(kib * KiB)];
const longName = (i) => `d/${i}`.padEnd(240, "n");
/** The cache is tiny, so that transactions spill several times. */
const OPTIONS = { epoch: 1_700_000_000, cacheSize: 24 * KiB, usesStoredDirectory: true };

const change = (work) => (session) => {
  work(finish(session.begin("write")), session);
  session.commit();
};

function perform(start, operation, prepare = (_folder) => {}) {
  const folder = new SimulatedFolder(start);
  prepare(folder);
  inSession(new Image(folder, "disk"), operation, OPTIONS);
  return upToCommit(folder);
}

/** After its journal is gone, mkfs in place erases free blocks, which no promise covers. */
function upToCommit(folder) {
  const removal = folder.log.findLastIndex(({ kind }) => kind === "names");
  if (folder.log.slice(removal).some(({ file }) => file !== folder)) {
    folder.log.length = removal + 1;
  }
  return folder;
}

function* fill(mount) {
  yield* writeFile(mount, "big", data(1, 110));
  yield* writeFile(mount, "small", data(2, 2));
  names.mkdir(mount, "d");
  names.mkdir(mount, "empty");
  for (let i = 0; i < 5; i++) names.link(mount, "small", longName(i));
}

const USUAL = perform(
  undefined,
  (session) => session.formatNow({ size: 160 * KiB, inodes: 32 }, fill),
).snapshot();

/** The same files on mke2fs's ext4, whose superblock has a checksum in its second sector. */
function onExt4() {
  using place = scratch();
  mke2fs(place.disk, "180K", "-text4", "-b1024", "-N32", "-O^has_journal,^resize_inode");
  const device = new MemoryDevice();
  device.write(0, Deno.readFileSync(place.disk));
  return perform(new Map([["disk", device]]), change((mount) => finish(fill(mount)))).snapshot();
}

/** An image as a killed shell leaves it. */
const WITH_ORPHAN = perform(
  USUAL,
  change((mount) => {
    descriptors.open(mount, "big", 3);
    names.unlink(mount, "big");
    mount.openFiles = [];
  }),
).snapshot();

const DAMAGED = perform(
  USUAL,
  change((mount) => {
    resolve(mount, "small").links = 1;
    mount.volume.directory(mount.volume.root()).remove("big");
  }),
).snapshot();

/** All that is left of the files lies at the far end. */
const SPREAD = perform(USUAL, change((mount) => names.unlink(mount, "big"))).snapshot();

function holes(size) {
  const device = new MemoryDevice();
  device.resize(size);
  return device;
}

function inPlace(folder) {
  folder.isReplaceable = false;
}

const mkfs = (size, blockSize) => (session) =>
  session.formatNow(
    { size: size * KiB, blockSize, inodes: 16 },
    (mount) => writeFile(mount, "new", data(5, 30)),
  );

/** Name: the operation, the files that it starts from, and how the folder behaves. */
const OPERATIONS = {
  "mkdir": [change((mount) => names.mkdir(mount, "new"))],
  "rmdir": [change((mount) => names.rmdir(mount, "empty"))],
  "link": [change((mount) => names.link(mount, "big", "d/big"))],
  "symlink": [change((mount) => names.symlink(mount, "t".repeat(99), "new"))],
  "an unlink that shrinks a directory": [change((mount) => names.unlink(mount, longName(0)))],
  "cd": [change((_, session) => session.changeDirectory("d"))],
  "writing a new file": [change((mount) => finish(writeFile(mount, "new", data(3, 30))))],
  "writing over part of a file": [
    change((mount) => finish(writeFile(mount, "big", data(3, 40), { offset: 99 }))),
  ],
  "replacing a file that fills the disk": [
    change((mount) => finish(writeFile(mount, "big", data(3, 130)))),
  ],
  "truncate": [change((mount) => truncate(mount, "big", 5000))],
  "a batch in which a large line fails": [change((mount) => {
    mount.atomically(() => names.mkdir(mount, "before"));
    try {
      mount.atomically(() => finish(writeFile(mount, "big", data(3, 200))));
    } catch (error) {
      if (error.code !== "ENOSPC") throw error;
    }
    mount.atomically(() => names.mkdir(mount, "after"));
  })],
  "reclaiming an orphan": [(session) => finish(session.mount("write")), WITH_ORPHAN],
  "a repair": [(session) => finish(repair(session, "write")), DAMAGED],
  "growing": [(session) => finish(resize(session, "write", 300 * KiB))],
  "shrinking": [(session) => finish(resize(session, "write", "min")), SPREAD],
  "shrinking by a little": [(session) => finish(resize(session, "write", 120 * KiB)), SPREAD],
  "the first mkfs": [mkfs(100), new Map()],
  "mkfs over an old image": [mkfs(100)],
  "mkfs in place, growing": [mkfs(256, 4096), USUAL, inPlace],
  "mkfs in place, shrinking": [mkfs(80, 2048), USUAL, inPlace],
  "mkfs in place, on holes": [mkfs(100), new Map([["disk", holes(100 * KiB)]]), inPlace],
};

const EXT4 = canUse("mke2fs") && onExt4();
const ON_EXT4 = /^(mkdir|cd|an unlink|replacing|a batch|growing)/;
for (const [name, [operation]] of Object.entries(EXT4 ? OPERATIONS : {})) {
  if (ON_EXT4.test(name)) OPERATIONS[`${name}, on ext4`] = [operation, EXT4];
}

const bytesOf = (device) => device && readBytes(device, 0, device.size());

/** Says whether an image is the old one to the byte, but for blocks that were free in it. */
function recogniser(start, end) {
  const before = bytesOf(start.get("disk"));
  const after = bytesOf(end.get("disk"));
  const bitmap = before?.subarray(getU32(before, 2 * KiB) * KiB);
  const isSame = (a, b) => Buffer.compare(a, b) === 0;
  const blockIn = (image, block) => image.subarray(block * KiB, (block + 1) * KiB);
  return (image) => {
    if (!image) return before ? "gone" : "before";
    if (isSame(image, after)) return "after";
    if (image.length !== before?.length) return "broken";
    for (let block = 0; block < image.length / KiB; block++) {
      const isUsed = block === 0 || isSet(bitmap, block - 1);
      if (isUsed && !isSame(blockIn(image, block), blockIn(before, block))) return "broken";
    }
    return "before";
  };
}

/** What the next command finds. */
function recover(files, access = "write") {
  const folder = new SimulatedFolder(files);
  return { folder, image: bytesOf(takeImage(new Image(folder, "disk"), access, {})) };
}

/** Returns the first broken promise, if there is one. */
function cutEverywhere(folder, start, { alsoInRecovery }) {
  const recognise = recogniser(start, folder.snapshot());
  const random = seeded(folder.log.length);
  for (let count = 0; count <= folder.log.length; count++) {
    const allowed = count === folder.log.length ? ["after"] : ["before", "after"];
    for (const [i, fate] of fates(random).entries()) {
      const recovery = recover(folder.afterPowerCut(count, fate));
      const found = recognise(recovery.image);
      if (!allowed.includes(found)) return `${found} after event ${count}, fate ${i}`;
      if ([...recovery.folder.names.keys()].some((name) => name !== "disk")) {
        return `leftovers after event ${count}`;
      }
      if (!alsoInRecovery || i !== 5) continue;
      for (let again = 0; again < recovery.folder.log.length; again++) {
        const files = recovery.folder.afterPowerCut(again, random.pick(fates(random)));
        if (recognise(recover(files).image) !== found) {
          return `event ${again} of the recovery after event ${count}`;
        }
      }
    }
  }
}

/** The number of the event that cuts the image, or -1. */
function cutOf({ log }) {
  return log.findLastIndex(({ kind, file, size }) => kind === "resize" && size < file.base?.size());
}

/** The sync of the commit. After it come a cut, the journal's removal or the folder's sync. */
function commitOf(folder) {
  return cutOf(folder) >= 0 ? cutOf(folder) - 1 : folder.log.length - 2;
}

function firstSafeToFail(folder) {
  return cutOf(folder) >= 0 ? cutOf(folder) + 1 : folder.log.length - 1;
}

for (const [name, [operation, start = USUAL, prepare]] of Object.entries(OPERATIONS)) {
  Deno.test(`a power cut at any moment of ${name}, or of its recovery, leaves before or after`, () => {
    const folder = perform(start, operation, prepare);
    assert.ok(folder.log.length >= 5);
    assert.equal(cutEverywhere(folder, start, { alsoInRecovery: true }), undefined);
  });

  Deno.test(`a host disk that fills at any point of ${name} leaves the old image, and no journal`, () => {
    const recognise = recogniser(start, perform(start, operation, prepare).snapshot());
    for (let room = 0;; room += 1 + (room >> 2)) {
      let folder;
      try {
        perform(start, operation, (simulated) => {
          folder = Object.assign(simulated, { room });
          prepare?.(folder);
        });
        return assert.ok(room > 0);
      } catch (error) {
        assert.equal(error.code, "ENOSPC", error.message);
      }
      const files = folder.snapshot();
      assert.equal(recognise(bytesOf(files.get("disk"))), "before", `room ${room}`);
      assert.deepEqual([...files.keys()], [...start.keys()], `room ${room}`);
    }
  });

  Deno.test(`a host error at any moment of ${name} is reported, and leaves the old image`, () => {
    const whole = perform(start, operation, prepare);
    const recognise = recogniser(start, whole.snapshot());
    for (let at = 0; at < firstSafeToFail(whole); at++) {
      for (const staysBroken of [false, true]) {
        let folder;
        const failing = (simulated) => {
          folder = simulated;
          prepare?.(folder);
          folder.beforeEvent = (number) => {
            if (number === at || (staysBroken && number > at)) {
              throw new FsError("EIO", { path: "disk" });
            }
          };
        };
        assert.throws(() => perform(start, operation, failing), { code: "EIO" }, `event ${at}`);
        const files = folder.snapshot();
        if (!staysBroken) {
          assert.equal(recognise(bytesOf(files.get("disk"))), "before", `event ${at}`);
        } else if (at < commitOf(whole)) {
          // From there on, if nothing more can be written, the commit may have landed.
          assert.equal(recognise(recover(files).image), "before", `event ${at}`);
        }
      }
    }
  });
}

Deno.test("a host error after the cut is a warning, and the next command finishes the change", () => {
  const [shrink] = OPERATIONS.shrinking;
  const whole = perform(SPREAD, shrink);
  const recognise = recogniser(SPREAD, whole.snapshot());
  // The last two events remove the journals, which may fail in silence.
  for (let at = cutOf(whole) + 1; at < whole.log.length - 2; at++) {
    const folder = new SimulatedFolder(SPREAD);
    const warnings = [];
    folder.beforeEvent = (number) => {
      if (number >= at) throw new FsError("EIO", { path: "disk" });
    };
    const warn = (text) => warnings.push(text);
    inSession(new Image(folder, "disk"), shrink, { ...OPTIONS, warn });
    assert.match(warnings[0], /Input\/output error; the change is saved, but run any ufs command/);
    assert.equal(recognise(recover(folder.snapshot()).image), "after", `event ${at}`);
  }
});

Deno.test("a cut that a crash left undone is never made in a backup put in the image's place", () => {
  const folder = perform(SPREAD, OPERATIONS.shrinking[0]);
  const crashed = folder.afterPowerCut(cutOf(folder), (pieces) => pieces);
  assert.deepEqual([...crashed.keys()], ["disk", "disk-journal", "disk-journal-cut"]);
  // The second backup is the very file system that was committed, in a file that is still long.
  const uncut = new MemoryDevice(SPREAD.get("disk"));
  uncut.write(0, bytesOf(folder.snapshot().get("disk")));
  for (const backup of [SPREAD.get("disk"), uncut]) {
    const { image, folder: { names } } = recover(new Map([...crashed, ["disk", backup]]));
    assert.deepEqual(image, bytesOf(backup));
    assert.deepEqual([...names.keys()], ["disk"]);
  }
});

Deno.test("the journals of a shrink hold no file data", () => {
  const folder = perform(SPREAD, OPERATIONS.shrinking[0]);
  const writesTo = (isImage) =>
    folder.log.filter(({ kind, file }) => kind === "write" && isImage === Boolean(file.base));
  const holdsData = (writes) => Buffer.concat(writes.map(({ bytes }) => bytes)).includes(sample);
  const sample = data(2, 2)[0].subarray(0, 32);
  assert.deepEqual([holdsData(writesTo(true)), holdsData(writesTo(false))], [true, false]);
});

Deno.test("a power cut leaves before or after through the block layer of lnxsh too", () => {
  for (const name of ["replacing a file that fills the disk", "mkfs over an old image"]) {
    const folder = new SimulatedFolder(USUAL);
    inSession(new Image(folder, "disk").through(blockLayerOver), OPERATIONS[name][0], OPTIONS);
    assert.equal(cutEverywhere(folder, USUAL, {}), undefined);
  }
});

Deno.test("the power-cut test fails when any one sync is taken out", () => {
  for (const name of ["mkdir", "mkfs over an old image"]) {
    const folder = perform(USUAL, OPERATIONS[name][0]);
    const { log } = folder;
    const syncs = log.filter(({ kind }) => kind === "sync");
    assert.equal(syncs.length, name === "mkdir" ? 5 : 2);
    for (const sync of syncs) {
      folder.log = log.filter((event) => event !== sync);
      assert.ok(
        cutEverywhere(folder, USUAL, {}),
        `sync ${syncs.indexOf(sync)} of ${name} is not needed`,
      );
    }
  }
});

Deno.test("a reader that cannot write sees the old image through the journal", () => {
  const folder = perform(USUAL, OPERATIONS["replacing a file that fills the disk"][0]);
  const crashed = new SimulatedFolder(
    folder.afterPowerCut(folder.log.length - 4, (pieces) => pieces),
  );
  crashed.beforeEvent = () => {
    throw new FsError("EROFS");
  };
  const seen = bytesOf(takeImage(new Image(crashed, "disk"), "read", {}));
  assert.equal(recogniser(USUAL, folder.snapshot())(seen), "before");
});

/** An MBR whose one partition starts at 4 KiB and holds the usual image. */
function inPartition() {
  const file = new MemoryDevice();
  const entry = new Uint32Array([0, 0x83, 8, 320]);
  file.write(446, new Uint8Array(entry.buffer));
  file.write(510, Uint8Array.of(0x55, 0xaa));
  file.write(4 * KiB, bytesOf(USUAL.get("disk")));
  file.write(164 * KiB, data(9, 4)[0]);
  return new Map([["disk", file]]);
}

Deno.test("in a partition, a power cut is undone however the file system is spelled", () => {
  const start = inPartition();
  const whole = bytesOf(start.get("disk"));
  const spellings = [{}, { partition: "1" }, { offset: 4 * KiB }];
  for (const operation of [OPERATIONS.mkdir[0], mkfs(120, 2048)]) {
    const folder = new SimulatedFolder(start);
    const random = seeded(1);
    inSession(new Image(folder, "disk", "disk", { partition: "1" }), operation, OPTIONS);
    upToCommit(folder);
    const inside = (files) => new Map([["disk", partOf(files.get("disk"), 4 * KiB, 160 * KiB)]]);
    const recognise = recogniser(inside(start), inside(folder.snapshot()));
    for (let count = 0; count <= folder.log.length; count++) {
      const crashed = new SimulatedFolder(folder.afterPowerCut(count, random.pick(fates(random))));
      const image = new Image(crashed, "disk", "disk", spellings[count % 3]);
      const found = bytesOf(takeImage(image, "write", {}));
      assert.notEqual(recognise(found.subarray(4 * KiB, 164 * KiB)), "broken");
      assert.deepEqual(found.subarray(0, 4 * KiB), whole.subarray(0, 4 * KiB));
      assert.deepEqual(found.subarray(164 * KiB), whole.subarray(164 * KiB));
      assert.deepEqual([...crashed.names.keys()], ["disk"]);
    }
  }
});

for (const table of ["dos\n8,8,c\n16,,5\n24,,83", "gpt\nfirst-lba: 34\n40,320"]) {
  testWith(
    ["sfdisk"],
    `resize --disk is whole or undone after any power cut, on ${table.slice(0, 3)}`,
    async () => {
      using place = scratch();
      const offset = table.startsWith("dos") ? 12 * KiB : 20 * KiB;
      await place.sh(`
        truncate -s 200K disk
        sfdisk -q disk <<<'label: ${table}'
      `);
      const file = new MemoryDevice();
      const random = seeded(2);
      file.write(0, Deno.readFileSync(place.disk));
      file.write(offset, bytesOf(SPREAD.get("disk")));
      const start = new Map([["disk", file]]);
      const before = bytesOf(file);
      const inside = (bytes) => bytes.subarray(offset, offset + 160 * KiB);
      const outside = (bytes) =>
        Buffer.concat([bytes.subarray(0, offset), bytes.subarray(offset + 160 * KiB)]);
      const recognise = recogniser(SPREAD, USUAL);
      for (const size of [300 * KiB, "min", "max"]) {
        const folder = perform(
          start,
          (session) => finish(resize(session, "write", size, { disk: true })),
        );
        const after = bytesOf(folder.snapshot().get("disk"));
        for (let count = 0; count <= folder.log.length; count++) {
          for (const fate of fates(random)) {
            const first = recover(folder.afterPowerCut(count, fate));
            const again = first.folder.afterPowerCut(
              random.below(first.folder.log.length + 1),
              fate,
            );
            for (const { image, folder: { names } } of [first, recover(again)]) {
              assert.deepEqual([...names.keys()], ["disk"]);
              if (Buffer.compare(image, after) === 0) continue;
              assert.ok(
                count < folder.log.length && outside(image).equals(outside(before)),
                `${size}: ${count}`,
              );
              assert.equal(recognise(inside(image)), "before", `${size}: ${count}`);
            }
          }
        }
      }
    },
  );
}

Deno.test("a power cut at any moment of trim loses nothing that is in use", () => {
  const folder = new SimulatedFolder(SPREAD);
  const random = seeded(3);
  inSession(new Image(folder, "disk"), (session) => finish(trim(session, "write")), OPTIONS);
  const contents = (bytes) => {
    using fs = FileSystem.fromBytes(bytes);
    return [fs.find("/"), fs.readFile("small"), fs.df()];
  };
  assert.ok(folder.log.length > 5);
  for (let count = 0; count <= folder.log.length; count++) {
    for (const fate of fates(random)) {
      const { image } = recover(folder.afterPowerCut(count, fate));
      assert.deepEqual(contents(image), contents(bytesOf(SPREAD.get("disk"))));
    }
  }
});

Deno.test("if only the folder's sync fails after mkfs, the error says that the image is new", () => {
  const last = perform(USUAL, mkfs(100)).log.length - 1;
  const failing = (folder) => {
    folder.beforeEvent = (number) => {
      if (number === last) throw new FsError("EIO");
    };
  };
  assert.throws(() => perform(USUAL, mkfs(100), failing), /the new image has replaced the old/);
});

testWith(
  ["debugfs"],
  "other tools accept a sealed ext4's checksum, and an older seal still plays",
  () => {
    using place = scratch();
    const folder = perform(EXT4, OPERATIONS.mkdir[0]);
    const sealing = folder.log.findIndex(({ position }) => position === KiB);
    const files = folder.afterPowerCut(sealing + 1, (pieces) => pieces);
    Deno.writeFileSync(place.disk, bytesOf(files.get("disk")));
    assert.match(debugfs(place.disk, "stats").out, /Last mounted on: +ufs:[^]*state: +not clean/);
    // The first release left the end of that field blank.
    files.get("disk").write(KiB + 0xc4, new Uint8Array(4));
    assert.deepEqual(recover(files).image, bytesOf(EXT4.get("disk")));
  },
);
