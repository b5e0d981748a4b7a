/** What the course leaves open, and the classic shell decides. tests/course.py may not demand it. */

import assert from "node:assert/strict";
import { scratch } from "../../support/host.ts";

/** The replies to the lines. The last is what follows the last prompt. */
async function replies(place, ...lines) {
  const input = lines.join("\n") + "\n";
  const { code, out } = await place.ufs(["shell", "--classic"], { input });
  assert.equal(code, 0);
  return out.split("# ").slice(1);
}

Deno.test("the end of input ends the classic shell without a reply, and loses nothing", async () => {
  using place = scratch();
  assert.deepEqual(await replies(place, "mkfs", "create f 3"), ["", "", ""]);
  assert.deepEqual(await replies(place, "cat f"), ["ABC\n", ""]);
});

Deno.test("a number that is not a decimal integer makes a classic command fail", async () => {
  using place = scratch();
  const lines = ["open f 3x", "open f 3", "lseek 0 ten", "read 0 1.5", "close zero"];
  assert.deepEqual(await replies(place, "mkfs", ...lines), [
    "",
    "Error while opening file\n",
    "File handle is : 0\n",
    "Problem with seeking\n",
    "Read failed\n",
    "Problem with closing file\n",
    "",
  ]);
});

Deno.test("a count of 0 fails on a closed descriptor", async () => {
  using place = scratch();
  const all = await replies(place, "mkfs", "open f 3", "close 0", "read 0 0");
  assert.equal(all[3], "Read failed\n");
});

Deno.test("the classic mkfs makes a short disk of junk exactly 1 MiB", async () => {
  using place = scratch();
  Deno.writeTextFileSync(place.disk, "junk".repeat(5000));
  assert.deepEqual(await replies(place, "mkfs", "create f 3", "cat f"), ["", "", "ABC\n", ""]);
  assert.equal(Deno.statSync(place.disk).size, 2048 * 512);
});
