/** The lab, typed into and clicked as a student would. */

import assert from "node:assert/strict";
import { makeExercise } from "../../../lib/front/lab/exercises.ts";
import { bytesOf } from "../../../lib/front/lab/look.ts";
import { LAPTOP, PHONE } from "../../support/browser.ts";
import { ROOT } from "../../support/host.ts";
import { axeFindings, follow, testInLab } from "./browser.ts";

const sources = (lab, inode) =>
  lab.page.locator(`[data-inode="${inode}"] .sources > *`).allInnerTexts();
const tile = (lab, block) => lab.page.locator(`[data-block="${block}"]`);
const button = (lab, name) => lab.page.getByRole("button", { name, exact: true });
const focused = (lab) => lab.page.locator(":focus").evaluateAll((all) => all[0]?.outerHTML ?? "");

const LEAVE_A_SECRET = ["open s 3", "write 0 SECRET", "close 0", "unlink s"];

async function open(lab, path, name) {
  await lab.page.locator("[type=file]").setInputFiles(path);
  await lab.shows(name);
}

async function save(lab, path, name = "Save disk") {
  const download = lab.page.waitForEvent("download");
  await lab.click(name);
  await (await download).saveAs(path);
}

/** Moves the power cut on, until its moment matches. */
async function cutAfter(lab, moment) {
  while (!moment.test(await lab.text(".moment"))) await lab.click("Later ›");
}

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
    assert.match(await lab.text(".details"), /Hello, disk/);
    const marked = lab.page.locator('.tile[aria-pressed="true"]');
    assert.match((await marked.allInnerTexts()).join(), /^\d+\sT,\d+\sf$/);
    assert.ok(await lab.page.evaluate(() => document.body.scrollWidth <= innerWidth));
  }, { viewport, isSlow: viewport === PHONE });
}

