/** The lab's lessons, taken in Chromium as a student takes them. */

import assert from "node:assert/strict";
import { LESSONS } from "../../../lib/front/lab/lessons/list.ts";
import { stepCount } from "../../../lib/front/lab/lessons/steps.ts";
import { PHONE, PROJECTOR } from "../../support/browser.ts";
import { axeFindings, follow, pressActions, testInLab } from "./browser.ts";
import { WAYS } from "./lesson_ways.ts";

const doneCard = (lab) => lab.page.locator("#lesson .card.good");
const fitsWidth = (lab) => lab.page.evaluate(() => document.body.scrollWidth <= innerWidth);

async function openGoal(lab, lesson) {
  await follow(lab, `#lesson=${lesson.name}&step=${stepCount(lesson)}`);
  await lab.page.getByRole("heading", { name: `${lesson.title} your turn` }).waitFor();
}

/** Types each line, and makes a power cut with the button that a student would use. */
async function attempt(lab, actions) {
  for (const action of actions) {
    if (typeof action === "string") await lab.type(action);
    for (let write = 1; write <= (action.cut ?? 0); write++) {
      await lab.click("Later ›");
      await lab.shows(`after write ${write} of`);
    }
  }
}

for (const viewport of [PROJECTOR, PHONE]) {
  testInLab(`every lesson is finished by its own buttons, ${viewport.width} wide`, async (lab) => {
    const findings = await axeFindings(lab, "the list");
    await lab.page.getByRole("link", { name: LESSONS[0].title }).click();
    for (const lesson of LESSONS) {
      for (const [i, { actions }] of lesson.steps.entries()) {
        await lab.page.getByRole("heading", { name: `${lesson.title} step ${i + 1} of` }).waitFor();
        assert.equal(await lab.page.locator("#lesson .result").count(), 0, "the guess comes first");
        await pressActions(lab, actions.length);
        await lab.page.locator("#lesson .result").waitFor();
        assert.ok(await fitsWidth(lab), `${lesson.name}, step ${i + 1}`);
        if (i === lesson.steps.length - 1) findings.push(...await axeFindings(lab, lesson.name));
        await lab.click("Next step ›");
      }
      await lab.click("Give me a hint");
      await lab.click("Start again with a solution");
      await pressActions(lab, lesson.goal.solution.length);
      await doneCard(lab).waitFor();
      findings.push(...await axeFindings(lab, `${lesson.name}, done`));
      await doneCard(lab).getByRole("link").click();
    }
    await lab.shows("9 of 9 done");
    assert.deepEqual(findings, []);
  }, { viewport });
}

testInLab("no lesson is finished by pressing Next, and each by another way", async (lab) => {
  for (const lesson of LESSONS) {
    await follow(lab, `#lesson=${lesson.name}`);
    for (let step = 1; step < stepCount(lesson); step++) {
      await lab.page.getByRole("heading", { name: `${lesson.title} step ${step} of` }).waitFor();
      await lab.click("Next step ›");
    }
    await lab.shows("your turn");
    assert.equal(await doneCard(lab).count(), 0, lesson.name);
  }
  await lab.click("Lessons");
  await lab.shows("0 of 9 done");

  for (const lesson of LESSONS) {
    await openGoal(lab, lesson);
    await attempt(lab, WAYS[lesson.name].other);
    await doneCard(lab).waitFor();
  }
  await lab.click("Lessons");
  await lab.page.reload();
  await lab.shows("9 of 9 done");
  await lab.click("Clear the ticks");
  await lab.page.reload();
  await lab.shows("0 of 9 done");
});

testInLab("a lesson keeps its place, and leaves the student's own disk alone", async (lab) => {
  await lab.type("mkdir mine");
  await follow(lab, "#lesson=holes&step=2");
  await lab.shows("step 2 of 5");
  await lab.type("close 0");
  await lab.shows("changed things");
  await lab.click("‹ Back");
  await lab.shows("This only looks back");
  await lab.click("Start again");
  await lab.shows("Write to a descriptor");
  await lab.type("write 0 END", "stat video");
  await lab.shows("That gap is a");

  await follow(lab, "#lesson=holes&step=6");
  await lab.shows('The lesson "holes" has steps 1 to 5, not 6');
  assert.match(await lab.text(".structure"), /video/);

  await lab.click("Explore");
  await lab.shows("/mine");
  await lab.page.goBack();
  await lab.page.goBack();
  await lab.page.reload();
  await lab.shows("That gap is a");
});
