/** A disk is moved without its journals, after a kill at each step of `resize --disk`. */

import assert from "node:assert/strict";
import { readBytes } from "../../../lib/core/base/device.ts";
import { MemoryDevice } from "../../../lib/core/base/memory_device.ts";
import { finish } from "../../../lib/core/base/steps.ts";
import { check } from "../../../lib/images/check/fsck.ts";
import { resize } from "../../../lib/images/resize/resize.ts";
import { Image } from "../../../lib/images/session/image.ts";
import { e2fsck } from "../../support/e2fs.ts";
import { scratch, testWith } from "../../support/host.ts";
import { inSession } from "../../support/sample.ts";
import { SimulatedFolder } from "../../support/simulator.ts";

const OFFSET = 20 * 1024;
const TABLES = {
  "an MBR": "dos\n40,",
  "a logical partition": "dos\n8,8,c\n16,,5\n40,,83",
  "a GPT": "gpt\nfirst-lba: 34\n40,6000",
};

/** All that a user is told, in warnings and in the error. */
function wordsOf(disk, work) {
  const words = [];
  const image = new Image(new SimulatedFolder(new Map([["disk", disk]])), "disk");
  try {
    inSession(image, (session) => finish(work(session)), { warn: (text) => words.push(text) });
  } catch (error) {
    words.push(error.message);
  }
  return words.join("\n");
}

for (const [name, table] of Object.entries(TABLES)) {
  testWith(["sfdisk", "mke2fs"], `${name} without its journal asks for it`, async () => {
    using place = scratch();
    await place.sh(`
      truncate -s 3M disk
      sfdisk -q disk <<<'label: ${table}'
      mke2fs -qF -t ext4 -b 1024 -g 1024 -O ^has_journal,^resize_inode -E offset=${OFFSET} disk 3000K
    `);
    const file = new MemoryDevice();
    file.write(0, Deno.readFileSync(place.disk));
    for (const size of [5 * 2 ** 20, "min"]) {
      const folder = new SimulatedFolder(new Map([["disk", file]]));
      const work = (session) => finish(resize(session, "write", size, { disk: true }));
      inSession(new Image(folder, "disk"), work, {});
      let interrupted = 0;
      for (let count = 0; count <= folder.log.length; count++) {
        const disk = folder.afterPowerCut(count, (pieces) => pieces).get("disk");
        const toWriter = wordsOf(disk, (session) => session.mount("write"));
        if (toWriter === "") {
          Deno.writeFileSync(place.disk, readBytes(disk, OFFSET, disk.size() - OFFSET));
          assert.ok(e2fsck(place.disk).isClean, `${size}: ${count}`);
          continue;
        }
        interrupted++;
        const toChecker = wordsOf(disk, function* (session) {
          const { findings } = yield* check(session, "read");
          findings.forEach(({ problem }) => session.options.warn(problem));
        });
        assert.match(toChecker, /put (it|the journal) back/, `${size}: ${count}: ${toChecker}`);
        for (const words of [toWriter, wordsOf(disk, (session) => session.mount("read"))]) {
          assert.match(words, /put the journal back/, `${size}: ${count}: ${words}`);
          assert.doesNotMatch(words, /Bad partition|Cut short|run `ufs fsck`/);
        }
      }
      assert.ok(interrupted > 5);
    }
  });
}
