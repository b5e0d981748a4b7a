/** A default ACL is handed down as Linux does it. */

import assert from "node:assert/strict";
import { scratch, SLOW, testScript, testWith } from "../../support/host.ts";

testWith(
  [SLOW, "setfacl"],
  "a default ACL is handed down as the host's Linux does it",
  async () => {
    using place = scratch();
    for (const acl of ["u:7:rwx,g:8:rx,o::-", "u::rwx,g::rwx,o::r", "u::rx,u:7:rw,m::r"]) {
      await place.sh(`
        chmod -R u+rwx .
        rm -rf judge out
        mkdir judge
        setfacl -dm ${acl} judge
        echo x > source
        chmod 750 source
        ufs mkfs -t ext4 --size 4M
        ufs put judge source /
        for run in "" ufs; do
          $run touch judge/file
          $run mkdir judge/dir
          $run mknod judge/fifo p
          $run cp source judge/copy
          $run ln -s file judge/link
        done
        ufs write judge/written x
        echo x > judge/written
        ufs get judge out
        ufs fsck
      `);
      const aclsIn = (folder) =>
        place.sh(`
          cd ${folder}
          getfacl -nP * | grep -v '^# [og]'
        `);
      assert.equal(await aclsIn("out"), await aclsIn("judge"));
    }
  },
);

testScript(
  ["setfacl", "tar"],
  "a directory that an archive only implies takes its parent's default ACL, as with GNU tar",
  `
    mkdir -p judge t/a/b
    setfacl -dm u:7:rwx,o::- judge
    touch t/a/b/f
    tar -C t -cf t.tar a/b/f
    ufs mkfs -t ext4 --size 8M
    ufs put judge d
    ufs import t.tar d
    ufs get d out
    tar -C judge -xf t.tar
    diff <(getfacl -cn judge/a/b) <(getfacl -cn out/a/b)
    getfacl -cn out/a/b | grep -c user:7
  `,
  "2\n",
);
