/** The lab, typed into and clicked as a student would. */

import assert from "node:assert/strict";
import { makeExercise } from "../../../lib/front/lab/exercises.ts";
import { BROWSER, LAPTOP, launch, openLab, PHONE } from "../../support/browser.ts";
import { ROOT, scratch, SLOW, testWith } from "../../support/host.ts";

let html;

function testInLab(name, fn, { isSlow = true, ...options } = {}) {
  testWith([BROWSER, "e2fsck", ...isSlow ? [SLOW] : []], `the lab: ${name}`, async () => {
    using place = scratch();
    const file = place.path("lab.html");
    if (html) Deno.writeTextFileSync(file, html);
    else await place.sh(`cd "${ROOT}" && "$DENO" task --quiet lab "${file}"`);
    html = Deno.readTextFileSync(file);
    await using browser = await launch();
    await using lab = await openLab(browser, file, options);
    await fn(lab, place);
  });
}

const sources = (lab, inode) =>
  lab.page.locator(`[data-inode="${inode}"] .sources > *`).allInnerTexts();
const follow = (lab, hash) => lab.page.evaluate((hash) => void (location.hash = hash), hash);

for (const viewport of [LAPTOP, PHONE]) {
  testInLab(`a link, an orphan and a step back, ${viewport.width} wide`, async (lab) => {
    await lab.click("link notes copy");
    await lab.shows("After line 1");
    assert.deepEqual((await sources(lab, 12)).sort(), ["/copy", "/notes"]);
    await lab.type("open notes 1", "unlink notes", "unlink copy");
    assert.deepEqual(await sources(lab, 12), ["fd 0, at 0"]);
    assert.match(await lab.text('[data-inode="12"]'), /orphan/);
    await lab.click("‹ Back");
    await lab.shows("After line 3 of 4");
    assert.deepEqual(await sources(lab, 12), ["/copy", "fd 0, at 0"]);
    await lab.page.locator('[data-inode="12"] .data').click();
    await lab.shows("data of inode 12");
    assert.match(await lab.text("#details"), /Hello, disk/);
    const marked = lab.page.locator('.tile[aria-pressed="true"]');
    assert.match((await marked.allInnerTexts()).join(), /^\d+\sT,\d+\sf$/);
    assert.ok(await lab.page.evaluate(() => document.body.scrollWidth <= innerWidth));
  }, { viewport, isSlow: viewport === PHONE });
}

testInLab("a power cut damages a disk that has no journal", async (lab) => {
  await lab.type("mkdir new");
  await lab.click("Power cut");
  const later = lab.page.getByRole("button", { name: "Later" }), seen = new Set(), moments = [];
  for (let count = 1; await later.isEnabled(); count++) {
    await later.click();
    await lab.shows(`after write ${count} of`);
    const verdicts = await lab.page.locator("#power strong").allInnerTexts();
    moments.push(await lab.text(".moment"));
    assert.doesNotMatch(await lab.text("#without"), /lost\+found/);
    seen.add(verdicts.join().replace(/\d+ problems?/, "problems"));
  }
  assert.match(moments.join(), /block 9, entries of inode 2\./);
  assert.ok(seen.has("✗ fsck finds problems,✓ The old disk"));
  assert.equal([...seen].at(-1), "✓ fsck finds nothing wrong,✓ The new disk");
});

testInLab("help is shown whole from its start, and clear clears", async (lab) => {
  await lab.type("ls", "help");
  const isWhole = (log) => log.scrollWidth <= log.clientWidth;
  assert.ok(await lab.page.locator(".log").evaluate(isWhole));
  const [log, line] = await Promise.all(
    [".log", ".entry.current"].map((part) => lab.page.locator(part).boundingBox()),
  );
  assert.ok(Math.abs(log.y - line.y) < 2);
  await lab.type("clear");
  assert.equal(await lab.text(".log"), "3 clear");
});

