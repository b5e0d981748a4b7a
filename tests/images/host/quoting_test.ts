/** Names are printed so that they cannot steer a terminal. */

import assert from "node:assert/strict";
import { printable } from "../../../lib/images/host/quoting.ts";
import { onLinux, scratch } from "../../support/host.ts";

onLinux.test("letters that steer a terminal are escaped, in JSON too", async () => {
  using place = scratch();
  const name = "a\u009b\u202e\u2028é";
  await place.sh("ufs mkfs");
  await place.ufs(["touch", name]);
  const json = await place.sh("ufs ls --json");
  assert.ok(json.includes(String.raw`"a\u009b\u202e\u2028é"`), json);
  assert.equal(JSON.parse(json)[0].name, name);
  assert.equal(printable(name), String.raw`a\x9b\u202e\u2028é`);
});
