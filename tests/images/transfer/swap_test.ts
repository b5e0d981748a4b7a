/** A swap file must keep every block on its way into and out of an image. */

import assert from "node:assert/strict";
import { chunksToCopy } from "../../../lib/images/transfer/holes.ts";
import { bytes, testScript } from "../../support/host.ts";

/** `whole FILE...` fails unless debugfs finds all of each file's blocks, with t/swap's bytes. */
const SWAP = `
  mkdir t
  head -c 3M /dev/zero > t/swap
  chmod 600 t/swap
  mkswap -q t/swap
  sectors() {
    debugfs -R "stat $1" disk 2>/dev/null | grep -oP 'Blockcount: \\K\\d+'
  }
  whole() {
    for file in "$@"; do
      test "$(sectors "$file")" -ge 6144
      debugfs -R "cat $file" disk 2>/dev/null | cmp - t/swap
    done
    e2fsck -fn disk >/dev/null 2>&1
  }
`;
const TOOLS = ["mkswap", "debugfs"];

testScript(
  TOOLS,
  "mkfs --from counts and keeps a swap file's blocks, at any page size",
  `
    ${SWAP}
    head -c 3M /dev/zero > t/zeros
    ufs mkfs -t ext4 --from t
    whole swap
    sectors zeros
    for page in 16384 65536 262144; do
      rm disk t/swap
      truncate -s 3M t/swap
      mkswap -q -p $page t/swap >/dev/null 2>&1
      tar -C t -Sczf t.tgz .
      SOURCE_DATE_EPOCH=1 ufs mkfs -t ext2 --from t.tgz
      whole swap
    done
  `,
  "0\n",
);

testScript(
  TOOLS,
  "put, import and cp keep a swap file's blocks",
  `
    ${SWAP}
    ufs mkfs -t ext4 --size 32M
    ufs put t/swap put
    tar -C t -c swap | ufs import -
    ufs cp put copy
    whole put swap copy
  `,
  "",
);

testScript(
  [...TOOLS, "umoci"],
  "a container's swap file keeps its blocks",
  `
    ${SWAP}
    umoci init --layout oci
    umoci new --image oci:v1
    tar -C t -cf layer.tar swap
    umoci raw add-layer --image oci:v1 layer.tar
    ufs mkfs -t ext4 --from oci --container
    whole swap
  `,
  "",
);

testScript(
  [...TOOLS, "python3"],
  "get and export give every block of a swap file that was never written",
  `
    ${SWAP}
    ufs mkfs -t ext4 --size 16M
    debugfs -w -R "write t/swap swap" disk >/dev/null 2>&1
    debugfs -w -R "fallocate swap 0 3071" disk 2>/dev/null
    ufs get swap got
    ufs export swap | tar -x
    for file in got swap; do
      cmp $file t/swap
      python3 -c "import os; print(os.lseek(os.open('$file', 0), 0, os.SEEK_HOLE))"
    done
  `,
  "3145728\n3145728\n",
);

Deno.test("a swap file is known wherever its chunks are cut", () => {
  const file = new Uint8Array(50_000);
  file.set(bytes("SWAPSPACE2"), 4086);
  for (let cut = 4080; cut <= 4100; cut++) {
    const chunks = () => [
      { position: 4000, bytes: file.subarray(4000, cut) },
      { position: cut, bytes: file.subarray(cut, 4100) },
    ];
    const copied = [...chunksToCopy({ size: file.length, chunks })];
    assert.ok(copied.every(({ keepsZeros }) => keepsZeros));
    assert.deepEqual(Uint8Array.from(copied.flatMap(({ bytes }) => [...bytes])), file);
  }
});
