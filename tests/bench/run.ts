/**
 * `deno task bench [SECTION...]`: ufs beside its peers, as whole processes, with journal and syncs
 * on. Needs Debian's e2fsprogs and time, and 15 GiB in the temporary folder.
 */

import { ROOT, scratch } from "../support/host.ts";
import { lab } from "./lab.ts";
import {
  heading,
  limitsHeading,
  race,
  ratio,
  row,
  runOnce,
  time,
  versus,
  versusHeading,
} from "./measure.ts";
import { mount, mountLimits } from "./mount.ts";
import {
  debugfsChurn,
  excludeFlags,
  linkScripts,
  makeFiles,
  makeLargeFile,
  makeTaggedLayout,
  manyMembers,
  removalScript,
  saveArchive,
  ufsChurn,
  withAttributes,
} from "./workloads.ts";

const TREE = { count: 20_000, folders: 400, least: 1024, most: 11 * 1024 };
const flat = (count) => ({ count, folders: 1, least: 50, most: 500 });
const FRESH = "rm -f img";
/** ext4 is slow to reuse inodes that were just freed, so old copies are moved aside, not removed. */
const SET_ASIDE = `
  if [ -d out ]; then
    mv out $(mktemp -d -p .)
  fi
  mkdir out
`;
const FSCKS = [{ run: "ufs fsck" }, { name: "e2fsck", run: "e2fsck -fn img" }];

const SHRINKERS = {
  name: "e2fsck, resize2fs and zerofree",
  run: "sh -ec 'e2fsck -fp img; resize2fs -M img; zerofree img'",
};

/** `size` is in MiB. Without one, ufs chooses its own, and mke2fs gets 256. */
function builders(tree, type, size, inodes = 24000) {
  const typed = type === "ext4" ? "--type ext4" : "";
  const shape = size ? `--size ${size}M --block-size 4K --inodes ${inodes}` : "";
  const peer = `mke2fs -q -t ${type} -b 4096 -N ${inodes} -d ${tree} img ${size ?? 256}M`;
  return [
    { before: FRESH, run: `ufs mkfs --from ${tree} ${typed} ${shape}` },
    { name: "mke2fs", before: FRESH, run: peer },
  ];
}

/** ufs keeps the host's calls on one thread when anything is preloaded, even a blank. */
const alsoOnOneThread = (
  [ours, peer],
) => [ours, peer, { ...ours, name: "one thread", run: `env LD_PRELOAD=' ' ${ours.run}` }];

/** Needs mmdebstrap and a Debian mirror, or the archive that it made, in $UFS_BENCH_ROOTFS. */
async function debianArchive(place) {
  const archive = Deno.env.get("UFS_BENCH_ROOTFS") ?? place.path("debian.tar");
  await place.sh(`
    [ -f "${archive}" ] ||
      mmdebstrap --quiet --variant=minbase --include=iputils-ping bookworm "${archive}"
  `);
  return archive;
}

/** A tree's place matters, since each of its paths may be looked up from the root. */
const DEEP = "a/b/c";

function growthRow(place, what, work, sizes, contestant) {
  const [small, large] = race(place, sizes.map(contestant), 3);
  row(what, work, time(small), time(large), ratio(large, small));
}

/** The growth and the limits are measured on this type; by default on the course's ext2. */
const TYPE = Deno.env.has("UFS_BENCH_TYPE") ? `--type ${Deno.env.get("UFS_BENCH_TYPE")}` : "";

