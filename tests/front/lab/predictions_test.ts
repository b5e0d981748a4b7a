/** The lab's predictions: their answers, as debugfs sees them, and the page that asks for them. */

import assert from "node:assert/strict";
import { bytesOf } from "../../../lib/front/lab/look.ts";
import { judgeGuess, makePrediction } from "../../../lib/front/lab/predictions/all.ts";
import { LAPTOP, PHONE } from "../../support/browser.ts";
import { blockOf, debugfs } from "../../support/e2fs.ts";
import { RUNS_ALL, scratch, testWith } from "../../support/host.ts";
import { axeFindings, follow, testInLab } from "./browser.ts";

/** The first number of each kind. Every fifth number after it is of the same kind. */
const FIRST = { read: 1, block: 2, count: 3, links: 4, shrinking: 5 };
const KINDS = Object.keys(FIRST).length;
const COUNT = RUNS_ALL ? 200 : 50;

async function* predictions(first = 1, step = 1) {
  for (let number = first; number <= COUNT; number += step) {
    yield { number, ...await makePrediction(number) };
  }
}

/** What a student gives who is out by one: a block, a line or a byte. */
function nearMisses({ form, answer }) {
  if (form === "number") return [`${Number(answer) - 1}`, `${Number(answer) + 1}`];
  if (form === "text") return [answer.slice(1), `${answer}0`];
  const at = form.indexOf(answer);
  return [form.at(at - 1), form[(at + 1) % form.length]];
}

/** Runs `check` on each prediction of a kind. It gets a function that saves a snapshot's disk. */
function testWithDebugfs(name, kind, check) {
  testWith(["debugfs"], `debugfs agrees on ${name}`, async () => {
    using place = scratch();
    const saved = ({ disk }) => {
      Deno.writeFileSync(place.disk, bytesOf(disk));
      return place.disk;
    };
    for await (const prediction of predictions(FIRST[kind], KINDS)) {
      assert.equal(prediction.answer, check(prediction, saved), `${prediction.number}`);
    }
  });
}

testWithDebugfs("the block that holds a byte", "block", ({ question, decisive }, saved) => {
  const offset = Number(/byte (\d+)/.exec(question)[1]);
  const image = saved(decisive);
  const block = blockOf(image, "f", Math.floor(offset / 1024));
  assert.equal(Deno.readFileSync(image)[block * 1024 + offset % 1024], "@".charCodeAt(0));
  return `${block}`;
});

testWithDebugfs("the blocks after a write", "count", ({ decisive }, saved) => {
  return /TOTAL: (\d+)/.exec(debugfs(saved(decisive), "stat f").out)[1];
});

for (const kind of ["links", "shrinking"]) {
  testWithDebugfs(`the line that frees a block: ${kind}`, kind, ({ snapshots }, saved) => {
    const free = snapshots.map((snapshot) =>
      Number(/Free blocks: +(\d+)/.exec(debugfs(saved(snapshot), "stats -h").out)[1])
    );
    const line = free.findIndex((count) => count > free[0]);
    return line > 0 ? `line ${line}` : "none";
  });
}

testWithDebugfs("the bytes that a read returns", "read", ({ snapshots }, saved) => {
  const [before, { line }] = snapshots.slice(-2);
  const [fd, size] = line.split(" ").slice(1).map(Number);
  const { inode, offset } = before.descriptors[fd];
  const contents = debugfs(saved(before), `cat <${inode}>`).out;
  return contents.slice(offset, offset + size).replaceAll("\0", "0") || "nothing";
});

Deno.test("a prediction's lines all work, and no hint tells its answer", async () => {
  for await (const prediction of predictions()) {
    const { number, snapshots, answer } = prediction;
    assert.ok(snapshots.every(({ hasFailed }) => !hasFailed), `${number}`);
    for (const guess of [...nearMisses(prediction), "0", "999"]) {
      const { isRight, explanation, hint } = judgeGuess(prediction, guess);
      assert.deepEqual([isRight, explanation], [false, ""], `${number}: ${guess}`);
      assert.doesNotMatch(hint, new RegExp(`\\d|\`${answer}\`|\\bnothing\\b`), `${number}`);
    }
  }
});

Deno.test("a prediction's number keeps its meaning, since teachers hand numbers out", async () => {
  const answers = ["ute", "14", "14", "line 2", "line 4"];
  for (const [i, answer] of answers.entries()) {
    assert.equal((await makePrediction(i + 1)).answer, answer);
  }
});

Deno.test("an answer may be spelled in several ways, but a number needs digits", async () => {
  const spellings = {
    2: [" 14 ", "block 14", "014"],
    3: ["14 blocks"],
    16: ["nothing", "Nothing", '""'],
    31: ["rd00QZ", '"rd00qz"', "rd\\x00\\x00QZ", "rd\\0\\0QZ"],
  };
  for (const [number, guesses] of Object.entries(spellings)) {
    const prediction = await makePrediction(Number(number));
    for (const guess of guesses) assert.ok(judgeGuess(prediction, guess).isRight, guess);
  }
  const prediction = await makePrediction(2);
  for (const guess of ["", "fourteen", "14.5", "-14", "14 15"]) {
    assert.match(judgeGuess(prediction, guess).explanation, /one whole number/, guess);
  }
});

