/** Patterns, cp and touch inside an image, with bash and coreutils as the judges. */

import assert from "node:assert/strict";
import { FileSystem } from "../../lib/mod.ts";
import { scratch } from "../support/host.ts";

Deno.test("sets, quoted letters and hidden names match as in bash", async () => {
  using place = scratch();
  await place.sh("mkdir t; cd t; touch .env a.b aXb a-b b d1 1 😀 ']' '[]x' '\\' '[!]'");
  using fs = FileSystem.inMemory({ from: place.path("t") });
  const patterns = String.raw`[!a]* [^a]* [.]* \.e* ? [😀] \d* *\1 [[:alpha:]].b []] [!]] []* [!]*
    a[.-]b a[\-]b a[A-Z]b [z-a] [\\] [[:digit:]b] a[![:upper:]]b [[:none:]] a***b`.split(/\s+/);
  const script = patterns.map((pattern) => `echo ${pattern}`).join("\n");
  assert.equal(
    patterns.map((pattern) => `${fs.glob(pattern).join(" ")}\n`).join(""),
    await place.sh(`cd t; shopt -s nullglob; ${script}`, { env: { LC_ALL: "C.UTF-8" } }),
  );
});