testInLab("exercises are answered wrongly, then rightly", async (lab) => {
  for (
    const [given, verdict] of [["mkdir x", "Not this"], [(await makeExercise(7)).answer, "Right"]]
  ) {
    await lab.page.getByLabel("Your answer").fill(given);
    await lab.click("Check");
    await lab.shows(`${verdict}: ${given}`);
  }
  await lab.click("Next ›");
  const { answer } = await makeExercise(8);
  await lab.click(answer === "an inode" ? "the block bitmap" : "an inode");
  await lab.shows("fsck still finds");
  await lab.click(answer);
  await lab.shows(`Right: ${answer}`);
}, { hash: "#exercise=7" });

testInLab("e2fsck accepts a saved disk, and mke2fs's image opens", async (lab, place) => {
  await lab.type("create big 14000", "open docs/plan 1", "unlink docs/plan");
  const [saved] = await Promise.all([lab.page.waitForEvent("download"), lab.click("Save disk")]);
  await saved.saveAs(place.disk);
  assert.equal(await place.sh("e2fsck -fn disk >&2 && ufs cat notes"), "Hello, disk");
  await place.sh("mkdir t && echo hi > t/theirs && mke2fs -q -t ext4 -d t theirs.img 64M");
  await lab.page.locator("[type=file]").setInputFiles(place.path("theirs.img"));
  await lab.shows("/theirs");
});

testInLab("bad files and links get a message, and the disk stays", async (lab, place) => {
  await place.sh(`seq 9999 > text; truncate -s 65M large; ufs mkfs; ufs write f x
    head -c 9000 disk > short; debugfs -w -R 'clri f' disk`);
  await lab.type("mkdir kept");
  const files = {
    text: /Not an ext2/,
    large: /at most 64 MiB/,
    short: /short/,
    disk: /damaged/,
  };
  for (const [name, cause] of Object.entries(files)) {
    await lab.page.locator("[type=file]").setInputFiles(place.path(name));
    await lab.shows(`${name} was not opened`);
    assert.match(await lab.text("#message"), cause);
  }
  const links = {
    "#run=%E0%A4": "malformed",
    [`#run=${"x".repeat(60_000)}`]: "too long",
    "#exercise=x": "has a number",
    "#x": "must end in",
  };
  for (const [hash, cause] of Object.entries(links)) {
    await follow(lab, hash);
    await lab.shows(cause);
  }
  assert.match(await lab.text(".structure"), /\/kept/);
});

testInLab("a link plays its lines, and names stay text", async (lab) => {
  await lab.shows("After line 2");
  assert.match(await lab.text(".structure"), /<img src=x>/);
  assert.match(await lab.text(".log"), /^<img src=x> /m);
  assert.equal(await lab.page.locator("img").count(), 0);
}, { hash: `#run=${encodeURIComponent("mkdir '<img src=x>'\nls")}` });

testInLab("the keyboard completes and recalls", async (lab) => {
  await lab.page.keyboard.type("cat no");
  for (const key of ["Tab", "Enter"]) await lab.page.keyboard.press(key);
  await lab.shows("After line 1");
  await lab.page.keyboard.press("ArrowUp");
  assert.equal((await lab.input.inputValue()).trim(), "cat notes");
});

testInLab("the course's scripts get the replies that ufs shell gives", async (lab, place) => {
  for (const name of ["successes", "failures", "usage"]) {
    const script = Deno.readTextFileSync(`${ROOT}fixtures/shell/${name}.txt`);
    await place.sh("rm -f disk && ufs mkfs");
    const { out } = await place.ufs(["shell"], { input: script });
    await follow(lab, "#");
    await lab.page.reload();
    await lab.type("mkfs");
    let replies = "";
    for (const line of script.split("\n").filter((line) => line.trim())) {
      await lab.type(line);
      replies += (await lab.page.locator(".current .reply").allTextContents()).join("");
      if (line === "exit") break;
    }
    assert.equal(replies.replaceAll("␀", "\0"), out, name);
  }
});
