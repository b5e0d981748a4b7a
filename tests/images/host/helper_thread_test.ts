/** The helper thread must change nothing but the time. `taskset` takes the second core away. */

import assert from "node:assert/strict";
import { helperFailed, HelperThread } from "../../../lib/images/host/helper_thread.ts";
import {
  scratch,
  shWithoutPowers,
  SLOW,
  testScript,
  testWith,
  testWithMounts,
} from "../../support/host.ts";

const ONE_CORE = `
  one() {
    taskset -c "$(taskset -pc $$ | grep -o '[0-9]*$')" "$@"
  }
`;
/** Enough files for the thread to start, with some of each kind that it must leave alone. */
const TREE = `
  mkdir -p t/d{10..49}
  for d in t/*; do
    seq 2500 | split -l 10 - $d/f
  done
  cd t/d45
  mkdir -p sub/{empty,é}
  : >none
  seq 99999 >large
  ln faa hard
  ln -s faa link
  mkfifo pipe
  truncate -s 50K sparse
  echo x >$'\\xff'
  chmod 600 fb?
  chmod 4755 fca
  setfattr -n user.a -v b fda
  cd ../..
`;

testWith(
  [SLOW, "taskset", "setfattr"],
  "a tree goes in and out alike with the thread and without",
  async () => {
    using place = scratch();
    await shWithoutPowers(
      place,
      `
        ${ONE_CORE}
        ${TREE}
        export SOURCE_DATE_EPOCH=1700000000
        ufs mkfs -t ext4 --from t
        one ufs -i alone mkfs -t ext4 --from t
        cmp disk alone
        ufs chown -R 7:8 d40
        ufs get / out 2>said
        one ufs get / out1 2>said1
        grep -q owners said
        cmp said said1
        pack() {
          tar -C $1 --sort=name --xattrs --pax-option=delete=?time -c . | md5sum
        }
        [ "$(pack out)" = "$(pack out1)" ]
        diff -r -x pipe -x lost+found t out
      `,
    );
  },
);

testWithMounts(
  [SLOW, "setfattr"],
  "a host that fills while the thread writes is an ordinary failure",
  `
    ${TREE}
    ufs mkfs --from t
    mkdir small
    mount -t tmpfs -o size=30M none small
    ufs get / small/out 2>&1 | sed 's,out/[^:]*,FILE,' || echo "status $?"
  `,
  "ufs: get: small/FILE: The host's disk is full\nstatus 1\n",
);

testScript(
  ["taskset", "gzip"],
  "large gzip archives are alike on one core, and odd ones are still explained",
  `
    ${ONE_CORE}
    mkdir t
    head -c 4M /dev/urandom >t/noise
    seq 300000 >t/text
    ufs mkfs --from t
    ufs export -o x.tgz
    one ufs export -o y.tgz
    cmp x.tgz y.tgz
    ufs export >x.tar
    zcat x.tgz | cmp - x.tar
    {
      head -c 4000000 x.tar | gzip
      head -c 999 /dev/zero
      tail -c +4000001 x.tar | gzip
    } >padded
    cat x.tgz - <<<signature >signed
    head -c -999 x.tgz >cut
    cp x.tgz spoiled
    echo spoiled | dd of=spoiled bs=1 seek=3000000 conv=notrunc status=none
    for archive in x.tgz padded signed cut spoiled; do
      ufs -i copy mkfs --size 9M --from $archive || true
      ufs -i copy cat text noise | cmp - <(cat t/text t/noise)
    done
  `,
  /^ufs: .*signed: the data after.*\nufs: .*cut: .*cut off\nufs: .*spoiled: .*gzip data is damaged.*\n$/,
);

Deno.test("whatever a job throws is an ordinary failure", () => {
  const jobs = [
    () => null.field,
    () => new Promise(() => setTimeout(() => null.field)),
    () =>
      new Promise(() => {
        Promise.reject(new Error("null"));
      }),
  ];
  for (const job of jobs) {
    using thread = new HelperThread(job, undefined, helperFailed);
    assert.throws(() => thread.next(), { code: "EIO", message: /helper thread failed .*null/ });
  }
});

testWith([SLOW], "a thread that dies without a word is an ordinary failure too", () => {
  const job = () => new Promise(() => self.close());
  using thread = new HelperThread(job, undefined, helperFailed);
  assert.throws(() => thread.next(), { code: "EIO", message: /stopped answering/ });
});
