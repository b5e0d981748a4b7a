/** The page's address keeps the place: through a reload, Back, and a link that is passed on. */

import assert from "node:assert/strict";
import { hashOf, readAddress } from "../../../lib/front/lab/address.ts";
import { follow, testInLab } from "./browser.ts";

const hashIn = (lab) => new URL(lab.page.url()).hash;

Deno.test("an address is written as it was read", () => {
  for (
    const hash of [
      "#",
      "#run=",
      "#run=mkdir%20a%0Awrite%200%20%26step%3D1&step=1",
      "#run=mkdir%20a&view=power-cut&cut=2",
      "#view=explore",
      "#exercise=7",
      "#predict=0",
      "#lesson=holes",
      "#lesson=crashes&step=3&line=2&cut=4&run=ls",
    ]
  ) assert.equal(hashOf(readAddress(hash)), hash);
});

Deno.test("in a link that was written by hand, + is a space and & belongs to its line", () => {
  assert.deepEqual(readAddress("#run=mkdir+a&b%0Als").lines, ["mkdir a&b", "ls"]);
});

testInLab("a reload, Back and Forward keep the place", async (lab) => {
  await lab.type("mkdir a", "mkdir b");
  await lab.click("‹ Back");
  await lab.click("Power cut");
  await lab.click("Later ›");
  await lab.shows("after write 1 of");
  assert.equal(hashIn(lab), "#run=mkdir%20a%0Amkdir%20b&view=power-cut&step=1&cut=1");
  await lab.page.reload();
  await lab.shows("After line 1 of 2");
  await lab.shows("after write 1 of");

  await lab.click("Exercises");
  await lab.click("Next ›");
  await lab.shows("is damaged");
  assert.equal(hashIn(lab), "#exercise=2");
  await lab.page.goBack();
  await lab.shows("Which command");
  await lab.page.goBack();
  await lab.shows("after write 1 of");

  // Back leaves the view, and loses no line.
  await lab.click("Explore");
  await lab.click("Forward ›");
  await lab.type("mkdir c");
  await lab.page.goBack();
  await lab.shows("mkdir c writes");
  await lab.page.goForward();
  await lab.shows("/c");

  const causes = {
    "#run=ls&step=2": "after line 2, but there are lines 0 to 1",
    "#run=ls&step=-1": "must be a whole number",
    "#run=ls&view=power-cut&cut=1": "its line has 0 writes",
    "#view=disk": "must be explore or power-cut",
    "#predict=x": "A prediction has a number",
    "#lesson=inodes": 'There is no lesson "inodes"',
  };
  for (const [hash, cause] of Object.entries(causes)) {
    await follow(lab, hash);
    await lab.shows(cause);
    assert.match(await lab.text(".structure"), /\/c\b/);
  }
});
