/** Seeded mutations of what ufs parses. Each target throws if a promise is broken for its seed. */

import { Archive } from "../../lib/images/tar/archive.ts";
import assert from "node:assert/strict";
import { concat } from "../../lib/core/base/bytes.ts";
import { readBytes } from "../../lib/core/base/device.ts";
import { FsError } from "../../lib/core/base/error.ts";
import { finish } from "../../lib/core/base/steps.ts";
import { CLASSIC, MODERN } from "../../lib/core/course/dialect.ts";
import { workingDirectory } from "../../lib/core/fs/current_directory.ts";
import { readFile, truncate, writeFile } from "../../lib/core/fs/files.ts";
import * as names from "../../lib/core/fs/names.ts";
import { rename } from "../../lib/core/fs/rename.ts";
import { statOf } from "../../lib/core/fs/stat.ts";
import { COMMANDS } from "../../lib/front/cli/commands.ts";
import { oneShotsFor } from "../../lib/front/cli/in_shell.ts";
import { Output } from "../../lib/front/console/output.ts";
import { Runner } from "../../lib/front/console/runner.ts";
import { ImageShell } from "../../lib/front/shell/image_shell.ts";
import { LineSplitter } from "../../lib/front/shell/line_splitter.ts";
import { Shell } from "../../lib/front/shell/shell.ts";
import { check, repair } from "../../lib/images/check/fsck.ts";
import { mkdirWithParents } from "../../lib/images/edit/make.ts";
import { remove } from "../../lib/images/edit/remove.ts";
import { walkTree } from "../../lib/images/edit/tree.ts";
import { MemoryFolder } from "../../lib/images/host/folder.ts";
import { ALL_FORMATS } from "../../lib/images/session/formats.ts";
import { Image } from "../../lib/images/session/image.ts";
import { Session } from "../../lib/images/session/session.ts";
import { Header } from "../../lib/images/tar/header.ts";
import { copy } from "../../lib/images/transfer/copy.ts";
import { exportTar, importTar } from "../../lib/images/transfer/tar.ts";
import { newTransfer } from "../../lib/images/transfer/transfer.ts";
import { FileSystem } from "../../lib/mod.ts";
import { ACCESS, ACL, DEFAULT, LABEL } from "../support/attributes.ts";
import { assertClean } from "../support/e2fs.ts";
import { assertSameBytes, bytes, ROOT, scratch } from "../support/host.ts";
import { seeded } from "../support/random.ts";
import { assertSameBothWays, fsck, inSession, makeSample } from "../support/sample.ts";
import { ext4Sample, resumSuperblock } from "./ext4.ts";
import { ext4Journal } from "./ext4_journal.ts";
import { canFuzzForeign, foreignImage, judgeFsck } from "./foreign.ts";
import { partitionTable } from "./partitions.ts";

const SAMPLE = (() => {
  using place = scratch();
  makeSample(place.disk, { size: 160 * 1024, inodes: 64 });
  {
    using fs = FileSystem.mount(place.disk, { epoch: 1_700_000_000 });
    for (const path of ["other", "short"]) {
      fs.setAttribute(path, LABEL, "t", { noDereference: true });
    }
    for (const name of [ACCESS, DEFAULT, "user.a"]) fs.setAttribute("a", name, ACL);
  }
  return Deno.readFileSync(place.disk);
})();

/** Where the sample's structures are: the blocks that hold some zeros, but not only zeros. */
const STRUCTURE = [...SAMPLE.keys()].filter((at) => {
  const block = at >> 10;
  const start = at - at % 16;
  return SAMPLE.subarray(start, start + 16).some(Boolean) &&
    (block < 13 || SAMPLE.subarray(start, start + 96).filter((byte) => byte === 0).length > 3);
});

function mutate(random, original, pickPlace = () => random.below(original.length)) {
  const mutant = original.slice();
  for (let left = 1 + random.below(4); left > 0; left--) {
    const at = pickPlace();
    const word = at - at % 4;
    const damage = random.pick([
      () => {
        mutant[at] ^= 1 << random.below(8);
      },
      () => {
        mutant[at] = random.below(256);
      },
      () => mutant.fill(random.pick([0, 0xff]), word, word + random.pick([2, 4, 64])),
      // A small number makes a likely pointer or inode number, and so circles and shared blocks.
      () => {
        mutant.fill(0, word, word + 4);
        mutant[word] = random.below(random.pick([20, 90]));
      },
    ]);
    damage();
  }
  return random.below(20) === 0 ? mutant.subarray(0, random.below(mutant.length)) : mutant;
}

function imageOf(files) {
  const folder = new MemoryFolder();
  for (const [name, data] of Object.entries(files)) folder.create(name).write(0, data);
  return new Image(folder, "disk");
}

