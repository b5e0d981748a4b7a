/**
 * `deno task bench [SECTION...]`: ufs beside its peers, as whole processes, with journal and syncs
 * on. Needs Debian's e2fsprogs, genext2fs, e2tools and time, npm, and 15 GiB in the temporary folder.
 */

import { finish } from "../../lib/base/steps.ts";
import { Losses } from "../../lib/transfer/losses.ts";
import { saveOnHost } from "../../lib/transfer/tar.ts";
import { tarChunks } from "../../lib/transfer/tar/writer.ts";
import { ROOT, run, scratch } from "../support/host.ts";
import { heading, memory, race, ratio, row, time } from "./measure.ts";
import {
  debugfsChurn,
  makeFiles,
  makeLargeFile,
  manyMembers,
  removalScript,
  ufsChurn,
} from "./workloads.ts";

const RUNS = 7;
const TREE = { count: 20_000, folders: 400, least: 1024, most: 11 * 1024 };
const flat = (count) => ({ count, folders: 1, least: 50, most: 500 });
const FRESH = "rm -f img";

function versus(place, work, goal, contestants, runs = RUNS) {
  const [ours, ...peers] = race(place, contestants, runs);
  const others = peers.map((peer, i) => `${contestants[i + 1].name} ${time(peer)}`).join(", ");
  row(work, time(ours), memory(ours), others, ratio(ours, peers[0]), goal);
}

const versusHeading = () =>
  heading("Work", "ufs", "Peak memory", "Peers", "Ratio to the first", "Goal");

function builders(tree, mib) {
  return [
    { before: FRESH, run: `ufs mkfs --from ${tree} --size ${mib}M --block-size 4K --inodes 24000` },
    {
      name: "mke2fs",
      before: FRESH,
      run: `mke2fs -q -t ext2 -b 4096 -N 24000 -d ${tree} img ${mib}M`,
    },
    {
      name: "genext2fs",
      before: FRESH,
      run: `genext2fs -B 4096 -b ${mib * 256} -N 24000 -d ${tree} img`,
    },
    {
      name: "bare loop",
      before: "rm -f bare",
      run: `${Deno.execPath()} run --no-config -RW ${ROOT}tests/bench/bare_loop.ts ${tree}`,
    },
  ];
}