testInLab("a power cut damages a disk that has no journal", async (lab) => {
  await lab.type("mkdir new");
  await lab.click("Power cut");
  const later = lab.page.getByRole("button", { name: "Later" });
  const seen = new Set();
  const moments = [];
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
  const attempts = [["mkdir x", "Not this"], [(await makeExercise(7)).answer, "Right"]];
  for (const [given, verdict] of attempts) {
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
  await save(lab, place.disk);
  assert.equal(
    await place.sh(`
      e2fsck -fn disk >&2
      ufs cat notes
    `),
    "Hello, disk",
  );
  await place.sh(`
    mkdir t
    echo hi > t/theirs
    mke2fs -q -t ext4 -d t theirs.img 64M
  `);
  await open(lab, place.path("theirs.img"), "/theirs");
});

testInLab("bad files and links get a message, and the disk stays", async (lab, place) => {
  await place.sh(`
    seq 9999 > text
    truncate -s 65M large
    ufs mkfs
    ufs write f x
    head -c 9000 disk > short
    debugfs -w -R 'clri f' disk
  `);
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
    await place.sh(`
      rm -f disk
      ufs mkfs
    `);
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

testInLab("a power cut shows blocks as it left them", async (lab) => {
  await lab.type("mkdir new");
  await lab.click("Power cut");
  await tile(lab, 9).click();
  assert.doesNotMatch(await lab.text(".details"), /new/);
  assert.match(await tile(lab, 14).getAttribute("title"), /free/);
  await cutAfter(lab, /block 9,/);
  assert.match(await lab.text(".details"), /new/);
  assert.match(await tile(lab, 14).getAttribute("title"), /directory/);
});

testInLab("stale data gets no green tick, though e2fsck is content", async (lab, place) => {
  await lab.type(...LEAVE_A_SECRET, "create x 3000");
  await lab.click("Power cut");
  assert.doesNotMatch(await lab.text("#without"), /stale/);
  await cutAfter(lab, /block 9,/);
  assert.match(await lab.text("#without"), /fsck is content, but the data is stale.*SECRET/s);
  assert.equal(await lab.page.locator("#without.good").count(), 0);
  await save(lab, place.disk);
  assert.match(
    await place.sh(`
      e2fsck -fn disk >&2
      debugfs -R 'cat x' disk
    `),
    /^SECRET/,
  );
  await cutAfter(lab, /superblock/);
  assert.match(await lab.text("#without"), /✓/);
});

testInLab("a resize that shrinks commits before it cuts the file", async (lab) => {
  await lab.type("create a 20000", "create b 2000", "unlink a", "resize min");
  await lab.click("Power cut");
  assert.match(await lab.text("#power"), /The old disk/);
  await cutAfter(lab, /superblock/);
  assert.match(await lab.text("#with"), /The new disk.*disk-journal-cut/s);
  await lab.click("Later ›");
  assert.match(await lab.text(".moment"), /the file is cut to \d+ KiB/);
  assert.match(await lab.text("#power"), /nothing wrong.*The new disk/s);
});

testInLab("Changes says what exit freed, and that a failure changed nothing", async (lab) => {
  await lab.type("open notes 3", "unlink notes", "exit");
  assert.match(await lab.text("#changes"), /inode bitmap: 12 freed/);
  await lab.type("resize 1G");
  assert.match(await lab.text("#changes"), /Nothing on the disk/);
  await lab.click("Power cut");
  assert.doesNotMatch(await lab.text("#power"), /The old disk/);
});

testInLab("the disk that is saved is the one shown", async (lab, place) => {
  await lab.type("mkdir early", "mkdir late");
  await lab.click("‹ Back");
  await save(lab, place.disk);
  assert.equal(await place.sh("ufs ls"), "docs\nearly\nnotes\n");
  for (const [number, names] of [[8, ["disk"]], [7, ["first disk", "second disk"]]]) {
    await follow(lab, `#exercise=${number}`);
    await lab.shows(number === 8 ? "is damaged" : "Which command");
    const { snapshots } = await makeExercise(number);
    for (const [i, name] of names.entries()) {
      await save(lab, place.disk, `Save ${name}`);
      assert.deepEqual(Deno.readFileSync(place.disk), bytesOf(snapshots[i].disk));
    }
  }
});

testInLab("a large disk has tiles for its small parts, where dumpe2fs says", async (lab, place) => {
  await place.sh(`
    mkdir t
    echo hi > t/theirs
    mke2fs -q -t ext4 -b 1024 -d t disk 16M
  `);
  await open(lab, place.disk, "/theirs");
  const report = await place.sh("dumpe2fs disk");
  const parts = [...report.matchAll(/(superblock|Block bitmap|Inode bitmap) at (\d+)/g)];
  const titles = await lab.page.locator("button.tile").evaluateAll((all) =>
    all.map(({ title }) => title)
  );
  const titleAt = (block) => titles.findLast((title) => Number(/\d+/.exec(title)[0]) <= block);
  assert.equal(parts.length, 6);
  for (const [, part, block] of parts) assert.match(titleAt(block), new RegExp(part, "i"));
  const block = await place.sh("debugfs -R 'bmap theirs 0' disk");
  assert.match(titleAt(Number(block)), /file data/);
});

testInLab("the focus stays near a button that goes, and Escape lets Tab leave", async (lab) => {
  const enterOn = async (target, near) => {
    await target.press("Enter");
    await lab.page.evaluate(() => new Promise((resume) => setTimeout(resume, 100)));
    assert.match(await focused(lab), near);
  };
  for (let line = 1; line < 7; line++) await enterOn(lab.page.locator(".try button"), /primary/);
  await enterOn(lab.page.locator(".try button"), /"Command"/);
  await lab.input.fill("link notes ");
  for (const key of ["Tab", "Escape", "Tab"]) await lab.page.keyboard.press(key);
  assert.match(await focused(lab), /Back/);
  for (let line = 7; line >= 0; line--) await enterOn(button(lab, "‹ Back"), /Back/);
  for (let line = 0; line <= 7; line++) await enterOn(button(lab, "Forward ›"), /Forward/);
  await tile(lab, 1).press("Enter");
  await enterOn(button(lab, "Block 0"), /Block/);
  await enterOn(button(lab, "Close"), /data-block="1"/);
  await lab.page.locator('[data-inode="2"] .inode').press("Enter");
  await enterOn(button(lab, "Close"), /inode 2/);
  await lab.click("Make link");
  await enterOn(button(lab, "Close"), /Explore/);
  await lab.click("Power cut");
  await lab.click("Later ›");
  await enterOn(button(lab, "‹ Earlier"), /Earlier/);
  await lab.click("Exercises");
  await enterOn(button(lab, "Next ›"), /Next/);
  await lab.shows("is damaged");
  await lab.page.getByLabel("Exercise").fill("7");
  await enterOn(lab.page.getByLabel("Exercise"), /numeric/);
});

testInLab("the advice for a full disk works when it is typed", async (lab) => {
  await lab.type("create big 90000");
  const [, advice] = /`(.*)`/.exec(await lab.text(".current .error"));
  await lab.type(advice.replace("SIZE", "64K"), "create big 90000");
  assert.match(await lab.text("#changes"), /entry "big" added/);
});

for (const viewport of [LAPTOP, PHONE]) {
  testInLab(`axe-core finds nothing in any view, ${viewport.width} wide`, async (lab, place) => {
    const findings = [];
    const audit = async (view) => findings.push(...await axeFindings(lab, view));
    await audit("start");
    await lab.type(...LEAVE_A_SECRET, "create x 14000", "cat nothing", "ls");
    await tile(lab, 9).click();
    await lab.click("‹ Back");
    await lab.click("‹ Back");
    await lab.click("Make link");
    await audit("an earlier line");
    await lab.click("Power cut");
    await cutAfter(lab, /block 9,/);
    await audit("power cut");
    await lab.click("Exercises");
    await lab.click("Show the answer");
    await lab.page.locator(".exercise .inode").first().click();
    await lab.page.locator(".exercise .inode").last().click();
    await audit("which call");
    await lab.click("Next ›");
    await lab.click("an inode");
    await audit("what is damaged");
    await place.sh(`
      mkdir t
      seq 9999 > t/theirs
      mke2fs -q -t ext4 -d t disk 16M
    `);
    await open(lab, place.disk, "/theirs");
    await audit("ext4");
    assert.deepEqual(findings, []);
  }, { viewport });
}
