/** Work on a whole image that has an encrypted directory with a hash index. */

import assert from "node:assert/strict";
import { assertClean, debugfs, debugfsWrite, poke } from "../../support/e2fs.ts";
import { scratch, testWith } from "../../support/host.ts";

/** The version, the two ciphers and the flags; then a key's name and a nonce. */
const CONTEXT = Uint8Array.from({ length: 28 }, (_, i) => [1, 1, 4, 0][i] ?? i);
/** Where an inode has the prefix of its first attribute, and the prefix for encryption. */
const PREFIX_AT = 165;
const ENCRYPTION_PREFIX = 9;

function markEncrypted(place, path, flags) {
  const context = place.path("context");
  Deno.writeFileSync(context, CONTEXT);
  debugfsWrite(place.disk, `ea_set -f ${context} ${path} c`, `sif ${path} flags ${flags}`);
  // debugfs knows no name for the prefix.
  const [, block, at] = /block (\d+), offset (\w+)/.exec(debugfs(place.disk, `imap ${path}`).out);
  poke(place.disk, block * 1024 + Number(at) + PREFIX_AT, [ENCRYPTION_PREFIX]);
}

testWith(
  ["mke2fs", "debugfs"],
  "trim, resize and fsck work around 200 encrypted names",
  async () => {
    using place = scratch();
    await place.sh(`
      mkdir -p t/d
      echo data >t/d/a-name-long-enough-0
      for i in {1..199}; do
        ln t/d/a-name-long-enough-0 t/d/a-name-long-enough-$i
      done
      mke2fs -q -t ext4 -b 1024 -O encrypt,^metadata_csum,^has_journal -d t disk 4M
      e2fsck -fyD disk >log 2>&1
      debugfs -w -R 'rm d/a-name-long-enough-177' disk 2>log
    `);
    markEncrypted(place, "d/a-name-long-enough-0", 0x80800);
    markEncrypted(place, "d", 0x81800);
    assertClean(place.disk);
    const names = () => debugfs(place.disk, "ls -r d").out.match(/enough-\d+/g).sort();
    const before = names();
    assert.equal(before.length, 199);
    for (const command of ["trim", "resize min", "resize 8M", "fsck"]) {
      await place.sh(`ufs ${command}`);
      assertClean(place.disk);
      assert.deepEqual(names(), before);
    }
    await place.sh("exits 1 grep -aq enough-177 disk");
  },
);
