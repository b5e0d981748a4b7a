/** The lab's lessons: what their texts claim, as debugfs sees it, and what meets their goals. */

import assert from "node:assert/strict";
import { afterLines, cutInLastLine } from "../../../lib/front/lab/bench.ts";
import { lessonNamed, LESSONS } from "../../../lib/front/lab/lessons/list.ts";
import { judge } from "../../../lib/front/lab/lessons/outcome.ts";
import { benchAtStep, progressIn, stepCount } from "../../../lib/front/lab/lessons/steps.ts";
import { bytesOf } from "../../../lib/front/lab/look.ts";
import { PowerCut } from "../../../lib/front/lab/power_cut.ts";
import { debugfs, e2fsck } from "../../support/e2fs.ts";
import { scratch, testWith } from "../../support/host.ts";
import { WAYS } from "./lesson_ways.ts";

/** Does the actions in that step. `disk` is the one that the page then shows. */
async function play(lesson, step, actions) {
  let bench = await benchAtStep(lesson, step);
  for (const action of actions) {
    const isLine = typeof action === "string";
    bench = isLine ? await afterLines(bench, [action]) : cutInLastLine(bench, action.cut);
  }
  const aftermath = bench.cut > 0 ? new PowerCut(bench.snapshot).after(bench.cut) : undefined;
  return { bench, aftermath, disk: aftermath?.disk ?? bench.snapshot.disk };
}

async function meetsGoal(lesson, actions) {
  const { bench, aftermath } = await play(lesson, stepCount(lesson), actions);
  return judge(lesson.goal.checks, bench, aftermath).every(Boolean);
}

for (const lesson of LESSONS) {
  Deno.test(`lesson ${lesson.name}: two ways meet its goal, and a near miss does not`, async () => {
    const { other, misses } = WAYS[lesson.name];
    assert.ok(await meetsGoal(lesson, lesson.goal.solution), "its own solution");
    assert.ok(await meetsGoal(lesson, other), "the other way");
    for (const miss of [[], ...misses]) {
      assert.ok(!await meetsGoal(lesson, miss), JSON.stringify(miss));
    }
  });
}

Deno.test("a step gives its result only if no line of the student's own has changed anything", async () => {
  const lesson = lessonNamed("orphans");
  const { actions } = lesson.steps[0];
  async function progressWith(line) {
    const { bench } = await play(lesson, 1, actions.toSpliced(2, 0, line));
    return progressIn(actions, bench);
  }
  for (const harmless of ["ls", "cat song", "raed 0 6", "close 7"]) {
    assert.deepEqual(await progressWith(harmless), { done: 4 });
  }
  for (const stray of ["close 0", "read 0 1", "rm song"]) {
    assert.deepEqual(await progressWith(stray), { done: 2, stray });
  }
});

/**
 * What the text of each step says. A claim is a request to debugfs and its answer. In place of a
 * request, "replies" stands for what the step's lines printed, and "e2fsck" for its verdict.
 */
const CLAIMS = {
  descriptors: [
    { replies: /is : 0\n.*: Ada=10,\n.*: Bob=20,\n/ },
    { replies: /is : 1\n.*: Ada\n/ },
    { replies: /Error while writing[^]*is : 1\n/, "cat scores": /^Ada=10/ },
    { "cat scores": /^Ada=15,Bob=20,Eve=30$/ },
  ],
  paths: [
    { "blocks <2>": /^9 /, "ls <2>": /12 .* home/ },
    { replies: /buy milk/ },
    { replies: /buy milk/, "stat /home/ada": /^Inode: 13 / },
    { "blocks /home/ada": /^11 /, "ls -p /home/ada": /\/12\/\d+\/0\/0\/\.\.\/[^]*todo/ },
  ],
  links: [
    { "blocks <2>": /^7 /, "stat ours": /^Inode: 12 [^]*Links: 2/ },
    { replies: /Meet at 5/ },
    { "stat <12>": /Links: 1/ },
    { "testi <12>": /not in use/, "testb 8": /not in use/ },
  ],
  orphans: [
    { replies: /: mi fa so\n/, "stat <12>": /Links: 0/ },
    { replies: /: do re\n/, "stat song": /^Inode: 13 / },
    { replies: /No space left/, "stat <14>": /TOTAL: 41/, "stats -h": /First orphan inode: +14/ },
    { "testi <12>": /not in use/, "testi <14>": /not in use/ },
  ],
  holes: [
    { "stat video": /Size: 0\n[^]*Blockcount: 0/ },
    { "stat video": /Size: 9003\n[^]*\(8\):8\nTOTAL: 1/ },
    { replies: /: \0{4}\n/ },
    { "stat video": /Size: 9003\n[^]*\(4\):9, \(8\):8\n/ },
  ],
  pointers: [
    { "stat log": /\(0-11\):8-19\n/ },
    { "stat log": /\(IND\):20, \(12\):21\n/ },
    { "stat log": /\(IND\):20, \(12-13\):21-22\n/ },
    { replies: /: A\n[^]*: x\n/ },
  ],
  "free-space": [
    { "blocks b": /^12 13 14 /, "blocks diary": /^11 /, stats: /block bitmap at 3,/ },
    { "testb 11": /not in use/, "block_dump 11": /I like Bob/ },
    { "blocks c": /^11 15 16 / },
    { "stat empty": /Blockcount: 0/, stats: /inode bitmap at 4,/ },
  ],
  shrinking: [
    { "stat /": /TOTAL: 3/ },
    { "stat /": /TOTAL: 3/ },
    { "stat /": /TOTAL: 2/ },
  ],
  crashes: [
    { e2fsck: /Block bitmap differences: +-\d+[^]*Inode bitmap differences: +-\d+/ },
    { e2fsck: /status 0$/, "blocks report": /^10 /, "cat report": /^I like Bob/ },
    { e2fsck: /status 0$/, "cat letter": /^ABC/ },
  ],
};

function answerTo(request, image, { machine }, lineCount) {
  if (request === "e2fsck") {
    const { report, code } = e2fsck(image);
    return `${report}status ${code}`;
  }
  if (request !== "replies") return debugfs(image, request).out;
  const printed = machine.snapshots.slice(-lineCount).flatMap(({ printed }) => printed);
  return printed.map(({ text }) => text).join("");
}

for (const lesson of LESSONS) {
  testWith(["debugfs", "e2fsck"], `lesson ${lesson.name}: its text is true`, async () => {
    using place = scratch();
    const image = place.path("shown");
    assert.equal(CLAIMS[lesson.name].length, lesson.steps.length);
    for (const [i, { actions }] of lesson.steps.entries()) {
      const { bench, disk } = await play(lesson, i + 1, actions);
      Deno.writeFileSync(image, bytesOf(disk));
      for (const [request, expected] of Object.entries(CLAIMS[lesson.name][i])) {
        assert.match(answerTo(request, image, bench, bench.lines.length), expected);
      }
    }
  });
}