const SECTIONS = {
  build(place) {
    makeFiles(place.path("tree"), TREE);
    makeFiles(place.path("flat"), flat(20_000));
    makeLargeFile(place.path("large"), 512);
    versusHeading();
    versus(place, "`mkfs --from`, 20,000 files in 400 folders", "1.0", builders("tree", 256));
    const [sized, ...peers] = builders("tree", 256);
    versus(place, "The same without `--size`", "none", [
      { ...sized, run: "ufs mkfs --from tree" },
      peers[0],
    ]);
    versus(place, "`mkfs --from`, 20,000 files in one folder", "0.1", builders("flat", 128), 3);
    versus(place, "`mkfs --from`, one 512 MiB file", "0.7", builders("large", 600));
  },

  async get(place) {
    makeFiles(place.path("tree"), TREE);
    await place.sh("ufs -i img mkfs --from tree");
    // ext4 is slow to reuse inodes that were just freed, so old copies are moved aside, not removed.
    const before = "[ ! -d out ] || mv out $(mktemp -d -p .); mkdir out";
    versusHeading();
    versus(place, "`get` of 20,000 files", "1.0", [
      { before, run: "ufs get /. out" },
      { name: "debugfs", before, run: "debugfs -R 'rdump / out' img" },
    ]);
  },

  script(place) {
    Deno.writeTextFileSync(place.path("ten"), "0123456789");
    Deno.writeTextFileSync(place.path("ours"), ufsChurn(50));
    Deno.writeTextFileSync(place.path("theirs"), debugfsChurn(50));
    versusHeading();
    versus(place, "A script that makes and removes 10,000 files", "1.5", [
      { before: "ufs mkfs", run: "ufs shell < ours" },
      { name: "debugfs", before: "ufs mkfs", run: "debugfs -w -f theirs img" },
    ]);
  },

  async start(place) {
    await place.sh(
      `: > empty.ts; npm install --silent --prefix . "./$(npm pack --silent "${ROOT}")"`,
    );
    const empty = { name: "empty Deno script", run: `${Deno.execPath()} run --no-config empty.ts` };
    const peers = {
      "ls": "e2ls img:/",
      "cat f": "e2cp img:/f -",
      "write f x": "e2cp empty.ts img:/g",
    };
    versusHeading();
    for (const size of ["1M", "100G"]) {
      await place.sh(`ufs -i img mkfs --size ${size}; ufs -i img write f x`);
      for (const [how, ufs] of [["checkout", "ufs"], ["installed", "node_modules/.bin/ufs"]]) {
        for (const [command, peer] of Object.entries(peers)) {
          const e2tool = { name: peer.split(" ")[0], run: peer };
          const contestants = [{ run: `${ufs} ${command}` }, empty, e2tool];
          versus(place, `\`${command}\`, ${how}, ${size}`, "1.5", contestants, 41);
        }
      }
    }
    for (const command of ["ls -a", "--version"]) {
      versus(place, `\`${command}\`, checkout`, "none", [{ run: `ufs ${command}` }, empty], 41);
    }
  },

  growth(place) {
    heading("Ten times the", "Work", "Small", "Large", "Ratio (goal: 12)");
    const grow = (what, work, sizes, contestant) => {
      const [small, large] = race(place, sizes.map(contestant), 3);
      row(what, work, time(small), time(large), ratio(large, small));
    };
    const counts = [20_000, 200_000], copy = (name) => `cp --sparse=always ${name} img`;
    for (const count of counts) {
      makeFiles(place.path(`spread${count}`), { ...flat(count), folders: count / 50 });
      makeFiles(place.path(`flat${count}`), flat(count));
      Deno.writeTextFileSync(place.path(`remove${count}`), removalScript(count));
      Deno.writeTextFileSync(place.path(`churn${count}`), ufsChurn(count / 400));
      makeLargeFile(place.path(`large${count}`), count / 200);
    }
    for (
      const [what, tree, list] of [["files (to 200,000)", "spread", "tree"], [
        "directory (to 200,000)",
        "flat",
        "ls -l d0",
      ]]
    ) {
      grow(what, "adding", counts, (n) => ({ before: FRESH, run: `ufs mkfs --from ${tree}${n}` }));
      const before = (n) =>
        `[ -f ${tree}${n}.img ] || ufs -i ${tree}${n}.img mkfs --from ${tree}${n}; ${
          copy(`${tree}${n}.img`)
        }`;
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
      (n) => ({ before: FRESH, run: `ufs mkfs --from large${n}` }),
    );
    grow(
      "script (to 400,000 lines)",
      "running",
      counts,
      (n) => ({ before: `${FRESH}; ufs mkfs`, run: `ufs shell < churn${n}` }),
    );
  },

  limits(place) {
    heading("Work", "Time", "Peak memory", "Goal");
    const once = (work, goal, run, before) => {
      const [result] = race(place, [{ before, run }], 0);
      row(work, time(result), memory(result), goal);
    };
    once("`mkfs --size 1T`", "5 s", "ufs mkfs --size 1T");
    row(
      "Host space for that image",
      "",
      `${(Deno.statSync(place.path("img")).blocks / 2048).toFixed(0)} MiB`,
      "sparse",
    );
    makeLargeFile(place.path("large"), 4096);
    once("`put` of a 4 GiB file", "256 MiB", "ufs put large/large /", "ufs mkfs --size 5G");
    once(
      "`write` of it, from standard input",
      "256 MiB",
      "ufs write large < large/large",
      "ufs mkfs --size 5G",
    );
    once("`get` of it", "256 MiB", "ufs get large out", "rm -r large");
    once("`cat` of it", "256 MiB", "ufs cat large", "rm out");
    for (
      const [files, isFlat] of [["a million files", false], ["a million files in one folder", true]]
    ) {
      finish(
        saveOnHost(place.path("many.tar"), tarChunks(manyMembers(1e6, isFlat), new Losses()), {
          hostPath() {},
        }),
      );
      once(
        `\`mkfs --from\` a tar of ${files}`,
        "512 MiB",
        "ufs mkfs --from many.tar --block-size 1K",
        FRESH,
      );
      for (const command of ["fsck", "export", ...(isFlat ? ["ls -l d0", "rm -r d0"] : [])]) {
        once(`\`${command}\` of them`, "512 MiB", `ufs ${command}`);
      }
    }
  },
};

// A checkout whose bundle is out of date runs from its sources, which start more slowly.
await run(`${ROOT}ufs`, ["--deno", "task", "bundle"]);

for (const name of Deno.args.length > 0 ? Deno.args : Object.keys(SECTIONS)) {
  if (!Object.hasOwn(SECTIONS, name)) {
    throw new Error(`the sections are ${Object.keys(SECTIONS).join(", ")}`);
  }
  using place = scratch();
  await SECTIONS[name](place);
}
