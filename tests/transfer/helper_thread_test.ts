import assert from "node:assert/strict";
import { withHelper } from "../../lib/transfer/helper_thread.ts";
import { assertFailure, scratch, shWithoutPowers, text, until } from "../support/host.ts";

Deno.test("withHelper reads and makes files ahead, and leaves its failures to the caller", async () => {
  using place = scratch();
  const numbers = Array.from({ length: 600 }, (_, i) => i), pathOf = (i) => place.path(`${i}`);
  Deno.writeTextFileSync(pathOf(300), "old");
  const writing = withHelper(numbers, {
    jobFor: (i) => ({ path: pathOf(i), length: 1, create: { mode: 0o600, atime: 1, mtime: i } }),
    fill: (i, bytes) => bytes.fill(65 + i % 26),
  });
  // The first outcome comes once two batches are out. The helper ends with the second's first job.
  const first = writing.next().value;
  await until(() => place.names().includes("256"));
  const outcomes = [first, ...writing];
  assert.deepEqual(outcomes.map(({ item }) => item), numbers);
  assert.deepEqual([outcomes[299].isDone, outcomes[300].isDone], [true, false]);
  assert.equal(Deno.readTextFileSync(pathOf(300)), "old");
  assert.equal(Deno.statSync(pathOf(299)).mtime.getTime(), 299_000);

  const reading = withHelper([...numbers, ...numbers], {
    jobFor: (i) => ({ path: pathOf(i), length: 1 }),
  });
  let read = 0;
  for (const { item, bytes, isDone } of reading) {
    if (item === 0) await new Promise((resume) => setTimeout(resume, 1000));
    if (isDone) assert.equal(text(bytes), Deno.readTextFileSync(pathOf(item))[0]);
    read += Number(isDone);
  }
  assert.ok(read > 0);
});

Deno.test("with many small files, errors and overlaps come out as with few", async () => {
  using place = scratch();
  await place.sh(`mkdir a b; for i in $(seq 2000); do echo a > a/$i; echo b > b/$i; done
    ufs mkfs --size 16M --inodes 9000; ufs put a b /; mkdir both; ufs get a/. b/. both; diff -r b both
    ufs get a/. both; diff -r a both; cp disk before; chmod 0 a/999`);
  const failure = await shWithoutPowers(place, "! ufs put a /c 2>&1; cmp disk before");
  assert.equal(failure, "ufs: put: a/999: Permission denied\n");
  await place.sh("rm both/999; mkdir both/999");
  assertFailure(await place.ufs(["get", "b/.", "both"]), /both\/999: Is a directory/);
});
