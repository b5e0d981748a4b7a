/** Files in a mount, on each kind of image. */

import { SLOW } from "../../support/host.ts";
import { testMount } from "./mounting.ts";

const KINDS = {
  "the course's disk": "ufs mkfs",
  ext2: "mke2fs -q -t ext2 disk 8M",
  ext3: "mke2fs -q -t ext3 disk 8M",
  ext4: "mke2fs -q -t ext4 disk 8M",
};

const WORK = `
  seq 100000 >numbers
  in_mount <<<'
    mkdir -p m/a/b m/gone
    cp numbers m/a/b/f
    ln m/a/b/f m/hard
    ln -s c/f m/soft
    mkfifo m/pipe
    mv m/a/b m/c
    rmdir m/gone
    echo end >>m/soft
  '
  echo end >>numbers
  is_clean "$image"
  debugfs -R 'cat hard' "$image" 2>/dev/null | cmp - numbers
  ufs mount m --read-only -- sh -c 'cmp m/soft numbers && stat -c "%n %F %h" m/a m/c/f m/pipe'
`;
const TREE = ["m/a directory 2", "m/c/f regular file 2", "m/pipe fifo 1"];

for (const [kind, make] of Object.entries(KINDS)) {
  const script = `
    ${make} >/dev/null
    image=disk
    ${WORK}
  `;
  testMount([], `programs change ${kind}, and e2fsprogs agrees`, script, TREE);
}

for (const type of ["ext2", "ext3", "ext4"]) {
  const script = `
    yes | head -c 10M >disk || true
    echo 'start=1MiB, size=8MiB' | sfdisk -q disk 2>/dev/null
    mke2fs -q -F -t ${type} -E offset=1048576,nodiscard disk 8M >/dev/null
    cp disk before
    image='disk?offset=1048576'
    ${WORK}
    cmp -n 1M disk before
    cmp -i 9M disk before
  `;
  const tools = type === "ext4" ? ["sfdisk"] : ["sfdisk", SLOW];
  testMount(tools, `programs change ${type} in a partition, and nothing else`, script, TREE);
}

for (const kind of ["the course's disk", "ext4"]) {
  testMount(
    kind === "ext4" ? ["python3", SLOW] : ["python3"],
    `a directory of ${kind} shows every name while it is being emptied`,
    `
      ${KINDS[kind]} >/dev/null
      in_mount <<<'
        mkdir m/one m/two
        seq -f "m/one/a-rather-long-name-%g" 900 | xargs touch
        seq -f "m/two/a-rather-long-name-%g" 900 | xargs touch
      '
      is_clean disk
      # rm reads all names before it removes one. This removes each as it comes.
      ufs mount m -- python3 -c 'import os; [os.unlink(entry) for entry in os.scandir("m/one")]'
      ufs mount m -- sh -c 'rmdir m/one && rm -r m/two'
      is_clean disk
      exits 1 grep -e one -e two <(ufs ls)
    `,
  );

  testMount(
    [],
    `an unlinked file of ${kind} lives until it is closed, and keeps its number`,
    `
      ${KINDS[kind]} >/dev/null
      start_mount
      free=$(stat -f -c %f m)
      is_all_free() {
        [ "$(stat -f -c %f m)" = "$free" ]
      }
      seq 20000 >m/f
      exec 3<m/f 4>>m/f
      rm m/f
      touch m/new
      test "$(stat -c %i m/new)" != "$(stat -L -c %i /dev/fd/3)"
      echo last >&4
      stat -L -c '%h links' /dev/fd/3
      tail -n 2 <&3
      exits 1 is_all_free
      exec 3<&- 4>&-
      eventually is_all_free
      stop_mount TERM 0
      is_clean disk
    `,
    ["0 links", "20000", "last"],
  );

  testMount(
    ["python3"],
    `holes in ${kind} take no room, and can be found and made`,
    `
      ${KINDS[kind]} >/dev/null
      ufs mount m -- python3 -c 'if True:
        import os
        file = os.open("m/f", os.O_RDWR | os.O_CREAT)
        os.pwrite(file, b"x" * 16384, 1 << 30)
        os.ftruncate(file, 1 << 31)
        os.system("fallocate --punch-hole -o 1G -l 4K m/f")
        data = os.lseek(file, 0, os.SEEK_DATA)
        hole = os.lseek(file, data, os.SEEK_HOLE)
        print(data - (1 << 30), hole - data, os.pread(file, 2, data - 1))
        print(os.fstat(file).st_blocks < 64)
      '
      is_clean disk
    `,
    ["4096 12288 b'\\x00x'", "True"],
  );
}

testMount(
  ["python3"],
  "what a program stores through mmap is saved, though it never syncs",
  `
    ufs mkfs
    ufs mount m -- python3 -c 'if True:
      import mmap, os
      file = os.open("m/f", os.O_RDWR | os.O_CREAT)
      os.ftruncate(file, 100000)
      memory = mmap.mmap(file, 0)
      os.close(file)
      memory[:6] = b"first "
      memory[-5:] = b"last\\n"
      os._exit(0)
    '
    is_clean disk
    ufs cat f | tr -d '\\0'
  `,
  ["first last"],
);

testMount(
  ["python3"],
  "a signal saves what a program has stored in a mapping that it still holds",
  `
    ufs mkfs
    echo old | ufs write f
    start_mount
    python3 -c 'if True:
      import mmap, os, time
      memory = mmap.mmap(os.open("m/f", os.O_RDWR), 0)
      memory[:3] = b"new"
      open("stored", "w")
      time.sleep(300)
    ' &
    eventually test -e stored
    stop_mount TERM 0
    ufs cat f
  `,
  ["new"],
);

testMount(
  ["setfacl"],
  "ls sees the mode that an ACL has set",
  `
    ufs mkfs
    ufs mount m -- sh -ec 'touch m/f; setfacl --set u::rwx,g::r-x,o::- m/f; ls -l m/f' | cut -c 1-10
  `,
  ["-rwxr-x---"],
);

testMount(
  [],
  "names are bytes, up to 255 of them",
  `
    ufs mkfs
    in_mount <<<'
      cd m
      long=$(printf %0255d 0)
      touch "$(printf "not\\377utf8")" "$(printf "two\\nlines")" é "$long"
      exits 1 touch "$long"1 2>&1 | grep -o "File name too long"
      rm "$long"
    '
    is_clean disk
    ufs mount m -- ls -b m
  `,
  ["File name too long", "not\\377utf8", "two\\nlines", "\\303\\251"],
);

testMount(
  [],
  "the stored current directory may be renamed or removed, and never comes to mean another",
  `
    ufs mkfs
    ufs mkdir d
    ufs cd d
    ufs mount m -- mv m/d m/e
    ufs pwd
    ufs mount m -- rmdir m/e
    # This gets the same inode.
    ufs mount m -- mkdir m/other
    exits 1 ufs pwd
    ufs cd /
    ufs ls
    is_clean disk
    ufs fsck
  `,
  ["/e", "ufs: pwd: The current directory no longer exists; run `ufs cd /`", "other"],
);
