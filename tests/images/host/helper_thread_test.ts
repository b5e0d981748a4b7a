/** The helper thread must change nothing but the time. `taskset` takes the second core away. */

import assert from "node:assert/strict";
import { HelperThread } from "../../../lib/images/host/helper_thread.ts";
import {
  IS_WINDOWS,
  ROOT,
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

const hasOneCore = navigator.hardwareConcurrency < 2;
/** Deno names the thread of each Worker so. */
const COUNT_THREADS = `threads() {
  timeout 100 strace -f --seccomp-bpf -e trace=prctl -o log "$@"
  grep -c '"worker-' log || true
}\n`;

testScript(
  ["strace"],
  "the command starts the thread",
  `${COUNT_THREADS}
  mkdir t
  seq 500000 >t/text
  ufs mkfs --from t
  threads ufs export -o x.tgz`,
  hasOneCore ? "0\n" : "1\n",
);

/** Packs the image in both ways, and unpacks each archive. They are large enough for a thread. */
const PROGRAM = `mkdir t
  head -c 3200K /dev/urandom >t/noise
  seq 100000 >t/text
  ufs mkfs --size 16M --from t
  ufs export -o expected.tar.gz
  ufs export -o expected.tar.zst
  cat >program.js <<'END'
    import { FileSystem } from "${ROOT}lib/mod.ts";
    using fs = FileSystem.mount("disk");
    fs.exportTar("/", "x.tar.gz");
    fs.exportTar("/", "x.tar.zst");
    for (const type of ["gz", "zst"]) {
      fs.mkdir(type);
      fs.importTar("x.tar." + type, type);
    }
END
  NEEDED="--allow-read --allow-write --allow-sys=uid"\n`;

const SAME_RESULTS = `
  cmp x.tar.gz expected.tar.gz
  cmp x.tar.zst expected.tar.zst
  ufs cat {gz,zst}/{noise,text} | cmp - <(cat t/* t/*)`;

testScript(
  ["strace"],
  "the library has the thread with only the permissions that the manual lists",
  `${COUNT_THREADS} ${PROGRAM}
  threads "$DENO" run -q --no-config $NEEDED program.js
  ${SAME_RESULTS}`,
  hasOneCore ? "0\n" : "4\n",
);

testScript(
  ["strace"],
  "a program that bundles the library gets the same results, and waits for no thread",
  `${COUNT_THREADS} ${PROGRAM}
  "$DENO" bundle -q --no-config --output bundle.js program.js
  threads "$DENO" run -q $NEEDED bundle.js
  ${SAME_RESULTS}`,
  "0\n",
);

// Deno prompts only on a terminal, which `script` gives it.
testScript(
  ["script"],
  "a program that may read only its own folder gets the same results, and no prompt",
  `${PROGRAM}
  script -qec "'$DENO' run -q --no-config --allow-read=. --allow-write=. --allow-sys=uid program.js" \\
    /dev/null <<<n >terminal
  exits 1 grep -a 'requests' terminal
  ${SAME_RESULTS}`,
  "",
);

testScript(
  [SLOW],
  "a thread whose program is damaged changes no result",
  `${PROGRAM}
  "$DENO" bundle -q --no-config --output bundle.js program.js
  echo 'await new Promise(() => {});' >ufs_helper.js
  "$DENO" run -q $NEEDED bundle.js
  ${SAME_RESULTS}`,
  "",
);

function startThread(job) {
  const thread = HelperThread.start(job);
  while (!thread.waitUntilReady()) assert.equal(thread.hasAnswer, false);
  return thread;
}

// This job calls Linux's C library.
const ignore = hasOneCore || IS_WINDOWS;
Deno.test("whatever a job throws is an ordinary failure", { ignore }, () => {
  using thread = startThread("makeFiles");
  thread.input.send("data", new Uint8Array([4, 0, 0, 0, ...new TextEncoder().encode("null")]));
  assert.throws(() => thread.next(), { code: "EIO", message: /helper thread failed .*null/ });
});

testWith([SLOW], "a thread that dies without a word is an ordinary failure too", () => {
  if (hasOneCore) return;
  const thread = startThread("deflatePieces");
  thread[Symbol.dispose]();
  assert.throws(() => thread.next(), { code: "EIO", message: /stopped answering/ });
});
