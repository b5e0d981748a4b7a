/** The lab's exercises and power cuts, without a browser. */

import assert from "node:assert/strict";
import { makeExercise, PARTS_TO_BLAME } from "../../../lib/front/lab/exercises.ts";
import { Machine } from "../../../lib/front/lab/machine.ts";
import { PowerCut } from "../../../lib/front/lab/power_cut.ts";
import { RUNS_ALL } from "../../support/host.ts";

const COUNT = RUNS_ALL ? 200 : 20;

Deno.test("exercises accept their answer, however it is spelled, and no other", async () => {
  const answers = new Set();
  for (let number = 1; number <= COUNT; number++) {
    const { kind, answer, judge } = await makeExercise(number);
    const isRight = async (given) => (await judge(given)).isRight;
    answers.add(kind === "call" ? answer.split(" ")[0] : answer);
    assert.ok(await isRight(answer), `${number}: ${answer}`);
    if (kind === "damage") {
      for (const part of PARTS_TO_BLAME.keys()) assert.equal(await isRight(part), part === answer);
      continue;
    }
    const respelled = answer.replace(/^unlink/, "rm").replace(/^link/, "ln");
    assert.ok(await isRight(respelled.replaceAll(" /", "  ./")), `${number}: ${respelled}`);
    assert.ok(!await isRight(number % 4 === 1 ? "mkdir other" : "ls"), `${number}`);
  }
  assert.ok(answers.size >= (RUNS_ALL ? 10 : 5));
});

Deno.test("after a power cut the journal gives the old disk, until the last write", async () => {
  const machine = await Machine.after(["mkfs --size 64K --inodes 32", "create f 3000"]);
  for (const line of ["mkdir d", "link f d/g", "create big 14000", "unlink big", "mv d e"]) {
    const cut = new PowerCut(await machine.run(line));
    const all = Array.from({ length: cut.writes.length + 1 }, (_, count) => cut.after(count));
    assert.deepEqual(all.map(({ recovered }) => recovered), [
      ...cut.writes.map(() => "old"),
      "new",
    ]);
    assert.deepEqual([all[0].findings, all.at(-1).findings], [[], []]);
    if (line !== "mv d e") assert.ok(all.some(({ findings }) => findings.length > 0), line);
  }
});