function contents(image, name = "disk") {
  const device = image.folder.open(name);
  return readBytes(device, 0, device.size());
}

/** Bad input may be refused, but only with our own error. Returns whether the work succeeded. */
function tolerating(work) {
  try {
    work();
    return true;
  } catch (error) {
    if (!(error instanceof FsError)) throw error;
    return false;
  }
}

const USES = [
  (mount) => workingDirectory(mount),
  (mount) =>
    [...walkTree(mount.volume.root(), "/")].forEach(({ inode, name }) => statOf(inode, name)),
  (mount) =>
    ["other", "a/b/large", "sparse", "short"].forEach((path) => [...readFile(mount, path, 0, 1e6)]),
  (mount) => mkdirWithParents(mount, "a/b/c/d/e"),
  (mount) => finish(writeFile(mount, "other", [new Uint8Array(30_000).fill(7)])),
  (mount) => truncate(mount, "a/b/large", 13_000),
  (mount) => rename(mount, "a/b", "many/b"),
  (mount) =>
    ["a", "many", "long"].forEach((path) => finish(remove(mount, path, { recursive: true }))),
  (mount) => finish(copy(mount, ["a"], "copy", { archive: true }, newTransfer())),
  (mount) => [...exportTar(mount, "/", {}, newTransfer())],
  (mount) => names.rmdir(mount, "a/b/c"),
  (mount) => names.unlink(mount, "sparse"),
  (mount) =>
    [3, 17, 9, 22, 5, 11, 0, 28, 1, 2].forEach((i) =>
      names.unlink(mount, `many/${i}`.padEnd(80, "n"))
    ),
];

function tryUses(mutant, uses) {
  for (const use of uses) {
    const image = imageOf({ disk: mutant });
    const didWork = tolerating(() =>
      inSession(image, (session) => {
        use(finish(session.begin("write")));
        session.commit();
      }, { usesStoredDirectory: true })
    );
    const hasOrphans = mutant.subarray(1024 + 0xe8, 1024 + 0xec).some(Boolean);
    if (!didWork && !hasOrphans) {
      assertSameBytes(contents(image), mutant, "a failure changed the image");
    }
  }
}

/** These images are larger, so each mutant meets only some of the uses. */
function ext4Image(seed) {
  const random = seeded(seed);
  const { bytes, spots } = ext4Sample(seed);
  const mutant = mutate(random, bytes, () => {
    const [position, length] = random.pick(spots);
    return position + random.below(length);
  });
  if (random.below(2) === 0) resumSuperblock(mutant);
  tryUses(mutant, Array.from({ length: 4 }, () => random.pick(USES)));
  judgeFsck(mutant);
}

function image(seed, { judge }) {
  const random = seeded(seed);
  const mutant = mutate(random, SAMPLE, () => random.pick(STRUCTURE));
  tryUses(mutant, USES);
  const image = imageOf({ disk: mutant });
  assertSameBothWays(imageOf({ disk: mutant }));
  let report;
  const hasFinished = tolerating(() => {
    report = fsck(image, repair);
  });
  if (!hasFinished || report.status === "damaged") return;
  assert.deepEqual(fsck(image, check).findings, []);
  inSession(image, (session) => USES[1](finish(session.mount("read"))));
  if (!judge) return;
  using place = scratch();
  Deno.writeFileSync(place.disk, contents(image));
  assertClean(place.disk);
}

const CRASHED = (() => {
  const image = imageOf({ disk: SAMPLE });
  return inSession(image, (session) => {
    finish(writeFile(finish(session.begin("write")), "other", [new Uint8Array(9000).fill(7)]));
    session.writeOut();
    return { disk: contents(image), journal: contents(image, "disk-journal") };
  });
})();

/** A journal is played whole or not at all. */
function journal(seed) {
  const random = seeded(seed);
  const mutant = mutate(
    random,
    CRASHED.journal,
    () => random.below(random.pick([48, 700, CRASHED.journal.length])),
  );
  const image = imageOf({ "disk": CRASHED.disk, "disk-journal": mutant });
  const wasPlayed = tolerating(() => inSession(image, (session) => finish(session.mount("write"))));
  assertSameBytes(contents(image), wasPlayed ? SAMPLE : CRASHED.disk);
}

const TAR = inSession(imageOf({ disk: SAMPLE }), (session) => {
  const mount = finish(session.begin("write"));
  finish(remove(mount, "many", { recursive: true }));
  names.mkdir(mount, "n".repeat(150));
  return concat(Array.from(exportTar(mount, "/", {}, newTransfer()), (chunk) => chunk.slice()));
});
const TAR_HEADERS = [...TAR.keys()].filter((at) =>
  at % 512 === 0 && TAR[at + 257] === 0x75 && TAR[at + 258] === 0x73
);

