/** The drawings of the mechanism, set beside what debugfs says of the same disk. */

import assert from "node:assert/strict";
import { abridged } from "../../../lib/front/lab/views/choice.ts";
import { PHONE, PROJECTOR } from "../../support/browser.ts";
import { axeFindings, follow, testWithBrowser } from "./browser.ts";

/** Four entries with such names fill a block. */
const long = (letter) => letter.repeat(230);
const ELEVEN = ["mkdir d", ...[..."abcdefghijk"].map((letter) => `create d/${long(letter)} 0`)];

/** A page, with the questions that the tests ask of it and of debugfs. */
class Bench {
  constructor(lab, place) {
    this.lab = lab;
    this.place = place;
  }

  /** Runs the lines on the lab's first disk. */
  async play(...lines) {
    await follow(this.lab, `#run=${encodeURIComponent(lines.join("\n"))}`);
    await this.lab.page.locator(".entry.current", { hasText: abridged(lines.at(-1)) }).waitFor();
    await this.lab.shows(`After line ${lines.length}`);
  }

  all(selector) {
    return this.lab.page.locator(`#mechanism ${selector}`);
  }

  async texts(selector) {
    return (await this.all(selector).allInnerTexts()).map((text) => text.replace(/\s+/g, " "));
  }

  titles(selector) {
    return this.all(selector).evaluateAll((all) => all.map(({ title }) => title));
  }

  async save() {
    const download = this.lab.page.waitForEvent("download");
    await this.lab.click("Save disk");
    await (await download).saveAs(this.place.disk);
  }

  /** Asks about the disk that was saved last. */
  debugfs(request) {
    return this.place.sh(`debugfs -R '${request}' disk 2>/dev/null`);
  }

  async blockOf(path, index = 0) {
    return Number(await this.debugfs(`bmap ${path} ${index}`));
  }
}

