/** Symbolic modes, judged by chmod. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { onLinux, scratch } from "../../support/host.ts";

onLinux.test("symbolic modes come out as chmod's do", async () => {
  using place = scratch();
  using fs = FileSystem.inMemory();
  fs.writeFile("f", "");
  fs.mkdir("d");
  const modes = "+x -x +w =r u+s,go-w g=u o+t a+X u=rwx,g=,o= go-rwx+X a= ug+s u-s+x".split(" ");
  const cases = modes.flatMap((mode) =>
    ["644", "2775"].flatMap((old) => ["f", "d"].map((path) => [mode, old, path]))
  );
  const script = cases.map(([mode, old, path]) => `
    chmod 00${old} ${path}
    chmod -- ${mode} ${path} || :
    stat -c %a ${path}
  `);
  const ours = cases.map(([mode, old, path]) => {
    fs.chmod(path, old);
    fs.chmod(path, mode);
    return `${fs.stat(path).mode.toString(8)}\n`;
  });
  assert.equal(
    ours.join(""),
    await place.sh(`
      umask 22
      touch f
      mkdir d
      ${script.join("\n")}
    `),
  );
});
