/** `export -o` and `get` when a signal comes, or the host fails them. */

import assert from "node:assert/strict";
import { TemporaryName } from "../../../lib/images/host/temporary_name.ts";
import { workingDirectory } from "../../../lib/images/host/working_directory.ts";
import {
  ODD_HOST,
  ROOT,
  scratch,
  testOnBothHosts,
  testScript,
  testWith,
} from "../../support/host.ts";

const SETUP = `
  ${ODD_HOST}
  ufs mkfs
  ufs write f new
  mkdir out
  printf old > out/f
`;
const COMMANDS = [["export", "-o", "out/f"], ["get", "f", "out/f"]];

for (const [signal, number] of Object.entries({ SIGHUP: 1, SIGINT: 2, SIGTERM: 15 })) {
  testWith(["cc"], `${signal} ends export -o and get, and leaves no hidden file`, async () => {
    using place = scratch();
    await place.sh(SETUP);
    const env = { ODD_HOST: `signal-${number}`, LD_PRELOAD: place.path(".odd.so") };
    for (const words of COMMANDS) {
      const result = await place.ufs(words, { env });
      assert.equal(result.signal, signal);
      assert.equal(result.err, signal === "SIGINT" ? `ufs: ${words[0]}: Interrupted\n` : "");
      assert.equal(await place.sh("ls -A out"), "f\n");
    }
  });
}

testScript(
  ["cc"],
  "under nohup, a hang-up does not stop an export",
  `
    ${SETUP}
    odd signal-1 nohup ufs export -o out/f
    tar -xOf out/f
  `,
  "new",
);

testWith(["cc"], "after SIGKILL, the next export -o or get removes the hidden files", async () => {
  using place = scratch();
  await place.sh(SETUP);
  const env = { ODD_HOST: "signal-9", LD_PRELOAD: place.path(".odd.so") };
  for (const words of COMMANDS) {
    await place.ufs(words, { env });
    assert.equal(await place.sh("ls -A out | wc -l"), "3\n");
    await place.ufs(words);
    assert.equal(await place.sh("ls -A out"), "f\n");
  }
});

testOnBothHosts("a hidden file stays if it is in use, or may be another's", async (place) => {
  using inUse = new TemporaryName(workingDirectory().enter(place.dir));
  const [lone, foreign, dead] = [1, 2, 3].map(() => `.ufs-${crypto.randomUUID()}`);
  await place.sh(`
    ufs mkfs
    touch a.tar ${inUse.name} ${lone} ${foreign}
    echo "UFS IS WRITING ${foreign}" > ${foreign}.lock
  `);
  const before = place.names();
  await place.sh(`
    touch ${dead}
    echo "ufs is writing ${dead}" > ${dead}.lock
    ufs export -o a.tar
  `);
  assert.deepEqual(place.names(), before);
});

testScript(
  ["cc"],
  "a close that fails is a failure, and the old file stays",
  `
    ${SETUP}
    exits 1 odd close-fails ufs export -o out/f
    exits 1 odd close-fails ufs get f out/f
    ls -A out
    cat out/f
  `,
  "ufs: export: out/f: Input/output error\nufs: get: out/f: Input/output error\nf\nold",
);

testScript(
  ["strace"],
  "the helper thread tries a write again after EINTR",
  `
    cat > make.js <<'END'
    import { FileMaker } from "${ROOT}lib/images/host/file_maker.ts";
    import { workingDirectory } from "${ROOT}lib/images/host/working_directory.ts";
    const directory = workingDirectory().enter(".");
    using maker = new FileMaker(({ error }) => console.log(error));
    const like = { mode: 0o644, uid: 0, gid: 0, needsCalls: false };
    let data;
    for (let tries = 0; !data && tries < 1000; tries++) {
      await new Promise((resume) => setTimeout(resume, 10));
      data = maker.add(directory, "f", like, { size: 2, atime: 0, mtime: 0 });
    }
    data.set([111, 107]);
    maker.finish();
END
    strace -f -o log -P "$PWD/f" -e inject=pwrite64:error=EINTR:when=1 \\
    "$DENO" run -qA --config "${ROOT}deno.json" make.js
    grep -c INJECTED log
    cat f
  `,
  "1\nok",
);