const CHECKS = {
  async "a descriptor has its mode, and its offset moves along the file"(bench) {
    await bench.play("open notes 1", "open notes 2", "open notes 3", "lseek 1 20", "read 0 5");
    assert.deepEqual(await bench.texts(".open-file h3"), [
      "fd 0 read only",
      "fd 1 write only",
      "fd 2 read and write",
    ]);
    const [moved, past] = await bench.texts(".open-file p");
    assert.match(moved, /^offset 0 → 5 in inode 12, which has 11 bytes$/);
    assert.match(past, /^offset 20 .*past the end$/);
    const comma = await bench.all(".contents span").nth("Hello".length).boundingBox();
    const caret = await bench.all(".caret:not(.old)").first().boundingBox();
    assert.ok(Math.abs(caret.x - comma.x) < 2);
    await bench.lab.click("‹ Back");
    await bench.lab.shows("offset 0 → 20");
  },

  async "a lookup's reads are numbered, through a symlink and back up"(bench) {
    await bench.play("symlink docs/.. s", "stat s/notes");
    await bench.save();
    const inode = async (path) => {
      const [, number, block] = /Inode (\d+).*at block (\d+)/s.exec(
        await bench.debugfs(`imap ${path}`),
      );
      return { number, text: `inode ${number} block ${block}` };
    };
    const expected = [(await inode("/")).text];
    for (const [parent, name] of [["/", "s"], ["/", "docs"], ["/docs/", ".."], ["/", "notes"]]) {
      const { number, text } = await inode(parent + name);
      expected.push(`${name} → ${number} block ${await bench.blockOf(parent)}`, text);
    }
    assert.deepEqual(await bench.texts(".reads li"), expected.map((text, i) => `${i + 1} ${text}`));
    const tile = bench.lab.page.locator(`[data-block="${await bench.blockOf("docs")}"]`);
    assert.equal(await tile.getAttribute("data-order"), "6");
  },

  async "a read goes through the block of pointers"(bench) {
    await bench.play("create big 14000", "open big 1", "lseek 0 13000", "read 0 4");
    await bench.save();
    const [, pointers] = /\(IND\):(\d+)/.exec(await bench.debugfs("stat big"));
    assert.deepEqual((await bench.texts(".reads li")).slice(1), [
      `2 pointers block ${pointers}`,
      `3 data block ${await bench.blockOf("big", 12)}`,
    ]);
  },

  async "a directory's bars show it shrink"(bench) {
    await bench.play(...ELEVEN, ...[..."bej"].map((letter) => `unlink d/${long(letter)}`));
    await bench.save();
    assert.deepEqual(await bench.texts(".bars > p"), ["before: 3 blocks", "after: 2 blocks"]);
    assert.deepEqual(await bench.texts(".bar .removed"), ["jjj…jj"]);
    assert.deepEqual(await bench.texts(".bar .moved"), ["↑fff…ff", "↑iii…ii", "↑kkk…kk"]);
    const listed = [...(await bench.debugfs("ls d")).matchAll(/\((\d+)\) (\S+)/g)];
    // On the disk, a gap is part of the record before it.
    const drawn = [];
    for (const title of await bench.titles(".after li")) {
      const [, name, length] = /(.*): (\d+) bytes/.exec(title);
      if (name === "A gap") drawn.at(-1)[0] += Number(length);
      else drawn.push([Number(length), name]);
    }
    assert.deepEqual(drawn, listed.map(([, length, name]) => [Number(length), name]));
    const [freed] = await bench.texts(".freed b");
    assert.match(await bench.debugfs(`testb ${freed}`), /not in use/);
    await bench.lab.page.locator('[data-inode="2"] .inode').click();
    assert.match(await bench.lab.text(".details .bar"), /notes\s+docs\s+d\s+\d+ free/);
    await bench.lab.click("Close");
  },

  async "only the changed row is marked, with what it was"(bench) {
    await bench.play(...ELEVEN, "link docs/plan p", "unlink docs/plan");
    const [row, ...others] = await bench.texts(".row");
    assert.match(row, /inode 14 file 2 → 1 link, 2000 bytes/);
    assert.deepEqual(others, []);
    assert.deepEqual(await bench.texts(".sources .gone"), ["/docs/plan"]);
    const marked = bench.lab.page.locator(".structure .row.changed");
    assert.equal(await marked.getAttribute("data-inode"), "14");
  },

  async "the bits are those of the disk, and the flipped ones are the file's"(bench) {
    await bench.play("create a 1", "create b 1", "unlink a", "create c 3000");
    await bench.save();
    const blocks = (await bench.debugfs("blocks c")).trim().split(" ");
    const [, inode] = /Inode (\d+)/.exec(await bench.debugfs("imap c"));
    const flipped = [...blocks.map((block) => `block ${block}`), `inode ${inode}`];
    assert.deepEqual(await bench.titles(".flipped"), flipped);
    const states = (await bench.debugfs("testb 1 63")).trim().split("\n");
    const bits = states.map((state) => state.includes("not in use") ? "0" : "1");
    assert.deepEqual(await bench.texts(".of-blocks i"), bits);
  },

  async "blocks and holes say which bytes they stand for"(bench) {
    await bench.play("open notes 3", "lseek 0 5000", "write 0 end");
    await bench.save();
    assert.deepEqual(await bench.texts(".piece"), [
      `data in ${await bench.blockOf("notes", 0)} bytes 0-1023`,
      "hole of 3 blocks bytes 1024-4095",
      `data in ${await bench.blockOf("notes", 4)} bytes 4096-5002`,
    ]);
    const file = await bench.all(".contents").boundingBox();
    const hole = await bench.all(".ruler .gap").boundingBox();
    assert.ok(Math.abs(hole.width / file.width - 3072 / 5003) < 0.01);
  },

  async "all the drawings at once fit a projector and a phone, and pass axe-core"(bench) {
    const { lab } = bench;
    await bench.play("open notes 1", "mv docs/plan docs/old", "unlink docs/old");
    const { y, height } = await bench.all("").boundingBox();
    const scrolled = await lab.page.evaluate(() => scrollY);
    assert.ok(scrolled + y + height <= PROJECTOR.height);
    await lab.page.setViewportSize(PHONE);
    assert.ok(await lab.page.evaluate(() => document.body.scrollWidth <= innerWidth));
    assert.deepEqual(await axeFindings(lab, "drawings"), []);
  },
};

// They share a page, since opening one takes longer than any of them.
testWithBrowser("the drawings of the mechanism", async (open, place) => {
  await using lab = await open({ viewport: PROJECTOR });
  for (const [name, check] of Object.entries(CHECKS)) {
    await check(new Bench(lab, place)).catch((cause) => {
      throw new Error(name, { cause });
    });
  }
});
