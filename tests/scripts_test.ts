/** The bash in our tests must be able to fail. */

import assert from "node:assert/strict";
import { onLinux, ROOT, runSync, scratch } from "./support/host.ts";

/** A command that starts with an exclamation mark, anywhere but in a condition. */
const NEGATION = /(^|[;&|({`"']|\bthen|\bdo|\belse)\s*!\s+[\w{("$./]/;

onLinux.test("no test negates a command, which bash -e would ignore", () => {
  const folders = ["tests", "fixtures/commands", ".ci"].map((folder) => ROOT + folder);
  const lines = runSync("grep", ["-rnI", "![ ]", ...folders]).out.split("\n");
  const negations = lines.filter((line) => NEGATION.test(line.replace(/^.*?:\d+:/, "")));
  assert.deepEqual(negations, [], "write `exits STATUS COMMAND` instead");
});

onLinux.test("exits wants exactly its status, wherever it stands in a script", async () => {
  using place = scratch();
  assert.equal(
    await place.sh(`
      exits 1 false
      exits 3 sh -c 'exit 3'
      echo on
    `),
    "on\n",
  );
  for (const script of ["exits 1 true", "exits 2 false", "echo | exits 1 cat"]) {
    await assert.rejects(place.sh(`${script}; echo on`), /instead of/);
  }
});
