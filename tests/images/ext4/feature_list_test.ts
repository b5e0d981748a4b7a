/** `mkfs -O`, beside mke2fs. */

import assert from "node:assert/strict";
import { assertClean } from "../../support/e2fs.ts";
import { assertFailure, RUNS_ALL, scratch, testWith } from "../../support/host.ts";

const LISTS = [
  "^metadata_csum,^64bit",
  "^extent,^64bit,^flex_bg,^huge_file",
  "^FEATURE_C2,^feature_i7,^FEATURE_R10,^FEATURE_C12,FEATURE_I14",
  "^has_journal",
  "none",
  "none,extents,has_journal",
  "^metadata_csum,uninit_bg",
  "uninit_bg,metadata_csum_seed,orphan_file",
  "meta_bg,^resize_inode",
  "^sparse_super,^resize_inode",
  "sparse_super2",
  "large_dir,encrypt",
  "^filetype,^dir_index,^ext_attr,^dir_nlink,^extra_isize,^bigalloc",
];

testWith(["mke2fs"], "a list of features gives what mke2fs gives", async () => {
  using place = scratch();
  await place.sh(`
    mkdir -p t/d
    seq 99999 >t/f
    touch t/d/a-long-name-{1..200}
    ln -s f t/link
  `);
  for (const list of RUNS_ALL ? LISTS : LISTS.slice(0, 3)) {
    const features = (file) => place.sh(`dumpe2fs -h ${file} 2>&1 | grep 'Filesystem features'`);
    // Later releases of mke2fs have these two on.
    await place.sh(
      `
        rm -f disk theirs
        mke2fs -q -t ext4 -O ^orphan_file,^metadata_csum_seed,${list} theirs 40M
        SOURCE_DATE_EPOCH=1700000000 ufs mkfs -q -t ext4 -O ${list} --size 40M --from t
        ufs fsck
      `,
    );
    assert.equal(await features("disk"), await features("theirs"), list);
    assertClean(place.disk);
  }
});

Deno.test("features that ufs cannot make, and sets that Linux refuses, are named", async () => {
  using place = scratch();
  const refusals = {
    bigalloc: /feature bigalloc/,
    "^nope": /no feature 'nope'/,
    "^FEATURE_C32": /no feature 'feature_c32'/,
    FEATURE_R9: /feature bigalloc/,
    "^extent": /64bit needs extent/,
    meta_bg: /meta_bg and resize_inode/,
    "^metadata_csum,metadata_csum_seed": /needs metadata_csum/,
  };
  for (const [list, pattern] of Object.entries(refusals)) {
    assertFailure(await place.ufs(["mkfs", "-t", "ext4", "-O", list]), pattern, 2);
  }
  assert.deepEqual(place.names(), []);
});
