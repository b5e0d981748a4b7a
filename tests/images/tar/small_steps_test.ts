/** Ctrl-C is heard only between steps, so no step may pass over much of an archive. */

import { openArchive } from "../../../lib/images/tar/archive.ts";
import assert from "node:assert/strict";
import { MiB } from "../../../lib/core/base/bytes.ts";
import { finish } from "../../../lib/core/base/steps.ts";
import { planFormat } from "../../../lib/images/ext4/format/plan.ts";
import { archiveMembers } from "../../../lib/images/transfer/archive_reader.ts";
import { fit } from "../../../lib/images/transfer/fit.ts";
import { ScratchImage } from "../../../lib/images/transfer/scratch_image.ts";
import { importTar } from "../../../lib/images/transfer/tar.ts";
import { newTransfer } from "../../../lib/images/transfer/transfer.ts";
import { scratch, testWith } from "../../support/host.ts";

testWith(["tar", "gzip"], "data that is skipped is passed over in small steps", async () => {
  using place = scratch();
  await place.sh(`
    truncate -s 8M large
    tar -c large | cat - large | gzip -1 >t.tgz
  `);
  using archive = finish(openArchive(place.path("t.tgz")));
  let unpacked = 0;
  archive.checked = function* (chunks) {
    for (const chunk of chunks) {
      unpacked += chunk.length;
      yield chunk;
    }
  };
  function* inSmallSteps(steps) {
    unpacked = 0;
    let before = 0;
    for (const step of steps) {
      assert.ok(unpacked - before <= 2 * MiB, `a step of ${unpacked - before} bytes`);
      before = unpacked;
      yield step;
    }
    assert.ok(before >= 15 * MiB);
  }
  for (const layer of [false, true]) {
    const fill = (mount) =>
      inSmallSteps(importTar(mount, archive, "/", { layer }, newTransfer(["large"])));
    using _ = finish(ScratchImage.filled(planFormat({ size: MiB }), undefined, fill));
  }
  finish(inSmallSteps(fit(archiveMembers(archive, newTransfer(["large"])), {}, false)));
});
