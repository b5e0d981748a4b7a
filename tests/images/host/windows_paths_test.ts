/** Paths, and trees in and out, under Windows' rules for names, imitated on Linux. */

import assert from "node:assert/strict";
import { quoted } from "../../../lib/images/host/quoting.ts";
import { SYSTEM } from "../../../lib/images/host/system.ts";
import {
  mayBeShortName,
  plainPath,
  requireWindowsName,
  windowsTarget,
} from "../../../lib/images/host/windows_names.ts";
import { ROOT, testScript } from "../../support/host.ts";

/** `windows WORDS...` runs ufs under those rules. Plain `ufs` is still Linux's. */
const WINDOWS = `
  windows() {
    LIKE_WINDOWS=paths,\${ALSO-} "$DENO" run --quiet --allow-all --config "${ROOT}deno.json" \\
      --preload "${ROOT}tests/support/like_windows.ts" "${ROOT}main.ts" "$@"
  }
`;

function testLikeWindows(name, script, expected) {
  testScript([], `like Windows: ${name}`, WINDOWS + script, expected);
}

function testWithWindowsPaths(name, fn) {
  Deno.test(name, () => {
    const { hasWindowsPaths } = SYSTEM;
    SYSTEM.hasWindowsPaths = true;
    try {
      fn();
    } finally {
      SYSTEM.hasWindowsPaths = hasWindowsPaths;
    }
  });
}

testWithWindowsPaths("every form of a Windows path gets slashes, and a plain last name", () => {
  const forms = {
    "s\\sub/f": "s/sub/f",
    "C:\\x": "C:/x",
    "C:\\": "C:/.",
    "C:x": "C:./x",
    "C:": "C:./.",
    "\\\\server\\share": "//server/share/.",
    "\\\\server\\share\\x": "//server/share/x",
    "\\\\?\\C:\\x": "C:/x",
    "\\\\?\\UNC\\server\\share\\x": "//server/share/x",
  };
  for (const [spelled, plain] of Object.entries(forms)) {
    assert.equal(plainPath(spelled), plain);
    assert.equal(plainPath(plain), plain);
  }
  assert.throws(() => plainPath("\\\\?\\C:\\x."), /ends in a dot/);
});

Deno.test("the names that Windows cannot hold are refused, and their neighbours are not", () => {
  const reserved = [...'\\:*?"<>|\x01\n'].map((character) => `a${character}b`);
  const devices = ["NUL", "con", "Aux.c", "nul .tar.gz", "COM1", "lpt²", "CONOUT$"];
  for (const name of [...reserved, ...devices, "a.", "a ", "...", ".. "]) {
    assert.throws(() => requireWindowsName(name, name), /Windows cannot hold/, name);
  }
  for (const name of ["null", "COM10", "a.nul", ".a", " a", "é", "console.c"]) {
    assert.doesNotThrow(() => requireWindowsName(name, name), name);
  }
});

testWithWindowsPaths("a short name is known by its length and its tilde", () => {
  const names = ["PROGRA~1", "longfi~1.tex", "LONG~F3K.TEX", "notes.txt~", "long-backup~1", "a.c"];
  assert.deepEqual(names.filter(mayBeShortName), names.slice(0, 3));
});

Deno.test("a symlink made on Windows never leads to another drive or computer", () => {
  assert.equal(windowsTarget("//server/share"), "\\server\\share");
  assert.equal(windowsTarget("\\\\server\\share"), undefined);
  assert.equal(windowsTarget("C:/x"), undefined);
});

testWithWindowsPaths("advice quotes a name for cmd and PowerShell", () => {
  assert.equal(quoted("C:\\a\\disk.img"), "C:\\a\\disk.img");
  assert.equal(quoted("my card's.img"), `"my card's.img"`);
  assert.equal(quoted("$it's"), "'$it''s'");
});

testLikeWindows(
  "a folder comes in with the usual modes, and its links with slashes",
  String.raw`
    mkdir -p s/bin
    echo x >s/bin/f
    echo y >s/g.cloud
    ln -s bin/f s/link
    ln -s /etc s/junction
    ln -s s alias
    windows mkfs --from '.\alias'
    windows put 's\bin\f' 'C:s\bin' /bin
    ufs ls -lR | awk 'NF > 1 { print $1, $3, $4, $8 $9 $10 }'
  `,
  `drwxr-xr-x 0 0 bin
-rw-r--r-- 0 0 g.cloud
lrwxrwxrwx 0 0 junction->C:/etc
lrwxrwxrwx 0 0 link->bin/f
drwxr-xr-x 0 0 bin
-rw-r--r-- 0 0 f
-rw-r--r-- 0 0 f
`,
);

testLikeWindows(
  "files without inode numbers are not taken for one another",
  `
    mkdir s
    echo a >s/a
    echo b >s/b
    ln s/a s/b .
    ufs mkfs
    ALSO=no-inodes windows put s/. / 2>/dev/null
    ufs cat a b
  `,
  "a\nb\n",
);

testLikeWindows(
  "every name of an image leads to its one journal",
  String.raw`
    mkdir cards
    ufs -i cards/raspberry.img mkfs
    ln -s cards/raspberry.img link
    for name in 'cards\RASPBE~1.IMG' 'C:CARDS\Raspberry.img' link; do
      ALSO=log windows -i "$name" write f x 2>&1 | grep -o 'rename.*' | sed 's|.*/||'
    done
  `,
  "raspberry.img-journal\n".repeat(3),
);

testLikeWindows(
  "get writes nothing outside its target",
  String.raw`
    mkdir -p a/out outside
    ln -s ../../outside a/out/junction
    ufs mkfs
    ufs mkdir junction
    for name in '..\..\x' 'a:b' junction/f; do
      ufs write "$name" text
      exits 1 windows get "$(echo "$name" | cut -d/ -f1)" 'a\out' 2>&1 | cut -d';' -f1
    done
    find . -type f
  `,
  String.raw`ufs: get: a/out/..\..\x: Windows cannot hold a name that has '\'
ufs: get: a/out/a:b: Windows cannot hold a name that has ':'
ufs: get: a/out/junction: Not a directory
./disk
`,
);

testLikeWindows(
  "get replaces no file that only answers to a name",
  `
    ufs mkfs
    ufs mkdir case short
    ufs write case/A first
    ufs write case/a second
    ufs write short/LongFileName.text first
    ufs write short/longfi~1.tex second
    exits 1 windows get case .
    exits 1 windows get short .
    cat case/* short/*
  `,
  /^.*'case.a' and 'case.A' for the same.*\n.*'short.longfi~1.tex' and a longer one.*\nfirstfirst$/,
);

testLikeWindows(
  "get makes symlinks where it may, and otherwise says why not",
  `
    ufs mkfs
    ufs mkdir -p d/usr/bin
    ufs write d/usr/f text
    ufs chmod 444 d/usr/f
    ufs ln -s usr/bin d/bin
    ufs ln -s usr/f d/f
    windows get d plain
    ls plain
    ALSO=developer-mode windows get d linked
    cat linked/f
  `,
  new RegExp(
    "^.*symlinks, which need Windows' Developer Mode.*\\(bin and 1 more\\); modes \\(usr/f\\)\nusr\n" +
      "dir symlink to usr.bin\nfile symlink to usr.f\n.*could not keep modes \\(usr/f\\)\ntext$",
  ),
);