const SECTIONS = {
  build(place) {
    const tree = `${DEEP}/tree`;
    makeFiles(place.path(tree), TREE);
    makeFiles(place.path("flat"), flat(20_000));
    makeLargeFile(place.path("large"), 512);
    versusHeading();
    versus(
      place,
      "`mkfs --from`, 20,000 files in 400 folders",
      "1.0",
      alsoOnOneThread(builders(tree, "ext2", 256)),
    );
    versus(place, "The same as ext4", "0.8", alsoOnOneThread(builders(tree, "ext4", 256)));
    versus(place, "The same without `--size`", "none", builders(tree, "ext4"));
    versus(place, "20,000 files in one folder", "0.1", builders("flat", "ext2", 128), 1);
    versus(place, "One 512 MiB file", "0.65", builders("large", "ext2", 600), 3);
    versus(place, "The same as ext4", "0.65", builders("large", "ext4", 600), 3);
  },

  async debian(place) {
    const archive = await debianArchive(place);
    await place.sh(
      `
        mkdir -p ${DEEP}
        tar -C ${DEEP} --xattrs --xattrs-include='*' --exclude './dev/*' -xf "${archive}"
      `,
    );
    versusHeading();
    versus(place, "A Debian root file system, as ext4", "none", builders(DEEP, "ext4", 300));
  },

  async gzip(place) {
    await place.sh(`gzip < "${await debianArchive(place)}" > x.tar.gz`);
    const build = (size = "") => ({
      before: FRESH,
      run: `ufs mkfs -t ext4 ${size} --from x.tar.gz`,
    });
    const gunzip = { name: "`gzip -dc`", run: "gzip -dc x.tar.gz" };
    versusHeading();
    versus(place, "`mkfs -t ext4 --from x.tar.gz`", "2.0", [build(), gunzip]);
    versus(place, "The same with `--size`", "1.4", [build("--size 300M"), gunzip]);
    versus(place, "The same as a whole job", "none", [build("--size 300M"), {
      name: "tar and mke2fs under fakeroot",
      before: `
        ${FRESH}
        ${SET_ASIDE}
      `,
      run: "fakeroot sh -ec 'tar -C out -xpf x.tar.gz; mke2fs -q -t ext4 -d out img 300M'",
    }], 3);
    versus(place, "`export -o x.tar.gz`", "0.5", [
      { run: "ufs export -o ours.tar.gz" },
      { name: "`ufs export` into gzip", run: "sh -c 'ufs export | gzip > theirs.tar.gz'" },
    ], 3);
    const [ours, theirs] = ["ours", "theirs"].map((name) =>
      Deno.statSync(place.path(`${name}.tar.gz`)).size
    );
    row("Its size", "", "", "gzip's", (ours / theirs).toFixed(3), "1.02");
  },

  /** The peers get the bare file system, and so are spared the partition table. */
  async card(place) {
    await place.sh(`
      truncate -s 1G card
      echo 2048 | sfdisk -q card
      ufs -i card mkfs --partition 1 -t ext4 --from "${await debianArchive(place)}"
      ufs -i card cp -a /usr /copy
      ufs -i card rm -r /usr
      dd if=card of=bare bs=1M skip=1 conv=sparse status=none
    `);
    versusHeading();
    versus(place, "A card of 1 GiB, shrunk and zeroed", "none", [
      {
        before: `
          cp card ours
          cp bare img
        `,
        run: "sh -ec 'ufs -i ours resize --disk min; ufs -i ours trim'",
      },
      { ...SHRINKERS, before: "cp bare img" },
    ], 5);
    const [ours, theirs] = ["ours", "img"].map((name) =>
      Deno.statSync(place.path(name)).size >> 20
    );
    row("Its size", `${ours} MiB`, "", `${theirs} MiB`, (ours / theirs).toFixed(2), "none");
  },

  /** Linux spreads directories over the whole disk, so much must move. Mounting it needs root. */
  async shrink(place) {
    await place.sh(`
      mke2fs -q -t ext4 used 4G
      mkdir mounted
      mount -o loop used mounted
      trap 'umount mounted' EXIT
      for n in 1 2 3; do
        mkdir mounted/$n
        tar -C mounted/$n -xf "${await debianArchive(place)}"
      done
    `);
    const before = "cp used img";
    versusHeading();
    versus(place, "An ext4 of 4 GiB with 500 MB from Linux, shrunk and zeroed", "1.5", [
      { before, run: "sh -ec 'ufs resize min; ufs trim'" },
      { ...SHRINKERS, before },
    ], 5);
  },

  /** Each layer is Debian again, in a folder of its own. */
  async container(place) {
    await place.sh(`
      umoci init --layout oci
      umoci new --image oci:v
      cp "${await debianArchive(place)}" debian.tar
      ufs -i all mkfs -t ext4 --size 400M
      ufs -i all import debian.tar /top/0
      for n in {1..12}; do
        ufs -i all mv /top/$((n - 1)) /top/$n
        ufs -i all export /top -o layer.tar
        umoci raw add-layer --image oci:v layer.tar
      done
    `);
    limitsHeading();
    const [mkfs, again] = ["mkfs -t ext4 --container --from oci", "import --container oci"];
    runOnce(place, "`mkfs --container`, 12 gzip layers of 2 GB", "256 MiB", `ufs ${mkfs}`);
    runOnce(
      place,
      "`import --container` of them",
      "256 MiB",
      `ufs ${again}`,
      "ufs mkfs -t ext4 --size 4G",
    );
    runOnce(place, "The same again, over the first copy", "256 MiB", `ufs ${again}`);
  },

  async fsck(place) {
    saveArchive(place, manyMembers(200_000, false, 200));
    await place.sh("ufs -i img mkfs --type ext4 --from many.tar");
    versusHeading();
    versus(place, "`fsck` of 200,000 files in 1,000 folders", "2.5", FSCKS, 11);
  },

  async folder(place) {
    saveArchive(place, manyMembers(200_000, true));
    await place.sh(
      `
        ufs -i img mkfs --type ext4 --from many.tar
        ufs -i small mkfs
        ufs -i small write f x
      `,
    );
    versusHeading();
    versus(place, "`fsck` of 200,000 files in one folder", "2.5", FSCKS, 11);
    versus(place, "`cat` of one of them", "1.3", [
      { run: "ufs -i img cat d0/file123456" },
      { name: "on a small disk", run: "ufs -i small cat f" },
    ], 41);
  },

  async get(place) {
    makeFiles(place.path("tree"), TREE);
    await place.sh("ufs -i img mkfs --from tree");
    const before = SET_ASIDE;
    versusHeading();
    versus(
      place,
      "`get` of 20,000 files",
      "1.0",
      alsoOnOneThread([
        { before, run: "ufs get /. out" },
        { name: "debugfs", before, run: "debugfs -R 'rdump / out' img" },
      ]),
    );
  },

  script(place) {
    Deno.writeTextFileSync(place.path("ten"), "0123456789");
    Deno.writeTextFileSync(place.path("ours"), ufsChurn(50));
    Deno.writeTextFileSync(place.path("theirs"), debugfsChurn(50));
    versusHeading();
    versus(place, "A script that makes and removes 10,000 files", "1.3", [
      { before: "ufs mkfs", run: "ufs shell < ours" },
      { name: "debugfs", before: "ufs mkfs", run: "debugfs -w -f theirs img" },
    ]);
  },

  /** Needs Debian's fuse3 and fuse2fs. */
  mount,
  mountLimits,

  /** The course's calls on a disk of the caller's own, and on a file of the host. */
  async calls(place) {
    await place.sh("ufs mkfs");
    const writer =
      `${Deno.execPath()} run -A --config ${ROOT}deno.json ${ROOT}tests/bench/small_writes.ts`;
    heading("Disk", "One-byte `fs_write`s", "Time of the calls");
    for (const [disk, count] of [["block_write", 30_000], ["disk", 300]]) {
      row(disk, count, await place.sh(`${writer} ${disk} ${count}`).then((out) => out.trim()));
    }
  },

  async start(place) {
    await place.sh(
      `
        : > empty.ts
        ufs -i img mkfs
        ufs -i img write f x
        ufs -i large mkfs -t ext4 --size 100G
      `,
    );
    const empty = { name: "empty Deno script", run: `${Deno.execPath()} run --no-config empty.ts` };
    const goals = { "ls": "1.7", "-i img ls": "1.7", "write f x": "none", "-i large ls": "none" };
    versusHeading();
    for (const [command, goal] of Object.entries(goals)) {
      versus(place, `\`ufs ${command}\``, goal, [{ run: `ufs ${command}` }, empty], 41);
    }
  },

  /** Needs Chromium. */
  lab,

  growth(place) {
    heading("Ten times the", "Work", "Small", "Large", "Ratio (goal: 12)");
    const grow = (what, work, sizes, contestant) => growthRow(place, what, work, sizes, contestant);
    const counts = [20_000, 200_000];
    const copy = (name) => `cp --sparse=always ${name} img`;
    for (const count of counts) {
      makeFiles(place.path(`spread${count}`), { ...flat(count), folders: count / 50 });
      makeFiles(place.path(`flat${count}`), flat(count));
      Deno.writeTextFileSync(place.path(`remove${count}`), removalScript(count));
      Deno.writeTextFileSync(place.path(`churn${count}`), ufsChurn(count / 400));
      makeLargeFile(place.path(`large${count}`), count / 200);
    }
    const shapes = [["files (to 200,000)", "spread", "tree"], [
      "directory (to 200,000)",
      "flat",
      "ls -l d0",
    ]];
    for (const [what, tree, list] of shapes) {
      grow(
        what,
        "adding",
        counts,
        (n) => ({ before: FRESH, run: `ufs mkfs ${TYPE} --from ${tree}${n}` }),
      );
      const before = (n) => `
        [ -f ${tree}${n}.img ] || ufs -i ${tree}${n}.img mkfs ${TYPE} --from ${tree}${n}
        ${copy(`${tree}${n}.img`)}
      `;
      grow(what, "listing", counts, (n) => ({ before: before(n), run: `ufs ${list}` }));
      grow(what, "`fsck`", counts, (n) => ({ before: before(n), run: "ufs fsck" }));
      if (tree === "flat") {
        grow(
          what,
          "removing in random order",
          counts,
          (n) => ({ before: before(n), run: `ufs shell < remove${n}` }),
        );
      }
    }
    grow(
      "bytes (to 1,000 MiB)",
      "adding",
      counts,
      (n) => ({ before: FRESH, run: `ufs mkfs ${TYPE} --from large${n}` }),
    );
    grow(
      "script (to 400,000 lines)",
      "running",
      counts,
      (n) => ({
        before: `
          ${FRESH}
          ufs mkfs
        `,
        run: `ufs shell < churn${n}`,
      }),
    );
  },

  /** Inputs whose cost once grew with their square, or faster. */
  async shapes(place) {
    heading("Ten times the", "Work", "Small", "Large", "Ratio (goal: 12)");
    const grow = (what, work, sizes, contestant) => growthRow(place, what, work, sizes, contestant);
    const empty = `
      ${FRESH}
      ufs mkfs --type ext4 --size 64M
    `;
    const depths = [200, 2000];
    const path = (depth) => "a/".repeat(depth);
    const deep = (n) => `
      ${empty}
      ufs mkdir -p ${path(n)}
    `;
    for (const n of depths) {
      await place.sh(`
        mkdir t${n}
        (
          cd t${n}
          mkdir -p ${path(n)}
        )
        tar -C t${n} -cf t${n}.tar a
      `);
    }
    const onEmpty = {
      "mkdir -p": (n) => `mkdir -p ${path(n)}`,
      "put": (n) => `put t${n} t`,
      "import": (n) => `import t${n}.tar`,
      "import --exclude": (n) => `import --exclude '*.o' t${n}.tar`,
      "import --layer": (n) => `import --layer t${n}.tar`,
    };
    for (const [work, words] of Object.entries(onEmpty)) {
      grow(
        "depth (to 2,000)",
        `\`${work}\``,
        depths,
        (n) => ({ before: empty, run: `ufs ${words(n)}` }),
      );
    }
    for (const work of ["cp -r a b", "ls -dg '**'"]) {
      grow(
        "depth (to 2,000)",
        `\`${work}\``,
        depths,
        (n) => ({ before: deep(n), run: `ufs ${work}` }),
      );
    }
    for (const [what, lengths] of [["one length", [31]], ["all lengths", [...Array(60).keys()]]]) {
      grow(`names of ${what} (to 15,000)`, "removing in random order", [1500, 15_000], (n) => {
        const { make, remove } = linkScripts(n, lengths);
        Deno.writeTextFileSync(place.path(`make${n}`), make);
        Deno.writeTextFileSync(place.path(`remove${n}`), remove);
        return {
          before: `
            ${FRESH}
            ufs mkfs
            ufs shell < make${n}
          `,
          run: `ufs shell < remove${n}`,
        };
      });
    }
    grow("stars (to 120)", "`find --name`", [12, 120], (n) => ({
      before: `
        ${empty}
        ufs touch ${"a".repeat(200)}
      `,
      run: `ufs find --name '${"*a".repeat(n)}*b'`,
    }));
    grow("attributes (to 30,000)", "refusing them", [3000, 30_000], (n) => {
      saveArchive(place, [withAttributes(n)], `x${n}.tar`);
      return { before: empty, run: `sh -c 'ufs import x${n}.tar; [ $? = 1 ]'` };
    });
    heading("A thousand", "Work", "One", "A thousand", "Ratio (goal: 2)");
    makeFiles(place.path("names"), { count: 40_000, folders: 400, least: 1, most: 10 });
    await place.sh("tar -C names -cf names.tar .");
    grow("excludes", "`import` of 40,000 names", [1, 1000], (n) => ({
      before: `
        ${FRESH}
        ufs mkfs --type ext4 --size 256M --inodes 50000
      `,
      run: `ufs import names.tar ${excludeFlags(n)}`,
    }));
    grow("tags", "`--container`, a manifest of 4 MB", [1, 1000], (n) => {
      makeTaggedLayout(place.path(`tags${n}`), n);
      return { before: empty, run: `ufs import --container tags${n} --tag v0` };
    });
  },

  limits(place) {
    limitsHeading();
    const once = (...details) => runOnce(place, ...details);
    once("`mkfs --size 1T`", "5 s", `ufs mkfs ${TYPE} --size 1T`);
    row(
      "Host space for that image",
      "",
      `${(Deno.statSync(place.path("img")).blocks / 2048).toFixed(0)} MiB`,
      "sparse",
    );
    makeLargeFile(place.path("large"), 4096);
    once("`put` of a 4 GiB file", "256 MiB", "ufs put large/large /", `ufs mkfs ${TYPE} --size 5G`);
    once(
      "`write` of it, from standard input",
      "256 MiB",
      "ufs write large < large/large",
      `ufs mkfs ${TYPE} --size 5G`,
    );
    once("`get` of it", "256 MiB", "ufs get large out", "rm -r large");
    once("`cat` of it", "256 MiB", "ufs cat large", "rm out");
    const largeTrees = [["a million files", false], ["a million files in one folder", true]];
    for (const [files, isFlat] of largeTrees) {
      saveArchive(place, manyMembers(1e6, isFlat));
      // A hash index of two levels in 1 KiB blocks is full at about 300,000 names.
      const blockSize = isFlat && TYPE ? "4K" : "1K";
      once(
        `\`mkfs --from\` a tar of ${files}`,
        "512 MiB",
        `ufs mkfs ${TYPE} --from many.tar --block-size ${blockSize}`,
        FRESH,
      );
      for (const command of ["fsck", "export", ...(isFlat ? ["ls -l d0", "rm -r d0"] : [])]) {
        once(`\`${command}\` of them`, "512 MiB", `ufs ${command}`);
      }
    }
  },
};

const HEADLINE = ["build", "get", "script", "fsck", "folder", "start"];
const named = Deno.args.flatMap((name) => name === "headline" ? HEADLINE : [name]);

for (const name of named.length > 0 ? named : Object.keys(SECTIONS)) {
  if (!Object.hasOwn(SECTIONS, name)) {
    throw new Error(`the sections are ${Object.keys(SECTIONS).join(", ")}`);
  }
  using place = scratch();
  await SECTIONS[name](place);
}