/**
 * In the page: gives each guess, and then presses Next. Playwright's own clicks wait for the page
 * to settle, which would take minutes for so many.
 */
async function guessInPage({ number, guesses }) {
  const find = (selector) => document.querySelector(`.prediction ${selector}`);
  const button = (text) =>
    [...document.querySelectorAll(".prediction button")].find((one) => one.textContent === text);
  const until = async (isSo) => {
    while (!isSo()) await new Promise((resume) => setTimeout(resume));
  };
  await until(() => find(".number input")?.value === `${number}`);
  const seen = {
    isCutShort: /\d+ more/.test(find("[data-inode] .pieces .hole")?.closest(".rows").textContent),
    outcomes: [],
  };
  for (const guess of guesses) {
    const field = find('[aria-label="Your answer"]');
    if (field) field.value = guess;
    button(field ? "Check" : guess).click();
    await until(() => find("#verdict strong")?.textContent.endsWith(`: ${guess}`));
    const verdict = find("#verdict").textContent;
    seen.outcomes.push([verdict[0], verdict.includes("Hint:"), find("#outcome") !== null]);
  }
  button("Next ›").click();
  return seen;
}

testInLab("200 predictions refuse a near miss, and run on their answer", async ({ page }) => {
  for (let number = 1; number <= 200; number++) {
    const prediction = await makePrediction(number);
    const guesses = [nearMisses(prediction)[number % 2], prediction.answer];
    const { isCutShort, outcomes } = await page.evaluate(guessInPage, { number, guesses });
    assert.ok(!isCutShort, `${number}: the picture leaves out some of the file's blocks`);
    assert.deepEqual(outcomes, [["✗", true, false], ["✓", false, true]], `${number}`);
  }
}, { hash: "#predict=1" });

testInLab("a prediction's line runs only after the answer, and can be stepped", async (lab) => {
  const file = () => lab.text('.prediction [data-inode="12"]');
  await lab.shows("How many blocks");
  const before = await file();
  await lab.page.getByLabel("Your answer").fill("101");
  await lab.page.keyboard.press("Enter");
  await lab.shows("stays a hole");
  assert.equal(await file(), before);
  await lab.page.getByLabel("Your answer").fill("4");
  await lab.click("Check");
  await lab.shows("got 1 for data and 1 for pointers");
  assert.match(await file(), /102,?405 bytes.*pointers/s);
  assert.match(await lab.text("#outcome"), /blocks 2 → 4/);
  await lab.click("‹ Back");
  await lab.click("‹ Back");
  await lab.shows("Before line 1");
  assert.equal(await file(), before);
  await lab.click("Next ›");
  await lab.shows("first to free a block");
  assert.match(lab.page.url(), /#predict=9$/);
  assert.equal(await lab.page.locator("#verdict, #outcome").count(), 0);
}, { hash: "#predict=8", isSlow: false });

testInLab("an unknown prediction gets a message, and the disk stays", async (lab) => {
  await lab.type("mkdir kept");
  for (const number of ["x", "-1", "1000000", ""]) {
    await follow(lab, `#predict=${number}`);
    await lab.shows("A prediction has a number from 0 to 999999");
    assert.match(await lab.text(".structure"), /\/kept/);
    await lab.click("Close");
  }
  await lab.click("Predict");
  await lab.page.getByLabel("Prediction").fill("seven");
  await lab.page.keyboard.press("Enter");
  await lab.shows("A prediction has a number");
  assert.match(await lab.text("#question"), /What does the read/);
  await lab.click("Explore");
  await lab.shows("/kept");
});

for (const viewport of [LAPTOP, PHONE]) {
  testInLab(`axe-core finds nothing in a prediction, ${viewport.width} wide`, async (lab) => {
    const findings = [];
    const audit = async (view) => {
      findings.push(...await axeFindings(lab, view));
      assert.ok(await lab.page.evaluate(() => document.body.scrollWidth <= innerWidth), view);
    };
    await lab.page.getByLabel("Your answer").fill("x");
    await lab.click("Check");
    await lab.shows("Hint:");
    await audit("a hint");
    for (const number of [1, 5, 12]) {
      await follow(lab, `#predict=${number}`);
      await lab.page.locator("#verdict.good").waitFor({ state: "detached" });
      await lab.click("Show the answer");
      await lab.page.locator(".prediction .inode").last().click();
      await audit(`the answer to ${number}`);
    }
    assert.deepEqual(findings, []);
  }, { hash: "#predict=1", viewport });
}