/** The checksums are put right again, so that the mutations get past them. */
function tar(seed) {
  const random = seeded(seed);
  const mutant = mutate(
    random,
    TAR,
    () =>
      random.pick(TAR_HEADERS) + random.pick([0, 100, 124, 150, 386, 480, 512, 560]) +
      random.below(24),
  );
  for (const at of TAR_HEADERS.filter((at) => at + 512 <= mutant.length)) {
    const header = new Header(mutant.subarray(at, at + 512));
    header.checksum = header.sum();
  }
  const image = imageOf({ disk: SAMPLE, tar: mutant });
  const archive = new Archive("tar", image.folder.open("tar"));
  tolerating(() =>
    inSession(image, (session) => {
      finish(importTar(finish(session.begin("write")), archive, "in", undefined, newTransfer()));
      session.commit();
    })
  );
  assert.deepEqual(fsck(image, check).findings, []);
}

/** These scripts name no command that touches the host's files, and no mutation is likely to. */
const SCRIPTS = ["successes", "failures", "usage", "extended"].map((name) =>
  Deno.readTextFileSync(`${ROOT}fixtures/shell/${name}.txt`)
);
const ODD_WORDS = [
  "",
  "''",
  "'",
  "\\",
  "-1",
  "99999999999999999999",
  "../..",
  "/",
  "--",
  "-l",
  "$'\\x00'",
  "__proto__",
  "n".repeat(5000),
];

async function shellLine(seed) {
  const random = seeded(seed);
  const image = imageOf({ disk: SAMPLE });
  const session = new Session(image, { formats: ALL_FORMATS });
  const script = random.pick(SCRIPTS).replace(
    /(?<= )\S+/g,
    (word) => random.below(6) === 0 ? random.pick(ODD_WORDS) : word,
  );
  const runner = new Runner(session, new Output(), "batch");
  const lines = [];
  const shell = random.below(3) === 2
    ? new ImageShell(runner, CLASSIC)
    : new Shell(runner, MODERN, oneShotsFor(runner, COMMANDS));
  tolerating(() => {
    for (const line of new LineSplitter().split(mutate(random, bytes(script)))) lines.push(line);
  });
  for (const line of lines) await shell.execute(line);
  session.commit();
  session.close();
  assert.deepEqual(fsck(image, check).findings, []);
}

let plainSamples;

/** Without checksums, so that a changed byte is judged by what it means. */
function makePlainSamples() {
  return [{}, { type: "ext4", features: "^metadata_csum,^has_journal,^resize_inode" }].map(
    (options) => {
      using fs = FileSystem.inMemory({
        ...options,
        size: 200 * 1024,
        inodes: 48,
        epoch: 1_700_000_000,
      });
      fs.mkdir("d");
      for (let i = 0; i < 30; i++) {
        fs.writeFile(`${i % 5 ? "d/" : ""}${`${i}`.padStart(i * 3, "n")}`, "x".repeat(i * 150));
      }
      fs.link("0", "1");
      const bytes = fs.toBytes();
      const table = bytes[2048 + 8] * 1024;
      const near = (at) =>
        bytes.subarray(at - at % 32, at - at % 32 + 48).some((byte) => byte > 0 && byte < 100);
      return { bytes, places: [...bytes.keys()].filter((at) => at >= table && near(at)) };
    },
  );
}

function quickCheck(seed) {
  const random = seeded(seed);
  plainSamples ??= makePlainSamples();
  const { bytes, places } = random.pick(plainSamples);
  const mutant = bytes.slice();
  const at = random.pick(places);
  mutant[at] = random.pick([
    0,
    0x2e,
    0x2f,
    mutant[at] + 1,
    mutant[at] - 1,
    mutant[at] ^ 1 << random.below(8),
  ]);
  assertSameBothWays(imageOf({ disk: mutant }));
}

/** Each with the number of seeds that the test suite tries. */
export const TARGETS = {
  image: [image, 600],
  ...canFuzzForeign() && { "foreign image": [(seed) => foreignImage(seed, mutate), 60] },
  ...canFuzzForeign() && { "ext4 image": [ext4Image, 48] },
  "quick check": [quickCheck, 600],
  journal: [journal, 300],
  "ext4 journal": [ext4Journal, 400],
  tar: [tar, 300],
  "shell line": [shellLine, 150],
  "partition table": [partitionTable, 1500],
};

export async function fuzz(name, seed, options = {}) {
  try {
    await TARGETS[name][0](seed, options);
  } catch (cause) {
    throw new Error(`the ${name} target fails for seed ${seed}`, { cause });
  }
}
