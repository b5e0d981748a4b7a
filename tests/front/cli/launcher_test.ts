/** The `ufs` script that starts the program, and the bundle that it makes. */

import assert from "node:assert/strict";
import { onLinux, ROOT, scratch, SLOW, testWith } from "../../support/host.ts";

testWith([SLOW], "the launcher bundles again by itself as soon as a source is newer", async () => {
  using place = scratch();
  const output = await place.sh(
    `
      mkdir "a copy"
      cp -r "${ROOT}"{ufs,main.ts,lib,tools,*.json,deno.lock} "a copy"
      mkdir bin
      ln -s "${Deno.execPath()}" bin/deno
      ln -s "../a copy/ufs" bin/ufs
      PATH=$PWD/bin:$PATH
      ufs mkfs 2>&1
      test -f "a copy/dist/cli/main.js"
      ufs --help | sed -n 1p
      sleep 1
      sed -i 's/a Unix file system/edited/' "a copy/lib/front/cli/commands.ts"
      ufs --help | sed -n 1p
      grep -q "ufs: edited" "a copy"/dist/cli/*.js
    # As after a try that failed, long ago.
      rm "a copy/dist/cli/main.js"
      find "a copy" -type f -exec touch -d '5 minutes ago' {} +
      touch -d '4 minutes ago' "a copy/dist/bundled"
      ufs ls
      test -f "a copy/dist/cli/main.js"
    `,
  );
  assert.match(output, /^ufs: a Unix file system .*\nufs: edited .*\n$/);
});

onLinux.test("the bundle imports nothing of Node's at the start, which would double its time", async () => {
  using place = scratch();
  const found = await place.sh(
    `
      "${Deno.execPath()}" bundle --quiet --minify --config "${ROOT}deno.json" \\
    --output all.js "${ROOT}main.ts"
      grep -oE '(from|import) ?\\(?"node:[a-z]+' all.js | sort -u
    `,
  );
  assert.equal(found, 'import("node:process\nimport("node:readline\n');
});

onLinux.test("the bundle keeps every `using`, which a minifier would drop", async () => {
  using place = scratch();
  const counts = await place.sh(`
    mkdir copy
    cp -r "${ROOT}"{ufs,main.ts,lib,tools,*.json,deno.lock} copy
    PATH=$(dirname "$DENO"):$PATH copy/ufs --bundle
    cat copy/dist/cli/*.js | grep -oE '\\busing [[:alnum:]_$]+ ?=' | wc -l
    grep -rE --exclude-dir={lab,library} '^ *using ' copy/lib | wc -l
  `);
  const [inBundle, inSource] = counts.split("\n");
  assert.equal(inBundle, inSource);
});
