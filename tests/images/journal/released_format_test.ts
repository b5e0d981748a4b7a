/**
 * Images that releases wrote must open for ever, so the archives in fixtures/images/ are never
 * rewritten. Each has a clean image, one that crashed, its journals, and their contents.
 * The crash is in `rm -r`, or between the commit of a shrink and its cut.
 */

import assert from "node:assert/strict";
import { assertClean } from "../../support/e2fs.ts";
import { IS_FROM_ZIP, onLinux, ROOT, scratch } from "../../support/host.ts";
import { contentsOf } from "../../support/sample.ts";

if (IS_FROM_ZIP) {
  Deno.test.ignore("the images of releases open (the ZIP leaves them out)", () => {});
}
const archives = IS_FROM_ZIP ? [] : Deno.readDirSync(`${ROOT}fixtures/images`);

for (const { name } of archives) {
  onLinux.test(`the images of ${name} open whole, and can be changed`, async () => {
    using place = scratch();
    await place.sh(`tar -xzf "${ROOT}fixtures/images/${name}"`);
    const contents = JSON.parse(Deno.readTextFileSync(place.path("contents.json")));
    for (const image of ["clean", "crashed"]) {
      assert.deepEqual(contentsOf(place.path(image)), contents);
      assert.equal(
        await place.sh(`
          ufs -i ${image} write new x
          ufs -i ${image} pwd
        `),
        "/a/b\n",
      );
      assertClean(place.path(image));
    }
  });
}
