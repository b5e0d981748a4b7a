/** Each script among the fixtures prints what its expected file holds. */

import assert from "node:assert/strict";
import { assertClean } from "../support/e2fs.ts";
import { readText, testWith } from "../support/host.ts";
import { FIXTURES, play } from "./runner.ts";

for (const fixture of FIXTURES) {
  testWith(fixture.way === "commands" ? ["bash"] : [], `golden: ${fixture.name}`, async () => {
    assert.match(
      readText(fixture.script),
      /^# \S/,
      "a fixture starts with its purpose",
    );
    assert.equal(await play(fixture, assertClean), readText(fixture.expected));
  });
}
