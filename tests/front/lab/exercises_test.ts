/** The lab's exercises and power cuts, without a browser. */

import assert from "node:assert/strict";
import { makeExercise, PARTS_TO_BLAME } from "../../../lib/front/lab/exercises.ts";
import { machineFor } from "../../../lib/front/lab/input.ts";
import { Machine } from "../../../lib/front/lab/machine.ts";
import { PowerCut } from "../../../lib/front/lab/power_cut.ts";
import { RUNS_ALL, scratch, testWith } from "../../support/host.ts";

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

Deno.test("an exercise's number keeps its meaning, since teachers hand numbers out", async () => {
  const answers = { 1: "unlink /c/d", 2: "the inode bitmap", 4: "an inode", 7: "link /f /d" };
  for (const [number, answer] of Object.entries(answers)) {
    assert.equal((await makeExercise(Number(number))).answer, answer);
  }
});

Deno.test("a wrong guess gets a hint, which fits more than one answer", async () => {
  const answersByHint = new Map();
  for (let number = 1; number <= 60; number++) {
    const { kind, answer, judge } = await makeExercise(number);
    const guesses = kind === "call" ? ["ls"] : [...PARTS_TO_BLAME.keys()];
    const { hint, details } = await judge(guesses.find((guess) => guess !== answer));
    assert.ok(hint, `${number}`);
    assert.deepEqual(details, [], `${number}`);
    assert.equal((await judge(answer)).hint, undefined);
    const answers = answersByHint.get(hint) ?? new Set();
    answersByHint.set(hint, answers.add(kind === "call" ? answer.split(" ")[0] : answer));
  }
  for (const [hint, answers] of answersByHint) assert.ok(answers.size > 1, hint);
});

Deno.test("the right command with a wrong operand is told so", async () => {
  const { answer, judge } = await makeExercise(7);
  assert.match((await judge(`${answer}9`)).hint, /The command is the right one/);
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

Deno.test("the journal gives the old disk, then the new, when the whole disk changes", async () => {
  for (const type of ["ext2", "ext4"]) {
    const start = [`mkfs -t ${type} --size 3M`, "create a 20000", "create b 3000", "unlink a"];
    const machine = await Machine.after(start);
    for (const line of ["trim", "resize 2500K", "resize min", "resize 9M"]) {
      const step = await machine.run(line);
      const cut = new PowerCut(step);
      const { length } = cut.writes;
      const commit = cut.writes.findIndex((write) =>
        /^block [01], superblock/.test(cut.describe(write))
      );
      assert.ok(commit >= 0, `${type}: ${line}`);
      for (const count of [0, 1, commit, commit + 1, length]) {
        const expected = count > commit ? "new" : "old";
        assert.equal(cut.after(count).recovered, expected, `${type}: ${line}: ${count}`);
      }
    }
  }
});

testWith(["sfdisk"], "a partition's lost end is erased after the commit, harmlessly", async () => {
  using place = scratch();
  await place.sh(`
    truncate -s 12M disk
    echo , | sfdisk -q disk
    ufs --partition 1 mkfs -t ext4
  `);
  const machine = await machineFor(new Blob([Deno.readFileSync(place.disk)]));
  const cut = new PowerCut(await machine.run("resize 6M"));
  const { length } = cut.writes;
  assert.match(cut.describe(cut.writes.at(-1)), /outside the file system/);
  assert.equal(cut.after(1).recovered, "old");
  assert.equal(cut.after(length - 4).recovered, "new");
});
