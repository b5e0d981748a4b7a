/** ufs under Windows' rules for locks, open files and the console, imitated on Linux. */

import { ROOT, testScript } from "../../support/host.ts";

/** `windows WORDS...` runs ufs under those rules. Plain `ufs` is still Linux's. */
const WINDOWS = `
  windows() {
    "$DENO" run --quiet --allow-all --config "${ROOT}deno.json" \\
      --preload "${ROOT}tests/support/like_windows.ts" "${ROOT}main.ts" "$@"
  }
`;

function testLikeWindows(name, script, expected) {
  testScript(["e2fsck"], `like Windows: ${name}`, WINDOWS + script, expected);
}

testLikeWindows(
  "a new image and a journal are synced again once they have their names",
  `
    export LIKE_WINDOWS=log
    windows mkfs 2>&1 | uniq
    windows write f text 2>log
    head -4 log
    ufs cat f
  `,
  "sync disk-ufs-draft\nrename to disk\nsync disk\n" +
    "sync disk-ufs-journal\nrename to disk-journal\nsync disk-journal\nsync disk\ntext",
);

testLikeWindows(
  "mkfs formats a large image that it has open, and erases the old files",
  `
    ufs mkfs -t ext4 --size 1025M
    ufs write f secret
    windows mkfs -t ext4 --size 8M
    e2fsck -fn disk >/dev/null 2>&1
    exits 1 grep -c secret disk
    ls
  `,
  "0\ndisk\n",
);

testLikeWindows(
  "mkfs formats the image that another mkfs made while it waited",
  `
    ufs -i other mkfs
    draft=disk-ufs-draft-0c74dd02
    exec 9>$draft
    flock 9
    windows mkfs -L second 2>log 9>&- &
    until grep -qs waiting log; do
      sleep 0.05
    done
    mv other disk
    exec 9>&-
    wait $!
    ufs df --json | cut -d, -f1
    ls
  `,
  '{"label":"second"\ndisk\nlog\n',
);

testLikeWindows(
  "put passes over its own journal, which it has locked",
  `
    mkdir z
    ufs -i z/disk mkfs --size 100M
    # More than the cache holds, so the journal has its name before put reaches z.
    head -c 70M /dev/urandom >a
    windows -i z/disk put . /
    ufs -i z/disk ls z
    ufs -i z/disk cat a | cmp - a
    ls z
  `,
  "disk\n",
);

testLikeWindows(
  "input that outgrows memory goes through a temporary file, which is gone afterwards",
  `
    mkdir temporary
    ufs mkfs --size 50M
    head -c 33M /dev/urandom >data
    TMPDIR=temporary windows write f <data
    ufs cat f | cmp - data
    ls temporary
  `,
  "",
);

testLikeWindows(
  "an image that is larger than the drive is refused, and the old one stays",
  `
    exits 1 windows mkfs -t ext4 --size 1T
    ls
    ufs mkfs
    cp disk before
    exits 1 windows mkfs -t ext4 --size 2G
    cmp disk before
    ls
  `,
  /^(ufs: mkfs: .*The host's disk is full\n){2}before\ndisk\n$/,
);

testLikeWindows(
  "a file that another program is using is left as it was",
  `
    ufs mkfs
    cp disk before
    echo old >a.tar
    export LIKE_WINDOWS=in-use
    exits 1 windows export -o a.tar
    exits 1 windows write f text
    cmp disk before
    cat a.tar
    ls -A
  `,
  /^(ufs: .*busy\n){2}old\na.tar\nbefore\ndisk\n$/,
);

testLikeWindows(
  "errors mean what they do on Linux",
  `
    LIKE_WINDOWS=read-only exits 1 windows mkfs
    ufs mkfs
    LIKE_WINDOWS=closed-pipe windows df
  `,
  "ufs: mkfs: disk: Permission denied; the image must be in a folder that you can write to\n",
);

testLikeWindows(
  "the console gets only UTF-8, and a pipe gets the bytes as they are",
  `
    ufs mkfs --size 8M
    printf 'caf\\xc3\\xa9 \\xff\\r\\n' >data
    ufs put data f
    windows cat f | cmp - data
    LIKE_WINDOWS=console windows cat f
    # Any cut at a power of two falls inside a character.
    seq 999999 | sed 's/.*/€/' | tr -d '\\n' >long
    ufs put long long
    LIKE_WINDOWS=console windows cat long | cmp -n 2999997 - long
  `,
  "café \ufffd\r\n",
);

testLikeWindows(
  "Ctrl-C at the console is not taken for the end of the input",
  `
    ufs mkfs
    ufs write f old
    echo half | LIKE_WINDOWS=ctrl-c exits 130 windows write f
    ufs cat f
  `,
  /^ufs: write: Interrupted.*\nold$/,
);
