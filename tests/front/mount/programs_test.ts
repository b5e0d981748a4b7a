/** Other people's programs judge the mount. e2fsck, and in the end Linux, judge what it saved. */

import { SLOW } from "../../support/host.ts";
import { LOOP_DEVICES, testMount } from "./mounting.ts";

const TREE = `
  mkdir -p tree/d/deep
  seq 50000 >tree/d/numbers
  echo text >tree/f
  ln tree/f tree/d/hard
  ln -s ../f tree/d/soft
  truncate -s 3M tree/sparse
  mkfifo tree/pipe
  chmod 2750 tree/d
  chmod 4755 tree/d/numbers
  touch -d '2001-02-03 04:05:06.123456789' tree/f
  setfattr -n user.colour -v blue tree/f
  setfacl -m u:4001:rw tree/sparse
`;

/** Each job works in m/, and prints its lines. */
const JOBS = [{
  name: "tar and rsync keep a tree with its attributes",
  tools: ["rsync", "setfattr", "setfacl"],
  script: `
    mkdir m/tar
    tar -C tree --format=posix --xattrs --acls -cS . | tar -C m/tar --xattrs --acls -xp
    rsync -aHAXS -@-1 tree/ m/rsync
    diff <(describe tree) <(describe m/tar)
    diff <(describe tree) <(describe m/rsync)
    getfattr --only-values -n user.colour m/rsync/d/hard
    echo
  `,
  lines: ["blue"],
}, {
  name: "git commits, packs and checks a repository",
  tools: ["git"],
  script: `
    export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
    git() {
      command git -C m/repository -c safe.directory="*" -c user.name=test -c user.email=test "$@"
    }
    mkdir m/repository
    git init -q
    for i in 1 2 3; do
      seq \${i}000 >m/repository/numbers
      git add .
      git commit -q -m "version $i"
    done
    git gc -q
    git fsck --strict
    git checkout -q HEAD~2
    git status --short
    tail -n 1 m/repository/numbers
  `,
  lines: ["1000"],
}, {
  name: "two SQLite processes share a database in WAL mode",
  tools: ["sqlite3"],
  script: `
    sqlite3 m/db "pragma journal_mode = wal" "create table t(n, filler)" \\
      "insert into t select value, randomblob(200) from generate_series(1, 2000)" \\
      ".shell sqlite3 m/db \\"delete from t where n > 1000\\" >/dev/null" \\
      "select sum(n) from t"
    sqlite3 m/db vacuum "pragma integrity_check"
  `,
  lines: ["wal", "500500", "ok"],
}, {
  name: "gcc makes a program that runs",
  tools: ["gcc"],
  script: `
    echo "int puts(const char *); int main(void) { puts(__FILE__); }" >m/hello.c
    TMPDIR=$PWD/m gcc -o m/hello m/hello.c
    m/hello
  `,
  lines: ["m/hello.c"],
}, {
  name: "fio verifies random writes, by system calls and by mmap",
  tools: ["fio", SLOW],
  script: `
    for engine in psync mmap; do
      fio --name=$engine --directory=m --ioengine=$engine --numjobs=2 --size=4M --rw=randwrite \\
        --bsrange=4k-64k --verify=crc32c --verify_fatal=1 --group_reporting | grep -o "err= 0"
    done
  `,
  lines: ["err= 0", "err= 0"],
}];

const MAKE_IMAGE = "mke2fs -q -t $type -I 256 disk 64M >/dev/null";

for (const { name, tools, script, lines } of JOBS) {
  const whole = `
    type=ext4
    ${MAKE_IMAGE}
    ${tools.includes("rsync") ? TREE : ""}
    start_mount --owner "$(id -u):$(id -g)"
    ${script}
    stop_mount TERM 0
    is_clean disk
  `;
  testMount(tools, name, whole, lines);
}

for (const type of ["ext2", "ext3", "ext4"]) {
  testMount(
    [SLOW, LOOP_DEVICES, ...JOBS.flatMap(({ tools }) => tools)],
    `Linux sees the tree that all those programs left on ${type}`,
    `
      type=${type}
      ${MAKE_IMAGE}
      ${TREE}
      start_mount
      ${JOBS.map(({ script }) => script).join("")}
      describe m >seen
      stop_mount TERM 0
      is_clean disk
      mount -o loop,ro disk m
      describe m | diff seen -
      umount m
    `,
    JOBS.flatMap(({ lines }) => lines),
  );
}
